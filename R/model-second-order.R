#' Specify a cluster, Cox, inhibition or stationary determinantal model
#'
#' A model of one of the families of [fit_second_order()] with known parameters, to
#' [simulate][simulate.throng_model] from. It is a stationary process, cut to the window and thinned
#' independently to the intensity \eqn{\lambda}{lambda}, which is `activity`. Its second-order
#' product density is
#' \deqn{\lambda^{(2)}(u, v) = \lambda(u) \, \lambda(v) \, g(\|u - v\|),}{
#'   lambda2(u, v) = lambda(u) lambda(v) g(|u - v|),}
#' where \eqn{g} is the family's pair correlation. [fit_second_order()] gives \eqn{g} and the
#' meaning of the parameters for each family, and says when to choose which. Points beyond the
#' window have their effect within it, and [pcfmodel()][pcfmodel.throng_model] is exact.
#'
#' Cluster, Gauss-Poisson, inhibition and Ginibre draws are exact. A log-Gaussian field is drawn on
#' pixels a sixth of its `scale` wide. Where that would take more than 260,000 pixels and 16 for
#' each point, they are wider, up to the `scale` itself. [dpp_model()] describes the determinantal
#' draws. A fixed count `n` is met by drawing again, so it must be a likely one.
#'
#' @param family A family, as for [fit_second_order()].
#' @param activity The intensity: a number, a vectorised function of `x` and `y`, or an `im`. The
#'   parameters of `"gauss_poisson"` and `"matern_inhibition"` determine an intensity, which is
#'   their default and which `activity` may not exceed. The intensity of a cluster process is
#'   `kappa` times spatstat's mean cluster size `mu`.
#' @inheritParams gibbs_model
#' @param ... For `second_order_model()`, all of the family's parameters, as named numbers. For
#'   `clusterfield()` and `clusterradius()`, passed to spatstat's methods.
#' @param model A cluster model or fit.
#' @param locations `NULL` for the centre of the window, or a `ppp` of parents.
#' @param pattern The number or name of the pattern of a fit whose group and intensity to use.
#' @return `second_order_model()` gives a `throng_model`, with the methods of [gibbs_model()]. Its
#'   `reach()` is the distance at which the pair correlation comes within 1% of one.
#'
#'   `clusterfield()` gives an `im` of the intensity of the offspring of parents at `locations`.
#'   `clusterradius()` gives the distance beyond which a parent has next to no offspring, for each
#'   group of a fit.
#' @examples
#' unit <- square(1)
#' models <- list(
#'   Thomas = second_order_model("thomas", 200, unit, kappa = 15, scale = 0.03),
#'   Cox = second_order_model("lgcp", function(x, y) 400 * x, unit, var = 1, scale = 0.1),
#'   Pairs = second_order_model("gauss_poisson", unit, kappa = 50, r = 0.03, p2 = 0.8),
#'   Inhibition = second_order_model("matern_inhibition", unit, kappa = 300, r = 0.05, type = 2)
#' )
#' plot(solapply(models, simulate, seed = 1, drop = TRUE), main = "")
#' clusterradius(models$Thomas)
#' # The clusters of the redwood seedlings, in a plot of four times the area.
#' found <- parameters(fit_second_order(spatstat.data::redwood, "thomas"))
#' forest <- second_order_model("thomas", 62, square(2), kappa = found$kappa, scale = found$scale)
#' plot(simulate(forest, seed = 1, drop = TRUE), main = "")
#' @export
second_order_model <- function(family, activity, window, ...) {
  call <- current_env()
  specify_process(
    if (!missing(family)) family, list(...), if (!missing(activity)) activity,
    if (!missing(window)) window, call
  )
}

specify_process <- function(family, given, activity, window, call) {
  process <- check_known(as_process(family, given, call), call)
  if (is.owin(activity) && is.null(window)) {
    return(specify_process(family, given, NULL, activity, call))
  }
  is_determined <- !is.null(family_of(process)$from_intensity)
  intensity <- if (is_determined) with_intensity(process, 0, call)$stationary$intensity
  intensity <- intensity %||% family_intensity(family)
  model <- specify_untyped(process$title, activity %||% intensity, window, call)
  peak <- max(activity_for_rust(model, 1, model$window, 256^2, call)$values)
  excess <- peak / (intensity %||% peak) - 1
  if (isTRUE(if (is_determined) excess > 1e-9 else abs(excess) > 1e-9)) {
    fail("The family has intensity {format_number(intensity)}, but {.arg activity} reaches
          {format_number(peak)}: give only one.", call = call)
  }
  replace(model, "interaction", list(with_intensity(process, peak, call)))
}

check_has_density <- function(model, wanted, call) {
  if (is_second_order(model$interaction)) {
    fail(c(
      "A {model_name(model)} model has no {wanted} here, only an intensity and a pair correlation.",
      i = "Judge such fits with {.fn check_fit} or {.fn envelope}. Those of {.fn fit_gibbs} and
           {.fn fit_dpp} have one."
    ), call = call)
  }
}

# spatstat's name of a model's cluster process.
cluster_name <- function(model, call) {
  family <- if (is_second_order(model$interaction)) family_of(model$interaction)
  if (!identical(family$shows, "clustering") || is.null(family$spatstat)) {
    fail("A {model_name(model)} model has no parents with offspring: only {.val thomas} and
          {.val matern_cluster} do.", call = call)
  }
  family$spatstat
}

#' @rdname second_order_model
#' @export
clusterradius.throng_model <- function(model, ...) {
  model <- check_format(model)
  name <- cluster_name(model, current_env())
  radii <- lapply(interaction_terms(model$interaction), function(term) {
    clusterradius(name, scale = term$parameters$scale, ...)
  })
  if (length(radii) == 1) radii[[1]] else stats::setNames(unlist(radii), model$interaction$levels)
}

#' @rdname second_order_model
#' @export
clusterfield.throng_model <- function(model, locations = NULL, ..., pattern = NULL) {
  call <- current_env()
  model <- check_format(model)
  name <- cluster_name(model, call)
  if (length(pattern) > 1 || (is.null(pattern) && !is.null(model$group))) {
    fail("Choose one {.arg pattern}, for its group and its intensity.")
  }
  source <- choose_patterns(model, pattern) %||% 1
  window <- model_windows(model)[[source]]
  if (!is.null(locations) && !is.ppp(locations)) {
    fail("{.arg locations} must be a {.cls ppp}, not {describe_value(locations)}.")
  }
  locations <- locations %||% centroid.owin(window, as.ppp = TRUE)
  parameters <- pattern_interaction(model, source)$parameters
  field <- clusterfield(name, locations, scale = parameters$scale, ...)
  grid <- pixel_grid(field)
  field * grid_image(activity_values(model, source, grid, window, call), grid, window) /
    parameters$kappa
}
