# What the closest pairs of points say: whether the interaction is possible, and its hard core.

# The slack lets rounded coordinates lie exactly a hard core apart.
tie_slack <- 1e-8

# The interaction with its hard core fixed, and if that was estimated, the smallest distances.
resolve_hard_core <- function(interaction, patterns, call,
                              nearest = neighbour_distances(1, patterns, call)) {
  check_interaction_data(interaction, patterns, call)
  if (!interaction$distinct) {
    return(list(interaction = interaction))
  }
  closest <- vapply(nearest, min, 0, Inf)
  names(closest) <- pattern_labels(patterns)
  if (min(closest) == 0) {
    fail(c(
      "Pattern {names(which.min(closest))} has coincident points, which the {interaction$title}
       interaction forbids.",
      i = "Remove duplicates with {.fn unique}, or part them with {.fn rjitter}."
    ), call = call)
  }
  if (!"h" %in% names(interaction$parameters)) {
    return(list(interaction = interaction))
  }
  given <- interaction$parameters$h
  if (is.null(given) && min(closest) == Inf) {
    fail(
      "A hard core cannot be estimated for types that never occur together.", "model", call = call
    )
  }
  possible <- given[given <= min(closest) * (1 + tie_slack)] %||% min(closest)
  if (length(possible) == 0) {
    fail(c(
      "Pattern {names(which.min(closest))} has two points {format_number(min(closest))} apart,
       closer than the hard core {.arg h} = {format_number(given[1])}.",
      i = "Lower {.arg h}, or leave it out to estimate it."
    ), call = call)
  }
  interaction$parameters$h <- max(possible)
  if (any(interaction$parameters[["r"]] <= max(possible))) {
    fail(c(
      "No two points are closer than {format_number(max(possible))}, the hard core, and {.arg r}
       must be larger than that.",
      i = "Raise {.arg r}, or use {.fn hard_core}."
    ), "model", call = call)
  }
  list(interaction = interaction, spacings = if (is.null(given)) smallest_distances(nearest))
}

check_interaction_data <- function(interaction, patterns, call) {
  if (length(unknown_parameters(interaction)) > 0 && max(pattern_counts(patterns)) < 2) {
    fail("Too few points to estimate an interaction: no pattern has two.", "model", call = call)
  }
  if (!needs_rings(interaction) && identical(interaction_strength(interaction), -Inf)) {
    fail("A strength fixed at zero is a hard core: fit it with {.fn hard_core}.", call = call)
  }
}

# Both points of a close pair report its distance, so every other one is kept.
smallest_distances <- function(nearest, count = 21) {
  distances <- sort(unlist(nearest))
  distances <- utils::head(distances[is.finite(distances)], 2 * count)
  distances[c(TRUE, FALSE)]
}

# Just above the hard core, squared pair distances arrive as a Poisson process. The gap below the
# first, over the mean of the next k gaps, therefore has an F(2, 2k) distribution.
hard_core_quantile <- function(spacings, probability) {
  gaps <- length(spacings) - 1
  if (gaps == 0) {
    return(spacings * sqrt(1 - probability))
  }
  mean_gap <- (spacings[gaps + 1]^2 - spacings[1]^2) / gaps
  sqrt(pmax(0, spacings[1]^2 - mean_gap * stats::qf(probability, 2, 2 * gaps)))
}

hard_core_variance <- function(spacings) {
  if (is.null(spacings)) 0 else stats::var(hard_core_quantile(spacings, stats::ppoints(200)))
}
