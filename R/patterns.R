#' Collect replicated point patterns
#'
#' Turns the usual containers of many patterns into a checked list of spatstat point patterns.
#' Every function that takes patterns calls this. A point with a missing or infinite coordinate, or
#' outside its window, is an error. A missing pattern (spatstat's `NAobject`) is left out. Whatever
#' has to be guessed or left out is said in one message.
#'
#' @section Tables:
#' A table has a row for each point. Its columns are found by name, in any letter case and with any
#' punctuation, and `columns` overrides that.
#'
#' - `x` and `y` may also be called `Centroid X`, `Cell X Position`, `Location_Center_X`, `easting`
#'   and the like. Failing those, they are the middle of a box from `XMin` to `XMax`, or the first
#'   two numbers in a column such as `position`.
#' - `pattern` may be `snapshot`, `replicate`, `frame`, `image`, `sample`, `ROI`, `slice` and the
#'   like.
#' - `type` may be `cell type`, `phenotype`, `class` or `species`. Failing those, it is the only
#'   mark that holds labels.
#'
#' So the exports of QuPath, HALO, inForm, CellProfiler and ImageJ need no argument. Without a
#' pattern column the table is one pattern. Patterns that are numbered afresh within each image,
#' treatment, patient or the like are told apart by both columns, with labels such as `drug:2`.
#'
#' A column that is blank in most rows is taken for an annotation. Unless it is called `type`,
#' `pattern` or `pattern_id`, it yields those roles to a full candidate with several values. It does
#' not divide the patterns either, provided that the rows of each stand together.
#'
#' Patterns are ordered by factor level, by number, or else by first appearance. An empty pattern is
#' an unused factor level, or a single row with both coordinates missing.
#'
#' Of the other columns, one that is constant within each pattern describes the pattern, and can be
#' named in `trend`, `by` and `blocks`; see [pattern_variables()]. The rest become marks.
#'
#' Coordinates stay in the table's unit. If names, a column `unit` or the class `units` give several
#' units, all are converted to the first. A unit in the coordinates' names overrides that column.
#' Longitude and latitude are refused, and so are mixed coordinate systems; project them with
#' `sf::st_transform()`.
#'
#' @section Windows:
#' A window can be given as:
#'
#' - an `owin`, or anything that [as.owin()] takes, such as `c(xmin, xmax, ymin, ymax)`;
#' - a table of corners `x` and `y`, in their order along the boundary. A column `ring` separates
#'   several polygons, and one that lies within another is a hole;
#' - a table with the columns `xmin`, `xmax`, `ymin` and `ymax`;
#' - a string of WKT or GeoJSON, or the path of a file with any of these or of a shapefile;
#' - `sf` polygons, which are transformed to the coordinate system of `sf` points.
#'
#' For a window of each pattern's own, give a list of those; or a table, `sf` object or GeoJSON with
#' a column that holds the patterns' labels; or a file for each, named after it. A window that
#' states another unit than the points is converted. GeoJSON states none, and QuPath writes it in
#' pixels.
#'
#' `window = "rectangle"` infers a rectangle for each pattern. `window = "outline"` follows the
#' outline and the holes of each pattern's points: it leaves out every empty disc that is too large
#' to arise by chance, which is one with a radius of some 2.2 times the points' spacing. That suits
#' tissue, which cells fill. It does not suit clustered points, whose gaps belong to the window.
#' A pattern of fewer than 20 points gets a rectangle.
#'
#' Without `window`, a `ppp` keeps its own, and tables share the rectangle just larger than all
#' their points. A warning says if many patterns fill only a small part of it.
#'
#' @section Matching by name:
#' Lists of windows, domains and covariates, and the rows of a fit's `data`, are matched to the
#' patterns by name, and by position only if they have no names. A file's extension may be left out
#' on either side. A pattern that no name matches is an error.
#'
#' A row's name is in the column that holds the patterns' labels, or else is its row name. Failing
#' those, rows are matched by the [pattern_variables()] that the table has too, so that a sheet may
#' have one row for each patient.
#'
#' @param x A `ppp`; a list or `solist` of `ppp` objects, of tables, or of such lists; a
#'   `hyperframe` with a column of patterns; a data frame or matrix; an `sf` object of points in
#'   projected coordinates; or a `SingleCellExperiment` or `SpatialExperiment`, whose column data
#'   are used.
#' @param window `NULL`, a window, one for each pattern, `"rectangle"` or `"outline"`; see the
#'   section on windows in [as_patterns()].
#' @param ... Must be empty.
#' @param columns `NULL`, or a named vector or list with the names or positions of the columns for
#'   any of `pattern`, `x`, `y` and `type`, such as `c(pattern = "week", x = 2, y = 3)`. Several
#'   columns may share a role, as in `list(pattern = c("mouse", "section"))`.
#' @return A `ppplist`. Coincident points in a table give a warning.
#' @seealso [read_patterns()], [write_patterns()]
#' @examples
#' points <- data.frame(pattern = c("a", "a", "b"), x = c(1, 2, 3), y = c(2, 1, 1))
#' as_patterns(points, window = c(0, 4, 0, 3))
#' as_patterns(points, window = "POLYGON ((0 0, 5 0, 0 5, 0 0))")
#'
#' plot(as_patterns(spatstat.data::gordon, "outline")[[1]], main = "")
#' @export
as_patterns <- function(x, window = NULL, ..., columns = NULL) {
  call <- current_env()
  check_no_dots(...)
  collect_patterns(x, window, "x", call, check_columns(columns, point_roles, call))
}

