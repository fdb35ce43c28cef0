# Events' times: numbers, dates or date-times, their periods and their ties.

# A `daily` clock has only whole dates, each of which stands for its day.
new_clock <- function(time) {
  kind <- if (inherits(time, "Date")) {
    "Date"
  } else if (inherits(time, "POSIXt")) {
    "POSIXct"
  } else {
    "number"
  }
  list(
    kind = kind, zone = if (kind == "POSIXct") attr(as.POSIXct(time), "tzone")[1] %||% "",
    daily = kind == "Date" && all(as.double(time) %% 1 == 0, na.rm = TRUE)
  )
}

# Dates and text such as "2020-01-31" serve on any calendar clock.
clock_numbers <- function(time, clock, arg, call) {
  if (is.character(time) && clock$kind != "number") {
    parse <- if (clock$kind == "Date") as.Date else as.POSIXct
    time <- tryCatch(parse(time, tz = clock$zone), error = function(cause) time)
  }
  if (inherits(time, "Date") && clock$kind == "POSIXct") {
    time <- as.POSIXct(format(time), tz = clock$zone)
  }
  readable <- is.numeric(time) || inherits(time, c("Date", "POSIXt", "difftime"))
  if (length(time) > 0 && !(readable && new_clock(time)$kind == clock$kind)) {
    fail("{.arg {arg}} must be of the same kind as the events' times, a {clock$kind}.", call = call)
  }
  as.double(if (inherits(time, "POSIXlt")) as.POSIXct(time) else time)
}

clock_times <- function(numbers, clock) {
  switch(clock$kind, Date = .Date(numbers), POSIXct = .POSIXct(numbers, clock$zone), numbers)
}

clock_unit <- function(clock) {
  switch(clock$kind, Date = "days", POSIXct = "seconds")
}

# A period of dates includes its last day.
check_period <- function(period, clock, call) {
  limits <- clock_numbers(period, clock, "period", call)
  if (clock$kind == "Date" && isTRUE(limits[2] %% 1 == 0)) {
    limits[2] <- limits[2] + 1
  }
  if (length(limits) != 2 || !all(is.finite(limits)) || limits[1] >= limits[2]) {
    fail("{.arg period} must be a start and a later end.", call = call)
  }
  limits
}

event_periods <- function(period, table, count, clock, call) {
  if (is.null(period)) {
    period <- clock_times(range(table$t), clock)
    tell(
      "No period was given, so it is that of the events: {format(period[1])} to
       {format(period[2])}."
    )
  }
  periods <- if (is_plain_list(period)) period else list(period)
  if (!length(periods) %in% c(1, count)) {
    fail("{.arg period} has {length(periods)} periods for {count} sequence{?s}.", call = call)
  }
  do.call(rbind, rep_len(lapply(unname(periods), check_period, clock, call), count))
}

# Spreads rounded times evenly at random over their day, or whatever step they were rounded to.
# The draws do not depend on R's seed or on the order of the rows.
spread_ties <- function(events, resolution, call) {
  resolution <- check_non_negative(resolution, null = TRUE, call = call) %||%
    time_resolution(events)
  events$resolution <- resolution
  if (resolution > 0) {
    table <- events$table
    end <- events$periods[table$sequence, 2]
    start <- on_steps(table$t - resolution * (table$t == end), resolution)
    start <- pmax(events$periods[table$sequence, 1], start)
    draws <- with_seed(1, stats::runif(length(start)))[order(order(table$t, table$x, table$y))]
    events$table$recorded <- start
    events$table$t <- start + draws * pmin(resolution, end - start)
  }
  events
}

# Times that lie closer than a step to each other are rounded down to steps from the first.
on_steps <- function(times, step) {
  if (all(diff(sort(unique(times))) > step * (1 - 1e-6))) {
    return(times)
  }
  times[1] + step * floor((times - times[1]) / step + 1e-6)
}

time_resolution <- function(events) {
  if (events$clock$daily) {
    return(1)
  }
  table <- events$table
  order <- order(table$sequence, table$t)
  gaps <- diff(table$t[order])[diff(table$sequence[order]) == 0]
  if (!any(gaps == 0) || !any(gaps > 0)) {
    return(0)
  }
  step <- min(gaps[gaps > 0])
  tell("{sum(gaps == 0)} event{?s} share{?s/} a time with another, so times are taken as rounded to
        steps of {format_number(step)}; see {.arg resolution}.")
  step
}

# How the places of events are taken: as "exact", or as the "cells" of the sites that they repeat.
taken_places <- function(table, snapped) {
  repeats <- sum(duplicated(complex(real = table$x, imaginary = table$y)))
  if (repeats == 0 || isFALSE(snapped)) {
    return("exact")
  }
  if (is.null(snapped)) {
    tell("{repeats} event{?s} repeat{?s/} a place, so each place is taken to stand for the area
          around it; see {.arg snapped}.")
  }
  "cells"
}

# A period of dates is kept up to the end of its last day, and named by that day.
period_as_given <- function(period, clock) {
  clock_times(period - c(0, clock$kind == "Date" && period[2] %% 1 == 0), clock)
}
