#' Read replicated point patterns from a text file
#'
#' Reads a table with a row for each point, laid out as [as_patterns()] describes.
#'
#' The file may be compressed with gzip, bzip2 or xz. Fields may be separated by commas,
#' semicolons, tabs, bars or spaces, and numbers may have decimal commas. Byte-order marks, UTF-16,
#' any line ends, blank rows, `#` comments, title rows above the header and a row of units under
#' it are understood. Coordinates stay in the file's unit.
#'
#' @param file A string, the path of the file.
#' @inheritParams as_patterns
#' @param ... Must be empty.
#' @param columns `NULL`, or a character vector that names the columns to use as any of `pattern`,
#'   `x` and `y`, such as `c(pattern = "week", x = "east", y = "north")`.
#' @param encoding `NULL`, or a string that [iconv()] knows. Without it, text that is not Unicode
#'   is read as Windows-1252, with a message.
#' @param decimal `NULL` to detect the decimal mark, or `"."` or `","`.
#' @return A `ppplist`.
#' @examples
#' file <- system.file("extdata", "simulated-hall.csv", package = "throng")
#' snapshots <- read_patterns(file, window = c(0, 12, 0, 8))
#' snapshots[1:2]
#' @export
read_patterns <- function(file, window = NULL, ..., columns = NULL, encoding = NULL,
                          decimal = NULL) {
  call <- current_env()
  check_no_dots(...)
  check_columns(columns)
  if (!is.null(decimal)) check_choice(decimal, c(".", ","))
  has_coordinates <- function(names) {
    all(c("x", "y") %in% plain_names(rename_columns(names, columns)))
  }
  lines <- read_lines(file, encoding, call)
  header <- find_header(lines, has_coordinates) %||%
    refuse_header(lines, "Add a header, or name the columns in {.arg columns}.", call)
  text <- parse_table(lines, header, call)
  # An unnamed first column holds row names, as R and pandas write them.
  table <- if (nzchar(header$names[1])) text$table else text$table[-1]
  absent <- columns[!plain_names(columns) %in% plain_names(names(table))]
  if (length(absent) > 0) {
    fail("The file has no column {.val {absent}}; it has {.val {names(table)}}.", "file")
  }
  names(table) <- rename_columns(names(table), columns)
  at <- vapply(names(column_aliases), find_column, 0L, names = names(table), call = call)
  decimal <- decimal %||%
    detect_decimal(unlist(table[at[1:2]], use.names = FALSE), header$sep, call)
  for (index in seq_along(table)) {
    role <- names(at)[match(index, at)]
    table[[index]] <- convert_column(table[[index]], role, decimal, text$lines, call)
  }
  collect_patterns(table, window, "file", call)
}

check_columns <- function(columns, call = caller_env()) {
  roles <- names(columns)
  valid <- is.character(columns) && !anyNA(columns) && !is.null(roles) &&
    all(roles %in% names(column_aliases)) && !anyDuplicated(roles)
  if (!is.null(columns) && !valid) {
    fail("{.arg columns} must be like {.code c(pattern = \"week\", x = \"east\", y = \"north\")}.",
      call = call
    )
  }
}

# Gives the chosen columns their roles' names; a column that had such a name steps aside.
rename_columns <- function(names, columns) {
  chosen <- match(plain_names(names), plain_names(columns))
  displaced <- plain_names(names) %in% names(columns)
  names[displaced] <- paste0("file_", names[displaced])
  names[!is.na(chosen)] <- names(columns)[chosen[!is.na(chosen)]]
  names
}

convert_column <- function(text, role, decimal, lines, call) {
  if (identical(role, "pattern")) {
    if (!all(nzchar(text))) {
      fail("Line {lines[!nzchar(text)][1]} names no pattern.", "file", call = call)
    }
    return(text)
  }
  if (!is.na(role)) {
    return(checked_numbers(text, role, decimal, function(row) paste("Line", lines[row]), call))
  }
  numbers <- parse_numbers(text, decimal)
  if (all(!is.na(numbers) | is_missing_text(text))) {
    numbers
  } else {
    factor(replace(text, !nzchar(text), NA))
  }
}
