# When successive snapshots hold the same people, someone who stands still looks like a sharp peak
# of the activity. A stay of L snapshots is one observation counted L times, so the smoothing
# discounts its evidence by the mean length of the stay that a point belongs to.

patterns_to_screen <- 200

repetition_factor <- function(patterns, call) {
  patterns <- utils::head(unname(unclass(patterns)), patterns_to_screen)
  nearest <- if (length(patterns) >= 6) unlist(neighbour_distances(1, patterns, call))
  close <- stats::median(c(nearest[is.finite(nearest)], numeric())) / 4
  if (isTRUE(close > 0) && points_linger(patterns, close, call)) mean_stay(patterns, close) else 1
}

# Whether points lie `close` to those of the next pattern far more often than to distant ones'.
points_linger <- function(patterns, close, call) {
  counts <- as.double(pattern_counts(patterns))
  points <- lapply(patterns, points_for_rust, frame_origin(patterns[[1]]$window))
  lags <- c(1, length(patterns) %/% 2, length(patterns) %/% 2 - 1)
  pairs <- vapply(lags, function(lag) {
    found <- run_job(rust_pair_histogram, points, lag, close, 1, call = call)
    c(found, sum(counts * counts[(seq_along(counts) + lag - 1) %% length(counts) + 1]))
  }, numeric(2))
  expected <- pairs[2, 1] * sum(pairs[1, -1]) / max(sum(pairs[2, -1]), 1)
  pairs[1, 1] - expected > max(5 * sqrt(2 * expected + 1), 0.01 * sum(counts), 0.3 * expected)
}

# The ages within a stay of length L, doubled and less one, sum to L squared.
mean_stay <- function(patterns, close) {
  ages <- rep(1, patterns[[1]]$n)
  total <- sum(ages)
  for (index in seq_along(patterns)[-1]) {
    before <- nncross(patterns[[index]], patterns[[index - 1]])
    ages <- 1 + ifelse(before$dist <= close, ages[before$which], 0)
    total <- total + sum(2 * ages - 1)
  }
  total / sum(pattern_counts(patterns))
}
