# The estimates of fit_types() in each unit.

# Such a fit is left as any other software would compute it.
is_plain_regression <- function(fit) {
  fit$design$is_common && !fit$context
}

# What Rust needs to know of the model.
types_for_rust <- function(fit) {
  terms <- c(if (fit$context) list(context_term(max(fit$r))), list(step_pair(fit$r)))
  counts <- rowSums(type_counts(fit$patterns, fit$types))
  list(
    components = lapply(terms, term_for_rust), reported = as.double(length(fit$r)),
    shares = counts / sum(counts), is_corrected = !is_plain_regression(fit)
  )
}

# The prior standard deviations of what one statistic adds to a point's log odds. A `rough` fit to
# all patterns is the centre of the other priors. For each `unit`, a wider one lets the context of a
# rare type fit noise, and a narrower one lets compartments of another size pass for associations. A
# `common` fit is reported as it is, so its prior only keeps it finite.
prior_spreads <- c(rough = 2, unit = 0.5, common = 5)

unit_fitter <- function(model, centre, prior, tolerance) {
  model[c("centre", "spread", "tolerance")] <- list(centre, prior_spreads[[prior]], tolerance)
  function(units) run_job(rust_fit_types, units, model, label = "Fitting", call = NULL)
}

# The first steps from zero are the longest, and every eighth pattern shows the way as well as all.
rough_fit <- function(model, patterns, size) {
  start <- numeric(size)
  if (length(patterns) >= 16) {
    by_size <- order(pattern_counts(patterns), vapply(pattern_parts(patterns, "x"), sum, 0))
    start <- rough_fit(model, patterns[by_size[seq(4, length(patterns), 8)]], size)$coefficients
  }
  unit_fitter(model, start, "rough", size / 100)(list(patterns))[[1]]
}

with_associations <- function(fit, call) {
  model <- types_for_rust(fit)
  design <- fit$design
  patterns <- lapply(unname(unclass(fit$patterns)), labelled_for_rust, fit$types)
  rough <- rough_fit(model, patterns, coefficient_count(fit))
  centre <- rough$coefficients
  common <- if (design$is_common) unit_fitter(model, centre, "common", 1e-6)(list(patterns))
  units <- unname(split(patterns, design$unit))
  fits <- if (length(units) == 1) {
    common
  } else {
    shares <- lapply(task_runs(length(units)), function(run) units[run])
    do.call(c, map_tasks(shares, unit_fitter(model, centre, "unit", 0.01), call = call))
  }
  gather <- function(fits, name) do.call(cbind, lapply(fits, `[[`, name))
  unseen <- !seen_pairs(fit)
  fit[c("estimates", "variances")] <- lapply(c("estimate", "variance"), function(name) {
    replace(gather(fits, name), unseen | is.nan(gather(fits, name)), NA)
  })
  # The units all lean on the centre's context, whose error no variation between them shows.
  shared <- rough$variance - 1 / rowSums(1 / fit$variances, na.rm = TRUE)
  fit$shared_variances <- pmax(shared * (length(units) > 1), 0, na.rm = TRUE)
  fit$coefficients <- gather(fits, "coefficients")
  fit$converged <- all(gather(c(fits, common), "converged"))
  fit$table <- association_table(fit, common[[1]]$estimate, call)
  fit$notes <- types_notes(fit)
  fit
}

# For each association and unit, whether some pattern of the unit has such a pair of points.
seen_pairs <- function(fit) {
  counts <- type_counts(fit$patterns, fit$types)
  pairs <- type_pairs(length(fit$types))
  seen <- vapply(pairs, function(pair) holds_pair(list(pair = pair), counts), logical(ncol(counts)))
  seen <- t(rowsum(matrix(seen + 0, ncol(counts)), fit$design$unit)) > 0
  seen[rep(seq_along(pairs), length(fit$r)), , drop = FALSE]
}

types_notes <- function(fit) {
  Filter(length, list(
    convergence = if (!fit$converged) "The fit did not converge, so do not rely on it.",
    small = if (is_plain_regression(fit)) small_counts_note(fit),
    reference = reference_note(fit)
  ))
}

# The units in which these `columns` of the model matrix are zero, but for the intercept.
reference_units <- function(design, columns = TRUE) {
  which(rowSums(design$matrix[, columns, drop = FALSE] != 0) == 1)
}

# The units at the reference level of every factor, whatever their numeric variables.
reference_group <- function(design) {
  reference_units(design, apply(design$matrix, 2, function(column) all(column %in% 0:1)))
}

# The variables that have one value throughout that group. An ordered factor has no reference level.
reference_values <- function(design) {
  values <- lapply(design$variables, function(variable) unique(variable[reference_group(design)]))
  values[lengths(values) == 1]
}

# Every term is a contrast with the reference group, so a type that this lacks has none.
reference_note <- function(fit) {
  reference <- reference_group(fit$design)
  diagonal <- which(fit$table$from == fit$table$to)[seq_along(fit$types)]
  is_known <- !is.na(fit$estimates[diagonal, , drop = FALSE])
  known_in <- function(units) rowSums(is_known[, units, drop = FALSE])
  lacking <- is.na(fit$table$estimate[diagonal]) & known_in(reference) < 2 &
    known_in(-reference) >= 2
  if (any(lacking)) {
    values <- reference_values(fit$design)
    paste0(
      "The reference group", if (length(values) > 0) paste0(", ", values_label(values), ","),
      " has too few points of type ", listed(fit$types[lacking]), ", so some or all of their ",
      "terms are NA. Another group may have more; relevel() in `varying` makes it the reference."
    )
  }
}

small_counts_note <- function(fit) {
  counts <- type_counts(fit$patterns, fit$types)
  diagonal <- fit$table[fit$table$from == fit$table$to, ]
  biases <- (1 - rowSums(counts) / sum(counts)) * rowSums(counts) / rowSums(counts^2)
  biased <- unique(diagonal$from[which(diagonal$std.error < biases)])
  if (length(biased) > 0) {
    paste0(
      "The patterns have so few points of type ", listed(biased), " that the plain regression ",
      "understates a type's association with itself by over a standard error. A fit with blocks ",
      "or with context corrects that."
    )
  }
}
