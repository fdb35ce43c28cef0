#' Tests of a fit's trend, pooled over the patterns
#'
#' spatstat's tests and diagnostics of a fitted intensity, for all of a fit's patterns at once. The
#' patterns are laid over each other, without their types, and compared with the sum of their fitted
#' intensities. The results are spatstat's own objects, and can be plotted.
#'
#' - `quadrat.test()` compares the counts in tiles with their expectations.
#' - `cdf.test()` compares the distribution of a covariate at the points with that under the fit.
#' - `berman.test()` compares the sum of the covariate, or of its ranks.
#' - `roc()` and `auc()` show how well the fitted intensity, or a covariate, tells where the points
#'   are.
#' - `lurking()` plots the cumulative residuals, points minus conditional intensity, against a
#'   covariate. Its band is that of Poisson points with a known trend, so it is too wide under
#'   repulsion or if the trend holds the covariate.
#'
#' All of them keep to the region that the fit explained, within its `domain` and border.
#'
#' spatstat's p-values assume one Poisson pattern with a parametric trend. So if the points
#' interact, the trend has a smooth, the windows differ, or there are over 20,000 points, the
#' p-value is instead the rank of the statistic among those of `nsim` data sets simulated from the
#' fit. Those are not fitted again, so a test of something that the trend already holds is
#' conservative, as it is in spatstat. A fit with `context` has no such tests, since its simulations
#' keep the data's counts in small tiles.
#'
#' @param X,model,object A `throng_fit`.
#' @param covariate `"x"`, `"y"`, a numeric `im` or a function of `x` and `y`; a list of those with
#'   one for each pattern; or the name of one in the fit's data.
#' @param ... Passed to spatstat's method. For `quadrat.test()`, must be empty.
#' @param nx,ny,xbreaks,ybreaks,tess The tiles, as for [quadratcount()].
#' @param method A string. `"MonteCarlo"` simulates even where `"Chisq"` would hold.
#' @param test A string: Kolmogorov-Smirnov (`"ks"`), Cramér-von Mises (`"cvm"`) or Anderson-Darling
#'   (`"ad"`).
#' @param which A string, Berman's statistic `"Z1"` or `"Z2"`.
#' @param alternative A string: `"two.sided"`, or as in spatstat's method. If `quadrat.test()`
#'   simulates from a trend that varies, its default is `"clustered"`, since a fitted trend makes
#'   the statistic small.
#' @param pattern `NULL` for all patterns, or the numbers or names of some.
#' @param nsim `NULL` for spatstat's p-value where that holds and for 199 simulated data sets
#'   elsewhere, or a whole number of data sets.
#' @return What spatstat's method for a `ppm` gives.
#' @examples
#' fit <- fit_gibbs(spatstat.data::pyramidal, strauss(0.04), ~1)
#' quadrat.test(fit, nx = 1, ny = 4)
#' lurking(fit, "y")
#' @name throng_trend_tests
NULL

default_test_sets <- 199

# With more, a test would begin to see the pixels.
max_asymptotic_points <- 20000

# The fit, the `chosen` patterns, their superposition, and `nsim` if the test must simulate.
prepare_test <- function(fit, pattern, nsim, call, ...) {
  fit <- check_format(fit, call)
  chosen <- choose_patterns(fit, pattern, call) %||% seq_along(fit$strata)
  nsim <- check_whole(nsim, 1, null = TRUE, call = call)
  test <- superposition(fit, chosen, call, ...)
  is_exact <- is.poisson(fit) && is.null(fit$trend$surface) && test$has_one_window &&
    test$points$n <= max_asymptotic_points
  c(test, list(fit = fit, chosen = chosen, nsim = nsim %||% if (!is_exact) default_test_sets))
}

