#' @rdname interactions
#' @export
dgs <- function(r = NULL, alpha = NULL) {
  alpha <- check_non_negative(alpha, null = TRUE)
  r <- check_distances(r)
  new_term(
    "dgs", "Diggle-Gates-Stibbard",
    alpha = coefficient_role(alpha, "power", c(-1000, 0), per_pair = NA),
    r = radius_role(r, "repulsion"), distinct = TRUE
  )
}
