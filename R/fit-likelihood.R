#' The log-likelihood or log pseudolikelihood of a model
#'
#' For a Poisson or sequential model this is the log-likelihood. For a determinantal model on a
#' lattice it is the exact log probability of the patterns: under the L-ensemble, or given the
#' counts, the k-DPP. For other models it is the log pseudolikelihood, so compare those with
#' [anova()][anova.throng_fit], on `newdata`, or by their own [AIC()][AIC.throng_fit]. A
#' pseudolikelihood covers the points within the fit's `domain` and border. On `newdata` the
#' integrals use another quadrature, so the fitted patterns give a slightly different value there.
#'
#' @param object A `throng_model`, which may be a fit.
#' @param newdata `NULL` for the fitted patterns, or patterns in any form that [as_patterns()]
#'   takes. Per-pattern covariates and groups come from its columns if it is a hyperframe.
#' @param conditional `TRUE` to take the counts as given. The default is as fitted.
#' @param ... Not used.
#' @return A `logLik`, whose degrees of freedom are the effective number of parameters.
#' @examples
#' model <- dpp_model(dpp_gauss(1), activity = 0.3, square(8), spacing = 1)
#' draws <- simulate(model, 20, seed = 1)
#' logLik(model, draws)
#'
#' striders <- spatstat.data::waterstriders
#' logLik(fit_gibbs(striders[1:2], strauss(5), ~1), newdata = striders[3])
#' @export
logLik.throng_model <- function(object, newdata = NULL, conditional = object$conditional, ...) {
  call <- current_env()
  model <- check_format(object)
  is_fit <- inherits(model, "throng_fit")
  conditional <- check_flag(conditional) || (is_sequential(model) && !is_fit)
  if (conditional < model$conditional) {
    fail("A conditional fit says nothing about the counts.")
  }
  check_has_density(model, "likelihood", call)
  df <- if (is_fit) attr(fitted_criterion(model), "df") else 0
  if (!is_fit) {
    patterns <- patterns_for_model(model, newdata, call)
  } else if (is.null(newdata) && is.null(model$spacing) && conditional == model$conditional) {
    return(fitted_criterion(model))
  } else {
    if (!is.null(newdata)) {
      model <- with_newdata(model, new_patterns_for(model, newdata, call), newdata, call)
    }
    patterns <- unclipped_patterns(model)
  }
  totals <- total_criterion(model, patterns, conditional, call)
  structure(totals[[1]], df = df, nobs = totals[[2]], class = "logLik")
}

# The criterion, and the number of points that it explains.
total_criterion <- function(model, patterns, conditional, call) {
  if (is.null(model$spacing) || !is.null(model$clipped)) {
    return(colSums(pattern_pseudolikelihoods(model, call, conditional, patterns = patterns)))
  }
  sources <- if (inherits(model, "throng_fit")) seq_along(patterns) else rep(1, length(patterns))
  densities <- lattice_densities(model, patterns, sources, conditional, call)
  c(sum(densities), sum(pattern_counts(patterns)))
}

# A lattice is laid in the model's own window.
patterns_for_model <- function(model, newdata, call) {
  if (is.null(newdata)) {
    fail("A model that was not fitted needs {.arg newdata}.", call = call)
  }
  own_window <- is_table(newdata) || !is.null(model$spacing)
  patterns <- collect_patterns(newdata, if (own_window) model$window, "newdata", call)
  patterns <- marked_for(model, patterns, call)
  check_types(patterns, model$interaction$types, call)
  if (is.null(model$spacing)) patterns else snap_patterns(patterns, model$spacing, call)
}

has_likelihood <- function(fit) {
  is.poisson(fit) || !is.null(fit$spacing) || is_sequential(fit)
}

# The value that the fit maximised, without its penalty.
fitted_criterion <- function(fit) {
  table <- fit$table
  # Given the counts, a smooth's level is not a parameter.
  levels <- length(fit$trend$level) - length(fit$rare_types)
  levels <- if (isTRUE(fit$trend$smooth$shared)) 1 else levels
  smooth <- max(0, fit$spline_edf - fit$conditional * levels)
  counted <- table$estimated & !is.na(table$estimate) & table$role != "saturation"
  df <- smooth + sum(counted) - fit$curve_shrinkage
  structure(fit$log_likelihood, df = df, nobs = fit$used, class = "logLik")
}

#' Information criteria of fits
#'
#' For a likelihood \eqn{L} with \eqn{p} effective parameters, the criterion is
#' \eqn{-2 \log L + k p}{-2 log L + k p}. For a pseudolikelihood it is Takeuchi's, as for a [ppm()]:
#' the coefficients count as \eqn{\mathrm{tr}(J H^{-1})}{tr(J H^-1)}, where \eqn{H} is the negative
#' Hessian and \eqn{J} the variance of the score. A smooth's effective parameters and estimated
#' radii count as they are. Compare only fits that explain the same points in the same way: with the
#' same `domain`, border and `conditional`. `BIC()` has no such correction, and suits only a
#' likelihood.
#'
#' @param object,fit A `throng_fit`.
#' @param ... For `AIC()`, further fits.
#' @param k A number, the penalty for each parameter.
#' @param scale Not used.
#' @return A number, or for several fits a data frame of `df` and `AIC`. `extractAIC()` gives both
#'   for one fit.
#' @examples
#' pines <- spatstat.data::swedishpines
#' AIC(fit_poisson(pines, ~1), fit_gibbs(pines, strauss(7), ~1))
#' @export
AIC.throng_fit <- function(object, ..., k = 2) {
  fits <- list(object, ...)
  criteria <- vapply(fits, extractAIC, numeric(2), k = k)
  if (length(fits) == 1) {
    return(criteria[2])
  }
  kinds <- lapply(fits, function(fit) c(nobs(fit), isTRUE(fit[["conditional"]])))
  if (length(unique(kinds)) > 1) {
    caution(c(
      "These values cannot be compared: the fits do not explain the same points, or only some are
       conditional on the counts.",
      i = "{.fn compare_fits} scores them on the points that they have in common."
    ), "compare")
  }
  if (mixes_scales(fits)) {
    caution(c(
      "A sequential likelihood is on another scale than a pseudolikelihood.",
      i = "Judge between them with {.fn check_fit}."
    ), "compare")
  }
  labels <- vapply(as.list(substitute(list(object, ...)))[-1], deparse1, "", nlines = 1)
  data.frame(df = criteria[1, ], AIC = criteria[2, ], row.names = make.unique(labels))
}

#' @rdname AIC.throng_fit
#' @export
extractAIC.throng_fit <- function(fit, scale = 0, k = 2, ...) {
  criterion <- logLik(fit)
  excess <- if (has_likelihood(fit)) 0 else fit$variance$excess_df
  if (is.null(excess)) {
    caution("A fit from an earlier version lacks Takeuchi's penalty; {.fn update} adds it.", "old")
  }
  df <- attr(criterion, "df") + excess %||% 0
  c(df, -2 * as.double(criterion) + check_non_negative(k) * df)
}
