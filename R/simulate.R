#' Simulate point patterns from a model
#'
#' Draws independent patterns in parallel. Poisson patterns are exact. Gibbs patterns come from a
#' Metropolis-Hastings chain of moves, with births and deaths unless the count is fixed. The
#' process lives in the window: there are no unseen points beyond its boundary. For determinantal
#' models see [dpp_model()].
#'
#' Each chain measures, in a short warm-up, how often a point gets away from its place, and then
#' runs until every point should have done so 25 times, or for 10,000 sweeps in a packing too tight
#' for that. `vignette("method", "throng")` shows that this is enough.
#'
#' A count that cannot be packed is an error of class `throng_error_packing`. One pattern may have
#' up to ten million points.
#'
#' @param object A `throng_model`, which may be a fit.
#' @param nsim A whole number of patterns.
#' @param seed `NULL` to use R's random numbers, so that [set.seed()] applies, or a whole number.
#'   The result does not depend on the number of threads.
#' @param n `NULL`, or whole numbers that fix the counts, recycled. Without it, a conditional fit
#'   draws from the observed counts, and other models draw the count from the model.
#' @param window `NULL` for the model's own, or an `owin`.
#' @param steps `NULL`, or a whole number of proposals for each pattern.
#' @param ... Must be empty.
#' @param pattern `NULL`, or the numbers or names of a fit's patterns, recycled. Each new pattern
#'   takes the window and covariates of one of them and, from a conditional fit, its count. By
#'   default they are drawn at random if the counts are, and otherwise taken in order.
#' @return A `ppplist` of length `nsim`. Its attribute `steps` holds each chain's length.
#' @examples
#' model <- gibbs_model(hard_core(h = 0.08), activity = 100, window = square(1))
#' plot(simulate(model, nsim = 3, n = c(20, 60, 120), seed = 1), main = "")
#' @export
simulate.throng_model <- function(object, nsim = 1, seed = NULL, n = NULL, window = NULL,
                                  steps = NULL, ..., pattern = NULL) {
  call <- current_env()
  check_no_dots(...)
  nsim <- check_whole(nsim, 0)
  n <- check_whole(n, 0, several = TRUE, null = TRUE)
  if (length(n) > max(nsim, 1)) {
    fail("{.arg n} has {length(n)} counts, but {.arg nsim} asks for {nsim} pattern{?s}.")
  }
  steps <- check_whole(steps, 0, 2^53, null = TRUE)
  check_format(object)
  chosen <- choose_patterns(object, pattern)
  if (!is.null(window)) {
    window <- check_within_fit(object, check_window(window), call)
  }
  with_seed(seed, {
    available <- length(model_strata(object))
    if (is.null(chosen) && is.null(n) && object$conditional) {
      chosen <- sample.int(available, nsim, replace = TRUE)
    }
    draw_like(object, rep_len(chosen %||% seq_len(available), nsim), call, n, window, steps)
  })
}

# Patterns like the model's patterns `sources`.
draw_like <- function(model, sources, call, n = NULL, window = NULL, steps = NULL) {
  prepare_draws(model, sources, call, n, window, steps)()
}

# The counts of patterns like the model's patterns `sources`; -1 where they are free.
mirrored_counts <- function(model, sources) {
  counts <- if (model$conditional) pattern_counts(fit_patterns_of(model))[sources] else -1
  rep_len(as.double(counts), length(sources))
}

# A function that makes such patterns; the activities are evaluated once for all its calls.
prepare_draws <- function(model, sources, call, n = NULL, window = NULL, steps = NULL) {
  counts <- rep_len(n %||% mirrored_counts(model, sources), length(sources))
  if (any(counts < 0) && is_explosive(model$interaction)) {
    fail("Attraction without a hard core explodes unless the counts are fixed: give {.arg n}.",
      "model",
      call = call
    )
  }
  strata <- model_strata(model)[sources]
  examples <- sources[!duplicated(strata)]
  own <- match(strata, unique(strata))
  windows <- lapply(model_windows(model)[examples], function(own) window %||% own)
  origins <- lapply(windows, frame_origin)
  draw <- if (is.null(model$spacing)) {
    continuous_sampler(model, examples, windows, own, counts, steps, call)
  } else {
    function() draw_on_lattice(model, sources, counts, window, call)
  }
  function() {
    drawn <- draw()
    patterns <- lapply(seq_along(sources), function(index) {
      origin <- origins[[own[index]]]
      new_pattern(drawn$x[[index]] + origin[1], drawn$y[[index]] + origin[2], windows[[own[index]]])
    })
    names(patterns) <- sprintf("Simulation %d", seq_along(patterns))
    structure(new_pattern_list(patterns), steps = drawn$steps)
  }
}

# `own` says which of the `examples` and `windows` each pattern is like.
continuous_sampler <- function(model, examples, windows, own, counts, steps, call) {
  cells <- max(32^2, min(256^2, max_pixels / length(examples)))
  activities <- lapply(seq_along(examples), function(index) {
    activity_for_rust(model, examples[index], windows[[index]], cells, call)
  })
  sampler <- c(interaction_for_rust(model$interaction), list(steps = steps))
  if (is_stationary_dpp(model$interaction) && length(examples) > 0) {
    # Thinning starts from the model's largest intensity, which is the process's own.
    sampler$retention <- max(activities[[1]]$values) / model$interaction$stationary$intensity
    if (sampler$retention > 1.05) {
      fail("The activity is higher in {.arg window} than anywhere in the model's own.", call = call)
    }
    sampler$stationary <- stationary_for_rust(model$interaction, windows[[1]], call)
  }
  function() {
    run_job(rust_simulate, sampler, activities, as.double(own), counts, draw_seed(),
      label = "Simulating", total = length(own), call = call
    )
  }
}

activity_for_rust <- function(model, pattern, window, cells, call) {
  grid <- activity_grid(model, pattern, window, cells, call)
  origin <- frame_origin(window)
  list(
    window = window_for_rust(window, origin), grid = grid_for_rust(grid, origin),
    values = activity_values(model, pattern, grid, window, call)
  )
}
