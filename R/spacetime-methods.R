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
  rescaled_gaps(parts)
}

rescaled_gaps <- function(parts) {
  unlist(lapply(parts, function(part) diff(c(0, sort(part$rescaled)))))
}
