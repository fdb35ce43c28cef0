#' Pair interactions with another distance
#'
#' These functions change the distance \eqn{d} in the pair function \eqn{c(d)} of a [pair
#' interaction][interactions].
#'
#' `anisotropic()` suits points that interact further in one direction, as people do who stand side
#' by side. It measures the offset \eqn{v} between two points by the elliptical distance
#' \deqn{d = \sqrt{v_1^2 / \rho + \rho \, v_2^2},}{d = sqrt(v1^2 / rho + rho v2^2),}
#' where \eqn{v_1}{v1} is the part of \eqn{v} in the direction `angle`, \eqn{v_2}{v2} is the part
#' across it, and \eqn{\rho}{rho} is the `ratio`. A radius \eqn{r} then stands for an ellipse of the
#' same area as its disc, with the half-axis \eqn{r \sqrt{\rho}}{r sqrt(rho)} in that direction and
#' \eqn{r / \sqrt{\rho}}{r / sqrt(rho)} across it.
#'
#' `sized()` suits points that stand for objects of different sizes. Between points of the sizes
#' \eqn{a} and \eqn{b}, with \eqn{p} for the `power`, it takes
#' \deqn{d = \frac{|v|}{(a^p + b^p) / 2}.}{d = |v| / ((a^p + b^p) / 2).}
#' A radius then holds between two points of size one. With the default power, a party of four takes
#' up the area of four single people. If the size is a diameter, use `power = 1`.
#'
#' @section Estimating the ellipse:
#' The angle and the ratio are moved until the close pairs show no preferred direction under the new
#' distance, as `vignette("method", "throng")` describes. Each pair of types, each group and each
#' part of a hybrid has its own. [anova()][anova.throng_fit] tests for a ratio of one, and the
#' angle's interval is a whole half turn where the data allow that. The interval may reach below 0
#' or above \eqn{\pi}{pi}, which are the same direction. `plot(fit, "offsets")` maps the pair
#' function, and [pair_function()] gives it against the elliptical distance.
#'
#' The intervals and the test rest on the pairs near the ellipse's edge. With few such pairs, or a
#' weak interaction, they can be too confident, so the fit warns if the model-based standard error
#' of the log ratio, or that of an equal stretch across the axes, is above 0.1.
#'
#' A hard core within an estimated ellipse must be estimated too. For a round one of known size,
#' use `hybrid(hard_core(h), anisotropic(...))`. A saturation counts the nearest neighbours by the
#' plain distance.
#'
#' @section Sizes:
#' Each distinct size is a type of point, of which there may be 40, so a fit takes the number of
#' each size as given and simulations have the sizes as a factor. Unlike other types they share the
#' trend, unless that names `marks`; see [fit_gibbs()]. In [gibbs_model()], name the activities by
#' size. The power is not estimated: [compare_fits()] can choose among a few.
#'
#' @param interaction A [pair interaction][interactions], a [step_pair()] or [smooth_pair()], or a
#'   [hybrid()] or [multitype()] of those.
#' @param angle `NULL` to estimate it, or a number: the direction of the long axis, in radians
#'   anticlockwise from the x axis.
#' @param ratio `NULL` to estimate it, or a number from 1 to 25: the long axis over the short one.
#' @param mark A string that names the mark with the sizes, if the points have several marks.
#' @param power A number from 0 to 2.
#' @return An object of class `throng_interaction`, for [fit_gibbs()] or [gibbs_model()].
#'   `anisotropic()` adds the parameters `angle` and `ratio`.
#' @examples
#' # Retinal cells of one type
#' cells <- split(spatstat.data::amacrine)$off
#' fit <- fit_gibbs(cells, anisotropic(strauss()), ~1)
#' fit
#' plot(fit, "offsets")
#'
#' # Sea anemones, marked by their diameter
#' fit_gibbs(spatstat.data::anemones, sized(strauss(), power = 1), ~1)
#'
#' side_by_side <- anisotropic(strauss(0.5, 0.2), angle = pi / 6, ratio = 2)
#' plot(simulate(gibbs_model(side_by_side, 1, square(10)), n = 60, seed = 1), main = "")
#' @export
anisotropic <- function(interaction, angle = NULL, ratio = NULL) {
  call <- current_env()
  angle <- check_numbers(
    angle, "NULL or radians, from -2 pi to 2 pi", function(x) abs(x) <= 2 * pi, null = TRUE
  )
  ratio <- check_numbers(
    ratio, "NULL or a number from 1 to 25", function(x) x >= 1 & x <= max_ratio, null = TRUE
  )
  if (is.null(angle) && identical(ratio, 1)) {
    fail("With a {.arg ratio} of 1 there is no {.arg angle} to estimate.")
  }
  map_pair_terms(interaction, call, function(term) {
    with_ellipse(term, list(angle = if (!is.null(angle)) angle %% pi, ratio = ratio))
  })
}

