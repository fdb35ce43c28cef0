# Windows as users hold them: spatstat's, sf's, tables of corners, WKT and GeoJSON.

# One window. Several shapes are joined.
check_window <- function(window, arg = rlang::caller_arg(window), call = caller_env()) {
  force(arg)
  if (!is.owin(window)) {
    window <- join_shapes(window_shapes(window, arg, call))
  }
  if (!has_area(window)) {
    fail("{.arg {arg}} must have a positive, finite area.", call = call)
  }
  window
}

join_shapes <- function(shapes) {
  windows <- unname(shapes$windows)
  if (length(windows) == 1) windows[[1]] else rescue.rectangle(do.call(union.owin, windows))
}

# A list of `windows`, and perhaps a `table` of their attributes. `crs` is that of the points.
window_shapes <- function(window, arg, call, crs = NULL) {
  if (inherits(window, c("sf", "sfc", "sfg"))) {
    sf_shapes(window, crs, arg, call)
  } else if (is.character(window) && length(window) > 0 && !anyNA(window)) {
    text_shapes(window, arg, call)
  } else if (is_corner_table(window)) {
    table_shapes(as_table(if (is.matrix(window)) window else as.data.frame(window), call), call)
  } else {
    list(windows = list(spatstat_window(window, arg, call)))
  }
}

frame_limits <- c("xmin", "xmax", "ymin", "ymax")

spatstat_window <- function(window, arg, call) {
  if (is.numeric(window) && setequal(names(window), frame_limits)) {
    window <- as.double(window[frame_limits])
  }
  tryCatch(as.owin(window), error = function(cause) {
    fail(
      "{.arg {arg}} must be an {.cls owin}, {.code c(xmin, xmax, ymin, ymax)}, a table of corners,
       WKT, GeoJSON or {.cls sf} polygons.", call = call, parent = cause
    )
  })
}

# spatstat reads a data frame as the centres of pixels, which come line by line. Corners do not.
is_corner_table <- function(x) {
  if (!is.data.frame(x)) {
    return((is.matrix(x) && length(x) > 4) || (!is.object(x) && setequal(names(x), c("x", "y"))))
  }
  in_lines <- function(values) {
    is.numeric(values) && length(unique(values)) <= nrow(x) / 3 &&
      isFALSE(is.unsorted(values) && is.unsorted(rev(values)))
  }
  are_places <- ncol(x) %in% 2:3 && all(vapply(x[1:2], is.numeric, NA)) &&
    all(name_key(names(x)[1:2]) %in% c("x", "y", "var1", "var2"))
  !(are_places && nrow(x) > 8 && any(vapply(x[1:2], in_lines, NA)))
}

sf_shapes <- function(window, crs, arg, call) {
  rlang::check_installed("sf")
  geometry <- sf::st_zm(sf::st_geometry(window))
  if (!is.null(crs) && !is.na(sf::st_crs(geometry)) && sf::st_crs(geometry) != crs) {
    tell("{.arg {arg}} is transformed to the coordinate system of the points.")
    geometry <- sf::st_transform(geometry, crs)
  }
  if (isTRUE(sf::st_is_longlat(geometry))) {
    refuse_degrees("The corners of the window are", call)
  }
  if (!all(sf::st_geometry_type(geometry) %in% c("POLYGON", "MULTIPOLYGON"))) {
    fail("Every geometry of {.arg {arg}} must be a polygon.", call = call)
  }
  windows <- lapply(geometry, function(shape) {
    polygons_window(if (inherits(shape, "POLYGON")) list(unclass(shape)) else unclass(shape), call)
  })
  list(
    windows = stats::setNames(windows, names(sf::st_geometry(window))),
    table = if (inherits(window, "sf")) sf::st_drop_geometry(window)
  )
}

# Each string is WKT, GeoJSON, or the path of a file with either or with a table.
text_shapes <- function(text, arg, call) {
  is_path <- !is_wkt(text) & !is_json(text)
  if (all(is_path)) {
    absent <- text[!file.exists(text)]
    if (length(absent) > 0) {
      fail("{.arg {arg}} is no WKT, no GeoJSON and no file: {.val {strtrim(absent[1], 60)}}.",
        call = call
      )
    }
    text <- list_table_files(text, call)
  }
  shapes <- lapply(text, function(source) {
    if (all(is_path)) {
      naming_file(source, file_shapes(source, call))
    } else {
      string_shapes(source, call)
    }
  })
  if (length(shapes) == 1) shapes[[1]] else list(windows = lapply(shapes, join_shapes))
}

string_shapes <- function(text, call) {
  if (is_json(text)) geojson_shapes(text, call) else list(windows = list(wkt_window(text, call)))
}

file_shapes <- function(file, call) {
  bytes <- read_bytes(file, call)
  text <- if (is.null(binary_format(bytes))) rawToChar(decode_bytes(bytes, NULL, call)) else ""
  text <- sub("^\ufeff", "", `Encoding<-`(text, "UTF-8"))
  if (is_wkt(text) || is_json(text)) {
    return(string_shapes(text, call))
  }
  table <- read_table(file, whole_reading(c("x", "y")), call)
  if (is.null(table$wkt)) table_shapes(table, call) else text_shapes(table$wkt, "file", call)
}

# A row for each corner, or for each shape with its WKT. A column may say whose shape it is.
table_shapes <- function(table, call) {
  wkt <- Position(function(column) is_text(column) && all(is_wkt(column)), table$columns)
  if (!is.na(wkt)) {
    return(list(
      windows = lapply(as.character(table$columns[[wkt]]), wkt_window, call),
      table = list2DF(lapply(table$columns[-wkt], column_values))
    ))
  }
  if (table$rows == 1 && setequal(name_key(names(table$columns)), frame_limits)) {
    limits <- rlang::set_names(unlist(lapply(table$columns, column_values)), name_key)
    return(list(windows = list(spatstat_window(limits, "window", call))))
  }
  table <- find_coordinates(table, call)
  if (length(table$at) == 0 && length(table$columns) == 2) {
    table$at <- list(x = 1, y = 2)
  }
  table <- require_columns(table, c("x", "y"), call, function(table) NULL)
  corners <- list2DF(table_coordinates(table, call)[c("x", "y")])
  others <- lapply(table$columns[-unlist(table$at)], column_values)
  stems <- split_names(names(others))$stem
  hole <- match("hole", sub("^is|s$", "", stems))
  corners$hole <- if (!is.na(hole)) as.logical(others[[hole]])
  numbering <- others[is_all("(ring|polygon|part|piece|group|shape|sub)?(id)?|l[1-3]", stems)]
  numbering <- Filter(anyDuplicated, numbering)
  corners$ring <- if (length(numbering) > 0) combined_codes(numbering) else 1
  key <- order(role_ranks(names(others), "pattern"), na.last = NA)[1]
  if (is.na(key)) {
    return(list(windows = list(corners_window(corners, call))))
  }
  owner <- as_labels(others[[key]])
  rows <- split(corners, factor(owner, unique(owner)))
  list(windows = lapply(rows, corners_window, call))
}