collect_patterns <- function(x, window, arg, call, columns = list()) {
  in_one_message(finish_patterns(pattern_pieces(x, arg, call, columns), window, arg, call))
}

finish_patterns <- function(pieces, window, arg, call) {
  if (length(pieces) == 0) {
    fail("{.arg {arg}} holds no patterns.", call = call)
  }
  labels <- pattern_labels(pieces)
  points <- pool_points(pieces)
  check_coordinates(pieces, points, labels, call)
  windows <- pattern_windows(pieces, points, window, labels, call)
  check_inside(pieces, points, windows, labels, call)
  if (!is.ppp(pieces[[1]])) {
    warn_of_repeats(pieces, points)
    if (!is.null(window)) warn_of_scale(pieces, windows)
    if (is.null(attr(pieces, "unit")) && length(points$x) > 2) warn_of_degrees(points)
  }
  unchanged <- identical(windows, pattern_parts(pieces, "window"))
  patterns <- new_pattern_list(if (unchanged) pieces else Map(finish_pattern, pieces, windows))
  `attr<-`(patterns, "present", attr(pieces, "present"))
}

# A list of ppp objects, or of lists with x, y and marks that still need a window.
pattern_pieces <- function(x, arg, call, columns = list()) {
  if (inherits(x, "hyperframe")) {
    x <- hyperframe_patterns(x, arg, call)
  }
  if (is_missing_pattern(x)) {
    list()
  } else if (is.ppp(x)) {
    list(x)
  } else if (is_table(x)) {
    table_pieces(list(located_points(as_table(x, call), columns, call)), call)
  } else if (is_plain_list(x)) {
    without_missing(x, function(x) list_pieces(x, columns, call))
  } else {
    fail(c(
      "{.arg {arg}} must be a point pattern, a list or hyperframe of them, or a table of points,
       not {describe_value(x)}.", i = if (is.character(x)) "{.fn read_patterns} reads files."
    ), call = call)
  }
}

is_missing_pattern <- function(x) {
  inherits(x, "NAobject")
}

# `collect()` of the patterns that are not missing. The attribute `present` says which those were,
# so that values by position still find them.
without_missing <- function(x, collect) {
  present <- !vapply(unclass(x), inherits, NA, "NAobject", USE.NAMES = FALSE)
  if (all(present)) {
    return(`attr<-`(collect(x), "present", attr(x, "present")))
  }
  labels <- pattern_labels(x)
  tell("Pattern{?s} {labels[!present]} {?is/are} missing, and left out.")
  structure(collect(stats::setNames(unclass(x), labels)[present]), present = present)
}

