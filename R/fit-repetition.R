# When successive snapshots hold the same people, someone who stands still looks like a sharp peak
# of the activity. The smoothing then has to discount the evidence, by a factor that
# cross-validation over runs of patterns finds.

patterns_to_screen <- 200

# Whether points lie next to those of the following pattern far more often than to distant ones'.
points_linger <- function(patterns, call) {
  patterns <- utils::head(unname(unclass(patterns)), patterns_to_screen)
  counts <- as.double(pattern_counts(patterns))
  nearest <- if (length(patterns) >= 6) unlist(neighbour_distances(1, patterns, call))
  close <- stats::median(c(nearest[is.finite(nearest)], numeric())) / 4
  if (!isTRUE(close > 0)) {
    return(FALSE)
  }
  points <- lapply(patterns, points_for_rust, frame_origin(patterns[[1]]$window))
  lags <- c(1, length(patterns) %/% 2, length(patterns) %/% 2 - 1)
  pairs <- vapply(lags, function(lag) {
    found <- run_job(rust_pair_histogram, points, lag, close, 1, call = call)
    c(found, sum(counts * counts[(seq_along(counts) + lag - 1) %% length(counts) + 1]))
  }, numeric(2))
  expected <- pairs[2, 1] * sum(pairs[1, -1]) / max(sum(pairs[2, -1]), 1)
  pairs[1, 1] - expected > max(5 * sqrt(2 * expected + 1), 0.01 * sum(counts), 0.3 * expected)
}

# The discount falls for as long as a Poisson fit's held-out score rises.
repetition_factor <- function(request, trend, call) {
  if (is.null(trend$smooth) || !points_linger(request$patterns, call)) {
    return(1)
  }
  request$interaction <- no_interaction()
  request$options[c("by", "types", "spacing", "domain")] <- list(NULL)
  request$options[c("criterion", "edge")] <- list("pseudolikelihood", "none")
  folds <- contiguous_folds(length(request$patterns), 3, call)
  score <- function(factor) {
    request$options$repetition <- factor
    sum(vapply(folds, function(test) sum(held_out_scores(request, trend, NULL, test, NULL, call)), 0))
  }
  best <- list(factor = 1, score = -Inf)
  for (factor in 2^(10:0 / 2)) {
    reached <- tryCatch(score(factor), throng_error = function(cause) -Inf)
    if (reached < best$score - 1) break
    if (reached > best$score) best <- list(factor = factor, score = reached)
  }
  best$factor
}
