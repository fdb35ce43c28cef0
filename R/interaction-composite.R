#' Interactions between types of point
#'
#' Gives each pair of types its own interaction. [fit_gibbs()] does that by itself when the points
#' have a factor as their mark, so `multitype()` is needed only to choose different interactions or
#' radii for the pairs, or to specify a model with [gibbs_model()].
#'
#' @param types A character vector of two to six types.
#' @param ... Pair [interactions]: one for all pairs, or one for each. For types `a`, `b` and `c`
#'   the order is `a:a`, `a:b`, `b:b`, `a:c`, `b:c`, `c:c`; these names may be used instead.
#'   [step_pair()] and [smooth_pair()] go only with each other, at one saturation.
#' @return An object of class `throng_interaction`.
#' @examples
#' mixing <- multitype(c("single", "group"), strauss(0.5, 0.3), strauss(0.8, 0.1), hard_core(1.2))
#' model <- gibbs_model(mixing, list(single = 0.4, group = function(x, y) x / 30), square(10))
#' crowds <- simulate(model, 30, seed = 1)
#' plot(crowds[[1]], main = "")
#' coef(fit_gibbs(crowds, strauss(0.5), ~x))
#' @export
multitype <- function(types, ...) {
  call <- current_env()
  if (!is.character(types) || !length(types) %in% 2:max_types || anyNA(types) ||
    anyDuplicated(types)) {
    fail("{.arg types} must be 2 to {max_types} different strings, not {describe_value(types)}.")
  }
  parts <- order_pairs(lapply(list(...), as_interaction, call), types, call)
  kinds <- lapply(parts, function(part) list(is_free_pair(part), interaction_saturation(part)))
  if (any(vapply(parts, is_composite, NA)) || length(unique(kinds)) > 1) {
    fail("The pairs must all be of free shape at one saturation, or all be simple interactions.")
  }
  new_composite(parts, types = types)
}

max_types <- 6

# The two types of each pair, by number, in the order that Rust keeps them.
type_pairs <- function(count) {
  cbind(sequence(seq_len(count)), rep(seq_len(count), seq_len(count)))
}

pair_labels <- function(types, sides = 1:2) {
  pairs <- type_pairs(length(types))
  paste(types[pairs[, sides[1]]], types[pairs[, sides[2]]], sep = ":")
}

order_pairs <- function(parts, types, call) {
  labels <- pair_labels(types)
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

# `parts` run through the pairs of types of one level, then of the next. One part is left as it is.
new_composite <- function(parts, levels = NULL, types = NULL) {
  if (is.null(levels) && is.null(types)) {
    return(parts[[1]])
  }
  pairs <- if (!is.null(types)) pair_labels(types)
  names(parts) <- paste0(
    rep(levels, each = max(1, length(pairs))), if (!is.null(levels) && !is.null(types)) ", ", pairs
  )
  parameters <- do.call(c, unname(Map(function(part, label) {
    stats::setNames(part$parameters, labelled(names(part$parameters), label))
  }, parts, names(parts))))
  titles <- paste(unique(vapply(parts, `[[`, "", "title")), collapse = " and ")
  interaction <- new_interaction(paste0(if (!is.null(types)) "Multitype ", titles), parameters)
  interaction[c("parts", "levels", "types", "family")] <- list(
    parts, levels, types, parts[[1]]$family
  )
  structure(interaction, class = c("throng_composite", "throng_interaction"))
}

labelled <- function(names, label) {
  if (is.null(label)) names else sprintf("%s[%s]", as.character(names), label)
}

is_composite <- function(interaction) {
  inherits(interaction, "throng_composite")
}

interaction_parts <- function(interaction) {
  if (is_composite(interaction)) interaction$parts else list(interaction)
}

with_parts <- function(interaction, parts) {
  new_composite(parts, interaction$levels, interaction$types)
}

part_levels <- function(interaction) {
  count <- max(1, length(interaction$levels))
  rep(seq_len(count), each = length(interaction_parts(interaction)) / count)
}

level_interactions <- function(interaction) {
  by_level <- unname(split(interaction_parts(interaction), part_levels(interaction)))
  lapply(by_level, new_composite, types = interaction$types)
}

# The interaction that holds in one of a model's patterns.
pattern_interaction <- function(model, pattern) {
  level_interactions(model$interaction)[[model$level[pattern] %||% 1]]
}

#' @export
format.throng_composite <- function(x, ...) {
  paste0(names(x$parts), ": ", vapply(x$parts, format, ""))
}
