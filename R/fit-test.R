#' Test for any interaction
#'
#' Do the points interact at all, given the counts and whatever the activity is? The numbers of
#' pairs within 32 radii are each standardised, and the largest deviation is the statistic, so the
#' search over the radius is allowed for. If the fit was given its radius, only that one is used.
#' With types, each pair of types is counted by itself, and the largest deviation is over them all.
#'
#' Without interaction, the points of patterns with the same window and covariates are
#' exchangeable. The test shuffles them between those patterns, type by type and within any declared
#' `blocks`, so it is exact and needs no estimate of the activity. If some pattern has no such
#' partner, the reference comes from a Poisson fit with the same trend, which is approximate. An
#' activity that varies between patterns looks like attraction; `alternative = "repulsion"` is
#' immune to that. A fit with `context` is tested by [anova()][anova.throng_fit] instead.
#'
#' @param fit A `throng_fit`.
#' @param nsim A whole number of shuffles or simulations.
#' @param alternative A string: `"two.sided"`, `"repulsion"` or `"attraction"`.
#' @return An `htest`. Its estimate is the radius of the largest deviation, and the pairs observed
#'   and expected within it. With types, its element `types` names their pair.
#' @examples
#' fit <- fit_gibbs(spatstat.data::pyramidal, strauss(), ~1)
#' test_interaction(fit)
#' @export
test_interaction <- function(fit, nsim = 499,
                             alternative = c("two.sided", "repulsion", "attraction")) {
  call <- current_env()
  name <- deparse1(substitute(fit), nlines = 1)
  fit <- check_fit_object(fit)
  check_no_context(fit, "{.fn anova} tests the interaction of such a fit.", call)
  nsim <- check_whole(nsim, 1)
  alternative <- check_choice(alternative, c("two.sided", "repulsion", "attraction"))
  patterns <- fit_patterns_of(fit)
  if (max(pattern_counts(patterns)) < 2) {
    fail("Too few points to test for interaction: no pattern has two.", "model")
  }
  radii <- radii_to_test(fit)
  types <- fit$interaction$types
  pools <- exchangeable_patterns(fit)
  exact <- min(lengths(pools)) > 1
  count_pairs <- function(patterns, shuffles) {
    pooled <- lapply(pools, function(members) {
      pool <- unname(unclass(patterns))[members]
      c(
        pooled_for_rust(pool),
        list(types = if (!is.null(types)) as.double(unlist(lapply(pool, point_types, types))))
      )
    })
    run_job(
      rust_shuffled_pair_counts, pooled, max(1, length(types)), radii, shuffles, draw_seed(),
      label = "Shuffling", total = shuffles + 1, call = call
    )
  }
  pairs <- count_pairs(patterns, if (exact) nsim else 0)
  if (!exact) {
    draw <- null_draws(fit, call)
    pairs <- cbind(pairs, matrix(replicate(nsim, count_pairs(draw(), 0)), nrow(pairs)))
  }
  # Roots make small counts comparable with large ones.
  scores <- (sqrt(pairs) - rowMeans(sqrt(pairs))) / pmax(apply(sqrt(pairs), 1, stats::sd), 1e-9)
  scores <- switch(alternative, two.sided = abs(scores), repulsion = -scores, attraction = scores)
  largest <- apply(scores, 2, max)
  at <- which.max(scores[, 1])
  pair <- if (!is.null(types)) pair_labels(types, 1:2)[(at - 1) %/% length(radii) + 1]
  structure(class = "htest", list(
    statistic = c(`largest deviation` = largest[1]), parameter = c(nsim = nsim),
    p.value = mean(largest >= largest[1]), alternative = alternative,
    estimate = c(
      radius = radii[(at - 1) %% length(radii) + 1], pairs = pairs[at, 1],
      expected = mean(pairs[at, -1])
    ),
    method = paste(if (exact) "Permutation" else "Monte Carlo", "test of no interaction"),
    data.name = paste(
      c(name, if (!is.null(pair)) paste("most clearly for", pair)), collapse = ", "
    ),
    types = pair
  ))
}

# Patterns that share a stratum, and also their block if that leaves each a partner.
exchangeable_patterns <- function(fit) {
  within_blocks <- unname(split(seq_along(fit$strata), paste(fit$strata, fit$request$blocks)))
  is_usable <- !is.null(fit$request$blocks) && min(lengths(within_blocks)) > 1
  if (is_usable) within_blocks else unname(split(seq_along(fit$strata), fit$strata))
}

# The range depends on the counts and the windows alone, which shuffling leaves as they are.
radii_to_test <- function(fit) {
  given <- lapply(interaction_terms(fit$request$interaction), function(term) {
    name <- role_names(term, c("radius", "scale"))
    values <- if (length(name) == 1) term_value(term, name)
    if (is_kernel(term)) {
      values
    } else {
      vapply(values, function(r) interaction_range(with_value(term, name, r)), 0)
    }
  })
  if (length(given) > 0 && all(lengths(given) > 0) && !anyNA(unlist(given))) {
    return(sort(unique(unlist(given))) * (1 + tie_slack))
  }
  counts <- pattern_counts(fit_patterns_of(fit))
  window <- model_windows(fit)[[which.max(counts)]]
  spacing <- sqrt(area(window) * sum(counts) / sum(as.double(counts)^2))
  exp(seq(log(spacing / sqrt(sum(counts) + 9)), log(spacing), length.out = 32))
}

null_draws <- function(fit, call) {
  request <- without_interaction(fit$request)
  request$patterns <- fit$clipped %||% request$patterns
  request$options[c("spacing", "criterion", "conditional", "method")] <- list(
    NULL, "pseudolikelihood", TRUE, "joint"
  )
  null <- quiet_fit(request, call)
  draw <- prepare_draws(null, seq_along(null$strata), call)
  if (is.null(fit$spacing)) {
    return(draw)
  }
  function() suppressMessages(snap_patterns(draw(), fit$spacing, call))
}
