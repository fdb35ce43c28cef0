#' Methods for fitted models
#'
#' The usual summaries of a fit from [fit_gibbs()], [fit_poisson()] or [fit_dpp()].
#'
#' `coef()` gives the interaction's parameters on their natural scale (`gamma` or `alpha`, `r`,
#' `h`; or `sigma`), then the trend's linear coefficients. A parameter that was fixed has no
#' variance and an interval of no width. Intervals are not symmetric: that of `gamma` is made on
#' the log scale and that of `r` from its profile.
#'
#' `profile()` is the penalised log pseudolikelihood, less its maximum, against the radius.
#'
#' @param object,x,fitted A `throng_fit`.
#' @param parm A character or numeric vector of the coefficients wanted; all by default.
#' @param type A string: the covariance that the fit uses (`"fitted"`), the one that relies on the
#'   `"model"`, or the `"robust"` sandwich over blocks of patterns, which is `NA` for a single
#'   block.
#' @param level A number between 0 and 1, the confidence level.
#' @param ... For `update()`, a new trend formula (in which `.` is the old trend), a new
#'   interaction or kernel, or named arguments of the fitting function. Otherwise not used.
#' @return `coef()` a named vector; `confint()` and `vcov()` matrices with those names; `nobs()`
#'   the number of points explained; `profile()` an `fv`; `update()` a new fit; `summary()` an
#'   object whose element `coefficients` is a data frame of each `estimate`, its `se` and limits,
#'   both kinds of standard error (`se_model`, `se_robust`), and for a linear term `z` and
#'   `p_value`.
#' @examples
#' fit <- fit_gibbs(spatstat.data::waterstriders, strauss(), ~ 1)
#' summary(fit)
#' confint(fit, level = 0.9)
#' plot(profile(fit))
#' coef(update(fit, ~ . + x, strauss(r = 4)))
#' @seealso [logLik.throng_model()], [anova.throng_fit()], [residuals.throng_fit()].
#' @name throng_fit
NULL

#' @rdname throng_fit
#' @export
confint.throng_fit <- function(object, parm, level = 0.95, ...) {
  choose_rows(fit_intervals(object, check_level(level)), if (!missing(parm)) parm)
}

choose_rows <- function(intervals, parm, call = caller_env()) {
  if (!all(parm %in% if (is.numeric(parm)) seq_len(nrow(intervals)) else rownames(intervals))) {
    fail("{.arg parm} must be among {.val {rownames(intervals)}}.", call = call)
  }
  intervals[parm %||% seq_len(nrow(intervals)), , drop = FALSE]
}

#' @rdname throng_fit
#' @export
vcov.throng_fit <- function(object, type = c("fitted", "model", "robust"), ...) {
  type <- check_choice(type, c("fitted", "model", "robust"))
  if (type != "fitted") {
    # Fits saved in format 1 kept only the covariance that they used.
    used <- object$uncertainty$method == c(model = "within", robust = "sandwich")[[type]]
    object$uncertainty$covariance <- object$uncertainty[[type]] %||%
      (object$uncertainty$covariance * if (used) 1 else NA)
  }
  if (is_several(object)) several_covariance(object) else fit_covariance(object)
}

# The value that the fit maximised, without its penalty.
fitted_criterion <- function(object) {
  # Given the counts, the smooth's level is not a parameter.
  smooth <- max(0, object$spline_edf - object$conditional * length(object$trend$level))
  df <- sum(smooth, object$curve_edf, length(object$trend$coefficients), length(object$estimated))
  structure(object$log_likelihood, df = df, nobs = object$used, class = "logLik")
}

#' @rdname throng_fit
#' @export
nobs.throng_fit <- function(object, ...) {
  object$used
}

#' @rdname throng_fit
#' @export
formula.throng_fit <- function(x, ...) {
  x$trend$formula
}

#' @rdname throng_fit
#' @export
profile.throng_fit <- function(fitted, ...) {
  if (is.null(fitted$profile)) {
    fail("This fit has no profile, because it did not search for a single radius.")
  }
  fv(
    data.frame(r = fitted$profile$r, profile = fitted$profile$value),
    valu = "profile", fmla = "profile ~ r", ylab = quote(PL(r)), fname = "PL",
    labl = c("r", "%s(r)"), desc = c("radius", "log pseudolikelihood less its maximum"),
    unitname = unitname(fitted)
  )
}
