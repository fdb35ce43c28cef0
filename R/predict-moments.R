#' The K-function and pair correlation of a model
#'
#' A Gibbs model has no closed form for these, so they are estimated from about 200,000 simulated
#' points. Pairs within patterns are compared with pairs between independent patterns, which
#' takes out the intensity and the window's edges. For an inhomogeneous model the result is an
#' average over the window, weighted towards where the points are. Beyond four times the reach,
#' the pair correlation is taken to be one. The pair correlation is exact for Poisson and
#' [second-order][fit_second_order] models, and at the distances between the cells of a lattice with
#' a free count. The K-function of a Gauss-Poisson model has a jump, which its pair correlation
#' leaves out. For a fit with groups both are means over the groups, unless `pattern` chooses one.
#'
#' @param model A `throng_model`, which may be a fit.
#' @param ... Must be empty.
#' @param nsim `NULL`, or a whole number of patterns to simulate.
#' @param pattern `NULL` for all of a fit's patterns, or the numbers or names of some.
#' @inheritParams predict.throng_model
#' @return A function of a numeric vector of distances.
#' @seealso [pair_function()] for the interaction itself.
#' @examples
#' model <- gibbs_model(strauss(r = 0.05, gamma = 0.3), 100, square(1))
#' correlation <- pcfmodel(model, nsim = 200)
#' curve(correlation(x), 0, 0.2, n = 400, xlab = "r", ylab = "g(r)")
#' Kmodel(model, nsim = 200)(0.1)
#' @export
Kmodel.throng_model <- function(model, ..., nsim = NULL, seed = 1, pattern = NULL) {
  check_no_dots(...)
  correlation <- correlation_function(model, pattern, nsim, seed, current_env())
  k_function(correlation$at, correlation$range, interaction_terms(correlation$interaction))
}

#' @rdname Kmodel.throng_model
#' @export
pcfmodel.throng_model <- function(model, ..., nsim = NULL, seed = 1, pattern = NULL) {
  check_no_dots(...)
  correlation_function(model, pattern, nsim, seed, current_env())$at
}

# The function that gives the pair correlation `at` some distances, the `range` beyond which that is
# one, and the `interaction` in the chosen patterns.
correlation_function <- function(model, pattern, nsim, seed, call) {
  model <- check_format(model, call)
  chosen <- choose_patterns(model, pattern, call) %||% seq_along(model_strata(model))
  is_alike <- !is.null(pattern) && max(interaction_numbers(model, chosen)) == 1
  interaction <- if (is_alike) pattern_interaction(model, chosen[1]) else model$interaction
  is_exact <- is_second_order(interaction)
  range <- if (is.poisson(model)) 0 else interaction_range(interaction) * if (is_exact) 20 else 4
  at <- if (is_exact || range == 0) {
    factor_times(if (is_exact) interaction else no_interaction(), function(r) 1)
  } else if (!is.null(model$spacing) && !model$conditional) {
    lattice_correlation(model, call)
  } else {
    with_seed(seed, simulated_correlation(model, chosen, interaction, range, nsim, call), call)
  }
  list(at = at, range = range, interaction = interaction)
}

k_function <- function(correlation, range, terms) {
  cores <- unlist(lapply(terms, hard_core_of))
  edges <- sort(unique(c(seq(0, range, length.out = 4001), cores[which(cores < range)])))
  middles <- edges[-1] - diff(edges) / 2
  excess <- cumsum(c(0, (correlation(middles) - 1) * pi * diff(edges^2)))
  atoms <- matrix(as.double(unlist(lapply(terms, function(term) term$stationary$atom))), 2)
  groups <- length(terms)
  function(r) {
    smooth <- pi * r^2 + if (range > 0) stats::approx(edges^2, excess, r^2, rule = 2)$y else 0
    pmax(0, smooth + drop(outer(r, atoms[1, ], `>=`) %*% (atoms[2, ] / groups)))
  }
}

# The pair correlation is the interaction's factor times a continuous function, which is smoothed.
simulated_correlation <- function(model, chosen, interaction, range, nsim, call) {
  bins <- 1280
  middles <- (seq_len(bins) - 0.5) * range / bins
  pairs <- simulated_pairs(model, chosen, nsim, range / bins, bins, call)
  expected <- pairs$between * pair_factor(interaction, middles)
  # Runs of bins, each a tenth of the reach or as much more as holds enough pairs.
  run <- (seq_len(bins) - 1) %/% 32
  run <- pmax(run, run[min(which(cumsum(expected) >= 500), bins)])
  sums <- rowsum(cbind(expected, expected * middles, pairs$within), run)
  sums <- sums[sums[, 1] > 0, , drop = FALSE]
  knots <- c(0, sums[, 2] / sums[, 1], range)
  ratios <- c(sums[, 3] / sums[, 1], 1)
  factor_times(interaction, stats::approxfun(knots, c(ratios[1], ratios), rule = 2))
}

factor_times <- function(interaction, smooth) {
  force(interaction)
  force(smooth)
  function(r) pair_factor(interaction, r) * smooth(r)
}

# Counts by distance of the pairs within simulated patterns, and of as many without interaction.
simulated_pairs <- function(model, chosen, nsim, width, bins, call) {
  sample <- simulate_many(model, chosen, nsim, 2e5, call)
  counts <- pattern_counts(sample$patterns)
  # Only patterns of one stratum and, if the model fixes it, of one count have the same intensity.
  groups <- paste(model_strata(model)[sample$sources], if (model$conditional) counts)
  pairs <- list(within = numeric(bins), between = numeric(bins))
  for (members in Filter(function(members) length(members) > 1, split(seq_along(counts), groups))) {
    origin <- frame_origin(sample$patterns[[members[1]]]$window)
    points <- lapply(unclass(sample$patterns)[members], points_for_rust, origin)
    count <- function(lag) run_job(rust_pair_histogram, points, lag, width, bins, call = call)
    lags <- as.double(seq_len(min(4, length(members) - 1)))
    others <- if (model$conditional) 1 - 1 / max(counts[members[1]], 1) else 1
    pairs$within <- pairs$within + count(0)
    pairs$between <- pairs$between + others * Reduce(`+`, lapply(lags, count)) / length(lags)
  }
  if (sum(pairs$between) == 0) {
    fail(
      "The simulated patterns have too few close pairs: raise {.arg nsim}.", "model", call = call
    )
  }
  pairs
}
