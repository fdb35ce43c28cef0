# The layout of delimited text, from its first lines: the separator, the header and a row of units.

# The empty string stands for runs of blanks.
separators <- c("\t", ";", "|", ",", "")

comment_mark <- "^\\h*(?:#+|\\*|%|//) *"

# The lines from the top down to well within the body.
head_lines <- function(bytes) {
  for (count in 2^c(8, 11, 14, 17)) {
    lines <- rust_first_lines(bytes, count)
    if (length(lines) < count || sum(is_plain_line(lines)) >= 100) break
  }
  lines
}

is_plain_line <- function(lines) {
  grepl("[^\\s,;|\"]", lines, perl = TRUE) & !grepl(comment_mark, lines, perl = TRUE)
}

count_numbers <- function(records) {
  owner <- rep(seq_along(records), lengths(records))
  tabulate(owner[is_number(as.character(unlist(records)))], length(records))
}

most_common <- function(values) {
  values[which.max(tabulate(match(values, values), length(values)))]
}

# The first separator under which the rows hold numbers, or else that the lines have at all.
find_separator <- function(lines) {
  rows <- utils::tail(lines[is_plain_line(lines)], 12)
  scores <- vapply(separators, function(sep) {
    sum(count_numbers(rust_split_records(rows, sep)) >= 2)
  }, 0)
  if (any(scores > 0)) {
    # Blanks between numbers with decimal commas.
    scores[separators == ","] <- scores[separators == ","] *
      !all(grepl("\\d,\\d+\\h+[-+]?\\d+(,\\d|\\h|$)", utils::tail(rows, 3), perl = TRUE))
  } else {
    scores <- vapply(separators, function(sep) sum(grepl(sep, lines, fixed = TRUE)), 0)
  }
  separators[which.max(scores >= max(scores) / 2)]
}

# The names that a line would give as a header. One without the separator is split at its blanks,
# and is then `loose`.
split_header <- function(line, sep) {
  # Viswalk begins its header with the table's name.
  text <- sub("^\\$\\w+:", "", sub(comment_mark, "", line, perl = TRUE))
  names <- if (nzchar(sep)) rust_split_records(text, sep)[[1]]
  loose <- length(names) < 2
  if (loose) {
    names <- rust_split_records(gsub("\\h+([[(]\\S+[])])", "\\1", text, perl = TRUE), "")[[1]]
  }
  plain <- is_plain_line(line)
  list(
    names = without_apostrophe(trimws(names, whitespace = "[\\h\\v]")), loose = loose,
    plain = plain, sep = if (loose && (plain || sep == "\t")) "" else sep
  )
}

# The line that names x and y. A plain line comes before a comment, and then the one with the most
# names that have a role. `roles_of(names)` gives each name's role, or NA.
named_header <- function(lines, sep, roles_of) {
  worded <- grepl("[[:alpha:]]", lines) | grepl("[^ -~\t]", lines)
  plain <- is_plain_line(lines)
  # A long table of comments may come before or after the header.
  comments <- which(worded & !plain)
  comments <- union(utils::head(comments, 20), utils::tail(comments, 20))
  best <- NULL
  for (line in c(utils::head(which(worded & plain), 60), comments)) {
    header <- c(split_header(lines[line], sep), line = line)
    roles <- roles_of(header$names)
    header$score <- sum(!is.na(roles))
    if (all(c("x", "y") %in% roles) && fits_rows(header, roles, lines)) {
      if (header$plain && !header$loose) {
        return(header)
      }
      if (header$score > (best$score %||% 0)) best <- header
    }
  }
  best
}

# The rows suggest a separator, but a cell such as 1;2;3 can mislead. The header settles it.
find_header <- function(lines, roles_of) {
  usual <- find_separator(lines)
  for (sep in union(usual, setdiff(separators, ""))) {
    header <- named_header(lines, sep, roles_of)
    if (!is.null(header) && (sep == usual || (header$plain && !header$loose))) {
      return(header)
    }
  }
  unnamed_header(lines, usual)
}

first_rows <- function(lines, after, sep, count = 20) {
  below <- lines[seq_along(lines) > after]
  # A line with an odd number of quotation marks is only a part of its row.
  whole <- is_plain_line(below) & nchar(gsub("[^\"]", "", below, perl = TRUE)) %% 2 == 0
  rust_split_records(utils::head(below[whole], count), sep)
}

