# Which pattern each row of a point table belongs to.

subject_form <- "subject|patient|donor|animal|mouse|rat|fish|embryo|plant|individual|case"

# Columns within whose values patterns may be numbered afresh.
design_form <- paste0(
  "(metadata)?(", subject_form, "|treatment|condition|arm|group|genotype|strain|dose|diet|",
  "cellline|day|date|week|year|timepoint|experiment|batch|well|plate|slide|site|run|trial|session|",
  "recording|camera|location)(id|name|number|no|nr)?"
)

# The table with the columns that tell its patterns apart in `at`, if there are any.
find_pattern_key <- function(table, call) {
  if (!is.null(table$at$pattern)) {
    return(table)
  }
  ranks <- role_candidates(table, "pattern")
  ranks <- ranks[ranks <= 2 | vapply(table$columns[as.integer(names(ranks))], may_be_key, NA)]
  if (length(ranks) == 0) {
    return(table)
  }
  names <- names(table$columns)
  found <- as.integer(names(ranks))
  ranks <- ranks[ranks == 1 | stay_candidates(table$columns[found])]
  key <- break_tie(table, as.integer(names(ranks))[ranks == ranks[1]], "pattern", call)
  designs <- setdiff(which(matches_whole(design_form, split_names(names)$stem)), unlist(table$at))
  # Replicates and images are numbered within something; the points of a frame may be marked by it.
  is_sure <- ranks[1] > 1 & !matches_whole("(snapshot|frame).*", name_key(names[key])) &
    !matches_whole("group.*|case|location", name_key(names))
  for (other in c(setdiff(found, key), designs)) {
    key <- refined_key(table, key, other, is_sure[other])
  }
  table$at$pattern <- key
  if (ranks[1] > 2 || !identical(key, found[1])) {
    table$guesses["pattern"] <- paste(
      "pattern is", paste(vapply(names[key], quoted_list, ""), collapse = " with ")
    )
  }
  table
}

is_too_fine <- function(codes) {
  max(codes, 0, na.rm = TRUE) > max(4, length(codes) / 2)
}

# Whether a column is blank, or holds the kind of each cell's outline as QuPath's column ROI does.
holds_no_labels <- function(column) {
  if (!is_text(column)) {
    return(all(is.na(column)))
  }
  shapes <- c("Polygon", "Geometry", "Ellipse", "Rectangle", "Points", "Point", "Line", "Polyline")
  values <- distinct_values(column)
  rows <- tabulate(values$codes, length(values$distinct))
  sum(rows[values$distinct %in% shapes]) >= 0.9 * sum(rows[!is_missing_text(values$distinct)])
}

may_be_key <- function(column) {
  if (!is.atomic(column)) {
    return(FALSE)
  }
  codes <- distinct_values(column)$codes
  !is_too_fine(codes) && !holds_no_labels(column) &&
    (!is_fractional(column) || count_runs(codes) <= length(codes) / 3)
}

count_runs <- function(codes) {
  1 + sum(diff(codes) != 0, na.rm = TRUE)
}

# Whether some pattern's rows are not all together.
come_again <- function(codes) {
  count_runs(codes) > length(unique(codes))
}

# Whether the patterns with these `codes` come again, in one block for each value of a column.
repeats_in_blocks <- function(codes, column) {
  both <- if (come_again(codes)) row_codes(list(codes, column))
  !is.null(both) && count_runs(both) == max(both)
}

# Whether the names or the order of the rows show that a column divides the patterns. Within
# patterns that stand in one piece each, a sparse column annotates some of the points.
divides_patterns <- function(column, codes, is_sure) {
  (is_sure && (come_again(codes) || !is_sparse(column))) || repeats_in_blocks(codes, column)
}

# `key` with the column `other` if that divides its patterns.
refined_key <- function(table, key, other, is_sure) {
  column <- table$columns[[other]]
  before <- row_codes(table$columns[key])
  if (is_constant_within(column, before) || !may_be_key(column)) {
    return(key)
  }
  alone <- row_codes(list(column))
  both <- combined_codes(list(before, alone))
  if (is_too_fine(both) || anyNA(column) || !divides_patterns(column, before, is_sure)) {
    key
  } else if (max(both) == length(unique(alone))) {
    other
  } else if (matches_whole(design_form, split_names(names(table$columns)[other])$stem)) {
    c(other, key)
  } else {
    c(key, other)
  }
}