# The test's `result` under the fit's `name`, with a Monte Carlo p-value if that is needed. `tail`
# says which values of `statistic(points)` speak against the fit.
finish_test <- function(result, test, name, statistic, tail, call) {
  check_no_context(test$fit, "Add the covariate to the trend, and test it with {.fn anova}.", call)
  result$method <- sub("(inhomogeneous )?Poisson process|CSR", "the fit", result$method)
  result$data.name <- paste0(name, ", pooled over ", count_of(length(test$chosen), "pattern"))
  if (is.null(test$nsim)) {
    return(result)
  }
  size <- length(test$chosen)
  sets <- min(test$nsim, ceiling(points_per_batch / max(1, test$points$n)))
  draw <- prepare_draws(test$fit, rep(test$chosen, sets), call)
  simulated <- unlist(lapply(seq_len(ceiling(test$nsim / sets)), function(batch) {
    patterns <- split(unclass(draw()), rep(seq_len(sets), each = size))
    vapply(patterns, function(set) statistic(test$pool(set)), 0)
  }))[seq_len(test$nsim)]
  gaps <- signif(simulated, 12) - signif(statistic(test$points), 12)
  share <- function(beyond) (1 + sum(beyond, na.rm = TRUE)) / (1 + sum(!is.na(beyond)))
  result$p.value <- tail_probability(share(gaps >= 0), share(gaps <= 0), tail)
  result$parameter <- NULL
  result$method <- sub("Chi-squared", "Monte Carlo", result$method)
  result$data.name <- paste0(result$data.name, "; p-value from ", test$nsim, " simulated data sets")
  result
}

#' @rdname throng_trend_tests
#' @export
quadrat.test.throng_fit <- function(X, nx = 5, ny = nx, alternative = NULL,
                                    method = c("Chisq", "MonteCarlo"), ..., xbreaks = NULL,
                                    ybreaks = NULL, tess = NULL, pattern = NULL, nsim = NULL) {
  call <- current_env()
  check_no_dots(...)
  if (check_choice(method, c("Chisq", "MonteCarlo")) == "MonteCarlo") {
    nsim <- nsim %||% default_test_sets
  }
  test <- prepare_test(X, pattern, nsim, call)
  # A fitted trend is closer to its data than to its simulations.
  is_biased <- !is.null(test$nsim) && !has_constant_activity(test$fit)
  alternative <- alternative %||% if (is_biased) "clustered" else "two.sided"
  alternative <- check_choice(alternative, c("two.sided", "regular", "clustered"))
  counts <- quadratcount(
    test$points, check_whole(nx, 1), check_whole(ny, 1), xbreaks = xbreaks, ybreaks = ybreaks,
    tess = tess
  )
  tiles <- as.tess(counts)
  # spatstat's own integrals, by the centres of pixels, are too rough for many patterns.
  masses <- vapply(unname(tiles(tiles)), image_mass, 0, image = test$intensity)
  compare <- function(points) {
    observed <- tabulate(tileindex(points$x, points$y, tiles), length(masses))
    expected <- masses * sum(observed) / sum(masses)
    list(expected = expected, residuals = (observed - expected) / sqrt(expected))
  }
  statistic <- function(points) sum(compare(points)$residuals^2, na.rm = TRUE)
  result <- suppressWarnings(quadrat.test(counts, alternative = alternative))
  result[c("expected", "residuals")] <- compare(test$points)
  result$statistic[] <- statistic(test$points)
  result$method[1] <- "Chi-squared test of the fit using quadrat counts"
  tail <- c(two.sided = "two.sided", regular = "less", clustered = "greater")[[alternative]]
  if (is.null(test$nsim)) {
    result <- with_chi_squared(result, test, tail, call)
  }
  finish_test(result, test, deparse1(substitute(X), nlines = 1), statistic, tail, call)
}

# Terms that are constant within each pattern all add to the one level.
with_chi_squared <- function(result, test, tail, call) {
  spatial <- which(spatial_terms(test$fit$trend, test$chosen[1]))
  used <- 1 + sum(test$fit$trend$term[trend_places(test$fit$trend)[, 1]] %in% spatial)
  df <- sum(result$expected > 0) - used
  if (df < 1) {
    fail("The test needs more tiles than the trend's {used} parameter{?s}.", call = call)
  }
  if (any(result$expected < 5)) {
    caution("Some expected counts are below 5: give {.arg nsim} for a safer p-value.", "small")
  }
  result$parameter[] <- df
  below <- stats::pchisq(result$statistic[[1]], df)
  above <- stats::pchisq(result$statistic[[1]], df, lower.tail = FALSE)
  replace(result, "p.value", tail_probability(above, below, tail))
}

tail_probability <- function(above, below, tail) {
  switch(tail, greater = above, less = below, min(1, 2 * above, 2 * below))
}

