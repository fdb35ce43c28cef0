# What the user must know about a fit from the close pairs, and its lines in a summary.

# `means` are the expected counts of the patterns.
second_order_notes <- function(fit, means) {
  groups <- fit$interaction$levels
  by_group <- Map(
    family_note, interaction_terms(fit$interaction), fit$pairs$groups,
    if (is.null(groups)) "The data" else paste0("The data of group ", groups)
  )
  notes <- fit$notes[setdiff(names(fit$notes), c("convergence", "variance"))]
  Filter(length, c(notes, list(
    convergence = if (!fit$converged) "The fit did not converge, so do not rely on it.",
    family = sentences(unlist(by_group)), range = range_note(fit), trend = trend_note(fit),
    counts = counts_note(fit, means), variance = sentences(variance_note(fit), bootstrap_note(fit))
  )))
}

family_note <- function(process, found, subject) {
  shows <- family_of(process)$shows
  values <- unlist(process_values(process))
  moved <- rev(which(found$unconstrained != values))[1]
  others <- if (shows == "repulsion") "\"thomas\" or \"lgcp\"" else "\"ginibre\" or fit_gibbs()"
  if (found$p_value > 0.05) {
    paste0(
      subject, " show no more ", shows, " than chance would (p = ", format_number(found$p_value, 2),
      "), so the family's parameters may be noise. For the opposite, try ", others, "."
    )
  } else if (!is.na(moved)) {
    paste0(
      subject, " show more ", shows, " than this family allows: they ask for ", names(values)[moved],
      " = ", format_number(found$unconstrained[moved]), ", and the largest valid value is ",
      format_number(values[moved]), ".", if (shows == "repulsion") " fit_gibbs() has no such limit."
    )
  } else if (found$doubt %in% names(doubts)) {
    paste(subject, doubts[[found$doubt]])
  }
}

doubts <- list(
  limit = "push a parameter to the end of the values tried, so its error is not reliable.",
  spread = paste(
    "have their excess of pairs at many distances, and this family has it all at r.",
    "Try \"thomas\"."
  ),
  bunched = paste(
    "have many pairs just beyond r, which the fit explains by deleting nearly all points.",
    "They may rather be clustered: try \"thomas\", or fit_gibbs() with a hybrid()."
  )
)

range_note <- function(fit) {
  reach <- max(0, term_extents(fit$interaction)[2, !is_like_poisson(fit)])
  if (reach > 1.5 * fit$pairs$range) {
    paste0(
      "The fitted correlation reaches to ", format_number(reach, 3), ", well beyond the range of ",
      "the pairs, ", format_number(fit$pairs$range, 3), ". The trend may be too stiff; if not, ",
      "give a longer range."
    )
  }
}

# Whether a clear share of a group's clustering lies in the same places in different patterns.
is_shared <- function(group) {
  group$shared[1] > 0.15 && group$shared[2] > 3
}

trend_note <- function(fit) {
  is_smooth <- !is.null(fit$trend$smooth)
  is_alone <- sum(pattern_counts(fit_patterns_of(fit)) > 0) == 1 ||
    any(grepl("by = pattern", names(fit$trend$layers), fixed = TRUE))
  if (is_smooth && is_alone && family_of(fit$interaction)$shows != "repulsion") {
    paste(
      "One pattern cannot tell a smooth trend from clusters. This fit makes the trend as stiff as",
      "the clusters allow; another division could describe the points as well."
    )
  } else if (any(vapply(fit$pairs$groups, is_shared, NA) & !is_like_poisson(fit))) {
    paste(
      "Different patterns cluster in the same places, so the clusters stand in part for a trend.",
      if (is_smooth) "Give the smooth a finer spacing." else "Add s(x, y) or covariates to the trend."
    )
  }
}

counts_note <- function(fit, means) {
  dispersion <- pmax(1, group_values(fit, "dispersion"))[fit$group %||% 1]
  terms <- (pattern_counts(fit_patterns_of(fit)) - means)^2 / (means * dispersion)
  statistic <- sum(terms[is.finite(terms)])
  df <- length(means) - 1
  # The counts of a Cox process have heavy tails, so the evidence is halved.
  if (df > 0 && statistic > 3 * df && stats::pchisq(statistic / 2, df) > 0.999) {
    paste0(
      "The variance of the counts is ", format_number(statistic / df, 2), " times the model's, ",
      "which simulations and checks will show. The trend ~ pattern gives each its own level."
    )
  }
}

bootstrap_note <- function(fit) {
  if (!is.null(fit$variance$nsim) && all(is.na(fit$covariance$fitted))) {
    "The process is too large to simulate, so there are no standard errors."
  }
}

second_order_lines <- function(fit) {
  terms <- interaction_terms(fit$interaction)
  each <- function(values) toString(labelled(values, fit$interaction$levels))
  family <- family_of(fit$interaction)
  c(
    paste("Range of the pairs:", format_number(fit$pairs$range, 3)),
    if (!is.null(terms[[1]][["type"]])) paste("Deletion:", each(vapply(terms, describe_term, ""))),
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

# The rows of anova() for a family.
family_tests <- function(fit, call) {
  free <- fit$table$term[fit$table$estimated & fit$table$shown]
  tests <- Map(
    test_row, pmax(1, tabulate(free, length(fit$pairs$groups))), group_values(fit, "statistic"),
    group_values(fit, "p_value")
  )
  list(
    `(Interaction)` = smallest_p_value(tests),
    `(Interaction by group)` = if (!is.null(fit$group) && "family" %in% fit$table$role[own_rows(fit)]) {
      group_test(fit, diag(0), call, fit)
    }
  )
}
