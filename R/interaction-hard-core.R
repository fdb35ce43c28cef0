#' @rdname interactions
#' @export
hard_core <- function(h = NULL) {
  parameters <- list(h = check_distances(h))
  new_interaction("Hard core", parameters, distinct = TRUE)
}
