# What the user must know about a fit, by kind. Each is raised as a warning and printed.
fit_notes <- function(fit, result) {
  name <- strength_name(fit$interaction)
  strength <- result$coefficients[length(result$coefficients)]
  on_limit <- isTRUE(name %in% fit$estimated) && strength %in% result$strength_limits
  notes <- list(
    boundary = if (on_limit) boundary_note(fit, result$observed_statistic == 0),
    radius = radius_note(fit)
  )
  c(common_notes(fit, isTRUE(result$surface$knots_exhausted)), Filter(Negate(is.null), notes))
}

common_notes <- function(fit, knots_exhausted) {
  unbounded <- names(fit$trend$coefficients)[fit$uncertainty$unbounded]
  notes <- list(
    convergence = if (!fit$converged) {
      "The fit did not converge, so do not rely on it. Try a simpler trend or a given radius."
    },
    separation = separation_note(unbounded),
    explosive = if (!fit$conditional && is_explosive(fit$interaction)) {
      paste(
        "The points attract, which defines a process only for fixed counts:",
        "use conditional = TRUE, or a saturation."
      )
    },
    knots = if (knots_exhausted) {
      "The smooth has as many knots as are allowed, and finer features may be blurred."
    }
  )
  Filter(Negate(is.null), notes)
}

separation_note <- function(names) {
  if (length(names) > 0) {
    paste0("No finite estimate exists for ", toString(names), ", as when a region has no points.")
  }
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
