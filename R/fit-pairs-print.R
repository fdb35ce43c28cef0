# The lines that a fit from the close pairs has in a summary.

#' @export
estimator_lines.throng_stationary <- function(fit) { # nolint: object_name.
  statistic <- format_number(sum(group_values(fit, "statistic")))
  list(
    shape = family_lines(fit), errors = resampling_line(fit$variance),
    detail = paste("Composite likelihood ratio to Poisson:", statistic)
  )
}

family_lines <- function(fit) {
  terms <- interaction_terms(fit$interaction)
  each <- function(values) toString(labelled(values, fit$interaction$levels))
  family <- family_of(fit$interaction)
  c(
    paste("Composite likelihood: pairs within", format_number(fit$pairs$range, 3)),
    if (!is.null(terms[[1]][["type"]])) {
      is_close <- "type" %in% group_values(fit, "doubt")
      paste0(
        "Deletion: ", each(vapply(terms, describe_term, "")),
        if (is_close) "; the other fits about as well, with another kappa"
      )
    },
    if (family$shows == "clustering" && !is.null(family$spatstat) && !any(is_like_poisson(fit))) {
      patterns <- fit_patterns_of(fit)
      sums <- rowsum(
        cbind(pattern_counts(patterns), vapply(pattern_parts(patterns, "window"), area, 0)),
        fit$group %||% rep(1, length(patterns))
      )
      sizes <- sums[, 1] / sums[, 2] / vapply(terms, term_value, 0, "kappa")
      paste("Mean cluster size:", each(format_number(sizes, 3)))
    }
  )
}

resampling_line <- function(variance) {
  if (variance$method == "sandwich") {
    paste("jackknife over", count_of(variance$blocks, "block"))
  } else if (is.null(variance$nsim)) {
    "none, since nsim is 0"
  } else {
    paste("parametric bootstrap with", count_of(variance$nsim, "data set"))
  }
}
