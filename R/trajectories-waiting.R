#' Flag the people who are waiting
#'
#' Steps 1 to 3 of Algorithm 2 of Sickert Karam et al. (2026). Velocities come from a Savitzky-Golay
#' filter, and a person is waiting while the rolling mean of their speed is below a threshold. All
#' windows are centred, are in seconds at any frame rate, and stop at the gaps in a track.
#'
#' @param trajectories A data frame with the columns `id`, `time` (seconds), `x` and `y` (metres),
#'   as from [read_trajectories()]. A column `recording` keeps several recordings apart, which may
#'   then use the same ids and times.
#' @param speed A positive number, the threshold in metres a second.
#' @param span A number of seconds, 0 or more, for the rolling mean.
#' @param ... Must be empty.
#' @param smooth A number of seconds, 0 or more, for the filter. It always takes in the rows before
#'   and after.
#' @param gap `NULL`, or a positive number of seconds: rows further apart have a gap between them.
#'   The default is half a second, or 1.5 times the usual step if that is more.
#' @return `trajectories`, in the same order, with the columns `speed` (the rolling mean) and
#'   `waiting`. A row alone between gaps has the speed `NA` and is not waiting.
#'   [plot()][plot.throng_trajectories] shows the speeds with the threshold.
#' @examples
#' flagged <- flag_waiting(simulate_platform(trains = 2, seed = 1))
#' table(flagged$waiting, flagged$truly_waiting)
#' plot(flagged)
#' @export
flag_waiting <- function(trajectories, speed = 0.4, span = 4, ..., smooth = 1, gap = NULL) {
  call <- current_env()
  check_no_dots(...)
  speed <- check_positive(speed)
  windows <- c(check_non_negative(smooth), check_non_negative(span))
  gap <- check_positive(gap, null = TRUE)
  tracks <- sort_tracks(track_columns(check_trajectories(trajectories, call)), call)
  speeds <- run_job(
    rust_mean_speeds, tracks_for_rust(tracks, gap), windows[1], windows[2], call = call
  )
  speeds <- unsort(speeds, tracks)
  waiting <- speeds < speed
  if (anyNA(speeds)) {
    alone <- which(is.na(speeds))
    speeds[alone] <- NA
    waiting[alone] <- FALSE
  }
  class(trajectories) <- c("throng_trajectories", "data.frame")
  trajectories$speed <- speeds
  trajectories$waiting <- waiting
  `attr<-`(trajectories, "threshold", speed)
}
