#' Fits and checks as data frames
#'
#' `tidy()` and `as.data.frame()` give a row for each coefficient, test, class or pattern.
#' `glance()` gives one row for the whole object.
#'
#' @param x A fit, a `throng_check`, a classifier, a novelty detector, a mixture or a barycenter.
#' @param conf.level A number between 0 and 1, the level of the intervals.
#' @param conf.int `FALSE` leaves the intervals out.
#' @param row.names,optional,... Not used.
#' @return A data frame. For a spatial or space-time fit, `tidy()` has `term`, `estimate`,
#'   `std.error`, `statistic`, `p.value`, `conf.low` and `conf.high`. `glance()` has `AIC` and `BIC`
#'   only where there is a likelihood; for a pseudolikelihood they are `NA`, but see
#'   [AIC()][AIC.throng_fit].
#' @examples
#' fit <- fit_gibbs(spatstat.data::pyramidal, strauss(0.04), ~x, context = TRUE)
#' tidy(fit)
#' glance(fit)
#' @name throng_tidiers
NULL

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

# The generics fix the dotted names of these arguments.
# nolint start: object_name.

#' @rdname throng_tidiers
#' @method tidy throng_fit
#' @export
tidy.throng_fit <- function(x, conf.level = 0.95, ..., conf.int = TRUE) {
  table <- summary(x, level = conf.level)$coefficients
  tidied <- data.frame(
    term = as.character(names(coef(x))), estimate = table$estimate, std.error = table$se,
    statistic = table$z, p.value = table$p_value, conf.low = table$lower, conf.high = table$upper
  )
  if (check_flag(conf.int)) tidied else tidied[1:5]
}

#' @method tidy throng_spacetime_fit
#' @export
tidy.throng_spacetime_fit <- tidy.throng_fit

#' @rdname throng_tidiers
#' @export
as.data.frame.throng_fit <- function(x, row.names = NULL, optional = FALSE, ...) {
  tidy(x, ...)
}

# nolint end

#' @export
as.data.frame.throng_spacetime_fit <- as.data.frame.throng_fit

#' @export
as.data.frame.throng_iid <- as.data.frame.throng_fit

#' @export
as.data.frame.throng_classifier <- as.data.frame.throng_fit

#' @export
as.data.frame.throng_mixture <- as.data.frame.throng_fit

#' @export
as.data.frame.throng_novelty <- as.data.frame.throng_fit

#' @export
as.data.frame.throng_barycenter <- as.data.frame.throng_fit

#' @method tidy throng_check
#' @export
tidy.throng_check <- function(x, ...) {
  data.frame(x$tests[c("statistic", "group")], p.value = x$tests$p_value)
}

#' @method tidy throng_iid
#' @export
tidy.throng_iid <- function(x, ...) {
  fitted <- parameters(x)
  spreads <- if (x$dimension > 0) {
    t(matrix(sqrt(apply(fitted$covariances, 3, function(one) diag(as.matrix(one)))), x$dimension))
  }
  by_gaussian <- function(name, values) {
    stats::setNames(
      c(values, numeric()),
      sprintf(
        "%s[%s, %d]", name, rep(x$layout$numeric, each = length(fitted$weights)),
        seq_along(fitted$weights)
      )
    )
  }
  values <- c(
    mean_count = fitted$mean, size = if (x$family != "poisson") fitted$size,
    stats::setNames(
      c(fitted$chances, fitted$weights),
      c(
        labelled("chance", as.character(names(fitted$chances))),
        labelled("weight", seq_along(fitted$weights))
      )
    ),
    by_gaussian("mean", fitted$means), by_gaussian("sd", spreads)
  )
  data.frame(term = names(values), estimate = unname(values))
}

#' @method tidy throng_classifier
#' @export
tidy.throng_classifier <- function(x, ...) {
  data.frame(
    class = names(x$models), models_table(x$models, x$sizes, x$shares), row.names = NULL,
    check.names = FALSE
  )
}

#' @method tidy throng_mixture
#' @export
tidy.throng_mixture <- function(x, ...) {
  table <- models_table(x$models, tabulate(x$cluster, x$k), x$shares)
  data.frame(cluster = seq_len(x$k), table, row.names = NULL, check.names = FALSE)
}

#' @method tidy throng_novelty
#' @export
tidy.throng_novelty <- function(x, ...) {
  if (x$score == "tails") {
    return(tail_parts(x$statistics, x))
  }
  data.frame(
    pattern = pattern_labels(x$scores), score = unname(x$scores),
    novel = unname(is_novel(x$scores, x))
  )
}

#' @method tidy throng_barycenter
#' @export
tidy.throng_barycenter <- function(x, ...) {
  data.frame(pattern = pattern_labels(x$distances), distance = unname(x$distances))
}

likelihood_columns <- function(likelihood, exact = TRUE) {
  data.frame(
    df = attr(likelihood, "df"), logLik = as.double(likelihood),
    AIC = if (exact) stats::AIC(likelihood) else NA_real_,
    BIC = if (exact) stats::BIC(likelihood) else NA_real_
  )
}

#' @rdname throng_tidiers
#' @method glance throng_fit
#' @export
glance.throng_fit <- function(x, ...) {
  x <- check_format(x)
  likelihood <- if (is_second_order(x$interaction)) fitted_criterion(x) else logLik(x)
  data.frame(
    model = model_name(x), patterns = length(x$strata), nobs = nobs(x),
    likelihood_columns(likelihood, has_likelihood(x)), converged = x$converged
  )
}

#' @method glance throng_spacetime_fit
#' @export
glance.throng_spacetime_fit <- function(x, ...) {
  data.frame(
    model = spacetime_title(x), sequences = nrow(x$periods), nobs = nobs(x),
    likelihood_columns(logLik(x)),
    converged = is.null(x$notes$convergence)
  )
}

#' @method glance throng_iid
#' @export
glance.throng_iid <- function(x, ...) {
  data.frame(
    model = model_title(x), patterns = length(x$counts), nobs = sum(x$counts),
    likelihood_columns(logLik(x))
  )
}

#' @method glance throng_mixture
#' @export
glance.throng_mixture <- function(x, ...) {
  data.frame(
    model = model_title(x$models[[1]]), k = x$k, patterns = length(x$cluster),
    likelihood_columns(logLik(x))
  )
}

#' @method glance throng_classifier
#' @export
glance.throng_classifier <- function(x, ...) {
  data.frame(
    model = model_title(x$models[[1]]), classes = length(x$models), patterns = sum(x$sizes)
  )
}

#' @method glance throng_novelty
#' @export
glance.throng_novelty <- function(x, ...) {
  data.frame(model = model_title(x$model), patterns = length(x$scores), x[c("level", "threshold")])
}

#' @method glance throng_barycenter
#' @export
glance.throng_barycenter <- function(x, ...) {
  data.frame(patterns = length(x$distances), points = length(x$support), x[c("cost", "variance")])
}

#' @method glance throng_check
#' @export
glance.throng_check <- function(x, ...) {
  data.frame(
    model = x$title, nsim = x$nsim, tests = nrow(x$tests),
    rejected = sum(x$tests$p_value <= 1 - x$level + 1e-9), min.p.value = min(x$tests$p_value)
  )
}
