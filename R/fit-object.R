# The fitted object. Its layout is a saved format: see `format_version`.

new_fit <- function(request, problem, solution, spacings, blocks, call) {
  result <- solution$result
  linear <- seq_along(solution$names)
  strength <- result$coefficients[length(linear) + 1]

  trend <- solution$trend
  trend$coefficients <- drop(solution$basis %*% result$coefficients[linear])
  trend$coefficients <- stats::setNames(as.double(trend$coefficients), solution$names)
  trend$level <- solution$level - sum(solution$centre * trend$coefficients)
  trend$surface <- result$surface
  trend$origin <- frame_origin(problem$frame)
  trend$dropped <- solution$dropped
  trend$term <- solution$term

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

  fit <- new_model(
    interaction,
    request = request, trend = trend, estimated = estimated, strata = problem$numbers,
    conditional = problem$conditional, border = problem$border, used = solution$used,
    log_likelihood = solution$log_likelihood, spline_edf = result$surface$edf %||% 0,
    quadrature_step = result$step, converged = result$converged,
    profile = result$profile[c("r", "value", "fitted")],
    class = "throng_fit"
  )
  if (!is.null(problem$spacing)) {
    fit[c("spacing", "snapped")] <- problem[c("spacing", "patterns")]
  }
  fit$uncertainty <- new_uncertainty(fit, solution, blocks, spacings, call)
  fit$notes <- fit_notes(fit, result)
  fit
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
