# The other columns of a point table: variables of the patterns, and marks of the points.

# The table with its other columns sorted into the `variables` of patterns and the `marks` of
# points.
sort_columns <- function(table, owners, has_several) {
  if (is_wkt_column(table$columns[["window"]])) {
    table$at$window <- match("window", names(table$columns))
  }
  used <- c(if (length(table$at$pattern) == 1) table$at$pattern, table$at$window)
  others <- table$columns[setdiff(seq_along(table$columns), used)]
  if (!is.null(table$declared)) {
    others <- declared_values(others, table$declared, table$decimal)
  }
  constant <- vapply(others, is_constant_within, NA, as.integer(owners)) & has_several
  constant[names(others) %in% names(table$columns)[table$at$pattern]] <- TRUE
  declared <- intersect(names(others), names(table$declared$roles))
  constant[declared] <- table$declared$roles[declared] == "variable"
  constant[table$chosen$type] <- FALSE
  typical <- which(constant & !is.na(role_ranks(names(others), "type")) & is.null(table$declared))
  # A type that all points share says nothing about a pattern.
  constant[typical] <- lengths(lapply(others[typical], unique)) > 1
  if (any(constant[typical])) {
    table$guesses["constant"] <- paste(
      quoted_list(names(which(constant[typical]))), "describes whole patterns, and is not the type"
    )
  }
  table$variables <- others[constant]
  marks <- others[!constant]
  if (is.null(table$declared) || !is.null(table$chosen$type)) {
    typed <- if (is.null(table$chosen$type)) {
      with_found_type(marks, table$decimal)
    } else {
      list(marks = with_chosen_type(marks, table$chosen$type))
    }
    marks <- typed$marks
    table$guesses <- c(table$guesses, typed$guess)
  }
  table$marks <- lapply(marks, column_values, table$decimal)
  if (is.null(table$declared)) {
    mention_divisions(table, owners)
    mention_lookalikes(c(list(owners), Filter(is.factor, table$marks)))
  }
  table
}

is_wkt_column <- function(column) {
  text <- if (is_text(column)) distinct_values(column)$distinct
  any(is_wkt(text)) && all(is_wkt(text) | is_missing_text(text))
}

with_chosen_type <- function(marks, chosen) {
  type <- if (length(chosen) == 1) marks[[chosen]] else paste_columns(marks[chosen], ":")
  marks <- marks[setdiff(names(marks), chosen)]
  displaced <- role_ranks(names(marks), "type") %in% 1
  names(marks)[displaced] <- paste0("file_", names(marks)[displaced])
  c(list(type = column_labels(type)), marks)
}

# The `marks` with their type as a factor that type_column() finds, and what was guessed.
with_found_type <- function(marks, decimal) {
  named <- which(!is.na(role_ranks(names(marks), "type")))
  are_labels <- vapply(marks[named], function(column) {
    is_few <- is_text(column) || length(unique(column)) <= max_types
    all(is.atomic(column), !is_fractional(column), is_few)
  }, NA)
  marks[named[are_labels]] <- lapply(marks[named[are_labels]], column_labels)
  marks <- lapply(marks, column_values, decimal)
  found <- likeliest_type(marks, any(are_labels) || length(type_column(marks)) > 0)
  rivals <- setdiff(names(marks)[named], found)
  if (length(found) == 1 && length(marks) > 1 && !identical(found, type_column(marks))) {
    names(marks)[names(marks) == "type"] <- "file_type"
    marks$type <- as.factor(marks[[found]])
  }
  guess <- if (length(found) == 1 && !identical(name_key(c(found, rivals)), "type")) {
    paste0(
      "type is ", quoted_list(found), if (length(rivals) > 0) paste(", not", quoted_list(rivals))
    )
  }
  list(marks = marks, guess = guess)
}

# The names of the marks that are most surely the type. Any column of labels may be, unless one
# `is_named` for the role.
likeliest_type <- function(marks, is_named) {
  if (is_named) {
    marks <- Filter(is_text, marks[!is.na(role_ranks(names(marks), "type"))])
    kept <- type_column(marks[name_key(names(marks)) == "type" | stay_candidates(marks)])
    # A tie among the full columns must not leave the role to a sparse one.
    if (length(type_column(marks)) == 1) kept[1] else kept
  } else {
    marks <- Filter(may_be_type, marks)
    names(marks)[stay_candidates(marks)]
  }
}

may_be_type <- function(column) {
  count <- if (is_text(column)) length(distinct_values(column)$distinct)
  isTRUE(count <= max_types && count < max(4, length(column)))
}

# Marks that could as well divide the patterns further.
mention_divisions <- function(table, owners) {
  names <- names(table$marks)
  key <- names(table$columns)[table$at$pattern]
  if (length(key) == 0 && length(names) > 0 && !isTRUE(table$stacked)) {
    tell(c(
      "There is no {.field pattern} column, so the table is one pattern, with
       {quoted_list(names, 12)} as marks.",
      i = "To divide it, name the column in {.code columns = c(pattern = )}."
    ))
  } else if (length(key) > 0 && is.null(table$chosen$pattern)) {
    like <- matches_whole(design_form, split_names(names)$stem) |
      !is.na(role_ranks(names, "pattern"))
    owners <- as.integer(owners)
    may_divide <- is.na(role_ranks(names, "type")) & count_runs(owners) > max(owners, 1)
    other <- Find(function(name) {
      mark <- table$marks[[name]]
      may_be_key(mark) && (name %in% names[like] || repeats_in_blocks(owners, mark))
    }, names[like | may_divide])
    if (!is.null(other)) {
      tell("{.val {other}} varies within patterns, so it is a mark. If it divides them, give
            {.code {columns_code(list(pattern = c(other, key)))}}.")
    }
  }
}
