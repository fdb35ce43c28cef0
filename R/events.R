# Events in space and time. Inside, times are numbers on the `clock` of the data: days for a Date,
# seconds for a POSIXct, and as given for numbers.

event_time_names <- c("t", "time", "date", "datetime", "timestamp")

# `table` has x, y, t and `sequence`, in the order given; `periods` a row for each sequence.
collect_events <- function(events, window, period, call, arg = "events", clock = NULL, least = 1) {
  sequences <- event_sequences(events, call)
  tables <- in_one_message(in_one_unit(lapply(unname(sequences), event_table, arg, call), call))
  sizes <- vapply(tables, function(part) length(part$x), 0L)
  if (sum(sizes) < least) {
    fail("{.arg {arg}} has {sum(sizes)} event{?s}, and this needs {least} or more.", call = call)
  }
  clock <- clock %||% new_clock(tables[[which.max(sizes)]]$t)
  table <- c(pool_points(tables), list(
    t = unlist(
      lapply(tables, function(part) clock_numbers(part$t, clock, "t", call)), use.names = FALSE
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
  windows <- Filter(Negate(is.null), pattern_parts(tables, "window"))
  window <- if (!is.null(window)) {
    check_window(window, call = call)
  } else if (length(windows) > 0) {
    union_window(windows)
  }
  window <- window %||% infer_window(table, call)
  report_strays(!in_window(table, window), "window", call)
  if (is_plain_list(period) && rlang::is_named(period) && all(lengths(period) == 2)) {
    period <- align_list(period, sequences, "period", call, noun = "period")
  }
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

event_sequences <- function(events, call) {
  if (is_plain_list(events) && length(events) > 0 && !all(c("x", "y") %in% names(events))) {
    return(unclass(events))
  }
  at <- if (is.data.frame(events)) match(c("sequence", "pattern"), name_key(names(events)))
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
      x = events$x, y = events$y, t = event_times(as_table(list2DF(marks), call), "marks", call),
      window = events$window
    ))
  }
  if (!is_table(events) && !is_plain_list(events)) {
    fail(
      "{.arg {arg}} must be a table of x, y and t, a {.cls ppp} marked by time, or a list of them.",
      call = call
    )
  }
  table <- as_table(if (is_table(events)) events else as.data.frame(events), call)
  table <- require_columns(find_coordinates(table, call), c("x", "y"), call, function(table) NULL)
  mention_guesses(table)
  c(table_coordinates(table, call), list(t = event_times(table, "columns", call)))
}

# Numbers, dates or date-times. Text is read as dates, with the times of day of another column.
event_times <- function(table, what, call) {
  columns <- table$columns
  is_dated <- vapply(columns, inherits, NA, c("Date", "POSIXt"))
  at <- c(
    stats::na.omit(match(event_time_names, split_names(names(columns))$stem)),
    if (sum(is_dated) == 1) which(is_dated)
  )
  at <- unique(at)
  time <- if (length(at) > 0) columns[[at[1]]]
  if (length(at) > 1 && is_time_of_day(time)) {
    time <- paste_columns(columns[at[2:1]])
  } else if (length(at) > 1) {
    tell("The events' time is {.val {names(columns)[at[1]]}}, not {.val {names(columns)[at[-1]]}}.")
  }
  if (is_text(time)) {
    parsed <- parse_times(time, list(), table$locate, call)
    time <- if (!parsed$clocked) {
      .Date(parsed$seconds / 86400)
    } else if (parsed$dated) {
      .POSIXct(parsed$seconds, "UTC")
    }
  }
  if (!is.numeric(time) && !inherits(time, c("Date", "POSIXt"))) {
    fail(c(
      "Among the {what} must be a time {.field t}: numbers, dates or date-times.",
      i = "There {?is/are} {.val {names(columns)}}."
    ), call = call)
  }
  time
}
