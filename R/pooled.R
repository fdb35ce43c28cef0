#' Second-order summaries pooled over patterns
#'
#' The K-function, the L-function, the pair correlation and the ball count of replicated patterns,
#' with a confidence band from the variation between them. For one pattern they equal those of
#' [Kest()], [Kinhom()], [Lest()] and [pcf()].
#'
#' Ripley's \eqn{K(r)} is the mean number of further points within \eqn{r} of a point, divided by
#' the intensity. With \eqn{n_p} points in pattern \eqn{p}, whose window has the area \eqn{A_p}, it
#' is estimated by
#' \deqn{\hat K(r) = \frac{\sum_p A_p \sum_{i \ne j} e_{ij} 1(d_{ij} \le r)}{
#'   \sum_p n_p (n_p - 1)},}{
#'   K(r) = sum_p A_p sum_(i != j) e_ij 1(d_ij <= r) / sum_p n_p (n_p - 1),}
#' where \eqn{d_{ij}}{d_ij} is the distance between two of its points and \eqn{e_{ij}}{e_ij} is the
#' edge correction. That is the default pooling with the isotropic or translation correction. Then
#' \eqn{L(r) = \sqrt{K(r) / \pi}}{L(r) = sqrt(K(r) / pi)}, and the pair correlation is
#' \eqn{g(r) = K'(r) / (2 \pi r)}{g(r) = K'(r) / (2 pi r)}. Poisson points have \eqn{L(r) = r} and
#' \eqn{g(r) = 1}; regular ones lie below and clustered ones above.
#'
#' The ball count is the mean number of points within `r` of a point, that point included and with
#' no edge correction. The band is pointwise, treats patterns as independent, and needs two. The
#' translation correction is exact for windows of up to 32 edges, and interpolated for others.
#'
#' The default bandwidth of the pair correlation suits one pattern of even density. For many sparse
#' or uneven patterns it is too wide: it hides a hard core, and can make the estimate soar near
#' distance zero. Give a `bandwidth` below the smallest distance of interest then, and `lambda` if
#' the density is uneven, which otherwise looks like clustering.
#'
#' The kernel sum of the pair correlation is exact, where [pcf()] bins the distances first. It
#' follows the installed `pcf()` near distance zero. From spatstat.explore 3.8
#' that corrects for the part of the kernel below zero: by the method of Jones and Foster for up to
#' 300 points, and otherwise by renormalising the kernel.
#'
#' @section Between types:
#' With `from` and `to`, the function counts the points of type `to` around those of type `from`.
#' For one pattern K then equals [Kcross()], but for the border correction, in which spatstat 3.0
#' departs from its own definition by a few percent. A pattern weighs as much as it has such pairs,
#' so one that lacks either type does not count. All pairs that are asked for come from one pass
#' over the points.
#'
#' The reference `theo` is then the expectation under *random labelling*: the mean of the estimate
#' if each pattern's types were shuffled among its points. That is the function of all points
#' together, pooled with the pair's own weights. It is exact, except under the border correction.
#' Unlike the Poisson value it allows for holes, uneven density and the size of the cells.
#'
#' The pair correlation has the same bandwidth for every pair. `lambda` is the intensity of all
#' points, of which each type is taken to have a constant share.
#'
#' @param X Point patterns, in any form that [as_patterns()] takes. Marks are used only with `from`
#'   or `to`.
#' @param from,to `NULL` for points of any type, a character vector of types, or `TRUE` for each
#'   type in turn.
#' @param r `NULL` for spatstat's default, or an increasing numeric vector of distances.
#' @param correction A string: `"isotropic"`, `"translate"`, `"border"` or `"none"`.
#' @param lambda `NULL` for a homogeneous summary. Otherwise the intensity: a number, a function of
#'   `x` and `y`, an `im` such as [kernel_intensity()] gives, or a list with one for each pattern;
#'   or a model or fit, for its [intensity][predict.throng_model] with all types together. A warning
#'   says if its integral is not within a factor of five of the count.
#' @param weights A string. `"pairs"` weights each pattern by the denominator of its estimate, as
#'   [pool()] does; `"equal"` takes the plain mean.
#' @param ... For `pooled_L()`, the arguments of `pooled_K()`. Otherwise must be empty.
#' @param by `NULL`; a vector with a group for each pattern; the name of a column of `X`, if that is
#'   a hyperframe, as a string or a formula; or `"occupancy"` for thirds of the patterns by their
#'   counts.
#' @param renormalise `TRUE` rescales an inhomogeneous estimate as [Kinhom()] does by default.
#' @param bandwidth `NULL`, or a positive number: the standard deviation of the Epanechnikov
#'   kernel. The default is that of [pcf()] for each pattern.
#' @param level A number between 0 and 1, the level of the band.
#' @return An `fv` with the distance `r`, the estimate, its limits `lo` and `hi` and, but for the
#'   ball count, the Poisson value `theo`. The estimate is named as in spatstat (`iso`, `trans`,
#'   `border` or `un`), or `est` for the ball count. With several pairs of types, a list of them
#'   named like `"a:b"`. For more than nine, `plot()` without a formula draws a matrix of
#'   small panels, with a row for each type `from`. With `by`, a list with such a result for each
#'   group.
#' @seealso [test_groups()]
#' @examples
#' neurons <- spatstat.data::pyramidal
#' plot(pooled_L(neurons), . - r ~ r)
#' plot(pooled_pcf(neurons, by = "group", bandwidth = 0.005), equal.scales = TRUE, main = "")
#'
#' all_pairs <- pooled_L(spatstat.data::lansing, from = TRUE, to = TRUE)
#' plot(all_pairs)
#' plot(all_pairs[["hickory:maple"]], . - theo ~ r)
#' @export
pooled_K <- function(X, r = NULL, correction = "isotropic", lambda = NULL, # nolint: object_name.
                     weights = c("pairs", "equal"), ..., by = NULL, renormalise = TRUE,
                     level = 0.95, from = NULL, to = NULL) {
  check_no_dots(...)
  pooled_pairs(
    "K", X, r, correction, lambda, weights, by, renormalise, NULL, level, from, to, current_env()
  )
}

