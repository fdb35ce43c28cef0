#' Write point patterns to a table
#'
#' Writes a CSV file in UTF-8 with a row for each point, which [read_patterns()] reads back with
#' the same labels, coordinates, marks, variables, windows and unit of length.
#'
#' The columns are `pattern`, `x` and `y`; the marks; the [pattern_variables()]; and two that are
#' blank in most rows:
#'
#' - `window` holds the window as WKT, once if all patterns share it and otherwise in the first row
#'   of each. A mask is written as the polygon around its pixels. A spreadsheet cuts cells at 32,767
#'   characters, about 800 corners, so do not save such a file from one.
#' - `layout` holds, in its first cell, the unit of length and the class and levels of each column.
#'
#' A single mark is called `type` if it is a factor, and `mark` otherwise. An empty pattern is one
#' row with no coordinates. Numbers have as many digits as they need to read back exactly.
#'
#' A label that a spreadsheet would run as a formula or turn into a number or a date, such as `=A1`,
#' `007` or `SEPT2`, is written after an apostrophe. throng's readers remove that again.
#'
#' @inheritParams fit_gibbs
#' @param file A string, the path of the file. A name that ends in `.gz` gives a compressed file.
#' @return `file`, invisibly.
#' @examples
#' file <- tempfile(fileext = ".csv")
#' write_patterns(spatstat.data::pyramidal, file)
#' head(read.csv(file)[1:4], 3)
#' head(pattern_variables(read_patterns(file)), 3)
#' @export
write_patterns <- function(X, file) {
  call <- current_env()
  if (!rlang::is_string(file) || !nzchar(file)) {
    fail("{.arg file} must be a single path, not {describe_value(file)}.")
  }
  patterns <- collect_patterns(X, NULL, "X", call)
  labels <- pattern_labels(patterns)
  if (anyDuplicated(labels)) {
    fail("Two patterns are called {.val {labels[anyDuplicated(labels)]}}, and would become one.")
  }
  counts <- pattern_counts(patterns)
  owner <- rep(seq_along(patterns), pmax(counts, 1))
  point <- replace(cumsum(counts[owner] > 0), counts[owner] == 0, NA)
  marks <- writable_columns(pooled_marks(patterns), "mark")
  variables <- writable_columns(variables_of(X, patterns), "variable")
  columns <- c(
    list(pattern = factor(labels, labels)[owner]),
    lapply(c(pool_points(patterns), marks), `[`, point), lapply(variables, `[`, owner),
    list(
      window = window_cells(patterns, owner, call),
      layout = layout_text(unitname(patterns[[1]]), marks, variables)[seq_along(owner)]
    )
  )
  if (anyDuplicated(names(columns))) {
    fail("Two columns would be called {.val {names(columns)[anyDuplicated(names(columns))]}}: rename
          the mark or variable.")
  }
  rows <- do.call(paste, c(unname(lapply(columns, cell_text)), sep = ","))
  write_lines(c(paste(cell_text(names(columns)), collapse = ","), rows), file, call)
  invisible(file)
}

# The marks of all points, as a list of columns.
pooled_marks <- function(patterns) {
  tables <- lapply(unname(unclass(patterns)), function(pattern) {
    marks <- pattern$marks
    if (is.atomic(marks) && !is.null(marks)) {
      marks <- stats::setNames(list(marks), if (is.factor(marks)) "type" else "mark")
    }
    as.list(marks)
  })
  bind_columns(tables, pattern_counts(patterns))
}

writable_columns <- function(columns, noun) {
  plain <- vapply(columns, is.atomic, NA)
  if (!all(plain)) {
    caution("A table cannot hold the {noun} {quoted_list(names(columns)[!plain])}, so it is not
             written.", "unused")
  }
  columns[plain]
}

window_cells <- function(patterns, owner, call) {
  distinct <- distinct_windows(patterns)
  texts <- vapply(distinct$windows, window_wkt, "", call)
  if (length(texts) == 1) {
    texts[seq_along(owner)]
  } else {
    replace(texts[distinct$numbers][owner], duplicated(owner), NA)
  }
}

cell_text <- function(column) {
  values <- distinct_values(column)
  distinct <- values$distinct
  text <- if (is.character(distinct)) {
    text <- enc2utf8(distinct)
    risky <- needs_apostrophe(text) & !is.na(text)
    quote_fields(replace(text, risky, paste0("'", text[risky])), "(*UCP)[,;|\t\r\n\"]|[\\s\\p{C}]$")
  } else if (inherits(distinct, "POSIXct")) {
    sub("$", "Z", format_moments(distinct, 6))
  } else if (is.numeric(distinct) || inherits(distinct, "difftime")) {
    format_exactly(distinct)
  } else {
    as.character(distinct)
  }
  text[values$codes] %|% ""
}

# Spreadsheets need a byte-order mark to tell UTF-8 from their own code page.
write_lines <- function(lines, file, call) {
  if (any(grepl("[^\001-\177]", lines, useBytes = TRUE))) {
    lines[1] <- paste0("\ufeff", lines[1])
  }
  unwritable <- function(cause) {
    fail("{.file {file}} cannot be written.", "file", call = call, parent = cause)
  }
  write <- function() {
    connection <- if (endsWith(file, ".gz")) gzfile(file, "wb") else file(file, "wb")
    on.exit(close(connection))
    writeLines(lines, connection, useBytes = TRUE)
  }
  tryCatch(write(), error = unwritable, warning = unwritable)
}
