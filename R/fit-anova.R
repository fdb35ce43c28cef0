#' Test the terms of a fit, or compare nested fits
#'
#' Wald tests for the terms of a fit. Given one fit, each linear term and the interaction are tested
#' against the fit without them. Given several nested fits, each is tested against the one before.
#'
#' A ratio of pseudolikelihoods is not chi-squared, so the statistic for \eqn{q} coefficients
#' \eqn{\hat\theta}{theta} is
#' \deqn{\hat\theta^\top V^{-1} \hat\theta,}{theta' V^-1 theta,}
#' where \eqn{V} is their covariance in the larger fit. It is referred to the chi-squared
#' distribution on \eqn{q} degrees of freedom or, if the variance is from between blocks, to
#' Hotelling's distribution with Satterthwaite's degrees of freedom. If the blocks are too few for
#' that, each coefficient is tested by itself, and the row has the largest statistic with a
#' Bonferroni p-value. Coefficients without a standard error are left out of `Df`.
#'
#' Fits are nested if the larger has all the terms of the smaller, with the same covariates and the
#' same offset. Fits with different borders explain different points: the test then holds, but
#' their log pseudolikelihoods cannot be compared.
#'
#' @section Other parts of a model:
#' * **An estimated radius.** The p-value for having any interaction allows, approximately, for the
#'   search over the radius. With several such terms, the row has the clearest of them with a
#'   Bonferroni p-value. Adding a hard core or freeing a radius has no test, and gets `NA`.
#' * **A determinantal kernel** is tested against no interaction by its profile pseudolikelihood.
#' * **A smooth.** Adding `s(x, y)` is judged by the pseudolikelihood ratio, divided by the
#'   dispersion of the score and referred to the effective degrees of freedom. That is only a guide.
#' * **A smooth with `by`** is tested as a variance component, by twice the gain in the marginal
#'   criterion that chose its smoothing. The reference is an equal mixture of zero and chi-squared
#'   on two degrees of freedom, and `Df` is the surface's effective number of parameters. This test
#'   relies on the model, and does not allow for `blocks`.
#' * **`varying`.** Each of its terms is tested by its slopes.
#' * **[anisotropic()]** is tested against a ratio of one, or against the ellipse that a smaller fit
#'   was given.
#' * **`context`.** Its terms have a row of their own, and are left out of the other tests.
#' * **`by`.** The null hypothesis is the same interaction in every group. Groups are compared at
#'   the radii of the fit to all of them, and a [smooth_pair()] is replaced by eight steps over its
#'   range. Both take a further fit.
#' * **[fit_second_order()].** The family is tested against a Poisson process by its composite
#'   likelihood ratio, with allowance for the search over the scale. Such fits are tested one at a
#'   time.
#'
#' If the larger of two fits adds several such parts, the row has a Bonferroni p-value over them.
#'
#' @param object A `throng_fit`.
#' @param ... Further fits to the same points, each nested in the next.
#' @param test Ignored; accepted for likeness to other methods.
#' @return A data frame of class `anova`, with the degrees of freedom `Df`, the statistic `Chisq`
#'   and the p-value of each test.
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
    fail("Every model must be a fit such as {.fn fit_gibbs} gives.")
  }
  fits <- lapply(fits, check_format, call)
  table <- if (length(fits) == 1) term_table(fits[[1]], call) else comparison_table(fits, call)
  titles <- vapply(fits, function(fit) {
    paste0(
      model_name(fit), if (!is.null(fit$group)) " by group",
      if (has_context(fit$interaction)) " with context", ", ", deparse1(formula(fit)),
      if (!is.null(fit$trend$varying)) paste(", varying =", deparse1(fit$request$options$varying))
    )
  }, "")
  counts <- vapply(fits, stats::nobs, 0)
  if (length(unique(counts)) > 1) {
    titles <- paste0(titles, ", explaining ", counts, " points")
  }
  is_smooth <- rownames(table) %in% names(fits[[1]]$trend$layers)
  layers <- unique(lapply(fits, function(fit) sort(as.character(names(fit$trend$layers)))))
  notes <- c(
    few_blocks_note(fits, table$Df[!is_smooth]),
    if (any(is_smooth) || length(layers) > 1) {
      c("A smooth with `by` is tested as a variance component, and not on its Df.", "")
    }
  )
  new_anova(table, titles, "replicated point patterns", notes)
}

# `tested` is the number of coefficients in each Wald test.
few_blocks_note <- function(fits, tested) {
  df <- unlist(lapply(fits, function(fit) fit$table$df))
  if (any(tested > 1 & tested > min(df, Inf) - 2, na.rm = TRUE)) {
    c(
      "The variance has few degrees of freedom for so many coefficients, so p-values are larger",
      "than chi-squared ones, and a row may hold only its largest single statistic. See",
      "?anova.throng_fit.", ""
    )
  }
}

