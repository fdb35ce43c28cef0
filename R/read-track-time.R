# The time of each row in seconds, from frames, numbers or date-times.

column_seconds <- function(found, options, call) {
  if (!is.null(found$values$frame)) {
    return(column_numbers(found, "frame", call) / frame_rate(options$fps, found$fps, call))
  }
  if (!is.null(options$fps)) {
    caution(c(
      "{.arg fps} is not used, because the table has times and no frames.",
      i = "If that column counts frames, name it in {.code columns = c(frame = )}."
    ), "unused")
  }
  time <- found$values$time
  if (inherits(time, "POSIXt")) {
    as.double(as.POSIXct(time))
  } else if (inherits(time, "difftime")) {
    as.double(time, units = "secs")
  } else if (!is.numeric(time) && any(grepl(":", utils::head(time, 100), fixed = TRUE))) {
    parse_clock(as.character(time), found$locate, call)
  } else {
    time <- column_numbers(found, "time", call)
    unit <- settle_unit(options$time_unit, found$units[["time"]], time_units, "time_unit", call)
    rescaled(time, unit %||% epoch_unit(time[1]))
  }
}

frame_rate <- function(given, stated, call) {
  if (is.null(given) && is.null(stated)) {
    fail(c(
      "The times are frames, and their rate is not known.",
      i = "Give {.arg fps}, the number of frames a second."
    ), "file", call = call)
  }
  if (isTRUE(given != stated)) {
    tell("{.arg fps} overrides the file's frame rate, {stated}.")
  }
  given %||% stated
}

# A number too large for seconds since 1970 can only be a finer count since then.
epoch_unit <- function(time) {
  name <- c("seconds", "milliseconds", "microseconds", "nanoseconds")[
    1 + findInterval(max(time, 0, na.rm = TRUE), c(1e11, 1e14, 1e17))
  ]
  if (name != "seconds") {
    tell("The times are read as {name} since 1970; {.arg time_unit} overrides that.")
  }
  unit_size(name, time_units)
}

# Times of day, with or without a date and an offset. A date with slashes must begin with the year.
parse_clock <- function(text, locate, call) {
  distinct <- unique(text)
  form <- paste0(
    "^(?:(\\d{4}[-/]\\d\\d?[-/]\\d\\d?|\\d\\d?\\.\\d\\d?\\.\\d{4})[T ]+)?(\\d\\d?):(\\d\\d)",
    "(?::(\\d\\d(?:[.,]\\d+)?))? *(?:Z|UTC|GMT|([-+])(\\d\\d):?(\\d\\d)?)?$"
  )
  part <- function(number) {
    sub(form, paste0("\\", number), distinct, perl = TRUE, ignore.case = TRUE)
  }
  number <- function(index) suppressWarnings(as.double(paste0("0", chartr(",", ".", part(index)))))
  dates <- chartr("/", "-", sub("^(\\d+)\\.(\\d+)\\.(\\d+)$", "\\3-\\2-\\1", part(1)))
  days <- if (any(nzchar(dates))) as.double(as.Date(dates, "%Y-%m-%d")) else 0
  offset <- ifelse(part(5) == "-", -1, 1) * (3600 * number(6) + 60 * number(7))
  seconds <- 86400 * days + 3600 * number(2) + 60 * number(3) - offset + number(4)
  bad <- distinct[is.na(seconds) & !is_missing_text(distinct) & !is.na(distinct)]
  if (length(bad) > 0) {
    fail(c(
      "{locate(match(bad[1], text))} has {.val {bad[1]}} for {.field time}.",
      i = "Write date-times with the year first, as in {.val 2022-04-01 06:00:00.1}."
    ), "file", call = call)
  }
  seconds[match(text, distinct)]
}
