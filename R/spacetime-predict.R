# Maps of the intensity of a space-time model.

#' @rdname throng_spacetime
#' @export
predict.throng_spacetime <- function(object, t = NULL, type = c("conditional", "background"), ...,
                                     history = NULL, dimyx = NULL) {
  call <- current_env()
  check_no_dots(...)
  check_format(object)
  type <- check_choice(type, c("conditional", "background"))
  times <- if (is.null(t)) object$periods[1, 2] else check_times(t, object$clock, call)
  window <- object$window
  excited <- type == "conditional" && excites(object)
  cells <- if (excited) {
    min(max(128^2, 4 * area(Frame(window)) / object$trigger[[3]]^2), 512^2)
  } else {
    128^2
  }
  grid <- check_dimyx(dimyx, window) %||% square_grid(window, cells)
  centres <- grid_centres(grid)
  shown <- in_window(centres, window, FALSE)
  time_maps(times, object$clock, grid, window, function(time) {
    values <- replace(
      NA_real_ + shown, shown,
      background_at(object, c(lapply(centres, `[`, shown), list(t = time)), call)
    )
    values + if (excited) excitation_map(
      object, earlier_events(object, history, time, call), time, grid
    ) else 0
  })
}

check_times <- function(t, clock, call) {
  check_numbers(
    clock_numbers(t, clock, "t", call), "finite times", is.finite, TRUE, arg = "t", call = call
  )
}

# An image for one time, and a list of them for several.
time_maps <- function(times, clock, grid, window, values_at) {
  maps <- lapply(times, function(time) grid_image(values_at(time), grid, window))
  if (length(maps) == 1) {
    maps[[1]]
  } else {
    as.solist(stats::setNames(maps, format(clock_times(times, clock))))
  }
}

# The mean over each pixel, so that a kernel smaller than a pixel keeps its mass.
excitation_map <- function(model, events, time, grid) {
  trigger <- model$trigger
  along <- function(side, places) {
    edges <- grid$start[side] + grid$step[side] * seq(0, grid$count[side])
    diff(matrix(
      stats::pnorm(outer(edges, places, `-`) / trigger[[3]]), length(edges)
    )) / grid$step[side]
  }
  weights <- trigger[[1]] * stats::dexp(time - events$t, 1 / trigger[[2]])
  chunks <- split(seq_along(weights), seq_along(weights) %/% 5000)
  Reduce(
    `+`,
    lapply(
      chunks,
      function(rows) c(along(1, events$x[rows]) %*% (weights[rows] * t(along(2, events$y[rows]))))
    ),
    0
  )
}
