# The table of tracks, and the sorted form in which Rust reads it.

# The columns that say who was where, and when.
track_columns <- function(table) {
  table[intersect(c("id", "time", "x", "y", "recording"), names(table))]
}

new_trajectories <- function(table) {
  attributes(table) <- list(
    names = names(table), row.names = .set_row_names(length(table$id)),
    class = c("throng_trajectories", "data.frame")
  )
  table
}

# range(), but quick for millions, and NaN unless every double is finite.
extent <- function(values) {
  run_job(rust_extent, values)
}

is_complete <- function(values) {
  if (is.double(values) && !is.object(values)) is.finite(extent(values)[1]) else !anyNA(values)
}

take_rows <- function(values, rows) {
  if (is.numeric(values) && !is.object(values)) run_job(rust_gather, values, rows) else values[rows]
}

check_trajectories <- function(x, call, arg = "trajectories") {
  needed <- c("id", "time", "x", "y")
  if (!is.data.frame(x) || !all(needed %in% names(x))) {
    fail(c(
      "{.arg {arg}} must be a data frame with the columns {.field {needed}}.",
      i = "{.fn read_trajectories} makes one from files and other tables."
    ), call = call)
  }
  table <- as.list(x)
  if (inherits(table$time, "POSIXct")) {
    table$time <- as.double(table$time)
  }
  is_finite <- function(values) is.numeric(values) && is_complete(values)
  bad <- c(if (anyNA(table$id)) "id", needed[-1][!vapply(table[needed[-1]], is_finite, NA)])
  if (length(bad) > 0 || nrow(x) == 0) {
    fail(c(
      if (nrow(x) == 0) {
        "{.arg {arg}} has no rows."
      } else {
        "{.field {bad}} must hold finite values only."
      },
      i = "{.fn read_trajectories} leaves out rows without a position."
    ), call = call)
  }
  if (!inherits(x, "throng_trajectories") && is.null(table[["recording"]])) {
    warn_of_recordings(table)
  }
  table[needed[-1]] <- lapply(table[needed[-1]], as.double)
  table
}

# Only the reader takes columns by other names than their own.
warn_of_recordings <- function(table) {
  candidates <- table[!is.na(role_ranks(names(table), "recording"))]
  varied <- names(Filter(function(column) length(unique(column)) > 1, candidates))
  if (length(varied) > 0) {
    caution(c(
      "All rows are taken as one recording, although they differ in {quoted_list(varied)}.",
      i = "To keep recordings apart, name that column {.field recording}, or pass the table through
           {.fn read_trajectories}."
    ), "recordings")
  }
}

# Small integers in the order of the ids.
id_codes <- function(id) {
  if (is.integer(id) && !is.object(id) && diff(extent(id)) <= 2 * length(id) + 1000) {
    return(id)
  }
  match(id, sort(unique(id), method = "radix"))
}

# Different recordings may use the same id for different people.
person_codes <- function(table) {
  id <- id_codes(table$id)
  recording <- unclass(table[["recording"]])
  if (is.null(recording)) {
    return(id)
  }
  recordings <- unique(recording)
  id_codes(as.double(id) * length(recordings) + match(recording, recordings))
}

# `table` sorted and without repeated rows, with the `id` of each person as a code. `order` and
# `repeats` let unsort() undo that.
sort_tracks <- function(table, call) {
  id <- person_codes(table)
  order <- run_job(rust_track_order, id, table$time, call = call)
  if (!is.null(order)) {
    same <- identical(id, table$id)
    table <- lapply(table, take_rows, order)
    id <- if (same) table$id else take_rows(id, order)
  }
  steps <- rust_track_step(id, table$time)
  if (length(steps$repeats) > 0) {
    check_repeats(table, steps$repeats, call)
    table <- lapply(table, `[`, -steps$repeats)
    id <- id[-steps$repeats]
  }
  list(table = table, id = id, step = steps$step %|% 1, order = order, repeats = steps$repeats)
}

check_repeats <- function(table, rows, call) {
  moved <- rows[table$x[rows] != table$x[rows - 1] | table$y[rows] != table$y[rows - 1]]
  if (length(moved) > 0) {
    fail(c(
      "Person {.val {table$id[moved[1]]}} has two positions at time
       {format_id(table$time[moved[1]])}; that happens {length(moved)} time{?s}.",
      i = "Are the times rounded, the columns mixed up, or two recordings joined?",
      i = "{.fn read_trajectories} can tell recordings or cameras apart, as with
           {.code columns = c(recording = \"take\")}."
    ), call = call)
  }
  tell("{length(rows)} repeated row{?s} {?is/are} counted once.")
}

# Values for the sorted rows, put back into the order and number of the given ones.
unsort <- function(values, tracks) {
  if (length(tracks$repeats) > 0) {
    values <- values[cumsum(!seq_len(length(values) + length(tracks$repeats)) %in% tracks$repeats)]
  }
  if (is.null(tracks$order)) values else replace(values, tracks$order, values)
}

tracks_for_rust <- function(tracks, gap = NULL) {
  c(tracks$table[c("time", "x", "y")], list(
    id = tracks$id, step = tracks$step, gap = gap %||% max(0.5, 1.5 * tracks$step),
    waiting = tracks$table[["waiting"]]
  ))
}

# A table for each recording; one without a name if there is no such column.
split_recordings <- function(table) {
  if (is.null(table[["recording"]])) {
    return(list(table))
  }
  rows <- split(seq_along(table$id), recording_labels(table$recording), drop = TRUE)
  lapply(rows, function(members) lapply(table, `[`, members))
}

recording_labels <- function(recordings) {
  labels <- addNA(recordings, ifany = TRUE)
  `levels<-`(labels, sub("^$", "(blank)", levels(labels) %|% "NA"))
}

#' @export
`[.throng_trajectories` <- function(x, ...) {
  part <- NextMethod()
  if (is.data.frame(part)) attr(part, "window") <- attr(x, "window")
  part
}

#' @export
print.throng_trajectories <- function(x, ...) {
  if (!all(c("id", "time") %in% names(x)) || nrow(x) == 0) {
    return(NextMethod())
  }
  people <- length(unique(person_codes(x)))
  writeLines(paste0(
    if (isTRUE(attr(x, "simulated"))) "Simulated trajectories of " else "Trajectories of ",
    format(people, big.mark = ","), if (people == 1) " person" else " people", " over ",
    format_number(diff(range(as.double(x$time)))), " s, in ", count_of(nrow(x), "row")
  ))
  print(utils::head(`class<-`(x, "data.frame"), if (nrow(x) > 20) 6 else 20), ...)
  invisible(x)
}
