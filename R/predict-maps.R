# A model's activity and intensity on a grid.

# The model in another window. A fit's patterns then stand only for their counts and covariates.
with_window <- function(model, window) {
  if (!inherits(model, "throng_fit")) {
    return(replace(model, "window", list(window)))
  }
  model$request$patterns <- lapply(fit_patterns_of(model), `[[<-`, "window", window)
  model[c("snapped", "clipped")] <- NULL
  model
}

# An image for each type, with a value in each pixel that the window touches.
model_maps <- function(model, type, chosen, grid, window, nsim, call) {
  if (type == "intensity" && !is_second_order(model$interaction)) {
    values <- asplit(as.matrix(intensity_values(model, chosen, grid, nsim, call)), 2)
  } else {
    shown <- in_window(grid_centres(grid), window, FALSE)
    values <- lapply(type_models(model), function(typed) {
      activity <- mean_activity(typed, chosen, grid, window, call)
      activity / if (model$conditional) sum(activity[shown] * prod(grid$step), na.rm = TRUE) else 1
    })
  }
  touched <- grid_coverage(grid, window) > 0
  lapply(unname(values), function(value) grid_image(ifelse(touched, value, NA), grid, window))
}

map_grid <- function(model, pattern, window, call) {
  if (!is.null(model$spacing)) {
    return(lattice_grid(window, model$spacing, call))
  }
  has_details <- length(model$trend$surface$details$coefficient) > 0
  cells <- grid_size(activity_grid(model, pattern, window, if (has_details) 256^2 else 64^2, call))
  square_grid(window, min(max(cells, 128^2), 1024^2))
}

# Patterns that differ only in their windows share one activity, over all of `window`.
mean_activity <- function(model, chosen, grid, window, call) {
  if (length(model$trend$covariates$by_pattern) == 0) {
    return(activity_values(model, 1, grid, window, call))
  }
  windows <- model_windows(model)
  total <- 0
  observed <- 0
  for (members in split(chosen, model$strata[chosen])) {
    covered <- windows[[members[1]]]
    total <- total + length(members) * activity_values(model, members[1], grid, covered, call)
    observed <- observed + length(members) * (grid_coverage(grid, covered) > 0)
  }
  total / observed
}

# Simulated patterns that mirror the `chosen` ones, about `points` points in all.
simulate_many <- function(model, chosen, nsim, points, call) {
  nsim <- check_whole(nsim, 2, null = TRUE, call = call)
  if (is.null(nsim)) {
    typical <- if (inherits(model, "throng_fit")) {
      fit_patterns_of(model)[chosen]
    } else {
      draw_like(model, rep(chosen, 4), call)
    }
    nsim <- min(max(points / max(mean(pattern_counts(typical)), 1), 20), 10000)
    nsim <- length(chosen) * ceiling(nsim / length(chosen))
  }
  sources <- rep_len(chosen, nsim)
  list(sources = sources, patterns = draw_like(model, sources, call))
}

intensity_values <- function(model, chosen, grid, nsim, call) {
  if (!is.null(model$spacing)) {
    if (any(grid$step < model$spacing * (1 - 1e-9))) {
      fail("{.arg dimyx} asks for pixels smaller than the lattice's cells.", call = call)
    }
    totals <- lattice_counts(model, chosen, grid, call)
    return(ifelse(totals$area > 0, totals$expected / totals$area, 0))
  }
  # Without interaction the conditional intensity does not depend on where the points are.
  sample <- if (!is.poisson(model) || "n" %in% model$trend$own) {
    simulate_many(model, chosen, nsim, 5e4, call)
  } else if (inherits(model, "throng_fit")) {
    list(sources = chosen, patterns = fit_patterns_of(model)[chosen])
  } else {
    list(sources = 1, patterns = list(new_pattern(numeric(), numeric(), model$window)))
  }
  totals <- expected_counts(model, sample$patterns, sample$sources, grid, call)
  totals$expected / totals$area
}
