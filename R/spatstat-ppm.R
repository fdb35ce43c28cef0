#' A fit as one of spatstat's
#'
#' Gives a real [ppm()] object for one of a fit's patterns, which holds the fit's parameters and has
#' the same conditional intensity. It serves the functions that insist on that class, such as
#' [Kres()], [diagnose.ppm()] and [effectfun()]; see [throng_spatstat].
#'
#' The trend's linear terms stay terms, crossed with `marks` if there are types. A smooth, offsets,
#' and terms with variables of the patterns become the offset `.activity`, which is numbered by
#' type. A fit given the counts gets the intercept under which the conditional intensity integrates
#' to the pattern's count. The fit's `domain` and border carry over.
#'
#' To spatstat this is a model of one pattern. So its standard errors are not the fit's, and the
#' functions that refit a model, such as [qqplot.ppm()] or [Kinhom()] without `update = FALSE`,
#' estimate the coefficients again from that pattern while the offset stays.
#'
#' spatstat has no `ppm` for determinantal models, for [anisotropic()] and [sized()] interactions,
#' for saturated pair functions of several steps, or for other interactions by pair of types than
#' Strauss and hard cores. Those are errors that name the nearest route. An unsaturated
#' [smooth_pair()], and [dgs()] with another `alpha` than 1, become 50 steps, with a message. The
#' area interaction and tabulated potentials agree only as far as the two packages' approximations
#' do, which is within some 10 to 20% at the worst places.
#'
#' @param fit,object A `throng_fit`. For `as.interact()`, any `throng_model`.
#' @param pattern The number or the name of one of the fit's patterns.
#' @param ... Passed to [quadscheme()], such as `nd` for a finer quadrature.
#' @return A `ppm`. `as.ppm()` takes only a fit of one pattern. `as.interact()` gives the
#'   interaction without its coefficients.
#' @examples
#' fit <- fit_gibbs(spatstat.data::waterstriders, strauss(5), ~1)
#' model <- as_ppm(fit, 2)
#' coef(model)
#' plot(Kres(model))
#' @export
as_ppm <- function(fit, pattern = 1, ...) {
  call <- current_env()
  fit <- check_fit_object(fit)
  if (is_sequential(fit)) {
    fail(c(
      "spatstat has no sequential model.",
      i = "{.code envelope(fit)} and {.code simulate = simulate(fit, 99)} work for every fit."
    ), "model")
  }
  source <- choose_pattern(fit, pattern %||% NA, call)
  component <- spatstat_interaction(pattern_interaction(fit, source), call)
  types <- fit$interaction$types
  X <- unclipped_patterns(fit)[[source]]
  if (X$n == 0) {
    fail("Pattern {pattern} is empty, and {.fn ppm} needs a point.")
  }
  X <- new_pattern(X$x, X$y, X$window, if (!is.null(types)) factor(type_marks(X), types))
  factors <- count_factors(fit, source, call)
  trend <- ppm_trend(fit, source)
  model <- new_ppm(
    quadscheme(X, ...), trend$formula, component$interact, trend$covariates, fit$border %||% 0,
    domain_of(fit$request$options$domain, source)
  )
  nodes <- union.quad(quad.ppm(model))
  logs <- log(conditional_intensity(fit, source, typed_places(nodes, types), NULL, call, factors))
  with_coefficients(model, logs, component$coefficients)
}

#' @rdname as_ppm
#' @export
as.ppm.throng_fit <- function(object) {
  choose_pattern(object, NULL, current_env())
  as_ppm(object, pattern_labels(object$request$patterns))
}

#' @rdname as_ppm
#' @export
as.interact.throng_model <- function(object) {
  object <- check_format(object)
  if (!is.null(object$interaction$levels)) {
    fail("Each group has its own interaction: use {.code as.interact(as_ppm(fit, pattern))}.")
  }
  spatstat_interaction(object$interaction, current_env())$interact
}

