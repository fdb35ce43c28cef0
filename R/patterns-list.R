# Lists of patterns: their labels, counts and points, and how they are built and grouped.

pattern_labels <- function(patterns) {
  labels <- names(patterns) %||% character(length(patterns))
  unnamed <- is.na(labels) | !nzchar(labels)
  labels[unnamed] <- which(unnamed)
  labels
}

pattern_counts <- function(patterns) {
  lengths(pattern_parts(patterns, "x"))
}

# One element of every pattern. Looking for methods would take longer than most summaries do.
pattern_parts <- function(patterns, name) {
  lapply(unname(unclass(patterns)), .subset2, name)
}

pool_points <- function(patterns) {
  pooled <- function(name) as.double(unlist(pattern_parts(patterns, name)))
  list(x = pooled("x"), y = pooled("y"))
}

# ppp() and solist() check their contents again, which takes longer than simulating them.
new_pattern <- function(x, y, window, marks = NULL) {
  pattern <- list(window = window, n = length(x), x = x, y = y, markformat = "none")
  if (!is.null(marks)) {
    pattern[c("markformat", "marks")] <- list(
      if (is.data.frame(marks)) "dataframe" else "vector", marks
    )
  }
  class(pattern) <- "ppp"
  pattern
}

new_pattern_list <- function(patterns) {
  structure(patterns, class = c("ppplist", "solist", "anylist", "listof", "list"))
}

# Numbers the distinct elements of a list in order of appearance.
group_identical <- function(objects) {
  if (identical(unname(objects[-1]), unname(objects[-length(objects)]))) {
    return(rep(1L, length(objects)))
  }
  repeats <- vapply(
    seq_along(objects)[-1], function(i) identical(objects[[i]], objects[[i - 1]]), NA
  )
  starts <- c(TRUE, !repeats)
  keys <- vapply(objects[starts], rlang::hash, "", USE.NAMES = FALSE)
  match(keys, unique(keys))[cumsum(starts)]
}

# split() would turn the numbers of the groups into text first.
split_by_counts <- function(values, counts) {
  owner <- rep.int(seq_along(counts), counts)
  unname(split(
    values, structure(owner, levels = as.character(seq_along(counts)), class = "factor")
  ))
}

pooled_for_rust <- function(patterns, origin = frame_origin(patterns[[1]]$window)) {
  c(
    points_for_rust(pool_points(patterns), origin),
    list(count = as.double(pattern_counts(patterns)))
  )
}
