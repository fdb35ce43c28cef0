# The log-linear background of a space-time model: a trend in which `t` is a variable too.

joint_nodes <- 4e5

#' Seasonal terms for a space-time trend
#'
#' Sines and cosines of the time of day, week or year, for the formula of [fit_spacetime()] or
#' [fit_hawkes()].
#'
#' @param t A numeric, `Date` or `POSIXct` vector.
#' @param cycle `"year"`, `"week"` or `"day"` for dates and date-times, or a positive number: the
#'   length of the cycle, in the unit of `t`.
#' @param harmonics A whole number of waves; each further one allows sharper peaks.
#' @return A matrix with two columns for each harmonic.
#' @examples
#' seasonal(as.Date("2020-01-01") + c(0, 91, 183))
#' @export
seasonal <- function(t, cycle = "year", harmonics = 1) {
  harmonics <- check_whole(harmonics, 1, 50)
  phase <- cycle_phase(t, cycle, current_env())
  angles <- outer(2 * pi * c(phase) / attr(phase, "cycle"), seq_len(harmonics))
  `colnames<-`(
    cbind(sin(angles), cos(angles)),
    paste0(rep(c("sin", "cos"), each = harmonics), seq_len(harmonics))
  )
}

cycle_lengths <- c(year = 365.25, week = 7, day = 24)

# Days into the year, days since Monday or hours into the day, on the local clock.
cycle_phase <- function(time, cycle, call) {
  readable <- is.numeric(time) || inherits(time, c("Date", "POSIXt"))
  if (!readable || any(is.infinite(as.double(time)))) {
    fail("Times must be finite numbers, dates or date-times.", call = call)
  }
  if (is.numeric(cycle)) {
    return(structure(as.double(time) %% check_positive(cycle, call = call), cycle = cycle))
  }
  cycle <- check_choice(cycle, names(cycle_lengths), call = call)
  if (!inherits(time, c(if (cycle != "day") "Date", "POSIXt"))) {
    fail(
      "The cycle {.val {cycle}} needs date-times{if (cycle != 'day') ' or dates'}; or give its
       length.",
      call = call
    )
  }
  parts <- as.POSIXlt(time)
  hours <- if (inherits(time, "Date")) {
    24 * (as.double(time) %% 1)
  } else {
    parts$hour + parts$min / 60 + parts$sec / 3600
  }
  year <- parts$year + 1900
  leap <- year %% 4 == 0 & (year %% 100 != 0 | year %% 400 == 0)
  structure(cycle = cycle_lengths[[cycle]], switch(cycle,
    day = hours, week = (parts$wday + 6) %% 7 + hours / 24,
    year = (parts$yday + hours / 24) * 365.25 / (365 + leap)
  ))
}

parse_background <- function(formula, data, call) {
  trend <- parse_trend(formula, call)
  if (length(trend$smooth$by) > 0) {
    fail("The smooth of a space-time model has no {.arg by}.", call = call)
  }
  check_data(data, call)
  # `t` is found like any covariate, and replaced wherever the trend is evaluated.
  trend$covariates <- find_covariates(
    trend$linear, c(list(t = NA_real_), unclass(data)), NULL, 1, call
  )
  trend
}

varies_in_time <- function(trend) {
  "t" %in% all.vars(trend$linear)
}

# Whether some term joins time with anything that varies in space.
mixes_space_and_time <- function(trend) {
  terms <- stats::terms(trend$linear)
  parts <- c(
    lapply(attr(terms, "term.labels"), str2lang),
    as.list(attr(terms, "variables"))[-1][attr(terms, "offset")]
  )
  spatial <- c("x", "y", names(Filter(is_spatial, trend$covariates$shared)))
  any(vapply(lapply(parts, all.vars), function(used) "t" %in% used && any(used %in% spatial), NA))
}