#' @rdname pooled_K
#' @export
pooled_L <- function(X, ...) { # nolint: object_name.
  k_to_l(pooled_K(X, ...))
}

#' @rdname pooled_K
#' @export
pooled_pcf <- function(X, r = NULL, correction = "isotropic", lambda = NULL,
                       weights = c("pairs", "equal"), ..., by = NULL, renormalise = TRUE,
                       bandwidth = NULL, level = 0.95, from = NULL, to = NULL) {
  call <- current_env()
  check_no_dots(...)
  bandwidth <- check_positive(bandwidth, null = TRUE)
  pooled_pairs(
    "pcf", X, r, correction, lambda, weights, by, renormalise, bandwidth, level, from, to, call
  )
}

#' @rdname pooled_K
#' @export
ball_count <- function(X, r = NULL, ..., weights = c("equal", "points"), by = NULL, level = 0.95) {
  call <- current_env()
  check_no_dots(...)
  weights <- check_choice(weights, c("equal", "points"))
  level <- check_level(level)
  patterns <- collect_patterns(X, NULL, "X", call)
  settings <- summary_settings(
    "ball", check_r(r, patterns, call), equal_weights = weights == "equal"
  )
  groups <- check_groups(by, variables_of(X, patterns), patterns, call)
  by_group(patterns, groups, function(members) {
    band <- pool_summary(patterns[members], settings, call, level = level)
    summary_fv(settings$r, band, "est", "C", "mean ball count", patterns)
  })
}

correction_columns <- c(isotropic = "iso", translate = "trans", border = "border", none = "un")

standard_correction <- function(correction) {
  aliases <- c(
    best = "isotropic", iso = "isotropic", Ripley = "isotropic", trans = "translate",
    translation = "translate"
  )
  known <- rlang::is_string(correction) && correction %in% names(aliases)
  if (known) aliases[[correction]] else correction
}

pooled_pairs <- function(statistic, X, r, correction, lambda, weights, by, renormalise, bandwidth,
                         level, from, to, call) {
  correction <- check_choice(
    standard_correction(correction), names(correction_columns), "correction", call
  )
  equal <- check_choice(weights, c("pairs", "equal"), call = call) == "equal"
  level <- check_level(level, call)
  patterns <- collect_patterns(X, NULL, "X", call)
  r <- check_r(r, patterns, call)
  settings <- summary_settings(
    statistic, r, correction, equal, check_flag(renormalise, call = call), bandwidth
  )
  reciprocals <- if (!is.null(lambda)) reciprocal_intensities(lambda, patterns, call)
  name <- c(if (statistic == "K") "K" else "g", if (!is.null(lambda)) "inhom")
  groups <- check_groups(by, variables_of(X, patterns), patterns, call)
  if (!is.null(from) || !is.null(to)) {
    patterns <- with_common_types(patterns, TRUE, call, least = 1)
    settings$types <- levels(patterns[[1]]$marks)
    settings$pairs <- ordered_pairs(from, to, settings$types, call)
  }
  by_group(patterns, groups, function(members) {
    band <- pool_summary(unclass(patterns)[members], settings, call, reciprocals[members], level)
    if (!is.null(settings$pairs)) {
      return(cross_functions(band, settings, name, patterns))
    }
    band$theo <- if (statistic == "K") pi * r^2 else 1
    summary_fv(r, band, correction_columns[[correction]], name, "pooled estimate of %s", patterns)
  })
}

k_to_l <- function(k) {
  if (!inherits(k, "fv")) {
    return(`attributes<-`(lapply(k, k_to_l), attributes(k)))
  }
  l <- unclass(k)
  l[-1] <- lapply(l[-1], function(values) sqrt(values / pi))
  name <- replace(attr(k, "fname"), 1, "L")
  label <- function_label(name)
  structure(l, class = class(k), fname = name, ylab = label, yexp = label)
}
