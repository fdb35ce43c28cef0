#' Check a fit against its simulations
#'
#' Simulates data sets with the observed counts, and compares six features of them with the data's.
#' These are D1 to D4 of Sickert Karam et al. (2026): the mean distance to the nearest and the
#' second nearest neighbour against the count, the densities of those distances, the [ball_count()],
#' and the pooled L-function.
#'
#' Each feature gets a global envelope and p-value by extreme rank length (Myllymaki et al., 2017),
#' so the data leave the band somewhere only when the p-value is at most `1 - level`. The p-values
#' are not adjusted for each other. On the data that were fitted they can be conservative;
#' `newdata` avoids that. Only a few simulated data sets are held at a time.
#'
#' @param fit A `throng_fit`.
#' @param nsim A whole number of simulated data sets. At the default `level`, fewer than 19 cannot
#'   reject any fit.
#' @param by `NULL`; a vector with a group for each pattern; the name of a column of the data's
#'   hyperframe, as a string or a formula; or `"occupancy"` for thirds of the patterns by their
#'   counts.
#' @inheritParams compare_fits
#' @param ... Not used.
#' @param level A number between 0 and 1, the level of the envelopes.
#' @param x A `throng_check`.
#' @param row.names,optional Not used.
#' @return An object of class `throng_check`. `plot()` draws the features and a map of Pearson
#'   residuals in one figure. `as.data.frame()` gives `statistic`, `group` and `p_value`, and the
#'   element `curves` holds the values drawn.
#' @references Myllymaki, M., Mrkvicka, T., Grabarnik, P., Seijo, H. and Hahn, U. (2017). Global
#'   envelope tests for spatial processes. *Journal of the Royal Statistical Society B* 79, 381-404.
#' @examples
#' fit <- fit_gibbs(spatstat.data::pyramidal, dgs(0.06))
#' check <- check_fit(fit, nsim = 39)
#' check
#' plot(check)
#' @export
check_fit <- function(fit, nsim = 99, by = NULL, newdata = NULL, ..., level = 0.95) {
  call <- current_env()
  check_no_dots(...)
  fit <- check_fit_object(fit)
  nsim <- check_whole(nsim, 1)
  level <- check_level(level)
  if (!is.null(newdata)) {
    fit <- with_newdata(fit, new_patterns_for(fit, newdata, call), newdata, call)
  }
  patterns <- fit_patterns_of(fit)
  groups <- check_groups(by %||% rep("all", length(patterns)), fit$request$columns, patterns, call)
  members <- split(seq_along(patterns), groups)
  features <- lapply(members, function(group) feature_measurer(patterns[group], call))
  measure <- features_measurer(features, members)
  values <- cbind(measure(patterns), simulated_features(fit, nsim, measure, call))
  curves <- do.call(
    rbind, Map(function(feature, group) cbind(group, feature$layout), features, names(members))
  )
  keys <- paste(curves$statistic, curves$group)
  parts <- split(seq_along(keys), match(keys, keys))
  tests <- lapply(unname(parts), function(rows) rank_envelope(values[rows, , drop = FALSE], level))
  curves <- cbind(curves, do.call(rbind, lapply(tests, `[[`, "band")))
  first <- vapply(parts, `[`, 0L, 1)
  structure(class = "throng_check", list(
    tests = data.frame(
      statistic = curves$statistic[first], group = curves$group[first],
      p_value = vapply(tests, `[[`, 0, "p_value")
    ),
    curves = `rownames<-`(curves, NULL), residuals = residuals(fit, "pearson"),
    title = fit$interaction$title, nsim = nsim, level = level
  ))
}

# A function of one or more data sets, laid end to end, that gives a column of features for each.
features_measurer <- function(features, members) {
  force(features)
  size <- sum(lengths(members))
  function(patterns) {
    starts <- seq(0, length(patterns) - 1, by = size)
    do.call(rbind, Map(function(feature, rows) {
      feature$measure(unclass(patterns)[c(outer(rows, starts, `+`))])
    }, features, members))
  }
}

