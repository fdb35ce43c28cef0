#' Fit a model in which points arrive one after another
#'
#' Each arrival chooses a place given those that are there already, and then stays. Point \eqn{k}
#' has the density
#' \deqn{p(u) = \lambda(u \mid x_1, \dots, x_{k-1}) \Big/ \int_W \lambda(v \mid x_1, \dots, x_{k-1})
#'   \, dv,}{p(u) = lambda(u | x_1, ..., x_{k-1}) / integral of lambda(v | x_1, ..., x_{k-1}) dv,}
#' where \eqn{\lambda}{lambda} is the conditional intensity of a [Gibbs model][fit_gibbs] and
#' \eqn{W} is the window. That conditional intensity is the activity times the factor that the point
#' gets from its neighbours. The product of these densities is the exact likelihood given the
#' counts, and the fit maximises it with the penalties of [fit_gibbs()]. Simulation is exact too,
#' and needs no Markov chain. It fails if an attraction without a `saturation` draws the points into
#' a clump.
#'
#' Choose this model if the order is known and people stay where they first settle. Its coefficients
#' are not those of a Gibbs fit to the same patterns, in which every point also responds to later
#' ones.
#'
#' @section The order:
#' Only the ranks of the mark matter. A missing value is an error. Points that tie are put in an
#' arbitrary order that does not depend on where they are, with a message. Their pairs still count,
#' so a few ties change little; if over a quarter of the pairs tie, that is an error.
#' `snapshots(settled = TRUE)` gives such a mark for a tracked crowd.
#'
#' With types, the type of each arrival is taken as given. Points outside the `domain` are
#' neighbours of those that arrive after them.
#'
#' @section Methods:
#' A sequential fit has the methods of other fits. `logLik()`, `AIC()` and [log_density()] give the
#' exact likelihood, so new patterns need their order. `predict(fit, "cif", X = crowd)` maps where
#' the next arrival will stand, up to a factor. [simulate()][simulate.throng_model] marks each
#' point with its `order`, draws types in a random order, and can continue from a crowd. `fitted()`
#' and `model.matrix()` take each point given all the others, as for a Gibbs fit. spatstat has no
#' such model, so [as_ppm()] refuses it.
#'
#' @inheritParams fit_gibbs
#' @param interaction An [interaction][interactions], throng's or spatstat's.
#' @param ... The arguments of [fit_gibbs()] from `domain` on, such as `varying`, `by` and `blocks`.
#' @param order `NULL` for the only numeric mark, or a string that names the mark which gives each
#'   point's time or rank of arrival.
#' @param activity,window As in [gibbs_model()]. Only the shape of the activity matters.
#' @return `fit_sequential()` gives a `throng_fit`, whose `coef()` has the interaction's parameters
#'   and then the trend's coefficients. `sequential_model()` gives a `throng_model` with known
#'   parameters, which needs a count `n` to be simulated.
#' @seealso [throng_fit] for the methods; `vignette("crowds", "throng")`.
#' @references van Lieshout, M. N. M. (2006). Markovianity in space and time. *IMS Lecture Notes
#'   Monograph Series* 48, 154-168.
#' @examples
#' # Do gorillas build new nests near earlier ones?
#' nests <- spatstat.data::gorillas
#' nests <- nests[!duplicated(unmark(nests))]
#' marks(nests) <- as.numeric(marks(nests)$date)
#' fit_sequential(nests, geyer(100, saturation = 2), ~elevation, spatstat.data::gorillas.extra)
#'
#' model <- sequential_model(strauss(0.6, 0.1), function(x, y) exp(-x / 5), square(10))
#' crowds <- simulate(model, 20, n = 50, seed = 1)
#' fit <- fit_sequential(crowds, strauss(), ~x)
#' fit
#'
#' # Where will the next twenty stand?
#' later <- simulate(fit, n = 20, start = crowds[[1]], drop = TRUE, seed = 1)
#' plot(cut(later, breaks = c(0, 50, 70), labels = c("there", "next")), main = "")
#' @export
fit_sequential <- function(X, interaction = smooth_pair(), trend = ~ s(x, y), data = NULL, ...,
                           order = NULL) {
  call <- current_env()
  options <- fit_options(..., sequential = TRUE, order = order, call = call)
  if (inherits(interaction, "throng_kernel")) {
    fail("A determinantal kernel has no terms for an arrival to respond to: use {.fn dgs}.")
  }
  fit_joint(X, check_fit_interaction(interaction), trend, data, options, call)
}

#' @rdname fit_sequential
#' @export
sequential_model <- function(interaction, activity, window) {
  call <- current_env()
  model <- specify_gibbs(interaction, activity, if (!missing(window)) window, call)
  replace(model, "sequential", TRUE)
}