# A function that gives the covariate's distribution function under the fit, at some points.
rank_function <- function(test) {
  weights <- c(test$intensity$v) * c(t(matrix(
    grid_coverage(pixel_grid(test$intensity), test$points$window), test$intensity$dim[2]
  )))
  known <- which(weights > 0 & !is.na(test$covariate$v))
  masses <- rowsum(weights[known], test$covariate$v[known])
  values <- sort(unique(test$covariate$v[known]))
  middles <- (cumsum(masses) - masses / 2) / sum(masses)
  function(points) {
    middles[pmax(1, findInterval(image_at(test$covariate, points$x, points$y), values))]
  }
}

uniformity_statistics <- list(
  ks = function(sorted, places) sqrt(length(sorted)) * max(abs(sorted - places), 0),
  cvm = function(sorted, places) sum((sorted - places)^2),
  ad = function(sorted, places) -length(sorted) - 2 * sum(places * log(sorted * (1 - rev(sorted))))
)

#' @rdname throng_trend_tests
#' @export
cdf.test.throng_fit <- function(model, covariate, test = c("ks", "cvm", "ad"), ..., pattern = NULL,
                                nsim = NULL) {
  call <- current_env()
  kind <- check_choice(test, names(uniformity_statistics))
  test <- prepare_test(model, pattern, nsim, call, covariate %||% NA)
  name <- covariate_name(covariate, substitute(covariate))
  # A point takes its pixel's value, as under the null distribution. spatstat jitters the ties.
  result <- withCallingHandlers(
    cdf.test(
      superposed_ppm(test), everywhere(test$covariate), kind, ..., interpolate = FALSE,
      modelname = "the fit", covname = name
    ),
    warning = function(warning) if (grepl("ties", warning$message)) invokeRestart("muffleWarning")
  )
  ranks <- rank_function(test)
  statistic <- function(points) {
    sorted <- sort(ranks(points))
    uniformity_statistics[[kind]](sorted, (seq_along(sorted) - 0.5) / length(sorted))
  }
  finish_test(result, test, deparse1(substitute(model), nlines = 1), statistic, "greater", call)
}

covariate_name <- function(covariate, expression) {
  is_name <- rlang::is_string(covariate) || is.expression(covariate)
  if (is_name) as.character(covariate) else deparse1(expression, nlines = 1)
}

#' @rdname throng_trend_tests
#' @export
berman.test.throng_fit <- function(model, covariate, which = c("Z1", "Z2"),
                                   alternative = c("two.sided", "less", "greater"), ...,
                                   pattern = NULL, nsim = NULL) {
  call <- current_env()
  which <- check_choice(which, c("Z1", "Z2"))
  alternative <- check_choice(alternative, c("two.sided", "less", "greater"))
  test <- prepare_test(model, pattern, nsim, call, covariate %||% NA)
  result <- berman.test(
    superposed_ppm(test), everywhere(test$covariate), which, alternative, ..., interpolate = FALSE,
    modelname = "the fit", covname = covariate_name(covariate, substitute(covariate))
  )
  values <- function(points) image_at(test$covariate, points$x, points$y)
  if (which == "Z2") values <- rank_function(test)
  statistic <- function(points) mean(values(points), na.rm = TRUE)
  finish_test(result, test, deparse1(substitute(model), nlines = 1), statistic, alternative, call)
}

#' @rdname throng_trend_tests
#' @export
roc.throng_fit <- function(X, covariate = NULL, ..., pattern = NULL) {
  discriminate(roc, prepare_test(X, pattern, NULL, current_env(), covariate), ...)
}

#' @rdname throng_trend_tests
#' @export
auc.throng_fit <- function(X, covariate = NULL, ..., pattern = NULL) {
  discriminate(auc, prepare_test(X, pattern, NULL, current_env(), covariate), ...)
}

discriminate <- function(generic, test, ...) {
  if (is.null(test$covariate)) {
    generic(superposed_ppm(test), ...)
  } else {
    generic(test$points, everywhere(test$covariate), ...)
  }
}

#' @rdname throng_trend_tests
#' @export
lurking.throng_fit <- function(object, covariate, ..., pattern = NULL) {
  name <- covariate_name(covariate, substitute(covariate))
  test <- prepare_test(object, pattern, NULL, current_env(), covariate %||% NA, conditional = TRUE)
  if (!all(list(...)[["type"]] %in% "raw")) {
    fail("Only raw residuals add up over patterns: use {.code lurking(as_ppm(fit))} for others.")
  }
  draw <- function(...) lurking(superposed_ppm(test), everywhere(test$covariate), ...)
  with_defaults(draw, list(...), covname = name, type = "raw")
}
