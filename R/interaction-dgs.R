#' @rdname interactions
#' @export
dgs <- function(r = NULL, alpha = NULL) {
  parameters <- list(alpha = check_non_negative(alpha, null = TRUE), r = check_distances(r))
  new_interaction("Diggle-Gates-Stibbard", parameters, "dgs", link = "negated", distinct = TRUE)
}
