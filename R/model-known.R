# What a model with known parameters says about given patterns. A `scope` holds the `domain` and the
# `border` that say which points are explained; the others act only as neighbours.

fit_scope <- function(model) {
  list(domain = model$request$options$domain, border = model$border %||% 0)
}

# Patterns that are all like the model's pattern `source`, with its log activity on `grid`; NULL if
# nothing of their window is within the scope.
known_stratum <- function(model, patterns, source, scope, call, grid = NULL, spacing = NULL) {
  window <- patterns[[1]]$window
  region <- explained_region(window, domain_of(scope$domain, source), scope$border %||% 0)
  if (is.null(region)) {
    return(NULL)
  }
  whole <- identical(region, window)
  points <- lapply(
    unname(unclass(patterns)), order_points, region, whole, model$interaction$types,
    is_sequential(model)
  )
  lattice <- if (!is.null(spacing)) window_lattice(window, spacing, call, if (!whole) region)
  grid <- lattice$grid %||% grid %||% activity_grid(model, source, region, 128^2, call)
  region <- lattice$mask %||% region
  activities <- lapply(type_models(model), activity_values, source, grid, region, call)
  list(
    region = region, grid = grid, offset = log(unlist(activities, use.names = FALSE)),
    patterns = points, sequential = is_sequential(model)
  )
}

# On a lattice no model may put a point into an occupied cell.
run_known <- function(rust_function, stratum, interaction, conditional, call, spacing = NULL) {
  model <- interaction_for_rust(interaction)
  data <- list(
    strata = strata_for_rust(list(stratum), stratum$grid$start), types = model$types,
    conditional = conditional, on_lattice = !is.null(spacing), sequential = is_sequential(stratum)
  )
  occupied <- if (!is.null(spacing)) list(term_for_rust(hard_core(spacing / 2)))
  run_job(rust_function, data, c(model$components, occupied), call = call)
}

# Over `patterns`, each like the fit's pattern in `sources`: the integral of the conditional
# intensity over each cell of `grid`, with a column for each type; the area that was explained; and
# the points there.
expected_counts <- function(model, patterns, sources, grid, call, scope = NULL) {
  totals <- list(expected = 0, area = 0, observed = 0)
  strata <- split(seq_along(sources), model_strata(model)[sources])
  cells <- pixel_budget(128^2, 4 * length(strata))
  for (members in strata) {
    source <- sources[members[1]]
    window <- patterns[[members[1]]]$window
    parts <- ceiling_count(grid$step / activity_grid(model, source, window, cells, call)$step)
    fine <- split_grid(grid, parts)
    stratum <- known_stratum(model, unclass(patterns)[members], source, scope, call, fine)
    if (is.null(stratum)) next
    counts <- run_known(
      rust_expected_counts, stratum, pattern_interaction(model, source), model$conditional, call
    )
    points <- pool_points(lapply(stratum$patterns, used_points))
    totals <- Map(`+`, totals, list(
      unname(rowsum(counts, grid_locate(grid, grid_centres(fine)))),
      length(members) * prod(grid$step) * grid_coverage(grid, stratum$region),
      tabulate(grid_locate(grid, points), grid_size(grid))
    ))
  }
  totals
}

stratum_pseudolikelihoods <- function(model, stratum, source, conditional, call, spacing = NULL) {
  activities <- vapply(stratum$patterns, function(points) {
    cells <- grid_locate(stratum$grid, points) +
      ((points$types %||% 1) - 1) * grid_size(stratum$grid)
    sum(stratum$offset[cells[seq_len(points$used)]])
  }, 0)
  interaction <- pattern_interaction(model, source)
  activities +
    run_known(rust_log_pseudolikelihoods, stratum, interaction, conditional, call, spacing)
}

# A row for each of the `patterns`: its log pseudolikelihood, and the number of points explained.
# They are a fit's own, or any patterns for a model that was not fitted.
pattern_pseudolikelihoods <- function(model, call, conditional = TRUE, scope = fit_scope(model),
                                      spacing = model$spacing,
                                      patterns = unclipped_patterns(model)) {
  patterns <- unname(unclass(patterns))
  scores <- cbind(value = numeric(length(patterns)), points = 0)
  strata <- model$strata %||% distinct_windows(patterns)$numbers
  for (members in split(seq_along(patterns), strata)) {
    stratum <- known_stratum(model, patterns[members], members[1], scope, call, spacing = spacing)
    if (is.null(stratum)) next
    scores[members, ] <- c(
      stratum_pseudolikelihoods(model, stratum, members[1], conditional, call, spacing),
      vapply(stratum$patterns, `[[`, 0, "used")
    )
  }
  scores
}
