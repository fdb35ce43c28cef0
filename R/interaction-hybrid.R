#' Hybrids of several interactions
#'
#' A hybrid multiplies the interaction factors of its parts (Baddeley et al., 2013). With the
#' activity \eqn{\beta}{beta}, its conditional intensity at a place \eqn{u} is
#' \deqn{\lambda(u \mid \mathbf{x}) = \beta(u) \prod_k G_k(u \mid \mathbf{x}),}{
#'   lambda(u | x) = beta(u) prod_k G_k(u | x),}
#' where \eqn{G_k} is the factor that part \eqn{k} alone would give a point at \eqn{u} in the
#' pattern \eqn{\mathbf{x}}{x}. Choose it for interaction at several scales, such as a hard core
#' within clusters.
#'
#' All parts are fitted together. Unknown radii are sought one after another, in the order given and
#' then again until they settle. If two parts could explain the same feature, give their radii or
#' candidates for them.
#'
#' @param ... [Interactions][interactions], throng's or spatstat's. The name of an argument goes
#'   before its coefficients, as in `near.gamma`. Unnamed parts whose coefficients would clash are
#'   named after their kind.
#' @return An object of class `throng_interaction`, for [fit_gibbs()] or [gibbs_model()].
#' @references Baddeley, A., Turner, R., Mateu, J. and Bevan, A. (2013). Hybrids of Gibbs point
#'   process models and their implementation. *Journal of Statistical Software* 55(11), 1-43.
#' @examples
#' fit <- fit_gibbs(spatstat.data::redwood, hybrid(hard_core(), far = geyer()), ~1)
#' fit
#' plot(fit, "pair")
#' @export
hybrid <- function(...) {
  call <- current_env()
  if (...length() == 0) {
    fail("Give the interactions to add up.")
  }
  add_interactions(lapply(list(...), as_interaction, call), call)
}

add_interactions <- function(parts, call) {
  types <- unique(Filter(Negate(is.null), lapply(unname(parts), `[[`, "types")))
  if (length(types) > 1) {
    fail("The parts of a hybrid must have the same types, in the same order.", call = call)
  }
  if (any(lengths(lapply(parts, `[[`, "levels")) > 0)) {
    fail("An interaction by group cannot be part of a hybrid.", call = call)
  }
  terms <- Map(function(part, prefix) {
    lapply(interaction_terms(part), function(term) {
      replace(term, "prefix", list(c(prefix, term$prefix)))
    })
  }, parts, hybrid_prefixes(parts, call))
  terms <- do.call(c, unname(terms))
  place_terms(new_sum(terms, types = unlist(types)), unlist(types))
}

# NULL for a part whose parameters need no prefix.
hybrid_prefixes <- function(parts, call) {
  given <- rlang::names2(parts)
  plain <- lapply(parts, function(part) {
    unique(unlist(lapply(interaction_terms(part), prefixed_names)))
  })
  plain[nzchar(given)] <- list(NULL)
  clashes <- vapply(plain, function(names) {
    any(names %in% unlist(plain)[duplicated(unlist(plain))])
  }, NA)
  kinds <- vapply(parts[clashes], function(part) {
    sub("throng_", "", class(interaction_terms(part)[[1]])[1])
  }, "")
  repeated <- kinds %in% kinds[duplicated(kinds)]
  given[clashes] <- paste0(kinds, ifelse(repeated, which(clashes), ""))
  if (anyDuplicated(given[nzchar(given)])) {
    fail("The parts of a hybrid need different names.", call = call)
  }
  lapply(given, function(name) if (nzchar(name)) name)
}
