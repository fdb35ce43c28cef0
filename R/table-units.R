# Units of length and time, in the names of columns and elsewhere.

length_units <- c(
  m = 1, metre = 1, meter = 1, dm = 0.1, cm = 0.01, centimetre = 0.01, centimeter = 0.01,
  mm = 0.001, millimetre = 0.001, millimeter = 0.001, um = 1e-6, micron = 1e-6, micrometre = 1e-6,
  micrometer = 1e-6, nm = 1e-9, km = 1000, kilometre = 1000, kilometer = 1000, ft = 0.3048,
  foot = 0.3048, feet = 0.3048, `us-ft` = 1200 / 3937, `in` = 0.0254, inch = 0.0254,
  inches = 0.0254, yd = 0.9144, yard = 0.9144, mile = 1609.344
)

time_units <- c(
  s = 1, sec = 1, second = 1, ms = 1e-3, msec = 1e-3, millisecond = 1e-3, us = 1e-6,
  microsecond = 1e-6, ns = 1e-9, nanosecond = 1e-9, min = 60, minute = 60, h = 3600, hour = 3600,
  d = 86400, day = 86400
)

pixel_units <- "px|pixels?"
degree_units <- "\u00b0[en]?|deg|degrees?(_east|_north)?|dd"

# Lower case, and u for either form of the prefix micro.
plain_case <- function(text) {
  text <- enc2utf8(as.character(text))
  text[!validUTF8(text)] <- iconv(text[!validUTF8(text)], "latin1", "UTF-8")
  tolower(chartr("\u00b5\u03bc", "uu", trimws(text, whitespace = "[\\h\\v]")))
}

matches_whole <- function(form, text) {
  grepl(paste0("^(?:", form, ")$"), text, perl = TRUE)
}

# NA for a unit that is not known.
unit_size <- function(name, units) {
  name <- plain_case(name)
  unname(units[ifelse(name %in% names(units), name, sub("(..)s$", "\\1", name))])
}

# The same for a `unitname`.
unit_metres <- function(unit) {
  unit_size(unit$singular, length_units) * unit$multiplier
}

is_length_unit <- function(name) {
  !is.na(unit_size(name, length_units)) |
    matches_whole(paste0(pixel_units, "|", degree_units), plain_case(name))
}

check_unit <- function(unit, units, arg = rlang::caller_arg(unit), call) {
  size <- if (rlang::is_string(unit)) unit_size(unit, units) else NA
  if (!is.na(size)) {
    return(size)
  }
  what <- paste("a positive number or one of", toString(names(units)[!duplicated(units)]))
  check_numbers(unit, what, function(x) x > 0, null = TRUE, arg = arg, call = call)
}

# Division keeps 1234 mm the same number as 1.234 m.
rescaled <- function(values, size) {
  if (all(size == 1)) {
    values
  } else if (all(1 / size == round(1 / size))) {
    values / (1 / size)
  } else {
    values * size
  }
}

named_unit_form <- paste0(
  "^(.+?)(?:\\h*[[(/]\\h*(.*?)\\h*[])]?|[ _.]+((?:",
  paste(c(names(length_units), setdiff(names(time_units), c("d", "day")), "utc"), collapse = "|"),
  ")s?|", pixel_units, "|", degree_units, ")\\.?)$"
)

# A name in any letter case and with any punctuation.
name_key <- function(names) {
  gsub("(*UCP)[\\W_]", "", plain_case(names), perl = TRUE)
}

# Splits names such as "X_Position_mm", "x/cm" and "time [s]" into a `stem` and a `unit`.
split_names <- function(names) {
  names <- plain_case(names)
  has_unit <- grepl(named_unit_form, names, perl = TRUE) & !grepl("[xy][ _.]min$", names)
  part <- function(groups) sub(named_unit_form, groups, names[has_unit], perl = TRUE)
  list(
    stem = name_key(replace(names, has_unit, part("\\1"))),
    unit = replace(character(length(names)), has_unit, part("\\2\\3"))
  )
}
