# Patterns from tables with a row for each point.

point_roles <- c("pattern", "x", "y", "type")

# A table with its `places` taken out of its columns, and with `at` holding names.
located_points <- function(table, columns, call) {
  declared <- declared_layout(table)
  table <- with_given_columns(table, utils::modifyList(declared$columns %||% list(), columns), call)
  table <- require_columns(find_coordinates(table, call), c("x", "y"), call)
  table$declared <- declared
  table$places <- table_coordinates(table, call)
  table$columns$window <- filled_window_column(table$columns[["window"]])
  names <- names(table$columns)
  table$columns <- stats::setNames(table$columns, make.unique(names))
  table$chosen <- lapply(table$at[setdiff(names(table$at), c("x", "y"))], function(at) {
    names(table$columns)[at]
  })
  table <- without_columns(
    table, c(table$at$x, table$at$y, table$places$used, filler_columns(table))
  )
  table$at <- NULL
  table
}

# A table's only window is that of all its rows.
filled_window_column <- function(column) {
  values <- if (is_wkt_column(column)) distinct_values(column)
  given <- which(is_wkt(values$distinct))
  if (length(given) == 1) column[rep(match(given, values$codes), length(column))] else column
}

# Columns without a name that are blank, or that come first and name or number the rows, as R,
# pandas and ImageJ write them.
filler_columns <- function(table) {
  unnamed <- setdiff(
    which(matches_whole("column_\\d+|X(\\.1)?|V1|\\.{3}1", names(table$columns))), unlist(table$at)
  )
  is_blank <- function(column) is_cells(column) && identical(levels(column), "")
  blank <- unnamed[vapply(table$columns[unnamed], is_blank, NA)]
  first <- table$columns[[1]]
  names_rows <- 1 %in% unnamed &&
    if (names(table$columns)[1] == "column_1") !anyDuplicated(first) else counts_rows(first)
  c(blank, if (names_rows) 1)
}

# A list with x, y and perhaps marks and a window for each pattern. `tables` come from
# located_points(), and are named after their files if they have any.
table_pieces <- function(tables, call) {
  places <- in_one_unit(lapply(tables, `[[`, "places"), call)
  points <- if (length(places) == 1) places[[1]] else pool_points(places)
  x <- points$x
  y <- points$y
  table <- stack_tables(tables, call)
  if (is.null(table$declared)) {
    table <- find_pattern_key(with_image_labels(table), call)
  }
  id <- row_patterns(table, tables, call)
  rows <- split(seq_along(x), id)
  first_rows <- vapply(rows, `[`, 0L, 1, USE.NAMES = FALSE)
  if (!is.null(table$at$pattern) || length(tables) > 1) {
    rows <- drop_placeholders(rows, function(rows) is.na(x[rows]) & is.na(y[rows]))
  }
  table <- sort_columns(table, id, any(lengths(rows) > 1))
  mention_guesses(table)
  variables <- lapply(table$variables, function(column) {
    column_values(column[first_rows], table$decimal)
  })
  pieces <- Map(function(rows, index) {
    piece <- list(x = x[rows], y = y[rows], marks = mark_rows(table$marks, rows))
    `attr<-`(piece, "variables", if (length(variables) > 0) lapply(variables, `[`, index))
  }, rows, seq_along(rows))
  if (is.null(table$at$pattern) && is.null(names(tables))) names(pieces) <- NULL
  structure(
    pieces, unit = table$declared$unit %||% attr(places, "unit"), crs = table$crs,
    windows = stated_windows(table, id, call)
  )
}

mark_rows <- function(marks, rows) {
  if (length(marks) == 1) {
    marks[[1]][rows]
  } else if (length(marks) > 1) {
    list2DF(lapply(marks, `[`, rows))
  }
}

