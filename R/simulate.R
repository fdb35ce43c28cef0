#' Simulate point patterns from a model
#'
#' Draws independent patterns in parallel. Poisson and sequential patterns are exact. Gibbs
#' patterns come from a Metropolis-Hastings chain of moves, with births and deaths unless the count
#' is fixed. The process is defined on the window alone: there are no unseen points beyond its
#' boundary. For the other models see [dpp_model()] and [second_order_model()].
#'
#' The length of a chain adapts to the model. A short warm-up measures the acceptance rate of the
#' proposals that move or remove a point, and the chain then runs until nearly every point has been
#' renewed: for longer in a dense or strongly attracting pattern, and for 10,000 sweeps at most.
#' `vignette("method", "throng")` gives the rule, and `vignette("accuracy", "throng")` compares such
#' chains with far longer ones. `steps` sets another length.
#'
#' For simulation, a fitted smooth is averaged within each of up to 260,000 pixels, which blurs a
#' feature smaller than about 1/500 of the window's side. The pixels are coarser if many patterns
#' have windows or covariates of their own.
#'
#' A fit with `context` keeps an observed pattern's count in each small tile, and so its dense and
#' sparse regions; see [fit_gibbs()]. With `n`, `window` or `newdata` the context is left out.
#'
#' A count that cannot be packed is an error of class `throng_error_packing`. One pattern may have
#' up to ten million points.
#'
#' @param object A `throng_model`, which may be a fit.
#' @param nsim A whole number of patterns.
#' @param seed `NULL` to use R's random numbers, so that [set.seed()] applies, or a whole number.
#'   The result does not depend on the number of threads.
#' @param n `NULL`, or whole numbers that fix the counts, recycled. Without it, a conditional fit
#'   draws from the observed counts, and other models draw the count from the model. With types, a
#'   vector or the columns of a matrix may be named by type; unnamed totals are shared out at
#'   random, in proportion to the observed counts or else the activities.
#' @param window `NULL` for the model's own, or an `owin`. Without `n`, a conditional fit draws in
#'   its own window and keeps the part within this one; see [predict()][predict.throng_model].
#' @param drop `TRUE` gives a `ppp` if `nsim` is 1.
#' @param steps `NULL`, or a whole number of proposals for each pattern.
#' @param ... Must be empty.
#' @param pattern `NULL`, or the numbers or names of a fit's patterns, recycled. Each new pattern
#'   takes the window and covariates of one of them and, from a conditional fit, its count. By
#'   default they are drawn at random if the counts are, and otherwise taken in order.
#' @param newdata `NULL`, or a data frame or named list with new values of per-pattern variables,
#'   recycled over the new patterns. A fit that depends on the count takes that from `n`.
#' @param start For a [sequential model][fit_sequential], `NULL` or a `ppp` of the points that are
#'   there already. `n` more then arrive, and each new pattern holds both, those of `start` first.
#'   These keep their order of arrival if they have one, and else take that of their rows.
#' @return A `ppplist` of length `nsim`. Its attribute `steps` holds each chain's length. The points
#'   of a sequential model are marked with their order of arrival.
#' @examples
#' model <- gibbs_model(hard_core(h = 0.08), activity = 100, window = square(1))
#' plot(simulate(model, nsim = 3, n = c(20, 60, 120), seed = 1), main = "")
#' fit <- fit_gibbs(spatstat.data::waterstriders, strauss(5), ~1)
#' plot(simulate(fit, nsim = 3, seed = 1), main = "")
#' @export
simulate.throng_model <- function(object, nsim = 1, seed = NULL, n = NULL, window = NULL,
                                  steps = NULL, ..., pattern = NULL, drop = FALSE,
                                  newdata = NULL, start = NULL) {
  call <- current_env()
  check_no_dots(...)
  nsim <- check_whole(nsim, 0, 1e7)
  steps <- check_whole(steps, 0, 2^53, null = TRUE)
  object <- check_format(object)
  chosen <- choose_patterns(object, pattern)
  if (!is.null(window)) {
    window <- check_within_fit(object, check_window(window), call)
  }
  values <- if (!is.null(newdata)) new_values(object, newdata, call)
  n <- n %||% values[object$trend$own][["n"]]
  check_whole(n, 0, several = TRUE, null = TRUE)
  if (length(c(n, window, values)) > 0 || !inherits(object, "throng_fit")) {
    object <- in_even_surroundings(object, n, call)
  }
  object$start <- check_start(object, start, n, call)
  host <- if (is.null(n)) host_window(object, window, chosen %||% seq_along(model_strata(object)))
  patterns <- with_seed(seed, {
    sources <- rep_len(chosen %||% default_sources(object, n, nsim), nsim)
    counts <- if (!is.null(n)) requested_counts(object, n, nsim, call)
    region <- if (is.null(host)) window else host$window
    draw_at(object, sources, values, counts, region, steps, call)
  })
  patterns <- finish_draws(patterns, object, if (!is.null(host)) window)
  if (check_flag(drop) && nsim == 1) patterns[[1]] else patterns
}

