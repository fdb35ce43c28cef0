# From UTF-8 text to a table. Rust splits the fields; what they must be is said here.

# `reading` is as for read_table().
parse_table <- function(bytes, reading, call) {
  lines <- head_lines(bytes)
  layout <- text_layout(lines, reading$roles_of, call)
  names <- layout$names
  if (!is.null(layout$absent) && any(grepl("petrack", lines[seq_len(layout$skip)], TRUE))) {
    names[1:4] <- c("id", "frame", "x", "y")
  } else if (is.null(layout$absent)) {
    names <- names[seq_len(max(which(nzchar(names)), 1))]
  }
  rows <- first_rows(lines, layout$skip, layout$sep, 100)
  first_cells <- lapply(seq_along(names), function(index) vapply(rows, `[`, "", index) %|% "")
  roles <- reading$roles_of(names, by_position = TRUE)
  layout$decimal <- reading$decimal %||%
    file_decimal(first_cells[roles %in% measured_roles], layout)
  if (is.null(reading$decimal) && layout$sep == ";") {
    lapply(first_cells[roles %in% c("x", "y")], check_no_grouping, call)
  }
  kinds <- column_kinds(roles, first_cells, reading$wanted(names))
  body <- run_job(
    rust_read_table, bytes, replace(layout, "decimal", layout$decimal %||% "."), kinds
  )
  check_body(body, layout, length(names), call)
  columns <- lapply(body$columns, function(column) {
    if (is.list(column)) do.call(new_cells, column) else column
  })
  locate <- line_locator(body$row, body$line)
  for (column in Filter(is_cells, utils::head(columns, 2))) check_no_total(column, locate, call)
  table <- input_table(stats::setNames(columns, names), locate, body$rows)
  stated <- which(nzchar(utils::head(layout$units, length(names))))
  table$units[stated] <- layout$units[stated]
  discrete <- !vapply(first_cells, function(text) {
    is_fractional(new_cells(seq_along(text), chartr(",", ".", text)))
  }, NA)
  c(table, list(
    decimal = layout$decimal, notes = lines[seq_len(c(body$line, 1)[1] - 1)],
    unread = names[kinds == "skipped" & discrete & nzchar(names)]
  ))
}

measured_roles <- c("x", "y", "time", "frame")

# NULL if the first rows do not tell. In a file with semicolons, 1,234 has a decimal comma.
file_decimal <- function(first_cells, layout) {
  text <- as.character(unlist(first_cells))
  text <- text[!grepl(":", text, fixed = TRUE)]
  mark <- decimal_mark(text) %||% if (layout$sep == ";") ","
  if (any(grepl("[.,]", text))) mark
}

# Where semicolons part the columns and 987 stands beside it, 1.234 is likely in the thousands.
check_no_grouping <- function(text, call) {
  dotted <- grepl("[.,]", text)
  numbers <- abs(parse_numbers(text, "."))
  if (any(dotted) && all(grepl(grouped_number(".", "x"), text[dotted], perl = TRUE)) &&
    any(numbers[!dotted] >= max(100, 3 * numbers[dotted], na.rm = TRUE), na.rm = TRUE)) {
    refuse_mark(text[dotted][1], call)
  }
}

# Coordinates and times are numbers, and other roles are labels. Ids, and columns without a role
# that seem to be measurements, are read as numbers if that gives the same values, since it is
# quicker.
column_kinds <- function(roles, first_cells, wanted) {
  varied <- vapply(first_cells, function(text) length(unique(text)) > 50, NA)
  kinds <- replace(ifelse(is.na(roles) & varied, "measures", "labels"), roles %in% "id", "serials")
  replace(replace(kinds, roles %in% measured_roles, "numbers"), !wanted, "skipped")
}

line_locator <- function(rows, lines) {
  force(rows)
  force(lines)
  function(row) {
    run <- findInterval(row, rows)
    paste("Line", lines[run] + as.integer(row) - rows[run])
  }
}

check_body <- function(body, layout, count, call) {
  if (length(body$unclosed) > 0) {
    fail("A quotation mark on line {body$unclosed} is never closed, or only rows later.", "file",
      call = call
    )
  }
  width <- body$width
  usual <- if (layout$ragged) width[which.max(width > 1)] else count
  odd <- which(if (layout$ragged) width != usual else width > count | (width == 1 & count > 1))[1]
  if (!is.na(odd)) {
    fail(c(
      "Line {body$line[odd]} has {width[odd]} field{?s}, but
       {if (layout$ragged) 'the first row has' else 'the header names'} {usual}.",
      i = if (width[odd] > usual && layout$sep == ",") {
        "With decimal commas, separate the fields with semicolons."
      }
    ), "file", call = call)
  }
  if (layout$sep == "" && any(width != width[1])) {
    caution(
      "Line {body$line[which.min(width)]} has only {min(width)} fields. Blanks separate them, so
       it is the last that are taken as missing.", "rows"
    )
  }
}

# Such rows come last, and each is the only one with its label.
check_no_total <- function(column, locate, call) {
  rows <- seq(to = length(column), length.out = min(length(column), 6))
  labels <- as.character(column[rows])
  first <- which(matches_whole(total_form, tolower(labels)))[1]
  if (!is.na(first) && sum(column %in% labels[rows >= rows[first]]) == length(rows) - first + 1) {
    fail(
      "{locate(rows[first])} is a {.val {labels[first]}} row, not data: remove it and any below.",
      "file", call = call
    )
  }
}