new_anova <- function(table, titles, subject, note = NULL) {
  heading <- c(
    paste0("Tests for ", subject, "\n"), paste0("Model ", seq_along(titles), ": ", titles), "",
    note
  )
  structure(table, heading = heading, class = c("anova", "data.frame"))
}

term_table <- function(fit, call) {
  labels <- attr(fit$trend$terms, "term.labels")
  terms <- setdiff(unique(fit$trend$term), 0)
  linear <- which(fit$table$role == "trend")
  rows <- lapply(terms, function(term) zero_test(fit, linear[fit$trend$term == term]))
  names(rows) <- labels[terms]
  free <- which(fit$table$estimated & fit$table$role %in% c("coefficient", "scale"))
  tested <- if (length(free) > 0) fit_to_test(fit, fit, call)
  if (length(free) > 0) {
    context <- context_numbers(fit$interaction)
    owners <- setdiff(fit$table$term[free], context)
    rows$`(Interaction)` <- interaction_test(fit, diag(0), owners, call, tested)
    rows$`(Interaction by group)` <- if (!is.null(fit$group)) {
      equal_interaction_test(fit, diag(0), call, tested)
    }
    rows$`(Context)` <- if (length(context) > 0) {
      interaction_test(fit, diag(0), context, call, tested)
    }
  }
  rows <- c(rows, if (is_second_order(fit$interaction)) family_tests(fit, call))
  do.call(rbind, c(rows, extension_tests(fit, call, tested = tested), list(test_row()[0, ])))
}

comparison_table <- function(fits, call) {
  if (any(vapply(fits, function(fit) is_second_order(fit$interaction), NA))) {
    fail("Fits from {.fn fit_second_order} are tested one at a time: give the largest alone.",
         call = call)
  }
  likelihoods <- lapply(fits, fitted_criterion)
  tests <- Map(compare_nested, fits[-length(fits)], fits[-1], list(call))
  cbind(
    data.frame(Parameters = vapply(likelihoods, attr, 0, "df"), logPL = unlist(likelihoods)),
    do.call(rbind, c(list(test_row()), unname(tests)))
  )
}

check_comparable <- function(small, large, call) {
  same <- function(get) isTRUE(all.equal(get(small), get(large), check.attributes = FALSE))
  if (!same(function(fit) list(sorted_points(fit_patterns_of(fit)), fit$request$options$domain))) {
    fail("The fits must be to the same patterns and domain.", call = call)
  }
  if (small$conditional != large$conditional) {
    fail("The fits must all be conditional on the counts, or none of them.", call = call)
  }
}

compare_nested <- function(small, large, call) {
  check_comparable(small, large, call)
  partners <- nested_terms(small, large)
  if (is.null(partners)) {
    if (is.null(nested_terms(large, small))) {
      fail(
        "The fits are not nested: neither has all the other's terms, offset and interaction.",
        call = call
      )
    }
    return(compare_nested(large, small, call))
  }
  smooths <- lapply(list(small, large), function(fit) fit$trend$smooth)
  if (diff(lengths(smooths) > 0) > 0 || isTRUE(smooths[[1]]$shared) > isTRUE(smooths[[2]]$shared)) {
    return(ratio_test(small, large, call))
  }
  tests <- c(
    list(wald_comparison(small, large, partners, call)),
    extension_tests(large, call, small, partners)
  )
  if (length(tests) == 1) tests[[1]] else smallest_p_value(tests)
}

# `partners` gives the term of `small` that each term of `large` holds.
wald_comparison <- function(small, large, partners, call) {
  table <- large$table
  added <- added_contrasts(small$trend, large$trend)
  free <- which(table$estimated & table$role %in% c("coefficient", "scale"))
  same <- match(
    paste(partners[table$term[free]], table$name[free]), paste(small$table$term, small$table$name)
  )
  if (anyNA(same)) {
    return(interaction_test(large, added, unique(table$term[free][is.na(same)]), call))
  }
  freed <- !small$table$estimated[same]
  if (!any(freed) && is.null(small$group) && !is.null(large$group)) {
    return(equal_interaction_test(large, added, call))
  }
  joint_test(large, added, free[freed], null = small$table$canonical[same[freed]])
}

ratio_test <- function(small, large, call) {
  if (small$border != large$border) {
    fail(
      "To test a smooth, both fits need the same border: give them the same radius.", call = call
    )
  }
  df <- attr(fitted_criterion(large), "df") - attr(fitted_criterion(small), "df")
  # A pseudolikelihood counts the evidence of each pair twice.
  adds_pairs <- !identical(small$estimated, large$estimated) && !is_sequential(large)
  dispersion <- max(large$trend_dispersion, if (adds_pairs) 2)
  statistic <- max(0, 2 * (large$log_likelihood - small$log_likelihood) / dispersion)
  test_row(df, statistic, stats::pchisq(statistic, max(df, 1), lower.tail = FALSE))
}
