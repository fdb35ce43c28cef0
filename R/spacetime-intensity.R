#' Kernel estimate of an intensity in space and time
#'
#' Estimates the rate of events at a place \eqn{u} and a time \eqn{t} by
#' \deqn{\hat\lambda(u, t) = \sum_i k(u - u_i) \, l(t - t_i) / e_i,}{
#'   lambda(u, t) = sum_i k(u - u_i) l(t - t_i) / e_i,}
#' where \eqn{(u_i, t_i)} are the events, and \eqn{k} and \eqn{l} are Gaussian kernels in space and
#' in time. The edge correction \eqn{e_i} is the mass of an event's kernel within the window and the
#' period, so the estimate integrates to the number of events. With several sequences it is the rate
#' in one.
#'
#' A separable estimate is one map times one curve in time. It is far less noisy, and
#' [test_separability()] says whether the data allow it.
#'
#' Default bandwidths maximise the leave-one-out likelihood of the places and of the times. For the
#' full estimate they are then widened by the rates at which optimal bandwidths shrink with the
#' count in three dimensions. No bandwidth may be less than half a step of the grid.
#'
#' @inheritParams fit_hawkes
#' @param bandwidth `NULL`, or two positive numbers, either of which may be `NA`: the kernel's
#'   standard deviations in space and in time.
#' @param separable `TRUE` or `FALSE`.
#' @param cycle `NULL`, or a cycle onto which time is wrapped: `"day"` (time is then in hours),
#'   `"week"` (days since Monday), `"year"` (days since the new year) or a positive number. The
#'   estimate is the mean rate at each phase, however often the period covers that phase.
#' @param dimyx `NULL`, or the numbers of rows and columns of pixels.
#' @param slices `NULL`, or a whole number of equally spaced times: 128, or more if the bandwidth
#'   needs them.
#' @param object,x A `throng_spacetime_intensity`.
#' @param t `NULL`, or times; in a cycle they may be phases. The default is every slice for
#'   `predict()`, and four times for `plot()`.
#' @return A `throng_spacetime_intensity`, a list of: the `bandwidth`; the slices' `times` and the
#'   `durations` that they stand for; the `values`, an array by x, y and time in events per unit of
#'   area and time; and the margins `space` (an `im`) and `time`. `predict()` gives an `im` for one
#'   time, and a list of them for several.
#' @examples
#' fires <- spatstat.data::clmfires
#' season <- spacetime_intensity(fires, bandwidth = c(15, 15), cycle = "year", dimyx = 64)
#' season
#' plot(season)
#' @export
spacetime_intensity <- function(events, window = NULL, period = NULL, ..., bandwidth = NULL,
                                separable = FALSE, cycle = NULL, dimyx = NULL, slices = NULL,
                                resolution = NULL) {
  call <- current_env()
  check_no_dots(...)
  check_flag(separable)
  slices <- check_whole(slices, 2, 1e5, null = TRUE)
  events <- spread_ties(collect_events(events, window, period, call), resolution, call)
  window <- events$window
  axis <- time_axis(events, cycle, call)
  grid <- check_dimyx(dimyx, window) %||% square_grid(window, 128^2)
  bandwidth <- settle_bandwidths(bandwidth, events, axis, separable, call)
  slices <- slices %||% min(max(128, ceiling(diff(axis$range) / bandwidth[2])), 1024)
  if (grid_size(grid) * slices > 2^28) {
    fail(
      "The grid has {format_number(grid_size(grid) * slices, 2)} cells; the limit is 2.7e8. Lower
       {.arg dimyx} or {.arg slices}.",
      "limit"
    )
  }
  least <- c(max(grid$step), diff(axis$range) / slices) / 2
  if (any(bandwidth < least)) {
    tell(
      "The bandwidth in {c('space', 'time')[bandwidth < least]} is raised to half a step of the
       grid."
    )
    bandwidth <- pmax(bandwidth, least)
  }
  origin <- frame_origin(window)
  order <- order(axis$t)
  estimate <- list(
    format_version = format_version, bandwidth = c(space = bandwidth[1], time = bandwidth[2]),
    separable = separable, cycle = cycle, window = window, grid = grid,
    clock = if (is.null(cycle)) events$clock else new_clock(0), events_clock = events$clock,
    range = axis$range,
    kernel = c(points_for_rust(lapply(events$table, `[`, order), origin), list(
      t = axis$t[order], grid = grid_for_rust(grid, origin), bandwidths = bandwidth,
      cycle = axis$cycle
    ))
  )
  structure(sum_kernels(estimate, axis, slices, call), class = "throng_spacetime_intensity")
}

