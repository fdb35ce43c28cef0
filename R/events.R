# Events in space and time. Inside, times are numbers on the `clock` of the data: days for a Date,
# seconds for a POSIXct, and as given for numbers.

event_time_names <- c("t", "time", "date", "datetime", "date_time", "timestamp")

# `table` has x, y, t and `sequence`, in the order given; `periods` a row for each sequence.
collect_events <- function(events, window, period, call, arg = "events", clock = NULL, least = 1) {
  tables <- lapply(event_sequences(events, arg, call), event_table, arg, call)
  sizes <- vapply(tables, function(own) length(own$x), 0L)
  if (sum(sizes) < least) {
    fail("{.arg {arg}} has {sum(sizes)} event{?s}, and this needs {least} or more.", call = call)
  }
  clock <- clock %||% new_clock(tables[[which.max(sizes)]]$t)
  table <- c(pool_points(tables), list(
    t = unlist(
      lapply(tables, function(own) clock_numbers(own$t, clock, "t", call)), use.names = FALSE
    ),
    sequence = rep(seq_along(tables), sizes)
  ))
  bad <- which(!is.finite(table$x + table$y + table$t))
  if (length(bad) > 0) {
    fail(
      "{length(bad)} event{?s} {?has/have} a missing or infinite place or time; the first is number
       {bad[1]}.",
      call = call
    )
  }
  own <- Filter(Negate(is.null), pattern_parts(tables, "window"))
  window <- if (!is.null(window)) {
    check_window(window, call = call)
  } else if (length(own) > 0) {
    union_window(own)
  }
  window <- window %||% infer_window(table, call)
  report_strays(!in_window(table, window), "window", call)
  periods <- event_periods(period, table, length(tables), clock, call)
  limits <- periods[table$sequence, , drop = FALSE]
  report_strays(
    table$t < limits[, 1] | table$t > limits[, 2] | (clock$daily & table$t == limits[, 2]),
    "period", call
  )
  list(table = table, window = window, periods = periods, clock = clock)
}

report_strays <- function(outside, where, call) {
  if (any(outside)) {
    fail(c(
      "{sum(outside)} event{?s} {?lies/lie} outside the {where}; the first is number
       {which(outside)[1]}.",
      i = "Give a {.arg {where}} that holds every event, or remove those events."
    ), call = call)
  }
}

event_sequences <- function(events, arg, call) {
  if (is_plain_list(events) && length(events) > 0 && !all(c("x", "y") %in% names(events))) {
    return(unname(unclass(events)))
  }
  at <- if (is.data.frame(events)) match(c("sequence", "pattern"), plain_names(names(events)))
  if (all(is.na(at))) {
    return(list(events))
  }
  lapply(pattern_rows(events[[at[!is.na(at)][1]]], call), function(rows) {
    events[rows, , drop = FALSE]
  })
}

event_table <- function(events, arg, call) {
  if (is.ppp(events)) {
    marks <- if (is.data.frame(events$marks)) events$marks else list(t = events$marks)
    return(list(
      x = events$x, y = events$y, t = time_column(marks, "marks", call), window = events$window
    ))
  }
  if (!is_table(events) && !is_plain_list(events)) {
    fail(
      "{.arg {arg}} must be a table of x, y and t, a {.cls ppp} marked by time, or a list of them.",
      call = call
    )
  }
  table <- as_point_table(events, call)
  at <- vapply(c(x = "x", y = "y"), find_column, 0L, names = names(table), call = call)
  c(
    lapply(c(x = "x", y = "y"), coordinate_column, table = table, at = at, call = call),
    list(t = time_column(table, "columns", call))
  )
}

time_column <- function(table, what, call) {
  is_dated <- vapply(table, inherits, NA, c("Date", "POSIXt"))
  at <- c(
    stats::na.omit(match(event_time_names, plain_names(names(table)))),
    if (sum(is_dated) == 1) which(is_dated)
  )
  time <- if (length(at) > 0) table[[at[1]]]
  if (!is.numeric(time) && !inherits(time, c("Date", "POSIXt"))) {
    fail(
      "Among the {what} must be a time {.field t}: numbers, a {.cls Date} or a {.cls POSIXct}.",
      call = call
    )
  }
  time
}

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
    start <- pmax(events$periods[table$sequence, 1], table$t - resolution * (table$t == end))
    draws <- with_seed(1, stats::runif(length(start)))[order(order(table$t, table$x, table$y))]
    events$table$t <- start + draws * pmin(resolution, end - start)
  }
  events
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
  tell("{sum(gaps == 0)} event{?s} share{?s/} a time with another, so times are spread over steps of
        {format_number(step)}; see {.arg resolution}.")
  step
}

#' Cut events into replicated patterns
#'
#' Makes a point pattern of each day, week or year, for the functions that take many patterns.
#'
#' @inheritParams fit_hawkes
#' @param by For dates and date-times, a string such as `"day"`, `"week"` (from Monday), `"month"`,
#'   `"year"` or `"6 hours"`. Or a positive number: the length of each interval, from the start of
#'   the period.
#' @return A `hyperframe` with a row for each interval, empty ones included: its `points`, `start`,
#'   count `n`, and `duration` within the period, which may be short for the first and the last. For
#'   several sequences there is also `sequence`.
#' @examples
#' years <- cut_events(spatstat.data::clmfires, "year", period = c("1998-01-01", "2007-12-31"))
#' years
#' @export
cut_events <- function(events, by, window = NULL, period = NULL) {
  call <- current_env()
  events <- collect_events(events, window, period, call)
  table <- events$table
  parts <- lapply(seq_len(nrow(events$periods)), function(sequence) {
    period <- events$periods[sequence, ]
    starts <- interval_starts(by, period, events$clock, call)
    own <- which(table$sequence == sequence)
    rows <- unname(split(own, factor(findInterval(table$t[own], starts), seq_along(starts))))
    list(
      points = lapply(rows, function(row) new_pattern(table$x[row], table$y[row], events$window)),
      start = starts, n = lengths(rows), duration = diff(c(pmax(starts, period[1]), period[2])),
      sequence = rep(sequence, length(starts))
    )
  })
  columns <- do.call(Map, c(list(c), parts))
  columns$points <- new_pattern_list(columns$points)
  columns$start <- clock_times(columns$start, events$clock)
  do.call(hyperframe, if (length(parts) > 1) columns else columns[-5])
}

interval_starts <- function(by, period, clock, call) {
  if (!rlang::is_string(by) || clock$kind == "number") {
    by <- check_positive(by, call = call)
    return(ticks_within(period[1], by, period[2] - 1e-5 * by, max_snapshots, call))
  }
  limits <- clock_times(period, clock)
  starts <- tryCatch(
    {
      first <- levels(cut(limits[1], sub("^\\d+ +", "", by)))[1]
      first <- clock_times(clock_numbers(first, clock, "by", call), clock)
      # Days and weeks begin at midnight, summer time or not.
      step <- if (clock$kind == "Date") {
        by
      } else {
        sub("^(\\d+ +)?days?$", "\\1DSTday", sub("^weeks?$", "7 days", by))
      }
      as.double(seq(first, limits[2], by = step))
    },
    error = function(cause) {
      fail(
        "{.arg by} must be a number or a step such as {.val week}, not {.val {by}}.", call = call
      )
    }
  )
  starts[starts < period[2]]
}
