#' Geyer's saturation interaction
#'
#' A model for clustered or regular patterns. Choose it where points form small groups and do not
#' pile up. With the activity \eqn{\beta}{beta}, a pattern \eqn{x_1, \dots, x_n}{x_1, ..., x_n} has
#' density proportional to
#' \deqn{\prod_i \beta(x_i) \, \gamma^{\min(s, n_i)},}{prod_i beta(x_i) gamma^min(s, n_i),}
#' where \eqn{n_i} is the number of other points within the distance \eqn{r} of \eqn{x_i}, and
#' \eqn{s} is the saturation. Points attract if \eqn{\gamma > 1}{gamma > 1} and repel if
#' \eqn{\gamma < 1}{gamma < 1}. A point gains nothing from more than \eqn{s} neighbours, so unlike
#' [strauss()] the model defines a process for any \eqn{\gamma}{gamma}. Two points alone get the
#' factor \eqn{\gamma^2}{gamma^2}, and the [reach()][gibbs_model] is \eqn{2r}. The parameters are
#' those of spatstat's [Geyer()], in another order: `Geyer(0.05, 2)` is
#' `geyer(0.05, saturation = 2)`.
#'
#' With types, each pair of types has its own parameters, and each point counts its neighbours of
#' the pair's other type.
#'
#' @param r `NULL` to estimate it, or positive numbers in the data's unit: one fixes the radius, and
#'   several are candidates. The search looks for repulsion and attraction alike.
#' @param gamma `NULL` to estimate it, or a number, 0 or more.
#' @param saturation `NULL` to choose among the whole numbers from 1 to 8, or positive numbers: one
#'   fixes it, and several are candidates. `Inf` alone gives the Strauss model with the square of
#'   `gamma`.
#' @return An object of class `throng_interaction`, for [fit_gibbs()] or [gibbs_model()].
#' @references Geyer, C. J. (1999). Likelihood inference for spatial point processes. In
#'   *Stochastic Geometry: Likelihood and Computation*, 79-140. Chapman and Hall.
#' @seealso [area_interaction()], [hybrid()]
#' @examples
#' fit <- fit_gibbs(spatstat.data::redwood, geyer(), ~1, conditional = FALSE)
#' fit
#' plot(simulate(fit, 2, seed = 1), main = "")
#' @export
geyer <- function(r = NULL, gamma = NULL, saturation = NULL) {
  gamma <- check_non_negative(gamma, null = TRUE)
  r <- check_distances(r)
  saturation <- if (identical(saturation, Inf)) Inf else check_distances(saturation)
  # At the lower limit a pair has the same factor as in the Strauss model.
  new_term(
    "geyer", "Geyer saturation", gamma = coefficient_role(gamma, limits = c(-10, 20), per_pair = 2),
    r = radius_role(r, "both"), saturation = choice_role(saturation, 1:8, start = 2)
  )
}
