# The tests of a fit's parts: its terms, groups, slopes, ellipses and layers.

# Tests that some `linear` contrasts of the trend's coefficients are zero, and that some `contrasts`
# of other `rows` are `null`.
joint_test <- function(fit, linear, rows, contrasts = diag(length(rows)), null = 0) {
  involved <- which(colSums(linear != 0) > 0)
  if (length(involved) == 0 && missing(contrasts)) {
    return(zero_test(fit, rows, null))
  }
  both <- rbind(
    cbind(linear[, involved, drop = FALSE], matrix(0, nrow(linear), length(rows))),
    cbind(matrix(0, nrow(contrasts), length(involved)), contrasts)
  )
  null <- c(numeric(nrow(linear)), rep_len(null, nrow(contrasts)))
  wald_test(fit, c(which(fit$table$role == "trend")[involved], rows), both, null)
}

# The rows of a fit's table that were estimated, but for those of its context.
own_rows <- function(fit) {
  which(fit$table$estimated & !fit$table$term %in% context_numbers(fit$interaction))
}

# The fit again with the distances of `source`, and with terms that have a plain Wald test.
fit_to_test <- function(fit, source, call) {
  interaction <- reopened(source, c("coefficient", "hard_core"))
  terms <- lapply(interaction_terms(interaction), function(term) testable_term(term))
  if (identical(source, fit) && identical(terms, interaction_terms(interaction))) {
    return(fit)
  }
  quiet_fit(replace(fit$request, "interaction", list(with_terms(interaction, terms))), call)
}

# Tests that some `linear` contrasts of the trend are zero, and that some `terms` are absent.
# A term whose distances were sought is tested by itself, with allowance for that search.
interaction_test <- function(fit, linear, terms, call, tested = fit_to_test(fit, fit, call)) {
  free <- function(terms) {
    which(
      tested$table$term %in% terms & tested$table$estimated & tested$table$role == "coefficient"
    )
  }
  owners <- fit$table$term[vapply(fit$profiles, `[[`, 0, "row")]
  tests <- lapply(intersect(terms, owners), function(term) {
    profiles <- fit$profiles[owners == term]
    if (length(free(term)) == 0) {
      # No interaction is the limit of a vanishing scale, where only the profile can judge.
      return(test_row(1, profiles[[1]]$statistic, profiles[[1]]$p_value))
    }
    test <- zero_test(tested, free(term))
    for (profile in profiles[!is.na(test[[3]])]) {
      statistic <- stats::qchisq(test[[3]], 1, lower.tail = FALSE)
      test[[3]] <- rust_search_p_value(statistic, profile$span, as.double(profile$candidates))
    }
    test
  })
  smallest_p_value(c(tests, list(joint_test(tested, linear, free(setdiff(terms, owners))))))
}

# One row for several tests, by Bonferroni's bound.
smallest_p_value <- function(tests) {
  tests <- do.call(rbind, unname(tests))
  tests <- tests[tests$Df > 0, ]
  best <- which.min(tests[[3]])[1]
  test_row(sum(tests$Df), tests$Chisq[best], min(1, sum(!is.na(tests[[3]])) * tests[[3]][best]))
}

# Tests that some `linear` contrasts of the trend are zero, and that all groups have the same
# interaction. Coefficients can be compared only at common distances.
equal_interaction_test <- function(fit, linear, call, tested = fit_to_test(fit, fit, call)) {
  if (any(fit$table$estimated & fit$table$role %in% c("radius", "choice"))) {
    request <- fit$request
    request$options["by"] <- list(NULL)
    tested <- fit_to_test(fit, quiet_fit(request, call), call)
  }
  table <- tested$table
  in_groups <- matrix(
    intersect(own_rows(tested), which(table$role %in% c("coefficient", "scale", "family"))),
    ncol = length(fit$interaction$levels)
  )
  rows <- c(in_groups)
  units <- diag(length(rows))
  differences <- lapply(asplit(in_groups, 1), function(places) {
    places <- match(places[!is.na(table$place[places])], rows)
    units[places[-1], , drop = FALSE] - units[rep(places[1], length(places[-1])), , drop = FALSE]
  })
  joint_test(tested, linear, rows, do.call(rbind, differences))
}

