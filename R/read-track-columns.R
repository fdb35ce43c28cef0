# From a table to tracks: who, when and where, in seconds and metres.

track_roles <- c("id", "time", "frame", "x", "y", "recording", "active", "lost")

# What read_table() needs to know. A table that lacks a role is read whole, to propose a column.
track_reading <- function(options) {
  roles_of <- role_guesser(c(track_roles, "date", "unit", "crs"), options$columns)
  wanted <- function(names) {
    roles <- roles_of(names, by_position = TRUE)
    complete <- all(c("id", "x", "y") %in% roles) && any(c("time", "frame") %in% roles)
    kept <- if (is.character(options$keep)) column_positions(options$keep, names)
    !is.na(roles) | split_names(names)$stem %in% c(names(time_parts), rate_names, calendar_names) |
      seq_along(names) %in% kept | isTRUE(options$keep) | !complete | anyNA(kept)
  }
  c(options$file, list(roles_of = roles_of, wanted = wanted))
}

# A list of columns, beginning with id, time, x and y. `person` is the id if the table has none.
convert_tracks <- function(table, options, call, person = NULL) {
  if (table$rows == 0) {
    fail("There are no rows.", "file", call = call)
  }
  table <- find_track_columns(table, options, is.null(person), call)
  id <- if (is.null(table$at$id)) {
    rep(person, table$rows)
  } else {
    column_ids(table$columns[table$at$id])
  }
  places <- track_places(table, options, call)
  mention_guesses(table)
  tracks <- c(list(id = id, time = column_seconds(table, options, call)), places)
  tracks$recording <- column_recordings(table, tracks)
  tracks <- c(tracks, kept_columns(table, options$keep, names(tracks), call))
  tracks <- drop_rows(tracks, is_lost(table), table$locate, call)
  if (!is.null(table$at$frame)) warn_of_swap(tracks)
  if (!"y" %in% table$given) warn_of_height(tracks, names(table$columns))
  structure(tracks, wkt = table$wkt)
}

find_track_columns <- function(table, options, needs_id, call) {
  table <- find_coordinates(with_given_columns(table, options$columns, call), call)
  table <- find_column(table, "id", call, unfit = function(column) !anyDuplicated(column))
  if (!any(c("time", "frame") %in% table$given)) {
    table <- find_time_columns(table, is.null(options$fps), call)
  }
  for (role in c("active", "lost")) {
    ranks <- role_candidates(table, role)
    table$at[[role]] <- table$at[[role]] %||% if (length(ranks) > 0) as.integer(names(ranks))
  }
  if (!is.null(table$at$time) && !is.null(table$at$frame)) {
    table$at[[if (is.null(options$fps)) "frame" else "time"]] <- NULL
  }
  needed <- c(if (needs_id) "id", if (is.null(table$at$frame)) "time", "x", "y")
  require_columns(table, needed, call, propose_track_columns)
}

# Of the columns that repeat their values, the two under which people move least from row to row.
propose_track_columns <- function(table) {
  at <- table$at
  free <- setdiff(which(vapply(table$columns, is.atomic, NA)), unlist(at))
  free <- Filter(function(index) length(unique(table$columns[[index]])) > 1, free)
  free <- c(utils::head(free, 4), if (length(free) < 2) setdiff(1:2, free))
  pairs <- expand.grid(id = at$id[1] %||% free, time = c(at$time, at$frame)[1] %||% free)
  pairs <- pairs[pairs$id != pairs$time & pairs$time <= length(table$columns), ]
  steps <- unlist(Map(function(id, time) {
    columns <- table$columns[c(id, time, at$x[1], at$y[1])]
    if (all(vapply(columns[3:4], is.numeric, NA))) usual_step(columns) else NA
  }, pairs$id, pairs$time))
  best <- pairs[order(as.double(steps))[1], ]
  clock <- if (!is.na(best$time)) table$columns[[best$time]]
  role <- if (is.numeric(clock) && !is_fractional(clock)) "frame" else "time"
  at$id <- at$id %||% best$id
  if (is.null(c(at$time, at$frame))) at[[role]] <- best$time
  Filter(Negate(anyNA), at[intersect(track_roles, names(at))])
}

