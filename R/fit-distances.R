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

# Each level's own search, with the shared activity held. Where it finds nothing but noise, a pair
# interaction keeps the radius that it had.
profile_levels <- function(fit, wanted, call) {
  firsts <- which(!duplicated(fit$strata))
  images <- lapply(firsts, function(pattern) {
    window <- model_windows(fit)[[pattern]]
    grid <- if (is.null(fit$spacing)) {
      activity_grid(fit, pattern, window, 128^2, call)
    } else {
      lattice_grid(window, fit$spacing, call)
    }
    values <- activity_values(fit, pattern, grid, window, call)
    grid_image(pmax(values, 1e-12 * max(values)), grid, window)
  })
  Map(function(pilot, part, level) {
    members <- which(fit$level == level)
    request <- fit$request
    strata <- unique(fit$strata[members])
    request[c("patterns", "columns", "data", "interaction")] <- list(
      request$patterns[members],
      if (length(strata) > 1) list(shared = images[fit$strata[members]]),
      if (length(strata) == 1) list(shared = images[[strata]]), part
    )
    request$trend <- ~ offset(log(shared))
    request$options[c("by", "blocks")] <- list(NULL, request$options$blocks[members])
    own <- quiet_fit(request, call)
    if (radius_is_noise(own) && !is_kernel(part)) pilot else with_radius_of(pilot, own)
  }, fit$pilots, interaction_parts(wanted), seq_along(fit$pilots))
}

# Each pair of types' own radius, from the pairs observed in fine rings and those that the fit
# expects there given the other points.
profile_pairs <- function(fit, wanted, call) {
  parts <- unname(interaction_parts(wanted))
  radii <- unlist(lapply(c(parts, interaction_parts(fit$interaction)), interaction_radii))
  furthest <- if (identical(fit$pilots[[1]]$profiled, TRUE)) 1.5 * max(radii) else {
    max(1.5 * radii, starting_range(fit_patterns_of(fit), call) / 1.5)
  }
  cores <- unlist(lapply(fit$pilots, function(pilot) pilot$interaction$parameters[["h"]]))
  edges <- sort(unique(c(furthest * seq_len(128) / 128, radii * (1 + tie_slack), cores)))
  counts <- ring_counts(fit, edges, call)
  Map(function(pilot, part, counts) {
    pilot$profiled <- TRUE
    if (seeks_radius(part)) profile_pair(pilot, interaction_radii(part), edges, counts) else pilot
  }, fit$pilots, parts, counts)
}

# For each part, the pairs `observed` in each ring, and those expected at a factor of one there.
ring_counts <- function(fit, edges, call) {
  patterns <- fit_patterns_of(fit)
  by_level <- lapply(seq_len(max(1, fit$level)), function(level) {
    chosen <- which((fit$level %||% rep(1, length(patterns))) == level)
    model <- ring_model(pattern_interaction(fit, chosen[1]), edges = edges)
    model$offset <- pmax(model$offset, -20)
    model[c("columns", "strength")] <- list(diag(length(model$offset)), 0 * model$offset)
    sums <- Reduce(`+`, lapply(split(chosen, fit$strata[chosen]), function(members) {
      stratum <- known_stratum(fit, patterns[members], members[1], call = call)
      run_known(rust_statistics, stratum, fit$conditional, model, call)
    }))
    counts <- data.frame(observed = sums[, 1], exposure = sums[, 2] / exp(model$offset))
    split(counts, (seq_len(nrow(counts)) - 1) %/% length(edges))
  })
  do.call(c, by_level)
}

profile_pair <- function(pilot, candidates, edges, counts) {
  part <- pilot$interaction
  radii <- candidates %||% edges[edges > max(part$parameters[["h"]], edges[3])]
  fits <- vapply(radii, function(radius) {
    part$parameters$r <- radius
    design <- ring_design(part, ring_middles(edges))
    open <- is.finite(design$offset)
    # Halved, since each pair is counted from both ends.
    gain <- function(strength) {
      log_factors <- (design$offset + design$columns %*% rep(strength, ncol(design$columns)))[open]
      sum(counts$observed[open] * log_factors - counts$exposure[open] * expm1(log_factors)) / 2
    }
    unlist(stats::optimize(gain, pmax(strength_link(part)$limits, -50), maximum = TRUE))
  }, numeric(2))
  if (is.null(candidates) && max(fits[2, ]) < 5) {
    return(pilot)
  }
  spacing <- if (is.null(candidates)) diff(c(0, radii)) else 1
  weights <- cumsum(exp(fits[2, ] - max(fits[2, ])) * pmin(spacing, stats::median(spacing)))
  drawn <- findInterval(stats::ppoints(199) * max(weights), weights) + 1
  best <- drawn[100]
  blur <- if (is.null(candidates)) stats::median(spacing) * rep_len(c(-0.5, 0, 0.5), 199) else 0
  pilot$interaction$parameters$r <- radii[best]
  pilot$draws <- list(
    r = radii[drawn] + blur, shifts = matrix(fits[1, drawn] - fits[1, best]), spreads = rep(1, 199)
  )
  pilot
}
