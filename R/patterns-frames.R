# What several windows have in common, and which points lie in one.

describe_frame <- function(window) {
  side <- function(range) {
    decimals <- max(0, 3 - floor(log10(diff(range))))
    paste0("[", toString(format_id(round(range, decimals))), "]")
  }
  paste(side(window$xrange), "x", side(window$yrange))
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
