#' Test the terms of a fit, or compare nested fits
#'
#' A ratio of pseudolikelihoods is not chi-squared, so these are Wald tests with the covariance of
#' the larger fit. Given one fit, each linear term and the interaction's strength are tested
#' against the fit without them. Given several, each is tested against the one before.
#'
#' Where a radius was estimated, the p-value for having any interaction allows for the search,
#' approximately. Adding a smooth is judged by the likelihood ratio, scaled by the dispersion of
#' the score and referred to the effective degrees of freedom; that is only a guide. Adding a hard
#' core or freeing a radius has no such test, and gets `NA`. A determinantal kernel is tested
#' against no interaction by the height of its profile.
#'
#' A fit with `by` is tested for the same interaction in every group, by itself or against the fit
#' without `by`. Groups are compared at the radius of the fit to all of them, and a
#' [smooth_pair()] is tested through eight steps over its range; both take a further fit.
#'
#' @param object A `throng_fit`.
#' @param ... Further fits to the same points, each nested in the next.
#' @param test Ignored; accepted for likeness to other methods.
#' @return A data frame of class `anova`.
#' @examples
#' striders <- spatstat.data::waterstriders
#' poisson <- fit_poisson(striders, ~ 1)
#' gibbs <- fit_gibbs(striders, strauss(r = 5), ~ 1)
#' anova(poisson, gibbs, update(gibbs, ~ x + y))
#' @export
anova.throng_fit <- function(object, ..., test = NULL) {
  call <- current_env()
  fits <- list(object, ...)
  if (!all(vapply(fits, inherits, NA, "throng_fit"))) {
    fail("Every model must be a fit from {.fn fit_gibbs}, {.fn fit_poisson} or {.fn fit_dpp}.")
  }
  table <- if (length(fits) == 1) term_table(object, call) else comparison_table(fits, call)
  titles <- vapply(fits, function(fit) {
    paste0(
      fit$interaction$title, if (!is.null(fit$level)) " by group", ", ", deparse1(formula(fit))
    )
  }, "")
  new_anova(table, titles, "replicated point patterns")
}

new_anova <- function(table, titles, subject) {
  heading <- c(
    paste0("Tests for ", subject, "\n"), paste0("Model ", seq_along(titles), ": ", titles), ""
  )
  structure(table, heading = heading, class = c("anova", "data.frame"))
}

test_row <- function(df = NA, statistic = NA, p_value = NA) {
  data.frame(
    Df = as.double(df), Chisq = as.double(statistic), `Pr(>Chi)` = as.double(p_value),
    check.names = FALSE
  )
}

# Tests that the trend coefficients `linear` are zero and, unless NULL, the strength is `strength`.
wald_test <- function(fit, linear, strength = NULL) {
  uncertainty <- fit$uncertainty
  tested <- c(linear, if (!is.null(strength)) nrow(uncertainty$covariance))
  df <- length(tested)
  if (df == 0 || df > uncertainty$df || any(uncertainty$unbounded[linear])) {
    return(test_row(df))
  }
  test <- if (!is.null(strength) && uncertainty$no_close_pairs) {
    void_test(fit, strength)
  } else {
    gaps <- c(fit$trend$coefficients[linear], uncertainty$strength - strength)
    hotelling_test(gaps, uncertainty$covariance[tested, tested, drop = FALSE], uncertainty$df)
  }
  test_row(df, test[1], if (identical(strength, 0)) adjust_for_search(test[2], fit) else test[2])
}

# The statistic and p-value, for a covariance estimated on `df` degrees of freedom.
hotelling_test <- function(gaps, covariance, df) {
  scores <- gaps / sqrt(diag(covariance))
  statistic <- sum(scores * solve(stats::cov2cor(covariance), scores, tol = 0))
  spare <- df - length(gaps) + 1
  ratio <- statistic / length(gaps) * if (is.finite(df)) spare / df else 1
  c(statistic, stats::pf(ratio, length(gaps), spare, lower.tail = FALSE))
}

# The same from the chance of seeing no close pair at all.
void_test <- function(fit, strength) {
  expected <- if (fit$interaction$link == "log") fit$uncertainty$pair_exposure else NA
  c(2 * expected * exp(strength), exp(-expected * exp(strength)))
}

# No interaction is the limit of a vanishing scale, where only the profile can judge.
kernel_test <- function(fit) {
  if (!is.null(interaction_radii(fit$request$interaction))) {
    return(test_row(1))
  }
  test <- profile_test(fit)
  test_row(1, test[1], test[2])
}

