#' Fit a determinantal model to replicated point patterns
#'
#' Estimates the activity and the scale of a [kernel][kernels] together, in continuous space or on
#' a lattice. Choose it for points that repel each other softly, with no sharp radius. A
#' determinantal model cannot describe attraction or a hard core; [fit_gibbs()] can. The trend, the
#' standard errors and the methods are those of [fit_gibbs()].
#'
#' @section The model:
#' A pattern \eqn{x_1, \dots, x_n}{x_1, ..., x_n} has a density proportional to
#' \deqn{\det(\Gamma) \prod_{i=1}^n \beta(x_i), \qquad \Gamma_{ij} = C(|x_i - x_j|),}{
#'   det(Gamma) prod_i beta(x_i),   Gamma_ij = C(|x_i - x_j|),}
#' where \eqn{\beta}{beta} is the activity and \eqn{C} is the kernel, a correlation function with
#' the scale `sigma`. This is an L-ensemble or, given the count, a k-DPP. Its conditional intensity
#' at a place \eqn{u} is
#' \deqn{\lambda(u \mid \mathbf{x}) = \beta(u) \, (1 - c^\top \Gamma^{-1} c), \qquad
#'   c_i = C(|u - x_i|).}{lambda(u | x) = beta(u) (1 - c' Gamma^-1 c),   c_i = C(|u - x_i|).}
#' The bracket is the conditional variance at \eqn{u} of a Gaussian field that is observed at the
#' points. It is 0 on top of a point and 1 far from all of them, so a larger `sigma` means repulsion
#' over a longer distance.
#'
#' @section The estimator:
#' The pseudolikelihood needs the inverse of \eqn{\Gamma}{Gamma} for each pattern, which may have up
#' to 4,000 points. On a lattice of up to 2,500 cells, `criterion = "likelihood"` goes on from there
#' to maximise the exact likelihood. If `sigma` has several candidates, the pseudolikelihood chooses
#' among them. Where the data show no repulsion, the interval for `sigma` starts at zero.
#'
#' @inheritSection fit_gibbs The kernel method
#' @inheritParams fit_gibbs
#' @param kernel [dpp_gauss()], [dpp_matern()] or [dpp_cauchy()].
#' @param ... `domain`, `edge`, `window`, `blocks`, `variance`, `refine`, `folds`, `multipliers` or
#'   `iterations`, as in [fit_gibbs()]. A border is as wide as the kernel's [reach][dpp_model].
#' @param spacing `NULL` for continuous space, or a positive number: the side of square cells laid
#'   from the lower left corner of the window's frame. Points move to the nearest cell centre in
#'   the window, and those that meet are merged, with a message.
#' @param criterion A string, `"pseudolikelihood"` or `"likelihood"`. As published, the kernel
#'   method on a lattice takes the likelihood by default.
#' @return An object of class `throng_fit`, which is also a [model][dpp_model]. `coef()` gives
#'   `sigma` and then the trend's coefficients, `predict()` the activity, and [pair_function()] the
#'   factor \eqn{1 - C(d)^2} for two points alone.
#' @references Kulesza, A. and Taskar, B. (2012). Determinantal point processes for machine
#'   learning. *Foundations and Trends in Machine Learning* 5, 123-286.
#'
#'   Sickert Karam, L., Castro, R. M., Schoukens, M. and Corbetta, A. (2026). Modeling inhomogeneous
#'   spatial point configurations with applications to replicated patterns in waiting crowds.
#'   arXiv:2606.14532.
#' @seealso [throng_fit] for the methods; `vignette("throng", "throng")`.
#' @examples
#' fit <- fit_dpp(spatstat.data::waterstriders, dpp_gauss(), ~1)
#' fit
#' plot(pair_function(fit))
#' @export
fit_dpp <- function(X, kernel = dpp_gauss(), trend = ~ s(x, y), data = NULL, ..., spacing = NULL,
                    method = c("joint", "kernel"), conditional = TRUE,
                    criterion = c("pseudolikelihood", "likelihood"), by = NULL) {
  call <- current_env()
  if (missing(criterion) && identical(method, "kernel") && !is.null(spacing)) {
    criterion <- "likelihood"
  }
  options <- fit_options(...,
    method = method, conditional = conditional, spacing = spacing, criterion = criterion,
    by = by, call = call
  )
  fit_joint(X, check_fit_kernel(kernel), trend, data, options, call)
}

check_fit_kernel <- function(kernel, call = caller_env()) {
  kernel <- if (inherits(kernel, "throng_interaction")) without_place(migrate_interaction(kernel))
  if (!inherits(kernel, "throng_kernel")) {
    fail(c(
      "{.arg kernel} must be {.fn dpp_gauss}, {.fn dpp_matern} or {.fn dpp_cauchy}.",
      i = "{.fn fit_second_order} fits the Ginibre process and spatstat's stationary families."
    ), call = call)
  }
  kernel
}