# The tests, by name, of a fit's slopes, ellipses and layers, but for those that a `small` fit has.
# `partners` gives the term of that fit which each term holds.
extension_tests <- function(fit, call, small = NULL, partners = NULL,
                            tested = fit_to_test(fit, fit, call)) {
  design <- fit$trend$varying
  term_labels <- function(design) as.character(attr(design$terms, "term.labels"))
  added <- setdiff(term_labels(design), term_labels(small$trend$varying))
  slopes <- lapply(stats::setNames(added, sprintf("(Interaction):%s", added)), function(label) {
    rows <- intersect(own_rows(tested), which(tested$table$role == "slope"))
    owners <- term_labels(design)[design$term[slope_variables(tested, rows)]]
    zero_test(tested, rows[owners == label])
  })
  ellipses <- lapply(unique(fit$table$term[fit$table$role == "ellipse"]), function(term) {
    freed_ellipse_test(fit, ellipse_rows(fit, term), small, ellipse_rows(small, partners[term]))
  })
  ellipses <- Filter(Negate(is.null), ellipses)
  layers <- which(!names(fit$trend$layers) %in% names(small$trend$layers))
  c(
    slopes, if (length(ellipses) > 0) list(`(Anisotropy)` = smallest_p_value(ellipses)),
    lapply(stats::setNames(layers, names(fit$trend$layers)[layers]), layer_test, fit)
  )
}

# Tests the ellipse in some `rows` against the one that a `small` fit has been given in its `inner`
# rows, or else against a circle. NULL if nothing is freed.
freed_ellipse_test <- function(fit, rows, small, inner) {
  is_open <- !is.na(fit$table$place[rows])
  if (length(inner) == 0 || identical(small$table$estimate[inner[2]], 1)) {
    return(if (is_open[2] && !isTRUE(small$table$estimated[inner[2]])) ellipse_test(fit, rows))
  }
  freed <- is_open & !small$table$estimated[inner]
  null <- small$table$canonical[inner]
  null[1] <- nearest_angle(null[1], fit$table$canonical[rows[1]])
  if (any(freed)) zero_test(fit, rows[freed], null[freed])
}

# A layer vanishes where its variance does, which is the boundary of the marginal criterion.
layer_test <- function(layer, fit) {
  statistic <- max(0, fit$trend$surface$deviations[2, layer])
  p_value <- if (statistic > 0) stats::pchisq(statistic, 2, lower.tail = FALSE) / 2 else 1
  test_row(fit$trend$surface$deviations[1, layer], statistic, p_value)
}

# The rows of anova() for a family.
family_tests <- function(fit, call) {
  free <- fit$table$term[fit$table$estimated & fit$table$shown]
  tests <- Map(
    test_row, pmax(1, tabulate(free, length(fit$pairs$groups))), group_values(fit, "statistic"),
    group_values(fit, "p_value")
  )
  between <- c(
    if (!is.null(fit$group) && "family" %in% fit$table$role[own_rows(fit)]) {
      list(equal_interaction_test(fit, diag(0), call, fit))
    },
    if (length(fit$closest_pairs) > 1) list(hard_core_test(fit$closest_pairs))
  )
  list(
    `(Interaction)` = smallest_p_value(tests),
    `(Interaction by group)` = if (length(between) > 0) smallest_p_value(between)
  )
}

# Tests that no group's hard core lies above the smallest distance of all, from the `closest` of
# each.
hard_core_test <- function(closest) {
  least <- min(unlist(closest))
  p_values <- vapply(closest, rust_hard_core_p_value, 0, least)
  df <- length(closest) - 1
  p_value <- min(1, df * min(p_values %|% 1))
  test_row(df, stats::qchisq(p_value, df, lower.tail = FALSE), p_value)
}
