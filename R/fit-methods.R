#' Methods for fitted models
#'
#' The usual summaries of a fit from [fit_gibbs()], [fit_poisson()], [fit_dpp()] or
#' [fit_second_order()].
#'
#' `coef()` gives the interaction's parameters on their natural scale (such as `gamma`, `r`
#' and `h`), then the trend's linear coefficients. A parameter that was fixed has no
#' variance and an interval of no width. Intervals are not symmetric: that of `gamma` is made on
#' the log scale and that of `r` from its profile.
#'
#' `profile()` is the penalised log pseudolikelihood, minus its maximum, against each
#' irregular parameter that was sought.
#'
#' @param object,x,fitted A `throng_fit`.
#' @param parm A character or numeric vector of the coefficients wanted; all by default.
#' @param type A string: the covariance that the fit uses (`"fitted"`), the one that relies on the
#'   `"model"`, or the `"robust"` sandwich over blocks of patterns, which is `NA` for a single
#'   block.
#' @param level A number between 0 and 1, the confidence level.
#' @param ... For `update()`, a new trend formula (in which `.` is the old trend), a new
#'   interaction, kernel or family, or named arguments of the fitting function. Otherwise not used.
#' @return `coef()` a named vector; `confint()` and `vcov()` matrices with those names; `nobs()`
#'   the number of points explained; `profile()` an `fv`, or a named list of several; `update()` a
#'   new fit; `summary()` an object whose element `coefficients` is a data frame of each `estimate`,
#'   its `se`, limits and degrees of freedom `df`, both kinds of standard error (`se_model`,
#'   `se_robust`), and for a linear term `z` and `p_value`.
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
  choose_rows(fit_intervals(check_format(object), check_level(level)), if (!missing(parm)) parm)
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
  natural_covariance(check_format(object), type)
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
  profiles <- drawn_profiles(check_format(fitted))
  if (length(profiles) == 0) {
    fail("This fit has no profile, because it did not search for a radius.")
  }
  curves <- Map(function(profile, label) {
    fv(
      data.frame(r = profile$r, profile = profile$value),
      valu = "profile", fmla = "profile ~ r", ylab = quote(PL(r)), fname = "PL",
      labl = c("r", "%s(r)"), desc = c(label, "log pseudolikelihood less its maximum"),
      unitname = if (!endsWith(sub("\\[.*", "", label), "saturation")) unitname(fitted)
    )
  }, profiles, names(profiles))
  if (length(curves) == 1) curves[[1]] else as.anylist(curves)
}
