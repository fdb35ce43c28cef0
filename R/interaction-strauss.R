#' @rdname interactions
#' @export
strauss <- function(r = NULL, gamma = NULL) {
  gamma <- check_non_negative(gamma, null = TRUE)
  r <- check_distances(r)
  new_term("strauss", "Strauss", gamma = coefficient_role(gamma), r = radius_role(r))
}