sum_kernels <- function(estimate, axis, slices, call) {
  grid <- estimate$grid
  centres <- grid_centres(grid)
  # A pixel with an event counts as inside, so that no kernel is left without a home.
  occupied <- grid_locate(estimate$kernel$grid, estimate$kernel)
  estimate$outside <- which(!replace(in_window(centres, estimate$window, FALSE), occupied, TRUE))
  times <- axis$range[1] + (seq_len(slices) - 0.5) * diff(axis$range) / slices
  estimate[c("times", "durations")] <- list(
    clock_times(times, estimate$clock), axis$exposure(slices)
  )
  areas <- replace(rep(prod(grid$step), grid_size(grid)), estimate$outside, 0)
  masses <- run_job(
    rust_kernel_masses, estimate$kernel, areas, times, estimate$durations, call = call
  )
  estimate$weights <- lapply(masses, function(mass) 1 / mass)
  space <- run_job(
    rust_kernel_slices, estimate$kernel, estimate$weights$space, numeric(), call = call
  )
  estimate$space <- grid_image(replace(space, estimate$outside, NA), grid, estimate$window)
  estimate$time <- run_job(
    rust_kernel_curve, estimate$kernel, estimate$weights$time, times, call = call
  )
  values <- intensity_slices(estimate, times, call)
  dim(values) <- c(grid$count, slices)
  c(estimate, list(values = values))
}

# A column for each time.
intensity_slices <- function(estimate, times, call) {
  weights <- estimate$weights
  if (estimate$separable) {
    course <- run_job(rust_kernel_curve, estimate$kernel, weights$time, times, call = call)
    return(outer(c(t(estimate$space$v)), course / length(weights$time)))
  }
  kernel <- c(estimate$kernel, list(outside = as.double(estimate$outside)))
  values <- run_job(
    rust_kernel_slices, kernel, weights$space * weights$time, times, label = "Smoothing",
    call = call
  )
  dim(values) <- c(grid_size(estimate$grid), length(times))
  values
}

# The events' times `t` on an axis with a `range`, and the `exposure` of each of some equal bins.
time_axis <- function(events, cycle, call) {
  periods <- events$periods
  if (is.null(cycle)) {
    exposure <- function(bins) {
      edges <- seq(min(periods), max(periods), length.out = bins + 1)
      colSums(pmax(
        outer(periods[, 2], edges[-1], pmin) - outer(periods[, 1], edges[-bins - 1], pmax), 0
      ))
    }
    return(list(t = events$table$t, range = range(periods), exposure = exposure))
  }
  phase_of <- function(time) cycle_phase(clock_times(time, events$clock), cycle, call)
  phases <- phase_of(events$table$t)
  length <- attr(phases, "cycle")
  unit <- if (is.numeric(cycle) || events$clock$kind == "Date") {
    1
  } else if (cycle == "day") {
    3600
  } else {
    86400
  }
  # Whole turns cover every phase alike, and the rest runs on from the start's phase.
  exposure <- function(bins) {
    spans <- (periods[, 2] - periods[, 1]) / unit
    starts <- c(phase_of(periods[, 1]))
    below <- function(ends) {
      outer(ends, length * seq(0, bins) / bins, function(end, edge) {
        end %/% length * edge + pmin(end %% length, edge)
      })
    }
    diff(colSums(below(starts + spans) - below(starts)))
  }
  list(t = c(phases), range = c(0, length), cycle = as.double(length), exposure = exposure)
}

