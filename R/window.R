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

with_unit <- function(window, unit) {
  if (!is.null(unit)) unitname(window) <- unit
  window
}

join_shapes <- function(shapes) {
  windows <- unname(shapes$windows)
  if (length(windows) == 1) windows[[1]] else rescue.rectangle(do.call(union.owin, windows))
}

# A list of `windows`, and perhaps a `table` of their attributes. They take the `unit` and the `crs`
# of `points`, whose function `key_of(table)` finds the columns that name its patterns.
window_shapes <- function(window, arg, call, points = NULL) {
  if (inherits(window, c("sf", "sfc", "sfg"))) {
    sf_shapes(window, points, arg, call)
  } else if (is.character(window) && length(window) > 0 && !anyNA(window)) {
    text_shapes(window, points, arg, call)
  } else if (is_corner_table(window)) {
    table <- as_table(if (is.matrix(window)) window else as.data.frame(window), call)
    table_shapes(table, points, call)
  } else {
    window <- spatstat_window(window, arg, call)
    list(windows = in_points_unit(list(window), unitname(window), points))
  }
}

in_points_unit <- function(windows, unit, points) {
  if (length(unit) == 0 || is.null(points$unit)) {
    return(windows)
  }
  units <- lapply(list(unit, points$unit), as.unitname)
  sizes <- vapply(units, unit_metres, 0)
  if (!isTRUE(sizes[1] != sizes[2])) {
    return(windows)
  }
  tell("The window is converted from {units[[1]]$plural} to the points' unit, {units[[2]]$plural}.")
  lapply(windows, function(window) {
    with_unit(scalardilate(window, signif(sizes[1] / sizes[2], 14), origin = c(0, 0)), units[[2]])
  })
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
    length(unique(values)) <= nrow(x) / 3 && FALSE %in% c(is.unsorted(values), is.unsorted(-values))
  }
  are_places <- ncol(x) %in% 2:3 && all(
    nrow(x) > 8, vapply(x[1:2], is.numeric, NA),
    name_key(names(x)[1:2]) %in% c("x", "y", "var1", "var2")
  )
  !(are_places && any(vapply(x[1:2], in_lines, NA)))
}

sf_shapes <- function(window, points, arg, call) {
  rlang::check_installed("sf")
  crs <- points$crs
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
  windows <- in_points_unit(windows, crs_unit(sf::st_crs(geometry)), points)
  list(
    windows = stats::setNames(windows, names(sf::st_geometry(window))),
    table = if (inherits(window, "sf")) sf::st_drop_geometry(window)
  )
}

# Each string is WKT, GeoJSON, or the path of a file with either or with a table.
text_shapes <- function(text, points, arg, call) {
  is_path <- !is_wkt(text) & !is_json(text)
  if (all(is_path)) {
    absent <- text[!file.exists(text)]
    if (length(absent) > 0) {
      fail("{.arg {arg}} is not WKT, GeoJSON or an existing file: {.val {strtrim(absent[1], 60)}}.",
        call = call
      )
    }
    text <- list_table_files(text, call, paste0(table_extensions, "|wkt|(geo)?json|shp|gpkg"))
  }
  shapes <- lapply(text, function(source) {
    if (all(is_path)) {
      naming_file(source, file_shapes(source, points, call))
    } else {
      string_shapes(source, call)
    }
  })
  if (length(shapes) == 1) shapes[[1]] else list(windows = lapply(shapes, join_shapes))
}

string_shapes <- function(text, call) {
  if (is_json(text)) geojson_shapes(text, call) else list(windows = list(wkt_window(text, call)))
}

file_shapes <- function(file, points, call) {
  if (grepl("[.](shp|gpkg)$", file, TRUE)) {
    need_package("sf", "a shapefile or GeoPackage", call)
    shapes <- tryCatch(sf::st_read(file, quiet = TRUE), error = function(cause) {
      fail("The file cannot be read as polygons.", "file", call = call, parent = cause)
    })
    return(sf_shapes(shapes, points, "window", call))
  }
  bytes <- read_bytes(file, call)
  text <- if (is.null(binary_format(bytes))) rawToChar(decode_bytes(bytes, NULL, call)) else ""
  text <- sub("^\ufeff", "", `Encoding<-`(text, "UTF-8"))
  if (is_wkt(text) || is_json(text)) {
    return(string_shapes(text, call))
  }
  table <- read_table(file, whole_reading(c("x", "y")), call)
  if (is.null(table$wkt)) {
    table_shapes(table, points, call)
  } else {
    text_shapes(table$wkt, points, "file", call)
  }
}
