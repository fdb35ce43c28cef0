# Whether the data of a model for regular patterns are in fact clustered. A Thomas process is fitted
# to some of them, with the model's activity as its trend.

# The terms that cannot describe clusters.
regular_kinds <- c("strauss", "dgs", "hard_core", "gauss", "matern", "cauchy")

# The note needs this composite likelihood ratio, this excess of the pair correlation at zero, and so
# many clusters in a pattern. Fewer are better called a trend.
clustering_limits <- c(statistic = 25, excess = 0.7, clusters = 6)

clustering_note <- function(fit, call) {
  kinds <- vapply(interaction_terms(fit$interaction), `[[`, "", "kind")
  is_plain <- length(kinds) > 0 && all(kinds %in% regular_kinds) && is.null(fit$interaction$types)
  if (is_plain && is.null(fit$spacing) && !is_sequential(fit) && is_clustered(fit, call)) {
    paste(
      "The points are clustered, which this model cannot describe, so it may mistake the clusters",
      "for a trend. Use fit_second_order() for a cluster or Cox model, or fit_gibbs() with geyer()."
    )
  }
}

is_clustered <- function(fit, call) {
  chosen <- screened_patterns(fit)
  if (length(chosen) == 0) {
    return(FALSE)
  }
  patterns <- fit_patterns_of(fit)[chosen]
  fit$trend$covariates$by_pattern <- lapply(fit$trend$covariates$by_pattern, `[`, chosen)
  # The smooth of a single pattern has taken up any clusters.
  if (length(fit$strata) == 1 || "pattern" %in% fit$trend$own) {
    fit$trend$surface <- NULL
  }
  fit$conditional <- TRUE
  problem <- list(
    patterns = patterns, interaction = new_process("thomas"), blocks = seq_along(chosen),
    ranges = pair_ranges(patterns, "clustering")[c(1, 2, 2)]
  )
  strata <- lapply(pair_strata(fit, problem, call), function(stratum) {
    replace(stratum, "values", list(stratum$values * mean(stratum$count)))
  })
  found <- tryCatch(
    solve_pairs(strata, problem, call)$groups[[1]], throng_error_model = function(cause) NULL
  )
  kappa <- found$parameters[1]
  seen <- c(
    found$statistic, 1 / (4 * pi * kappa * found$parameters[2]^2),
    kappa * mean(vapply(pattern_parts(patterns, "window"), area, 0))
  )
  !is.null(found) && all(seen > clustering_limits) && !is_shared(found)
}
