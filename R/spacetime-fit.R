#' Fit a self-exciting or a log-linear model to events in space and time
#'
#' Both describe the conditional intensity: the expected number of events per unit of area and time
#' at place \eqn{u} and time \eqn{t}, given the earlier events \eqn{(u_i, t_i)}. For `fit_hawkes()`
#' it is
#' \deqn{\lambda(u, t) = \mu(u, t) + \sum_{t_i < t} \eta \,
#'   \frac{e^{-(t - t_i)/\tau}}{\tau} \, \frac{e^{-\|u - u_i\|^2 / (2\sigma^2)}}{2 \pi \sigma^2}.}{
#'   lambda(u, t) = mu(u, t) + sum_(t_i < t) eta exp(-(t - t_i) / tau) / tau
#'   * exp(-|u - u_i|^2 / (2 sigma^2)) / (2 pi sigma^2).}
#' The background \eqn{\mu}{mu} is log-linear in the terms of the formula. Each event triggers on
#' average \eqn{\eta}{eta} (`branching`) others, after an exponential delay with mean
#' \eqn{\tau}{tau} (`time_scale`), and displaced by a Gaussian with standard deviation
#' \eqn{\sigma}{sigma} (`space_scale`) along each axis. Choose it if one event can cause the next,
#' as with infections, aftershocks or repeat burglaries. `fit_spacetime()` is Poisson regression,
#' with \eqn{\eta = 0}{eta = 0}, for events that only share their causes.
#'
#' Both maximise the log-likelihood,
#' \eqn{\sum_i \log \lambda(u_i, t_i) - \int\!\!\int \lambda}{sum_i log lambda(u_i, t_i) - integral
#' of lambda}, with the integral over the real window and period. Events outside them are taken not
#' to exist. Standard errors are from the observed information; those of the three kernel parameters
#' give intervals on the log scale.
#'
#' A very wide kernel can hardly be told from the background, so the search for the two scales is
#' bounded. The bound is on the number of unrelated events that are expected within one kernel's
#' extent in space and time, which may be 100 at most. If no kernel fits clearly better than the
#' background alone, the bound is 0.3, and a warning says that the scales mean nothing.
#'
#' Lasting hot spots that the background misses, such as towns, also look like self-excitation, with
#' a long `time_scale`. So the fit shuffles the places among the events, and warns if the kernel
#' keeps over half of its gain in log-likelihood.
#'
#' @section Rounded times:
#' Times may be numbers, dates (then in days) or date-times (in seconds). A date stands for its
#' whole day, and a period of dates includes the last one.
#'
#' A rounded time stands for the step of `resolution` that it begins, and the kernel is averaged
#' over the steps of both events. Events of one step are put in a random order, which is the same on
#' every run. With `resolution = 0` times stay as they are, and simultaneous events do not trigger
#' each other.
#'
#' @section Snapped places:
#' Geocoded events often lie at the centre of a postcode or a street. Taken as exact, two events at
#' one such site would pull `space_scale` to zero. So if places repeat, each stands for its site's
#' cell: the part of the window that is nearer to it than to any other site. Sites without events
#' are unknown, so a place belongs to a site with a probability that falls with distance, as fast as
#' the frequency of repeats suggests (Good, 1953). A few chance repeats thus change next to nothing.
#'
#' The kernel is averaged over the cells of both events. If it is not much wider than the cells,
#' that alone would make it too narrow, so the score equations are corrected by drawing the true
#' places from their distribution given the data. This takes some seconds, and gives the same result
#' on every run. A `space_scale` far below the distance between sites cannot be told from zero, and
#' a warning says so.
#'
#' @param events A data frame with the columns `x`, `y` and `t` (or `time` or `date`); a `ppp` with
#'   the time as its mark or among its marks; or for independent sequences, a list of these or a
#'   column `sequence`.
#' @param window `NULL` for that of the `ppp`, or an `owin`.
#' @param period The start and the end of the observation, like the times; a list with one for each
#'   sequence; or `NULL` for the range of the times, with a message.
#' @param background,trend A one-sided formula for the log background rate, as in [fit_gibbs()], in
#'   which `t` is a variable too: `~ s(x, y) + elevation + seasonal(t)`. See [seasonal()].
#' @param data `NULL`, or a named list of images, functions of `x` and `y`, windows, tessellations
#'   and numbers.
#' @param ... Must be empty.
#' @param resolution `NULL`, or a number, 0 or more: the step to which times were rounded. The
#'   default is a day for dates, the smallest gap if times are tied, and otherwise 0.
#' @param snapped `NULL` takes places as snapped to sites if any repeat, with a message. `TRUE` does
#'   so without one, and `FALSE` takes them as exact.
#' @return An object of class `throng_spacetime_fit`, which is also a [model][hawkes_model]. Its
#'   element `background_probability` gives, for each event in the order given, the probability that
#'   no other triggered it. See [throng_spacetime] for the methods.
#' @references Hawkes, A. G. (1971). Spectra of some self-exciting and mutually exciting point
#'   processes. *Biometrika* 58, 83-90.
#'
#'   Good, I. J. (1953). The population frequencies of species and the estimation of population
#'   parameters. *Biometrika* 40, 237-264.
#' @seealso `vignette("space-time", "throng")`
#' @examples
#' model <- hawkes_model(function(x, y) 5 * exp(x), 0.4, 0.5, 0.02, square(1), c(0, 100))
#' events <- simulate(model, seed = 1)[[1]]
#' fit <- fit_hawkes(events, square(1), c(0, 100), ~x)
#' fit
#' plot(fit)
#' # Fires that lightning started in Castilla-La Mancha peak in summer, and come in storms.
#' fires <- subset(spatstat.data::clmfires, cause == "lightning" & date >= "2004-01-01")
#' years <- as.Date(c("2004-01-01", "2007-12-31"))
#' fit_spacetime(fires, period = years, trend = ~ seasonal(t))
#' # This fit warns: one storm lights many fires, which only looks like triggering.
#' fit_hawkes(fires, period = years, background = ~ x + y + seasonal(t), snapped = FALSE)
#' @export
fit_hawkes <- function(events, window = NULL, period = NULL, background = ~1, data = NULL, ...,
                       resolution = NULL, snapped = NULL) {
  call <- current_env()
  check_no_dots(...)
  snapped <- if (!is.null(snapped)) check_flag(snapped)
  events <- collect_events(events, window, period, call, least = 10)
  events$places <- taken_places(events$table, snapped)
  fit_events(spread_ties(events, resolution, call), background, data, TRUE, call)
}