# Whether a column has one value in each group of rows. `codes` number the groups.
is_constant_within <- function(column, codes) {
  if (!is.atomic(column) || !is.null(dim(column))) {
    return(FALSE)
  }
  is_constant <- function(values, codes) {
    of_group <- values[0]
    of_group[codes] <- values
    identical(of_group[codes], values)
  }
  values <- `attributes<-`(column, NULL)
  is_constant(utils::head(values, 1000), utils::head(codes, 1000)) && is_constant(values, codes)
}

# A factor with each row's pattern. Its levels are in the order of a factor, or of numbers, or else
# as they first appear.
pattern_factor <- function(id, call, locate = locate_row, in_order = FALSE, name = "pattern") {
  values <- distinct_values(id)
  labels <- as_labels(values$distinct)
  missing <- is.na(values$distinct) | (is_cells(id) & labels == "")
  numbers <- if (!is.object(id) || is_cells(id)) parse_numbers(labels, ".")
  if (is_cells(id)) {
    missing <- missing | means_missing(labels, numbers, attr(id, "quoted"))
    labels <- without_apostrophe(labels)
  }
  if (any(anyNA(values$codes), missing)) {
    fail(c(
      "{locate(which(missing[values$codes] %|% TRUE)[1])} names no pattern: its {.field {name}} is
       missing.",
      i = if (name != "pattern") "Fill it in, or choose with {.code columns = c(pattern = )}."
    ), c("file", "input"), call = call)
  }
  order <- if (is.object(id) && !is.factor(id)) order(values$distinct) else seq_along(labels)
  if (all(length(numbers) > 0, !is.na(numbers), !in_order)) {
    order <- order(numbers)
    mention_gaps(numbers[order])
  }
  expand_values(factor(labels, unique(labels[order])), values$codes)
}

# A bare NA is R's missing value among numbers or quoted labels. Elsewhere it may be Namibia.
means_missing <- function(labels, numbers, quoted) {
  bare <- labels == "NA"
  missing <- bare & (isTRUE(quoted) || !anyNA(numbers[!bare]))
  if (any(bare & !missing)) {
    caution(
      "The rows whose {.field pattern} is {.val NA} are read as a pattern of that name.", "na"
    )
  }
  missing
}

# As `pattern_factor()`, for a key of several columns, whose labels are joined by colons.
joint_pattern_factor <- function(columns, call, locate, in_order = FALSE) {
  if (length(columns) == 1) {
    return(pattern_factor(columns[[1]], call, locate, in_order, names(columns)))
  }
  part <- function(column, name) pattern_factor(column, call, locate, name = name)
  parts <- suppressMessages(unname(Map(part, columns, names(columns))))
  codes <- combined_codes(lapply(parts, as.integer))
  first <- match(seq_len(max(codes)), codes)
  labels <- do.call(paste, c(lapply(parts, `[`, first), sep = ":"))
  structure(codes, levels = make.unique(labels), class = "factor")
}

# The rows of each pattern.
pattern_rows <- function(id, call) {
  split(seq_along(id), pattern_factor(id, call))
}

# A table cannot show an empty pattern by itself, and losing one biases the intensity.
mention_gaps <- function(numbers) {
  steps <- diff(numbers)
  if (all(numbers == round(numbers)) && any(steps > 1) && mean(steps == 1) >= 0.5) {
    tell(c(
      "The pattern numbers skip {format_id(numbers[which(steps > 1)[1]] + 1)}.",
      i = "If a skipped pattern is empty, give it one row with {.field x} and {.field y} blank."
    ))
  }
}

# `is_blank(rows)` says which rows have no coordinates.
drop_placeholders <- function(rows, is_blank) {
  empty <- lengths(rows) == 1
  empty[empty] <- is_blank(unlist(rows[empty]))
  if (any(empty)) {
    tell("Pattern{?s} {names(rows)[empty]} {?has/have} one row with no coordinates, read as empty.")
    rows[empty] <- list(integer())
  }
  rows
}

# For tables in which every other column is a coordinate or a feature: the `rows` of each pattern,
# and the positions of the `key` columns. NULL for a single pattern.
feature_rows <- function(table, call) {
  found <- as_table(table, call)
  found$at$features <- grep(paste0("^", design_form, "$"), split_names(names(found$columns))$stem)
  found <- find_pattern_key(found, call)
  key <- found$at$pattern
  if (!is.null(key)) {
    mention_guesses(found)
    id <- joint_pattern_factor(found$columns[key], call, found$locate)
    is_blank <- function(rows) rowSums(!is.na(table[rows, -key, drop = FALSE])) == 0
    list(rows = drop_placeholders(split(seq_along(id), id), is_blank), key = key)
  }
}
