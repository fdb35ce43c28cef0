#' Methods for space-time models
#'
#' For the results of [fit_hawkes()], [fit_spacetime()] and [hawkes_model()].
#'
#' `logLik()` with `newdata` judges a model on held-out events, each given all that came before.
#'
#' `residuals()` rescales time by the model's own expected count. Under a correct model the gaps are
#' independent and exponential with mean one, which `plot()` and [ks.test()] can check.
#'
#' `anova()` tests each term of one fit by Wald's method, or nested fits by their likelihood ratio.
#' Having any self-excitation is no regular hypothesis, since the scales then mean nothing. Its
#' p-value takes four degrees of freedom, which is approximate.
#'
#' @param object,x,X A space-time model or fit.
#' @param newdata `NULL` for the fitted events, or others, as for [fit_hawkes()].
#' @param period `NULL` for the model's own period, or the start and the end of another.
#' @param history `NULL`, or events that came before. The default is those of a fit.
#' @param t `NULL` for the end of the period, or times.
#' @param type For `predict()` a string: the `"conditional"` intensity given the events before `t`,
#'   or the `"background"` alone. For `plot()`, `NULL` or any of `"background"`, `"count"` (observed
#'   against expected over time) and `"residuals"`.
#' @inheritParams throng_fit
#' @inheritParams predict.throng_model
#' @param ... For `anova()`, further fits to the same events; for `plot()`, passed on. Otherwise
#'   must be empty.
#' @return `coef()` gives `branching`, `time_scale` and `space_scale`, then the linear terms.
#'   `predict()` gives an `im` in events per unit of area and time, or a list of them for several
#'   times. `residuals()` gives the gaps, sequence after sequence.
#' @seealso [simulate.throng_spacetime()]
#' @examples
#' model <- hawkes_model(8, 0.4, 0.5, 0.03, square(1), c(0, 100))
#' events <- simulate(model, seed = 1)[[1]]
#' fit <- fit_hawkes(events[events$t < 70, ], square(1), c(0, 70))
#' logLik(fit, events[events$t >= 70, ], c(70, 100))
#' ks.test(residuals(fit), "pexp")
#' plot(predict(fit, 50))
#' @name throng_spacetime
NULL

#' @rdname throng_spacetime
#' @export
coef.throng_spacetime <- function(object, ...) {
  c(object$trigger, object$trend$coefficients)
}

#' @rdname throng_spacetime
#' @export
Window.throng_spacetime <- function(X, ...) {
  X$window
}

# In the order of coef(), with the kernel's parameters on the log scale.
log_covariance <- function(fit) {
  linear <- seq_along(fit$trend$coefficients)
  order <- c(length(linear) + seq_along(fit$trigger), linear)
  covariance <- `dimnames<-`(
    fit$covariance[order, order, drop = FALSE], rep(list(names(coef(fit))), 2)
  )
  vague <- seq_along(order) <= length(fit$trigger) &
    (diag(covariance) == 0 | (fit$no_evidence & seq_along(order) > 1))
  diag(covariance)[vague] <- Inf
  covariance
}

#' @rdname throng_spacetime
#' @export
vcov.throng_spacetime_fit <- function(object, ...) {
  slopes <- c(object$trigger, rep(1, length(object$trend$coefficients)))
  log_covariance(object) * outer(unname(slopes), unname(slopes))
}

#' @rdname throng_spacetime
#' @export
confint.throng_spacetime_fit <- function(object, parm, level = 0.95, ...) {
  tails <- level_tails(check_level(level))
  errors <- outer(sqrt(diag(log_covariance(object))), stats::qnorm(tails))
  intervals <- coef(object) + errors
  kernel <- seq_along(object$trigger)
  intervals[kernel, ] <- object$trigger * exp(errors[kernel, ])
  if (object$no_evidence) {
    # Near zero the log scale says nothing; a count of offspring does.
    spread <- min(
      errors[1, 2] * object$trigger[[1]], stats::qnorm(tails[2]) * sqrt(2 / nobs(object))
    )
    intervals[1, ] <- c(0, object$trigger[[1]] + max(spread, -log(tails[1]) / nobs(object)))
  }
  choose_rows(`colnames<-`(intervals, tail_labels(tails)), if (!missing(parm)) parm)
}

