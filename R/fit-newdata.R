# A fit turned towards patterns that it was not fitted to.

check_fit_object <- function(fit, arg = "fit", call = caller_env()) {
  if (!inherits(fit, "throng_fit")) {
    fail(
      "{.arg {arg}} must be a fit such as {.fn fit_gibbs} gives, not {describe_value(fit)}.",
      call = call
    )
  }
  check_format(fit, call)
}

# A table of new points takes the fit's window; the default is the fit's own patterns.
new_patterns_for <- function(fit, newdata, call) {
  if (is.null(newdata)) {
    return(fit$request$patterns)
  }
  window <- if (is_table(newdata)) union_window(pattern_parts(fit$request$patterns, "window"))
  marked_for(fit, collect_patterns(newdata, window, "newdata", call), call)
}

# The same model, with `patterns` in place of its data. `columns` holds their covariates.
with_patterns <- function(fit, patterns, call, columns = NULL, snap = TRUE) {
  needed <- names(fit$trend$covariates$by_pattern)
  columns <- with_own_variables(columns, patterns, fit$trend$own)
  if ("pattern" %in% fit$trend$own) {
    columns$pattern <- known_patterns(fit, patterns)
  }
  if (!all(needed %in% names(columns))) {
    fail(
      "{.arg newdata} must be a table or hyperframe with the column{?s} {.field {needed}}.",
      call = call
    )
  }
  check_types(patterns, fit$interaction$types, call)
  if (!is.null(fit$group)) {
    fit$group <- groups_of_new(fit, patterns, columns, call)
  }
  fit$trend$covariates$by_pattern <- lapply(columns[needed], as_pattern_column)
  fit$request[c("patterns", "columns")] <- list(patterns, columns)
  fit$snapped <- if (snap && !is.null(fit$spacing)) snap_patterns(patterns, fit$spacing, call)
  domain <- check_domain(fit$request$options$domain, patterns, call)
  fit$request$options["domain"] <- list(domain)
  fit$strata <- stratum_numbers(patterns, fit$trend$covariates, fit$group, domain)
  if (!is.null(fit$clipped)) {
    fit$clipped <- clip_patterns(unclipped_patterns(fit), domain, fit$border, !is.null(fit$spacing))
  }
  fit
}

with_newdata <- function(fit, patterns, newdata, call, snap = TRUE) {
  moved <- with_patterns(fit, patterns, call, variables_of(newdata, patterns), snap)
  check_within_fit(fit, common_frame(model_windows(moved)), call, "newdata")
  moved
}
