# Windows from tables. The results and `points` are as for window_shapes().

# A row for each corner, or for each shape with its WKT or its limits.
table_shapes <- function(table, points, call) {
  wkt <- Position(function(column) is_text(column) && all(is_wkt(column)), table$columns)
  limits <- match(frame_limits, split_names(names(table$columns))$stem)
  if (!is.na(wkt)) {
    used <- wkt
    windows <- lapply(as.character(table$columns[[wkt]]), wkt_window, call)
  } else if (!anyNA(limits) && table$rows > 0) {
    used <- limits
    ends <- do.call(cbind, lapply(limits, column_numbers, table = table, role = "window", call))
    windows <- lapply(asplit(ends, 1), function(row) spatstat_window(c(row), "window", call))
  } else {
    return(corner_shapes(table, points, call))
  }
  list(
    windows = in_points_unit(windows, table$units[used[1]], points),
    table = list2DF(lapply(table$columns[-used], column_values), table$rows)
  )
}

# A column may say whose corner each is.
corner_shapes <- function(table, points, call) {
  table <- find_coordinates(table, call)
  if (length(table$at) == 0 && length(table$columns) == 2) {
    table$at <- list(x = 1, y = 2)
  }
  table <- require_columns(table, c("x", "y"), call, function(table) NULL)
  places <- in_one_unit(list(table_coordinates(table, call)), call)
  corners <- list2DF(places[[1]][c("x", "y")])
  others <- list2DF(lapply(table$columns[-unlist(table$at)], column_values), table$rows)
  stems <- split_names(names(others))$stem
  hole <- match("hole", sub("^is|s$", "", stems))
  corners$hole <- if (!is.na(hole)) as.logical(others[[hole]])
  numbering_form <- "(ring|polygon|part|piece|group|shape|sub)?(id)?|l[1-3]"
  numbering <- others[matches_whole(numbering_form, stems)]
  numbering <- Filter(anyDuplicated, as.list(numbering))
  corners$ring <- if (length(numbering) > 0) combined_codes(numbering) else 1
  key <- if (!is.null(points)) points$key_of(others)$columns
  named <- order(role_ranks(names(others), "pattern"), na.last = NA)
  key <- key %||% utils::head(names(others)[named], 1)
  owner <- if (length(key) > 0) row_codes(others[key]) else rep(1, table$rows)
  windows <- lapply(split(corners, match(owner, unique(owner))), corners_window, call)
  list(
    windows = in_points_unit(unname(windows), attr(places, "unit"), points),
    table = others[!duplicated(owner), key, drop = FALSE]
  )
}