#' @rdname throng_spacetime
#' @export
nobs.throng_spacetime_fit <- function(object, ...) {
  length(object$table$t)
}

#' @rdname throng_spacetime
#' @export
logLik.throng_spacetime <- function(object, newdata = NULL, period = NULL, history = NULL, ...) {
  check_no_dots(...)
  fitted <- !is.null(object$table)
  df <- fitted * (length(coef(object)) + (object$trend$surface$edf %||% 0))
  if (fitted && is.null(newdata) && is.null(period)) {
    return(structure(object$log_likelihood, df = df, nobs = nobs(object), class = "logLik"))
  }
  parts <- assess_model(object, newdata, period, history, current_env())
  count <- sum(lengths(lapply(parts, `[[`, "rescaled")))
  structure(sum(vapply(parts, `[[`, 0, "value")), df = df, nobs = count, class = "logLik")
}

#' @rdname throng_spacetime
#' @export
residuals.throng_spacetime <- function(object, newdata = NULL, period = NULL, history = NULL, ...) {
  check_no_dots(...)
  parts <- assess_model(object, newdata, period, history, current_env())
  unlist(lapply(parts, function(own) diff(c(0, sort(own$rescaled)))))
}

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
      function(own) c(along(1, events$x[own]) %*% (weights[own] * t(along(2, events$y[own]))))
    ),
    0
  )
}

#' @rdname throng_spacetime
#' @export
anova.throng_spacetime_fit <- function(object, ...) {
  fits <- list(object, ...)
  same <- function(fit) {
    inherits(fit, "throng_spacetime_fit") &&
      identical(fit[c("table", "periods")], object[c("table", "periods")])
  }
  if (!all(vapply(fits, same, NA))) {
    fail("Every model must be a space-time fit to the same events and period.")
  }
  titles <- vapply(
    fits, function(fit) paste0(spacetime_title(fit), ", ", deparse1(fit$trend$formula)), ""
  )
  new_anova(
    if (length(fits) == 1) spacetime_terms(object) else spacetime_ratios(fits, current_env()),
    titles, "space-time events"
  )
}

chi_row <- function(df, statistic, reference = df) {
  test_row(df, statistic, stats::pchisq(statistic, reference, lower.tail = FALSE))
}

spacetime_terms <- function(fit) {
  trend <- fit$trend
  terms <- setdiff(unique(trend$term), 0)
  rows <- lapply(terms, function(term) {
    own <- which(trend$term == term)
    chi_row(
      length(own),
      hotelling_test(trend$coefficients[own], fit$covariance[own, own, drop = FALSE], Inf)[1]
    )
  })
  names(rows) <- attr(trend$terms, "term.labels")[terms]
  rows$`(Self-excitation)` <- if (!is.null(fit$trigger)) chi_row(3, max(0, 2 * fit$gain), 4)
  do.call(rbind, c(rows, list(test_row()[0, ])))
}

spacetime_ratios <- function(fits, call) {
  within <- function(small, large) {
    nests_trend(small$trend, large$trend) && length(small$trigger) <= length(large$trigger)
  }
  tests <- Map(function(a, b) {
    if (!within(a, b) && !within(b, a)) {
      fail("The fits are not nested; compare them by {.fn AIC} or on held-out events.", call = call)
    }
    gains <- (likelihood_row(b) - likelihood_row(a)) * if (within(a, b)) 1 else -1
    chi_row(
      gains[1], max(0, 2 * gains[2]), max(1, gains[1]) + (length(a$trigger) != length(b$trigger))
    )
  }, fits[-length(fits)], fits[-1])
  cbind(
    as.data.frame(do.call(rbind, lapply(fits, likelihood_row))),
    do.call(rbind, c(list(test_row()), tests))
  )
}

likelihood_row <- function(fit) {
  c(Parameters = attr(logLik(fit), "df"), logLik = fit$log_likelihood)
}
