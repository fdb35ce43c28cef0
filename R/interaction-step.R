#' Pair functions of free shape
#'
#' [Pair interactions][interactions] that may repel at one distance and attract at another, as
#' people do who keep strangers away and companions close. Choose them when the shape of the
#' interaction is unknown. With the activity \eqn{\beta}{beta}, a pattern has a density proportional
#' to
#' \deqn{\prod_i \beta(x_i) \prod_{i < j} c(d_{ij}),}{prod_i beta(x_i) prod_{i < j} c(d_ij),}
#' where \eqn{d_{ij}}{d_ij} is the distance between the points \eqn{x_i} and \eqn{x_j}.
#'
#' In `step_pair()` the pair function \eqn{c} is \eqn{\gamma_k}{gamma_k} between the breaks
#' \eqn{k - 1} and \eqn{k}, and 1 beyond the last. In `smooth_pair()` it is
#' \deqn{c(d) = \exp \sum_k \theta_k B_k(d) \quad \textrm{for } d \le r,}{
#'   c(d) = exp(sum_k theta_k B_k(d)) for d <= r,}
#' where the \eqn{B_k} are 28 quadratic B-splines. The second differences of the
#' \eqn{\theta_k}{theta_k} have an adaptive penalty. So the curve can be flat in one place and jump
#' in another, and without evidence it shrinks to no interaction. [pair_function()] gives either
#' curve with a confidence band.
#'
#' @section Saturation:
#' Under plain attraction every further neighbour adds to the pull, so simulated points gather in
#' clumps. With a saturation \eqn{s}, only the set \eqn{N_i} of the \eqn{s} nearest neighbours of
#' each point counts, and the density is proportional to
#' \deqn{\prod_i \beta(x_i) \prod_{j \in N_i} \sqrt{c(d_{ij})}.}{
#'   prod_i beta(x_i) prod_{j in N_i} sqrt(c(d_ij)).}
#' Attraction then forms pairs and trios but no large clumps. Two points alone still get the factor
#' \eqn{c(d)}, and `saturation = Inf` is the plain pair interaction. With one break this is the
#' model of Geyer (1999) and of [geyer()], whose `gamma` is the square root of the one here.
#'
#' `saturation = NULL` fits the plain model and, if that shows attraction, tries 1, 2 and so on up
#' to 6. It keeps the plain model unless the pseudolikelihood clearly prefers another. Bands take
#' the saturation as given. Beyond a range that the data chose, the band keeps its last width.
#'
#' Without saturation or a hard core, attraction that outweighs the repulsion defines a process
#' only for fixed counts. [simulate()][simulate.throng_model] refuses such a model without `n`.
#'
#' @param breaks `NULL`, or increasing positive numbers: the outer edge of each step, in the data's
#'   unit. The default is six equal steps up to 2.5 times the median nearest-neighbour distance.
#' @param gamma `NULL` to estimate every step, or a number, 0 or more, for each; `NA` estimates
#'   that step. The coefficients are named `gamma1`, `gamma2` and so on.
#' @param r `NULL` or a positive number: the range, beyond which the factor is 1. The default
#'   starts from 2.5 times the median nearest-neighbour distance, and moves to suit the curve. A
#'   fit prints it as "chosen": it has no interval, and [pair_function()] holds the result.
#' @param saturation `NULL` to choose among none and 1 to 6, a whole number from 1 to 8, or `Inf`
#'   for none.
#' @return An object of class `throng_interaction`, for [fit_gibbs()] or [gibbs_model()].
#' @references Geyer, C. J. (1999). Likelihood inference for spatial point processes. In
#'   *Stochastic Geometry: Likelihood and Computation*, 79-140. Chapman and Hall.
#' @seealso `vignette("crowds", "throng")`
#' @examples
#' # Norway spruces repel each other less and less, up to about four metres
#' fit <- fit_gibbs(unmark(spatstat.data::spruces), smooth_pair(), ~1)
#' fit
#' plot(fit, "pair")
#'
#' fit_gibbs(spatstat.data::waterstriders, step_pair(c(2, 4, 6)), ~1)
#'
#' companions <- step_pair(c(0.4, 0.8), gamma = c(0.05, 6), saturation = 1)
#' plot(simulate(gibbs_model(companions, 1, square(12)), n = 30, seed = 1), main = "")
#' @export
step_pair <- function(breaks = NULL, gamma = NULL, saturation = Inf) {
  breaks <- check_positive(breaks, several = TRUE, null = TRUE)
  if (is.unsorted(breaks, strictly = TRUE) || length(breaks) > max_steps) {
    fail("{.arg breaks} must be increasing, and {max_steps} at most.")
  }
  if (!is.null(gamma) && length(gamma) != length(breaks)) {
    fail("{.arg gamma} needs a value for each of the {length(breaks)} {.arg breaks}.")
  }
  given <- if (is.atomic(gamma)) gamma[!is.na(gamma)] else gamma
  if (length(given) > 0) {
    check_non_negative(given, several = TRUE, arg = "gamma")
  }
  values <- as.double(gamma %||% rep(NA, max(1, length(breaks))))
  steps <- lapply(values, function(value) coefficient_role(if (!is.na(value)) value))
  names(steps) <- paste0("gamma", if (!is.null(breaks)) seq_along(values))
  saturation <- saturation_role(saturation)
  rlang::inject(new_term(
    "steps", "Step pair", !!!steps, saturation = saturation, hidden = "saturation",
    constants = list(breaks = breaks), class = c("step", "free_pair")
  ))
}

max_steps <- 200

# The saturation of a pair potential. The first of the `values` is kept unless another is better.
saturation_role <- function(saturation, call = caller_env()) {
  if (!identical(saturation, Inf)) {
    what <- "NULL, Inf or a whole number from 1 to 8"
    saturation <- check_numbers(saturation, what, function(x) x %in% 1:8, null = TRUE, call = call)
  }
  list(value = saturation, role = "saturation", values = c(Inf, 1:6), start = Inf)
}

# The generics of these methods are in another file.
# nolint start: object_name.

#' @export
complete_term.throng_step <- function(term, spacing) {
  if (!is.null(term$breaks)) {
    return(term)
  }
  in_place_of(term, step_pair(spacing$range * seq_len(6) / 6, saturation = term$saturation))
}

#' @export
describe_term.throng_step <- function(term) {
  c(
    if (!is.null(term$breaks)) {
      paste("steps up to", toString(format_number(term$breaks, 3), width = 70))
    },
    describe_saturation(term)
  )
}

# nolint end

describe_saturation <- function(term) {
  if (is.null(term$saturation)) {
    "saturation to be estimated"
  } else if (is.finite(term$saturation)) {
    paste("saturation", term$saturation)
  }
}
