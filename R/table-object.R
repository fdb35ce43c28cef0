# A table as the readers pass it on, whether it came from a file or from an R object.
#
# columns    a named list; text from a file is `cells`, and a column that was not read is NULL
# units      for each column, its unit or ""
# rows       the number of rows
# locate     a function that names a row in a message
#
# A source may add `decimal`; `notes`, the lines above the rows; `unread`, the discrete columns that
# were not read; `fps`; `wkt`, its window; and `crs`.

input_table <- function(columns, locate = locate_row, rows = NROW(columns[[1]])) {
  unnamed <- !nzchar(rlang::names2(columns))
  names(columns)[unnamed] <- paste0("column_", which(unnamed))
  units <- split_names(names(columns))$unit
  for (index in which(vapply(columns, inherits, NA, "units"))) {
    unit <- attr(columns[[index]], "units")
    units[index] <- plain_case(paste(c(unit$numerator, unit$denominator), collapse = "/"))
    columns[[index]] <- as.double(columns[[index]])
  }
  list(columns = columns, units = units, locate = locate, rows = if (length(columns)) rows else 0)
}

locate_row <- function(row) {
  paste("Row", as.integer(row))
}

is_table <- function(x) {
  is.data.frame(x) || is.matrix(x) || inherits(x, "sfc") || is_bioconductor(x)
}

is_bioconductor <- function(x) {
  isS4(x) && (inherits(x, "SummarizedExperiment") || inherits(x, "DataFrame"))
}

as_table <- function(x, call) {
  if (inherits(x, c("sf", "sfc"))) {
    return(sf_table(x, call))
  }
  if (is_bioconductor(x)) {
    x <- cell_data(x)
  } else if (is.matrix(x) && is.null(colnames(x)) && ncol(x) == 2) {
    colnames(x) <- c("x", "y")
  }
  columns <- as.list(if (is.data.frame(x)) x else as.data.frame(x))
  input_table(do.call(c, c(list(list()), lapply(seq_along(columns), function(index) {
    # A column may itself be a matrix or a table.
    if (length(dim(columns[[index]])) == 2) as.list(data.frame(columns[index])) else columns[index]
  }))))
}

sf_table <- function(x, call) {
  rlang::check_installed("sf")
  geometry <- sf::st_geometry(x)
  if (!all(sf::st_geometry_type(geometry) == "POINT")) {
    fail("Every geometry of an {.cls sf} object must be a single point.", call = call)
  }
  if (isTRUE(sf::st_is_longlat(geometry))) {
    refuse_degrees("The points are", call)
  }
  places <- unname(sf::st_coordinates(geometry))
  others <- if (inherits(x, "sf")) as.list(sf::st_drop_geometry(x))
  others <- others[!split_names(names(others))$stem %in% c("x", "y")]
  table <- input_table(c(list(x = places[, 1], y = places[, 2]), others))
  crs <- sf::st_crs(geometry)
  if (!is.na(crs)) {
    table$units[1:2] <- crs_unit(crs) %||% ""
    table$crs <- crs
  }
  table
}

crs_unit <- function(crs) {
  if (!is.na(crs) && is.character(crs$units)) crs$units
}

refuse_degrees <- function(subject, call) {
  fail(c(
    "{subject} in degrees of longitude and latitude, where distances are not Euclidean.",
    i = "Project them with {.fn sf::st_transform}, and pass its result.",
    i = "For a table: {.code sf::st_transform(sf::st_as_sf(table, coords = c(\"lon\", \"lat\"),
         crs = 4326), utm)}, where {.code utm} is the EPSG code of the local zone."
  ), c("input", "file"), call = call)
}

# The column data of a SingleCellExperiment or its kin. A SpatialExperiment has its places apart.
cell_data <- function(x) {
  places <- if (inherits(x, "SingleCellExperiment")) {
    SingleCellExperiment::int_colData(x)$spatialCoords
  }
  data <- if (inherits(x, "DataFrame")) x else SummarizedExperiment::colData(x)
  columns <- lapply(rlang::set_names(names(data)), function(name) data[[name]])
  columns <- Filter(function(column) is.atomic(column) && is.null(dim(column)), columns)
  if (isTRUE(ncol(places) >= 2)) {
    columns <- columns[!split_names(names(columns))$stem %in% c("x", "y")]
    columns <- c(list(x = unname(places[, 1]), y = unname(places[, 2])), columns)
  }
  list2DF(lapply(columns, unname))
}

without_columns <- function(table, dropped) {
  kept <- setdiff(seq_along(table$columns), dropped)
  table[c("columns", "units")] <- list(table$columns[kept], table$units[kept])
  table
}

# Lists of columns, with so many rows, end to end. Columns are matched by name, and become text
# where their classes clash.
bind_columns <- function(parts, sizes) {
  parts <- Map(function(part, size) {
    c(list(.row = seq_len(size)), lapply(part, function(column) {
      if (is_cells(column)) structure(column, class = "factor") else column
    }))
  }, unname(parts), sizes)
  bind <- function(parts) as.list(data.table::rbindlist(parts, fill = TRUE))[-1]
  tryCatch(bind(parts), error = function(cause) {
    classes <- unlist(lapply(parts, vapply, function(column) toString(oldClass(column)), ""))
    clashing <- names(which(lengths(lapply(split(classes, names(classes)), unique)) > 1))
    bind(lapply(parts, function(part) {
      at <- names(part) %in% clashing
      replace(part, at, lapply(part[at], as.character))
    }))
  })
}
