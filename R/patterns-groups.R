# Values that users give for each pattern, directly or as the name of a column.

# A formula such as ~group stands for a column's name, or else for a variable where it was written.
unwrap_column <- function(value, names) {
  if (!(rlang::is_formula(value, lhs = FALSE) && is.name(value[[2]]))) {
    return(value)
  }
  name <- as.character(value[[2]])
  if (name %in% names) name else get0(name, environment(value)) %||% name
}

# The column that `value` names, or else `value` itself. Only the `keywords` stay strings.
pattern_values <- function(value, columns, patterns, arg, call, keywords = NULL) {
  value <- unwrap_column(value, c(names(columns), keywords))
  if (!rlang::is_string(value)) {
    return(align_vector(value, patterns, arg, call))
  }
  if (!value %in% c(names(columns), keywords) && length(patterns) > 1) {
    fail(c(
      "{.arg {arg}} names no column of the patterns' variables: {.val {value}}.",
      i = if (length(columns) > 0) "The columns are {.val {names(columns)}}.",
      i = "Give a value for each pattern, or name a column of a hyperframe or one of the
           {.fn pattern_variables} that {.fn as_patterns} keeps."
    ), call = call)
  }
  if (value %in% names(columns)) columns[[value]] else value
}

check_complete <- function(values, name, patterns, call) {
  if (is.atomic(values) && length(values) == length(patterns) && anyNA(values)) {
    fail(c(
      "{.var {name}} is missing for pattern {pattern_labels(patterns)[is.na(values)][1]}, and for
       {sum(is.na(values))} in all.",
      i = "Give each of the patterns a value, or leave those out."
    ), call = call)
  }
}

# NULL, or a factor with a level for each group that has patterns.
check_groups <- function(by, columns, patterns, call, arg = "by") {
  by <- pattern_values(by, columns, patterns, arg, call, "occupancy")
  if (identical(by, "occupancy")) {
    by <- count_classes(pattern_counts(patterns), 3)
  }
  if (!is.null(by) && (!is.atomic(by) || length(by) != length(patterns) || anyNA(by))) {
    fail("{.arg {arg}} must give a group to each of the {length(patterns)} pattern{?s}, or name
          a variable of the patterns that has no missing value.", call = call)
  }
  if (!is.null(by)) factor(by)
}

# About equally full classes of the counts, labelled by their ranges.
count_classes <- function(counts, classes) {
  class <- findInterval(
    counts, stats::quantile(counts, seq_len(classes - 1) / classes), left.open = TRUE
  )
  label <- function(counts) paste(paste(unique(range(counts)), collapse = " to "), "points")
  factor(class, labels = tapply(counts, class, label))
}

# For a method that was given no blocks.
warn_of_subjects <- function(columns, count) {
  is_shared <- function(column) is.atomic(column) && length(unique(column)) %in% 2:(count - 1)
  keys <- name_key(names(columns) %||% character())
  named <- matches_whole(paste0("(", subject_form, ")(id)?"), keys)
  found <- names(Filter(is_shared, columns[named]))
  if (count > 2 && length(found) > 0) {
    caution(c(
      "Several patterns have the same {.field {found[1]}}, but are taken as independent, so the
       p-values may be far too small.",
      i = "Give {.code blocks = {quoted_list(found[1])}}."
    ), "blocks")
  }
}