track_places <- function(table, options, call) {
  places <- table_coordinates(table, call, any_unit = !is.null(options$unit))
  stated <- unique(unlist(lapply(places$units, unique)))
  fallback <- c(stated[!stated %in% c("", "-", NA)], noted_unit(table$notes), "")[1]
  lapply(c(x = "x", y = "y"), function(axis) {
    units <- distinct_values(places$units[[axis]])
    names <- replace(units$distinct, units$distinct %in% c("", "-", NA), fallback)
    sizes <- vapply(names, settle_unit, 0, options$unit, length_units, "unit", call)
    rescaled(places[[axis]], unname(sizes %|% 1)[units$codes])
  })
}

# The given size of a unit, or else that of the one that the file states, or else NA.
settle_unit <- function(stated, given, units, arg, call) {
  size <- unit_size(stated, units)
  if (is.null(given) && is.na(size) && !stated %in% c("", "-", "utc")) {
    fail("The file's unit {.val {stated}} cannot be used: give {.arg {arg}}.", "file", call = call)
  }
  if (isTRUE(size != given)) {
    tell("{.arg {arg}} overrides the file's unit, {.val {stated}}.")
  }
  given %||% size
}

noted_unit <- function(notes) {
  form <- "^\\W*#.*?(?:\\bx/|\\bunits?\\W+|coordinates \\(?in )(\\w+).*$"
  units <- sub(
    form, "\\1", grep(form, plain_case(c(notes, "")), perl = TRUE, value = TRUE), perl = TRUE
  )
  units[!is.na(unit_size(units, length_units))]
}

# Whole numbers become integers however they were written; codes such as 007 stay as they are.
column_ids <- function(columns) {
  id <- if (length(columns) == 1) columns[[1]] else paste_columns(columns, ":")
  if (!is.object(id) && !is.character(id)) {
    return(whole_ids(id))
  }
  values <- distinct_values(id)
  text <- as.character(values$distinct)
  numbers <- lossless_numbers(text)
  ids <- if (!is.null(numbers) && !anyDuplicated(numbers, incomparables = NA)) {
    whole_ids(numbers)
  } else if (is_cells(id)) {
    cell_labels(text)
  } else {
    replace(text, text %in% "", NA)
  }
  ids[values$codes]
}

whole_ids <- function(id) {
  whole <- if (is.double(id)) suppressWarnings(as.integer(id))
  is_whole <- is.double(id) && !anyNA(whole) && all(whole == id)
  if (is_whole) whole else id
}

# NULL, or each row's recording. Days are recordings only if their clocks cover the same times.
column_recordings <- function(table, tracks) {
  found <- table$at$recording %||% as.integer(names(role_candidates(table, "recording")))
  days <- Filter(function(index) {
    days <- distinct_values(table$columns[[index]])$codes
    spans <- if (length(unique(days)) > 1) time_spans(tracks$time, days)
    !is.null(spans) && any(overlapping(spans), na.rm = TRUE)
  }, as.integer(names(role_candidates(table, "date"))))
  columns <- Filter(may_be_key, table$columns[c(days, found)])
  if (length(table$at$recording) > 0) columns <- table$columns[table$at$recording]
  varied <- Filter(function(column) length(distinct_values(column)$distinct) > 1, columns)
  if (length(varied) > 0 && !identical(names(varied), "recording") && is.null(table$at$recording)) {
    tell("Each value of {quoted_list(names(varied))} is a {.field recording} of its own.")
  }
  columns <- if (length(varied) > 0) varied else columns
  if (length(columns) > 0) {
    column_labels(if (length(columns) == 1) columns[[1]] else paste_columns(columns, ":"))
  }
}

