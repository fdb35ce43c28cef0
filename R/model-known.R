# What a model with known parameters says about given patterns.

# Patterns that are all like the model's pattern `source`, with its log activity on `grid`.
known_stratum <- function(model, patterns, source, grid = NULL, spacing = NULL, call) {
  region <- patterns[[1]]$window
  lattice <- if (!is.null(spacing)) window_lattice(region, spacing, call)
  grid <- lattice$grid %||% grid %||% activity_grid(model, source, region, 128^2, call)
  region <- lattice$mask %||% region
  activities <- lapply(type_models(model), activity_values, source, grid, region, call)
  list(
    region = region, grid = grid, offset = log(unlist(activities, use.names = FALSE)),
    on_lattice = !is.null(spacing),
    patterns = lapply(
      unname(unclass(patterns)), order_points, region, TRUE, model$interaction$types
    )
  )
}

run_known <- function(rust_function, stratum, conditional, interaction, call) {
  run_job(
    rust_function, strata_for_rust(list(stratum), stratum$grid$start), conditional,
    c(interaction, stratum["on_lattice"]),
    call = call
  )
}

# Over `patterns`, each like the fit's pattern in `sources`: the integral of the conditional
# intensity over each cell of `grid`, with a column for each type, and the area that was observed.
expected_counts <- function(model, patterns, sources, grid, call) {
  totals <- list(expected = 0, area = 0)
  for (members in split(seq_along(sources), model_strata(model)[sources])) {
    source <- sources[members[1]]
    window <- patterns[[members[1]]]$window
    parts <- ceiling_count(grid$step / activity_grid(model, source, window, 128^2, call)$step)
    fine <- split_grid(grid, parts)
    stratum <- known_stratum(model, unclass(patterns)[members], source, fine, call = call)
    interaction <- interaction_for_rust(pattern_interaction(model, source))
    counts <- run_known(rust_expected_counts, stratum, model$conditional, interaction, call)[[1]]
    counts <- rowsum(matrix(counts, grid_size(fine)), grid_locate(grid, grid_centres(fine)))
    totals$expected <- totals$expected + unname(counts)
    totals$area <- totals$area + length(members) * prod(grid$step) * grid_coverage(grid, window)
  }
  totals
}

# For each of a fit's patterns, the summed log density of each point given the others.
point_scores <- function(fit, spacing, call) {
  patterns <- unname(unclass(fit_patterns_of(fit)))
  scores <- numeric(length(patterns))
  for (members in split(seq_along(patterns), fit$strata)) {
    interaction <- pattern_interaction(fit, members[1])
    stratum <- known_stratum(fit, patterns[members], members[1], spacing = spacing, call = call)
    own <- vapply(stratum$patterns, function(points) {
      layer <- (points$types %||% 1) - 1
      sum(stratum$offset[grid_locate(stratum$grid, points) + layer * grid_size(stratum$grid)])
    }, 0)
    # On a lattice no model may put a point into an occupied cell.
    model <- interaction_for_rust(interaction, if (!is.null(spacing)) spacing / 2)
    scores[members] <- own + run_known(rust_conditional_scores, stratum, TRUE, model, call)
    hard_core <- interaction$parameters[["h"]]
    if (!is.null(hard_core)) {
      closest <- vapply(neighbour_distances(1, patterns[members], call), min, 0, Inf)
      scores[members[closest < hard_core * (1 - tie_slack)]] <- -Inf
    }
  }
  scores
}
