# Intervals and tests for a fit with several strengths, part by part.

strength_rows <- function(fit, number) {
  length(fit$trend$coefficients) + which(fit$uncertainty$owner == number)
}

# A part as the one-strength fit that parameter_interval() and pair_band() understand. `name`
# picks the strength of a part that has several.
part_view <- function(fit, number, name = NULL) {
  pilot <- fit$pilots[[number]]
  part <- interaction_parts(fit$interaction)[[number]]
  labels <- labelled(names(part$parameters), names(interaction_parts(fit$interaction))[number])
  row <- strength_rows(fit, number)[match(name, strength_names(pilot$interaction), 1)[1] %|% 1L]
  index <- row - length(fit$trend$coefficients)
  whole <- fit$uncertainty
  draws <- if (!is_kernel(part)) pilot$draws
  list(
    interaction = part, estimated = names(part$parameters)[labels %in% fit$estimated], row = row,
    uncertainty = list(
      covariance = matrix(if (is.na(row)) 0 else whole$covariance[row, row]), df = whole$df,
      strength = whole$strength[index], strength_limits = whole$strength_limits[, index],
      no_close_pairs = isTRUE(whole$no_close_pairs[index]),
      pair_exposure = whole$pair_exposure[index], spacings = pilot$spacings,
      plausible_scales = pilot$plausible_scales,
      draws = draws %||% list(r = interaction_range(part), shifts = matrix(0), spreads = 1)
    )
  )
}

# A view for each of the interaction's parameters, which it holds as `name`.
parameter_views <- function(fit) {
  parts <- unname(interaction_parts(fit$interaction))
  do.call(c, Map(function(part, number) {
    lapply(names(part$parameters), function(name) c(part_view(fit, number, name), name = name))
  }, parts, seq_along(parts)))
}

#' @export
interaction_intervals.throng_several_fit <- function(fit, tails) { # nolint: object_name.
  lapply(parameter_views(fit), function(view) parameter_interval(view, view$name, tails))
}

# The strengths and the trend covary; a distance has only its own variance.
several_covariance <- function(object) {
  views <- parameter_views(object)
  linear <- seq_along(object$trend$coefficients)
  jacobian <- matrix(0, length(views) + length(linear), nrow(object$uncertainty$covariance))
  jacobian[cbind(length(views) + linear, linear)] <- 1
  extra <- numeric(nrow(jacobian))
  for (index in which(vapply(views, function(view) view$name %in% view$estimated, NA))) {
    view <- views[[index]]
    own <- view$uncertainty
    if (view$name == "h") {
      extra[index] <- hard_core_variance(own$spacings)
    } else if (view$name == "r") {
      extra[index] <- mean((own$draws$r - stats::median(own$draws$r))^2)
    } else {
      slope <- strength_link(view$interaction)$slope(own$strength)
      jacobian[index, view$row] <- slope
      extra[index] <- slope^2 * mean((own$draws$shifts - stats::median(own$draws$shifts))^2)
    }
  }
  extra[length(views) + which(object$uncertainty$unbounded)] <- Inf
  covariance <- jacobian %*% object$uncertainty$covariance %*% t(jacobian)
  diag(covariance) <- diag(covariance) + extra
  `dimnames<-`(covariance, list(names(coef(object)), names(coef(object))))
}

# The log factor of a fitted curve, with its standard error.
curve_estimate <- function(fit, number, distances) {
  part <- interaction_parts(fit$interaction)[[number]]
  rows <- strength_rows(fit, number)
  basis <- curve_basis(part, distances, length(part$spline))
  variance <- if (length(rows) > 0) {
    rowSums((basis %*% fit$uncertainty$covariance[rows, rows]) * basis)
  }
  list(log = drop(basis %*% part$spline), se = sqrt(pmax(variance %||% 0, 0)))
}

part_band <- function(fit, number, r, level) {
  part <- interaction_parts(fit$interaction)[[number]]
  tails <- level_tails(level)
  if (is_curve(part)) {
    curve <- curve_estimate(fit, number, r)
    return(exp(curve$log + outer(curve$se + 0 * r, stats::qt(tails, fit$uncertainty$df))))
  }
  if (!is_free_pair(part)) {
    return(pair_band(part_view(fit, number), r, level))
  }
  limits <- vapply(names(part$parameters), function(name) {
    parameter_interval(part_view(fit, number, name), name, tails)
  }, numeric(2))
  t(cbind(limits, 1))[findInterval(r, ring_edges(part), left.open = TRUE) + 1, , drop = FALSE]
}
