#' Using a fit with spatstat
#'
#' How to use a fit where spatstat takes a `ppm`, `mppm` or `dppm`. Below, `fit` is a fit of one or
#' more patterns, `X` is the first of them, and `model` is `as_ppm(fit, 1)`.
#'
#' | spatstat | with a fit |
#' |---|---|
#' | [envelope()] | `envelope(fit, Lest, nsim = 19)` |
#' | the same, inhomogeneous | `envelope(fit, Kinhom, nsim = 19, lambda = fit)` |
#' | of one pattern | `envelope(X, nsim = 19, simulate = simulate(fit, 19, pattern = 1))` |
#' | the same, by spatstat's sampler | `envelope(model, nsim = 3, nrep = 1000)` |
#' | [dclf.test()] | `dclf.test(envelope(fit, nsim = 19))` |
#' | [mad.test()] | `mad.test(envelope(fit, nsim = 19))` |
#' | [Kinhom()] | `Kinhom(X, intensity(fit, pattern = 1))` |
#' | the same, with the `ppm` | `Kinhom(X, model, update = FALSE)` |
#' | the same, pooled | `pooled_K(response(fit), lambda = fit)` |
#' | [Linhom()] | `Linhom(X, intensity(fit, pattern = 1))` |
#' | [pcfinhom()] | `pcfinhom(X, intensity(fit, pattern = 1))` |
#' | [Kmodel()] | `Kmodel(fit, nsim = 40)` |
#' | [pcfmodel()] | `pcfmodel(fit, nsim = 40)` |
#' | [quadrat.test()] | `quadrat.test(fit, nx = 2, nsim = 19)` |
#' | [cdf.test()] | `cdf.test(fit, "y", nsim = 19)` |
#' | [berman.test()] | `berman.test(fit, "y", nsim = 19)` |
#' | [roc()] | `roc(fit)` |
#' | [auc()] | `auc(fit)` |
#' | [lurking()] | `lurking(fit, "y")` |
#' | [predict.ppm()] | `predict(fit, "trend", locations = X)` |
#' | the same, conditional | `predict(fit, "cif", pattern = 1)` |
#' | [fitted.ppm()] | `fitted(fit)` |
#' | [residuals.ppm()] | `residuals(fit)` |
#' | [simulate.ppm()] | `simulate(fit, drop = TRUE)` |
#' | [rmh()] | `rmh(fit)` |
#' | spatstat's sampler, with a free count | `rmh(fit, control = list(nrep = 1000))` |
#' | [rmhmodel()] | `rmhmodel(fit)` |
#' | [anova.ppm()] | `anova(fit)` |
#' | [AIC.ppm()] | `AIC(fit)` |
#' | [extractAIC.ppm()] | `extractAIC(fit)` |
#' | [model.frame.ppm()] | `model.frame(fit)` |
#' | [model.matrix.ppm()] | `model.matrix(fit)` |
#' | [terms.ppm()] | `terms(fit)` |
#' | [labels.ppm()] | `labels(fit)` |
#' | [response()] | `response(fit)` |
#' | [as.owin()] | `as.owin(fit)` |
#' | [domain()] | `domain(fit)` |
#' | [as.interact()] | `as.interact(fit)` |
#' | [parameters()] | `parameters(fit)` |
#' | [reach()] | `reach(fit)` |
#' | [hardcoredist()] | `hardcoredist(fit)` |
#' | [is.marked()] | `is.marked(fit)` |
#' | [is.multitype()] | `is.multitype(fit)` |
#' | [is.stationary()] | `is.stationary(fit)` |
#' | [is.poisson()] | `is.poisson(fit)` |
#' | [is.hybrid()] | `is.hybrid(fit)` |
#' | [valid()] | `valid(fit)` |
#' | [Kres()] | `Kres(model)` |
#' | [Kcom()] | `Kcom(model)` |
#' | [Gres()] | `Gres(model)` |
#' | [diagnose.ppm()] | `diagnose.ppm(model)` |
#' | [qqplot.ppm()] | `qqplot.ppm(model, nsim = 3, nrep = 1000)` |
#' | [effectfun()] | `effectfun(model, "x", y = 0.5, .activity = 0)` |
#' | [leverage()] | `leverage(model)` |
#' | [influence.ppm()] | `influence(model)` |
#' | [dfbetas.ppm()] | `dfbetas(model)` |
#' | [fitin()] | `fitin(model)` |
#' | [rhohat()] | `rhohat(model, "x")` |
#' | [eem()] | `eem(model)` |
#' | [model.images()] | `model.images(model)` |
#'
#' The calls with `fit` cover all its patterns; see [envelope.throng_fit()], [throng_trend_tests]
#' and [predict.throng_model()]. Those with `model` concern one pattern, as do `rmhmodel()` and
#' spatstat's sampler, and they need an interaction that spatstat has; see [as_ppm()]. [relrisk()]
#' and spatstat's other methods for a `ppm` take `model` too. `.activity` is needed only with a
#' smooth, whose own effect `predict()` shows. Small `nsim` and `nrep` only keep these calls short.
#'
#' @section Types and formulas:
#' With types, `intensity()` gives a value or an image for each, as in spatstat. For [Kinhom()], add
#' them up: `rowSums(predict(fit, "intensity", locations = unmark(X)))`.
#'
#' A formula that names `marks` means what it does in spatstat: `~ marks + x` has one slope for all
#' types, and `~ marks * x` one for each. Each type always has its own level. Without `marks`,
#' each type has its own trend, so `~ x` is spatstat's `~ marks * x`. There are no random effects: a
#' fit given the counts has a level for each pattern, and `blocks` allows for groups in the
#' standard errors.
#'
#' @param W,X,x,model A `throng_model`, which may be a fit. `rmhmodel()`, and `rmh()` with arguments
#'   of spatstat's, need a fit.
#' @param object,formula A `throng_fit`.
#' @param ... For `rmh()` and `rmhmodel()`, arguments of spatstat's methods. Without any, `rmh()`
#'   uses throng's sampler.
#' @param fatal Not used.
#' @param type A string: `"lambda"` or `"cif"` for the conditional intensity, or `"trend"`.
#' @param pattern `NULL` for all patterns, or the numbers or names of some. spatstat's sampler takes
#'   one, by default the first.
#' @param dataonly Must be `TRUE`, since a fit keeps no dummy points.
#' @param nsim A whole number of patterns.
#' @param drop `TRUE` gives a `ppp` if `nsim` is 1.
#' @param verbose `TRUE` lets spatstat report its progress.
#' @return `fitted()` gives a number for each point, in a list if there are
#'   several patterns. `model.frame()` and `model.matrix()` have a row for each point. The
#'   matrix has the trend's linear terms, and then each interaction coefficient's statistic.
#' @examples
#' pines <- spatstat.data::swedishpines
#' fit <- fit_gibbs(pines, strauss(7), ~1)
#' plot(Linhom(pines, intensity(fit)))
#' head(model.matrix(fit))
#' @name throng_spatstat
NULL


