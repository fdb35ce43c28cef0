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
