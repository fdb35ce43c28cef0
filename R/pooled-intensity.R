# The intensity that an inhomogeneous summary divides by.

reciprocal_intensities <- function(lambda, patterns, call) {
  at_points <- lambda_function(lambda, patterns, call)
  lapply(seq_along(patterns), function(index) {
    values <- at_points(patterns[[index]], index)
    if (!is.numeric(values) || !all(is.finite(values) & values > 0)) {
      fail("{.arg lambda} must be positive at every point, and is not in pattern
            {pattern_labels(patterns)[index]}.", call = call)
    }
    1 / values
  })
}

# A function of a pattern, and of its number among `patterns`, that gives `lambda` at its points.
lambda_function <- function(lambda, patterns, call) UseMethod("lambda_function")

#' @export
lambda_function.default <- function(lambda, patterns, call) {
  lambdas <- if (is_plain_list(lambda)) {
    align_list(lambda, patterns, "lambda", call)
  } else {
    rep(list(lambda), length(patterns))
  }
  check_lambda_scale(lambdas, patterns, call)
  function(pattern, index) {
    value <- lambdas[[index]]
    if (is_at_points(value, pattern)) {
      return(value)
    }
    covariate_at(value, "lambda", pattern$x, pattern$y, call)
  }
}

is_at_points <- function(value, pattern) {
  is.numeric(value) && !is.im(value) && length(value) == pattern$n
}

# An intensity integrates to about the count. Values at the points show only if it is too small.
check_lambda_scale <- function(lambdas, patterns, call) {
  some <- unique(round(seq(1, length(patterns), length.out = 20)))
  expected <- vapply(some, function(index) {
    lambda <- lambdas[[index]]
    window <- patterns[[index]]$window
    if (is_at_points(lambda, patterns[[index]])) {
      return(min(length(lambda), sum(lambda) / max(1, length(lambda)) * area(window)))
    }
    sites <- grid_sites(square_grid(window, 64^2), window)
    values <- covariate_at(lambda, "lambda", sites$x, sites$y, call)
    if (is.numeric(values)) sum(values * sites$area, na.rm = TRUE) else NA
  }, 0)
  warn_of_lambda_scale(expected, pattern_counts(patterns)[some])
}

warn_of_lambda_scale <- function(expected, counts) {
  ratio <- sum(expected) / sum(counts)
  if (sum(counts) >= 20 && isTRUE(ratio > 0 && abs(log(ratio)) > log(5))) {
    caution(c(
      "{.arg lambda} integrates to about {format_number(mean(expected), 2)}, but a pattern has
       {format_number(mean(counts), 2)} points: it is no intensity of these patterns.",
      i = "For their fit, give the fit itself. {.fn predict} alone gives the activity."
    ), "scale")
  }
}