list_pieces <- function(x, columns, call) {
  pieces <- unclass(x)[seq_along(x)]
  others <- !vapply(pieces, inherits, NA, "ppp")
  if (!any(others)) {
    return(pieces)
  }
  labels <- pattern_labels(x)
  are_tables <- vapply(pieces, is_table, NA)
  bad <- others & !are_tables & !vapply(pieces, inherits, NA, "ppplist")
  if (any(bad)) {
    fail("Pattern {labels[bad][1]} must be a {.cls ppp} or a table of {.field x} and {.field y}, not
          {describe_value(pieces[bad][[1]])}.", call = call)
  }
  tables <- lapply(pieces[are_tables], function(table) {
    located_points(as_table(table, call), columns, call)
  })
  if (all(are_tables)) {
    return(listed_table_pieces(tables, labels, call))
  }
  pieces[are_tables] <- lapply(tables, function(table) table_pieces(list(table), call))
  pieces[!others] <- lapply(pieces[!others], list)
  flatten_pieces(pieces)
}

# A table of one pattern is called as in the list, if the list has names.
listed_table_pieces <- function(tables, labels, call) {
  pieces <- table_pieces(stats::setNames(tables, make.unique(labels)), call)
  if (length(pieces) == length(tables) && !is.null(names(tables)) ||
    identical(names(pieces), labels)) {
    names(pieces) <- names(tables)
  }
  pieces
}

# A list of lists of patterns as one list. The outer name serves for a single pattern.
flatten_pieces <- function(lists) {
  named <- Map(function(pieces, outer) {
    inner <- if (length(pieces) > 1) pattern_labels(pieces) else names(pieces) %||% ""
    if (nzchar(outer)) inner <- if (length(pieces) == 1) outer else paste0(outer, ":", inner)
    stats::setNames(unclass(pieces)[seq_along(pieces)], inner)
  }, lists, rlang::names2(lists))
  pieces <- do.call(c, unname(named))
  if (any(nzchar(names(pieces)))) pieces else unname(pieces)
}

is_plain_list <- function(x) {
  is.list(x) && (!is.object(x) || inherits(x, c("anylist", "listof", "list")))
}

hyperframe_patterns <- function(x, arg, call, is_pattern = is.ppp) {
  columns <- as.list(x)
  columns <- Filter(
    function(column) is.list(column) && all(vapply(column, is_pattern, NA)), columns
  )
  if (length(columns) == 0) {
    fail("The hyperframe {.arg {arg}} has no column of point patterns.", call = call)
  }
  if (length(columns) > 1) {
    tell("Using {.field {names(columns)[1]}}, the hyperframe's first column of patterns.")
  }
  stats::setNames(columns[[1]], row.names(x))
}

# `points` are those of all the pieces, here and below.
check_coordinates <- function(pieces, points, labels, call) {
  rejecting <- lengths(lapply(pieces, attr, "rejects")) > 0
  if (is.finite(sum(points$x, points$y)) && !any(rejecting)) {
    return()
  }
  for (index in seq_along(pieces)) {
    piece <- pieces[[index]]
    bad <- which(!is.finite(piece$x) | !is.finite(piece$y))
    if (length(bad) > 0) {
      fail(c(
        "Pattern {labels[index]} has {length(bad)} point{?s} with a
         {if (anyNA(c(piece$x, piece$y))) 'missing' else 'non-finite (infinite)'} coordinate.",
        i = "The first is its point {bad[1]}. Correct or remove such points."
      ), call = call)
    }
    if (rejecting[index]) {
      fail(c(
        "Pattern {labels[index]} was made with points outside its window.",
        i = "Enlarge the window, or drop them on purpose with {.fn as.ppp}."
      ), call = call)
    }
  }
}

check_inside <- function(pieces, points, windows, labels, call) {
  groups <- split(seq_along(pieces), group_identical(windows))
  for (members in groups) {
    sharing <- if (length(groups) == 1) points else pool_points(pieces[members])
    window <- windows[[members[1]]]
    # A rectangle holds the points if it holds the corners of their frame.
    if (is.rectangle(window) && length(sharing$x) > 0) {
      corners <- lapply(sharing, function(values) c(min(values), max(values)))
      if (all(in_window(corners, window))) next
    }
    outside <- !in_window(sharing, window)
    if (any(outside)) {
      first <- rep(members, pattern_counts(pieces[members]))[outside][1]
      report_outside(pieces[[first]], windows[[first]], labels[first], call)
    }
  }
}

report_outside <- function(points, window, label, call) {
  outside <- which(!inside.owin(points$x, points$y, window))
  is_most <- length(outside) > length(points$x) / 2
  points <- list(x = points$x[outside], y = points$y[outside])
  fail(c(
    "Pattern {label} has {length(points$x)} point{?s} outside the window, the first at
     ({points$x[1]}, {points$y[1]}).",
    i = if (is_most) "The window lies in {describe_frame(window)}. Is its unit that of the points?",
    i = "Give a {.arg window} that holds every point, or remove those points."
  ), call = call)
}

finish_pattern <- function(piece, window) {
  if (is.ppp(piece)) {
    piece$window <- window
    return(piece)
  }
  marks <- if (is.character(piece$marks)) factor(piece$marks) else piece$marks
  structure(new_pattern(piece$x, piece$y, window, marks), variables = attr(piece, "variables"))
}
