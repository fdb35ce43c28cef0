#' @rdname interactions
#' @export
strauss <- function(r = NULL, gamma = NULL) {
  parameters <- list(gamma = check_non_negative(gamma, null = TRUE), r = check_distances(r))
  new_interaction("Strauss", parameters, shape = "strauss", link = "log")
}
