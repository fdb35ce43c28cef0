#' Pair interactions
#'
#' In a pairwise interaction process with the activity \eqn{\beta}{beta}, a pattern
#' \eqn{x_1, \dots, x_n}{x_1, ..., x_n} has a density proportional to
#' \deqn{\prod_{i=1}^n \beta(x_i) \prod_{i < j} c(|x_i - x_j|).}{
#'   prod_i beta(x_i) prod_{i < j} c(|x_i - x_j|).}
#' The pair function \eqn{c(d)} is below 1 at the distances \eqn{d} that points avoid. It is 1
#' beyond the range of the interaction, and within that range it is as follows.
#'
#' - `strauss()` has \eqn{c(d) = \gamma}{c(d) = gamma} for \eqn{d \le r}{d <= r}. Choose it if close
#'   pairs are rare, but do occur.
#' - `dgs()` has \eqn{c(d) = \sin(\pi d / 2r)^{2\alpha}}{c(d) = sin(pi d / (2 r))^(2 alpha)} for
#'   \eqn{d < r}. Choose it if repulsion fades with distance.
#' - `hard_core()` has \eqn{c(d) = 0} for \eqn{d < h}. Choose it if the points are solid objects.
#' - `strauss_hard()` has \eqn{c(d) = 0} for \eqn{d < h}, and \eqn{\gamma}{gamma} from there to
#'   \eqn{r}. Choose it if solid objects also repel or attract each other further out.
#'
#' So the conditional intensity of the Strauss process at a place \eqn{u} is
#' \deqn{\lambda(u \mid \mathbf{x}) = \beta(u) \, \gamma^{t(u, \mathbf{x})},}{
#'   lambda(u | x) = beta(u) gamma^t(u, x),}
#' where \eqn{t} counts the points within \eqn{r} of \eqn{u}. With `gamma = 0.3`, each such
#' neighbour makes a place 0.3 times as likely. `gamma = 1` is a Poisson process, and `gamma = 0` a
#' hard core. `dgs()` is the interaction of Diggle, Gates and Stibbard (1987), whose own form has
#' `alpha = 1`. Its pair function rises smoothly from 0 to 1, and a larger `alpha` repels more
#' strongly.
#'
#' In [fit_gibbs()], `NULL` means that a parameter is estimated, a number fixes it, and several
#' distances are candidates to choose from. [gibbs_model()] needs every parameter fixed.
#'
#' See [step_pair()] for pair functions of free shape, [geyer()] and [area_interaction()] for
#' clustered patterns, [hybrid()] for sums of interactions, and [multitype()] for types of point.
#'
#' @section spatstat's interactions:
#' These may be used wherever throng's are, and keep spatstat's meaning.
#'
#' | spatstat | in throng |
#' |---|---|
#' | [Poisson()] | no interaction |
#' | [Strauss()], [Hardcore()], [StraussHard()] | `strauss()`, `hard_core()`, `strauss_hard()` |
#' | [DiggleGatesStibbard()], [PairPiece()] | `dgs()` with `alpha = 1`, [step_pair()] |
#' | [Geyer()], [AreaInter()] | [`geyer()`][geyer], [area_interaction()] |
#' | [Hybrid()] | [`hybrid()`][hybrid] |
#' | [MultiStrauss()], [MultiHard()], [MultiStraussHard()] | [multitype()] |
#' | [Softcore()] | the factor `exp(-(sigma / d)^(2 / kappa))`; `sigma` is estimated |
#' | [Fiksel()] | `exp(a exp(-kappa d))` from `h` to `r`; `a` is estimated |
#' | [DiggleGratton()] | `((d - delta) / (rho - delta))^kappa` up to `rho`; `kappa` is estimated |
#'
#' The last three are tabulated at 512 distances. `Softcore()` is cut off where the potential of
#' typically spaced points has fallen to 0.001. A missing hard core is estimated by the smallest
#' distance, which spatstat shrinks a little. A missing `delta` is set just below that distance, and
#' then counts as fixed. Matrices with row names are matched to the types by name.
#'
#' Ties keep spatstat's meaning too. A pair at exactly a break of `PairPiece()`, or at a radius of
#' `MultiStraussHard()`, lies beyond it. One at exactly a given hard core of `Hardcore()`,
#' `StraussHard()` or `Fiksel()` is forbidden.
#'
#' The discs of `AreaInter()` are whole, as they are in [rmh()] and in [ppm()] with its default
#' border correction, which is `edge = "border"` here. `ppm(correction = "none")` cuts them at the
#' window's boundary, and so fits a different model from `edge = "none"`.
#'
#' Where points have types, `Strauss()`, `Hardcore()`, `StraussHard()`, `DiggleGatesStibbard()` and
#' `PairPiece()` get parameters for each pair of types, as throng's own do. The others, and all
#' parts of a `Hybrid()`, ignore the types unless they are multitype, as they do in spatstat.
#'
#' @param r `NULL` or positive numbers: the radius, in the data's unit.
#' @param gamma `NULL` or a number, 0 or more. Below 1 points repel; above 1 they attract, which
#'   defines a process only for fixed counts or with a hard core.
#' @param alpha `NULL` or a number, 0 or more; 0 is no interaction.
#' @param h `NULL` or positive numbers: the hard core, in the data's unit.
#' @return An object of class `throng_interaction`, for [fit_gibbs()] or [gibbs_model()]. It holds
#'   the parameters that are given, and `plot()` draws its pair function.
#' @references Strauss, D. J. (1975). A model for clustering. *Biometrika* 62, 467-475.
#'
#'   Diggle, P. J., Gates, D. J. and Stibbard, A. (1987). A nonparametric estimator for
#'   pairwise-interaction point processes. *Biometrika* 74, 763-770.
#' @examples
#' strauss()
#' strauss(r = c(0.3, 0.4, 0.5))
#' plot(dgs(r = 1, alpha = 2))
#'
#' # Water striders keep their distance
#' fit_gibbs(spatstat.data::waterstriders, strauss(), ~1)
#' fit_gibbs(spatstat.data::waterstriders, dgs(), ~1)
#' @name interactions
NULL

