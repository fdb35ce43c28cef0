#' Specify a self-exciting process
#'
#' A space-time Hawkes process with known parameters, to simulate or to score events with. Its
#' conditional intensity at place \eqn{u} and time \eqn{t} is
#' \deqn{\lambda(u, t) = \mu(u, t) + \eta \sum_{t_i < t} f(t - t_i) \, g(u - u_i),}{
#'   lambda(u, t) = mu(u, t) + eta sum_(t_i < t) f(t - t_i) g(u - u_i),}
#' where \eqn{(u_i, t_i)} are the earlier events, \eqn{\mu}{mu} is `background`, \eqn{\eta}{eta} is
#' `branching`, \eqn{f} is the exponential density with mean `time_scale`, and \eqn{g} is the
#' Gaussian density with standard deviation `space_scale` along each axis. [fit_hawkes()] estimates
#' these.
#'
#' @param background The rate of untriggered events, per unit of area and time: a number, an `im`,
#'   or a vectorised function of `x` and `y`, or of `x`, `y` and `t`.
#' @param branching A number, 0 or more: the mean number of events that one triggers. To simulate,
#'   it must be below 1.
#' @param time_scale,space_scale Positive numbers.
#' @param window An `owin`, or anything that [as.owin()] takes.
#' @param period The start and the end: numbers, dates or date-times.
#' @return An object of class `throng_spacetime`. See [throng_spacetime] for its methods.
#' @examples
#' model <- hawkes_model(2, 0.6, time_scale = 1, space_scale = 0.02, square(1), c(0, 100))
#' events <- simulate(model, seed = 1)[[1]]
#' plot(events$x, events$y, asp = 1)
#' logLik(model, events)
#' # An outbreak on the map of Chorley and South Ribble, with lengths in km and times in days.
#' outbreak <- hawkes_model(1e-3, 0.8, 5, 0.3, Window(spatstat.data::chorley), c(0, 365))
#' plot(predict(outbreak, 365, history = simulate(outbreak, seed = 1)[[1]]), main = "")
#' @export
hawkes_model <- function(background, branching, time_scale, space_scale, window, period) {
  call <- current_env()
  trigger <- c(
    check_non_negative(branching), check_positive(time_scale), check_positive(space_scale)
  )
  clock <- new_clock(if (is.character(period)) Sys.Date() else period)
  rate <- check_activity(background, call, "background")
  trend <- if (is.function(rate) && "t" %in% names(formals(rate))) {
    parse_background(~ offset(log(rate(x, y, t))), NULL, call)
  } else {
    parse_background(~ offset(log(rate)), list(rate = rate), call)
  }
  trend[c("terms", "coefficients", "level")] <- list(
    stats::terms(trend$linear), stats::setNames(numeric(), character()), 0
  )
  model <- new_spacetime_model(
    trend, stats::setNames(trigger, trigger_names), check_window(window),
    rbind(check_period(period, clock, call)), clock
  )
  # A trial shows a faulty background now rather than at the first simulation.
  background_at(
    model, c(grid_sites(square_grid(model$window, 256), model$window), list(t = model$periods[1])),
    call
  )
  model
}

new_spacetime_model <- function(trend, trigger, window, periods, clock, ..., class = NULL) {
  structure(class = c(class, "throng_spacetime"), list(
    format_version = format_version, trend = trend, trigger = trigger, window = window,
    periods = periods, clock = clock, ...
  ))
}

excites <- function(model) {
  isTRUE(model$trigger[["branching"]] > 0)
}

# For each event, in the order given: the excitation `at` it, its `brood` of expected offspring in
# the window, and the offspring of all events so far that are expected `by_then`.
excitation_of <- function(model, table, call) {
  if (!excites(model) || length(table$t) == 0) {
    return(list(at = 0 * table$t, brood = 0 * table$t, by_then = 0 * table$t))
  }
  is_rounded <- length(table$recorded) == length(table$t) && !is.null(model$resolution)
  table$recorded <- if (is_rounded) table$recorded else table$t
  sorted <- function(table) lapply(table, `[`, event_order(table))
  events <- events_for_rust(sorted(table), model)
  events$t <- events$recorded + (table$t - table$recorded)[event_order(table)]
  events$resolution <- if (is_rounded) model$resolution else 0
  # Snapped events lie in the cells of the sites that were fitted.
  events$fitted <- if (events$places != "exact") events_for_rust(sorted(model$table), model)
  found <- run_job(rust_excitation, events, unname(model$trigger), call = call)
  lapply(found, `[`, order(event_order(table)))
}

# The events before a time that can still trigger others: `history`, or those of a fit's sequence.
earlier_events <- function(model, history, time, call) {
  table <- if (!is.null(history)) {
    always <- clock_times(c(-1e15, 1e15), model$clock)
    events <- collect_events(history, model$window, always, call, "history", model$clock, 0)
    spread_ties(events, model$resolution %||% 0, call)$table
  } else {
    model$table %||% list(x = numeric(), y = numeric(), t = numeric(), sequence = integer())
  }
  if (length(unique(table$sequence)) > 1 && excites(model) &&
    (!is.null(history) || any(table$t < time))) {
    fail("With several sequences, give the one that came before as {.arg history}.", call = call)
  }
  lapply(table, `[`, table$t < time & table$t > time - 40 * (model$trigger[["time_scale"]] %||% 0))
}

# For each sequence: the log-likelihood, the expected count up to each event, and that in all.
assess_events <- function(model, events, history, call) {
  lapply(seq_len(nrow(events$periods)), function(sequence) {
    period <- events$periods[sequence, ]
    current <- lapply(events$table, `[`, events$table$sequence == sequence)
    before <- if (excites(model)) history(period[1])
    all <- Map(c, current, before[names(current)] %||% list(NULL))
    excitation <- excitation_of(model, replace(all, "sequence", list(1 + 0 * all$t)), call)
    unborn <- function(time) exp(-pmax(time - all$t, 0) / (model$trigger[["time_scale"]] %||% 1))
    early <- sum(excitation$brood * (1 - unborn(period[1])))
    counts <- background_over(model, period, call)$counts
    edges <- seq(period[1], period[2], length.out = length(counts) + 1)
    mine <- seq_along(current$t)
    total <- sum(counts) + sum(excitation$brood * (1 - unborn(period[2]))) - early
    list(
      value = sum(log(
        if (length(mine) > 0) background_at(model, current, call) + excitation$at[mine] else 1
      )) - total,
      rescaled = stats::approx(edges, c(0, cumsum(counts)), current$t, rule = 2)$y +
        excitation$by_then[mine] - early,
      total = total
    )
  })
}

# A fit's own events, or new ones with whatever came before them.
assess_model <- function(model, newdata, period, history, call) {
  check_format(model, call)
  if (is.null(newdata)) {
    if (is.null(model$table) || !is.null(period)) {
      fail("Give the events as {.arg newdata}.", call = call)
    }
    return(assess_events(model, model, function(time) NULL, call))
  }
  clock <- replace(model$clock, "daily", FALSE)
  period <- period %||% period_as_given(model$periods[1, ], clock)
  events <- collect_events(newdata, model$window, period, call, "newdata", clock, 0)
  rounded <- model$resolution %||% as.double(clock$kind == "Date" && all(events$table$t %% 1 == 0))
  assess_events(
    model, spread_ties(events, rounded, call),
    function(time) earlier_events(model, history, time, call), call
  )
}
