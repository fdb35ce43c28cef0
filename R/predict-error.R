# New covariates for a map, and its standard error.

# The fit with some of its variables given one new value or image each.
with_covariates <- function(model, newdata, call) {
  check_data(newdata, call, "newdata")
  covariates <- model$trend$covariates
  known <- c(names(covariates$shared), names(covariates$by_pattern))
  values <- known_values(newdata_values(newdata), known, "variables", call)
  warn_of_extrapolation(model$trend, values)
  covariates$shared[names(values)] <- values
  covariates$by_pattern[names(values)] <- NULL
  model$trend$covariates <- covariates
  model
}

newdata_values <- function(newdata) {
  is_row <- inherits(newdata, "hyperframe") && nrow(newdata) == 1
  if (is_row) lapply(as.list(newdata), `[[`, 1) else as.list(newdata)
}

# The standard error of `values_of(fit)`, a list of vectors. For a parametric trend it comes from
# their slopes in the coefficients; with a smooth, or anything simulated, from a bootstrap.
map_errors <- function(fit, values_of, exact, nsim, call) {
  fit <- check_fit_object(fit, "object", call)
  values <- values_of(fit)
  flat <- function(model) unlist(values_of(model))
  variance <- if (exact && is.null(fit$trend$surface)) {
    linear_variance(fit, flat)
  } else {
    nsim <- check_whole(nsim, 2, null = TRUE, call = call) %||% 50
    draws <- bootstrap_fit(with_settled_distances(fit), nsim, function(refit) {
      flat(with_estimates(fit, refit))
    })
    colSums(
      sweep(draws, 2, colMeans(draws, na.rm = TRUE))^2, na.rm = TRUE
    ) / (colSums(!is.na(draws)) - 1)
  }
  split_by_counts(sqrt(pmax(variance + 0 * unlist(values), 0)), lengths(values))
}

# Steps along the axes of the covariance keep correlated terms, such as an intercept, together.
linear_variance <- function(fit, flat) {
  linear <- which(!is.na(fit$trend$coefficients))
  if (length(linear) == 0) {
    return(0)
  }
  rows <- sum(fit$table$shown & fit$table$role != "trend") + linear
  covariance <- vcov(fit)[rows, rows, drop = FALSE]
  if (!all(is.finite(covariance))) {
    return(if (anyNA(covariance)) NA else Inf)
  }
  spectrum <- eigen(stats::cov2cor(covariance), symmetric = TRUE)
  axes <- sqrt(diag(covariance)) * spectrum$vectors %*% diag(
    sqrt(pmax(spectrum$values, 0)), length(linear)
  )
  here <- flat(fit)
  Reduce(`+`, lapply(seq_along(linear), function(axis) {
    fit$trend$coefficients[linear] <- fit$trend$coefficients[linear] + 1e-4 * axes[, axis]
    ((flat(fit) - here) / 1e-4)^2
  }))
}

# The fit, with its own patterns and covariates, at the estimates of a refit to other patterns.
with_estimates <- function(fit, refit) {
  if (is.null(fit$iterations)) {
    refit$trend$covariates <- fit$trend$covariates
  }
  fit[c("trend", "interaction")] <- refit[c("trend", "interaction")]
  fit
}

# Refits keep the distances that were found, which the map hardly depends on.
with_settled_distances <- function(fit) {
  fit$request$interaction <- reopened(fit, c("coefficient", "hard_core", "family"))
  fit
}
