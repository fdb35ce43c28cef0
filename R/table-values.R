# From the cells of a table to numbers and labels.
#
# A file's text comes as `cells`: a factor of what was typed, so that each distinct cell is looked
# at once. An apostrophe before a cell marks it as text, as in a spreadsheet.

new_cells <- function(codes, levels, quoted = FALSE) {
  structure(codes, levels = levels, quoted = quoted, class = c("throng_cells", "factor"))
}

is_cells <- function(column) {
  inherits(column, "throng_cells")
}

is_text <- function(column) {
  is.character(column) || is.factor(column)
}

# The `distinct` values of a column, and each row's number among them.
distinct_values <- function(column) {
  if (is.factor(column)) {
    return(list(distinct = levels(column), codes = as.integer(column)))
  }
  distinct <- unique(column)
  list(distinct = distinct, codes = match(column, distinct))
}

# Numbers the distinct rows of some integer columns, in their order.
combined_codes <- function(codes) {
  data.table::frankv(unname(codes), ties.method = "dense")
}

# The same for columns of any kind.
row_codes <- function(columns) {
  codes <- lapply(columns, function(column) distinct_values(column)$codes)
  if (length(codes) == 1 && !anyNA(codes[[1]])) codes[[1]] else combined_codes(codes)
}

# `values[codes]`, without the copies that a factor's method makes.
expand_values <- function(values, codes) {
  `attributes<-`(unclass(values)[codes], attributes(values))
}

is_missing_text <- function(text) {
  is.na(text) | grepl("^\\s*('?NA|#?N/A|NaN|NULL|<NA>|)\\s*$", text, ignore.case = TRUE)
}

# The number of rows with each value of a column, apart from the blank and missing ones.
filled_counts <- function(column) {
  values <- distinct_values(column)
  missing <- is.na(values$distinct)
  if (is_text(column)) {
    # Among labels, null is a genotype. Databases write NULL.
    missing <- is_missing_text(values$distinct) & !grepl("[Nn]ull", values$distinct)
  }
  counts <- tabulate(values$codes, length(missing))
  counts[!missing & counts > 0]
}

# Whether most rows of a column are blank or missing, as in a column of annotations.
is_sparse <- function(column, counts = filled_counts(column)) {
  sum(counts) < length(column) / 2
}

# Which of the `columns` that compete for a role stay in the running. A sparse one yields to a full
# one with several values, and an empty one to any that is full.
stay_candidates <- function(columns) {
  if (length(columns) == 1) {
    return(TRUE)
  }
  counts <- lapply(columns, filled_counts)
  sparse <- as.logical(Map(is_sparse, columns, counts))
  values <- lengths(counts)
  needed <- ifelse(values == 0, 1, 2)
  !sparse | max(values[!sparse], 0) < needed
}

total_form <- "((grand )?total|sum|mean|average):?"

# Text that a spreadsheet would run as a formula, or turn into a number, a date or a truth value,
# or that would be read as something else than a label. Plain whole numbers survive as they are.
needs_apostrophe <- function(text) {
  month <- paste0("(", paste(c(month.name, month.abb, "Sept"), collapse = "|"), ")")
  risky <- paste0(
    "^'*(?:[\\s\uff1d\uff0b\uff0d\uff20=+@#-]|[(.,$\u20ac\u00a3]*\\d|", month, "[-/ .]*\\d|",
    "(?:true|false|'?na|nan|null|n/a|<na>|inf|infinity|", total_form, "|)\\s*$)"
  )
  grepl(risky, text, ignore.case = TRUE, perl = TRUE) & !grepl("^(0|[1-9]\\d{0,9})$", text)
}

without_apostrophe <- function(text) {
  marked <- which(startsWith(text, "'"))
  marked <- marked[needs_apostrophe(substring(text[marked], 2))]
  replace(text, marked, substring(text[marked], 2))
}

cell_labels <- function(text) {
  without_apostrophe(replace(text, text %in% c("", "NA", "<NA>", "#N/A"), NA))
}

# The shortest text for each number that reads back the same.
format_exactly <- function(numbers) {
  replace(rust_format_numbers(as.double(numbers)), is.na(numbers) & !is.nan(numbers), NA)
}

as_text <- function(values) {
  if (is.numeric(values)) format_exactly(values) else as.character(values)
}

# Digits in groups of three, as in 1,234,567.8.
grouped_number <- function(group, decimal) {
  sprintf("^[-+\u2212]?[1-9]\\d{0,2}([%s]\\d{3})+([%s]\\d*)?$", group, decimal)
}

# NULL if the text does not tell.
decimal_mark <- function(text) {
  commas <- text[grepl("\\d,\\d", text, perl = TRUE)]
  if (!all(grepl(grouped_number(",", "."), commas, perl = TRUE))) {
    ","
  } else if (length(commas) == 0 || any(grepl(".", text, fixed = TRUE))) {
    "."
  }
}