# Names split at blanks may be the words of longer names, or of a sentence. There are then more of
# them than fields, which is harmless only if the surplus comes after the columns with roles.
fits_rows <- function(header, roles, lines) {
  width <- most_common(lengths(first_rows(lines, header$line, header$sep)))
  !header$loose || length(width) == 0 || length(roles) <= width ||
    !anyNA(roles[seq_len(max(which(!is.na(roles))))])
}

# With no names to go by: the line above the first row of numbers if it could be a header, or none.
unnamed_header <- function(lines, sep) {
  plain <- which(is_plain_line(lines))
  records <- rust_split_records(lines[plain], sep)
  numeric <- count_numbers(records) >= 2
  width <- most_common(lengths(records)[numeric])
  first <- plain[c(which(numeric & lengths(records) %in% width), 2)[1]] %|% (length(lines) + 1L)
  for (line in rev(utils::tail(grep("[^\\s,;|*#]", lines[seq_len(first - 1)], perl = TRUE), 2))) {
    header <- c(split_header(lines[line], sep), line = line)
    fits <- length(width) == 0 || (width - length(header$names)) %in% c(0, header$plain)
    if (fits && !any(is_number(header$names)) && !is_unit_row(header$names)) {
      return(header)
    }
  }
  list(
    names = character(max(width, 1, na.rm = TRUE)), sep = sep, line = first - 1, plain = FALSE,
    absent = TRUE
  )
}

bare_units <- function(fields) {
  gsub("[][()]", "", plain_case(fields))
}

is_unit_row <- function(fields) {
  sum(is_length_unit(bare_units(fields)) | fields == "-") >= 2 && !any(is_number(fields))
}

# `names` and `units` of the columns; `sep`; the `header` line; the lines to `skip`; and whether
# rows may be `ragged`, with fields that the header does not name.
text_layout <- function(lines, roles_of, call) {
  if (!any(grepl("\\S", lines))) {
    fail("The file is empty.", "file", call = call)
  }
  top <- paste(utils::head(lines[grepl("\\S", lines)], 3), collapse = "")
  if (grepl("^\\s*(\\{\\s*[\"}]|\\[\\s*[][{\"]|<[?!]|<html)", top, ignore.case = TRUE)) {
    refuse_format(if (grepl("^\\s*<", top)) "XML or HTML" else "JSON", call)
  }
  header <- find_header(lines, roles_of)
  layout <- list(
    names = header$names, sep = header$sep, skip = as.double(header$line), absent = header$absent,
    header = if (is.null(header$absent)) lines[header$line] else "",
    ragged = !is.null(header$absent) || (!header$plain && header$loose)
  )
  layout <- with_lower_headers(with_row_names(layout, lines), lines, roles_of)
  warn_of_rows_above(lines, layout)
  layout
}

# write.table() leaves its column of row names out of the header.
with_row_names <- function(layout, lines) {
  rows <- first_rows(lines, layout$skip, layout$sep, 100)
  count <- length(layout$names)
  if (!layout$ragged && isTRUE(most_common(lengths(rows)[count_numbers(rows) >= 2]) == count + 1)) {
    rows <- rows[lengths(rows) == count + 1]
    first <- vapply(rows, `[`, "", 1)
    named <- identical(first, as.character(seq_along(rows))) ||
      (startsWith(layout$header, "\"") && !anyDuplicated(first))
    if (named && any(nzchar(vapply(rows, `[`, "", count + 1)))) {
      layout$names <- c("", layout$names)
    }
  }
  layout
}

# Passes a row of units, and headers in other words such as TrackMate writes.
with_lower_headers <- function(layout, lines, roles_of) {
  for (line in utils::head(which(is_plain_line(lines) & seq_along(lines) > layout$skip), 3)) {
    fields <- rust_split_records(lines[line], layout$sep)[[1]]
    if (is_unit_row(fields)) {
      layout$units <- bare_units(fields)
    } else if (any(is_number(fields)) || !all(c("x", "y") %in% roles_of(fields))) {
      break
    }
    layout$skip <- as.double(line)
  }
  layout
}

# Sorting a sheet can move its header among the rows.
warn_of_rows_above <- function(lines, layout) {
  above <- lines[seq_len(layout$skip)]
  above <- rust_split_records(above[is_plain_line(above)], layout$sep)
  above <- above[count_numbers(above) >= 2]
  row <- if (length(above) > 0) unlist(first_rows(lines, layout$skip, layout$sep, 1))
  count <- sum(vapply(above, function(fields) identical(is_number(fields), is_number(row)), NA))
  if (count > 0) {
    caution(
      "{count} line{?s} above the header look{?s/} like data, and {?is/are} not read.", "rows"
    )
  }
}
