#' @rdname step_pair
#' @export
smooth_pair <- function(r = NULL, saturation = NULL) {
  parameters <- list(r = check_positive(r, null = TRUE))
  new_free_pair("Smooth pair", parameters, saturation, "throng_smooth")
}

# The log factor is a quadratic B-spline with this many coefficients; a fit adds them as `spline`.
curve_size <- 28

is_curve <- function(interaction) {
  inherits(interaction, "throng_smooth")
}

curve_basis <- function(interaction, distances, size = curve_size) {
  place <- distances / interaction$parameters$r
  basis <- splines::splineDesign((-2:size) / (size - 2), pmin(place, 1), ord = 3)
  basis * (place <= 1)
}

# The generics of these methods are in another file.
# nolint start: object_name.

#' @export
strength_names.throng_smooth <- function(interaction) {
  if (is.null(interaction$spline)) paste0("spline", seq_len(curve_size)) else character()
}

#' @export
ring_design.throng_smooth <- function(interaction, distances) {
  spline <- interaction$spline
  if (is.null(spline)) {
    return(list(offset = 0 * distances, columns = curve_basis(interaction, distances)))
  }
  known_rings(drop(curve_basis(interaction, distances, length(spline)) %*% spline))
}

#' @export
with_strengths.throng_smooth <- function(interaction, strengths) {
  interaction$spline <- interaction$spline %||% strengths
  interaction
}

#' @export
with_range.throng_smooth <- function(interaction, range) {
  interaction$parameters$r <- interaction$parameters$r %||% range
  interaction
}

#' @export
describe_shape.throng_smooth <- function(interaction) {
  extremes <- if (!is.null(interaction$spline)) {
    distances <- seq(0, interaction$parameters$r, length.out = 101)
    factors <- pair_factor(interaction, distances)
    at <- c(which.min(factors), which.max(factors))
    paste(
      c("lowest", "highest"), format_number(round(factors[at], 3), 3), "at",
      format_number(distances[at], 2)
    )
  }
  c(extremes, describe_saturation(interaction))
}

# nolint end