# Equal steps, a whole number of them to a day or an hour so that calendar terms change between
# them.
time_nodes <- function(period, clock, varies) {
  span <- diff(period)
  unit <- switch(clock$kind, Date = 1, POSIXct = 3600, span)
  count <- if (varies) {
    min(ceiling_count(span / unit * ceiling_count(8192 * unit / span)), 2e5)
  } else {
    1
  }
  list(t = period[1] + (seq_len(count) - 0.5) * span / count, weight = rep(span / count, count))
}

# The `sites` of the window and the `times` of the periods; and `joint` nodes, which give each site
# some of the times in a sequence of low discrepancy.
background_nodes <- function(trend, window, periods, clock) {
  smooth <- !is.null(trend$smooth)
  grid <- covariate_grid(trend, 1, window, if (smooth) 160^2 else 256^2, smooth)
  sites <- grid_sites(grid, window)
  distinct <- split(seq_len(nrow(periods)), paste(periods[, 1], periods[, 2]))
  times <- do.call(Map, c(list(c), lapply(unname(distinct), function(members) {
    nodes <- time_nodes(periods[members[1], ], clock, varies_in_time(trend))
    replace(nodes, "weight", list(length(members) * nodes$weight))
  })))
  mixed <- mixes_space_and_time(trend)
  each <- ceiling((if (mixed) joint_nodes else length(times$t)) / length(sites$x))
  site <- rep(seq_along(sites$x), each = each)
  shares <- (seq_along(site) - 1 + (site * (sqrt(1.25) - 0.5)) %% 1) %% each / each
  step <- findInterval(shares * sum(times$weight), cumsum(times$weight)) + 1
  joint <- list(
    x = sites$x[site], y = sites$y[site], stranded = sites$stranded[site],
    t = times$t[pmin(step, length(times$t))],
    weight = sites$area[site] * sum(times$weight) / each
  )
  list(sites = sites, times = times, joint = joint, mixed = mixed, grid = grid)
}

background_table <- function(trend, places, clock, call) {
  table <- covariate_table(trend, 1, places$x, places$y, call)
  table$t <- clock_times(rep_len(places$t, length(places$x)), clock)
  table
}

# The background of a model at some places and times; zero in slivers that have no covariates.
background_at <- function(model, places, call) {
  trend <- model$trend
  design <- evaluate_terms(trend, background_table(trend, places, model$clock, call), call)
  logs <- trend$level + linear_predictor(design, trend$coefficients)
  if (!is.null(trend$surface)) {
    logs <- logs + rust_smooth_values(trend$surface, points_for_rust(places, trend$origin))
  }
  bad <- which((is.na(logs) | logs == Inf) & !(places$stranded %||% FALSE))
  if (length(bad) > 0) {
    fail(
      "The background is missing, negative or infinite at ({places$x[bad[1]]},
       {places$y[bad[1]]}).",
      call = call
    )
  }
  replace(exp(logs), !is.finite(exp(logs)), 0)
}

# The background's nodes over a period, with the expected `counts` at each of the `times` in order.
# If it separates, `map` is its shape over the sites; otherwise `highest` is its largest value.
background_over <- function(model, period, call) {
  nodes <- background_nodes(model$trend, model$window, rbind(period), model$clock)
  joint <- nodes$joint
  values <- background_at(model, joint, call)
  if (nodes$mixed) {
    counts <- rowsum(c(values * joint$weight, 0 * nodes$times$t), c(joint$t, nodes$times$t))[, 1]
    return(c(nodes, list(counts = unname(counts), highest = max(values))))
  }
  top <- lapply(joint, `[`, which.max(values))
  map <- background_at(model, c(nodes$sites, top["t"]), call)
  course <- background_at(
    model, list(x = top$x + 0 * nodes$times$t, y = top$y + 0 * nodes$times$t, t = nodes$times$t),
    call
  )
  counts <- sum(map * nodes$sites$area) * course * nodes$times$weight / max(
    values, .Machine$double.xmin
  )
  c(nodes, list(counts = counts, map = map))
}
