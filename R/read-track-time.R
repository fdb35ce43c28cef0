# The time of each row in seconds, from frames, numbers or date-times.

# Columns that may hold a part of the time, with the seconds in their unit and their upper limit.
time_parts <- list(
  hour = c(3600, Inf), hours = c(3600, Inf), minute = c(60, Inf), minutes = c(60, Inf),
  min = c(60, Inf), ms = c(1e-3, 1e3), msec = c(1e-3, 1e3), millisecond = c(1e-3, 1e3),
  milliseconds = c(1e-3, 1e3), millis = c(1e-3, 1e3), usec = c(1e-6, 1e6), nsec = c(1e-9, 1e9),
  nsecs = c(1e-9, 1e9), nanosec = c(1e-9, 1e9), nanoseconds = c(1e-9, 1e9)
)

rate_names <- c("fps", "framerate")
calendar_names <- c("year", "month", "day")

# The table with a `time` and a `frame` in `at` if it has them, and with the `date` and the `parts`
# that complete its time.
find_time_columns <- function(table, wants_time, call) {
  table <- find_column(table, "frame", call)
  if (!wants_time && !is.null(table$at$frame)) {
    return(table)
  }
  first <- as.integer(names(role_candidates(table, "time")))[1]
  table$at$parts <- if (!is.na(first)) time_part_columns(table, first)
  table <- find_column(table, "time", call, unfit = function(column) all(is.na(column)))
  if (is.null(table$at$frame) || !is.null(table$at$time)) {
    table$at$time <- c(date_for_time(table), table$at$time)
  }
  used <- c(table$at$time, table$at$parts)
  if (length(used) > 1) {
    table$guesses["time"] <- paste("time is made of", quoted_list(names(table$columns)[sort(used)]))
  }
  table
}

# The column of dates, if there is no other time or only times of day.
date_for_time <- function(table) {
  date <- as.integer(names(role_candidates(table, "date")))[1]
  if (is.na(date)) {
    return(NULL)
  }
  dates <- table$columns[[date]]
  # One date changes no duration, so it need not be one that can be read.
  is_usable <- is_iso_date(dates[1]) ||
    (length(unique(dates)) > 1 && !is.numeric(column_values(dates[1])))
  time <- table$at$time
  if (is.null(time) || (is_usable && is_time_of_day(table$columns[[time]]))) date
}

is_iso_date <- function(date) {
  grepl("^\\d{4}[-/]?\\d\\d[-/]?\\d\\d", as.character(date))
}

# Hours and minutes go with seconds below 60, and a fraction of a second with whole seconds.
time_part_columns <- function(table, main) {
  stems <- split_names(names(table$columns))$stem
  found <- setdiff(which(stems %in% names(time_parts)), main)
  time <- if (length(found) > 0) column_values(table$columns[[main]])
  found <- Filter(function(index) {
    part <- time_parts[[stems[index]]]
    values <- table$columns[[index]]
    values <- if (is_text(values)) parse_numbers(as.character(values), ".") else values
    fits <- if (part[1] > 1) {
      startsWith(stems[main], "sec") && is.numeric(time) && all(time < 61, na.rm = TRUE)
    } else {
      !is_fractional(time) && !any(grepl(":\\d\\d[.,]\\d", utils::head(time, 100)))
    }
    fits && isTRUE(all(values < part[2]))
  }, found)
  if (length(found) > 0) found
}

column_seconds <- function(table, options, call) {
  if (!is.null(table$at$frame)) {
    frames <- column_numbers(table, table$at$frame[1], "frame", call)
    return(frames / frame_rate(options$fps, table, call))
  }
  if (!is.null(options$fps)) {
    caution(c(
      "{.arg fps} is not used, because the table has times and no frames.",
      i = "If that column counts frames, name it in {.code columns = c(frame = )}."
    ), "unused")
  }
  seconds <- main_seconds(table, options, call)
  for (index in table$at$parts) {
    size <- time_parts[[split_names(names(table$columns)[index])$stem]][1]
    seconds <- seconds + rescaled(column_numbers(table, index, "time", call), size)
  }
  with_days(seconds, table, call)
}

