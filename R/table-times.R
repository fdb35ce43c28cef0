# Dates and times as text, to seconds since 1970.

# Hours ahead of UTC. CST and IST are left out, since each names several zones.
zone_hours <- c(
  z = 0, utc = 0, gmt = 0, wet = 0, west = 1, bst = 1, cet = 1, mez = 1, cest = 2, mesz = 2,
  eet = 2, eest = 3, msk = 3, jst = 9, kst = 9, aest = 10, aedt = 11, nzst = 12, nzdt = 13,
  est = -5, edt = -4, cdt = -5, mst = -7, mdt = -6, pst = -8, pdt = -7
)

clock_form <- "(?<![\\d:])(\\d+):(\\d\\d)(?::(\\d\\d))?(?:[.,](\\d+)|:(\\d{3})(?!\\d))?"

check_time_zone <- function(tz, call) {
  if (!is.null(tz) && !(rlang::is_string(tz) && tz %in% c("UTC", OlsonNames()))) {
    fail("{.arg tz} must be a zone such as {.val Europe/Berlin}, not {describe_value(tz)}.",
      call = call
    )
  }
  tz
}

captures <- function(form, text) {
  found <- regexpr(form, text, perl = TRUE)
  start <- attr(found, "capture.start")
  parts <- substring(text, start, start + attr(found, "capture.length") - 1)
  rest <- paste(substring(text, 1, found - 1), substring(text, found + attr(found, "match.length")))
  list(parts = matrix(parts, length(text)), rest = replace(rest, found < 0, text[found < 0]))
}

# The `seconds` of a column of text, and whether it is `dated` and `clocked` (has times of day).
# `options` may hold a `time_format`, and the `tz` of times that name no zone.
parse_times <- function(column, options, locate, call) {
  values <- distinct_values(column)
  text <- sub("^'", "", trimws(as_text(values$distinct)))
  present <- !is_missing_text(text)
  times <- if (is.null(options$time_format)) {
    usual_times(text[present], options$tz, call)
  } else {
    formatted_times(text[present], options$time_format, options$tz)
  }
  seconds <- replace(rep(NA_real_, length(text)), present, times$seconds)
  row <- which(values$codes %in% which(present & is.na(seconds)))[1]
  if (!is.na(row)) {
    fail(c(
      "{locate(row)} has {.val {text[values$codes[row]]}} for {.field time}, which cannot be read.",
      i = if (is.null(options$time_format)) time_advice else "Check {.arg time_format}."
    ), c("file", "input"), call = call)
  }
  replace(times, "seconds", list(seconds[values$codes]))
}

