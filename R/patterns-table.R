# Patterns from a table with a row for each point.

column_aliases <- list(
  x = "x",
  y = "y",
  pattern = c("pattern", "pattern_id", "snapshot", "replicate", "frame")
)

is_table <- function(x) {
  is.data.frame(x) || is.matrix(x) || inherits(x, "sfc")
}

# Ignores letter case, padding, and a unit in brackets.
plain_names <- function(names) {
  names <- sub("\\s*[[(].*[])]$", "", trimws(names, whitespace = "[\\h\\v]"))
  gsub("[ .-]+", "_", tolower(names))
}

# The position of the x, y or pattern column, or NA.
find_column <- function(names, role, call = caller_env()) {
  plain <- plain_names(names)
  alias <- intersect(column_aliases[[role]], plain)[1]
  found <- which(plain == alias)
  if (length(found) > 1) {
    fail("More than one column could be {.field {role}}: {.val {names[found]}}.", call = call)
  }
  found[1]
}

as_point_table <- function(x, call) {
  if (inherits(x, c("sf", "sfc"))) {
    return(sf_point_table(x, call))
  }
  if (is.matrix(x) && is.null(colnames(x)) && ncol(x) == 2) {
    colnames(x) <- c("x", "y")
  }
  as.data.frame(x)
}

sf_point_table <- function(x, call) {
  rlang::check_installed("sf")
  geometry <- sf::st_geometry(x)
  if (!all(sf::st_geometry_type(geometry) == "POINT")) {
    fail("Every geometry of an {.cls sf} object must be a single point.", call = call)
  }
  if (isTRUE(sf::st_is_longlat(geometry))) {
    fail(c(
      "The points are in longitude and latitude, where distances are not Euclidean.",
      i = "Project them with {.fn sf::st_transform}."
    ), call = call)
  }
  coordinates <- sf::st_coordinates(geometry)
  table <- data.frame(x = coordinates[, 1], y = coordinates[, 2])
  others <- if (inherits(x, "sf")) as.data.frame(sf::st_drop_geometry(x)) else table[0]
  cbind(table, others[!plain_names(names(others)) %in% c("x", "y")])
}

table_pieces <- function(table, call) {
  table <- as_point_table(table, call)
  at <- vapply(names(column_aliases), find_column, 0L, names = names(table), call = call)
  x <- coordinate_column(table, at, "x", call)
  y <- coordinate_column(table, at, "y", call)
  marks <- table[-at[!is.na(at)]]
  if (is.na(at[["pattern"]])) {
    if (ncol(marks) > 0) {
      tell("There is no {.field pattern} column, so all points form one pattern, with
            {.field {names(marks)}} as marks.")
    }
    rows <- list(seq_along(x))
  } else {
    rows <- drop_placeholders(pattern_rows(table[[at[["pattern"]]]], call), is.na(x) & is.na(y))
  }
  lapply(rows, function(rows) {
    list(x = x[rows], y = y[rows], marks = if (ncol(marks) > 0) marks[rows, ])
  })
}

coordinate_column <- function(table, at, role, call) {
  if (is.na(at[[role]])) {
    fail("The table has no column {.field {role}}, only {.val {names(table)}}.", call = call)
  }
  values <- table[[at[[role]]]]
  if (!is.numeric(values) && !all(is.na(values))) {
    fail("Column {.field {role}} must be numeric, not {.cls {class(values)}}.", call = call)
  }
  as.double(values)
}

# The rows of each pattern.
pattern_rows <- function(id, call) {
  if (anyNA(id)) {
    fail("The {.field pattern} is missing in row {which(is.na(id))[1]} of the table.", call = call)
  }
  if (is.factor(id)) {
    return(split(seq_along(id), id))
  }
  distinct <- unique(id)
  numbers <- suppressWarnings(as.double(distinct))
  if (!anyNA(numbers)) {
    distinct <- distinct[order(numbers)]
    mention_gaps(sort(numbers))
  }
  labels <- if (is.numeric(id)) format_id(distinct) else as.character(distinct)
  stats::setNames(split(seq_along(id), match(id, distinct)), labels)
}

format_id <- function(numbers) {
  trimws(formatC(as.double(numbers), digits = 15, format = "fg"))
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

drop_placeholders <- function(rows, blank) {
  empty <- vapply(rows, function(row) length(row) == 1 && blank[row], NA)
  if (any(empty)) {
    tell("Pattern{?s} {names(rows)[empty]} {?has/have} one row with no coordinates, read as empty.")
    rows[empty] <- list(integer())
  }
  rows
}
