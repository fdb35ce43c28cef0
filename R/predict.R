#' Map a model's activity, intensity or conditional intensity
#'
#' The conditional intensity of a point at \eqn{u}, given a pattern \eqn{x}, is
#' \deqn{\lambda(u \mid x) = \beta(u) f(u, x),}{lambda(u | x) = beta(u) f(u, x),}
#' where \eqn{\beta}{beta} is the activity and \eqn{f} is the factor that the point gets from its
#' neighbours. At a point of \eqn{x}, that point is left out. The activity is where a point would
#' like to be if it were alone. The intensity is the mean number of points per unit area: where
#' points end up, which repulsion makes flatter.
#'
#' The intensity is exact for Poisson, lattice and [second-order][fit_second_order] models.
#' Otherwise it is the mean conditional intensity over simulated patterns.
#'
#' @section Fits given the counts:
#' Such a fit determines \eqn{\beta}{beta} only up to a factor for each pattern and type. Its
#' `"activity"` integrates to one over the map's window. For `"trend"` and `"cif"` the factor is
#' such that the conditional intensity integrates to the pattern's count, as it does in [ppm()].
#'
#' Its intensity refers to the observed counts. A `window` within the fitted one holds its share of
#' them. Any other window keeps the counts, with a message: they are spread over both windows
#' together or, if these do not overlap, over the new one alone.
#'
#' @param object A `throng_model`, which may be a fit.
#' @param type A string: `"activity"`, `"intensity"`, or as in spatstat `"trend"` for the activity
#'   on the scale of the counts and `"cif"` (or `"lambda"`) for the conditional intensity.
#' @param ... For `intensity()`, passed to `predict()`. For `predict()`, must be empty.
#' @param locations `NULL` for a map; or a `ppp`, a data frame or a list with `x` and `y`, and
#'   perhaps types as `marks`; or an `owin`, for a map of it. The activity and the intensity are
#'   read from their maps.
#' @param X For `predict()`, `NULL` for the fitted patterns or a `ppp`, given which the conditional
#'   intensity is wanted. For `intensity()`, the model.
#' @param pattern `NULL`, or the numbers or names of the patterns whose windows, covariates and
#'   counts to use. Maps are averaged over them; the default is all.
#' @param dimyx `NULL`, or the numbers of rows and columns of pixels.
#' @param nsim `NULL`, or a whole number of patterns to simulate. The default gives about 50,000
#'   points. With `se`, the number of refits, by default 50.
#' @param newdata `NULL`, or a named list of new images, functions or single values for some of the
#'   variables of the trend or of `varying`, such as `list(n = 20)`. With `X`, the default of `n` is
#'   one more than its count.
#' @param window `NULL` for the model's own, or an `owin`.
#' @param se `TRUE` adds a map of standard errors, in a list of `estimate` and `se`. For the linear
#'   terms they follow from [vcov()]. With a smooth, or for the intensity of points that interact,
#'   they come from [bootstrap_fit()], which is slower and leaves out the bias of smoothing.
#' @param seed A whole number that makes the simulation repeatable, or `NULL` to use R's random
#'   numbers.
#' @return An `im`, or a list with one for each type. With `locations`, a number for each, which is
#'   `NA` outside the window; or, if they lack the model's types, a matrix with a column for each.
#'
#'   For a constant activity in continuous space, `intensity()` gives the mean over the window, for
#'   each type. Without types, that number also counts as an image of the window, so that [Kinhom()]
#'   takes it. Use `as.numeric()` on it where spatstat treats a number and an image differently, as
#'   [rpoispp()] does, and in arithmetic with images.
#' @examples
#' fit <- fit_gibbs(spatstat.data::waterstriders, strauss(r = 5))
#' plot(solist(activity = predict(fit), intensity = predict(fit, "intensity")), main = "")
#' @export
predict.throng_model <- function(object, type = c("activity", "intensity", "trend", "cif"), ...,
                                 pattern = NULL, dimyx = NULL, nsim = NULL, seed = 1,
                                 newdata = NULL, window = NULL, se = FALSE, locations = NULL,
                                 X = NULL) {
  call <- current_env()
  check_no_dots(...)
  type <- if (identical(type, "lambda")) "cif" else type
  type <- check_choice(type, c("activity", "intensity", "trend", "cif"))
  object <- check_format(object)
  request <- c(
    prediction_region(object, pattern, window, locations, call),
    list(type = type, given = check_given(X, object, type, call), nsim = if (!check_flag(se)) nsim)
  )
  newdata <- with_count_of(X, newdata, object)
  prepare <- function(model) if (is.null(newdata)) model else with_covariates(model, newdata, call)
  grid <- map_grid(prepare(object), request$chosen[1], request$region, call)
  request$grid <- check_dimyx(dimyx %||% request$dimyx, request$region) %||% grid
  request$host <- if (type == "intensity") host_window(object, request$window, request$chosen)
  values_of <- function(model) {
    prepared <- quietly(prepare(model))
    with_seed(seed, predictions(prepared, request, call), call)
  }
  wrap <- function(values) wrap_predictions(values, request, object$interaction$types)
  if (!se) {
    return(wrap(values_of(object)))
  }
  is_linear <- type == "activity" | is.poisson(object) | is_second_order(object$interaction)
  errors <- with_seed(seed, map_errors(object, values_of, is_linear, nsim, call))
  both <- list(estimate = wrap(values_of(object)), se = wrap(errors))
  if (is.null(request$places)) as.solist(both, demote = TRUE) else both
}