#' @rdname fit_hawkes
#' @export
fit_spacetime <- function(events, window = NULL, period = NULL, trend = ~1, data = NULL, ...,
                          resolution = NULL) {
  call <- current_env()
  check_no_dots(...)
  fit_events(
    spread_ties(collect_events(events, window, period, call), resolution, call), trend, data, FALSE,
    call
  )
}

trigger_names <- c("branching", "time_scale", "space_scale")

fit_events <- function(events, formula, data, excites, call) {
  trend <- parse_background(formula, data, call)
  order <- event_order(events$table)
  table <- lapply(events$table, `[`, order)
  terms <- lay_out_background(trend, table, events, call)
  knots <- background_knots(trend$smooth, events$window, length(order), call)
  constant <- if (is.null(knots)) {
    terms$constant
  } else {
    c(rep(1, prod(knots$count + 3)), 0 * terms$constant)
  }
  result <- run_job(rust_fit_spacetime, events_for_rust(table, events), list(
    knots = knots, at_events = terms$at_events, factors = terms$factors, excites = excites,
    constant = unname(constant),
    start = unname(constant) * (log(length(order)) - terms$log_exposure),
    duration = sum(events$periods[, 2] - events$periods[, 1])
  ), label = "Fitting", call = call)
  if (!is.null(knots)) {
    result$surface <- list(knots = knots, coefficients = result$spline, edf = result$spline_edf)
  }
  trend <- fitted_trend(list(frame = events$window), c(terms, list(result = result, level = 0)))
  linear <- seq_along(terms$names)
  trigger <- if (excites) {
    stats::setNames(exp(result$coefficients[length(linear) + 1:3]), trigger_names)
  }
  basis <- block_diagonal(list(terms$basis, diag(length(trigger))))
  fit <- new_spacetime_model(
    trend, trigger, events$window, events$periods, events$clock,
    table = events$table, resolution = events$resolution, log_likelihood = result$value,
    covariance = basis %*% result$covariance %*% t(basis), gain = result$gain,
    no_evidence = result$no_evidence, places = result$places, class = "throng_spacetime_fit"
  )
  fit$background_probability <- background_shares(fit, call)
  unbounded <- unbounded_terms(result$covariance[linear, linear, drop = FALSE], terms)
  fit$notes <- spacetime_notes(fit, result, terms$names[unbounded], call)
  raise_notes(fit)
}

event_order <- function(table) {
  order(table$sequence, table$recorded %||% table$t, table$t)
}

# Sorted events, with sequences laid so far apart in time that none reaches the next.
events_for_rust <- function(table, events) {
  origin <- frame_origin(events$window)
  periods <- events$periods
  apart <- 32 * max(periods[, 2] - periods[, 1])
  c(points_for_rust(table, origin), list(
    recorded = (table$recorded %||% table$t) - periods[table$sequence, 1] +
      apart * (table$sequence - 1),
    resolution = events$resolution, places = events$places %||% "exact",
    left = periods[table$sequence, 2] - table$t, window = window_for_rust(events$window, origin)
  ))
}

max_background_knots <- 2500