# For the columns of `spans`, a start and an end each: which two share most of the shorter one.
overlapping <- function(spans) {
  shared <- outer(spans[2, ], spans[2, ], pmin) - outer(spans[1, ], spans[1, ], pmax)
  lengths <- spans[2, ] - spans[1, ]
  shared > 0.5 * outer(lengths, lengths, pmin) & upper.tri(shared)
}

# Columns that cannot say who or when a row is.
measure_form <- "(end|ori|pos|position|vel|v|a)?[xyz](pid\\d+)?|v|speed|distance|endtime.*"

kept_columns <- function(table, keep, taken, call) {
  names <- names(table$columns)
  at <- if (isTRUE(keep)) {
    setdiff(which(names != "recording"), unlist(table$at[c("id", "time", "frame", "x", "y")]))
  } else if (is.character(keep)) {
    column_positions(keep, names)
  }
  if (anyNA(at)) {
    problem <- cli::format_inline("The table has no column {.val {keep[is.na(at)]}} to keep.")
    refuse_columns(problem, table, NULL, call)
  }
  if (is.null(keep)) {
    mention_unread(table)
  }
  kept <- lapply(table$columns[at], column_values, table$decimal)
  stats::setNames(kept, utils::tail(make.unique(c(taken, names(kept))), length(kept)))
}

# Any column of labels or whole numbers might say who or when a row is.
mention_unread <- function(table) {
  unread <- table$unread %||% names(Filter(Negate(is_fractional), table$columns))
  is_known <- !is.na(role_guesser(c(track_roles, "date", "unit"), NULL)(unread)) |
    startsWith(unread, "column_") | matches_whole(measure_form, split_names(unread)$stem) |
    (name_key(unread) %in% calendar_names & !is.null(date_columns(table)))
  unread <- setdiff(unread[!is_known], names(table$columns)[unlist(table$at)])
  if (length(unread) > 0) {
    tell("Not read: {quoted_list(unread, 12)}. {.arg keep} keeps columns, and {.arg columns} can
          make one part of the {.field id} or the {.field recording}.")
  }
}

# NULL, or whether the table marks each row as lost or inactive.
is_lost <- function(table) {
  marked <- function(role, words) {
    lapply(table$at[[role]], function(index) {
      values <- distinct_values(table$columns[[index]])
      text <- sub("[.,]0+$", "", plain_case(as.character(values$distinct)))
      # In a column of states a 1 may mean anything.
      is_flag <- role %in% table$given || !grepl("stat", name_key(names(table$columns)[index]))
      (text %in% c("lost", "inactive", "invalid", if (is_flag) words))[values$codes] %in% TRUE
    })
  }
  Reduce(`|`, c(
    marked("active", c("0", "false", "f", "no", "n")),
    marked("lost", c("1", "true", "t", "yes", "y"))
  ))
}

drop_rows <- function(tracks, lost, locate, call) {
  needed <- tracks[c("id", "time", "x", "y")]
  if (!any(lost) && all(vapply(needed, is_complete, NA))) {
    return(tracks)
  }
  present <- !(lost %||% FALSE)
  placed <- !is.na(tracks$x) & !is.na(tracks$y)
  bad <- present & placed & (is.na(tracks$id) | !is.finite(tracks$time + tracks$x + tracks$y))
  if (any(bad)) {
    fail("{locate(which(bad)[1])} has no id, no time or an infinite value.", "file", call = call)
  }
  if (!any(present & placed)) {
    fail("No row has a position, or all are marked as lost or inactive.", "file", call = call)
  }
  if (any(lost)) {
    tell("{sum(lost)} row{?s} that the table marks as lost or inactive {?is/are} left out.")
  }
  unplaced <- which(present & !placed)
  if (length(unplaced) > 0) {
    tell("{length(unplaced)} row{?s} without a position {?is/are} left out; the first is
          {tolower(locate(unplaced[1]))}.")
  }
  lapply(tracks, `[`, present & placed)
}
