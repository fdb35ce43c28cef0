# From lines of delimited text to a table of strings, and from strings to numbers.

split_fields <- function(lines, sep) {
  fields <- scan(
    text = lines, what = "", sep = sep, quote = "\"", na.strings = character(),
    strip.white = TRUE, quiet = TRUE, blank.lines.skip = FALSE
  )
  trimws(fields, whitespace = "[\\h\\v]")
}

# The first line that some separator splits into names that `is_header` accepts, or NULL. A header
# in a comment may leave the last columns unnamed.
find_header <- function(lines, is_header, separators = c(",", ";", "\t", "|", "")) {
  for (line in seq_len(min(length(lines), 200))) {
    for (sep in separators) {
      names <- suppressWarnings(split_fields(sub("^\\s*#+ *", "", lines[line]), sep))
      if (is_header(names)) {
        ragged <- sep == "" && grepl("^\\s*#", lines[line])
        if (ragged) {
          sep <- row_separator(grep("^\\s*[^#[:space:]]", lines[-seq_len(line)], value = TRUE)[1])
        }
        return(list(line = line, sep = sep, names = names, ragged = ragged))
      }
    }
  }
}

row_separator <- function(row) {
  if (grepl(";", row, fixed = TRUE)) {
    ";"
  } else if (grepl("^[^\t ]+,", row) && !grepl("\\d\\s", row)) {
    ","
  } else {
    ""
  }
}

refuse_header <- function(lines, remedy, call) {
  first <- lines[grepl("\\S", lines)][1]
  if (is.na(first)) {
    fail("The file is empty.", "file", call = call)
  }
  fail(c(
    "No header names the columns {.field x} and {.field y}.",
    i = "The file begins {.val {substr(first, 1, 60)}}.", i = remedy
  ), "file", call = call)
}

# The `table` of strings, with the `lines` on which its rows end and the `units` under its header.
parse_table <- function(lines, header, call) {
  blank <- grepl("^[\\h,;|\"]*$", lines, perl = TRUE) & !grepl("^\\h*\"[^\"]*$", lines, perl = TRUE)
  # A row may begin with a label such as "#3"; its numeric fields tell it from a comment.
  numeric_field <- paste0("[", if (nzchar(header$sep)) header$sep else "\n", "][\\h\"]*[-+.]?\\d")
  comment <- grepl("^\\h*#", lines, perl = TRUE) & !grepl(numeric_field, lines, perl = TRUE)
  kept <- which(seq_along(lines) > header$line & !blank & !comment & !lines %in% lines[header$line])
  if (length(kept) == 0) {
    fail("The file has a header but no rows.", "file", call = call)
  }
  connection <- textConnection(lines[kept], encoding = "UTF-8")
  on.exit(close(connection))
  refuse_quote <- function(cause) {
    unpaired <- nchar(gsub("[^\"]", "", lines[kept])) %% 2 == 1
    line <- kept[which.max(unpaired)]
    fail(paste("A quotation mark on line", line, "is never closed."), "file", call = call)
  }
  widths <- tryCatch(
    utils::count.fields(connection, header$sep, "\"", comment.char = ""), error = refuse_quote
  )
  fields <- tryCatch(split_fields(lines[kept], header$sep), warning = refuse_quote)
  ends <- kept[!is.na(widths)]
  table <- arrange_fields(fields, widths[!is.na(widths)], header, ends, call)
  top <- gsub("[][()]", "", tolower(unlist(table[1, ], use.names = FALSE)))
  has_units <- nrow(table) > 1 && !any(is_number(top)) &&
    sum(
      !is.na(unit_size(top, length_units)) | grepl("^(-|px|pixels?|[\u00b5\u03bcun]m)$", top)
    ) >= 2
  rows <- seq_along(ends) > has_units
  check_no_total(table[[1]], ends, call)
  list(
    table = table[rows, , drop = FALSE], lines = ends[rows], units = if (has_units) top,
    text = lines[ends[rows][1]], shifted = attr(table, "shifted")
  )
}

check_no_total <- function(labels, lines, call) {
  last <- labels[length(labels)]
  if (grepl("^((grand )?total|sum|mean|average):?$", last, ignore.case = TRUE) &&
    isTRUE(is_number(labels[length(labels) - 1]))) {
    fail("Line {max(lines)} is a {.val {last}} row, not data: remove it.", "file", call = call)
  }
}

arrange_fields <- function(fields, widths, header, lines, call) {
  names <- header$names
  cells <- matrix("", length(widths), max(widths, length(names)))
  cells[cbind(rep(seq_along(widths), widths), sequence(widths))] <- fields
  # write.table() leaves its column of row numbers out of the header.
  shifted <- !header$ragged && all(widths == length(names) + 1) &&
    identical(cells[, 1], as.character(seq_along(widths))) && any(nzchar(cells[, ncol(cells)]))
  cells <- cells[, seq_len(ncol(cells)) > shifted, drop = FALSE]
  last <- max(which(nzchar(names)))
  surplus <- cells[, -seq_len(last), drop = FALSE] != ""
  odd <- which(
    if (header$ragged) {
      widths != widths[which.max(widths > 2)] | widths < 3
    } else {
      rowSums(surplus) > 0 | widths == 1
    }
  )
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
  structure(table, shifted = shifted)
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

is_number <- function(text) {
  !is.na(parse_numbers(text, ".")) | !is.na(parse_numbers(text, ","))
}

# `locate` turns the number of a row into words for a message.
checked_numbers <- function(text, role, decimal, locate, call) {
  numbers <- parse_numbers(text, decimal)
  bad <- which(is.na(numbers))
  bad <- bad[!is_missing_text(text[bad]) & !is.na(text[bad])]
  if (length(bad) > 0) {
    fail(
      "{locate(bad[1])} has {.val {text[bad[1]]}} for {.field {role}}: not a number.", "file",
      call = call
    )
  }
  numbers
}

full_width <- paste(
  intToUtf8(c(0xff10:0xff19, 0xff0e, 0xff0c, 0xff0d, 0x2212), TRUE), collapse = ""
)

# NA where the text is no number.
parse_numbers <- function(text, decimal) {
  text <- chartr(full_width, paste0(c(0:9, ".,", "\u2212\u2212"), collapse = ""), text)
  text <- sub("\u2212", "-", text, fixed = TRUE)
  group <- paste0(setdiff(c(".", ","), decimal), " '\u00a0\u202f\u2019")
  grouped <- grepl(grouped_number(group, decimal), text, perl = TRUE)
  text[grouped] <- gsub(paste0("[", group, "]"), "", text[grouped], perl = TRUE)
  if (decimal == ",") {
    text <- chartr(",.", ".,", text)
  }
  suppressWarnings(as.double(text))
}
