#' Simulate and forecast events
#'
#' Background events are drawn first, and then their offspring, generation by generation. Offspring
#' outside the window or the period are dropped and trigger no others, as in the likelihood. For a
#' later `period`, the events before it go on triggering, which makes the draws a forecast.
#' Forecasts take the parameters as known.
#'
#' @inheritParams throng_spacetime
#' @inheritParams simulate.throng_model
#' @param object A space-time model or fit, with a branching ratio below 1.
#' @param nsim A whole number of sequences.
#' @param ... Must be empty.
#' @param level A number between 0 and 1, the level of the prediction interval for the count.
#' @return `simulate()` gives a list of `nsim` data frames, with `x`, `y`, `t` and `generation` (0
#'   for the background), in order of time. `forecast_events()` gives a list of the mean `count`,
#'   its `interval`, the simulated `counts`, and the `map` of expected events per unit area.
#' @examples
#' model <- hawkes_model(8, 0.5, 2, 0.03, square(1), c(0, 100))
#' fit <- fit_hawkes(simulate(model, seed = 1), square(1), c(0, 100))
#' ahead <- forecast_events(fit, c(100, 103), seed = 1)
#' ahead[c("count", "interval")]
#' plot(ahead$map)
#' @export
simulate.throng_spacetime <- function(object, nsim = 1, seed = NULL, period = NULL, history = NULL,
                                      ...) {
  call <- current_env()
  check_no_dots(...)
  nsim <- check_whole(nsim, 0, 1e7)
  events <- with_seed(seed, draw_events(object, nsim, period, history, call))
  events$t <- clock_times(events$t, object$clock)
  order <- order(events$t)
  rows <- split(order, factor(events$sequence[order], seq_len(nsim)))
  names(rows) <- sprintf("Simulation %d", seq_len(nsim))
  lapply(
    rows, function(members) list2DF(lapply(events[c("x", "y", "t", "generation")], `[`, members))
  )
}

#' @rdname simulate.throng_spacetime
#' @export
forecast_events <- function(object, period, nsim = 1000, seed = NULL, history = NULL, ...,
                            level = 0.95, dimyx = NULL) {
  call <- current_env()
  check_no_dots(...)
  if (!inherits(object, "throng_spacetime")) {
    fail("{.arg object} must be a space-time model or fit, not {describe_value(object)}.")
  }
  nsim <- check_whole(nsim, 1, 1e7)
  tails <- level_tails(check_level(level))
  events <- with_seed(seed, draw_events(object, nsim, period, history, call))
  counts <- tabulate(events$sequence, nsim)
  window <- object$window
  grid <- check_dimyx(dimyx, window) %||% square_grid(window, min(max(sum(counts) / 40, 64), 128^2))
  areas <- grid_coverage(grid, window) * prod(grid$step)
  map <- tabulate(grid_locate(grid, events), grid_size(grid)) / nsim / areas
  list(
    count = mean(counts), interval = stats::quantile(counts, tails, type = 1), counts = counts,
    map = grid_image(ifelse(areas > 0, map, NA), grid, window)
  )
}

# All sequences at once, as columns.
draw_events <- function(model, nsim, period, history, call) {
  check_format(model, call)
  branching <- model$trigger[["branching"]] %||% 0
  if (branching >= 1) {
    fail(
      "A branching ratio of {format_number(branching)} explodes: it must be below 1.", "model",
      call = call
    )
  }
  past <- if (!is.null(period) || !is.null(history)) TRUE
  period <- if (is.null(period)) model$periods[1, ] else check_period(period, model$clock, call)
  nodes <- background_over(model, period, call)
  past <- if (excites(model) && !is.null(past)) earlier_events(model, history, period[1], call)
  check_simulated_size(nsim * (sum(nodes$counts) / (1 - branching) + length(past$t)), call)
  generations <- list(draw_background(model, nodes, period, nsim, call))
  parents <- generations[[1]]
  if (length(past$t) > 0) {
    past <- c(
      lapply(past[c("x", "y", "t")], rep, nsim),
      list(sequence = rep(seq_len(nsim), each = length(past$t)))
    )
    parents <- Map(c, parents, past)
  }
  while (branching > 0 && length(parents$t) > 0) {
    parents <- draw_offspring(parents, model, period)
    generations <- c(generations, list(parents))
  }
  sizes <- lengths(lapply(generations, `[[`, "t"))
  c(do.call(Map, c(list(c), generations)), list(generation = rep(seq_along(sizes) - 1L, sizes)))
}

draw_background <- function(model, nodes, period, nsim, call) {
  window <- model$window
  # A background that does not separate is thinned from above its highest node.
  bound <- 1.5 * (nodes$highest %||% 0)
  rate <- if (nodes$mixed) bound * area(window) * diff(period) else sum(nodes$counts)
  if (nsim * rate > max_simulated_points) {
    fail(
      "The background is too peaked in space and time to simulate so much of it.", "limit",
      call = call
    )
  }
  sequence <- rep(seq_len(nsim), stats::rpois(nsim, rate))
  count <- length(sequence)
  if (count == 0) {
    return(list(x = numeric(), y = numeric(), t = numeric(), sequence = sequence))
  }
  shape <- grid_image(
    replace(numeric(grid_size(nodes$grid)), nodes$sites$cell, nodes$map %||% 1), nodes$grid, window
  )
  runs <- diff(unique(c(seq(0, count, 1e6), count)))
  places <- pool_points(simulate(poisson_model(shape, window), nsim = length(runs), n = runs))
  steps <- length(nodes$counts)
  step <- sample.int(steps, count, TRUE, if (!nodes$mixed) nodes$counts)
  # One uniform number has too few digits to keep a million times apart.
  within <- (floor(stats::runif(count) * 2^20) + stats::runif(count)) / 2^20
  events <- c(
    places, list(t = period[1] + (step - within) * diff(period) / steps, sequence = sequence)
  )
  if (nodes$mixed) {
    lapply(events, `[`, stats::runif(count) * bound < background_at(model, events, call))
  } else {
    events
  }
}

# The delay has no memory, so a parent before the period starts afresh with what brood it has left.
draw_offspring <- function(parents, model, period) {
  trigger <- model$trigger
  from <- pmax(parents$t, period[1])
  parent <- rep(
    seq_along(from),
    stats::rpois(length(from), trigger[[1]] * exp((parents$t - from) / trigger[[2]]))
  )
  moved <- function(along) along[parent] + stats::rnorm(length(parent), sd = trigger[[3]])
  children <- list(
    x = moved(parents$x), y = moved(parents$y),
    t = from[parent] + trigger[[2]] * stats::rexp(length(parent)),
    sequence = parents$sequence[parent]
  )
  lapply(children, `[`, children$t < period[2] & in_window(children, model$window, FALSE))
}
