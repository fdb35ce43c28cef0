#' @rdname interactions
#' @export
strauss_hard <- function(r = NULL, h = NULL, gamma = NULL) {
  gamma <- check_non_negative(gamma, null = TRUE)
  r <- check_distances(r)
  h <- check_distances(h)
  if (!is.null(r) && !is.null(h) && min(r) <= min(h)) {
    fail("{.arg r} must be larger than the hard core {.arg h}.")
  }
  new_term(
    "strauss", "Strauss hard core", gamma = coefficient_role(gamma), r = radius_role(r),
    h = hard_core_role(h), distinct = TRUE, class = "strauss_hard"
  )
}
