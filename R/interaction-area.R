#' The area interaction
#'
#' A model for clustered or regular patterns in which each point claims a disc of radius \eqn{r}.
#' Choose it where points share or compete for the area around them, as plants do. With the activity
#' \eqn{\beta}{beta}, a pattern of \eqn{n} points has a density proportional to
#' \deqn{\eta^{n - A / (\pi r^2)} \prod_i \beta(x_i),}{eta^(n - A / (pi r^2)) prod_i beta(x_i),}
#' where \eqn{A} is the area of the union of the discs. The conditional intensity at \eqn{u} is
#' \deqn{\lambda(u \mid \mathbf{x}) = \beta(u) \, \eta^{a(u, \mathbf{x})},}{
#'   lambda(u | x) = beta(u) eta^a(u, x),}
#' where \eqn{a} is the fraction of the disc around \eqn{u} that the discs of the pattern cover.
#' Points attract if \eqn{\eta > 1}{eta > 1} and repel if \eqn{\eta < 1}{eta < 1}, and they interact
#' up to the distance \eqn{2r}. Since \eqn{a} is at most 1, attraction always defines a process.
#' The parameters are those of spatstat's [AreaInter()]. Discs are not cut at the window's boundary,
#' and \eqn{a} is computed to about 0.002.
#'
#' With types, each pair of types has its own parameters. For two different types, the exponent of
#' \eqn{\eta}{eta} is the area that discs of both types cover, over \eqn{\pi r^2}{pi r^2}.
#'
#' @inheritParams geyer
#' @param eta `NULL` to estimate it, or a number, 0 or more.
#' @return An object of class `throng_interaction`, for [fit_gibbs()] or [gibbs_model()].
#' @references Baddeley, A. J. and van Lieshout, M. N. M. (1995). Area-interaction point processes.
#'   *Annals of the Institute of Statistical Mathematics* 47, 601-619.
#' @seealso [geyer()], [hybrid()]
#' @examples
#' fit_gibbs(spatstat.data::swedishpines, area_interaction(), ~1)
#' plot(area_interaction(r = 1, eta = 4))
#' @export
area_interaction <- function(r = NULL, eta = NULL) {
  eta <- check_non_negative(eta, null = TRUE)
  r <- check_distances(r)
  new_term(
    "area", "Area", eta = coefficient_role(eta, limits = c(-200, 200), per_pair = NA),
    r = radius_role(r, "both")
  )
}
