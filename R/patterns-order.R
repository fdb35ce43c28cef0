# The order in which points arrived. A pattern that is `in_order` has its points in that order, and
# no longer has the mark that gave it.

is_sequential <- function(model) {
  isTRUE(model[["sequential"]])
}

# `name` is the mark, or NULL for the only numeric one that is not among the `taken`.
in_arrival_order <- function(patterns, name, call, taken = NULL) {
  labels <- pattern_labels(patterns)
  open <- which(!vapply(unclass(patterns), function(pattern) isTRUE(attr(pattern, "in_order")), NA))
  split <- Map(
    split_order, unclass(patterns)[open], labels[open], list(name), list(taken), list(call)
  )
  tied <- sum(
    vapply(split, function(part) sum(part$times %in% part$times[duplicated(part$times)]), 0)
  )
  check_few_ties(lapply(split, `[[`, "times"), call)
  if (tied > 0) {
    tell("{tied} of the {sum(pattern_counts(patterns))} points tie with another in their order, and
          are taken in an arbitrary one.")
  }
  ordered <- unclass(patterns)
  ordered[open] <- Map(function(pattern, part) {
    # Rows are often sorted by place, so their order must not decide a tie.
    rows <- order(part$times, (seq_len(pattern$n) * sqrt(2)) %% 1)
    marks <- if (is.data.frame(part$marks)) part$marks[rows, , drop = FALSE] else part$marks[rows]
    sorted <- new_pattern(pattern$x[rows], pattern$y[rows], pattern$window, marks)
    kept <- attributes(pattern)[setdiff(names(attributes(pattern)), c("names", "class"))]
    `attributes<-`(sorted, c(attributes(sorted), kept, in_order = TRUE))
  }, ordered[open], split)
  `attr<-`(new_pattern_list(ordered), "present", attr(patterns, "present"))
}

# A mark with few values, such as a party's size, is most likely no order at all.
check_few_ties <- function(times, call) {
  tied <- sum(vapply(times, function(time) sum(choose(tabulate(match(time, time)), 2)), 0))
  share <- tied / sum(choose(lengths(times), 2))
  if (tied > 10 && share > 0.25) {
    fail(c(
      "{round(100 * share)}% of the pairs of points tie in the mark that is taken as their order.",
      i = "Is that mark the time of arrival? {.code snapshots(settled = TRUE)} gives one."
    ), call = call)
  }
}

# A pattern's `times` of arrival, and its other `marks`.
split_order <- function(pattern, label, name, taken, call) {
  marks <- pattern$marks
  columns <- if (is.data.frame(marks)) as.list(marks) else if (!is.null(marks)) list(marks)
  is_time <- vapply(columns, function(column) is.numeric(unclass(column)) && !is.factor(column), NA)
  is_named <- rlang::names2(columns) %in% name
  is_free <- !rlang::names2(columns) %in% taken & (is.null(name) | !is.data.frame(marks))
  chosen <- which(is_time & (is_named | is_free))
  if (length(chosen) != 1 && pattern$n > 1) {
    fail(c(
      "The points of pattern {label} need one numeric mark with their order of
       arrival{if (!is.null(name)) paste(' called', quoted_list(name))}, and have
       {length(chosen)}.",
      i = if (is.data.frame(marks)) "Name one of {quoted_list(names(marks))} in {.arg order}.",
      i = "{.code snapshots(settled = TRUE)} gives such a mark."
    ), call = call)
  }
  times <- if (length(chosen) == 1) as.double(columns[[chosen]]) else numeric(pattern$n)
  if (anyNA(times)) {
    fail("Pattern {label} has {sum(is.na(times))} point{?s} with no order of arrival.", call = call)
  }
  others <- columns[setdiff(seq_along(columns), chosen)]
  marks <- if (length(others) > 1) list2DF(others) else c(others, list(NULL))[[1]]
  list(times = times, marks = marks)
}

# By a pattern's mark for the order if it has one, and else by its rows.
arrival_ranks <- function(pattern, model) {
  times <- tryCatch(
    split_order(pattern, 1, model$request$options$order, type_mark_name(model), NULL)$times,
    throng_error = function(cause) numeric(pattern$n)
  )
  rank(times, ties.method = "first")
}

# New patterns with the order and the types that a model takes from their marks.
marked_for <- function(model, patterns, call) {
  if (is_sequential(model)) {
    patterns <- in_arrival_order(patterns, model$request$options$order, call, type_mark_name(model))
  }
  with_types_from(patterns, type_mark_name(model), call)
}

type_mark_name <- function(model) {
  model$request$options$marks %||% interaction_sizes(model$interaction)$mark
}

# What patterns with the same points have in common, whatever their order.
sorted_points <- function(patterns) {
  points <- pool_points(patterns)
  rows <- order(rep(seq_along(patterns), pattern_counts(patterns)), points$x, points$y)
  lapply(points, `[`, rows)
}
