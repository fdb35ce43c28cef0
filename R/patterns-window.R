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
