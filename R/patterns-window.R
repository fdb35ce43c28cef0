# The window of each pattern: given, its own, or inferred.

pattern_windows <- function(pieces, window, labels, call) {
  if (is.list(window) && length(window) > 0 && all(vapply(window, is.owin, NA))) {
    windows <- match_windows(window, labels, call)
  } else if (!is.null(window)) {
    windows <- rep(list(check_window(window, call = call)), length(pieces))
  } else {
    windows <- pattern_parts(pieces, "window")
    bare <- vapply(windows, is.null, NA)
    if (any(bare)) {
      windows[bare] <- list(infer_window(pool_points(pieces[bare]), call))
    }
  }
  distinct <- which(!duplicated(group_identical(windows)))
  for (index in distinct) {
    if (!has_area(windows[[index]])) {
      fail("The window of pattern {labels[index]} has no area.", call = call)
    }
  }
  check_units(windows[distinct], labels[distinct], call)
  unname(windows)
}

match_windows <- function(windows, labels, call) {
  windows <- unclass(windows)
  if (all(labels %in% names(windows)) && !anyDuplicated(labels)) {
    return(windows[labels])
  }
  if (length(windows) != length(labels)) {
    fail("{.arg window} has {length(windows)} window{?s} for {length(labels)} pattern{?s}.",
      call = call
    )
  }
  windows
}

# For uniform points, the range falls short of each end by the mean gap between them.
infer_window <- function(points, call) {
  widen <- function(values) range(values) + c(-1, 1) * diff(range(values)) / (length(values) - 1)
  if (length(unique(points$x)) < 2 || length(unique(points$y)) < 2) {
    fail("Too few distinct coordinates to infer a window: give {.arg window}.", call = call)
  }
  window <- owin(widen(points$x), widen(points$y))
  tell(c(
    "No window was given, so it is inferred from the points: {describe_frame(window)}.",
    i = "Give {.arg window} if you know it, above all if it has holes or is no rectangle."
  ))
  window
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