# For patterns that have no observed one to take their surroundings from.
in_even_surroundings <- function(model, n, call) {
  if (!has_context(model$interaction)) {
    return(model)
  }
  if (is.null(n) && !model$conditional) {
    fail("Without its context, the model says nothing of the count: give {.arg n}.", call = call)
  }
  tell("These patterns are unlike the fitted ones, so they are drawn without the context: they have
        the interaction, but no dense or sparse regions of their own.")
  replace(model, "interaction", list(without_context(model$interaction)))
}

# A conditional fit's patterns are drawn at random if they give the counts.
default_sources <- function(model, n, nsim) {
  count <- length(model_strata(model))
  if (is.null(n) && model$conditional) sample.int(count, nsim, replace = TRUE) else seq_len(count)
}

# Patterns like the `sources`, but for new `values` of their variables, and perhaps new counts.
draw_at <- function(model, sources, values, counts, window, steps, call) {
  if (!is.null(counts) && "n" %in% model$trend$own) {
    totals <- colSums(counts) + model$start$n %||% 0
    # Any value serves an empty pattern.
    values$n <- replace(totals, totals == 0, model$trend$covariates$by_pattern[["n"]][1])
  }
  if (length(values) > 0 && length(sources) > 0) {
    model <- with_values(model, sources, values)
    sources <- seq_along(sources)
  }
  draw_like(model, sources, call, counts, window, steps)
}

# The patterns cut to a `window` if there is one, after any crowd that they started from, and
# marked with their order if they have one.
finish_draws <- function(patterns, model, window) {
  if (is.null(window) && !is_sequential(model)) {
    return(patterns)
  }
  finished <- lapply(unclass(patterns), function(pattern) {
    pattern <- if (is.null(window)) pattern else cut_to(pattern, window)
    if (is_sequential(model)) with_order(pattern, model) else pattern
  })
  structure(new_pattern_list(finished), steps = attr(patterns, "steps"))
}

with_order <- function(pattern, model) {
  start <- model$start
  marks <- c(attr(start, "ranks"), seq_len(pattern$n) + start$n %||% 0L)
  types <- model$interaction$types
  if (!is.null(types)) {
    named <- Find(is.character, list(type_mark_name(model), "type"))
    numbers <- c(if (!is.null(start)) point_types(start, types), as.integer(pattern$marks))
    marks <- data.frame(factor(types[numbers], types), marks)
    names(marks) <- c(named, model$request$options$order %||% "order")
  }
  new_pattern(c(start$x, pattern$x), c(start$y, pattern$y), pattern$window, marks)
}

check_start <- function(model, start, n, call) {
  if (is.null(start)) {
    return(NULL)
  }
  fault <- c(
    "needs a sequential model", "must be a `ppp`", "needs `n`, the number of further points"
  )[c(!is_sequential(model), !is.ppp(start), is.null(n))]
  if (length(fault) > 0) {
    fail("{.arg start} {fault[1]}.", call = call)
  }
  outside <- sum(!in_window(start, Window(model)))
  if (outside > 0) {
    fail("{.arg start} has {outside} point{?s} outside the model's window.", call = call)
  }
  ranks <- arrival_ranks(start, model)
  if (is.multitype(model)) {
    start <- with_types_from(list(start), type_mark_name(model), call)[[1]]
    check_types(list(start), model$interaction$types, call)
  }
  structure(start, ranks = ranks)
}

# Where the counts of a conditional fit go if it is asked about a `window` that overlaps its
# own: a `region`, and the `window` to simulate in, which is NULL for the patterns' own.
host_window <- function(model, window, chosen) {
  if (is.null(window) || !model$conditional) {
    return(NULL)
  }
  observed <- union_window(model_windows(model)[chosen])
  shared <- intersect.owin(window, observed, fatal = FALSE)
  share <- if (is.null(shared)) 0 else area(shared) / area(window)
  # A mask follows a boundary only to within its pixels.
  if (share > 1 - if (is.mask(window) || is.mask(observed)) 0.02 else 1e-4) {
    return(list(region = observed))
  }
  tell(c(
    "{.arg window} reaches beyond the fitted one. The fit is conditional on the counts, so it keeps
     them and spreads them over {if (share == 0) 'that window' else 'both windows'}.",
    i = "To let the count grow with the area, fit with {.code conditional = FALSE}, or give
         {.arg n} to {.fn simulate}."
  ))
  if (share > 0) {
    both <- rescue.rectangle(union.owin(window, observed))
    list(region = both, window = both)
  }
}

cut_to <- function(pattern, window) {
  inside <- in_window(pattern, window)
  new_pattern(pattern$x[inside], pattern$y[inside], window, marksubset(pattern$marks, inside))
}

# `n` as a matrix with a row for each type and a column for each pattern.
requested_counts <- function(model, n, nsim, call) {
  types <- model$interaction$types
  named <- if (is.matrix(n)) colnames(n) else names(n)
  by_type <- !is.null(types) && !is.null(named)
  if (by_type && !identical(sort(named), sort(types))) {
    fail("{.arg n} must name each of the types {.val {types}}, or none.", call = call)
  }
  counts <- if (by_type) t(rbind(n)[, types, drop = FALSE]) + 0 else matrix(as.double(n), 1)
  if (ncol(counts) > max(nsim, 1)) {
    fail(
      "{.arg n} has {ncol(counts)} counts, but {.arg nsim} asks for {nsim} pattern{?s}.",
      call = call
    )
  }
  counts <- counts[, rep_len(seq_len(ncol(counts)), nsim), drop = FALSE]
  if (by_type || is.null(types)) {
    return(counts)
  }
  shares <- if (inherits(model, "throng_fit")) {
    rowSums(type_counts(fit_patterns_of(model), types))
  } else {
    vapply(predict(model), mean, 0)
  }
  vapply(counts, function(total) as.double(stats::rmultinom(1, total, shares)), 0 * shares)
}
