#' Map a model's activity or intensity
#'
#' The activity is where a point would like to be if it were alone. The intensity is where points
#' end up, which repulsion makes flatter.
#'
#' The intensity is exact for Poisson, lattice and stationary determinantal models. Otherwise it is
#' the mean conditional intensity over simulated patterns. For a conditional fit it refers to the
#' observed counts.
#'
#' @param object,X A `throng_model`, which may be a fit.
#' @param type A string. The `"activity"` of a conditional fit integrates to one. The
#'   `"intensity"` is in points per unit area in one pattern.
#' @param ... For `intensity()`, passed to `predict()`. For `predict()`, must be empty.
#' @param pattern `NULL`, or the numbers or names of the patterns whose windows, covariates and
#'   counts to use. Maps are averaged over them; the default is all.
#' @param dimyx `NULL`, or the numbers of rows and columns of pixels.
#' @param nsim `NULL`, or a whole number of patterns to simulate. The default gives about 50,000
#'   points.
#' @param seed A whole number that makes the simulation repeatable, or `NULL` to use R's random
#'   numbers.
#' @return An `im`. For a constant activity in continuous space, `intensity()` gives one number:
#'   the mean over the window. A model with types gives a list of images, or a number for each.
#' @examples
#' fit <- fit_gibbs(spatstat.data::pyramidal, strauss(r = 0.04))
#' plot(solist(activity = predict(fit), intensity = predict(fit, "intensity")), main = "")
#' @export
predict.throng_model <- function(object, type = c("activity", "intensity"), ..., pattern = NULL,
                                 dimyx = NULL, nsim = NULL, seed = 1) {
  call <- current_env()
  check_no_dots(...)
  type <- check_choice(type, c("activity", "intensity"))
  check_format(object)
  chosen <- choose_patterns(object, pattern) %||% seq_along(model_strata(object))
  window <- union_window(model_windows(object)[chosen])
  grid <- check_dimyx(dimyx, window) %||% map_grid(object, chosen[1], window, call)
  centres <- grid_centres(grid)
  shown <- inside.owin(centres$x, centres$y, window)
  if (type == "intensity" && !is_stationary_dpp(object$interaction)) {
    values <- asplit(as.matrix(with_seed(seed, intensity_values(object, chosen, grid, nsim, call))), 2)
  } else {
    values <- lapply(type_models(object), function(model) {
      own <- mean_activity(model, chosen, grid, window, call)
      own / if (object$conditional) sum(own[shown] * prod(grid$step), na.rm = TRUE) else 1
    })
  }
  maps <- lapply(values, function(own) grid_image(ifelse(shown, own, NA), grid, window))
  types <- object$interaction$types
  if (is.null(types)) maps[[1]] else as.solist(stats::setNames(maps, types))
}

#' @rdname predict.throng_model
#' @export
intensity.throng_model <- function(X, ...) {
  map <- predict(X, "intensity", ...)
  constant <- if (is.null(X$trend)) {
    all(vapply(type_models(X), function(own) is.numeric(own$activity) && !is.im(own$activity), NA))
  } else {
    is.null(X$trend$smooth) && length(all.vars(X$trend$linear)) == 0
  }
  if (!constant || !is.null(X$spacing)) map else if (is.im(map)) mean(map) else vapply(map, mean, 0)
}

check_dimyx <- function(dimyx, window, call = caller_env()) {
  dimyx <- check_whole(dimyx, 1, 8192, several = TRUE, null = TRUE, call = call)
  if (length(dimyx) > 2) {
    fail("{.arg dimyx} must be one or two numbers.", call = call)
  }
  if (!is.null(dimyx)) frame_grid(window, rev(rep_len(dimyx, 2)))
}

map_grid <- function(model, pattern, window, call) {
  if (!is.null(model$spacing)) {
    return(lattice_grid(window, model$spacing, call))
  }
  cells <- grid_size(activity_grid(model, pattern, window, 64^2, call))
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
    own <- windows[[members[1]]]
    total <- total + length(members) * activity_values(model, members[1], grid, own, call)
    observed <- observed + length(members) * (grid_coverage(grid, own) > 0)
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
  sample <- if (!is.poisson(model)) {
    simulate_many(model, chosen, nsim, 5e4, call)
  } else if (inherits(model, "throng_fit")) {
    list(sources = chosen, patterns = fit_patterns_of(model)[chosen])
  } else {
    list(sources = 1, patterns = list(new_pattern(numeric(), numeric(), model$window)))
  }
  totals <- expected_counts(model, sample$patterns, sample$sources, grid, call)
  totals$expected / totals$area
}
