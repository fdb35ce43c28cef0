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
  patterns <- collect_patterns(newdata, if (is_table(newdata)) Window(fit), "newdata", call)
  check_within_fit(fit, common_frame(pattern_parts(patterns, "window")), call, "newdata")
  patterns
}

# The same model, with `patterns` in place of its data. `columns` holds their covariates.
with_patterns <- function(fit, patterns, call, columns = NULL, snap = TRUE) {
  needed <- names(fit$trend$covariates$by_pattern)
  if (!all(needed %in% names(columns))) {
    fail("{.arg newdata} must be a hyperframe with the column{?s} {.field {needed}}.", call = call)
  }
  fit$trend$covariates$by_pattern <- lapply(columns[needed], as_pattern_column)
  fit$request[c("patterns", "columns")] <- list(patterns, columns)
  fit$snapped <- if (snap && !is.null(fit$spacing)) snap_patterns(patterns, fit$spacing, call)
  fit$strata <- stratum_numbers(patterns, fit$trend$covariates)
  fit
}

# For each of a fit's patterns, the summed log density of each point given the others.
point_scores <- function(fit, spacing, call) {
  patterns <- unname(unclass(fit_patterns_of(fit)))
  model <- c(interaction_for_rust(fit$interaction), on_lattice = !is.null(spacing))
  closest <- vapply(neighbour_distances(1, patterns, call), min, 0, Inf)
  broken <- closest < model$hard_core * (1 - tie_slack)
  # On a lattice no model may put a point into an occupied cell.
  model$hard_core <- max(model$hard_core, spacing / 2)
  scores <- numeric(length(patterns))
  for (members in split(seq_along(patterns), fit$strata)) {
    region <- patterns[[members[1]]]$window
    lattice <- if (!is.null(spacing)) window_lattice(region, spacing, call)
    grid <- lattice$grid %||% activity_grid(fit, members[1], region, 128^2, call)
    region <- lattice$mask %||% region
    activity <- log(activity_values(fit, members[1], grid, region, call))
    stratum <- list(
      region = region, grid = grid, offset = activity,
      patterns = lapply(patterns[members], order_points, region, TRUE)
    )
    own <- vapply(patterns[members], function(points) sum(activity[grid_locate(grid, points)]), 0)
    scores[members] <- own + run_job(
      rust_conditional_scores, strata_for_rust(list(stratum), grid$start), model, call = call
    )
  }
  replace(scores, broken, -Inf)
}
