#' Map the people who pass
#'
#' The mean number of people per square metre who are walking, not waiting, over a whole recording.
#' To change who counts as waiting, apply [flag_waiting()] first. People avoid standing in a stream,
#' so this map can be a covariate of a fit to the waiting crowd.
#'
#' @inheritParams snapshots
#' @param bandwidth A positive number of metres, the standard deviation of the Gaussian kernel.
#' @param every A positive number of seconds between the moments at which people are counted.
#' @param ... With files, further arguments of [read_trajectories()].
#' @return An `im`.
#' @examples
#' recording <- simulate_platform(trains = 4, seed = 1)
#' platform <- attr(recording, "window")
#' passing <- passing_density(recording, platform)
#' plot(passing)
#' fit_poisson(snapshots(recording, platform), ~passing, data = list(passing = passing))
#' @export
passing_density <- function(trajectories, window = NULL, bandwidth = 0.5, ..., every = 1) {
  if (is.data.frame(trajectories) || any(...names() %in% names(formals(snapshots)))) {
    check_no_dots(...)
  }
  bandwidth <- check_positive(bandwidth)
  every <- check_positive(every)
  moments <- withCallingHandlers(
    snapshots(trajectories, window, every, who = "passing", merge = 0, ...),
    throng_warning_overlap = function(warning) invokeRestart("muffleWarning")
  )
  kernel_intensity(moments$points, bandwidth)
}
