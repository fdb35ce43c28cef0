#' Simulate point patterns from a model
#'
#' Draws independent patterns in parallel. Poisson patterns are exact. Gibbs patterns come from a
#' Metropolis-Hastings chain of moves, with births and deaths unless the count is fixed. The
#' process lives in the window: there are no unseen points beyond its boundary.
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

# A function that makes such patterns; the activities are evaluated once for all its calls.
prepare_draws <- function(model, sources, call, n = NULL, window = NULL, steps = NULL) {
  counts <- n %||% if (model$conditional) pattern_counts(fit_patterns_of(model))[sources] else -1
  if (any(counts < 0) && is_explosive(model$interaction)) {
    fail("Attraction without a hard core explodes unless the counts are fixed: give {.arg n}.",
      "model",
      call = call
    )
  }
  strata <- model_strata(model)[sources]
  examples <- sources[!duplicated(strata)]
  windows <- lapply(model_windows(model)[examples], function(own) window %||% own)
  cells <- max(32^2, min(256^2, max_pixels / length(examples)))
  activities <- Map(activity_for_rust, list(model), examples, windows, cells, list(call))
  which_activity <- as.double(match(strata, unique(strata)))
  sampler <- c(interaction_for_rust(model$interaction), list(steps = steps))
  origins <- lapply(windows, frame_origin)
  function() {
    drawn <- run_job(
      rust_simulate, sampler, activities, which_activity,
      as.double(rep_len(counts, length(sources))),
      draw_seed(),
      label = "Simulating", total = length(sources), call = call
    )
    patterns <- lapply(seq_along(sources), function(index) {
      own <- which_activity[index]
      origin <- origins[[own]]
      new_pattern(drawn$x[[index]] + origin[1], drawn$y[[index]] + origin[2], windows[[own]])
    })
    names(patterns) <- sprintf("Simulation %d", seq_along(patterns))
    structure(new_pattern_list(patterns), steps = drawn$steps)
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
