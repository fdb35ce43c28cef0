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
    members <- which(table$sequence == sequence)
    rows <- unname(
      split(members, factor(findInterval(table$t[members], starts), seq_along(starts)))
    )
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
        weeks <- as.double(gsub("\\D", "", by)) %|% 1
        days <- sub("^(\\d+ +)?weeks?$", paste(7 * weeks, "days"), by)
        sub("^(\\d+ +)?days?$", "\\1DSTday", days)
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
