#' Read replicated point patterns from files
#'
#' Reads tables with a row for each point. [as_patterns()] describes how their columns are found,
#' what becomes of the other columns, and the ways to give a window.
#'
#' @section Files:
#' A file is delimited text, an Excel workbook (with the package readxl), or Parquet (with
#' nanoparquet or arrow). It may be compressed with gzip, bzip2 or xz. Fields may be separated by
#' commas, semicolons, tabs, bars or blanks, and numbers may have decimal commas. Byte-order marks,
#' UTF-16, any line ends, blank rows, `#` comments, title rows above the header and a row of units
#' under it are understood. A file of another kind, such as JSON, gets an error that names it.
#'
#' Labels stay as they were typed: `007` is not `7`, and `T` is not `TRUE`. A blank cell or a bare
#' `NA` is missing, but `"NA"` in quotation marks is a label. As in a spreadsheet, an apostrophe
#' before something that looks like a number or a formula only marks it as text.
#'
#' @section Several files:
#' A file without a pattern column is one pattern, named after the file. No pattern spans two files:
#' if several have patterns of the same name, the file's name is put before it. From a folder, the
#' files that are named as tables are read, in the order of their names and numbers.
#'
#' @param file A character vector of paths of files or folders.
#' @inheritParams as_patterns
#' @param encoding `NULL`, or a string that [iconv()] knows. Without it, text that is not Unicode
#'   is read as Windows-1252, with a message.
#' @param decimal `NULL` to detect the decimal mark, or `"."` or `","`.
#' @param sheet `NULL` for a workbook's first sheet with coordinates, or the name or number of one.
#'   `read_patterns()` reads several sheets as it does several files.
#' @return A `ppplist`.
#' @seealso [write_patterns()], [pattern_variables()]
#' @examples
#' file <- system.file("extdata", "simulated-hall.csv", package = "throng")
#' snapshots <- read_patterns(file, window = c(0, 12, 0, 8))
#' snapshots[1:2]
#' @export
read_patterns <- function(file, window = NULL, ..., columns = NULL, encoding = NULL,
                          decimal = NULL, sheet = NULL) {
  call <- current_env()
  check_no_dots(...)
  columns <- check_columns(columns, point_roles, call)
  readings <- lapply(if (length(sheet) > 1) sheet else list(sheet), function(sheet) {
    c(file_options(encoding, decimal, sheet, call), whole_reading(point_roles, columns))
  })
  in_one_message({
    files <- list_table_files(file, call)
    tables <- Map(function(file, reading) {
      naming_file(
        file, located_points(read_table(file, reading, call), columns, call), length(files)
      )
    }, rep(files, each = length(readings)), readings)
    if (length(sheet) > 1) {
      names(tables) <- make.unique(paste0(if (length(files) > 1) paste0(names(tables), ":"), sheet))
    }
    if (all(vapply(tables, `[[`, 0, "rows") == 0)) {
      fail("The file has a header but no rows.", "file", call = call)
    }
    finish_patterns(table_pieces(tables, call), window, "file", call)
  })
}