#' @rdname anisotropic
#' @export
sized <- function(interaction, mark = "size", power = 0.5) {
  call <- current_env()
  if (!rlang::is_string(mark)) {
    fail("{.arg mark} must be a string, not {describe_value(mark)}.")
  }
  power <- check_numbers(power, "a number from 0 to 2", function(x) x >= 0 & x <= 2)
  interaction <- map_pair_terms(interaction, call, with_sizes, list(mark = mark, power = power))
  if (!is.null(interaction$types)) {
    fail("The sizes are the types of a {.fn sized} interaction, so it cannot have others.")
  }
  interaction
}

max_ratio <- 25

map_pair_terms <- function(interaction, call, fun, ...) {
  interaction <- as_interaction(interaction, call)
  terms <- interaction_terms(interaction)
  if (length(terms) == 0 || any(vapply(terms, `[[`, "", "kind") %in% c("geyer", "area"))) {
    fail(c(
      "{.fn anisotropic} and {.fn sized} need a pair interaction, not {interaction$title}.",
      i = "{.fn step_pair} with one break and a {.arg saturation} is Geyer's model."
    ), call = call)
  }
  with_terms(interaction, lapply(terms, fun, ...))
}

has_ellipse <- function(term) {
  "ratio" %in% names(term$roles)
}

is_anisotropic <- function(interaction) {
  any(vapply(interaction_terms(interaction), has_ellipse, NA))
}

with_ellipse <- function(term, values) {
  term$title <- paste0(if (!has_ellipse(term)) "Anisotropic ", term$title)
  term$roles$angle <- list(role = "ellipse", start = 0)
  term$roles$ratio <- list(role = "ellipse", start = 1, link = "log", limits = c(0, Inf))
  term$parameters[c("angle", "ratio")] <- values
  term
}

# The `scales` of the types follow from the `sizes` once those types are known.
with_sizes <- function(term, sizes, scales = NULL) {
  term$title <- paste0(if (is.null(term[["sizes"]])) "Sized ", term$title)
  term[c("sizes", "scales", "blind")] <- list(sizes, scales, TRUE)
  replace(term, "constants", list(union(term$constants, "scales")))
}

size_scales <- function(types, power, call = NULL) {
  sizes <- suppressWarnings(as.double(types))
  if (!all(is.finite(sizes) & sizes > 0)) {
    fail("Sizes must be positive numbers, not {.val {types}}.", call = call)
  }
  sizes^power
}

# What a distance in some `direction`, between a `pair` of types, measures under a term.
term_distances <- function(term, distances, pair = NULL, direction = NULL) {
  ratio <- if (!is.null(direction)) term$parameters[["ratio"]] %||% 1 %|% 1 else 1
  turn <- (direction %||% 0) - term$parameters[["angle"]] %||% 0 %|% 0
  distances * sqrt(cos(turn)^2 / ratio + sin(turn)^2 * ratio) /
    if (is.null(pair) || is.null(term[["scales"]])) 1 else mean(term$scales[pair])
}