settle_bandwidths <- function(bandwidth, events, axis, separable, call) {
  bandwidth <- bandwidth %||% c(NA, NA)
  if (length(bandwidth) != 2) {
    fail("{.arg bandwidth} must be two numbers, for space and for time.", call = call)
  }
  if (setequal(names(bandwidth), c("space", "time"))) {
    bandwidth <- bandwidth[c("space", "time")]
  }
  count <- length(axis$t)
  widen <- count^((c(1 / 6, 1 / 5) - 1 / 7) * !separable)
  places <- list(new_pattern(events$table$x, events$table$y, events$window))
  in_space <- function() {
    suppressWarnings(choose_bandwidth(
      new_smoother(places, "gaussian", "diggle", NULL, call), "point", call
    ))
  }
  c(
    if (is.na(bandwidth[1])) {
      widen[1] * in_space()
    } else {
      check_positive(bandwidth[[1]], arg = "bandwidth", call = call)
    },
    if (is.na(bandwidth[2])) {
      widen[2] * time_bandwidth(axis)
    } else {
      check_positive(bandwidth[[2]], arg = "bandwidth", call = call)
    }
  )
}

# Leave-one-out likelihood on bins, by Fourier transforms; padding keeps plain time from wrapping.
time_bandwidth <- function(axis, bins = 4096) {
  width <- diff(axis$range) / bins
  size <- if (is.null(axis$cycle)) 4 * bins else bins
  counts <- tabulate(pmin(floor((axis$t - axis$range[1]) / width), bins - 1) + 1, size)
  exposure <- c(axis$exposure(bins), numeric(size - bins))
  lags <- pmin(seq_len(size) - 1, size + 1 - seq_len(size))
  candidates <- bins / 2^seq(1.5, 10, 0.125)
  scores <- vapply(candidates, function(spread) {
    kernel <- stats::fft(exp(-(lags / spread)^2 / 2))
    smooth <- function(values) Re(stats::fft(stats::fft(values) * kernel, inverse = TRUE)) / size
    masses <- pmax(smooth(exposure), 1e-12 * width)
    others <- pmax(smooth(counts / masses) - 1 / masses, 1e-9 / sum(exposure))
    sum(counts * log(others))
  }, 0)
  width * candidates[which.max(scores)]
}

#' @rdname spacetime_intensity
#' @export
predict.throng_spacetime_intensity <- function(object, t = NULL, ...) {
  call <- current_env()
  check_no_dots(...)
  check_format(object)
  t <- t %||% object$times
  times <- if (is.null(object$cycle)) {
    check_times(t, object$clock, call)
  } else if (is.numeric(t)) {
    check_times(t, object$clock, call) %% object$range[2]
  } else {
    c(cycle_phase(
      clock_times(check_times(t, object$events_clock, call), object$events_clock), object$cycle,
      call
    ))
  }
  if (any(times < object$range[1] | times > object$range[2])) {
    fail("{.arg t} must lie within the period, {describe_period(object$range, object$clock)}.")
  }
  values <- intensity_slices(object, times, call)
  time_maps(times, object$clock, object$grid, object$window, function(time) {
    values[, match(time, times)]
  })
}

#' @export
print.throng_spacetime_intensity <- function(x, ...) {
  writeLines(c(
    paste0(
      if (x$separable) "Separable" else "Full", " space-time intensity of ",
      count_of(length(x$kernel$t), "event"),
      if (!is.null(x$cycle)) paste(", in cycles of", if (is.character(x$cycle)) "a", x$cycle)
    ),
    paste(
      "Bandwidth:", format_number(x$bandwidth[1], 3), "in space,", format_number(x$bandwidth[2], 3),
      "in time"
    ),
    paste("Grid:", paste(dim(x$values), collapse = " by "))
  ))
  invisible(x)
}

#' @rdname spacetime_intensity
#' @export
plot.throng_spacetime_intensity <- function(x, t = NULL, ...) {
  times <- round(x$range[1] + diff(x$range) * (1:4 - 0.5) / 4, 2 - floor(log10(diff(x$range))))
  maps <- predict(x, t %||% clock_times(times, x$clock))
  if (is.im(maps)) {
    draw_map(maps, format(t), ...)
    return(invisible(x))
  }
  local_panels(length(maps) + 1, length(maps), c(0.5, 0.5, 2, 2), x$window)
  limits <- c(0, max(vapply(maps, max, 0), .Machine$double.xmin))
  Map(function(map, time) {
    draw_map(map, paste("t =", time), zlim = limits, ..., of_several = TRUE)
  }, maps, names(maps))
  graphics::par(mar = c(4, 4, 1, 1))
  plot(
    x$times, x$time, type = "l", lwd = 2, col = plot_colours[1], ylim = c(0, max(x$time)),
    xlab = "Time", ylab = "Events per unit time"
  )
  invisible(x)
}