# Several tables as one, with their columns matched by name.
stack_tables <- function(tables, call) {
  systems <- Filter(Negate(is.null), lapply(tables, `[[`, "crs"))
  if (!all(vapply(systems, function(crs) crs == systems[[1]], NA))) {
    refuse_systems(unique(vapply(systems, format, "")), call)
  }
  sizes <- vapply(tables, `[[`, 0, "rows")
  table <- tables[[which.max(sizes > 0)]]
  if (length(tables) > 1) {
    known <- unique(unlist(lapply(c(list(table), tables), function(part) names(part$columns))))
    parts <- lapply(unname(tables), function(part) {
      keys <- name_key(names(part$columns))
      if (!anyDuplicated(keys)) names(part$columns) <- known[match(keys, name_key(known))]
      part$columns
    })
    stacked <- bind_columns(parts[sizes > 0], sizes[sizes > 0])
    typed <- unlist(lapply(parts[sizes > 0], function(part) names(Filter(is_cells, part))))
    table$columns <- stacked
    table$columns[unique(typed)] <- lapply(stacked[unique(typed)], function(column) {
      if (is.factor(column)) new_cells(as.integer(column), levels(column)) else column
    })
    check_declared_units(tables, call)
    table[c("units", "rows", "stacked")] <- list(character(length(stacked)), sum(sizes), TRUE)
    table$locate <- stacked_locator(lapply(tables, `[[`, "locate"), sizes)
  }
  table$at <- lapply(table$chosen, match, names(table$columns))
  table
}

check_declared_units <- function(tables, call) {
  units <- Filter(length, lapply(tables, function(table) table$declared$unit))
  if (length(units) > 1) {
    check_units(lapply(units, with_unit, window = square(1)), names(units), call)
  }
}

stacked_locator <- function(locators, sizes) {
  force(locators)
  starts <- cumsum(c(1, sizes))
  function(row) {
    part <- findInterval(row, starts)
    paste(locators[[part]](row - starts[part] + 1), "of", names(locators)[part])
  }
}

# ImageJ's Label is the image's file name, and may go on to name a selection after a colon.
with_image_labels <- function(table) {
  label <- table$columns[["Label"]]
  values <- if (is_text(label) && is.null(table$at$pattern)) distinct_values(label)
  form <- paste0("^(.+?[.](", image_extensions, "))(:.*)?$")
  if (length(values$distinct) > 0 && all(grepl(form, values$distinct, TRUE, TRUE)) &&
    !"image" %in% name_key(names(table$columns))) {
    images <- distinct_values(sub(form, "\\1", values$distinct, TRUE, TRUE))
    table$columns$image <- new_cells(images$codes[values$codes], images$distinct)
    table$units <- c(table$units, "")
    table$guesses["image"] <- "image is the file name in \"Label\""
  }
  table
}

# Each row's pattern, as a factor. No pattern spans two files.
row_patterns <- function(table, tables, call) {
  files <- names(tables) %||% "1"
  sizes <- vapply(tables, `[[`, 0, "rows")
  file <- structure(rep(seq_along(files), sizes), levels = files, class = "factor")
  key <- table$columns[table$at$pattern]
  if (length(key) == 0 || (table$rows == 0 && nlevels(key[[1]]) == 0)) {
    return(file)
  }
  in_order <- !is.null(table$declared) || length(tables) > 1
  id <- joint_pattern_factor(key, call, table$locate, in_order)
  if (length(tables) == 1) {
    return(id)
  }
  pairs <- max(combined_codes(list(id, file)))
  if (pairs > nlevels(id) && pairs == sum(sizes > 0)) {
    return(file)
  }
  if (pairs > nlevels(id)) {
    tell("Several tables have patterns of the same name, so each name begins with its table's.")
    id <- joint_pattern_factor(list(file = file, pattern = id), call, table$locate)
  }
  `levels<-`(id, make.unique(c(levels(id), files[sizes == 0])))
}

# The windows that the source itself gives: one for all patterns, or one for each.
stated_windows <- function(table, id, call) {
  if (is.null(table$at$window)) {
    return(if (!is.null(table$wkt)) list(check_window(table$wkt, "window", call)))
  }
  values <- distinct_values(table$columns[[table$at$window]])
  given <- which(is_wkt(values$distinct))
  windows <- lapply(values$distinct[given], wkt_window, call)
  rows <- which(values$codes %in% given)
  owner <- match(seq_len(nlevels(id)), as.integer(id)[rows])
  if (length(windows) > 1 && anyNA(owner)) {
    fail("The column {.field window} has none for pattern {.val {levels(id)[is.na(owner)][1]}}.",
      call = call
    )
  }
  if (length(windows) == 1) windows else windows[match(values$codes[rows[owner]], given)]
}
