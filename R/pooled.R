#' Second-order summaries pooled over patterns
#'
#' The K-function, the L-function, the pair correlation and the ball count of replicated patterns,
#' with a confidence band from the variation between them. For one pattern they equal those of
#' [Kest()], [Kinhom()], [Lest()] and [pcf()].
#'
#' The ball count is the mean number of points within `r` of a point, that point included and with
#' no edge correction. The band is pointwise, treats patterns as independent, and needs two. The
#' translation correction is exact for windows of up to 32 edges, and interpolated for others.
#'
#' @param X Point patterns, in any form that [as_patterns()] takes. Marks are not used.
#' @param r `NULL` for spatstat's default, or an increasing numeric vector of distances.
#' @param correction A string: `"isotropic"`, `"translate"`, `"border"` or `"none"`.
#' @param lambda `NULL` for a homogeneous summary. Otherwise the intensity: a number, a function of
#'   `x` and `y`, an `im` such as [kernel_intensity()] gives, or a list with one for each pattern.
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
#'   `border` or `un`), or `est` for the ball count. With `by`, a list of them.
#' @examples
#' neurons <- spatstat.data::pyramidal
#' plot(pooled_L(neurons), . - r ~ r)
#' plot(pooled_pcf(neurons, by = "group"))
#' @export
pooled_K <- function(X, r = NULL, correction = "isotropic", lambda = NULL, # nolint: object_name.
                     weights = c("pairs", "equal"), ..., by = NULL, renormalise = TRUE,
                     level = 0.95) {
  check_no_dots(...)
  pooled_pairs("K", X, r, correction, lambda, weights, by, renormalise, NULL, level, current_env())
}

#' @rdname pooled_K
#' @export
pooled_L <- function(X, ...) { # nolint: object_name.
  result <- pooled_K(X, ...)
  if (inherits(result, "fv")) k_to_l(result) else anylapply(result, k_to_l)
}

#' @rdname pooled_K
#' @export
pooled_pcf <- function(X, r = NULL, correction = "isotropic", lambda = NULL,
                       weights = c("pairs", "equal"), ..., by = NULL, renormalise = TRUE,
                       bandwidth = NULL, level = 0.95) {
  call <- current_env()
  check_no_dots(...)
  bandwidth <- check_positive(bandwidth, null = TRUE)
  pooled_pairs("pcf", X, r, correction, lambda, weights, by, renormalise, bandwidth, level, call)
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
                         level, call) {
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
  by_group(patterns, groups, function(members) {
    band <- pool_summary(unclass(patterns)[members], settings, call, reciprocals[members], level)
    band$theo <- if (statistic == "K") pi * r^2 else 1
    summary_fv(r, band, correction_columns[[correction]], name, "pooled estimate of %s", patterns)
  })
}

k_to_l <- function(k) {
  band <- lapply(as.data.frame(k)[-1], function(values) sqrt(values / pi))
  names(band)[1] <- "est"
  name <- replace(attr(k, "fname"), 1, "L")
  summary_fv(k$r, band, fvnames(k, ".y"), name, "pooled estimate of %s", list(k))
}

reciprocal_intensities <- function(lambda, patterns, call) {
  own <- is.list(lambda) && !is_spatial(lambda)
  if (own) {
    lambda <- align_list(lambda, patterns, "lambda", call)
  }
  lapply(seq_along(patterns), function(index) {
    points <- patterns[[index]]
    value <- if (own) lambda[[index]] else lambda
    at_points <- is.numeric(value) && !is.im(value) && length(value) == points$n
    values <- if (at_points) value else covariate_at(value, "lambda", points$x, points$y, call)
    if (!is.numeric(values) || !all(is.finite(values) & values > 0)) {
      fail("{.arg lambda} must be positive at every point, and is not in pattern
            {pattern_labels(patterns)[index]}.", call = call)
    }
    1 / values
  })
}
