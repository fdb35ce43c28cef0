# The types of points, which a factor mark gives.

# A pattern's marks if they can serve as types.
type_marks <- function(pattern) {
  marks <- pattern$marks
  if (is.data.frame(marks)) {
    marks <- if (length(name <- type_column(marks)) == 1) marks[[name]]
  }
  if (is.factor(marks) || is.character(marks) || is.logical(marks)) as.factor(marks)
}

# Among several marks, the names of those that are most surely the type.
type_column <- function(marks) {
  labelled <- names(Filter(is_text, marks))
  if ("type" %in% labelled) {
    return("type")
  }
  ranks <- role_ranks(labelled, "type")
  labelled[which(ranks == min(ranks, Inf, na.rm = TRUE))]
}

# The patterns with their mark `name` as the only one, and as a factor. TRUE or FALSE change
# nothing.
with_types_from <- function(patterns, name, call) {
  if (!is.character(name)) {
    return(patterns)
  }
  marks <- pattern_parts(patterns, "marks")
  columns <- lapply(marks, function(marks) if (is.data.frame(marks)) marks[[name]] else marks)
  if (any(vapply(columns, is.null, NA))) {
    known <- unique(unlist(lapply(marks, names)))
    fail(c(
      "The points have no mark {.val {name}}.",
      i = if (length(known) > 0) "Their marks are {quoted_list(known)}."
    ), call = call)
  }
  types <- levels(as.factor(do.call(c, columns)))
  typed <- new_pattern_list(Map(function(pattern, column) {
    pattern$markformat <- "vector"
    pattern$marks <- factor(column, types)
    pattern
  }, unclass(patterns), columns))
  `attr<-`(typed, "present", attr(patterns, "present"))
}

# The number of each point's type.
point_types <- function(pattern, types) {
  as.double(match(as.character(type_marks(pattern)), types))
}

check_types <- function(patterns, types, call) {
  fits <- function(pattern) {
    numbers <- point_types(pattern, types)
    length(numbers) == pattern$n && !anyNA(numbers)
  }
  bad <- if (!is.null(types)) which(!vapply(patterns, fits, NA))
  if (length(bad) > 0) {
    fail(c(
      "Pattern {pattern_labels(patterns)[bad[1]]} has points whose mark is missing or is not one of
       {.val {types}}.",
      i = "Mark every point, or fit with {.code marks = FALSE}."
    ), call = call)
  }
}

# A matrix with a row for each type and a column for each pattern.
type_counts <- function(patterns, types) {
  if (is.null(types)) {
    return(matrix(as.double(pattern_counts(patterns)), 1))
  }
  count <- function(pattern) tabulate(point_types(pattern, types), length(types))
  vapply(unname(unclass(patterns)), count, numeric(length(types)))
}

# The levels of the marks that can serve as types, over all patterns.
mark_levels <- function(patterns) {
  unique(unlist(lapply(unname(unclass(patterns)), function(pattern) levels(type_marks(pattern)))))
}
