#' The log-likelihood of a fit or a lattice model
#'
#' For a determinantal model on a lattice this is the exact log probability of the patterns: under
#' the L-ensemble, or given the counts, the k-DPP. For a Poisson fit it is the log-likelihood. For
#' other fits it is the log pseudolikelihood, so compare those with [anova()][anova.throng_fit] and
#' not by AIC.
#'
#' @param object A `throng_fit`, or a [dpp_model()] with a `spacing`.
#' @param newdata On a lattice, `NULL` for the fitted patterns, or patterns in the model's window,
#'   in any form that [as_patterns()] takes.
#' @param conditional On a lattice, `TRUE` to take the counts as given. The default is as fitted.
#' @param ... Not used.
#' @return A `logLik`, whose degrees of freedom are the effective number of parameters.
#' @examples
#' model <- dpp_model(dpp_gauss(1), activity = 0.3, square(8), spacing = 1)
#' draws <- simulate(model, 20, seed = 1)
#' logLik(model, draws)
#' logLik(fit_dpp(draws, trend = ~1, spacing = 1, conditional = FALSE))
#' @export
logLik.throng_model <- function(object, newdata = NULL, conditional = object$conditional, ...) {
  call <- current_env()
  check_format(object)
  is_fit <- inherits(object, "throng_fit")
  if (check_flag(conditional) < object$conditional) {
    fail("A conditional fit says nothing about the counts.")
  }
  if (is.null(object$spacing)) {
    if (!is_fit || !is.null(newdata) || conditional != object$conditional) {
      fail("Only a determinantal model on a lattice has a likelihood for other data or counts.")
    }
    return(fitted_criterion(object))
  }
  if (is.null(newdata) && is_fit) {
    patterns <- fit_patterns_of(object)
    sources <- seq_along(patterns)
  } else {
    patterns <- snap_patterns(patterns_for_model(object, newdata, call), object$spacing, call)
    sources <- rep(1, length(patterns))
  }
  value <- sum(lattice_densities(object, patterns, sources, conditional, call))
  df <- if (is_fit) attr(fitted_criterion(object), "df") else 0
  structure(value, df = df, nobs = sum(pattern_counts(patterns)), class = "logLik")
}

patterns_for_model <- function(model, newdata, call) {
  if (max(model_strata(model)) > 1) {
    fail(
      "{.arg newdata} needs a fit whose patterns share one window and their covariates.",
      call = call
    )
  }
  collect_patterns(newdata, model_windows(model)[[1]], "newdata", call)
}
