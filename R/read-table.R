# From lines of delimited text to a table of strings, and from strings to numbers.

split_fields <- function(lines, sep) {
  fields <- scan(
    text = lines, what = "", sep = sep, quote = "\"", na.strings = character(),
    strip.white = TRUE, quiet = TRUE, blank.lines.skip = FALSE
  )
  trimws(fields, whitespace = "[\\h\\v]")
}

# The first line that some separator splits into names that `is_header` accepts.
find_header <- function(lines, is_header, call) {
  for (line in seq_len(min(length(lines), 200))) {
    for (sep in c(",", ";", "\t", "|", "")) {
      names <- suppressWarnings(split_fields(sub("^\\s*#+ *", "", lines[line]), sep))
      if (is_header(names)) {
        return(list(line = line, sep = sep, names = names))
      }
    }
  }
  first <- lines[grepl("\\S", lines)][1]
  if (is.na(first)) {
    fail("The file is empty.", "file", call = call)
  }
  fail(c(
    "No header names the columns {.field x} and {.field y}.",
    i = "The file begins {.val {substr(first, 1, 60)}}.",
    i = "Add a header, or name the columns in {.arg columns}."
  ), "file", call = call)
}

# The table, with the line on which each row ends and the separator.
parse_table <- function(lines, is_header, call) {
  header <- find_header(lines, is_header, call)
  blank <- grepl("^[\\h,;|\"]*$", lines, perl = TRUE) & !grepl("^\\h*\"[^\"]*$", lines, perl = TRUE)
  # A row may begin with a label such as "#3"; its numeric fields tell it from a comment.
  numeric_field <- paste0("[", if (nzchar(header$sep)) header$sep else "\n", "][\\h\"]*[-+.]?\\d")
  comment <- grepl("^\\h*#", lines, perl = TRUE) & !grepl(numeric_field, lines, perl = TRUE)
  kept <- which(seq_along(lines) > header$line & !blank & !comment & lines != lines[header$line])
  if (length(kept) == 0) {
    fail("The file has a header but no rows.", "file", call = call)
  }
  connection <- textConnection(lines[kept], encoding = "UTF-8")
  on.exit(close(connection))
  widths <- utils::count.fields(connection, header$sep, "\"", comment.char = "")
  fields <- tryCatch(split_fields(lines[kept], header$sep), warning = function(cause) {
    fail("A quotation mark on line {kept[is.na(widths)][1]} is never closed.", "file", call = call)
  })
  ends <- kept[!is.na(widths)]
  list(
    table = arrange_fields(fields, widths[!is.na(widths)], header$names, ends, call),
    lines = ends, sep = header$sep
  )
}

arrange_fields <- function(fields, widths, names, lines, call) {
  cells <- matrix("", length(widths), max(widths, length(names)))
  cells[cbind(rep(seq_along(widths), widths), sequence(widths))] <- fields
  # write.table() leaves its column of row numbers out of the header.
  if (all(widths == length(names) + 1) && identical(cells[, 1], as.character(seq_along(widths))) &&
    any(nzchar(cells[, ncol(cells)]))) {
    names <- c("", names)
  }
  last <- max(which(nzchar(names)))
  surplus <- cells[, -seq_len(last), drop = FALSE] != ""
  odd <- which(rowSums(surplus) > 0 | widths == 1)
  if (length(odd) > 0) {
    fail(c(
      "Line {lines[odd[1]]} has {widths[odd[1]]} field{?s}, but the header names {last}.",
      i = if (widths[odd[1]] > 1) "With decimal commas, separate the fields with semicolons."
    ), "file", call = call)
  }
  table <- stats::setNames(
    as.data.frame(cells[, seq_len(last), drop = FALSE]), names[seq_len(last)]
  )
  names(table)[!nzchar(names(table))] <- paste0("column_", which(!nzchar(names(table))))
  # An unnamed first column holds row names, as R and pandas write them.
  if (nzchar(names[1])) table else table[-1]
}

is_missing_text <- function(text) {
  toupper(text) %in% c("", "NA", "N/A", "#N/A", "NAN", "NULL")
}

# Digits in groups of three, as in 1,234,567.8.
grouped_number <- function(group, decimal) {
  sprintf("^[-+\u2212]?[1-9]\\d{0,2}([%s]\\d{3})+([%s]\\d*)?$", group, decimal)
}

detect_decimal <- function(text, sep, call) {
  commas <- text[grepl("\\d,\\d", text, perl = TRUE)]
  grouped <- grepl(grouped_number(",", "."), commas, perl = TRUE)
  if (!all(grouped)) {
    return(",")
  }
  if (length(commas) == 0 || any(grepl(".", text, fixed = TRUE))) {
    return(".")
  }
  if (sep != ";") {
    fail("The comma in {.val {commas[1]}} may mark decimals or thousands: give {.arg decimal}.",
      "file",
      call = call
    )
  }
  ","
}

# NA where the text is no number.
parse_numbers <- function(text, decimal) {
  group <- paste0(setdiff(c(".", ","), decimal), " '\u00a0\u202f\u2019")
  grouped <- grepl(grouped_number(group, decimal), text, perl = TRUE)
  text[grouped] <- gsub(paste0("[", group, "]"), "", text[grouped], perl = TRUE)
  text <- sub("\u2212", "-", text, fixed = TRUE)
  if (decimal == ",") {
    text <- chartr(",.", ".,", text)
  }
  suppressWarnings(as.double(text))
}
