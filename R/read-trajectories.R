#' Read tracked people
#'
#' Reads a table with a row for each person and time, and brings it to seconds and metres. Whatever
#' has to be guessed is said in one message. A warning says if the speeds are not those of people,
#' or if ids and frames look swapped.
#'
#' @section Formats:
#' Any file that [read_patterns()] takes can hold tracks. These need no argument:
#'
#' | source | what is used |
#' |---|---|
#' | PeTrack text | the frame rate and the unit in its comments |
#' | JuPedSim's SQLite (package RSQLite) | its frame rate and walkable area |
#' | HDF5 of the Jülich archive (package hdf5r) | its frame rate and walkable area |
#' | Vadere | the time and place at which each footstep starts |
#' | Viswalk, Pathfinder | their times in seconds |
#' | inD | the frame rate in its `recordingMeta` file, or else 25; vehicles are kept too |
#'
#' @section Columns and units:
#' Names are matched in any letter case, and may carry a unit, as in `x/cm`, `x (m)` or `time_ms`.
#'
#' | role | names |
#' |---|---|
#' | `id` | `id`, `track`, `track_id`, `person`, `pedestrian_id`, `object_identifier` and the like |
#' | `time` | `time`, `t`, `timestamp`, `datetime`, `date_time_utc` and the like |
#' | `frame` | `frame`, `fr`, `frame_id`, `frame_number` |
#' | `x`, `y` | as for [as_patterns()] |
#' | `recording` | `recording`, `run`, `trial`, `scene`, `session`, `video` |
#' | `active` | `active`, `valid`, `tracked` |
#' | `lost` | `lost`, `inactive`; or a `status` that holds those words |
#'
#' Units also come from a row under the header, a column `unit`, or the class `units`. Lengths
#' without a unit are taken as metres and times as seconds. Longitude and latitude are refused; pass
#' projected `sf` points instead. Frames without a known rate are an error. Of a time and a frame,
#' the frame is used only if `fps` is given.
#'
#' Rows may come in any order, and tracks may have gaps. Rows without a position, rows that are
#' marked as lost or inactive, and repeated rows are left out with a message. Two positions for one
#' person at one time are an error.
#'
#' @section Times:
#' Date-times become seconds since 1970. They may be written in ISO 8601, with dots (day first),
#' with the month's English name, or with slashes if some day above 12 shows the order; otherwise
#' give `time_format`. They may have a.m. or p.m., and an offset or a zone. Also recognised are:
#'
#' - times of day alone, even across midnight, with or without colons;
#' - stopwatch times such as `12:30.5`;
#' - a spreadsheet's day numbers, and counts of milliseconds or less since 1970;
#' - a time that is spread over columns: a `date` and a time of day; `year`, `month`, `day`, `hour`,
#'   `minute` and `second`; or whole seconds and `ms` or `nsec`.
#'
#' @section Several files and recordings:
#' Files are parts of one recording, in which an id means one person; a file without ids is one
#' person. But files that share ids over the same stretch of time, as the runs of an experiment do,
#' are kept apart, and so are the values of a recording column. The result then has a column
#' `recording`, which is put before the ids if they would clash. For a recording that is larger than
#' memory, give the paths to [snapshots()].
#'
#' @param file A character vector of paths of files or folders, a data frame, or `sf` points.
#' @param fps `NULL`, or a positive number of frames a second, as the frames are numbered.
#' @param unit `NULL`; a string such as `"m"`, `"cm"`, `"mm"` or `"ft"`; or a positive number of
#'   metres in one unit. Like `fps`, it overrides the file.
#' @param columns `NULL`, or a named vector or list of the names or positions of the columns for any
#'   of the roles above, such as `c(id = 1, frame = 2, x = 3, y = 5)`. With positions for all, the
#'   file needs no header. Several columns may share a role: `list(id = c("camera", "track"))` joins
#'   two labels, and `x = c(2, 4)` is the middle of a box.
#' @param time_unit `NULL`; a string such as `"s"`, `"ms"` or `"min"`; or a positive number of
#'   seconds in one unit.
#' @param time_format `NULL`, or a string for [strptime()], such as `"%d/%m/%Y %H:%M:%S"`. Seconds
#'   may have decimals.
#' @param tz `NULL` for UTC, or the name of the time zone of date-times that state none. It matters
#'   when the clocks change during a recording.
#' @param keep `NULL`, the names of further columns to keep, or `TRUE` for all. `FALSE` keeps none
#'   and does not list them.
#' @inheritParams read_patterns
#' @return A data frame of class `throng_trajectories` with the columns `id`, `time` (seconds), `x`
#'   and `y` (metres), sorted by `id` and `time`. A walkable area is its attribute `window`, which
#'   [snapshots()] uses.
#' @seealso [flag_waiting()], [snapshots()], [find_groups()], `vignette("crowds", "throng")`
#' @examples
#' file <- tempfile()
#' writeLines(c("# framerate: 2 fps", "# id frame x/cm y/cm", "1 0 0 10", "1 1 65 12"), file)
#' read_trajectories(file)
#' @export
read_trajectories <- function(file, fps = NULL, unit = NULL, columns = NULL, ..., time_unit = NULL,
                              encoding = NULL, decimal = NULL, time_format = NULL, tz = NULL,
                              keep = NULL, sheet = NULL) {
  call <- current_env()
  options <- reading_options(
    fps, unit, columns, ..., time_unit = time_unit, encoding = encoding, decimal = decimal,
    time_format = time_format, tz = tz, keep = keep, sheet = sheet, call = call
  )
  in_one_message({
    files <- if (is_table(file)) "" else list_table_files(file, call)
    by_file <- if (is_table(file)) {
      list(split_recordings(convert_tracks(as_table(file, call), options, call)))
    } else {
      lapply(seq_along(files), read_track_parts, files = files, options = options, call = call)
    }
    several <- sum(lengths(by_file)) > 1
    parts <- do.call(c, Map(describe_parts, by_file, seq_along(by_file), several))
    tracks <- tidy_tracks(join_parts(do.call(c, by_file), plan_recordings(parts, files)), call)
    `attr<-`(tracks, "window", stated_window(parts, call) %||% attr(file, "window"))
  })
}

reading_options <- function(fps = NULL, unit = NULL, columns = NULL, ..., time_unit = NULL,
                            encoding = NULL, decimal = NULL, time_format = NULL, tz = NULL,
                            keep = NULL, sheet = NULL, call) {
  check_no_dots(..., call = call)
  if (!is.null(time_format) && !rlang::is_string(time_format)) {
    fail("{.arg time_format} must be a string, not {describe_value(time_format)}.", call = call)
  }
  if (!is.null(keep) && !rlang::is_bool(keep) && !(is.character(keep) && !anyNA(keep))) {
    fail("{.arg keep} must be names of columns or TRUE, not {describe_value(keep)}.", call = call)
  }
  list(
    fps = check_positive(fps, null = TRUE, call = call),
    unit = check_unit(unit, length_units, call = call),
    time_unit = check_unit(time_unit, time_units, call = call),
    columns = check_columns(columns, track_roles, call), time_format = time_format,
    tz = check_time_zone(tz, call), keep = keep, file = file_options(encoding, decimal, sheet, call)
  )
}

tidy_tracks <- function(table, call) {
  tracks <- sort_tracks(table, call)
  warn_of_speeds(tracks)
  warn_of_placeholder(tracks)
  new_trajectories(tracks$table)
}
