# Which columns of a tracking table are which, and in what units.

# Names without their separators.
track_aliases <- list(
  id = c("id", outer(
    c(
      "object", "track", "person", "pers", "pedestrian", "ped", "agent", "trajectory", "traj",
      "particle", "trackedobject"
    ),
    c("identifier", "id", "", "no", "nr", "number"), paste0
  ), "pid", "uid", "identifier"),
  time = c("time", "t", "timestamp", "datetime", "seconds", "sec", "milliseconds", "ms", "utc"),
  frame = c("frame", "fr", "frameid", "framenumber", "frameno", "framenr", "frameindex", "frames"),
  x = c("x", "xposition", "xpos", "posx", "positionx", "xcoordinate", "xcoord", "worldx", "xworld"),
  y = c("y", "yposition", "ypos", "posy", "positiony", "ycoordinate", "ycoord", "worldy", "yworld")
)

length_units <- c(
  m = 1, metre = 1, meter = 1, dm = 0.1, cm = 0.01, centimetre = 0.01, centimeter = 0.01,
  mm = 0.001, millimetre = 0.001, millimeter = 0.001, km = 1000, ft = 0.3048, foot = 0.3048,
  feet = 0.3048, `in` = 0.0254, inch = 0.0254, inches = 0.0254
)

time_units <- c(
  s = 1, sec = 1, second = 1, ms = 1e-3, msec = 1e-3, millisecond = 1e-3, us = 1e-6,
  microsecond = 1e-6, ns = 1e-9, nanosecond = 1e-9, min = 60, minute = 60, h = 3600, hour = 3600
)

# NA for a unit that is not known.
unit_size <- function(name, units) {
  name <- chartr("\u00b5\u03bc", "uu", tolower(name))
  unname(units[ifelse(name %in% names(units), name, sub("(..)s$", "\\1", name))])
}

check_unit <- function(unit, units, arg = rlang::caller_arg(unit), call) {
  size <- if (rlang::is_string(unit)) unit_size(unit, units) else NA
  if (!is.na(size)) {
    return(size)
  }
  what <- paste("a positive number or one of", toString(names(units)[!duplicated(units)]))
  check_numbers(unit, what, function(x) x > 0, null = TRUE, arg = arg, call = call)
}

check_track_columns <- function(columns, call) {
  is_column <- function(own) {
    rlang::is_string(own) || (rlang::is_scalar_integerish(own) && isTRUE(own > 0))
  }
  valid <- rlang::is_named(columns) && all(names(columns) %in% names(track_aliases)) &&
    !anyDuplicated(names(columns)) && all(vapply(columns, is_column, NA))
  if (!is.null(columns) && !valid) {
    fail(
      "{.arg columns} must give names or positions for any of {.field {names(track_aliases)}}, as in
       {.code c(frame = 1, id = 2, x = 3, y = 5)}.",
      call = call
    )
  }
  # c() turns positions into text when they are mixed with names.
  lapply(columns, function(own) if (grepl("^[1-9]\\d{0,5}$", own)) as.integer(own) else own)
}

# Splits names such as "X_Position_mm", "x/cm" and "time [s]" into a `stem` and a `unit`.
split_names <- function(names) {
  names <- tolower(trimws(names, whitespace = "[\\h\\v]"))
  known <- paste(c(names(length_units), names(time_units), "px", "pixel", "utc"), collapse = "|")
  form <- paste0("^(.+?)(?:\\h*[[(/]\\h*(.*?)\\h*[])]?|[ _.]+((?:", known, ")s?)\\.?)$")
  has_unit <- grepl(form, names, perl = TRUE)
  list(
    stem = gsub("[ _.#-]", "", sub(form, "\\1", names, perl = TRUE)),
    unit = ifelse(has_unit, sub(form, "\\2\\3", names, perl = TRUE), "")
  )
}

# The position of each role's column, or NA.
track_roles <- function(names, columns, call = NULL) {
  stems <- split_names(names)$stem
  exact <- function(name) c(which(names == name), which(plain_names(names) == plain_names(name)))[1]
  given <- vapply(columns, function(own) if (is.character(own)) exact(own) else own, 0L)
  stems[given[which(given <= length(stems))]] <- NA
  at <- vapply(
    track_aliases, function(aliases) match(intersect(aliases, stems)[1], stems, incomparables = NA),
    0L
  )
  if (any(c("time", "frame") %in% names(given))) {
    at[c("time", "frame")] <- NA
  }
  at[names(given)] <- ifelse(given <= length(names), given, NA)
  at
}

missing_roles <- function(at) {
  c(names(which(is.na(at[c("id", "x", "y")]))), if (all(is.na(at[c("time", "frame")]))) "time")
}

