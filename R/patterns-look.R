# A quick look at patterns, for what no parser can see.

warn_of_repeats <- function(pieces, points = pool_points(pieces)) {
  repeats <- rust_count_repeats(c(points, list(count = as.double(pattern_counts(pieces)))))
  if (any(repeats > 0)) {
    caution(c(
      "{sum(repeats)} of the {length(points$x)} points {cli::qty(sum(repeats))}{?is a duplicate/are
       duplicates}, coincident with another point of the same pattern; the first is in pattern
       {pattern_labels(pieces)[repeats > 0][1]}.",
      i = "Coincident points look like attraction. If rows were repeated, remove them; if places
           were rounded, see {.fn rjitter}."
    ), "duplicates")
  }
}

min_field_points <- 10

# A pattern is a separate field if its frame is a small part of the window, and holds fewer of all
# the points than the frame of so many random ones would.
warn_of_separate_fields <- function(pieces, points, window) {
  counts <- pattern_counts(pieces)
  judged <- which(counts >= min_field_points)
  if (length(pieces) < 2 || length(judged) == 0) {
    return()
  }
  some <- unique(round(seq(1, length(points$x), length.out = 5000)))
  widening <- (counts[judged] + 1) / (counts[judged] - 1)
  sides <- lapply(c(x = "x", y = "y"), function(axis) {
    limits <- vapply(pattern_parts(pieces[judged], axis), function(v) c(min(v), max(v)), numeric(2))
    pooled <- sort(points[[axis]][some])
    held <- findInterval(limits[2, ], pooled) - findInterval(limits[1, ], pooled, left.open = TRUE)
    widening * cbind(limits[2, ] - limits[1, ], held / length(some))
  })
  shares <- sides$x * sides$y
  filled <- shares[, 1] / area(window)
  separate <- filled < 0.6 & shares[, 2] < 0.75
  if (sum(counts[judged][separate]) > 0.25 * sum(counts)) {
    caution(c(
      "{sum(separate)} of the {length(pieces)} patterns each fill{cli::qty(sum(separate))}{?s/}
       only a small part of the inferred window,
       {format_number(100 * stats::median(filled[separate]), 2)}% in the median. The empty rest
       looks like attraction.",
      i = "If they are separate fields of view, give each its own window, or infer those with
           {.code window = \"outline\"} or {.code \"rectangle\"}."
    ), "window")
  }
}

mention_lookalikes <- function(factors) {
  for (labels in lapply(factors, levels)) {
    keys <- gsub("\\h+", " ", plain_case(labels), perl = TRUE)
    twin <- anyDuplicated(replace(keys, nchar(keys) < 2, NA), incomparables = NA)
    if (twin > 0) {
      tell("The labels {quoted_list(labels[keys == keys[twin]])} differ only in blanks or letter
            case, and are kept apart.")
    }
  }
}

min_scale_points <- 50

# Corners in pixels around points in microns: the points fill a copy of the window, scaled about 0.
warn_of_scale <- function(pieces, windows) {
  largest <- which.max(pattern_counts(pieces))
  points <- pool_points(pieces[largest])
  if (length(points$x) < min_scale_points) {
    return()
  }
  held <- c(range(points$x), range(points$y))
  frame <- c(windows[[largest]]$xrange, windows[[largest]]$yrange)
  scale <- sum(held * frame) / sum(frame^2)
  misfit <- abs(held - scale * frame) / rep(diff(held)[c(1, 3)], each = 2)
  if (isTRUE(scale > 0 && scale < 0.7 && all(misfit < 0.15))) {
    caution(c(
      "The points of pattern {pattern_labels(pieces)[largest]} fill a copy of its window at
       {format_number(scale, 2)} times the scale. The empty rest looks like attraction.",
      i = "Are the window and the points in the same unit, and not one of them in pixels?"
    ), "window")
  }
}
