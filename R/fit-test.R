#' Test for any interaction
#'
#' Do the points interact at all, given the counts and whatever the activity is? The numbers of
#' pairs within 32 radii are each standardised, and the largest deviation is the statistic, so the
#' search over the radius is allowed for. If the fit was given its radius, only that one is used.
#'
#' Without interaction, the points of patterns with the same window and covariates are
#' exchangeable. The test shuffles them between those patterns, so it is exact and needs no estimate
#' of the activity. If some pattern has no such partner, or the points have types, the reference
#' comes from a Poisson fit with the same trend, which is approximate. An activity that varies
#' between patterns looks like attraction; `alternative = "repulsion"` is immune to that.
#'
#' @param fit A `throng_fit`.
#' @param nsim A whole number of shuffles or simulations.
#' @param alternative A string: `"two.sided"`, `"repulsion"` or `"attraction"`.
#' @return An `htest`. Its estimate is the radius of the largest deviation, and the pairs observed
#'   and expected within it.
#' @examples
#' fit <- fit_gibbs(spatstat.data::pyramidal, strauss(), ~1)
#' test_interaction(fit)
#' @export
test_interaction <- function(fit, nsim = 499,
                             alternative = c("two.sided", "repulsion", "attraction")) {
  call <- current_env()
  check_fit_object(fit)
  nsim <- check_whole(nsim, 1)
  alternative <- check_choice(alternative, c("two.sided", "repulsion", "attraction"))
  patterns <- fit_patterns_of(fit)
  if (max(pattern_counts(patterns)) < 2) {
    fail("Too few points to test for interaction: no pattern has two.", "model")
  }
  radii <- radii_to_test(fit)
  count_pairs <- function(patterns, shuffles) {
    pools <- lapply(unname(split(unclass(patterns), fit$strata)), pooled_for_rust)
    run_job(
      rust_shuffled_pair_counts, pools, radii, shuffles, draw_seed(), label = "Shuffling",
      total = shuffles + 1, call = call
    )
  }
  exact <- min(tabulate(fit$strata)) > 1 && is.null(fit$interaction$types)
  pairs <- count_pairs(patterns, if (exact) nsim else 0)
  if (!exact) {
    draw <- null_draws(fit, call)
    pairs <- cbind(pairs, matrix(replicate(nsim, count_pairs(draw(), 0)), length(radii)))
  }
  # Roots make small counts comparable with large ones.
  scores <- (sqrt(pairs) - rowMeans(sqrt(pairs))) / pmax(apply(sqrt(pairs), 1, stats::sd), 1e-9)
  scores <- switch(alternative, two.sided = abs(scores), repulsion = -scores, attraction = scores)
  largest <- apply(scores, 2, max)
  at <- which.max(scores[, 1])
  structure(class = "htest", list(
    statistic = c(`largest deviation` = largest[1]), parameter = c(nsim = nsim),
    p.value = mean(largest >= largest[1]), alternative = alternative,
    estimate = c(radius = radii[at], pairs = pairs[at, 1], expected = mean(pairs[at, -1])),
    method = paste(if (exact) "Permutation" else "Monte Carlo", "test of no interaction"),
    data.name = deparse1(substitute(fit), nlines = 1)
  ))
}

# The range depends on the counts and the windows alone, which shuffling leaves as they are.
radii_to_test <- function(fit) {
  given <- interaction_radii(fit$request$interaction)
  if (!is.null(given) && !is_free_pair(fit$request$interaction)) {
    return(given * if (is_kernel(fit$interaction)) 1 else 1 + tie_slack)
  }
  counts <- pattern_counts(fit_patterns_of(fit))
  window <- model_windows(fit)[[which.max(counts)]]
  spacing <- sqrt(area(window) * sum(counts) / sum(as.double(counts)^2))
  exp(seq(log(spacing / sqrt(sum(counts) + 9)), log(spacing), length.out = 32))
}

null_draws <- function(fit, call) {
  request <- fit$request
  request$interaction <- no_interaction()
  request$options[c("spacing", "criterion", "conditional", "method", "by")] <- list(
    NULL, "pseudolikelihood", TRUE, "joint", NULL
  )
  null <- suppressWarnings(fit_patterns(request, call))
  draw <- prepare_draws(null, seq_along(null$strata), call)
  if (is.null(fit$spacing)) {
    return(draw)
  }
  function() suppressMessages(snap_patterns(draw(), fit$spacing, call))
}
