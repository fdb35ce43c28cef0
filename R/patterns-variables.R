#' Variables that describe whole patterns
#'
#' A column of a point table that is constant within each pattern, such as a treatment or a patient,
#' describes the pattern. [as_patterns()] and [read_patterns()] keep its value with each pattern, so
#' it follows the patterns when the list is subset or reordered. Such variables, like the columns of
#' a hyperframe, can be named in `trend`, `by` and `blocks`.
#'
#' spatstat's functions do not keep them. After changing the patterns with one, pass this data frame
#' as the `data` of a fit.
#'
#' @inheritParams fit_gibbs
#' @return A data frame with a row for each pattern, named by its label.
#' @examples
#' cells <- data.frame(pattern = c(1, 1, 2, 2), x = 1:4, y = 4:1, arm = c("a", "a", "b", "b"))
#' pattern_variables(as_patterns(cells, c(0, 5, 0, 5)))
#' @export
pattern_variables <- function(X) {
  patterns <- suppressMessages(pattern_pieces(X, "X", current_env()))
  table <- list2DF(Filter(is.atomic, variables_of(X, patterns)) %||% list(), length(patterns))
  `row.names<-`(table, make.unique(pattern_labels(patterns)))
}

# The columns of X if it is a hyperframe, and the variables that its `patterns` carry; or NULL.
variables_of <- function(X, patterns) {
  columns <- if (inherits(X, "hyperframe")) {
    columns <- Filter(function(column) !is.ppp(column[[1]]), as.list(X))
    is_whole <- nrow(X) == length(patterns)
    if (is_whole) columns else lapply(columns, `[`, attr(patterns, "present"))
  }
  rows <- lapply(unname(unclass(patterns)), attr, "variables")
  if (all(lengths(rows) == 0)) {
    return(columns)
  }
  carried <- bind_columns(rows, rep(1, length(rows)))
  carried <- lapply(carried, function(column) if (is.factor(column)) droplevels(column) else column)
  c(columns, carried[setdiff(names(carried), names(columns))])
}