#' @rdname throng_spatstat
#' @export
as.owin.throng_model <- function(W, ..., fatal = TRUE) {
  Window(W)
}

#' @rdname throng_spatstat
#' @export
domain.throng_model <- function(X, ...) {
  Window(X)
}

#' @rdname throng_spatstat
#' @export
is.multitype.throng_model <- function(X, ...) {
  !is.null(check_format(X)$interaction$types)
}

#' @rdname throng_spatstat
#' @export
is.marked.throng_model <- is.multitype.throng_model

#' @rdname throng_spatstat
#' @export
is.stationary.throng_model <- function(x) {
  has_constant_activity(check_format(x))
}

#' @export
is.hybrid.throng_model <- function(x) {
  cells <- interaction_cells(check_format(x)$interaction)
  any(lengths(lapply(cells, `[[`, "terms")) > 1)
}

#' @export
valid.throng_model <- function(object, ...) {
  !is_unstable(check_format(object)$interaction)
}

#' @export
hardcoredist.throng_model <- function(x, ...) {
  x <- check_format(x)
  terms <- interaction_terms(x$interaction)
  cores <- vapply(interaction_cells(x$interaction), function(cell) {
    max(0, unlist(lapply(terms[cell$terms], hard_core_of)), na.rm = TRUE)
  }, 0)
  types <- x$interaction$types
  if (is.null(types) || !is.null(x$interaction$levels)) min(cores) else type_matrix(cores, types)
}

#' @export
terms.throng_fit <- function(x, ...) {
  stats::terms(formula(x), ...)
}

#' @export
labels.throng_fit <- function(object, ...) {
  labels(terms(object))
}

#' @export
response.throng_fit <- function(object) {
  patterns <- check_format(object)$request$patterns
  if (length(patterns) == 1) patterns[[1]] else patterns
}

# `fun(source, pattern, places)` for each of the chosen patterns, with its points as the places.
map_points <- function(fit, pattern, fun, call) {
  chosen <- choose_patterns(fit, pattern, call) %||% seq_along(fit$strata)
  patterns <- unclass(fit_patterns_of(fit))[chosen]
  Map(function(source, used) {
    fun(source, unclipped_patterns(fit)[[source]], typed_places(used, fit$interaction$types))
  }, stats::setNames(chosen, pattern_labels(fit_patterns_of(fit))[chosen]), patterns)
}

