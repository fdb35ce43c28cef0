# Covariances and intervals. Internally, the trend's coefficients are followed by the strength.

min_sandwich_blocks <- 15

check_blocks <- function(blocks, count, call) {
  if (is.null(blocks)) {
    return(ceiling(seq_len(count) / max(1, floor(sqrt(count) / 3))))
  }
  if (!is.atomic(blocks) || length(blocks) != count || anyNA(blocks)) {
    fail("{.arg blocks} must give a label to each of the {count} pattern{?s}.", call = call)
  }
  match(blocks, unique(blocks))
}

# The covariance at the reported radius, on the standardised scale.
choose_covariance <- function(result, blocks, choice, call) {
  # Interaction adds to the variance, but its estimate is noisy when there are very few pairs.
  plausible <- all(diag(result$within) >= 0.5 * diag(result$inverse_hessian))
  within <- if (isTRUE(plausible)) result$within else result$inverse_hessian
  sums <- rowsum(result$influence, blocks)
  count <- sum(rowSums(sums != 0) > 0)
  if (choice == "sandwich" && length(unique(blocks)) < 2) {
    fail("A sandwich variance needs at least two blocks of patterns.", call = call)
  }
  sums <- sums[rowSums(sums != 0) > 0, , drop = FALSE]
  sandwich <- if (count >= 2) count * stats::cov(sums) + result$smoothing_bias else NA * within
  both <- list(model = within, robust = sandwich)
  if (choice == "within" || count < if (choice == "auto") min_sandwich_blocks else 2) {
    return(c(both, list(method = "within", covariance = within, df = Inf, inflation = 1)))
  }
  last <- nrow(within)
  inflation <- max(1, diag(sandwich)[last] / diag(within)[last], na.rm = TRUE)
  c(both, list(method = "sandwich", covariance = sandwich, df = count - 1, inflation = inflation))
}

# Takes the covariances from the standardised scale to the terms' own.
unstandardise <- function(uncertainty, basis) {
  matrices <- c("covariance", "model", "robust")
  replace(uncertainty, matrices, lapply(uncertainty[matrices], function(own) {
    basis %*% own %*% t(basis)
  }))
}

new_uncertainty <- function(fit, solution, blocks, spacings, call) {
  result <- solution$result
  linear <- seq_along(solution$names)
  basis <- diag(length(linear) + 1)
  basis[linear, linear] <- solution$basis
  uncertainty <- choose_covariance(
    result, blocks[solution$members], fit$request$options$variance, call
  )
  uncertainty <- unstandardise(uncertainty, basis)
  if (is_kernel(fit$interaction) && radius_is_noise(fit)) {
    # The curvature of a flat profile means nothing, but the spread of its likelihood does.
    uncertainty$plausible_scales <- result$profile$draws
    uncertainty$covariance[nrow(basis), nrow(basis)] <- stats::var(log(result$profile$draws))
  }
  strength <- result$coefficients[length(linear) + 1]
  c(uncertainty, list(
    unbounded = unbounded_terms(result$inverse_hessian[linear, linear, drop = FALSE], solution),
    strength = strength,
    strength_limits = result$strength_limits,
    no_close_pairs = has_no_close_pairs(result, fit$interaction),
    pair_exposure = result$expected_statistic / exp(strength) / 2,
    trend_dispersion = result$trend_dispersion,
    spacings = spacings,
    draws = radius_draws(fit, result$profile, basis, uncertainty$inflation)
  ))
}

# Where the points push a combination of terms to infinity, the criterion has no curvature left.
unbounded_terms <- function(inverse_hessian, solution) {
  if (nrow(inverse_hessian) == 0) {
    return(logical())
  }
  spectrum <- eigen(inverse_hessian, symmetric = TRUE)
  flat <- spectrum$vectors[, spectrum$values > 100, drop = FALSE]
  unname(rowSums(abs(solution$basis %*% flat)) * solution$scales > 0.05)
}

# Equally plausible radii, with the shift of each coefficient there and the factor on the
# strength's standard error. Dependence between patterns widens them as it does that error.
radius_draws <- function(fit, profile, basis, inflation) {
  # The scale of a kernel is a regular parameter, which the covariance covers.
  if (is.null(profile) || is_kernel(fit$interaction)) {
    return(
      list(r = interaction_reach(fit$interaction), shifts = matrix(0, 1, nrow(basis)), spreads = 1)
    )
  }
  radius <- fit$interaction$parameters$r
  stretch <- if (is.null(fit$request$interaction$parameters$r)) sqrt(inflation) else 1
  widened <- if (stretch == 1) profile$draws else radius * (profile$draws / radius)^stretch
  list(
    r = pmin(pmax(widened, min(profile$fitted, profile$draws)), max(profile$fitted, profile$draws)),
    shifts = stretch * t(basis %*% profile$shifts),
    spreads = profile$spreads
  )
}

