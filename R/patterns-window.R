# The window of each pattern: given, its own, or inferred.

inferred_kinds <- c("outline", "rectangle")

pattern_windows <- function(pieces, points, window, labels, call) {
  windows <- if (is.null(window)) {
    default_windows(pieces, points, call)
  } else if (rlang::is_string(window) && window %in% inferred_kinds) {
    lapply(own_windows(pieces, points, window, call), with_unit, attr(pieces, "unit"))
  } else {
    given_windows(window, pieces, "window", call)
  }
  windows <- rep_len(unname(windows), length(pieces))
  distinct <- which(!duplicated(group_identical(windows)))
  for (index in distinct) {
    if (!has_area(windows[[index]])) {
      fail("The window of pattern {labels[index]} has no area.", call = call)
    }
  }
  check_units(windows[distinct], labels[distinct], call)
  windows
}

default_windows <- function(pieces, points, call) {
  unit <- attr(pieces, "unit")
  if (!is.null(attr(pieces, "windows"))) {
    return(lapply(attr(pieces, "windows"), with_unit, unit))
  }
  windows <- pattern_parts(pieces, "window")
  bare <- vapply(windows, is.null, NA)
  if (any(bare)) {
    points <- if (all(bare)) points else pool_points(pieces[bare])
    window <- infer_window(points, call)
    warn_of_separate_fields(pieces[bare], points, window)
    windows[bare] <- list(with_unit(window, unit))
  }
  windows
}

# A list with one window for all patterns, or one for each.
given_windows <- function(window, pieces, arg, call) {
  key_of <- function(table) if (!is.null(table)) row_key(table, pieces, repeats = TRUE)
  points <- list(crs = attr(pieces, "crs"), unit = attr(pieces, "unit"), key_of = key_of)
  shapes_of <- function(window) window_shapes(window, arg, call, points)
  # The numbers of the patterns in a table were given on purpose.
  strict <- !is.ppp(pieces[[1]])
  if (is_window_list(window)) {
    if (max(length(window), length(pieces)) > 1) {
      window <- align_list(window, pieces, arg, call, strict, "window")
    }
    return(lapply(window, function(one) join_shapes(shapes_of(one))))
  }
  shapes <- shapes_of(window)
  windows <- shapes$windows
  key <- if (is.null(names(windows))) key_of(shapes$table) else list(names = names(windows))
  is_key <- !is.null(key) && (min(length(windows), length(pieces)) > 1 ||
    resemblance(key$values %||% pattern_labels(pieces), key$names) > 0)
  if (!is_key) {
    return(unnamed_windows(windows, pieces, arg, call))
  }
  parts <- split(unname(windows), factor(key$names, unique(key$names)))
  key$names <- names(parts)
  rows <- match_rows(pieces, key, length(parts), arg, call, strict, "window")
  lapply(unname(parts), function(part) join_shapes(list(windows = part)))[rows]
}

unnamed_windows <- function(windows, pieces, arg, call) {
  if (length(windows) == 1) {
    return(list(check_window(windows[[1]], arg, call)))
  }
  holds <- function(window, piece) all(in_window(piece, window))
  if (length(windows) == length(pieces) && all(unlist(Map(holds, windows, pieces)))) {
    tell("The polygons of {.arg {arg}} are matched to the patterns by position.")
    return(windows)
  }
  if (length(pieces) > 1) {
    tell("Nothing in {.arg {arg}} names the patterns, so its polygons are joined into one window.")
  }
  list(join_shapes(list(windows = windows)))
}

# Not the list of a rectangle's ranges or of a polygon's x and y.
is_window_list <- function(window) {
  is_shape <- function(element) {
    is_limits <- is.numeric(element) & length(element) == 4 & !setequal(names(window), c("x", "y"))
    any(inherits(element, c("owin", "sfg")), is.character(element), is_table(element), is_limits)
  }
  is_plain_list(window) && length(window) > 0 && all(vapply(window, is_shape, NA))
}

infer_window <- function(points, call) {
  window <- common_rectangle(points, call)
  tell(c(
    "No window was given, so it is inferred from the points: {describe_frame(window)}.",
    i = "Give {.arg window} if you know it, above all if it has holes or is no rectangle."
  ))
  window
}

common_rectangle <- function(points, call) {
  widened_frame(points) %||%
    fail("Too few distinct coordinates to infer a window: give {.arg window}.", call = call)
}

own_windows <- function(pieces, points, kind, call) {
  windows <- lapply(unclass(pieces), function(piece) {
    window <- if (kind == "outline") outline_window(piece, call) else widened_frame(piece)
    if (!is.null(window) && is.ppp(piece)) with_unit(window, unitname(piece)) else window
  })
  lacking <- vapply(windows, is.null, NA)
  if (any(lacking)) {
    tell("Pattern{?s} {pattern_labels(pieces)[lacking]} {?has/have} too few points for a window of
          {?its/their} own, and get{?s/} the rectangle around all points.")
    windows[lacking] <- list(common_rectangle(points, call))
  }
  windows
}

describe_frame <- function(window) {
  side <- function(range) {
    decimals <- max(0, 3 - floor(log10(diff(range))))
    paste0("[", toString(format_id(round(range, decimals))), "]")
  }
  paste(side(window$xrange), "x", side(window$yrange))
}

check_units <- function(windows, labels, call) {
  units <- lapply(windows, unitname)
  named <- which(vapply(units, is_named_unit, NA))
  for (index in named[-1]) {
    if (!compatible(units[[named[1]]], units[[index]])) {
      fail(c(
        "Patterns {labels[named[1]]} and {labels[index]} have different units of length.",
        i = "Bring them to one unit with {.fn rescale}."
      ), call = call)
    }
  }
}

# The rectangle around a list of windows.
common_frame <- function(windows) {
  extent <- function(name) range(unlist(lapply(windows, `[[`, name)))
  owin(extent("xrange"), extent("yrange"), unitname = unitname(windows[[1]]))
}

# The distinct `windows` of some patterns, and the `numbers` that say which each pattern has.
distinct_windows <- function(patterns) {
  windows <- pattern_parts(patterns, "window")
  numbers <- group_identical(windows)
  list(windows = windows[!duplicated(numbers)], numbers = numbers)
}

union_window <- function(windows) {
  windows <- windows[!duplicated(group_identical(windows))]
  frame <- common_frame(windows)
  fills <- function(window) is.rectangle(window) && all(frame_sides(window) == frame_sides(frame))
  if (length(windows) == 1) windows[[1]] else Find(fills, windows) %||% do.call(union.owin, windows)
}

# inside.owin(), which decides about the boundary but visits every edge for every point.
in_window <- function(points, window, exact = TRUE) {
  if (!is.polygonal(window) || sum(lengths(lapply(window$bdry, `[[`, "x"))) < 50) {
    return(inside.owin(points$x, points$y, window))
  }
  origin <- frame_origin(window)
  inside <- rust_contains(window_for_rust(window, origin), points_for_rust(points, origin))
  if (exact) {
    replace(inside, !inside, inside.owin(points$x[!inside], points$y[!inside], window))
  } else {
    inside
  }
}

is_named_unit <- function(unit) {
  !identical(as.character(unit), as.character(unitname(square(1))))
}
