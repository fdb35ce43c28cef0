#' @rdname interactions
#' @export
strauss_hard <- function(r = NULL, h = NULL, gamma = NULL) {
  parameters <- list(
    gamma = check_non_negative(gamma, null = TRUE), r = check_distances(r), h = check_distances(h)
  )
  if (!is.null(r) && !is.null(h) && min(r) <= min(h)) {
    fail("{.arg r} must be larger than the hard core {.arg h}.")
  }
  new_interaction("Strauss hard core", parameters, shape = "strauss", link = "log", distinct = TRUE)
}