# `types` are those of the data, for spatstat's multitype interactions that do not name theirs.
as_interaction <- function(interaction, call = caller_env(), types = NULL) {
  if (inherits(interaction, "interact")) {
    return(from_spatstat(interaction, types, call))
  }
  if (!inherits(interaction, "throng_interaction")) {
    fail(
      "{.arg interaction} must be an interaction such as {.code strauss()}, not
       {describe_value(interaction)}.",
      call = call
    )
  }
  interaction <- migrate_interaction(interaction)
  if (!is_gibbs(interaction)) {
    makers <- c("fit_dpp", "dpp_model")
    makers <- if (is_kernel(interaction)) makers else c("fit_second_order", "second_order_model")
    fail(
      "A {interaction$title} model goes with {.fn {makers[1]}} or {.fn {makers[2]}}.", call = call
    )
  }
  without_place(interaction)
}

# One of a sum's parts, taken by itself.
without_place <- function(interaction) {
  interaction[c("group", "pair", "prefix")] <- NULL
  interaction
}

check_known <- function(interaction, call = caller_env()) {
  terms <- interaction_terms(interaction)
  unknown <- unique(unlist(lapply(terms, function(term) prefixed_names(term, open_names(term)))))
  if ("spline" %in% unlist(lapply(terms, open_names))) {
    fail(c(
      "A {.fn smooth_pair} has no shape until it is fitted.",
      i = "Use the fit's {.field interaction}, or {.fn step_pair} with many breaks."
    ), call = call)
  }
  if (length(unknown) > 0) {
    fail("The model needs a single value for {.arg {unknown}}.", call = call)
  }
  interaction
}

#' @export
format.throng_interaction <- function(x, ...) {
  x <- migrate_interaction(x)
  lines <- vapply(interaction_terms(x), format_term, "")
  labels <- names(x$parts) %||% ""
  if (length(lines) == 0) {
    "No interaction"
  } else {
    paste0(labels, ifelse(nzchar(labels), ": ", ""), lines)
  }
}

#' @export
print.throng_interaction <- function(x, ...) {
  writeLines(format(x))
  invisible(x)
}
