# The fitted object. Its layout is a saved format: see `format_version`.

new_fit <- function(request, problem, solution, spacings, blocks, call) {
  result <- solution$result
  strength <- result$coefficients[length(solution$names) + 1]
  interaction <- problem$interaction
  estimated <- unknown_parameters(request$interaction)
  fits_strength <- isTRUE(strength_name(interaction) %in% estimated)
  no_close_pairs <- fits_strength && has_no_close_pairs(result, interaction)
  if (fits_strength && !is_kernel(interaction)) {
    check_determined(result, strength_name(interaction), call)
    reported <- if (no_close_pairs && interaction$link == "log") -Inf else strength
    interaction$parameters[[1]] <- strength_link(interaction)$to_natural(reported)
  }
  if (!is.null(radius_name(interaction))) {
    interaction$parameters[[radius_name(interaction)]] <- result$radius
  }

  fit <- new_fit_object(interaction, request, fitted_trend(problem, solution), problem, solution)
  fit[c("estimated", "profile")] <- list(estimated, result$profile[c("r", "value", "fitted")])
  fit$uncertainty <- new_uncertainty(fit, solution, blocks, spacings, call)
  fit$notes <- fit_notes(fit, result)
  fit
}

new_fit_object <- function(interaction, request, trend, problem, solution) {
  result <- solution$result
  fit <- new_model(
    interaction,
    request = request, trend = trend, strata = problem$numbers, conditional = problem$conditional,
    border = problem$border, used = solution$used, log_likelihood = solution$log_likelihood,
    spline_edf = result$surface$edf %||% 0, quadrature_step = result$step,
    converged = result$converged, class = "throng_fit"
  )
  if (!is.null(problem$spacing)) {
    fit[c("spacing", "snapped")] <- problem[c("spacing", "patterns")]
  }
  fit
}

# With types, the coefficients, the levels and the spline's coefficients run type by type.
fitted_trend <- function(problem, solution) {
  types <- problem$types
  count <- max(1, length(types))
  standard <- solution$result$coefficients[seq_len(length(solution$names) * count)]
  coefficients <- solution$basis %*% matrix(standard, ncol = count)
  trend <- solution$trend
  trend$coefficients <- stats::setNames(
    as.double(coefficients), labelled(solution$names, rep(types, each = length(solution$names)))
  )
  trend$level <- solution$level - colSums(solution$centre * coefficients)
  trend$surface <- solution$result$surface
  trend$origin <- frame_origin(problem$frame)
  trend$dropped <- solution$dropped
  trend$term <- rep(solution$term, count)
  trend$columns <- if (!is.null(types)) as.character(solution$names)
  trend
}

has_no_close_pairs <- function(result, interaction) {
  !is_kernel(interaction) && result$observed_statistic == 0
}

# Given the counts, a radius that spans every pair leaves the criterion flat in the strength.
check_determined <- function(result, name, call) {
  last <- length(result$coefficients)
  variance <- result$inverse_hessian[last, last]
  free <- result$coefficients[last] > result$strength_limits[1]
  if (free && result$converged && !isTRUE(variance > 0 && variance < 1e8)) {
    fail(c(
      "The data do not determine {name} at r = {format_number(result$radius)}.",
      i = "Is {.arg r} in the data's unit, and smaller than the window?"
    ), "model", call = call)
  }
}

fit_patterns_of <- function(fit) {
  fit$snapped %||% fit$request$patterns
}
