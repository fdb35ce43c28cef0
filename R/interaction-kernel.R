#' Determinantal kernels
#'
#' In a [determinantal model][fit_dpp] with the activity \eqn{\beta}{beta}, a pattern
#' \eqn{x_1, \dots, x_n}{x_1, ..., x_n} has a density proportional to
#' \deqn{\det[C(|x_i - x_j|)] \prod_{i=1}^n \beta(x_i).}{det[C(|x_i - x_j|)] prod_i beta(x_i).}
#' The kernel \eqn{C} is a correlation function with the scale \eqn{\sigma}{sigma}. Two points at
#' the distance \eqn{d} get the factor \eqn{1 - C(d)^2}, so they repel each other up to about
#' \eqn{2\sigma}{2 sigma}.
#'
#' `dpp_gauss()` is the usual choice:
#' \deqn{C(d) = \exp(-d^2 / 2\sigma^2).}{C(d) = exp(-d^2 / (2 sigma^2)).}
#' `dpp_matern()` allows more very close pairs if its shape \eqn{\nu}{nu} is small. With the
#' modified Bessel function \eqn{K_\nu}{K_nu}, and
#' \eqn{z = \sqrt{2\nu} \, d / \sigma}{z = sqrt(2 nu) d / sigma},
#' \deqn{C(d) = 2 (z/2)^\nu K_\nu(z) / \Gamma(\nu).}{C(d) = 2 (z/2)^nu K_nu(z) / Gamma(nu).}
#' It is quickest for `nu` 0.5, 1.5 or 2.5. `dpp_cauchy()` has a long, faint tail:
#' \deqn{C(d) = \left(1 + \frac{d^2}{2(\nu + 1)\sigma^2}\right)^{-(\nu + 1)}.}{
#'   C(d) = (1 + d^2 / (2 (nu + 1) sigma^2))^-(nu + 1).}
#'
#' The last two tend to the first as `nu` grows, so `sigma` means much the same in all. Every
#' `sigma` is valid at every activity. These are likelihood kernels; spatstat's [dppGauss()] and
#' its like are marginal kernels, with another scale.
#'
#' `dpp_ginibre()` is the Ginibre process, thinned and then shrunk back to its intensity
#' \eqn{\rho}{rho}. For the thinning \eqn{p}, its pair correlation is
#' \deqn{g(d) = 1 - \exp(-\pi \rho d^2 / p).}{g(d) = 1 - exp(-pi rho d^2 / p).}
#' It is fitted by [fit_second_order()].
#'
#' @param sigma `NULL` to estimate it, or positive numbers in the data's unit: one fixes it, and
#'   several are candidates.
#' @param nu A number from 0.1 to 20, the shape.
#' @param thinning `NULL` to estimate it, or a number above 0 and up to 1, the share of points kept.
#'   1 is the most regular, and values near 0 approach a Poisson process.
#' @return An object of class `throng_interaction`, for [fit_dpp()] or [dpp_model()]. The Ginibre
#'   family is fitted by [fit_second_order()] instead.
#' @references Kulesza, A. and Taskar, B. (2012). Determinantal point processes for machine
#'   learning. *Foundations and Trends in Machine Learning* 5, 123-286.
#' @examples
#' dpp_matern(nu = 2.5)
#' plot(dpp_gauss(sigma = 1))
#' fit_dpp(spatstat.data::waterstriders, dpp_matern(), ~1)
#' @name kernels
NULL

#' @rdname kernels
#' @export
dpp_gauss <- function(sigma = NULL) {
  new_kernel("Gaussian", "gauss", sigma)
}

#' @rdname kernels
#' @export
dpp_matern <- function(sigma = NULL, nu = 1.5) {
  new_kernel("Matern", "matern", sigma, nu)
}

#' @rdname kernels
#' @export
dpp_cauchy <- function(sigma = NULL, nu = 1) {
  new_kernel("Cauchy", "cauchy", sigma, nu)
}

#' @rdname kernels
#' @export
dpp_ginibre <- function(thinning = 1) {
  new_process("ginibre", list(thinning = thinning))
}

# A kernel's scale is found by its profile, and then has a standard error on the log scale.
new_kernel <- function(title, family, sigma, nu = NULL, call = caller_env()) {
  if (family != "gauss") {
    nu <- check_numbers(nu, "a number from 0.1 to 20", function(x) x >= 0.1 & x <= 20, call = call)
    title <- paste0(title, " (nu = ", format_number(nu), ")")
  }
  sigma <- list(
    value = check_distances(sigma, call = call), role = "scale", link = "log", sign = "both"
  )
  new_term(
    family, paste(title, "determinantal"), sigma = sigma, constants = list(nu = nu),
    distinct = TRUE,
    class = "kernel"
  )
}

is_kernel <- function(interaction) {
  any(vapply(interaction_terms(interaction), inherits, NA, "throng_kernel"))
}

is_gibbs <- function(interaction) {
  !is_kernel(interaction) && !is_second_order(interaction)
}
