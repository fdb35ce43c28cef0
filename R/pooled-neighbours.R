#' The distribution of nearest-neighbour distances
#'
#' Pools, over all points, the distance to the nearest neighbour in the same pattern, to the second
#' nearest, and so on. There is no edge correction. Patterns with too few points do not count.
#'
#' @inheritParams pooled_K
#' @param X Point patterns, in any form that [as_patterns()] takes. Marks are not used.
#' @param k Whole numbers: which neighbours.
#' @param ... Must be empty.
#' @param r `NULL`, or an increasing numeric vector of distances. The default covers 99% of them.
#' @param type A string: the `"density"` or the distribution function, `"cdf"`.
#' @param bandwidth `NULL` for Silverman's rule, or a positive number: the standard deviation of
#'   the density's Epanechnikov kernel.
#' @return An `fv` with the columns `nn1`, `lo1` and `hi1` for `k = 1`, and so on. Its attribute
#'   `distances` is a data frame of each point's pattern and distances. With `by`, a list of them.
#' @examples
#' nearest <- nn_distances(spatstat.data::pyramidal)
#' plot(nearest)
#' head(attr(nearest, "distances"))
#' @export
nn_distances <- function(X, k = 1:2, ..., r = NULL, type = c("density", "cdf"), by = NULL,
                         bandwidth = NULL, level = 0.95) {
  call <- current_env()
  check_no_dots(...)
  k <- unique(check_whole(k, 1, several = TRUE))
  type <- check_choice(type, c("density", "cdf"))
  level <- check_level(level)
  patterns <- collect_patterns(X, NULL, "X", call)
  distances <- lapply(k, neighbour_distances, patterns = patterns, call = call)
  scale <- neighbour_scale(distances, call)
  r <- check_r(r %||% seq(0, scale$range, length.out = 257), patterns, call)
  bandwidth <- check_positive(bandwidth, null = TRUE) %||% scale$bandwidth
  groups <- check_groups(by, variables_of(X, patterns), patterns, call)
  by_group(patterns, groups, function(members) {
    bands <- lapply(k, function(order) {
      settings <- summary_settings(type, r, bandwidth = bandwidth, order = order)
      pool_summary(patterns[members], settings, call, level = level)
    })
    raw <- lapply(distances, function(all) as.double(unlist(all[members])))
    labels <- rep(pattern_labels(patterns)[members], pattern_counts(patterns[members]))
    structure(
      neighbour_fv(r, k, bands, type, patterns),
      distances = data.frame(pattern = labels, stats::setNames(raw, paste0("nn", k)))
    )
  })
}

# For each pattern, its points' distances to their `order`-th neighbours.
neighbour_distances <- function(order, patterns, call) {
  data <- pooled_for_rust(patterns)
  split_by_counts(
    run_job(rust_neighbour_distances, data, as.double(order), call = call), data$count
  )
}

finite_values <- function(vectors) {
  values <- unlist(vectors)
  values[is.finite(values)]
}

neighbour_scale <- function(distances, call) {
  distances <- Filter(function(values) any(values > 0), lapply(distances, finite_values))
  if (length(distances) == 0) {
    fail("No pattern has enough distinct points to have such neighbours.", call = call)
  }
  first <- distances[[1]]
  range <- max(vapply(distances, function(values) stats::quantile(values[values > 0], 0.99), 0))
  list(
    range = range, bandwidth = max(
      min(stats::sd(first), stats::IQR(first) / 1.34) * 0.9 / length(first)^0.2, range / 100,
      na.rm = TRUE
    )
  )
}

neighbour_fv <- function(r, k, bands, type, patterns) {
  columns <- outer(c("nn", "lo", "hi"), k, paste0)
  values <- stats::setNames(data.frame(r, unlist(bands, recursive = FALSE)), c("r", columns))
  name <- if (type == "density") "f" else "G"
  descriptions <- outer(
    c("estimate", "lower limit", "upper limit"), k, paste, sep = " for neighbour "
  )
  result <- fv(values,
    valu = columns[1], fmla = ". ~ r", fname = name, ylab = str2lang(paste0(name, "(r)")),
    labl = c("r", paste0("%s[", columns, "](r)")), desc = c("distance", descriptions),
    unitname = unitname(patterns[[1]])
  )
  fvnames(result, ".") <- columns[1, ]
  # An fv can shade one band.
  if (length(k) == 1 && !anyNA(values[columns[2:3]])) {
    fvnames(result, ".") <- columns[c(1, 3, 2)]
    fvnames(result, ".s") <- columns[2:3]
  }
  result
}
