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

# What the user must know about a fit, by kind. Each is raised as a warning and printed.
fit_notes <- function(fit, result) {
  name <- strength_name(fit$interaction)
  strength <- result$coefficients[length(result$coefficients)]
  on_limit <- isTRUE(name %in% fit$estimated) && strength %in% result$strength_limits
  unbounded <- names(fit$trend$coefficients)[fit$uncertainty$unbounded]
  notes <- list(
    convergence = if (!fit$converged) {
      "The fit did not converge, so do not rely on it. Try a simpler trend or a given radius."
    },
    boundary = if (on_limit) boundary_note(fit, result$observed_statistic == 0),
    separation = if (length(unbounded) > 0) {
      paste0(
        "No finite estimate exists for ", toString(unbounded), ", as when a region has no points."
      )
    },
    radius = radius_note(fit),
    explosive = if (!fit$conditional && is_explosive(fit$interaction)) {
      "The points attract, which defines a process only for fixed counts: use conditional = TRUE."
    },
    knots = if (isTRUE(result$surface$knots_exhausted)) {
      "The smooth has as many knots as are allowed, and finer features may be blurred."
    }
  )
  Filter(Negate(is.null), notes)
}

boundary_note <- function(fit, no_close_pairs) {
  value <- fit$interaction$parameters[1]
  reason <- if (no_close_pairs) {
    "no two points lie within r, as under hard_core()"
  } else {
    "the data show no repulsion at this radius"
  }
  paste0(
    "The estimate ", names(value), " = ", format_number(value), " is on the boundary: ", reason, "."
  )
}

radius_note <- function(fit) {
  profile <- fit$profile
  if (is.null(profile) || length(interaction_radii(fit$request$interaction)) > 0) {
    return(NULL)
  }
  name <- radius_name(fit$interaction)
  if (radius_is_noise(fit)) {
    paste("No radius shows more repulsion than chance would, so", name, "may be noise.",
      "See test_interaction().")
  } else if (profile$value[length(profile$value)] > -2) {
    paste("The profile is still high at the largest radius tried, so", name, "may be larger.")
  }
}

radius_is_noise <- function(fit) {
  !is.null(fit$profile) && is.null(interaction_radii(fit$request$interaction)) &&
    profile_test(fit)[2] > 0.05
}

# The statistic and p-value for any soft interaction. The profile is twice a log-likelihood, and at
# the smallest radius it is that of a fit with next to none.
profile_test <- function(fit) {
  height <- -fit$profile$value[1]
  c(height, adjust_for_search(stats::pchisq(height, 1, lower.tail = FALSE), fit))
}

# The chance of so small a p-value somewhere among the radii tried: Bonferroni for candidates, and
# for a range the approximation of Miller and Siegmund (1982), with time the area of the disc.
adjust_for_search <- function(p_value, fit) {
  candidates <- length(interaction_radii(fit$request$interaction))
  if (is.null(fit$profile) || p_value %in% c(0, NA)) {
    return(p_value)
  }
  span <- diff(log(range(fit$profile$r)))
  searched <- 1 + span * max(1, stats::qchisq(p_value, 1, lower.tail = FALSE))
  min(1, p_value * if (candidates > 0) candidates else searched)
}
