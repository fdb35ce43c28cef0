# What the data say about a problem's terms before any fit: their defaults, whether their points
# ever meet, and their hard cores.

# `spacing` is evaluated only if a term needs it.
complete_terms <- function(interaction, spacing) {
  with_terms(
    interaction, lapply(interaction_terms(interaction), function(term) complete_term(term, spacing))
  )
}

# The `least` and `median` distances between neighbours, the `count` of points, the `longest` range
# that the windows can show, and the `range` for a free shape to start from: 2.5 median distances,
# within which a point has about four neighbours.
pattern_spacing <- function(patterns, call) {
  nearest <- unlist(neighbour_distances(1, patterns, call))
  nearest <- nearest[is.finite(nearest) & nearest > 0]
  if (length(nearest) == 0) {
    fail("No pattern has two distinct points, so there is no pair function.", "model", call = call)
  }
  longest <- sqrt(sum(frame_sides(common_frame(pattern_parts(patterns, "window")))^2)) / 4
  list(
    least = min(nearest), median = stats::median(nearest), count = length(nearest),
    longest = longest, range = min(2.5 * stats::median(nearest), longest)
  )
}

map_terms <- function(problem, fun, ...) {
  terms <- interaction_terms(problem$interaction)
  terms <- if (length(terms) > 0) Map(fun, terms, ...) else terms
  replace(problem, "interaction", list(with_terms(problem$interaction, unname(terms))))
}

# Whether a coefficient fixed at zero forbids close pairs.
has_zero_coefficient <- function(term) {
  given <- setdiff(role_names(term, "coefficient"), open_names(term))
  any(vapply(given, function(name) {
    identical(to_canonical(term_value(term, name)[1], term$roles[[name]]), -Inf)
  }, NA))
}

# Such a term serves as a hard core only among steps, or for one pair of types at a given radius.
check_zero_coefficient <- function(term, call) {
  may_be_zero <- term$kind == "steps" || (!is.null(term$pair) && !"r" %in% open_names(term))
  if (!may_be_zero && has_zero_coefficient(term)) {
    fail("A coefficient fixed at zero is a hard core: fit it with {.fn hard_core}.", call = call)
  }
}

# Terms between points that never occur in one pattern cannot be estimated. Nor can those of a rare
# type, whose hard core would come out far too long and widen the border.
without_absent_pairs <- function(problem, call) {
  terms <- interaction_terms(problem$interaction)
  counts <- type_counts(problem$patterns, problem$types)
  if (max(colSums(counts)) < 2 && length(unlist(lapply(terms, open_names))) > 0) {
    fail("Too few points to estimate an interaction: no pattern has two.", "model", call = call)
  }
  rare <- which(rowSums(counts) < min(min_type_points, max(rowSums(counts))))
  map_terms(problem, function(term) {
    check_zero_coefficient(term, call)
    check_ellipse(term, call)
    in_group <- if (is.null(term$group)) TRUE else as.integer(problem$group) == term$group
    is_seen <- any(holds_pair(term, counts[, in_group, drop = FALSE]))
    if (is_seen && !any(term$pair %in% rare)) term else undetermined(term)
  })
}

# For each column of `counts` by type, whether that pattern has a pair that a term acts on.
holds_pair <- function(term, counts) {
  if (is.null(term$pair)) {
    return(colSums(counts) > 1)
  }
  counts[term$pair[1], ] > 0 & counts[term$pair[2], ] > (term$pair[1] == term$pair[2])
}

# Fixes each hard core, and keeps the `closest` distances for those that were estimated.
with_hard_cores <- function(problem, call) {
  terms <- interaction_terms(problem$interaction)
  distinct <- vapply(terms, function(term) term$distinct || has_zero_coefficient(term), NA)
  if (!any(distinct)) {
    return(problem)
  }
  origin <- frame_origin(problem$frame)
  points <- lapply(unname(unclass(problem$patterns)), function(pattern) {
    replace(
      order_points(pattern, NULL, TRUE, problem$types), c("x", "y"),
      points_for_rust(pattern, origin)
    )
  })
  closest <- vector("list", length(terms))
  closest[distinct] <- run_job(
    rust_closest_pairs, points, as.double(problem$group %||% rep(1, length(points))),
    lapply(terms[distinct], term_for_rust), call = call
  )
  problem$closest <- Map(function(term, closest) {
    if ("h" %in% names(term$roles) && is.null(term_value(term, "h"))) closest$distances
  }, terms, closest)
  map_terms(problem, function(term, closest) {
    if (length(closest$distances) == 0) {
      return(term)
    }
    least <- closest$distances[1]
    check_closest_pair(term, least, pattern_labels(problem$patterns)[closest$pattern], call)
    if ("h" %in% c(names(term$roles), term$constants)) {
      term <- beyond_hard_core(with_value(term, "h", max(possible_hard_cores(term, least))), call)
    }
    term
  }, closest)
}

# `least` is the smallest distance.
possible_hard_cores <- function(term, least) {
  term_value(term, "h")[tied_value(term, "h") <= least * (1 + tie_slack)] %||% least
}

# The smallest distance was found in the pattern `label`.
check_closest_pair <- function(term, least, label, call) {
  if (least == 0) {
    fail(c(
      "Pattern {label} has coincident points, which the {term$title} interaction forbids.",
      i = "Remove duplicates with {.fn unique}, or part them with {.fn rjitter}."
    ), call = call)
  }
  if (has_zero_coefficient(term) && term_log_factor(term, least) == -Inf) {
    fail("Pattern {label} has two points {format_number(least)} apart, which a coefficient fixed at
          zero forbids.", call = call)
  }
  if (length(possible_hard_cores(term, least)) == 0) {
    fail(c(
      "Pattern {label} has two points {format_number(least)} apart, closer than the hard core
       {.arg h} = {format_number(term_value(term, 'h')[1])} allows.",
      i = "Lower {.arg h}, or leave it out to estimate it."
    ), call = call)
  }
}

# The term without the radii that lie within its hard core.
beyond_hard_core <- function(term, call) {
  radii <- term$parameters[["r"]]
  core <- term_value(term, "h")
  if (!isTRUE(any(radii <= core))) {
    return(term)
  }
  if (any(radii > core)) {
    return(with_value(term, "r", radii[radii > core]))
  }
  if (is.null(c(term$pair, term$group))) {
    fail(c(
      "No two points are closer than {format_number(core)}, the hard core, and {.arg r} must be
       larger than that.",
      i = "Raise {.arg r}, or use {.fn hard_core}."
    ), "model", call = call)
  }
  undetermined(term)
}