refuse_mark <- function(example, call) {
  fail("The separator in {.val {example}} could mark decimals or thousands: give {.arg decimal}.",
    "file", call = call
  )
}

full_width <- intToUtf8(c(0xff10:0xff19, 0xff0e, 0xff0c, 0xff0d, 0x2212))

# NA where the text is no number.
parse_numbers <- function(text, decimal) {
  text <- enc2utf8(text)
  text[is.na(text) | !validUTF8(text)] <- ""
  numbers <- rust_parse_numbers(text, decimal == ",")
  odd <- which(is.na(numbers))
  odd <- odd[!grepl("[a-df-z]", text[odd], ignore.case = TRUE, perl = TRUE) & nzchar(text[odd])]
  if (length(odd) > 0) {
    text <- chartr(full_width, "0123456789.,\u2212\u2212", text[odd])
    text <- sub("\u2212", "-", gsub("^\\h+|\\h+$|[\ufeff\u200b]", "", text, perl = TRUE))
    group <- paste0(setdiff(c(".", ","), decimal), " '\u00a0\u202f\u2019")
    grouped <- grepl(grouped_number(group, decimal), text, perl = TRUE)
    text[grouped] <- gsub(paste0("[", group, "]"), "", text[grouped], perl = TRUE)
    numbers[odd] <- rust_parse_numbers(text, decimal == ",")
  }
  numbers
}

is_number <- function(text) {
  !is.na(parse_numbers(text, ".")) | !is.na(parse_numbers(text, ","))
}

# The numbers in the column at `index` of a table, which has the `role`.
column_numbers <- function(table, index, role, call) {
  column <- table$columns[[index]]
  if (!is_text(column)) {
    if (!is.numeric(column) && !all(is.na(column))) {
      fail("Column {.field {role}} must be numeric, not {.cls {class(column)}}.", call = call)
    }
    return(as.double(column))
  }
  values <- distinct_values(column)
  text <- sub("^'", "", values$distinct)
  decimal <- table$decimal %||% decimal_mark(text) %||%
    refuse_mark(grep(",", text, value = TRUE)[1], call)
  numbers <- parse_numbers(text, decimal)
  bad <- which(is.na(numbers))
  row <- which(values$codes %in% bad[!is_missing_text(text[bad])])[1]
  if (!is.na(row)) {
    fail(
      "{table$locate(row)} has {.val {text[values$codes[row]]}} for {.field {role}}: not a number,
       though the column must be numeric.", c("file", "input"), call = call
    )
  }
  numbers[values$codes]
}

# The numbers in some distinct cells; NULL if one is no number, or if they are codes that would
# change, such as 007, 1E5, or 1.10 beside 1.1.
lossless_numbers <- function(text, decimal = NULL) {
  decimal <- decimal %||% decimal_mark(text)
  numbers <- if (!is.null(decimal)) parse_numbers(text, decimal)
  missing <- is.na(numbers)
  if (all(missing) || !all(is_missing_text(text[missing]))) {
    return(NULL)
  }
  merges <- length(text) < 1000 && anyDuplicated(numbers[!missing]) > 0
  if (!merges && !any(grepl("^(0\\d|\\dE\\d|\\d{16,}$)", text, perl = TRUE))) numbers
}

# A column that has no role: numbers, truth values or a factor. Only a file's cells are converted.
column_values <- function(column, decimal = NULL) {
  if (!is_cells(column)) {
    return(column)
  }
  labels <- cell_labels(levels(column))
  values <- lossless_numbers(levels(column), decimal)
  if (is.null(values)) {
    values <- if (all(labels %in% c("TRUE", "FALSE", NA))) as.logical(labels) else factor(labels)
  }
  expand_values(values, column)
}

# A column of labels as a factor, whatever they look like. Numbers are in their own order.
column_labels <- function(column) {
  if (!is_cells(column)) {
    return(as.factor(column))
  }
  labels <- cell_labels(levels(column))
  numbers <- parse_numbers(labels, ".")
  order <- if (anyNA(numbers[!is.na(labels)])) order(labels) else order(numbers)
  expand_values(factor(labels, unique(labels[order])), column)
}

is_fractional <- function(column) {
  some <- utils::head(column, 1000)
  if (is_cells(column)) some <- parse_numbers(as.character(some), ".")
  is.double(some) && !is.object(some) && any(some != round(some), na.rm = TRUE)
}

as_labels <- function(values) {
  if (is.numeric(values)) format_id(values) else as.character(values)
}

format_id <- function(numbers) {
  trimws(formatC(as.double(numbers), digits = 15, format = "fg"))
}
