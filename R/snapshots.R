#' Take snapshots of a tracked crowd
#'
#' Steps 4 to 9 of Algorithm 2 of Sickert Karam et al. (2026): the positions of people a lead time
#' before each peak in occupancy, or at fixed intervals.
#'
#' A peak is the highest count, taken once a second, within `separation` seconds. The crowd must
#' have built up to it and must shrink again within three minutes, with a sharp fall among those
#' who wait, as when a train leaves.
#' Positions between rows are interpolated, and a person is absent during a gap in their track.
#'
#' Fits take different snapshots as independent, or at least different runs of them. A warning says
#' when successive snapshots largely hold the same people.
#'
#' @param trajectories A data frame as from [read_trajectories()] or [flag_waiting()]; without a
#'   column `waiting`, that function is applied. Or a character vector of files, which are joined as
#'   [read_trajectories()] joins them. They are read three times, and only those that overlap in
#'   time are held together, so that a recording may be larger than memory.
#' @param window A window in metres, given as for [as_patterns()]. `NULL` stands for the
#'   walkable area if the recording has one, and else for the rectangle around all positions. People
#'   outside the window are left out, with a message.
#' @param every `NULL` to use the peaks, or a positive number of seconds between snapshots.
#' @param lead A number of seconds, 0 or more, before each peak.
#' @param merge A distance in metres, 0 or more. Closer positions are taken as one person tracked
#'   twice, and are replaced by their mean. A fit warns if its estimated radius is this distance.
#' @param who A string: `"waiting"`, `"passing"` or `"all"`.
#' @param split `NULL`, or a dividing line: a number for a horizontal one, `c(x = )` for a vertical
#'   one, `c(x0, y0, x1, y1)` for any, or `TRUE` for the long midline of the window's frame.
#' @param ... With files, further arguments of [read_trajectories()].
#' @param separation A positive number of seconds.
#' @param drop A positive number: how far the square root of the count must fall after a peak. The
#'   default takes a fall from 10 people to 2, or from 50 to 28, and not random fluctuations.
#' @param speed,span Passed to [flag_waiting()] where that is applied.
#' @param settled `TRUE` marks each point with the time at which that person began to wait there,
#'   for [fit_sequential()], and adds those times as the column `settled`. Steps that end within a
#'   metre of the last place do not start a new wait. Someone who passes gets the time of their row.
#' @return A `hyperframe` with a row for each snapshot: `points` (a `ppp`), `time`, `n`, `total`
#'   (everyone present), `waiting_share`, `merged` (the duplicates removed) and `ids` (who each
#'   point is). Where they apply there are also the time of the `peak`, the `recording`, and the
#'   `side` of the line on which most points lie. [plot()][plot.throng_snapshots] shows the
#'   occupancy with the chosen moments.
#' @seealso [merge_groups()], `vignette("crowds", "throng")`
#' @examples
#' recording <- simulate_platform(trains = 4, seed = 1)
#' waiting <- snapshots(recording, attr(recording, "window"), split = TRUE)
#' waiting
#' plot(waiting$points[[1]], main = "")
#' @export
snapshots <- function(trajectories, window = NULL, every = NULL, lead = 60, merge = 0.2,
                      who = c("waiting", "passing", "all"), split = NULL, ..., separation = 90,
                      drop = 1.75, speed = 0.4, span = 4, settled = FALSE) {
  call <- current_env()
  window <- if (!is.null(window)) check_window(window)
  timing <- list(
    every = check_positive(every, null = TRUE), lead = check_non_negative(lead),
    separation = check_positive(separation), drop = check_positive(drop)
  )
  merge <- check_non_negative(merge)
  who <- check_choice(who, c("waiting", "passing", "all"))
  check_split(split, call)
  settled <- check_flag(settled)
  flagging <- list(speed = check_positive(speed), span = check_non_negative(span))
  visit <- track_source(trajectories, flagging, ..., call = call)
  if (is.null(window) && is.owin(attr(visit, "window"))) {
    window <- attr(visit, "window")
    tell("No window was given, so it is the recording's walkable area.")
  }

  series <- choose_moments(occupancy_series(visit, window, call), timing, call)
  window <- window %||% window_around(series, call)
  crowds <- merge_crowds(crowds_at(visit, series, settled, call), window, merge, call)
  chosen <- lapply(crowds, function(crowd) {
    kept <- switch(who, waiting = crowd$waiting, passing = !crowd$waiting, all = TRUE)
    lapply(crowd[c("id", "x", "y", if (settled) "settled")], `[`, rep_len(kept, length(crowd$x)))
  })
  warn_of_overlap(lapply(chosen, `[[`, "id"))
  moments <- lapply(series, `[[`, "moments")
  merged <- vapply(crowds, `[[`, 0L, "merged")
  mention_losses(pattern_counts(chosen), pattern_counts(crowds), who, merged, merge)
  points <- new_pattern_list(lapply(chosen, function(crowd) {
    pattern <- new_pattern(crowd$x, crowd$y, window, crowd$settled)
    structure(pattern, merged = if (any(merged > 0)) merge)
  }))
  new_snapshots(series, list(
    points = points, time = unlist(moments, use.names = FALSE), n = pattern_counts(points),
    total = pattern_counts(crowds),
    waiting_share = vapply(
      crowds, function(crowd) mean(if (length(crowd$x) > 0) crowd$waiting else NA), 0
    ),
    merged = merged, peak = unlist(lapply(series, `[[`, "peaks"), use.names = FALSE),
    recording = if (length(series) > 1) factor(rep(names(series), lengths(moments)), names(series)),
    side = if (!is.null(split)) majority_side(points, split, window),
    ids = lapply(chosen, `[[`, "id"), settled = if (settled) lapply(chosen, `[[`, "settled")
  ))
}

