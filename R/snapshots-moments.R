# The two passes of snapshots() over a recording: its occupancy, then the people at some moments.

max_seconds <- 1e8
max_snapshots <- 1e6

# A function that maps `fun(piece)` over the pieces of the tracks. A piece is sorted and flagged
# `tracks`, the `recording` that they belong to, and the times (`from`, `to`] that they answer for.
track_source <- function(trajectories, flagging, ..., call) {
  piece <- function(table, recording, from = -Inf, to = Inf) {
    table <- table[intersect(c("id", "time", "x", "y", "waiting"), names(table))]
    if (is.null(table[["waiting"]])) {
      table <- as.list(flag_waiting(new_trajectories(table), flagging$speed, flagging$span))
    }
    if (!is.logical(table$waiting)) {
      fail("The column {.field waiting} must be logical.", call = call)
    }
    list(tracks = sort_tracks(table, call), recording = recording, from = from, to = to)
  }
  if (is.character(trajectories)) {
    check_paths(trajectories, call)
    return(file_source(trajectories, reading_options(..., call = call), piece, flagging$span, call))
  }
  check_no_dots(..., call = call)
  tables <- split_recordings(check_trajectories(trajectories, call))
  pieces <- Map(piece, unname(tables), names(tables) %||% "1")
  function(fun) lapply(pieces, fun)
}

# Each file is joined to the end of the one before, so that nothing depends on where they were cut.
file_source <- function(files, options, piece, span, call) {
  passes <- 0
  function(fun) {
    passes <<- passes + 1
    hush <- if (passes > 1) function(code) suppressWarnings(suppressMessages(code)) else identity
    results <- list()
    tail <- NULL
    for (file in files) {
      table <- hush(as.list(tidy_tracks(read_track_file(file, options, call), call)))
      if (!is.null(tail) && min(table$time) < tail$to) {
        hush(tell("{.file {file}} begins before the previous file ends: it is another recording."))
        results <- c(results, list(fun(piece(tail$table, tail$recording, tail$to))))
        tail <- NULL
      }
      table <- as.list(data.table::rbindlist(list(tail$table, table)))
      own <- suppressMessages(piece(table, tail$recording %||% file, tail$to %||% -Inf))
      margin <- span / 2 + 2 + 3 * own$tracks$step
      own$to <- max(own$from, max(table$time) - margin)
      results <- c(results, list(fun(own)))
      tail <- c(
        own[c("recording", "to")], list(table = lapply(table, `[`, table$time > own$to - margin))
      )
      table <- own <- NULL
    }
    c(results, list(fun(piece(tail$table, tail$recording, tail$to))))
  }
}

# For each recording: the counts at whole seconds, its time span, and the range of its positions.
occupancy_series <- function(visit, window, call) {
  parts <- visit(function(piece) {
    tracks <- tracks_for_rust(piece$tracks)
    tracks$window <- if (!is.null(window)) window_for_rust(window, c(0, 0))
    span <- extent(tracks$time)
    ticks <- ticks_within(ceiling(span[1]), 1, span[2], max_seconds, call)
    ticks <- ticks[ticks > piece$from & ticks <= piece$to]
    c(run_job(rust_occupancy, tracks, ticks, call = call), list(
      time = ticks, span = span, x = extent(tracks$x),
      y = extent(tracks$y), recording = piece$recording
    ))
  })
  recordings <- vapply(parts, `[[`, "", "recording")
  lapply(split(parts, factor(recordings, unique(recordings))), function(own) {
    joined <- function(name) unlist(lapply(own, `[[`, name))
    series <- lapply(c(span = "span", x = "x", y = "y"), function(name) range(joined(name)))
    time <- ticks_within(ceiling(series$span[1]), 1, ceiling(series$span[2]), max_seconds, call)
    filled <- function(name) {
      replace(integer(length(time)), joined("time") - time[1] + 1, joined(name))
    }
    kept <- time <= max(series$span[2], time[1])
    c(
      series,
      list(time = time[kept], total = filled("total")[kept], waiting = filled("waiting")[kept])
    )
  })
}

ticks_within <- function(first, step, last, most, call) {
  count <- max(0, floor((last - first) / step + 1e-6) + 1)
  if (count > most) {
    fail(c(
      "The recording spans {format_number(last - first)} s, which is too long for a step of {step}
       s.",
      i = "Are the times in seconds, and is none of them a stray value?"
    ), "limit", call = call)
  }
  first + step * (seq_len(count) - 1)
}

choose_moments <- function(series, timing, call) {
  series <- lapply(series, function(own) {
    if (!is.null(timing$every)) {
      own$moments <- ticks_within(own$span[1], timing$every, own$span[2], max_snapshots, call)
      return(own)
    }
    leaving <- if (mean(own$waiting) > 0.1 * mean(own$total)) own$waiting else own$total
    peaks <- run_job(
      rust_find_peaks, as.double(own$total), as.double(leaving), timing$separation, timing$drop,
      call = call
    )
    early <- own$time[peaks] - timing$lead < own$span[1]
    if (any(early)) {
      tell("{sum(early)} peak{?s} within {timing$lead} s of the start {?gets/get} no snapshot.")
    }
    own$peaks <- own$time[peaks][!early]
    c(own, list(moments = own$peaks - timing$lead))
  })
  if (sum(lengths(lapply(series, `[[`, "moments"))) == 0) {
    fail(c(
      "The occupancy has no peak to take a snapshot before.",
      i = "Give {.arg every} for snapshots at fixed intervals, or lower {.arg drop} or {.arg lead}."
    ), call = call)
  }
  series
}

# The id, x, y and waiting of everyone at each moment.
crowds_at <- function(visit, series, call) {
  do.call(c, visit(function(piece) {
    moments <- series[[piece$recording]]$moments
    moments <- moments[moments > piece$from & moments <= piece$to]
    present <- run_job(rust_present_at, tracks_for_rust(piece$tracks), moments, call = call)
    table <- piece$tracks$table
    crowd <- list(
      id = table$id[present$row], x = present$x, y = present$y,
      waiting = table$waiting[present$row] %in% TRUE
    )
    lapply(split_by_counts(seq_along(present$row), present$count), function(rows) {
      lapply(crowd, `[`, rows)
    })
  }))
}
