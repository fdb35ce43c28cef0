# Any pair interaction as log factors on rings that are linear in its unknown strengths. Rust fits
# and simulates this form where one strength and one type of point are not enough. The default
# methods serve the interactions with a Rust shape.

# The outer edges of rings on which the factor is constant, or nearly.
ring_edges <- function(interaction) UseMethod("ring_edges")

# The names of the strengths that are still unknown.
strength_names <- function(interaction) UseMethod("strength_names")

# At some distances, the known `offset` of the log factor and the `columns` of those strengths.
ring_design <- function(interaction, distances) UseMethod("ring_design")

with_strengths <- function(interaction, strengths) UseMethod("with_strengths")

# The interaction stretched to `range`, unless it has a range of its own.
with_range <- function(interaction, range) UseMethod("with_range")

# Phrases for what the parameters do not say.
describe_shape <- function(interaction) UseMethod("describe_shape")

#' @export
ring_edges.throng_interaction <- function(interaction) {
  parameters <- interaction$parameters
  c(parameters[["h"]] * (1 - tie_slack), parameters[["r"]] * (1 + tie_slack) * seq_len(256) / 256)
}

#' @export
strength_names.throng_interaction <- function(interaction) {
  intersect(strength_name(interaction), unknown_parameters(interaction))
}

#' @export
ring_design.throng_interaction <- function(interaction, distances) {
  if (length(strength_names(interaction)) == 0) {
    return(known_rings(log(pair_factor(interaction, distances))))
  }
  statistic <- -log(pair_factor(with_strengths(interaction, -1), distances))
  blocked <- is.infinite(statistic)
  list(offset = ifelse(blocked, -Inf, 0), columns = matrix(replace(statistic, blocked, 0)))
}

#' @export
with_strengths.throng_interaction <- function(interaction, strengths) {
  if (length(strengths) > 0) {
    natural <- strength_link(interaction)$to_natural(strengths)
    interaction$parameters[strength_names(interaction)] <- as.list(natural)
  }
  interaction
}

#' @export
with_range.throng_interaction <- function(interaction, range) {
  interaction
}

#' @export
describe_shape.throng_interaction <- function(interaction) {
  character()
}

known_rings <- function(log_factors) {
  list(offset = log_factors, columns = matrix(0, length(log_factors), 0))
}

is_free_pair <- function(interaction) {
  inherits(interaction, "throng_free_pair")
}

needs_rings <- function(interaction) {
  !is.null(interaction$types) || is_free_pair(interaction_parts(interaction)[[1]])
}

interaction_saturation <- function(interaction) {
  first <- interaction_parts(interaction)[[1]]
  if (is_free_pair(first)) first$saturation else Inf
}

# The interaction of one level for Rust. No two points may be closer than `hard_core`.
ring_model <- function(interaction, hard_core = NULL, edges = NULL) {
  parts <- interaction_parts(interaction)
  edges <- edges %||% as.double(sort(unique(c(hard_core, unlist(lapply(parts, ring_edges))))))
  middles <- ring_middles(edges)
  designs <- lapply(unname(parts), ring_design, middles)
  offsets <- unlist(lapply(designs, `[[`, "offset"))
  list(
    edges = edges, types = as.double(max(1, length(interaction$types))),
    saturation = interaction_saturation(interaction) %||% Inf,
    offset = replace(offsets, rep(middles < max(hard_core, 0), length(parts)), -Inf),
    columns = block_diagonal(lapply(designs, `[[`, "columns")), strength = numeric()
  )
}

ring_middles <- function(edges) {
  edges - diff(c(0, edges)) / 2
}

block_diagonal <- function(blocks) {
  owner <- function(size) rep(seq_along(blocks), vapply(blocks, size, 0L))
  result <- outer(owner(nrow), owner(ncol), `==`) + 0
  result[result == 1] <- unlist(blocks)
  result
}

# Without a fixed count, attraction has no normalising constant if heaps of points gain from each
# other more than they lose within. Heaps are tried alone, in twos and threes, and as hexagonal
# patches of every spacing.
is_explosive <- function(interaction) {
  if (is_determinantal(interaction) || is.finite(interaction_saturation(interaction))) {
    return(FALSE)
  }
  any(vapply(level_interactions(interaction), function(own) {
    model <- ring_model(own)
    any(model$offset > 0) &&
      heaps_gain(c(apply(matrix(model$offset, length(model$edges)), 1, max), 0), model$edges)
  }, NA))
}

heaps_gain <- function(log_factors, edges) {
  steps <- expand.grid(a = -40:40, b = -40:40)
  shells <- sort(sqrt(steps$a^2 + steps$a * steps$b + steps$b^2))[-1]
  gains <- vapply(max(edges) * 32^-seq(0, 1, length.out = 100), function(spacing) {
    max(0, cumsum(log_factors[findInterval(spacing * shells, edges, left.open = TRUE) + 1]))
  }, 0)
  log_factors[1] + max(gains, log_factors) > 0
}
