#' Collect replicated point patterns
#'
#' Turns the usual containers of many patterns into a checked list of spatstat point patterns.
#' Every function that takes patterns calls this.
#'
#' A table has a row for each point, with the columns `x`, `y` and `pattern` in any letter case.
#' `snapshot`, `replicate` and `frame` serve for `pattern`; with none of them the table is one
#' pattern. Other columns become marks. Patterns are ordered by factor level, by number, or else by
#' first appearance. An empty pattern is an unused factor level, or a single row with both
#' coordinates missing.
#'
#' A point with a missing or infinite coordinate, or outside its window, is an error.
#'
#' @param x A `ppp`; a list or `solist` of `ppp` objects or of tables of coordinates; a
#'   `hyperframe` with a column of patterns; a data frame or matrix; or an `sf` object of points
#'   in projected coordinates.
#' @param window An `owin` (rectangle, polygon or mask) or anything that [as.owin()] takes, such
#'   as `c(xmin, xmax, ymin, ymax)`; or a list of `owin` objects, matched to the patterns by name
#'   or else by position. With `NULL`, a `ppp` keeps its own window, and coordinates get a
#'   rectangle just larger than their range, with a message.
#' @return A `ppplist`.
#' @seealso [read_patterns()]
#' @examples
#' points <- data.frame(pattern = c("a", "a", "b"), x = c(1, 2, 3), y = c(2, 1, 1))
#' as_patterns(points, window = c(0, 4, 0, 3))
#' @export
as_patterns <- function(x, window = NULL) {
  collect_patterns(x, window, "x", current_env())
}

collect_patterns <- function(x, window, arg, call) {
  pieces <- pattern_pieces(x, arg, call)
  if (length(pieces) == 0) {
    fail("{.arg {arg}} holds no patterns.", call = call)
  }
  labels <- pattern_labels(pieces)
  points <- pool_points(pieces)
  check_coordinates(pieces, points, labels, call)
  windows <- pattern_windows(pieces, window, labels, call)
  check_inside(pieces, points, windows, labels, call)
  unchanged <- identical(windows, pattern_parts(pieces, "window"))
  new_pattern_list(if (unchanged) pieces else Map(finish_pattern, pieces, windows))
}

# A list of ppp objects, or of lists with x, y and marks that still need a window.
pattern_pieces <- function(x, arg, call) {
  if (inherits(x, "hyperframe")) {
    x <- hyperframe_patterns(x, arg, call)
  }
  if (is.ppp(x)) {
    list(x)
  } else if (is_table(x)) {
    table_pieces(x, call)
  } else if (is_plain_list(x)) {
    list_pieces(x, call)
  } else {
    fail(
      "{.arg {arg}} must be a point pattern, a list or hyperframe of them, or a table of points,
       not {describe_value(x)}.",
      call = call
    )
  }
}

list_pieces <- function(x, call) {
  pieces <- unclass(x)[seq_along(x)]
  labels <- pattern_labels(x)
  for (index in which(!vapply(pieces, inherits, NA, "ppp"))) {
    pieces[[index]] <- list_piece(pieces[[index]], labels[index], call)
  }
  pieces
}

list_piece <- function(element, label, call) {
  pieces <- if (is_table(element)) table_pieces(element, call)
  if (length(pieces) != 1) {
    fail("Pattern {label} must be a {.cls ppp} or one table of {.field x} and {.field y}, not
          {describe_value(element)}.", call = call)
  }
  pieces[[1]]
}

is_plain_list <- function(x) {
  is.list(x) && (!is.object(x) || inherits(x, c("anylist", "listof", "list")))
}

hyperframe_patterns <- function(x, arg, call, is_pattern = is.ppp) {
  columns <- as.list(x)
  columns <- Filter(
    function(column) is.list(column) && all(vapply(column, is_pattern, NA)), columns
  )
  if (length(columns) == 0) {
    fail("The hyperframe {.arg {arg}} has no column of point patterns.", call = call)
  }
  if (length(columns) > 1) {
    tell("Using {.field {names(columns)[1]}}, the hyperframe's first column of patterns.")
  }
  stats::setNames(columns[[1]], row.names(x))
}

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

# `points` are those of all the pieces, here and below.
check_coordinates <- function(pieces, points, labels, call) {
  rejecting <- lengths(lapply(pieces, attr, "rejects")) > 0
  if (all(is.finite(points$x), is.finite(points$y)) && !any(rejecting)) {
    return()
  }
  for (index in seq_along(pieces)) {
    piece <- pieces[[index]]
    bad <- which(!is.finite(piece$x) | !is.finite(piece$y))
    if (length(bad) > 0) {
      fail(c(
        "Pattern {labels[index]} has {length(bad)} point{?s} with a
         {if (anyNA(c(piece$x, piece$y))) 'missing' else 'non-finite (infinite)'} coordinate.",
        i = "The first is its point {bad[1]}. Correct or remove such points."
      ), call = call)
    }
    if (rejecting[index]) {
      fail(c(
        "Pattern {labels[index]} was made with points outside its window.",
        i = "Enlarge the window, or drop them on purpose with {.fn as.ppp}."
      ), call = call)
    }
  }
}

check_inside <- function(pieces, points, windows, labels, call) {
  groups <- split(seq_along(pieces), group_identical(windows))
  for (members in groups) {
    sharing <- if (length(groups) == 1) points else pool_points(pieces[members])
    outside <- !in_window(sharing, windows[[members[1]]])
    if (any(outside)) {
      first <- rep(members, pattern_counts(pieces[members]))[outside][1]
      report_outside(pieces[[first]], windows[[first]], labels[first], call)
    }
  }
}

report_outside <- function(points, window, label, call) {
  outside <- which(!inside.owin(points$x, points$y, window))
  points <- lapply(points[c("x", "y")], `[`, outside)
  fail(c(
    "Pattern {label} has {length(points$x)} point{?s} outside the window, the first at
     ({points$x[1]}, {points$y[1]}).",
    i = "Give a {.arg window} that holds every point, or remove those points."
  ), call = call)
}

finish_pattern <- function(piece, window) {
  pattern <- if (is.ppp(piece)) piece else new_pattern(piece$x, piece$y, window)
  pattern$window <- window
  if (!is.ppp(piece) && !is.null(piece$marks)) {
    marks(pattern) <- piece$marks
  }
  pattern
}

# ppp() and solist() check their contents again, which takes longer than simulating them.
new_pattern <- function(x, y, window, marks = NULL) {
  pattern <- list(window = window, n = length(x), x = x, y = y, markformat = "none")
  if (!is.null(marks)) {
    pattern[c("markformat", "marks")] <- list("vector", marks)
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

hyperframe_columns <- function(X) {
  if (inherits(X, "hyperframe")) Filter(function(column) !is.ppp(column[[1]]), as.list(X))
}
