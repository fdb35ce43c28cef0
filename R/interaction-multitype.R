#' Interactions between types of point
#'
#' Gives each unordered pair of types its own interaction. For pair interactions, a pattern of
#' points \eqn{x_i} with the types \eqn{m_i} has a density proportional to
#' \deqn{\prod_i \beta_{m_i}(x_i) \prod_{i < j} c_{m_i m_j}(|x_i - x_j|),}{
#'   prod_i beta_{m_i}(x_i) prod_{i < j} c_{m_i, m_j}(|x_i - x_j|),}
#' where \eqn{\beta_k}{beta_k} is the activity of type \eqn{k}, and \eqn{c_{kl} = c_{lk}} is the
#' [pair function][interactions] between the types \eqn{k} and \eqn{l}.
#'
#' [fit_gibbs()] gives each pair its own parameters by itself when the points have a factor as their
#' mark. So `multitype()` is needed only to choose different interactions or radii for the pairs, or
#' to specify a model with [gibbs_model()].
#'
#' @param types A character vector of 2 to 40 types.
#' @param ... [Interactions][interactions]: one for all pairs, or one for each. For types `a`, `b`
#'   and `c` the order is `a:a`, `a:b`, `b:b`, `a:c`, `b:c`, `c:c`; these names may be used instead.
#'   `Poisson()` leaves a pair without interaction.
#' @return An object of class `throng_interaction`, for [fit_gibbs()] or [gibbs_model()]. Its
#'   parameters are named like `gamma[a:b]`.
#' @examples
#' # Retinal cells repel their own type. Between the types, try a shorter radius.
#' layers <- multitype(c("off", "on"), strauss(0.06), strauss(0.02), strauss(0.06))
#' fit_gibbs(spatstat.data::amacrine, layers, ~1)
#'
#' mixing <- multitype(c("single", "group"), strauss(0.5, 0.3), strauss(0.8, 0.1), hard_core(1.2))
#' model <- gibbs_model(mixing, list(single = 0.4, group = function(x, y) x / 30), square(10))
#' plot(simulate(model, seed = 1), main = "")
#' @export
multitype <- function(types, ...) {
  call <- current_env()
  if (!is.character(types) || !length(types) %in% 2:max_types || anyNA(types) ||
    anyDuplicated(types)) {
    fail("{.arg types} must be 2 to {max_types} different strings, not {describe_value(types)}.")
  }
  parts <- lapply(list(...), as_interaction, call)
  if (any(vapply(parts, function(part) length(c(part$types, part$levels)) > 0, NA))) {
    fail("The interaction of a pair cannot have types or groups of its own.")
  }
  pair_interactions(order_pairs(parts, types, call), types)
}

# `parts` has an interaction for each pair of types.
pair_interactions <- function(parts, types) {
  terms <- Map(function(part, pair) {
    lapply(interaction_terms(part), replace, c("pair", "blind"), list(pair, NULL))
  }, unname(parts), type_pairs(length(types)))
  new_sum(do.call(c, terms), types = types)
}

order_pairs <- function(parts, types, call) {
  labels <- pair_labels(types, 1:2)
  order <- if (is.null(names(parts))) {
    if (length(parts) %in% c(1, length(labels))) rep_len(seq_along(parts), length(labels))
  } else if (length(parts) == length(labels)) {
    pmin(match(labels, names(parts)), match(pair_labels(types, 2:1), names(parts)), na.rm = TRUE)
  }
  if (is.null(order) || anyNA(order)) {
    fail("Give one interaction, or one for each of {.val {labels}}.", call = call)
  }
  parts[order]
}

pair_labels <- function(types, sides) {
  vapply(type_pairs(length(types)), function(pair) paste(types[pair[sides]], collapse = ":"), "")
}
