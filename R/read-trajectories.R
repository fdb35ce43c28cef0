#' Read tracked people
#'
#' Reads a table with a row for each person and time, and brings it to seconds and metres.
#'
#' @section Columns and units:
#' Names are matched in any letter case, and may carry a unit, as in `x/cm`, `x (m)` or `time_ms`.
#'
#' | role | names |
#' |---|---|
#' | `id` | `id`, `track`, `track_id`, `person`, `pedestrian_id`, `object_identifier` and the like |
#' | `time` | `time`, `t`, `timestamp`, `datetime`, `date_time_utc` |
#' | `frame` | `frame`, `fr`, `frame_id`, `frame_number` |
#' | `x`, `y` | `x`, `x_position`, `pos_x` and the like |
#'
#' Units also come from a row under the header, and the frame rate from a comment such as PeTrack's
#' `# framerate: 25 fps`. Frames without a known rate are an error. Lengths without a unit are taken
#' as metres and times as seconds, with a warning if the speeds are then not those of people.
#' Date-times such as `2022-04-01 06:00:00.1` become seconds since 1970, in UTC unless they carry an
#' offset. Other columns are not read.
#'
#' Rows may come in any order, and tracks may have gaps. Rows without a position, and repeated rows,
#' are left out with a message. Two positions for one person at one time are an error.
#'
#' @section Several files:
#' Files are parts of one recording, in which an id means one person. But if they share ids over the
#' same stretch of time, as the runs of an experiment do, they are kept apart: a column `recording`
#' names the file, and each id is prefixed with it. To keep no more than one file in memory, give
#' the paths to [snapshots()].
#'
#' @param file A character vector of paths, or a data frame. A file is delimited text in any form
#'   that [read_patterns()] takes, or Parquet if the package nanoparquet or arrow is installed.
#' @param fps `NULL`, or a positive number of frames a second, as the frames are numbered.
#' @param unit `NULL`; a string such as `"m"`, `"cm"`, `"mm"` or `"ft"`; or a positive number of
#'   metres in one unit. Like `fps`, it overrides the file.
#' @param columns `NULL`, or a named vector or list of the names or positions of any of `id`,
#'   `time`, `frame`, `x` and `y`, such as `c(frame = 1, id = 2, x = 3, y = 5)`. With positions for
#'   all, the file needs no header.
#' @param time_unit `NULL`; a string such as `"s"`, `"ms"` or `"min"`; or a positive number of
#'   seconds in one unit.
#' @inheritParams read_patterns
#' @return A data frame of class `throng_trajectories` with the columns `id`, `time` (seconds), `x`
#'   and `y` (metres), sorted by `id` and `time`.
#' @seealso [flag_waiting()], [snapshots()], [find_groups()], `vignette("crowds", "throng")`
#' @examples
#' file <- tempfile()
#' writeLines(c("# framerate: 2 fps", "# id frame x/cm y/cm", "1 0 0 10", "1 1 65 12"), file)
#' read_trajectories(file)
#' @export
read_trajectories <- function(file, fps = NULL, unit = NULL, columns = NULL, ..., time_unit = NULL,
                              encoding = NULL, decimal = NULL) {
  call <- current_env()
  options <- reading_options(fps, unit, columns, time_unit, encoding, decimal, ..., call = call)
  if (is.data.frame(file)) {
    return(tidy_tracks(convert_tracks(choose_columns(file, options, call), options, call), call))
  }
  check_paths(file, call)
  tidy_tracks(join_files(lapply(file, read_track_file, options, call), file), call)
}

reading_options <- function(fps = NULL, unit = NULL, columns = NULL, time_unit = NULL,
                            encoding = NULL, decimal = NULL, ..., call) {
  check_no_dots(..., call = call)
  list(
    fps = check_positive(fps, null = TRUE, call = call),
    unit = check_unit(unit, length_units, call = call),
    time_unit = check_unit(time_unit, time_units, call = call),
    columns = check_track_columns(columns, call), encoding = encoding,
    decimal = if (!is.null(decimal)) check_choice(decimal, c(".", ","), call = call)
  )
}

