#' Residuals of a fit, as a map
#'
#' Compares the number of points in each pixel, over all patterns, with the number that the fit
#' expects there given the other points. With \eqn{\hat\lambda}{lambda} for the fitted conditional
#' intensity, the residual of a pixel \eqn{B} in a pattern \eqn{X} is
#' \deqn{n(X \cap B) - \int_B \hat\lambda(u \mid X) \, du.}{
#'   n(X in B) - integral over B of lambda(u | X) du.}
#' If the fit is conditional on the counts, as it is by default, the integral is replaced by
#' \deqn{\sum_{x \in X} \frac{\int_B \hat\lambda(u \mid X \setminus x) \, du}{
#'   \int_W \hat\lambda(u \mid X \setminus x) \, du},}{
#'   sum_x (integral over B of lambda(u | X - x) du) / (the same over W),}
#' where \eqn{W} is the window. Under a correct model the residual has mean zero.
#'
#' The map covers the region that the fit explained, so not its border or what lies outside its
#' `domain`. On a lattice the expectation is the exact intensity, over the whole window.
#'
#' @param object A `throng_fit`.
#' @param type A string. `"raw"` is observed minus expected points, per unit area and pattern.
#'   `"pearson"` is that difference in counts over the root of the expected count. Its standard
#'   deviation is about 1 without interaction, and can reach 3 under strong repulsion.
#' @param pattern `NULL` for all patterns, or the numbers or names of some.
#' @param dimyx `NULL`, or the numbers of rows and columns of pixels. The default puts about 20
#'   points in a pixel.
#' @param ... Must be empty.
#' @return An `im`.
#' @examples
#' fit <- fit_gibbs(spatstat.data::pyramidal, strauss(r = 0.04), ~1, context = TRUE)
#' plot(residuals(fit, "pearson"))
#' @export
residuals.throng_fit <- function(object, type = c("raw", "pearson"), pattern = NULL, dimyx = NULL,
                                 ...) {
  call <- current_env()
  check_no_dots(...)
  object <- check_format(object)
  type <- check_choice(type, c("raw", "pearson"))
  chosen <- choose_patterns(object, pattern) %||% seq_along(object$strata)
  patterns <- fit_patterns_of(object)[chosen]
  frame <- common_frame(pattern_parts(patterns, "window"))
  pixels <- min(max(sum(pattern_counts(patterns)) / 20, 16), 128^2)
  grid <- check_dimyx(dimyx, frame) %||% square_grid(frame, pixels)
  totals <- if (is.null(object$spacing)) {
    expected_counts(
      object, unclipped_patterns(object)[chosen], chosen, grid, call, fit_scope(object)
    )
  } else {
    lattice_counts(object, chosen, grid, call)
  }
  totals$expected <- rowSums(as.matrix(totals$expected))
  observed <- totals$observed %||%
    tabulate(grid_locate(grid, pool_points(patterns)), grid_size(grid))
  gap <- observed - totals$expected
  scale <- if (type == "raw") prod(grid$step) * length(patterns) else sqrt(totals$expected)
  grid_image(ifelse(totals$area > 0 & scale > 0, gap / scale, NA), grid, frame)
}
