# Tests of the terms of a space-time fit, and between nested fits.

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
    places <- which(trend$term == term)
    chi_row(
      length(places),
      hotelling_test(
        trend$coefficients[places], fit$covariance[places, places, drop = FALSE], Inf
      )[1]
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
