# Whether the patterns of a fit share its activity. Under the model, the residuals of two tiles that
# lie beyond each other's reach are uncorrelated. A hidden field in each pattern correlates them.

patterns_to_compare <- 24
types_to_compare <- 3
most_tiles_across <- 60
nodes_across_tile <- 3

# The note needs this z-score, and this covariance of the hidden log activity.
sharing_limits <- c(evidence = 4, covariance = 0.05)

sharing_note <- function(fit, call) {
  interaction <- fit$interaction
  is_plain <- length(interaction_terms(interaction)) > 0 && is_gibbs(fit$request$interaction) &&
    !any(has_context(interaction), is_sequential(fit), "pattern" %in% fit$trend$own)
  if (!is_plain || !fit$converged || fit$request$options$method != "joint") {
    return(NULL)
  }
  if (isTRUE(all(hidden_covariance(fit, call) > sharing_limits))) {
    paste(
      "The patterns do not share the fitted activity: each has dense and sparse regions of its",
      "own. That looks like attraction, and biases the interaction. Use context = TRUE, or, at",
      "more cost, s(x, y, by = pattern) in the trend. If the regions are clusters, and what you",
      "want to describe, use fit_second_order() or geyer()."
    )
  }
}

# The numbers of some of a fit's patterns, evenly spread over those that have enough points.
screened_patterns <- function(fit) {
  counts <- pattern_counts(fit_patterns_of(fit))
  filled <- which(counts > 9)
  chosen <- unique(filled[round(seq(1, length(filled), length.out = patterns_to_compare))])
  chosen[!is.na(chosen) & (cumsum(counts[chosen]) <= 2e4 | seq_along(chosen) <= 2)]
}

# The `evidence` for a covariance between tiles that are two or three apart, and its estimate.
hidden_covariance <- function(fit, call) {
  patterns <- fit_patterns_of(fit)
  chosen <- screened_patterns(fit)
  if (length(chosen) < 2) {
    return(NA)
  }
  totals <- rowSums(type_counts(patterns[chosen], fit$interaction$types))
  types <- utils::head(order(-totals), types_to_compare)
  groups <- split(chosen, distinct_windows(patterns[chosen])$numbers)
  sums <- rowSums(vapply(groups, function(members) {
    tiles <- comparison_tiles(patterns[members], interaction_reach(fit$interaction))
    counts <- lapply(types, tile_counts, fit, members, tiles, call)
    rowSums(vapply(counts, lagged_products, numeric(3), tiles$count))
  }, numeric(3)))
  c(evidence = sums[1] / sqrt(sums[2]), covariance = sums[1] / sums[3])
}

# Tiles over the patterns' window, or the middle of a large one.
comparison_tiles <- function(patterns, reach) {
  window <- patterns[[1]]$window
  side <- max(reach, sqrt(area(window) / mean(pattern_counts(patterns)) / 2))
  count <- pmin(ceiling_count(frame_sides(window) / side), most_tiles_across)
  new_grid(frame_origin(window) + (frame_sides(window) - count * side) / 2, c(side, side), count)
}

# The `observed` and `expected` points of one type, with a row for each tile and a column for each
# of the `members`, which share a window.
tile_counts <- function(type, fit, members, tiles, call) {
  patterns <- fit_patterns_of(fit)
  nodes <- grid_sites(split_grid(tiles, nodes_across_tile), patterns[[members[1]]]$window)
  tile <- grid_locate(tiles, nodes)
  places <- list(x = nodes$x, y = nodes$y, types = type + 0 * tile, own = 0 * tile)
  activity_in <- last_value(function(source) activity_at(fit, source, places, call) * nodes$area)
  interaction_in <- last_value(function(source) {
    interaction_for_rust(pattern_interaction(fit, source))
  })
  sources <- members[match(fit$strata[members], fit$strata[members])]
  columns <- Map(function(pattern, source) {
    points <- typed_places(pattern, fit$interaction$types)
    logs <- run_job(rust_log_factors_at, interaction_in(source), points, places, call = call)
    ends <- tiles$start + tiles$count * tiles$step
    is_counted <- (points$types %||% 1) == type & points$x >= tiles$start[1] & points$x <= ends[1] &
      points$y >= tiles$start[2] & points$y <= ends[2]
    list(
      observed = tabulate(grid_locate(tiles, points)[is_counted], grid_size(tiles)),
      mass = replace(activity_in(source) * exp(logs), nodes$stranded, 0)
    )
  }, unclass(patterns)[members], sources)
  gather <- function(name) do.call(cbind, unname(lapply(columns, `[[`, name)))
  observed <- gather("observed")
  masses <- 0 * observed
  masses[sort(unique(tile)), ] <- rowsum(gather("mass"), tile)
  list(observed = observed, expected = t(t(masses) * colSums(observed) / colSums(masses)) %|% 0)
}

# Over the pairs of tiles: the sum of the products of their residuals, of its terms' squares, and of
# the products of their expected counts. What several patterns have in common is taken out first.
lagged_products <- function(counts, size) {
  expected <- counts$expected
  if (ncol(expected) > 1) {
    expected <- expected * (rowSums(counts$observed) / pmax(rowSums(expected), 1e-300))
  }
  arrays <- lapply(list(counts$observed - expected, expected), array, c(size, ncol(expected)))
  lags <- expand.grid(x = -3:3, y = 0:3)
  lags <- lags[pmax(abs(lags$x), lags$y) > 1 & (lags$y > 0 | lags$x > 0), ]
  rowSums(mapply(function(x, y) {
    columns <- intersect(seq_len(size[1]), seq_len(size[1]) - x)
    rows <- seq_len(max(0, size[2] - y))
    products <- lapply(arrays, function(values) {
      values[columns, rows, ] * values[columns + x, rows + y, ]
    })
    c(sum(products[[1]]), sum(products[[1]]^2), sum(products[[2]]))
  }, lags$x, lags$y))
}
