# What the user must know about a fit from the close pairs.

# `means` are the expected counts of the patterns.
second_order_notes <- function(fit, means) {
  by_group <- lapply(seq_along(fit$pairs$groups), family_note, fit)
  notes <- fit$notes[setdiff(names(fit$notes), c("convergence", "variance"))]
  Filter(length, c(notes, list(
    convergence = if (!fit$converged) "The fit did not converge, so do not rely on it.",
    family = sentences(unlist(by_group)), range = range_note(fit), trend = trend_note(fit),
    counts = counts_note(fit, means), variance = sentences(variance_note(fit), bootstrap_note(fit))
  )))
}

family_note <- function(group, fit) {
  found <- fit$pairs$groups[[group]]
  shows <- family_of(fit$interaction)$shows
  names <- family_of(fit$interaction)$parameters
  moved <- rev(which(found$unconstrained != found$parameters))[1]
  subject <- paste(
    c("The data", sprintf("of group %s", fit$interaction$levels[group])), collapse = " "
  )
  if (is_like_poisson(fit)[group]) {
    others <- if (shows == "repulsion") "\"thomas\" or \"lgcp\"" else "\"ginibre\" or fit_gibbs()"
    paste0(
      subject, " show no more ", shows, " than chance would within the range (p = ",
      format_number(found$p_value, 2), "), so the family's parameters may be noise. ",
      if (is.null(fit$request$options$range)) {
        paste0("For ", if (shows == "repulsion") "clusters" else "repulsion", ", try ", others, ".")
      } else {
        "The range may be too short for the pair correlation to level off: try a longer one."
      }
    )
  } else if (!is.na(moved)) {
    paste0(
      subject, " show more ", shows, " than this family allows: the unconstrained estimate is ",
      names[moved], " = ", format_number(found$unconstrained[moved]),
      ", and the largest valid value is ", format_number(found$parameters[moved]), ".",
      if (shows == "repulsion") " fit_gibbs() has no such limit."
    )
  } else if (found$doubt == "limit") {
    paste(subject, "put", paste(names, collapse = " or "), "on the boundary of the values tried,",
          "so the standard errors are not reliable.")
  } else if (found$doubt %in% names(doubts)) {
    paste(subject, doubts[[found$doubt]])
  }
}

doubts <- list(
  spread = paste(
    "have their excess of pairs at many distances, and this family has it all at r.",
    "Try \"thomas\"."
  ),
  bunched = paste(
    "have many pairs just beyond r, which the fit explains by deleting nearly all points.",
    "They may rather be clustered: try \"thomas\", or fit_gibbs() with a hybrid()."
  )
)

# The criterion sees only the shape of the pair correlation, and its level may be this far off.
most_surplus <- 1.3

range_note <- function(fit) {
  surplus <- max(group_values(fit, "surplus"))
  reach <- max(0, term_extents(fit$interaction)[2, !is_like_poisson(fit)])
  if (reach > 1.5 * fit$pairs$range) {
    paste0(
      "The fitted correlation reaches to ", format_number(reach, 3), ", well beyond the range of ",
      "the pairs, ", format_number(fit$pairs$range, 3), ". The trend may be too smooth; if not, ",
      "give a longer range."
    )
  } else if (family_of(fit$interaction)$shows == "clustering" && surplus > most_surplus) {
    paste0(
      "The data have ", round(100 * (surplus - 1)), "% more pairs within the range than the fit ",
      "implies, so they also cluster at longer distances. Try a longer range, \"lgcp\", or a trend."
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
    any(vapply(fit$trend$layers, function(layer) identical(layer$variable, quote(pattern)), NA))
  if (is_smooth && is_alone && family_of(fit$interaction)$shows != "repulsion") {
    paste(
      "One pattern cannot tell a smooth trend from clusters. This fit makes the trend as smooth",
      "as the clusters allow; a rougher trend with weaker clusters could fit as well."
    )
  } else if ("pattern" %in% fit$trend$own && depends_on_peak(fit$interaction)) {
    paste(
      "This family's parameters refer to the highest fitted intensity, which a level for each",
      "pattern overstates. They are biased upwards."
    )
  } else if (any(vapply(fit$pairs$groups, is_shared, NA) & !is_like_poisson(fit))) {
    paste(
      "Different patterns cluster in the same places, so the clusters stand in part for a trend.",
      if (is_smooth) "Give the smooth a finer spacing." else "Add s(x, y) or covariates."
    )
  }
}

counts_note <- function(fit, means) {
  group <- fit$group %||% rep(1, length(means))
  gaps <- pattern_counts(fit_patterns_of(fit)) - means
  variances <- pmax(means * pmax(1, group_values(fit, "dispersion"))[group], 1e-300)
  between <- sum(rowsum(gaps, group)^2 / rowsum(variances, group))
  df <- c(max(group) - 1, length(means) - max(group))
  ratio <- (sum(gaps^2 / variances) - between) / max(df[2], 1)
  if (df[1] > 0 && stats::pchisq(between / max(ratio, 1), df[1]) > 0.999) {
    "The groups differ in intensity, which the trend does not allow for. Add the group to it."
  } else if (ratio > 3 && stats::pchisq(ratio * df[2] / 2, df[2]) > 0.999) {
    # The counts of a Cox process have heavy tails, hence the halved evidence.
    paste0(
      "The variance of the counts is ", format_number(ratio, 2), " times the model's, ",
      "which simulations and checks will show.",
      if (!depends_on_peak(fit$interaction)) " The trend ~ pattern gives each its own level."
    )
  }
}

bootstrap_note <- function(fit) {
  if (!is.null(fit$variance$nsim) && all(is.na(fit$covariance$fitted))) {
    "The fit's simulations are too large, or nearly all empty, so there are no standard errors."
  }
}