# A further point joins the pattern X.
with_count_of <- function(X, newdata, model) {
  if (is.null(X) || !"n" %in% setdiff(model$trend$own, names(newdata))) {
    return(newdata)
  }
  c(newdata_values(newdata), n = X$n + 1)
}

# The `chosen` patterns, the `window` that was given, the `region` that is meant, and any `places`.
prediction_region <- function(model, pattern, window, locations, call) {
  chosen <- choose_patterns(model, pattern, call) %||% seq_along(model_strata(model))
  is_window <- is.owin(locations)
  window <- if (is_window) locations else window
  if (!is.null(window)) {
    window <- check_within_fit(model, check_window(window, "window", call), call)
  }
  list(
    chosen = chosen, window = window, dimyx = if (is_window) window$dim,
    region = window %||% union_window(model_windows(model)[chosen]),
    places = if (!is_window) check_places(locations, model, call)
  )
}

check_given <- function(X, model, type, call) {
  if (!is.null(X) && !is.ppp(X)) {
    fail("{.arg X} must be a {.cls ppp}, not {describe_value(X)}.", call = call)
  }
  if (is.null(X) && type == "cif" && !inherits(model, "throng_fit")) {
    fail("The conditional intensity of a model that was not fitted needs {.arg X}.", call = call)
  }
  if (!is.null(X)) check_types(list(X), model$interaction$types, call)
  X
}

check_places <- function(locations, model, call) {
  if (is.null(locations)) {
    return(NULL)
  }
  places <- if (is.list(locations)) unclass(locations)[c("x", "y")]
  is_valid <- all(is.list(places), vapply(places, is.numeric, NA), diff(lengths(places)) == 0)
  if (!is_valid || !all(is.finite(unlist(places)))) {
    fail("{.arg locations} must be a {.cls ppp}, an {.cls owin}, or a table or list of finite
          {.field x} and {.field y}.", call = call)
  }
  variables <- intersect(names(locations), unlist(lapply(model$trend$covariates, names)))
  if (length(variables) > 0 && !is.ppp(locations)) {
    fail("{.var {variables}} cannot be set in {.arg locations}: use {.arg newdata}.", call = call)
  }
  with_place_types(lapply(places, as.double), unclass(locations)[["marks"]], model, call)
}

with_place_types <- function(places, marks, model, call) {
  types <- model$interaction$types
  if (!is.null(types) && !is.null(marks)) {
    places$types <- point_types(list(marks = marks), types)
    if (length(places$types) == 0 || anyNA(places$types)) {
      fail("The marks of {.arg locations} must be among {.val {types}}.", call = call)
    }
  }
  places
}

# For each type, the values at the request's places, or else at the centres of its grid.
predictions <- function(model, request, call) {
  places <- request$places[c("x", "y")] %||% grid_centres(request$grid)
  inside <- in_window(places, request$region, !is.null(request$places))
  places <- lapply(places, `[`, inside)
  values <- if (request$type %in% c("trend", "cif")) {
    mean_conditional_intensity(model, request, places, call)
  } else {
    lapply(request_maps(model, request, call), image_at, places$x, places$y)
  }
  lapply(values, function(value) replace(rep(NA_real_, length(inside)), inside, value))
}

wrap_predictions <- function(values, request, types) {
  if (is.null(request$places)) {
    maps <- lapply(values, grid_image, request$grid, request$region)
    return(if (is.null(types)) maps[[1]] else as.solist(stats::setNames(maps, types)))
  }
  if (is.null(types)) {
    return(values[[1]])
  }
  values <- `colnames<-`(do.call(cbind, values), types)
  chosen <- request$places$types
  if (is.null(chosen)) values else values[cbind(seq_along(chosen), chosen)]
}

# Each place has the mean over the patterns whose windows hold it.
mean_conditional_intensity <- function(model, request, places, call) {
  types <- seq_along(type_models(model))
  typed <- lapply(places, rep, length(types))
  typed$types <- as.double(rep(types, each = length(places$x)))
  windows <- model_windows(model)
  total <- count <- numeric(length(typed$x))
  for (members in split(request$chosen, model_strata(model)[request$chosen])) {
    held <- which(in_window(typed, request$window %||% windows[[members[1]]]))
    for (source in members) {
      given <- if (request$type == "cif") request$given %||% unclipped_patterns(model)[[source]]
      values <- conditional_intensity(model, source, lapply(typed, `[`, held), given, call)
      total[held] <- total[held] + values
    }
    count[held] <- count[held] + length(members)
  }
  split_by_counts(total / count, rep(length(places$x), length(types)))
}

# Maps that cover the request's region. Those of a host window continue the request's pixels.
request_maps <- function(model, request, call) {
  grid <- request$grid
  region <- request$region
  window <- request$window
  if (!is.null(request$host)) {
    region <- request$host$region
    window <- request$host$window
    grid <- crop_grid(grid, region)
    if (grid_size(grid) > max(1024^2, grid_size(request$grid))) grid <- square_grid(region, 1024^2)
  }
  model <- if (is.null(window)) model else with_window(model, window)
  model_maps(model, request$type, request$chosen, grid, region, request$nsim, call)
}