# A column for each of `nsim` data sets. Small ones are drawn several at a time, so that they share
# the preparation of the activity and keep every core busy.
simulated_features <- function(fit, nsim, measure, call) {
  counts <- type_counts(fit_patterns_of(fit), fit$interaction$types)
  batches <- ceiling(nsim / min(max_batch, ceiling(points_per_batch / sum(counts))))
  size <- ceiling(nsim / batches)
  sources <- rep(seq_len(ncol(counts)), size)
  draw <- prepare_draws(fit, sources, call, counts[, sources, drop = FALSE])
  features <- map_tasks(replicate(batches, draw_seed()), compose(measure, draw), "Checking")
  do.call(cbind, features)[, seq_len(nsim), drop = FALSE]
}

max_batch <- 20
points_per_batch <- 4e5
density_bins <- 2048

# Where the features of patterns like these are evaluated, and a function that evaluates them.
feature_measurer <- function(patterns, call) {
  counts <- pattern_counts(patterns)
  if (max(counts) < 3) {
    fail("Too few points to check: every group needs a pattern with three.", call = call)
  }
  nearest <- lapply(1:2, neighbour_distances, patterns, call)
  scale <- neighbour_scale(nearest, call)
  classes <- count_classes(counts[counts > 2], 10)
  sizes <- c(tapply(counts[counts > 2], classes, mean))
  # The second-order features end at a few spacings.
  spacing <- stats::median(Filter(is.finite, unlist(nearest[[1]])))
  near <- seq_len(64) / 64 * scale$range
  far <- seq_len(64) / 64 * min(max(4 * spacing, scale$range / 4), default_range(patterns))
  x <- list(
    nn1_mean = sizes, nn2_mean = sizes, nn1_density = near, nn2_density = near, ball_count = far,
    L = far
  )
  # The distances to the neighbours are binned finely, and the bins smoothed by a reflected kernel.
  width <- sqrt(5) * scale$bandwidth
  middles <- (seq_len(density_bins) - 0.5) * (scale$range + width) / density_bins
  epanechnikov <- function(gap) 0.75 * pmax(0, 1 - (gap / width)^2) / width
  smoother <- outer(near, middles, function(r, d) epanechnikov(r - d) + epanechnikov(r + d))
  owner <- rep(seq_along(counts), counts)
  measure <- function(patterns) {
    data <- pool_for_summaries(patterns)
    data$sets <- sets <- length(patterns) / length(counts)
    pooled <- function(...) {
      matrix(pool_summary(NULL, summary_settings(...), call, data = data)$est, ncol = sets)
    }
    neighbours <- lapply(1:2, function(order) {
      distances <- run_job(rust_neighbour_distances, data, as.double(order), call = call)
      distances <- matrix(distances, ncol = sets)
      means <- rowsum(distances, owner)[counts[counts > 0] > 2, , drop = FALSE] / counts[counts > 2]
      bins <- floor(pmin(distances / (2 * middles[1]), density_bins)) + 1
      shares <- apply(bins, 2, tabulate, density_bins) / sum(counts[counts > order])
      list(rowsum(means, classes) / c(table(classes)), smoother %*% shares)
    })
    unname(rbind(
      neighbours[[1]][[1]], neighbours[[2]][[1]], neighbours[[1]][[2]], neighbours[[2]][[2]],
      pooled("ball", far, equal_weights = TRUE), sqrt(pooled("K", far, "isotropic") / pi)
    ))
  }
  list(
    layout = data.frame(statistic = rep(names(x), lengths(x)), x = unlist(x, use.names = FALSE)),
    measure = measure
  )
}

# `values` has a column for each curve, the data's first. A curve is extreme by its most extreme
# pointwise rank, with ties broken by the next most extreme, and so on.
rank_envelope <- function(values, level) {
  count <- ncol(values)
  ranks <- matrix(apply(signif(values, 12), 1, rank), count)
  sorted <- matrix(apply(pmin(ranks, count + 1 - ranks), 1, sort), ncol = count)
  order <- do.call(order, split(sorted, row(sorted)))
  changes <- colSums(sorted[, order[-1], drop = FALSE] != sorted[, order[-count], drop = FALSE]) > 0
  p_values <- numeric(count)
  p_values[order] <- rank(cumsum(c(0, changes)), ties.method = "max") / count
  usual <- values[, p_values > 1 - level + 1e-9, drop = FALSE]
  list(p_value = p_values[1], band = data.frame(
    observed = values[, 1], model = rowMeans(values[, -1, drop = FALSE]),
    lo = apply(usual, 1, min), hi = apply(usual, 1, max)
  ))
}
