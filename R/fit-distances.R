# The radii, ranges and hard cores of a fit with several strengths. Each part has a "pilot": its
# `interaction` with every distance fixed, and what is known of their uncertainty.

seeks_radius <- function(part) {
  !is_free_pair(part) && isTRUE(radius_name(part) %in% unknown_parameters(part))
}

# Every unknown radius starts from the fit that ignores levels and types.
first_distances <- function(request, problem, wanted, call) {
  patterns <- problem$patterns
  parts <- unname(interaction_parts(wanted))
  check_interaction_data(wanted, patterns, call)
  range <- if (is_free_pair(parts[[1]])) starting_range(patterns, call)
  request$options[c("by", "types")] <- list(NULL)
  distinct <- group_identical(parts)
  pooled <- lapply(parts[!duplicated(distinct)], function(part) {
    if (seeks_radius(part)) quiet_fit(replace(request, "interaction", list(part)), call)
  })
  pairs <- type_pairs(max(1, length(problem$types)))
  Map(function(part, pooled, level, pair) {
    own <- if (is.null(problem$level)) patterns else patterns[as.integer(problem$level) == level]
    pilot <- with_radius_of(list(interaction = with_range(part, range)), pooled)
    if (!part$distinct) {
      return(pilot)
    }
    nearest <- nearest_between(own, problem$types, pairs[pair, ], call)
    core <- resolve_hard_core(pilot$interaction, own, call, nearest)
    replace(pilot, names(core), core)
  }, parts, pooled[distinct], part_levels(wanted), rep_len(seq_len(nrow(pairs)), length(parts)))
}

points_to_settle <- 10000

# A free shape's range and saturation take several fits, for which some patterns of many do.
settle_on_sample <- function(request, problem, wanted, call) {
  parts <- interaction_parts(wanted)
  open <- is.null(interaction_saturation(wanted)) || any(vapply(parts, seeks_range, NA))
  stride <- floor(sum(pattern_counts(problem$patterns)) / points_to_settle)
  if (!open || stride < 2 || length(problem$patterns) < 10 * stride) {
    return(wanted)
  }
  places <- stats::ave(problem$numbers, problem$level %||% (0 * problem$numbers), FUN = seq_along)
  sample <- subset_request(request, problem$trend, problem$level, which(places %% stride == 1))
  with_parts(wanted, Map(function(part, fitted) {
    part$saturation <- fitted$saturation
    with_range(part, interaction_range(fitted))
  }, parts, interaction_parts(quiet_fit(sample, call)$interaction)))
}

seeks_range <- function(part) {
  is_curve(part) && is.null(part$parameters$r)
}

starting_range <- function(patterns, call) {
  nearest <- unlist(neighbour_distances(1, patterns, call))
  nearest <- nearest[is.finite(nearest) & nearest > 0]
  if (length(nearest) == 0) {
    fail("No pattern has two distinct points, so there is no pair function.", "model", call = call)
  }
  min(2.5 * stats::median(nearest), longest_range(patterns))
}

longest_range <- function(patterns) {
  sqrt(sum(frame_sides(common_frame(pattern_parts(patterns, "window")))^2)) / 4
}

# For each pattern, the distances from each point of two types to the nearest of the other.
nearest_between <- function(patterns, types, pair, call) {
  if (is.null(types)) {
    return(neighbour_distances(1, patterns, call))
  }
  lapply(unname(unclass(patterns)), function(pattern) {
    own <- lapply(pair, function(type) unmark(pattern)[point_types(pattern, types) == type])
    if (pair[1] == pair[2]) {
      return(nndist(own[[1]]))
    }
    c(nncross(own[[1]], own[[2]], what = "dist"), nncross(own[[2]], own[[1]], what = "dist"))
  })
}

with_radius_of <- function(pilot, fit) {
  if (is.null(fit)) {
    return(pilot)
  }
  name <- radius_name(fit$interaction)
  pilot$interaction$parameters[[name]] <- fit$interaction$parameters[[name]]
  pilot$draws <- fit$uncertainty$draws
  pilot$draws$shifts <- pilot$draws$shifts[, ncol(pilot$draws$shifts), drop = FALSE]
  pilot$plausible_scales <- fit$uncertainty$plausible_scales
  pilot
}

# Functions of a fit that give better pilots, to be applied in turn.
distance_improvers <- function(wanted) {
  parts <- interaction_parts(wanted)
  if (any(vapply(parts, seeks_range, NA))) {
    list(suit_ranges)
  } else if (!any(vapply(parts, seeks_radius, NA))) {
    list()
  } else if (!is.null(wanted$types)) {
    list(profile_pairs, profile_pairs)
  } else {
    # A kernel's scale and the activity depend on each other more than a radius and it do.
    rep(list(profile_levels), if (is_kernel(wanted)) 3 else 1)
  }
}

# One range for all curves: half as far again as they clearly differ from one.
suit_ranges <- function(fit, wanted, call) {
  parts <- interaction_parts(fit$interaction)
  open <- which(vapply(interaction_parts(wanted), seeks_range, NA))
  range <- parts[[open[1]]]$parameters$r
  distances <- range * seq_len(100) / 100
  felt <- max(0, unlist(lapply(open, function(number) {
    curve <- curve_estimate(fit, number, distances)
    distances[abs(curve$log) > pmax(3 * curve$se, 0.05)]
  })))
  pilots <- fit$pilots
  if (felt > 0 && (felt < 0.5 * range || felt > 0.85 * range)) {
    range <- min(1.5 * felt, longest_range(fit_patterns_of(fit)))
    for (number in open) pilots[[number]]$interaction$parameters$r <- range
  }
  pilots
}
