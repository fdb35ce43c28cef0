# Intervals and covariances on the parameters' own scales.

level_tails <- function(level) {
  c(1 - level, 1 + level) / 2
}

tail_labels <- function(tails) {
  paste(format(100 * tails, trim = TRUE, digits = 3), "%")
}

# Quantiles of an equal mixture of shifted and scaled t distributions.
mixture_quantiles <- function(probabilities, centres, scales, df) {
  vapply(probabilities, function(probability) {
    quantiles <- centres + scales * stats::qt(probability, df)
    if (diff(range(quantiles)) <= 1e-10 * max(scales) || any(scales == 0)) {
      return(stats::quantile(quantiles, probability, names = FALSE))
    }
    shortfall <- function(value) mean(stats::pt((value - centres) / scales, df)) - probability
    stats::uniroot(shortfall, range(quantiles), tol = 1e-8 * min(scales), extendInt = "upX")$root
  }, 0)
}

# The interval of a parameter that has a standard error, on its canonical scale.
canonical_interval <- function(fit, row, parameter, tails) {
  profile <- fit$profiles[[parameter$label]]
  if (parameter$role == "scale" && is_noise(profile)) {
    upper <- stats::quantile(log(profile$draws), tails[2], names = FALSE)
    return(c(-Inf, max(upper, parameter$canonical)))
  }
  if (!is.na(parameter$exposure)) {
    # The coefficients under which no close pair at all is still plausible.
    upper <- log(-log(2 * tails[1]) / parameter$exposure) / parameter$per_pair
    return(c(-Inf, min(upper, parameter$upper, na.rm = TRUE)))
  }
  error <- sqrt(drop(canonical_covariance(fit, row)))
  if (parameter$unbounded || is.na(error)) {
    return(if (parameter$unbounded) c(-Inf, Inf) else c(NA, NA))
  }
  interval <- if (parameter$role == "ellipse") ellipse_interval else mixed_interval
  interval(fit, row, parameter, error, tails)
}

# Mixed over the plausible values of the irregular parameters.
mixed_interval <- function(fit, row, parameter, error, tails) {
  draws <- joint_draws(fit, row)
  interval <- mixture_quantiles(
    tails, parameter$canonical + c(draws$shifts), error * c(draws$spreads), parameter$df
  )
  if (parameter$role == "trend") {
    return(interval)
  }
  # Any other bound only stands for infinity.
  bounds <- ifelse(c(parameter$lower, parameter$upper) == 0, 0, c(-Inf, Inf))
  pmin(pmax(range(interval, parameter$canonical), bounds[1]), bounds[2])
}

# A circle has no angle, so whether the data allow one takes a test of both parameters. If they do,
# the ratio's interval starts at one and the angle's is a half turn.
ellipse_interval <- function(fit, row, parameter, error, tails) {
  rows <- ellipse_rows(fit, parameter$term)
  may_be_round <- fit$table$estimated[rows[2]] &&
    !isTRUE(ellipse_test(fit, rows)[[3]] < 1 - diff(tails))
  margins <- error * stats::qt(tails, parameter$df)
  if (parameter$name == "angle") {
    parameter$canonical + if (may_be_round || margins[2] > pi / 2) c(-pi, pi) / 2 else margins
  } else {
    pmin(pmax(parameter$canonical + margins, 0), log(max_ratio)) * c(!may_be_round, 1)
  }
}

parameter_interval <- function(fit, row, tails) {
  parameter <- lapply(fit$table, `[`, row)
  value <- parameter$estimate
  closest <- fit$closest_pairs[[parameter$label]]
  profile <- fit$profiles[[parameter$label]]
  if (!parameter$estimated || is.na(value)) {
    c(value, value)
  } else if (!is.na(parameter$place)) {
    sort(to_natural(canonical_interval(fit, row, parameter, tails), parameter), na.last = TRUE)
  } else if (!is.null(closest)) {
    # Under an ellipse that is slightly off, the closest pair seems closer than it is.
    ratio <- which(fit$table$term == parameter$term & fit$table$name == "ratio")
    margin <- sqrt(sum(canonical_covariance(fit, ratio))) * stats::qnorm(tails[2])
    c(rust_hard_core_quantiles(closest, diff(tails)), value * exp(margin / 2))
  } else {
    range(if (!is.null(profile)) stats::quantile(profile$draws, tails, type = 1), value)
  }
}

fit_intervals <- function(fit, level) {
  tails <- level_tails(level)
  rows <- which(fit$table$shown)
  matrix(
    vapply(rows, parameter_interval, numeric(2), fit = fit, tails = tails), ncol = 2, byrow = TRUE,
    dimnames = list(fit$table$label[rows], tail_labels(tails))
  )
}

# The covariance at the reported irregular parameters, plus that between the fits at plausible ones.
natural_covariance <- function(fit, type) {
  rows <- which(fit$table$shown)
  table <- fit$table[rows, ]
  slopes <- replace(
    natural_slope(table$canonical, table), is.na(table$place) | !is.na(table$exposure), 0
  )
  covariance <- canonical_covariance(fit, rows, type) * outer(slopes, slopes)
  for (profile in fit$profiles) {
    changed <- intersect(c(profile$row, profile$rows), rows)
    at <- match(changed, rows)
    shifts <- joint_draws(replace(fit, "profiles", list(list(profile))), changed)$shifts
    values <- matrix(
      to_natural(table$canonical[at] + t(shifts), lapply(table, `[`, at)), length(at)
    )
    # A coefficient can be wild at a barely plausible radius, so it counts only up to its interval.
    for (index in which(changed != profile$row)) {
      limits <- stats::quantile(values[index, ], level_tails(0.95), na.rm = TRUE)
      values[index, ] <- pmin(pmax(values[index, ], limits[1]), limits[2])
    }
    deviations <- values - apply(values, 1, stats::median)
    covariance[at, at] <- covariance[at, at] + tcrossprod(deviations) / ncol(values)
  }
  dimnames(covariance) <- list(table$label, table$label)
  for (label in names(fit$closest_pairs)) {
    covariance[label, label] <- stats::var(
      rust_hard_core_quantiles(fit$closest_pairs[[label]], stats::ppoints(200))
    )
  }
  diag(covariance)[table$unbounded] <- Inf
  covariance[is.na(table$estimate), ] <- covariance[, is.na(table$estimate)] <- NA
  covariance
}

# Whether each row is an estimated coefficient whose interval excludes no interaction.
shows_interaction <- function(fit, level = 0.95) {
  table <- fit$table
  rows <- which(
    table$role == "coefficient" & table$estimated & table$shown & !is.na(table$estimate)
  )
  noise <- noise_terms(fit)
  limits <- vapply(rows, function(row) {
    canonical_interval(fit, row, lapply(table, `[`, row), level_tails(level))
  }, numeric(2))
  seq_len(nrow(table)) %in% rows[which(limits[1, ] > 0 | limits[2, ] < 0)] & !table$term %in% noise
}
