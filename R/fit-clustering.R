# Whether the data of a model for regular patterns are in fact clustered. A Thomas process is fitted
# to some of them, with the model's activity as its trend.

# The terms that cannot describe clusters.
regular_kinds <- c("strauss", "dgs", "hard_core", "gauss", "matern", "cauchy")

# The note needs this composite likelihood ratio, and this excess of the pair correlation at zero.
clustering_limits <- c(statistic = 25, excess = 0.5)
# More of it in the same places of different patterns is a trend.
most_shared <- 0.4
# Where there is a smooth, clusters whose scale is above this share of the window count as its own.
widest_cluster <- 0.06

clustering_note <- function(fit, call) {
  kinds <- vapply(interaction_terms(fit$interaction), `[[`, "", "kind")
  is_plain <- all(
    length(kinds) > 0, kinds %in% regular_kinds, is.null(c(fit$interaction$types, fit$spacing)),
    !is_sequential(fit)
  )
  # Data that defeat this second fit must not spoil the first.
  if (is_plain && isTRUE(tryCatch(is_clustered(fit, call), throng_error = function(cause) NA))) {
    sentences(
      "The points are clustered, which this model cannot describe, so do not rely on it.",
      if (is.null(fit$trend$smooth)) "Unless a richer trend explains them,",
      if (!is.null(fit$trend$smooth)) "Its smooth may have absorbed the clusters. Instead,",
      "use fit_second_order() for a cluster or Cox model, or fit_gibbs() with geyer()."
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
  found <- solve_pairs(strata, problem, call)$groups[[1]]
  scale <- found$parameters[2]
  side <- sqrt(mean(vapply(pattern_parts(patterns, "window"), area, 0)))
  all(c(found$statistic, 1 / (4 * pi * found$parameters[1] * scale^2)) > clustering_limits) &&
    found$shared[1] < most_shared && (is.null(fit$trend$smooth) || scale < widest_cluster * side)
}
