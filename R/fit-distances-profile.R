# Distances for a fit with several interactions, from profiles of its pairs.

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
  furthest <- if (identical(fit$pilots[[1]]$profiled, TRUE)) {
    1.5 * max(radii)
  } else {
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
