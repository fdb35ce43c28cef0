# The layout that write_patterns() declares in its tables, so that nothing has to be guessed.
#
# It stands in the first cell of the column `layout`, as records that are separated by semicolons:
# the unit of length, and then for each further column its name, its role (mark or variable), its
# class, and its levels or time zone. Fields are separated by commas, and quoted as in CSV.

layout_text <- function(unit, marks, variables) {
  describe <- function(column, name, role) {
    class <- Find(function(class) inherits(column, class), names(column_readers)) %||% "character"
    c(name, role, class, levels(column), attr(column, "tzone")[1], attr(column, "units"))
  }
  records <- c(
    list(c("unit", unit$singular, unit$plural, format_exactly(unit$multiplier))),
    Map(describe, marks, names(marks), "mark"),
    Map(describe, variables, names(variables), "variable")
  )
  joined <- function(fields, sep) {
    paste(quote_fields(enc2utf8(fields), paste0("[\"\r\n", sep, "]|^\\W|\\W$")), collapse = sep)
  }
  joined(vapply(records, joined, "", ","), ";")
}

# NULL unless the table declares its layout.
declared_layout <- function(table) {
  column <- table$columns[["layout"]]
  text <- if (is_text(column)) distinct_values(column)$distinct
  text <- text[!is_missing_text(text)]
  if (length(text) != 1 || !grepl("^\"?unit,", text) ||
    !all(c("pattern", "x", "y") %in% names(table$columns))) {
    return(NULL)
  }
  records <- rust_split_records(rust_split_records(text, ";")[[1]], ",")
  unit <- records[[1]]
  records <- stats::setNames(records[-1], vapply(records[-1], `[`, "", 1))
  list(
    columns = list(pattern = "pattern", x = "x", y = "y"), records = records,
    roles = vapply(records, `[`, "", 2),
    unit = as.unitname(list(unit[2], unit[3], parse_numbers(unit[4], ".") %|% 1))
  )
}

read_factor <- function(text, details) {
  factor(text, union(details, text[!is.na(text)]))
}

read_moments <- function(text, details) {
  .POSIXct(parse_times(text, list(), locate_row, NULL)$seconds, if (length(details) > 0) details)
}

# By class, functions of a column's text and of the details in its record.
column_readers <- list(
  ordered = function(text, details) `class<-`(read_factor(text, details), c("ordered", "factor")),
  factor = read_factor,
  Date = function(text, details) as.Date(read_moments(text, "UTC")),
  POSIXct = read_moments,
  difftime = function(text, details) as.difftime(parse_numbers(text, "."), units = details),
  logical = function(text, details) as.logical(text),
  integer = function(text, details) as.integer(text),
  numeric = NULL,
  character = function(text, details) text
)

declared_values <- function(columns, declared, decimal) {
  columns$layout <- NULL
  for (name in intersect(names(columns), names(declared$records))) {
    record <- declared$records[[name]]
    column <- columns[[name]]
    text <- if (is.numeric(column)) format_exactly(column) else cell_labels(as.character(column))
    columns[[name]] <- if (is.null(column_readers[[record[3]]])) {
      table <- list(columns = list(column), decimal = decimal, locate = locate_row)
      column_numbers(table, 1, name, NULL)
    } else {
      column_readers[[record[3]]](text, record[-(1:3)])
    }
  }
  columns
}
