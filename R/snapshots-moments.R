# The two passes of snapshots() over a recording: its occupancy, then the people at some moments.

max_seconds <- 1e8
max_snapshots <- 1e6

# A function that maps `fun(piece)` over the pieces of the tracks. A piece is sorted and flagged
# `tracks`, the `recording` that they belong to, and the times (`from`, `to`] that they answer for.
# The function's attribute `window` is the recording's own, if it has one.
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
    files <- list_table_files(trajectories, call)
    return(file_source(files, reading_options(..., call = call), piece, flagging$span, call))
  }
  check_no_dots(..., call = call)
  tables <- split_recordings(check_trajectories(trajectories, call))
  pieces <- Map(piece, unname(tables), names(tables) %||% "1")
  structure(function(fun) lapply(pieces, fun), window = attr(trajectories, "window"))
}

# A first pass finds the recordings, as read_trajectories() does. Files that overlap in time are
# then read together, and joined to the end of those before, so that nothing depends on where they
# were cut.
file_source <- function(files, options, piece, span, call) {
  read <- last_value(function(index) read_track_parts(files, index, options, call))
  in_one_message({
    parts <- do.call(
      c, lapply(seq_along(files), function(index) describe_parts(read(index), index))
    )
    plan <- plan_recordings(parts, files)
  })
  read_part <- function(part) {
    tables <- quietly(read(part$file))
    tables[[match(part$label, rlang::names2(tables))]]
  }
  passes <- 0
  visit <- function(fun) {
    passes <<- passes + 1
    hush <- if (passes > 1) quietly else identity
    do.call(c, lapply(unique(plan$recording), function(recording) {
      members <- which(plan$recording == recording)
      load <- function(batch) {
        table <- join_parts(lapply(parts[members[batch]], read_part), plan, members[batch])
        hush(as.list(tidy_tracks(table, call)))
      }
      label <- if (nzchar(recording)) recording else "1"
      visit_batches(
        time_batches(parts[members]), load, function(...) piece(recording = label, ...), span, fun
      )
    }))
  }
  structure(visit, window = stated_window(parts, call))
}

# The numbers of some parts, in groups that follow each other in time.
time_batches <- function(parts) {
  spans <- vapply(parts, `[[`, numeric(2), "span")
  order <- order(spans[1, ])
  ends <- cummax(spans[2, order])
  unname(split(order, cumsum(spans[1, order] >= c(-Inf, ends[-length(ends)]))))
}

visit_batches <- function(batches, load, piece, span, fun) {
  results <- list()
  tail <- list(to = -Inf)
  for (batch in batches) {
    table <- as.list(data.table::rbindlist(list(tail$table, load(batch)), fill = TRUE))
    current <- suppressMessages(piece(table = table, from = tail$to))
    margin <- span / 2 + 2 + 3 * current$tracks$step
    current$to <- max(current$from, max(table$time) - margin)
    results <- c(results, list(fun(current)))
    tail <- list(to = current$to, table = lapply(table, `[`, table$time > current$to - margin))
    table <- current <- NULL
  }
  c(results, list(fun(suppressMessages(piece(table = tail$table, from = tail$to)))))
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
  lapply(split(parts, factor(recordings, unique(recordings))), function(pieces) {
    joined <- function(name) unlist(lapply(pieces, `[[`, name))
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
      "The times span {format_number(last - first)}, which is too long for a step of {step}.",
      i = "Use a longer step, and check the times for a wrong unit or a stray value."
    ), "limit", call = call)
  }
  first + step * (seq_len(count) - 1)
}

choose_moments <- function(series, timing, call) {
  series <- lapply(series, function(recording) {
    if (!is.null(timing$every)) {
      recording$moments <- ticks_within(
        recording$span[1], timing$every, recording$span[2], max_snapshots, call
      )
      return(recording)
    }
    some_wait <- mean(recording$waiting) > 0.1 * mean(recording$total)
    leaving <- if (some_wait) recording$waiting else recording$total
    peaks <- run_job(
      rust_find_peaks, as.double(recording$total), as.double(leaving), timing$separation,
      timing$drop,
      call = call
    )
    early <- recording$time[peaks] - timing$lead < recording$span[1]
    if (any(early)) {
      tell("{sum(early)} peak{?s} within {timing$lead} s of the start {?gets/get} no snapshot.")
    }
    recording$peaks <- recording$time[peaks][!early]
    c(recording, list(moments = recording$peaks - timing$lead))
  })
  if (sum(lengths(lapply(series, `[[`, "moments"))) == 0) {
    fail(c(
      "The occupancy has no peak to take a snapshot before.",
      i = "Give {.arg every} for snapshots at fixed intervals, or lower {.arg drop} or {.arg lead}."
    ), call = call)
  }
  series
}

# A wait that begins within this many metres of where the last one ended continues it.
shuffle_distance <- 1

# For each row of sorted tracks, the time at which its wait began, or else its own.
settling_times <- function(table) {
  rows <- which(table$waiting %in% TRUE)
  before <- c(1, rows)[seq_along(rows)]
  moved <- sqrt((table$x[rows] - table$x[before])^2 + (table$y[rows] - table$y[before])^2)
  begins <- seq_along(rows) == 1 | table$id[rows] != table$id[before] | moved > shuffle_distance
  replace(table$time, rows, table$time[rows][begins][cumsum(begins)])
}

# The id, x, y and waiting of everyone at each moment.
crowds_at <- function(visit, series, settled, call) {
  do.call(c, visit(function(piece) {
    moments <- series[[piece$recording]]$moments
    moments <- moments[moments > piece$from & moments <= piece$to]
    present <- run_job(rust_present_at, tracks_for_rust(piece$tracks), moments, call = call)
    table <- piece$tracks$table
    crowd <- list(
      id = table$id[present$row], x = present$x, y = present$y,
      waiting = table$waiting[present$row] %in% TRUE
    )
    crowd$settled <- if (settled) settling_times(table)[present$row]
    lapply(split_by_counts(seq_along(present$row), present$count), function(rows) {
      lapply(crowd, `[`, rows)
    })
  }))
}