# The roles that will be read. Of a time and a frame, the frame serves only if its rate is given.
settle_roles <- function(names, options, call) {
  at <- track_roles(names, options$columns)
  absent <- union(missing_roles(at), intersect(names(options$columns), names(which(is.na(at)))))
  if (length(absent) > 0) {
    fail(c(
      "No column was found for {.field {absent}}, among {.val {names}}.",
      i = "Give names or positions in {.arg columns}."
    ), "file", call = call)
  }
  if (!anyNA(at[c("time", "frame")])) {
    at[if (is.null(options$fps)) "frame" else "time"] <- NA
  }
  at <- at[!is.na(at)]
  guessed <- names[at][!names(at) %in% names(options$columns)]
  twice <- guessed[guessed %in% names[duplicated(names)]]
  if (length(twice) > 0 || anyDuplicated(at)) {
    fail(
      "Each role needs a column of its own, but {.val {c(twice, names[at[duplicated(at)]])[1]}}
       occurs twice.",
      "file", call = call
    )
  }
  at
}

# The columns of a data frame by role, with the units in their names.
choose_columns <- function(table, options, call) {
  at <- settle_roles(names(table), options, call)
  list(
    values = lapply(at, function(index) table[[index]]),
    units = stats::setNames(split_names(names(table))$unit[at], names(at)),
    locate = function(row) paste("Row", row), decimal = options$decimal %||% "."
  )
}

# The given size of a unit, or else the file's.
settle_unit <- function(given, stated, units, arg, call) {
  stated <- setdiff(stated, c("", "-", "utc", NA))
  sizes <- unique(unit_size(stated, units))
  if (is.null(given) && (anyNA(sizes) || length(sizes) > 1)) {
    fail("The file's unit {.val {stated}} cannot be used: give {.arg {arg}}.", "file", call = call)
  }
  if (!is.null(given) && any(sizes != given, na.rm = TRUE)) {
    tell("{.arg {arg}} overrides the file's unit, {.val {stated}}.")
  }
  given %||% if (length(sizes) == 1) sizes
}

# From the columns as found to a list of id, time, x and y in seconds and metres.
convert_tracks <- function(found, options, call) {
  if (length(found$values$id) == 0) {
    fail("There are no rows.", "file", call = call)
  }
  stated <- found$units[c("x", "y")]
  stated <- if (any(nzchar(stated))) stated else found$stated_unit
  metres <- settle_unit(options$unit, stated, length_units, "unit", call) %||% 1
  position <- lapply(c(x = "x", y = "y"), function(role) {
    rescaled(column_numbers(found, role, call), metres)
  })
  table <- c(
    list(id = column_ids(found$values$id), time = column_seconds(found, options, call)), position
  )
  drop_incomplete(table, found$locate, call)
}

# Division keeps 1234 mm the same number as 1.234 m.
rescaled <- function(values, size) {
  if (size == 1) values else if (1 / size == round(1 / size)) values / (1 / size) else values * size
}

column_numbers <- function(found, role, call) {
  values <- found$values[[role]]
  if (is.character(values) || is.factor(values)) {
    return(checked_numbers(as.character(values), role, found$decimal, found$locate, call))
  }
  if (!is.numeric(values) && !all(is.na(values))) {
    fail("Column {.field {role}} must be numeric, not {.cls {class(values)}}.", call = call)
  }
  as.double(values)
}

# Whole numbers become integers however they were written; anything else stays as it is.
column_ids <- function(id) {
  if (is.object(id)) {
    id <- as.character(id)
  }
  if (is.character(id)) {
    distinct <- unique(id)
    numbers <- parse_numbers(distinct, if (any(grepl(",", distinct, fixed = TRUE))) "," else ".")
    plain <- !any(is.na(numbers) & !is_missing_text(distinct) & !is.na(distinct)) &&
      !anyDuplicated(numbers, incomparables = NA) && all(abs(numbers) < 2^53, na.rm = TRUE)
    id <- (if (plain) numbers else replace(distinct, !nzchar(distinct), NA))[match(id, distinct)]
  }
  whole <- if (is.double(id)) suppressWarnings(as.integer(id))
  if (is.double(id) && !anyNA(whole) && all(whole == id)) whole else id
}

drop_incomplete <- function(table, locate, call) {
  if (all(vapply(table, is_complete, NA))) {
    return(table)
  }
  placed <- !is.na(table$x) & !is.na(table$y)
  bad <- placed & (is.na(table$id) | !is.finite(table$time + table$x + table$y))
  if (any(bad)) {
    fail("{locate(which(bad)[1])} has no id, no time or an infinite value.", "file", call = call)
  }
  if (!any(placed)) {
    fail("No row has a position.", "file", call = call)
  }
  tell("{sum(!placed)} row{?s} without a position {?is/are} left out; the first is
        {tolower(locate(which(!placed)[1]))}.")
  lapply(table, `[`, placed)
}
