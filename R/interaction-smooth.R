#' @rdname step_pair
#' @export
smooth_pair <- function(r = NULL, saturation = NULL) {
  r <- check_positive(r, null = TRUE)
  saturation <- saturation_role(saturation)
  new_term(
    "spline", "Smooth pair", r = list(value = r, role = "range"),
    spline = coefficient_role(NULL, "identity", c(-Inf, Inf), per_pair = NA, size = curve_size),
    saturation = saturation, hidden = c("spline", "saturation"), class = c("smooth", "free_pair")
  )
}

# The number of coefficients of the log factor's spline.
curve_size <- 28

# The generics of these methods are in another file.
# nolint start: object_name.

#' @export
complete_term.throng_smooth <- function(term, spacing) {
  if (is.null(term$parameters$r)) {
    term$roles$r[c("start", "values")] <- spacing[c("range", "longest")]
  }
  term
}

# A penalised curve has no plain Wald test.
#' @export
testable_term.throng_smooth <- function(term) {
  if (anyNA(c(term$parameters$r, term$saturation))) {
    return(term)
  }
  in_place_of(term, step_pair(term$parameters$r * seq_len(8) / 8, saturation = term$saturation))
}

#' @export
describe_term.throng_smooth <- function(term) {
  extremes <- if (!is.null(term$spline) && !anyNA(term$spline)) {
    distances <- seq(0, term$parameters$r, length.out = 101)
    factors <- exp(term_log_factor(term, distances))
    at <- c(which.min(factors), which.max(factors))
    paste(
      c("minimum", "maximum"), format_number(round(factors[at], 3), 3), "at distance",
      format_number(distances[at], 2)
    )
  }
  c(extremes, if (!is.null(extremes)) "1 beyond r", describe_saturation(term))
}

# nolint end