# One pattern's number. It may be left out if there is only one.
choose_pattern <- function(fit, pattern, call) {
  chosen <- choose_patterns(fit, pattern, call) %||% seq_along(fit$strata)
  if (length(chosen) != 1) {
    fail("spatstat's model is of one pattern, not {length(chosen)}: choose one, as in
          {.code as_ppm(fit, pattern = 1)}.", call = call)
  }
  chosen
}

# The `formula` and the `covariates` of the trend in one pattern. ppm() sees only what varies in
# space, and not the formula's own functions and constants, so terms with those join the offset.
ppm_trend <- function(fit, source) {
  values <- Filter(is_spatial, covariates_of(fit$trend$covariates, source))
  terms <- stats::terms(fit$trend$linear)
  unseen <- setdiff(
    c(ls(environment(terms)), names(covariates_of(fit$trend$covariates, source))), names(values)
  )
  used <- lapply(labels(terms), function(label) all.names(str2lang(label)))
  is_spatial <- spatial_terms(fit$trend, source)
  is_kept <- is_spatial & !vapply(used, function(names) any(names %in% unseen), NA)
  is_whole <- all(is_kept == is_spatial, is.null(c(fit$trend$surface, attr(terms, "offset"))))
  offsets <- if (!is_whole) remaining_activities(fit, source, which(is_kept))
  right <- paste(c(labels(terms)[is_kept], if (!any(is_kept)) "1"), collapse = " + ")
  offset <- names(offsets)
  if (is.multitype(fit)) {
    right <- if (any(is_kept)) paste0("marks * (", right, ")") else "marks"
    offset <- sprintf("%s * (as.integer(marks) == %d)", offset, seq_along(offset))
  }
  offset <- if (!is_whole) paste0("offset(", paste(offset, collapse = " + "), ")")
  list(
    formula = stats::reformulate(c(right, offset), env = topenv()),
    covariates = c(lapply(values[names(values) %in% unlist(used[is_kept])], everywhere), offsets)
  )
}

# An image with its gaps filled as a fit fills them, since spatstat would drop the points there.
everywhere <- function(value) {
  if (is.im(value) && anyNA(value$v)) {
    centres <- grid_centres(pixel_grid(value))
    value$v[] <- image_at(value, centres$x, centres$y)[t(matrix(seq_along(value$v), value$dim[2]))]
  }
  value
}

# For each type, the log activity without the terms with the numbers `kept`, as a function.
remaining_activities <- function(fit, source, kept) {
  fit$trend$coefficients[fit$trend$term %in% c(0, kept)] <- 0
  fit$trend$level[] <- 0
  trends <- lapply(type_models(fit), `[[`, "trend")
  names(trends) <- paste0(".activity", if (length(trends) > 1) seq_along(trends))
  lapply(trends, log_activity_function, source)
}

log_activity_function <- function(trend, source) {
  force(trend)
  force(source)
  function(x, y) pmax(trend_values(trend, source, NULL, list(x = x, y = y), TRUE, NULL), -700)
}

# spatstat refits a model from its call, in the frame that made it.
new_ppm <- function(quadrature, trend, interaction = Poisson(), covariates = NULL, border = 0,
                    domain = NULL) {
  correction <- if (border > 0) "border" else "none"
  arguments <- list(
    quote(quadrature), trend = trend, interaction = quote(interaction),
    covariates = if (length(covariates) > 0) quote(covariates), correction = correction,
    rbord = border, subset = if (!is.null(domain)) quote(domain), forcefit = TRUE
  )
  # These estimates are replaced, so it does not matter if they fail to converge.
  suppressWarnings(eval(as.call(c(quote(ppm), Filter(Negate(is.null), arguments)))))
}

# The ppm with the trend that has these `logs` at its quadrature points, and with these interaction
# coefficients. Solving for the trend's serves any contrasts and any basis of poly().
with_coefficients <- function(model, logs, theta) {
  design <- model.matrix(model, keepNA = TRUE)
  offsets <- stats::model.offset(stats::model.frame(
    model$trend %||% ~1, model$internal$glmdata, na.action = NULL
  ))
  targets <- pmax(logs, -700) - offsets %||% 0
  trend <- !names(coef(model)) %in% model$internal$Vnames
  known <- is.finite(targets + rowSums(design[, trend, drop = FALSE])) & logs > -700
  solved <- stats::lm.fit(design[known, trend, drop = FALSE], targets[known])$coefficients
  with_ppm_coefficients(model, replace(replace(coef(model), trend, solved %|% 0), !trend, theta))
}

# The ppm as if these were its estimates. spatstat's tweak.coefs() leaves the GLM within it as it
# was, which fitted() reads.
with_ppm_coefficients <- function(model, coefficients) {
  model$coef <- coefficients
  if (!is.null(model$fitin)) model$fitin$coefs <- coefficients
  glm <- model$internal$glmfit
  glm$coefficients[] <- coefficients
  glm$rank <- length(coefficients)
  glm$linear.predictors[] <- stats::model.matrix(glm) %*% coefficients + glm$offset %||% 0
  glm$fitted.values[] <- exp(glm$linear.predictors)
  glm$weights[] <- glm$prior.weights * glm$fitted.values
  glm$residuals[] <- glm$y / glm$fitted.values - 1
  model$internal$glmfit <- glm
  model$maxlogpl <- sum(glm$linear.predictors[glm$y > 0]) - sum(glm$weights)
  model
}