background_knots <- function(smooth, window, count, call) {
  if (is.null(smooth)) {
    return(NULL)
  }
  if (count < min_smooth_points) {
    fail("A smooth needs {min_smooth_points} events or more.", "model", call = call)
  }
  knots <- if (is.null(smooth$spacing)) {
    square_grid(window, min(max(count / 10, 36), 576))
  } else {
    frame_grid(window, ceiling_count(frame_sides(window) / smooth$spacing))
  }
  if (prod(knots$count + 3) > max_background_knots) {
    fail(
      "A space-time background may have {max_background_knots} knots: raise its {.arg spacing}.",
      "limit", call = call
    )
  }
  grid_for_rust(knots, frame_origin(window))
}

# The terms at the events and at the quadratures. If they separate, the sites are taken at the first
# event's time, and the times at its place relative to that event.
lay_out_background <- function(trend, table, events, call) {
  nodes <- background_nodes(trend, events$window, events$periods, events$clock)
  times <- nodes$times
  parts <- list(joint = nodes$joint, events = table)
  if (!nodes$mixed) {
    parts$space <- c(nodes$sites, list(t = table$t[1]))
    parts$time <- list(x = table$x[1] + 0 * times$t, y = table$y[1] + 0 * times$t, t = times$t)
  }
  sizes <- lengths(lapply(parts, `[[`, "x"))
  stack <- function(name, otherwise = NULL) {
    unlist(
      Map(function(part, size) rep_len(part[[name]] %||% otherwise, size), parts, sizes),
      use.names = FALSE
    )
  }
  part <- rep(seq_along(parts), sizes)
  rows <- list(
    table = background_table(
      trend, list(x = stack("x"), y = stack("y"), t = stack("t")), events$clock, call
    ),
    weight = stack("weight", 0), is_point = part == 2, stranded = stack("stranded", FALSE),
    stratum = rep(1, length(part)), pattern = stack("sequence", 1), areas = sum(nodes$sites$area)
  )
  design <- checked_terms(trend, rows, seq_len(nrow(events$periods)), call)
  mention_filled_pixels(trend$covariates$shared, events$window)
  terms <- standardise_terms(design$matrix, rows, FALSE, !is.null(trend$smooth))
  take <- function(number, weight = 1) {
    taken <- part == number
    list(
      offset = design$offset[taken] + log(weight), columns = terms$columns[taken, , drop = FALSE],
      places = if (!is.null(trend$smooth) && number < 4) {
        points_for_rust(parts[[number]], frame_origin(events$window))
      }
    )
  }
  at_events <- take(2)
  factors <- if (nodes$mixed) {
    list(take(1, nodes$joint$weight))
  } else {
    list(take(3, nodes$sites$area), take(4, times$weight))
  }
  if (!nodes$mixed) {
    factors[[2]]$offset <- factors[[2]]$offset - at_events$offset[1]
    factors[[2]]$columns <- sweep(factors[[2]]$columns, 2, at_events$columns[1, ])
  }
  c(terms[names(terms) != "columns"], list(
    trend = design$trend, at_events = at_events, factors = factors,
    log_exposure = sum(vapply(factors, function(factor) log_sum(factor$offset), 0))
  ))
}

background_shares <- function(fit, call, table = fit$table) {
  rates <- background_at(fit, table, call)
  rates / (rates + excitation_of(fit, table, call)$at)
}

# What the excitation adds to the log-likelihood, less what it adds if the events swap places.
shuffling_loss <- function(fit, call) {
  shuffle <- with_seed(1, sample.int(nobs(fit)))
  table <- replace(fit$table, c("x", "y"), lapply(fit$table[c("x", "y")], `[`, shuffle))
  sum(log(background_shares(fit, call, table) / fit$background_probability), na.rm = TRUE)
}

spacetime_notes <- function(fit, result, unbounded, call) {
  trigger <- fit$trigger
  is_evident <- excites(fit) && !result$no_evidence
  notes <- list(
    convergence = if (!result$converged && !result$no_evidence) {
      "The fit did not converge, so do not rely on it."
    },
    separation = separation_note(unbounded),
    boundary = if (result$no_evidence) {
      "The events show no more self-excitation than chance would, so the two scales mean nothing."
    } else if (result$at_limit) {
      paste(
        "A scale is at the limit of the search, as when it is far below the precision of the",
        "records or the background is not flexible enough."
      )
    },
    hot_spots = if (is_evident && shuffling_loss(fit, call) < fit$gain / 2) {
      paste(
        "The kernel fits nearly as well when the places are shuffled in time, so it describes",
        "lasting hot spots more than triggering. Give the background covariates or a finer smooth."
      )
    },
    explosive = if (isTRUE(trigger[["branching"]] >= 1)) {
      "The branching ratio is 1 or more, so the model cannot be simulated."
    },
    resolution = if (!result$no_evidence && isTRUE(trigger[["time_scale"]] < fit$resolution / 4)) {
      "Most delays are within one step of the recorded times, so time_scale is only rough."
    }
  )
  Filter(Negate(is.null), notes)
}
