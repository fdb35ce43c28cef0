#' Specify a determinantal model
#'
#' A model with known parameters, to [simulate][simulate.throng_model] or
#' [predict][predict.throng_model] from. With one of throng's [kernels], the density of a pattern
#' \eqn{x = \{x_1, \ldots, x_n\}}{x = {x_1, ..., x_n}} is
#' \deqn{f(x) \propto \prod_{i=1}^n \beta(x_i) \; \det [C(x_i, x_j)]_{i,j},}{
#'   f(x) proportional to prod_i beta(x_i) det[C(x_i, x_j)],}
#' where \eqn{\beta}{beta} is the `activity` and \eqn{C} is the kernel, a correlation function. This
#' is the L-ensemble that [fit_dpp()] estimates. A stationary family is instead defined by its joint
#' intensities, \eqn{\prod_i \rho(x_i) \det [C(x_i, x_j)]}{prod_i rho(x_i) det[C(x_i, x_j)]}, where
#' \eqn{\rho}{rho} is the intensity. Choose a determinantal model for smooth, moderate repulsion.
#'
#' @section On a lattice:
#' With `spacing`, points lie on cell centres, and the activity at a centre is that cell's weight:
#' the diagonal of \eqn{L}, not a value per unit area. Draws, [intensity()], [pcfmodel()] and
#' [logLik()][logLik.throng_model] are exact. They share one eigendecomposition, whose time grows
#' with the cube of the number of cells, which may be up to 8,000. A smooth kernel has a lower
#' numerical rank than that, and a count beyond it is an error of class `throng_error_rank`.
#'
#' @section In continuous space:
#' With throng's [kernels] and no `spacing`, the activity is per unit area, and the intensity is
#' lower. Draws come from a Metropolis-Hastings chain, in any window. It leaves out correlations
#' below 0.00001, or less in a crowded pattern, so its error is that of a finite chain: the default
#' length is chosen as for Gibbs models, and `steps` raises it. A pattern may have 4,000 points. A
#' proposal costs time for the points that its location is correlated with, directly or through
#' others. Those are few if `sigma` is short beside the spacing of the points, and otherwise the
#' time for a pattern grows with the cube of its count.
#'
#' @section Stationary families:
#' For spatstat's [dppGauss()], [dppMatern()], [dppCauchy()], [dppBessel()] and [dppPowerExp()],
#' and for [dpp_ginibre()], `activity` is the intensity itself, and [pcfmodel()] is exact. Leave it
#' out if the family has a `lambda`. An intensity that varies is reached by thinning from its
#' largest value. Ginibre draws are exact. The others are exact draws on a torus so much larger
#' than the window that pair correlations change by about 1e-4. The highest frequencies, with under
#' 0.1% of the intensity unless that would take more than a million, become Poisson points. A fixed
#' count is met by drawing again, so it must be a likely one. A draw may have 5,000 points,
#' counting those around the window. [fit_second_order()] fits these families.
#'
#' @param kernel A [kernel][kernels] with every parameter fixed, or one of spatstat's stationary
#'   families. An invalid one is refused, with the largest valid scale.
#' @param activity A number, a vectorised function of `x` and `y`, or an `im`, as for
#'   [gibbs_model()]. A determinantal model has no types.
#' @inheritParams gibbs_model
#' @param spacing `NULL` for continuous space, or a positive number: the side of square cells laid
#'   from the lower left corner of the window's frame.
#' @return An object of class `throng_model`, with the methods of [gibbs_model()]. Its `reach()` is
#'   the distance at which the pair function comes within 1% of one.
#' @references Lavancier, F., Møller, J. and Rubak, E. (2015). Determinantal point process models
#'   and statistical inference. *Journal of the Royal Statistical Society B* 77, 853-877.
#' @examples
#' models <- list(
#'   lattice = dpp_model(dpp_gauss(0.05), 1, square(1), spacing = 0.05),
#'   sloping = dpp_model(dpp_gauss(0.04), function(x, y) 400 * x, square(1)),
#'   spatstat = dpp_model(dppGauss(lambda = 100, alpha = 0.05, d = 2), window = square(1)),
#'   ginibre = dpp_model(dpp_ginibre(0.8), 100, square(1))
#' )
#' plot(solapply(models, function(model) simulate(model, seed = 1)[[1]]), main = "")
#' # The repulsion of the amacrine cells, in a disc.
#' cells <- parameters(fit_dpp(unmark(spatstat.data::amacrine), trend = ~1))
#' retina <- dpp_model(dpp_gauss(cells$sigma), 1, disc(0.3))
#' plot(simulate(retina, seed = 1, n = 50, drop = TRUE), main = "")
#' @export
dpp_model <- function(kernel, activity, window, spacing = NULL) {
  call <- current_env()
  spacing <- check_positive(spacing, null = TRUE)
  activity <- if (!missing(activity)) activity
  window <- if (!missing(window)) window
  is_ours <- inherits(kernel, "throng_interaction")
  kernel <- if (is_ours) without_place(migrate_interaction(kernel)) else kernel
  if (is_spatstat_family(kernel) || (is_ours && is_second_order(kernel))) {
    if (!is.null(spacing)) {
      fail("A stationary family lives in continuous space: leave out {.arg spacing}.")
    }
    return(specify_process(kernel, list(), activity, window, call))
  }
  if (!inherits(kernel, "throng_kernel")) {
    fail("{.arg kernel} must be a kernel such as {.code dpp_gauss(1)}, not
          {describe_value(kernel)}.")
  }
  model <- specify_untyped("determinantal", activity, window, call)
  model$interaction <- check_known(kernel)
  model$spacing <- spacing
  if (!is.null(spacing)) {
    weighted_lattice(model, 1, model$window, call)
  }
  model
}
