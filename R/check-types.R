# The features of check_fit() that show how types mix: the L-function of every pair of types.

mixing_statistics <- c("L_within", "L_between")

# Their layout and summary, at distances up to `range`. `least_sd` is the noise of a pair so rare
# that it is seen about once.
mixing_features <- function(patterns, types, range) {
  pairs <- type_pairs(length(types))
  pairs <- pairs[order(vapply(pairs, diff, 0) > 0)]
  r <- seq_len(12) / 12 * min(range, default_range(patterns))
  counts <- type_counts(patterns, types)
  areas <- vapply(pattern_parts(patterns, "window"), area, 0)
  one_pair <- vapply(pairs, function(pair) {
    weights <- counts[pair[1], ] * (counts[pair[2], ] - (pair[1] == pair[2]))
    (1 + (pair[1] == pair[2])) * sum(weights * areas) / max(1, sum(weights))^2
  }, 0)
  ends <- do.call(rbind, pairs)[rep(seq_along(pairs), each = length(r)), ]
  list(
    layout = data.frame(
      statistic = mixing_statistics[1 + (ends[, 1] != ends[, 2])], x = r,
      from = types[ends[, 1]], to = types[ends[, 2]]
    ),
    mixing = c(summary_settings("K", r, "isotropic"), list(pairs = unlist(pairs), types = types)),
    least_sd = rep(sqrt(one_pair / pi) / 2, each = length(r))
  )
}

# The rows of a check's curves for pairs of types, with each one's `gap`: above 1 outside the band.
mixing_curves <- function(check) {
  curves <- check$curves[check$curves$statistic %in% mixing_statistics, ]
  centre <- (curves$observed + check$nsim * curves$model) / (check$nsim + 1)
  curves$gap <- abs(curves$observed - centre) / pmax(curves$hi - centre, 1e-300)
  curves
}

# For each pair, the row of its largest gap; the largest first.
largest_gaps <- function(curves) {
  curves <- curves[order(-curves$gap), ]
  curves[!duplicated(cbind(curves$from, curves$to)), ]
}

is_outside <- function(curves) {
  curves$gap > 1 + 1e-9
}

plot_mixing_map <- function(check) {
  curves <- mixing_curves(check)
  # Within the envelope, the widest distance has the least noise.
  is_widest <- curves$x == stats::ave(curves$x, curves$group, FUN = max)
  worst <- largest_gaps(curves[is_outside(curves) | is_widest, ])
  worst <- worst[order(match(worst$to, check$types), match(worst$from, check$types)), ]
  logs <- (2 * log(worst$observed / worst$model)) %|% 0
  square <- function(values) type_matrix(values, check$types)
  draw_heat_map(
    square(logs), square(is_outside(worst)), log(2), "Close pairs",
    "Data over model", sizes = square(pmin(pmax(worst$gap, 0.2), 1))
  )
}