#' @rdname throng_spatstat
#' @export
fitted.throng_fit <- function(object, ..., type = c("lambda", "cif", "trend"), pattern = NULL,
                              dataonly = TRUE) {
  call <- current_env()
  check_no_dots(...)
  object <- check_format(object)
  type <- check_choice(type, c("lambda", "cif", "trend"))
  if (!check_flag(dataonly)) {
    fail("A fit keeps no dummy points: use {.code fitted(as_ppm(fit))} for spatstat's.")
  }
  values <- map_points(object, pattern, function(source, points, places) {
    is_given <- type == "cif" || (type == "lambda" && !is_second_order(object$interaction))
    conditional_intensity(object, source, places, if (is_given) points, call)
  }, call)
  if (length(values) == 1) values[[1]] else values
}

#' @rdname throng_spatstat
#' @export
model.frame.throng_fit <- function(formula, ..., pattern = NULL) {
  call <- current_env()
  fit <- check_format(formula)
  types <- fit$interaction$types
  tables <- map_points(fit, pattern, function(source, points, places) {
    table <- covariate_table(fit$trend, source, places$x, places$y, call)
    c(table, if (!is.null(types)) list(marks = factor(types[places$types], types)))
  }, call)
  sizes <- pattern_counts(tables)
  list2DF(c(
    list(pattern = factor(rep(names(tables), sizes), unique(names(tables)))),
    bind_columns(tables, sizes)
  ))
}

#' @rdname throng_spatstat
#' @export
model.matrix.throng_fit <- function(object, ..., pattern = NULL) {
  call <- current_env()
  fit <- check_format(object)
  frame <- model.frame(fit, pattern = pattern)
  linear <- fit$trend$columns %||% names(fit$trend$coefficients)
  trend <- evaluate_terms(fit$trend, as.list(frame), call)$matrix[, linear, drop = FALSE]
  if (is.multitype(fit)) {
    labels <- names(fit$trend$coefficients)
    places <- t(trend_places(fit$trend))[as.integer(frame$marks), , drop = FALSE]
    blank <- matrix(0, nrow(trend), length(labels), dimnames = list(NULL, labels))
    trend <- replace(blank, cbind(c(row(trend)), c(places)), trend)
  }
  statistics <- map_points(fit, pattern, function(source, points, places) {
    point_statistics(fit, source, typed_places(points, fit$interaction$types), places, call)
  }, call)
  cbind(trend, do.call(rbind, statistics))
}

# A column for each interaction coefficient: the log factor if that alone is 1.
point_statistics <- function(fit, source, points, places, call) {
  rows <- which(fit$table$role == "coefficient")
  terms <- interaction_terms(fit$interaction)
  numbers <- fit$table$term[rows]
  statistics <- vapply(seq_along(rows), function(index) {
    term <- terms[[numbers[index]]]
    component <- term_for_rust(term, 1)
    component$irregular$h <- NULL
    acts <- (term$group %||% 1) == (fit$group[source] %||% 1)
    component$coefficients[] <- acts & which(numbers == numbers[index]) == index
    model <- list(components = list(component), types = max(1, length(fit$interaction$types)))
    log_factors_at(model, points, places, call)
  }, places$x)
  statistics <- matrix(statistics, length(places$x), length(rows))
  slopes <- which(fit$table$role == "slope")
  if (length(slopes) > 0) {
    design <- fit$trend$varying
    values <- design_values(design, fit$trend$covariates, source) / diag(design$map)
    columns <- unlist(lapply(unique(fit$table$term[slopes]), function(term) {
      rep(which(numbers == term), length(values))
    }))
    products <- t(statistics[, columns, drop = FALSE]) * values[slope_variables(fit, slopes)]
    statistics <- cbind(statistics, t(products))
  }
  `colnames<-`(statistics, fit$table$label[c(rows, slopes)])
}

#' @rdname throng_spatstat
#' @export
rmh.throng_model <- function(model, ..., nsim = 1, drop = TRUE, pattern = NULL, verbose = FALSE) {
  if (...length() == 0) {
    return(simulate(model, nsim, pattern = pattern, drop = drop))
  }
  rmh(as_ppm(model, pattern %||% 1), ..., nsim = nsim, drop = drop, verbose = verbose)
}

#' @rdname throng_spatstat
#' @export
rmhmodel.throng_fit <- function(model, ..., pattern = 1, verbose = FALSE) {
  rmhmodel(as_ppm(model, pattern), ..., verbose = verbose)
}
