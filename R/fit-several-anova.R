# Wald tests of a fit with several strengths.

# Strengths can be compared only at common distances, and a penalised curve has no plain Wald test.
# This is the interaction to refit for the tests, or NULL if the fit itself serves.
interaction_to_test <- function(fit, first) {
  parts <- level_interactions(first)[[1]]
  fitted <- interaction_parts(fit$interaction)
  if (is_curve(fitted[[1]]) || any(vapply(fitted, is_curve, NA))) {
    range <- interaction_range(fit$interaction)
    return(step_pair(range * seq_len(8) / 8, saturation = fitted[[1]]$saturation))
  }
  moved <- !identical(
    lapply(unname(interaction_parts(first)), interaction_radii),
    lapply(unname(fitted), interaction_radii)
  )
  if (moved && !is_kernel(first)) {
    with_parts(parts, lapply(interaction_parts(parts), function(part) {
      part$parameters[names(part$parameters) == "h"] <- list(NULL)
      part
    }))
  }
}

fit_to_test <- function(fit, call) {
  if (is.null(fit$tested)) {
    fit
  } else {
    quiet_fit(replace(fit$request, "interaction", list(fit$tested)), call)
  }
}

# Tests the coefficients `linear`, and that the strengths are zero ("any") or the same in every
# level ("levels"). A step with no pair counts as having half a pair.
several_test <- function(fit, linear, hypothesis = NULL) {
  uncertainty <- fit$uncertainty
  count <- length(fit$trend$coefficients)
  values <- c(fit$trend$coefficients, uncertainty$strength)
  covariance <- uncertainty$covariance
  void <- which(uncertainty$no_close_pairs)
  values[count + void] <- -log(1 + 2 * uncertainty$pair_exposure[void])
  diag(covariance)[count + void] <- 2
  units <- diag(length(values))
  strengths <- count + seq_along(uncertainty$strength)
  contrasts <- rbind(units[linear, , drop = FALSE], switch(hypothesis %||% "none",
    any = units[strengths[diag(covariance)[strengths] > 0], , drop = FALSE],
    levels = level_contrasts(units, matrix(strengths, ncol = length(fit$interaction$levels)))
  ))
  contrasts <- contrasts[rowSums((contrasts %*% covariance) * contrasts) > 0, , drop = FALSE]
  df <- nrow(contrasts)
  if (df == 0 || df > uncertainty$df || any(uncertainty$unbounded[linear])) {
    return(test_row(df))
  }
  test <- hotelling_test(
    drop(contrasts %*% values), contrasts %*% covariance %*% t(contrasts), uncertainty$df
  )
  test_row(df, test[1], test[2])
}

level_contrasts <- function(units, rows) {
  units[c(rows[, -1]), , drop = FALSE] - units[rep(rows[, 1], ncol(rows) - 1), , drop = FALSE]
}

# The radius was chosen where the interaction looks strongest; Bonferroni over that search.
interaction_test <- function(fit, linear, call) {
  if (is_kernel(fit$interaction)) {
    request <- fit$request
    request$options["by"] <- list(NULL)
    return(kernel_test(quiet_fit(request, call)))
  }
  row <- several_test(fit_to_test(fit, call), linear, "any")
  if (any(vapply(interaction_parts(fit$request$interaction), seeks_radius, NA))) {
    row[[3]] <- min(1, 20 * row[[3]])
  }
  row
}

#' @export
interaction_rows.throng_several_fit <- function(fit, call) { # nolint: object_name.
  if (!any(diag(fit$uncertainty$covariance)[strength_rows(fit, 1)] > 0) &&
    length(fit$estimated) == 0) {
    return(list())
  }
  rows <- list(`(Interaction)` = interaction_test(fit, integer(), call))
  if (!is.null(fit$level)) {
    rows$`(Interaction by group)` <- several_test(fit_to_test(fit, call), integer(), "levels")
  }
  rows
}

# Whether a fit with several strengths has every part of a smaller fit's interaction.
nests_in_several <- function(small, large) {
  forms <- function(fit) {
    unique(lapply(interaction_parts(fit$request$interaction), function(part) {
      part[c("title", "breaks")]
    }))
  }
  given <- function(fit) unlist(fit$request$interaction$parameters)
  agrees <- identical(forms(small), forms(large)) &&
    identical(given(small)[names(given(large))], given(large))
  grouped_alike <- is.null(small$level) || identical(small$level, large$level)
  identical(small$interaction$types, large$interaction$types) &&
    (is_unforced(small) || (agrees && grouped_alike))
}

is_unforced <- function(fit) {
  length(fit$interaction$parameters) == 0
}

compare_several <- function(small, large, added, call) {
  if (is_unforced(small) && !is_unforced(large)) {
    interaction_test(large, added, call)
  } else if (is.null(small$level) && !is.null(large$level)) {
    several_test(fit_to_test(large, call), added, "levels")
  } else {
    several_test(large, added)
  }
}