time_advice <- "Write dates with the year first, as in {.val 2022-04-01 06:00:00.1}, or convert the
  column with {.fn as.Date} or {.fn as.POSIXct}. {.fn read_trajectories} also takes a format, such
  as {.code time_format = \"%d/%m/%Y %H:%M:%S\"}, and a zone {.arg tz} for IST or CST."

formatted_times <- function(text, format, tz) {
  has_offset <- grepl("%z", format, fixed = TRUE)
  dated <- grepl("%[YyFDjs]", format)
  text <- sub("(:\\d\\d),(\\d)", "\\1.\\2", text)
  format <- sub("%S([.,]%f)?", "%OS", sub("%T", "%H:%M:%S", format, fixed = TRUE))
  # strptime() ignores whatever follows the format, unless that is made to end the text.
  seconds <- as.double(as.POSIXct(strptime(
    paste0(if (!dated) "1970-01-01|", text, "|"), paste0(if (!dated) "%F|", format, "|"), "UTC"
  )))
  list(
    seconds = if (has_offset || !dated) seconds else from_local(seconds, tz), dated = dated,
    clocked = TRUE
  )
}

usual_times <- function(text, tz, call) {
  text <- sub(
    "^(\\d{8})[T_ ]?(\\d\\d)(\\d\\d)(\\d\\d)(?!\\d)", "\\1 \\2:\\3:\\4", text, perl = TRUE
  )
  elapsed <- captures("^(\\d+) days?,? ", text)
  clock <- captures(clock_form, elapsed$rest)
  number <- function(index) as.double(paste0("0", clock$parts[, index]))
  fraction <- as.double(paste0("0.", clock$parts[, 4], clock$parts[, 5]))
  context <- distinct_values(clock$rest)
  around <- lapply(time_context(context$distinct, tz, call), `[`, context$codes)
  hours <- ifelse(is.na(around$afternoon), number(1), number(1) %% 12 + 12 * around$afternoon)
  # A stopwatch, or a spreadsheet's view of a time, shows minutes and seconds: 12:30.5.
  lapsed <- !nzchar(clock$parts[, 3])
  lapsed <- lapsed & any(nzchar(clock$parts[lapsed, 4]))
  seconds <- fraction + 86400 * as.double(paste0("0", elapsed$parts)) +
    ifelse(lapsed, 60 * number(1) + number(2), 3600 * hours + 60 * number(2) + number(3))
  dated <- any(around$dated)
  valid <- number(2) < 60 & number(3) < 62 & around$dated == dated &
    (around$dated | nzchar(clock$parts[, 1])) & (!dated | hours <= 24)
  seconds <- replace(86400 * around$days + seconds, !valid, NA)
  for (zone in unique(around$zone[dated & !is.na(around$zone)])) {
    local <- which(around$zone == zone)
    seconds[local] <- from_local(seconds[local], zone)
  }
  list(seconds = seconds - around$offset, dated = dated, clocked = any(nzchar(clock$parts[, 1])))
}

# What stands around the times of day: a date, a.m. or p.m., and an offset or a zone.
time_context <- function(text, tz, call) {
  region <- captures("\\[?([A-Z][a-z]+/[A-Z][\\w/-]+)\\]?", text)
  half <- captures("(?<![a-z])([ap])\\.?m\\.?(?![a-z])", tolower(region$rest))
  offset <- captures("(?:(?<= )|utc|gmt)([-+])(\\d\\d?):?(\\d\\d)?(?![\\d/.-])", half$rest)
  known <- c(names(zone_hours), if (!is.null(tz)) c("cst", "ist"))
  named <- captures(paste0("\\b(", paste(known, collapse = "|"), ")\\b"), offset$rest)
  number <- function(index) as.double(paste0("0", offset$parts[, index]))
  hours <- ifelse(
    nzchar(offset$parts[, 1]),
    ifelse(offset$parts[, 1] == "-", -1, 1) * (number(2) + number(3) / 60),
    zone_hours[named$parts[, 1]]
  )
  zone <- ifelse(nzchar(region$parts[, 1]), region$parts[, 1], tz %||% "UTC")
  date <- trimws(gsub("(?<=\\d)t |[\\h,()_]+", " ", named$rest, perl = TRUE))
  days <- replace(parse_dates(date, call), !nzchar(date), 0)
  if (any(nzchar(region$parts))) {
    days[!zone %in% c("UTC", OlsonNames())] <- NA
  }
  list(
    days = days, dated = nzchar(date), afternoon = c(FALSE, TRUE)[match(half$parts, c("a", "p"))],
    offset = 3600 * as.double(hours) %|% 0, zone = replace(zone, !is.na(hours), NA)
  )
}

# Days since 1970, or NA. The order of day and month is that which all the dates allow.
parse_dates <- function(text, call) {
  text <- gsub("\\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\\.?|(?<=\\d)(st|nd|rd|th)\\b", "", text,
    perl = TRUE
  )
  month <- captures(paste0("(", paste(tolower(month.abb), collapse = "|"), ")[a-z]*\\.?"), text)
  named <- match(month$parts, tolower(month.abb))
  text <- sub("^(\\d{4})(\\d\\d)(\\d\\d)$", "\\1-\\2-\\3", trimws(month$rest))
  # A month's name goes between the two numbers.
  around <- captures("^\\W*(\\d+)\\W+(\\d+)$", text)$parts
  text <- ifelse(is.na(named), text, paste(around[, 1], named, around[, 2], sep = "."))
  parts <- captures("^(\\d+)([-/. ]) ?(\\d\\d?)[-/. ] ?(\\d+)\\.?$", text)$parts
  first <- as.double(parts[, 1])
  second <- as.double(parts[, 3])
  last <- as.double(parts[, 4])
  year_first <- nchar(parts[, 1]) == 4
  open <- which(!year_first & parts[, 2] %in% c("/", "-", " "))
  month_first <- any(second[open] > 12) && !any(first[open] > 12)
  undecided <- (!month_first && !any(first[open] > 12) && any(first[open] != second[open])) ||
    any(parts[open, 2] == "-" & nchar(parts[open, 4]) < 4)
  # In 22/04/13 either end may be the year, which is then the end that changes less.
  short <- which(!year_first & nchar(parts[, 4]) == 2 & last <= 31 & second <= 12 & is.na(named))
  if (undecided || length(unique(last[short])) > length(unique(first[short]))) {
    fail(c(
      "The order of day, month and year in {.val {text[c(open, short)[1]]}} is ambiguous.",
      i = time_advice
    ), c("file", "input"), call = call)
  }
  swapped <- month_first & seq_along(text) %in% open
  year <- ifelse(year_first, first, last + (last < 100) * ifelse(last < 69, 2000, 1900))
  day <- ifelse(year_first, last, ifelse(swapped, second, first))
  dates <- as.Date(paste(year, ifelse(swapped, first, second), day), "%Y %m %d")
  if (length(short) > 0) {
    tell("The date {.val {text[short[1]]}} is read as {format(dates[short[1]])}.")
  }
  as.double(dates)
}

# From what a wall clock in `zone` shows, counted as if in UTC. Offsets change on quarter hours.
from_local <- function(seconds, zone) {
  if (is.null(zone) || zone == "UTC") {
    return(seconds)
  }
  quarters <- distinct_values(seconds %/% 900 * 900)
  shown <- function(seconds, zone) format(.POSIXct(seconds, zone), "%F %T")
  wall <- shown(quarters$distinct, "UTC")
  moments <- as.double(as.POSIXct(wall, zone, "%F %T"))
  twice <- which(shown(moments + 3600, zone) == wall | shown(moments - 3600, zone) == wall)
  if (length(twice) > 0) {
    caution("The clocks in {zone} show {wall[twice[1]]} twice, so times in that hour may be wrong
             by an hour.", "time")
  }
  seconds + (moments - quarters$distinct)[quarters$codes]
}

# Whether a column holds times of day with no date.
is_time_of_day <- function(column) {
  first <- if (is_text(column)) as.character(utils::head(column, 100))
  form <- "^'?\\d+:\\d\\d[\\d:.,]*\\h*([ap]\\.?m\\.?)?\\h*([-+][\\d:]+|[a-z]+)?$"
  inherits(column, c("difftime", "ITime")) || any(grepl(form, first, TRUE, perl = TRUE))
}

# Several columns as one, with their texts side by side.
paste_columns <- function(columns, sep = " ") {
  codes <- row_codes(columns)
  first <- which(!duplicated(codes))
  texts <- lapply(unname(columns), function(column) {
    column <- column[first]
    if (inherits(column, c("difftime", "ITime"))) {
      seconds <- if (inherits(column, "ITime")) unclass(column) else as.double(column, "secs")
      substring(format_moments(seconds, 6), 12)
    } else {
      as_text(column)
    }
  })
  new_cells(match(codes, codes[first]), do.call(paste, c(texts, sep = sep)))
}
