# From a model and some of its patterns to the samplers.

max_simulated_points <- 1e8

# Patterns like the model's patterns `sources`.
draw_like <- function(model, sources, call, counts = NULL, window = NULL, steps = NULL) {
  prepare_draws(model, sources, call, counts, window, steps)()
}

# A function of a seed that makes such patterns; the activities are evaluated once for all its
# calls. A fit with context keeps the counts of its patterns, tile by tile.
prepare_draws <- function(model, sources, call, counts = NULL, window = NULL, steps = NULL) {
  counts <- if (has_context(model$interaction)) {
    type_counts(fit_patterns_of(model)[sources], model$interaction$types)
  } else {
    counts %||% mirrored_counts(model, sources)
  }
  check_simulated_size(sum(pmax(counts, 0)), call)
  if (any(counts < 0) && is_sequential(model)) {
    fail("A sequential model says nothing of the count, so give {.arg n}.", "model", call = call)
  }
  if (any(counts < 0) && is_unstable(model$interaction)) {
    fail(c(
      "This attraction is unstable: the count explodes unless it is fixed, so give {.arg n}.",
      i = "A hard core or a {.arg saturation} keeps attraction bounded, as in {.fn geyer}."
    ), "model", call = call)
  }
  groups <- unname(split(seq_along(sources), interaction_numbers(model, sources)))
  cells <- pixel_budget(256^2, 2 * length(unique(model_strata(model)[sources])))
  draws <- lapply(groups, function(members) {
    own_counts <- counts[, members, drop = FALSE]
    group_draws(model, sources[members], own_counts, window, steps, cells, call)
  })
  order <- order(as.integer(unlist(groups)))
  function(seed = draw_seed()) {
    drawn <- Map(function(draw, group) draw(seed + (group - 1) * 2^20), draws, seq_along(draws))
    patterns <- as.list(do.call(c, lapply(drawn, `[[`, "patterns")))[order]
    names(patterns) <- sprintf("Simulation %d", seq_along(patterns))
    steps <- as.double(unlist(lapply(drawn, `[[`, "steps")))
    structure(new_pattern_list(patterns), steps = steps[order])
  }
}

# The same for sources that share an interaction.
group_draws <- function(model, sources, counts, window, steps, cells, call) {
  strata <- model_strata(model)[sources]
  examples <- sources[!duplicated(strata)]
  like <- match(strata, unique(strata))
  windows <- lapply(model_windows(model)[examples], function(fitted) window %||% fitted)
  types <- model$interaction$types
  draw <- if (is.null(model$spacing)) {
    continuous_sampler(model, sources, windows, like, c(counts), steps, cells, call)
  } else {
    function(seed) draw_on_lattice(model, sources, c(counts), window, seed, call)
  }
  function(seed) {
    drawn <- draw(seed)
    patterns <- lapply(seq_along(sources), function(index) {
      marks <- if (!is.null(types)) {
        structure(drawn$types[[index]], levels = types, class = "factor")
      }
      new_pattern(drawn$x[[index]], drawn$y[[index]], windows[[like[index]]], marks)
    })
    list(patterns = patterns, steps = drawn$steps)
  }
}

# `like` says which of the `windows` each pattern has; it has the same activities as the others
# there.
continuous_sampler <- function(model, sources, windows, like, counts, steps, cells, call) {
  examples <- sources[!duplicated(like)]
  activities <- do.call(c, lapply(seq_along(examples), function(index) {
    lapply(
      unname(type_models(model)), activity_for_rust, examples[index], windows[[index]], cells, call
    )
  }))
  interaction <- pattern_interaction(model, examples[1])
  sampler <- interaction_for_rust(interaction)
  sampler$steps <- steps
  sampler$origins <- lapply(windows, frame_origin)
  if (has_context(interaction)) {
    sampler$tile <- context_tile(context_radius(interaction))
    starts <- unname(unclass(fit_patterns_of(model)))[sources]
    sampler$starts <- lapply(starts, labelled_for_rust, interaction$types)
  }
  if (is_sequential(model)) {
    start <- model$start %||% new_pattern(numeric(), numeric(), windows[[1]])
    if (start$n > 0 && length(unique(sampler$origins)) > 1) {
      fail("With {.arg start}, choose one {.arg pattern} or {.arg window}.", call = call)
    }
    sampler$earlier <- typed_places(start, interaction$types)
    sampler$earlier[c("x", "y")] <- points_for_rust(start, frame_origin(windows[[1]]))
  }
  sampler$process <- if (is_second_order(interaction)) process_for_rust(interaction)
  if (any(counts < 0) && (is.poisson(model) || is_second_order(interaction))) {
    check_poisson_size(activities, like, call)
  }
  function(seed) {
    run_job(
      rust_simulate, sampler, activities, as.double(like), counts, seed,
      label = "Simulating", total = length(like), call = call
    )
  }
}

check_poisson_size <- function(activities, like, call) {
  totals <- vapply(activities, function(one) {
    sum(one$values * rust_coverage(one$window, one$grid)) * prod(one$grid$step)
  }, 0)
  check_simulated_size(sum(matrix(totals, ncol = max(like))[, like]), call)
}

check_simulated_size <- function(points, call) {
  if (points > max_simulated_points) {
    fail(
      "That would be about {format_number(points, 2)} points; the limit is {max_simulated_points}.",
      "limit", call = call
    )
  }
}
