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
#'   points. With `se`, the number of refits, by default 50.
#' @param newdata `NULL`, or a named list of new images, functions or single values for some of the
#'   trend's variables.
#' @param window `NULL` for the model's own, or an `owin`.
#' @param se `TRUE` adds a map of standard errors, in a list of `estimate` and `se`. For the linear
#'   terms they follow from [vcov()]. With a smooth, or for the intensity of points that interact,
#'   they come from [bootstrap_fit()], which is slower and leaves out the bias of smoothing.
#' @param seed A whole number that makes the simulation repeatable, or `NULL` to use R's random
#'   numbers.
#' @return An `im`. For a constant activity in continuous space, `intensity()` gives one number:
#'   the mean over the window. A model with types gives a list of images, or a number for each.
#' @examples
#' fit <- fit_gibbs(spatstat.data::pyramidal, strauss(r = 0.04))
#' plot(solist(activity = predict(fit), intensity = predict(fit, "intensity")), main = "")
#' @export
predict.throng_model <- function(object, type = c("activity", "intensity"), ..., pattern = NULL,
                                 dimyx = NULL, nsim = NULL, seed = 1, newdata = NULL,
                                 window = NULL, se = FALSE) {
  call <- current_env()
  check_no_dots(...)
  type <- check_choice(type, c("activity", "intensity"))
  object <- check_format(object)
  chosen <- choose_patterns(object, pattern) %||% seq_along(model_strata(object))
  if (!is.null(window)) {
    check_within_fit(object, window <- check_window(window), call)
  }
  prepare <- function(model) {
    model <- if (is.null(newdata)) model else with_covariates(model, newdata, call)
    if (is.null(window)) model else with_window(model, window)
  }
  region <- window %||% union_window(model_windows(object)[chosen])
  grid <- check_dimyx(dimyx, region) %||% map_grid(prepare(object), chosen[1], region, call)
  maps_of <- function(model) {
    with_seed(
      seed, model_maps(prepare(model), type, chosen, grid, region, if (!se) nsim, call), call
    )
  }
  wrap <- function(maps) {
    types <- object$interaction$types
    if (is.null(types)) maps[[1]] else as.solist(stats::setNames(maps, types))
  }
  if (!check_flag(se)) {
    return(wrap(maps_of(object)))
  }
  errors <- with_seed(
    seed, map_errors(object, maps_of, type == "activity" || is.poisson(object), nsim, call)
  )
  as.solist(list(estimate = wrap(maps_of(object)), se = wrap(errors)), demote = TRUE)
}

# The model in another window. A fit's patterns then stand only for their counts and covariates.
with_window <- function(model, window) {
  if (!inherits(model, "throng_fit")) {
    return(replace(model, "window", list(window)))
  }
  model$request$patterns <- lapply(fit_patterns_of(model), `[[<-`, "window", window)
  model[c("snapped", "clipped")] <- NULL
  model
}

# An image for each type.
model_maps <- function(model, type, chosen, grid, window, nsim, call) {
  centres <- grid_centres(grid)
  shown <- in_window(centres, window, FALSE)
  if (type == "intensity" && !is_stationary_dpp(model$interaction)) {
    values <- asplit(as.matrix(intensity_values(model, chosen, grid, nsim, call)), 2)
  } else {
    values <- lapply(type_models(model), function(typed) {
      activity <- mean_activity(typed, chosen, grid, window, call)
      activity / if (model$conditional) sum(activity[shown] * prod(grid$step), na.rm = TRUE) else 1
    })
  }
  lapply(unname(values), function(value) grid_image(ifelse(shown, value, NA), grid, window))
}

#' @rdname predict.throng_model
#' @export
intensity.throng_model <- function(X, ...) {
  map <- predict(X, "intensity", ...)
  constant <- has_constant_activity(X) && length(X$trend$covariates$by_pattern) == 0
  if (!constant || !is.null(X$spacing)) map else if (is.im(map)) mean(map) else vapply(map, mean, 0)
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