# Quantiles of an equal mixture of shifted and scaled t distributions.
mixture_quantiles <- function(probabilities, centres, scales, df) {
  vapply(probabilities, function(probability) {
    own <- centres + scales * stats::qt(probability, df)
    if (diff(range(own)) <= 1e-10 * max(scales) || any(scales == 0)) {
      return(stats::quantile(own, probability, names = FALSE))
    }
    shortfall <- function(value) mean(stats::pt((value - centres) / scales, df)) - probability
    stats::uniroot(shortfall, range(own), tol = 1e-8 * min(scales), extendInt = "upX")$root
  }, 0)
}

# The interval of a trend coefficient, or of the strength if `index` is the last.
coefficient_interval <- function(fit, index, tails) {
  uncertainty <- fit$uncertainty
  is_strength <- index > length(fit$trend$coefficients)
  estimate <- c(fit$trend$coefficients, uncertainty$strength)[[index]]
  centres <- estimate + uncertainty$draws$shifts[, index]
  spreads <- if (is_strength) uncertainty$draws$spreads else 1
  mixture_quantiles(
    tails, centres, sqrt(uncertainty$covariance[index, index]) * spreads, uncertainty$df
  )
}

strength_interval <- function(fit, tails) {
  uncertainty <- fit$uncertainty
  limits <- uncertainty$strength_limits
  if (!is.null(uncertainty$plausible_scales)) {
    upper <- stats::quantile(log(uncertainty$plausible_scales), tails[2], names = FALSE)
    return(c(-Inf, max(upper, uncertainty$strength)))
  }
  if (uncertainty$no_close_pairs) {
    # The strengths under which no close pair at all is still plausible.
    upper <- log(-log(2 * tails[1]) / uncertainty$pair_exposure)
    return(c(-Inf, if (fit$interaction$link == "log") min(upper, limits[2]) else limits[2]))
  }
  interval <- coefficient_interval(fit, nrow(uncertainty$covariance), tails)
  pmin(range(interval, uncertainty$strength), if (limits[2] == 0) 0 else Inf)
}

parameter_interval <- function(fit, name, tails) {
  value <- fit$interaction$parameters[[name]]
  if (!name %in% fit$estimated) {
    c(value, value)
  } else if (name == "r") {
    range(stats::quantile(fit$uncertainty$draws$r, tails, type = 1), value)
  } else if (name == "h") {
    spacings <- fit$uncertainty$spacings
    c(if (is.null(spacings)) value else hard_core_quantile(spacings, diff(tails)), value)
  } else {
    sort(strength_link(fit$interaction)$to_natural(strength_interval(fit, tails)))
  }
}

interaction_intervals <- function(fit, tails) UseMethod("interaction_intervals")

#' @export
interaction_intervals.throng_fit <- function(fit, tails) {
  lapply(names(fit$interaction$parameters), parameter_interval, fit = fit, tails = tails)
}

fit_intervals <- function(fit, level) {
  tails <- level_tails(level)
  own <- interaction_intervals(fit, tails)
  linear <- lapply(seq_along(fit$trend$coefficients), function(index) {
    if (fit$uncertainty$unbounded[index]) c(-Inf, Inf) else coefficient_interval(fit, index, tails)
  })
  matrix(
    as.double(unlist(c(own, linear))), ncol = 2, byrow = TRUE,
    dimnames = list(names(coef(fit)), tail_labels(tails))
  )
}

# The covariance at the reported radius, plus that between the fits at the plausible radii.
fit_covariance <- function(fit) {
  uncertainty <- fit$uncertainty
  parameters <- names(fit$interaction$parameters)
  size <- nrow(uncertainty$covariance)
  linear <- length(parameters) + seq_len(size - 1)
  jacobian <- matrix(0, length(coef(fit)), size)
  jacobian[linear, -size] <- diag(size - 1)
  values <- matrix(0, length(uncertainty$draws$r), nrow(jacobian))
  values[, linear] <- uncertainty$draws$shifts[, -size]
  values[, which(parameters == "r")] <- uncertainty$draws$r
  if (isTRUE(strength_name(fit$interaction) %in% fit$estimated)) {
    link <- strength_link(fit$interaction)
    jacobian[1, size] <- link$slope(uncertainty$strength)
    values[, 1] <- link$to_natural(uncertainty$strength + uncertainty$draws$shifts[, size])
  }
  deviations <- sweep(values, 2, apply(values, 2, stats::median))
  covariance <- jacobian %*% uncertainty$covariance %*% t(jacobian) +
    crossprod(deviations) / nrow(values)
  if (!is.null(uncertainty$spacings)) {
    at <- which(parameters == "h")
    covariance[at, at] <- hard_core_variance(uncertainty$spacings)
  }
  diag(covariance)[linear[uncertainty$unbounded]] <- Inf
  dimnames(covariance) <- list(names(coef(fit)), names(coef(fit)))
  covariance
}

level_tails <- function(level) {
  c(1 - level, 1 + level) / 2
}

tail_labels <- function(tails) {
  paste(format(100 * tails, trim = TRUE, digits = 3), "%")
}