check_paths <- function(file, call) {
  if (!is.character(file) || length(file) == 0 || anyNA(file)) {
    fail("Expected paths or a data frame, not {describe_value(file)}.", call = call)
  }
  twice <- file[duplicated(normalizePath(file, mustWork = FALSE))]
  if (length(twice) > 0) {
    fail("{.file {twice[1]}} is given twice.", call = call)
  }
}

# Errors name the file, since it may be one of many.
read_track_file <- function(file, options, call) {
  check_file(file, options$encoding, call)
  withCallingHandlers(
    {
      found <- if (is_parquet(file)) {
        choose_columns(read_parquet_table(file, call), options, call)
      } else {
        read_track_text(file, options, call)
      }
      convert_tracks(found, options, call)
    },
    throng_error = function(error) {
      error$body <- c(error$body, i = cli::format_inline("While reading {.file {file}}."))
      stop(error)
    }
  )
}

is_parquet <- function(file) {
  identical(readBin(file, "raw", 4), charToRaw("PAR1"))
}

read_parquet_table <- function(file, call) {
  package <- Find(rlang::is_installed, c("nanoparquet", "arrow"))
  if (is.null(package)) {
    fail(
      "Reading Parquet needs the package {.pkg nanoparquet} or {.pkg arrow}.", "file", call = call
    )
  }
  tryCatch(getExportedValue(package, "read_parquet")(file), error = function(cause) {
    fail("The Parquet file cannot be read.", "file", call = call, parent = cause)
  })
}

join_files <- function(tables, files) {
  if (length(tables) == 1) {
    return(tables[[1]])
  }
  if (!are_one_recording(tables)) {
    tell(
      "The files use the same ids at the same times, so each is a {.field recording} of its own."
    )
    labels <- if (anyDuplicated(basename(files))) files else basename(files)
    tables <- Map(function(table, label) {
      table$id <- paste0(label, ":", table$id)
      c(table, list(recording = factor(rep(label, length(table$id)), labels)))
    }, tables, labels)
  }
  as.list(data.table::rbindlist(tables))
}

are_one_recording <- function(tables) {
  spans <- vapply(tables, function(table) range(table$time), numeric(2))
  overlaps <- outer(spans[2, ], spans[2, ], pmin) - outer(spans[1, ], spans[1, ], pmax)
  shorter <- outer(diff(spans)[1, ], diff(spans)[1, ], pmin)
  pairs <- which(overlaps > 0.5 * shorter & upper.tri(overlaps), arr.ind = TRUE)
  shares_ids <- function(a, b) any(unique(tables[[a]]$id) %in% tables[[b]]$id)
  is.na(Position(function(pair) shares_ids(pair[1], pair[2]), asplit(pairs, 1)))
}

tidy_tracks <- function(table, call) {
  tracks <- sort_tracks(table, call)
  check_speeds(tracks)
  new_trajectories(tracks$table)
}

# Over about a second, so that a tracker's jitter does not count.
check_speeds <- function(tracks) {
  table <- tracks$table
  lag <- min(max(1, round(1 / tracks$step)), 100)
  rows <- unique(round(seq(1, length(table$id), length.out = 20000)))
  rows <- rows[(tracks$id[rows + lag] == tracks$id[rows]) %in% TRUE]
  change <- function(name) table[[name]][rows + lag] - table[[name]][rows]
  speeds <- sqrt(change("x")^2 + change("y")^2) / change("time")
  usual <- stats::quantile(speeds, c(0.9, 0.995), names = FALSE)
  if (isTRUE(usual[1] > 5 || usual[2] < 0.2)) {
    caution(c(
      "The faster people move at {format_number(usual[1], 2)} m/s, where walking is about 1.3 m/s.",
      i = "Check the {.arg unit} of length, and {.arg fps} or {.arg time_unit}."
    ), "speed")
  }
}