term_table <- function(fit, call) {
  labels <- attr(fit$trend$terms, "term.labels")
  terms <- setdiff(unique(fit$trend$term), 0)
  test <- if (is_several(fit)) several_test else wald_test
  rows <- lapply(terms, function(term) test(fit, which(fit$trend$term == term)))
  names(rows) <- labels[terms]
  do.call(rbind, c(rows, interaction_rows(fit, call), list(test_row()[0, ])))
}

interaction_rows <- function(fit, call) UseMethod("interaction_rows")

#' @export
interaction_rows.throng_fit <- function(fit, call) {
  if (isTRUE(strength_name(fit$interaction) %in% fit$estimated)) {
    kernel <- is_kernel(fit$interaction)
    list(`(Interaction)` = if (kernel) kernel_test(fit) else wald_test(fit, integer(), 0))
  }
}

comparison_table <- function(fits, call) {
  likelihoods <- lapply(fits, fitted_criterion)
  tests <- Map(compare_nested, fits[-length(fits)], fits[-1], list(call))
  cbind(
    data.frame(Parameters = vapply(likelihoods, attr, 0, "df"), logPL = unlist(likelihoods)),
    do.call(rbind, c(list(test_row()), unname(tests)))
  )
}

check_comparable <- function(small, large, call) {
  same <- function(get) isTRUE(all.equal(get(small), get(large), check.attributes = FALSE))
  if (!same(function(fit) list(pool_points(fit_patterns_of(fit)), fit$request$options$domain))) {
    fail("The fits must be to the same patterns and domain.", call = call)
  }
  if (small$conditional != large$conditional) {
    fail("The fits must all be conditional on the counts, or none of them.", call = call)
  }
}

# Whether `large` has every part of `small`'s interaction, at the same or an estimated value.
nests_interaction <- function(small, large) {
  inner <- small$interaction
  outer <- large$interaction
  agrees <- function(name) {
    name %in% large$estimated ||
      (!name %in% small$estimated && identical(inner$parameters[[name]], outer$parameters[[name]]))
  }
  kind <- function(interaction) c(interaction$shape, interaction$family, interaction$nu)
  (is.null(kind(inner)) || identical(kind(inner), kind(outer))) &&
    all(vapply(names(inner$parameters), agrees, NA))
}

nests_trend <- function(small, large, types = NULL) {
  smooth <- !is.null(large$smooth)
  absorbed <- if (smooth) c("(Intercept)", "x", "y", "x:y")
  spanned <- c(names(large$coefficients), labelled(absorbed, rep(types, each = length(absorbed))))
  all(names(small$coefficients) %in% spanned) && (smooth || is.null(small$smooth))
}

nests <- function(small, large) {
  forces <- if (is_several(large)) nests_in_several else nests_interaction
  nests_trend(small$trend, large$trend, large$interaction$types) &&
    is_several(small) <= is_several(large) && forces(small, large)
}

compare_nested <- function(small, large, call) {
  check_comparable(small, large, call)
  if (!nests(small, large)) {
    if (!nests(large, small)) {
      fail("The fits are not nested: neither has all the terms and the interaction of the other.",
        call = call
      )
    }
    return(compare_nested(large, small, call))
  }
  if (is.null(small$trend$smooth) && !is.null(large$trend$smooth)) {
    return(ratio_test(small, large, call))
  }
  added <- which(!names(large$trend$coefficients) %in% names(small$trend$coefficients))
  if (is_several(large)) {
    return(compare_several(small, large, added, call))
  }
  if (is_kernel(large$interaction) && !is_kernel(small$interaction)) {
    return(kernel_test(large))
  }
  freed <- setdiff(large$estimated, small$estimated)
  frees_strength <- isTRUE(strength_name(large$interaction) %in% freed)
  wald_test(large, added, if (frees_strength) interaction_strength(small$interaction))
}

ratio_test <- function(small, large, call) {
  if (small$border != large$border) {
    fail(
      "To test a smooth, both fits need the same border: give them the same radius.", call = call
    )
  }
  df <- attr(fitted_criterion(large), "df") - attr(fitted_criterion(small), "df")
  # A pseudolikelihood counts the evidence of each pair twice.
  dispersion <- max(
    large$uncertainty$trend_dispersion, if (!identical(small$estimated, large$estimated)) 2
  )
  statistic <- max(0, 2 * (large$log_likelihood - small$log_likelihood) / dispersion)
  test_row(df, statistic, stats::pchisq(statistic, max(df, 1), lower.tail = FALSE))
}