# The columns that hold a date apart from the time, if that date changes.
date_columns <- function(table) {
  at <- match(calendar_names, split_names(names(table$columns))$stem)
  at <- if (anyNA(at)) utils::head(as.integer(names(role_candidates(table, "date"))), 1) else at
  if (length(at) > 0 && max(row_codes(table$columns[at])) > 1) at
}

# A clock that starts again with each date gets that date's days. Dates whose clocks cover the same
# times are left to be recordings.
with_days <- function(seconds, table, call) {
  at <- date_columns(table)
  if (is.null(at) || !isTRUE(max(seconds) <= 86400) ||
    any(overlapping(time_spans(seconds, row_codes(table$columns[at]))))) {
    return(seconds)
  }
  dates <- paste_columns(table$columns[at], "-")
  days <- if (!is_iso_date(dates[1])) column_values(dates)
  if (!is.numeric(days)) {
    days <- parse_times(dates, list(), table$locate, call)$seconds / 86400
  }
  stems <- split_names(names(table$columns)[c(table$at$time, table$at$parts)])$stem
  has_minutes <- any(stems %in% names(Filter(function(part) part[1] >= 60, time_parts)))
  restarts <- (length(table$at$parts) > 0 && has_minutes) ||
    is.unsorted(time_spans(seconds, days)[1, ])
  tell("The times are taken to {if (restarts) 'start again' else 'run on'} with each day of
        {quoted_list(names(table$columns)[at])}.")
  if (restarts) seconds + 86400 * (days - min(days, na.rm = TRUE)) else seconds
}

time_spans <- function(seconds, groups) {
  vapply(split(seconds, groups), range, numeric(2))
}

main_seconds <- function(table, options, call) {
  at <- table$at$time
  time <- if (length(at) == 1) table$columns[[at]] else paste_columns(table$columns[at])
  if (inherits(time, c("POSIXt", "Date"))) {
    return(as.double(as.POSIXct(time)))
  }
  if (inherits(time, c("difftime", "ITime"))) {
    seconds <- if (inherits(time, "ITime")) as.double(time) else as.double(time, units = "secs")
    return(if (inherits(time, c("hms", "ITime"))) past_midnight(seconds) else seconds)
  }
  if (!is.null(options$time_format) || has_clock_form(time)) {
    options$tz <- named_zone(table$units[at]) %||% options$tz
    parsed <- parse_times(time, options, table$locate, call)
    return(if (parsed$dated) parsed$seconds else past_midnight(parsed$seconds))
  }
  counted_seconds(table, at[1], options, call)
}

counted_seconds <- function(table, index, options, call) {
  numbers <- column_numbers(table, index, "time", call)
  stated <- if (role_ranks(names(table$columns)[index], "time") %in% 3) "ms" else table$units[index]
  unit <- settle_unit(stated, options$time_unit, time_units, "time_unit", call)
  if (is.na(unit)) unstated_seconds(numbers, options$tz) else rescaled(numbers, unit)
}

has_clock_form <- function(time) {
  form <- ":|\\dT\\d|\\d[-/]\\d+[-/]\\d|^(19|20)\\d\\d[01]\\d{9}([.]|$)"
  any(grepl(form, as_text(utils::head(time, 100))))
}

# The zone in a name such as "time (Europe/Berlin)", or NULL.
named_zone <- function(units) {
  zones <- if (any(grepl("/|^(..t|utc)$", units))) OlsonNames()
  Find(Negate(is.na), zones[match(units, tolower(zones))])
}

# Times of day before and after a midnight have a long gap between them, and a short one around it.
past_midnight <- function(seconds) {
  hours <- sort(unique(seconds %/% 3600))
  gaps <- diff(hours)
  if (!isTRUE(max(gaps, 0) > 18 && max(hours) < 24)) {
    return(seconds)
  }
  tell("The times have no date and seem to pass midnight, so the early ones are of the next day.")
  seconds + 86400 * (seconds %/% 3600 <= hours[which.max(gaps)])
}

from_compact_clock <- function(time) {
  3600 * (time %/% 1e4) + 60 * (time %/% 100 %% 100) + time %% 100
}

# Sorted times such as 125959 and 130000, which skip from each 59 to the next hundred.
is_compact_clock <- function(time) {
  if (length(time) < 3 || !all(time >= 0 & time < 24e4 & time %% 100 < 60 & time %% 1e4 < 6e3)) {
    return(FALSE)
  }
  time <- c(time, time[1] + 24e4)
  steps <- diff(from_compact_clock(time))
  crosses <- diff(time %/% 100) > 0
  isTRUE(any(steps[crosses] < min(15, 2.5 * stats::median(steps[!crosses]))))
}

# A number too large for seconds since 1970 can only be a finer count since then. A spreadsheet
# counts days since 1899, in steps too small for seconds.
unstated_seconds <- function(time, tz) {
  first <- utils::head(time, 10000)
  first <- sort(unique(first[!is.na(first)]))
  if (isTRUE(all(first > 3e4 & first < 7e4) && stats::median(diff(first)) < 2e-4)) {
    tell("The times are read as a spreadsheet's days since 1899; {.arg time_unit} overrides that.")
    return(from_local(round((time - 25569) * 86400, 3), tz))
  }
  if (is_compact_clock(first)) {
    tell("The times are read as hours, minutes and seconds; {.arg time_unit} overrides that.")
    return(past_midnight(from_compact_clock(time)))
  }
  name <- c("seconds", "milliseconds", "microseconds", "nanoseconds")[
    1 + findInterval(max(first, 0), c(1e11, 1e14, 1e17))
  ]
  if (name != "seconds") {
    tell("The times are read as {name} since 1970; {.arg time_unit} overrides that.")
  }
  rescaled(time, unit_size(name, time_units))
}

# The recordings of inD and its sister data sets have 25 frames a second.
ind_columns <- c("recordingId", "trackId", "frame", "xCenter", "yCenter")

frame_rate <- function(given, table, call) {
  column <- table$columns[split_names(names(table$columns))$stem %in% rate_names]
  stated <- unique(c(
    table$fps, noted_rates(table$notes), if (length(column) > 0) unique(column_values(column[[1]]))
  ))
  if (is.null(given) && length(stated) == 0 && all(ind_columns %in% names(table$columns))) {
    tell("The columns are those of inD, so its 25 frames a second are assumed; see {.arg fps}.")
    stated <- 25
  }
  if (is.null(given) && !(is_finite_numbers(stated, FALSE) && stated > 0)) {
    fail(c(
      "The times are frames, and their rate is not known.",
      i = if (length(stated) > 0) "The file states {stated}.",
      i = "Give {.arg fps}, the number of frames a second."
    ), "file", call = call)
  }
  if (any(given != stated, na.rm = TRUE)) {
    tell("{.arg fps} overrides the file's frame rate, {stated}.")
  }
  given %||% stated
}

# "framerate: 30000/1001" goes before "25 fps", and neither counts within the name of a file.
noted_rates <- function(notes) {
  notes <- gsub("[^:=]*\\w[.][a-z]\\w{1,3}\\b", "", plain_case(c(notes, "")), perl = TRUE)
  rate <- "(\\d+(?:[.,]\\d+)?)(?:\\h*/\\h*(\\d+))?"
  forms <- c(
    paste0("\\b(?:frame[ _]?rate|fps|frames per second)(?:\\h*[[(][^])]*[])])?\\W*", rate),
    paste0("(?<![\\w.,/])", rate, "\\h*fps\\b")
  )
  for (form in forms) {
    parts <- captures(form, notes)$parts
    rates <- as.double(chartr(",", ".", parts[, 1])) / as.double(parts[, 2]) %|% 1
    if (!all(is.na(rates))) {
      return(rates[!is.na(rates)])
    }
  }
}
