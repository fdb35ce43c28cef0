#' @rdname interactions
#' @export
hard_core <- function(h = NULL) {
  h <- check_distances(h)
  new_term("hard_core", "Hard core", h = hard_core_role(h), distinct = TRUE)
}