mention_losses <- function(counts, totals, who, merged, distance) {
  if (any(merged > 0)) {
    tell("{sum(merged)} of {sum(totals, merged)} positions {cli::qty(sum(merged))}{?is/are} merged
          with another within {distance} m, as one person tracked twice. That counts everyone
          present, waiting or not; {.code merge = 0} keeps all.")
  }
  if (all(totals == 0)) {
    tell("All snapshots are empty: nobody is in the window at those times. Is it in metres?")
  } else if (all(counts == 0)) {
    tell(c(
      "All snapshots are empty, because nobody {if (who == 'waiting') 'waits' else 'passes'}.",
      i = "{.code who = \"all\"} takes everyone."
    ))
  } else if (who == "waiting" && sum(counts) < 0.1 * sum(totals)) {
    tell(c(
      "Only {sum(counts)} of the {sum(totals)} people in the snapshots wait, and the rest are left
       out.",
      i = "For a crowd that passes by, give {.code who = \"all\"} and an interval {.arg every}."
    ))
  }
}

new_snapshots <- function(series, columns) {
  columns <- Filter(Negate(is.null), columns)
  table <- do.call(hyperframe, columns)
  structure(table, occupancy = series, class = c("throng_snapshots", class(table)))
}

window_around <- function(series, call) {
  sides <- lapply(c("x", "y"), function(name) range(unlist(lapply(series, `[[`, name))))
  if (min(vapply(sides, diff, 0)) == 0) {
    fail("The positions span no area: give {.arg window}.", call = call)
  }
  window <- owin(sides[[1]], sides[[2]], unitname = c("metre", "metres"))
  tell("No window was given, so it is the range of the positions: {describe_frame(window)}.")
  window
}

# Cuts each crowd to the window and merges its duplicates, who wait if most of them do.
merge_crowds <- function(crowds, window, distance, call) {
  pooled <- pool_points(crowds)
  inside <- inside.owin(pooled$x, pooled$y, window)
  if (!all(inside)) {
    tell("{sum(!inside)} of the {length(inside)} position{?s} in the snapshots {?lies/lie} outside
          the window and {?is/are} left out.")
    crowds <- Map(
      function(crowd, kept) lapply(crowd, `[`, kept), crowds,
      split_by_counts(inside, pattern_counts(crowds))
    )
  }
  Map(function(crowd, merged) {
    count <- length(merged$x)
    if (count == length(crowd$x)) {
      return(c(crowd, merged = 0L))
    }
    first <- match(seq_len(count), merged$owner)
    c(keep_inside(merged, crowd, first, window), list(
      id = crowd$id[first], settled = crowd$settled[first], merged = length(crowd$x) - count,
      waiting = 2 * tabulate(merged$owner[crowd$waiting], count) >= tabulate(merged$owner, count)
    ))
  }, crowds, run_job(rust_merge_close, crowds, distance, call = call))
}

# The mean of positions can fall into a hole, and one of the `members` then stands in for it.
keep_inside <- function(means, members, stand_ins, window) {
  inside <- inside.owin(means$x, means$y, window)
  list(
    x = replace(means$x, !inside, members$x[stand_ins[!inside]]),
    y = replace(means$y, !inside, members$y[stand_ins[!inside]])
  )
}

warn_of_overlap <- function(ids) {
  later <- ids[-1]
  share <- sum(unlist(Map(`%in%`, later, ids[-length(ids)]))) / sum(lengths(later))
  if (isTRUE(share > 0.5)) {
    caution(c(
      "{round(100 * share)}% of the people in a snapshot were in the one before, so the snapshots
       are not independent.",
      i = "Take them further apart, or give a fit long {.arg blocks} for its standard errors."
    ), "overlap")
  }
}

check_split <- function(split, call) {
  if (!is.null(split) && !isTRUE(split)) {
    valid <- function(x) length(x) == 1 || (length(x) == 4 && any(x[1:2] != x[3:4]))
    check_numbers(split, "TRUE, a number or c(x0, y0, x1, y1)", valid, several = TRUE, call = call)
  }
}

majority_side <- function(points, split, window) {
  if (isTRUE(split)) {
    wide <- diff(frame_sides(window)) <= 0
    split <- if (wide) c(y = mean(window$yrange)) else c(x = mean(window$xrange))
  }
  if (length(split) == 1) {
    split <- if (identical(names(split), "x")) c(split, 0, split, 1) else c(0, split, 1, split)
  }
  along <- split[3:4] - split[1:2]
  vertical <- along[1] == 0
  normal <- if (vertical) c(1, 0) else c(-along[2], along[1]) * sign(along[1])
  majority <- vapply(points, function(pattern) {
    sign(sum(sign((pattern$x - split[1]) * normal[1] + (pattern$y - split[2]) * normal[2])))
  }, 0)
  factor(
    majority, c(-1, 1, 0), c(if (vertical) c("left", "right") else c("below", "above"), "even")
  )
}
