# Whether one fit is a special case of another.

# For each term of `large`, the number of the term of `small` that it holds, or NA. NULL if `small`
# is not nested in `large`.
nested_terms <- function(small, large) {
  if (!are_alike(small, large) || !nests_trend(small$trend, large$trend, large$interaction$types)) {
    return(NULL)
  }
  outer <- interaction_terms(large$interaction)
  places <- vapply(outer, function(term) toString(term$pair), "")
  groups <- vapply(outer, function(term) term$group %||% 1, 0)
  partners <- rep(NA_integer_, length(outer))
  inner <- interaction_terms(small$interaction)
  for (number in seq_along(inner)) {
    term <- inner[[number]]
    for (group in term$group %||% unique(c(1, groups))) {
      open <- which(is.na(partners) & groups == group & places == toString(term$pair))
      found <- Find(function(other) nests_term(small, number, large, other), open)
      if (is.null(found)) {
        return(NULL)
      }
      partners[found] <- number
    }
  }
  partners
}

are_alike <- function(small, large) {
  (is_sequential(small) == is_sequential(large) || is.poisson(small)) &&
    identical(small$interaction$types, large$interaction$types) &&
    (is.null(small$group) || identical(small$group, large$group))
}

# Whether a term of `large` has every parameter of one of `small`, either equal or estimated.
nests_term <- function(small, number, large, other) {
  inner <- interaction_terms(small$interaction)[[number]]
  outer <- interaction_terms(large$interaction)[[other]]
  estimated <- function(fit, number) {
    fit$table$name[fit$table$term %in% number & fit$table$estimated]
  }
  agrees <- function(name) {
    name %in% estimated(large, other) ||
      (!name %in% estimated(small, number) &&
         identical(term_value(inner, name), term_value(outer, name)))
  }
  all(
    inner$kind %in% c("hard_core", outer$kind), identical(inner[["scales"]], outer[["scales"]]),
    has_ellipse(inner) >= has_ellipse(outer) || "ratio" %in% estimated(large, other),
    vapply(c(names(inner$roles), inner$constants), agrees, NA)
  )
}

nests_trend <- function(small, large, types = NULL) {
  smooth <- !is.null(large$smooth)
  absorbed <- if (smooth) c("(Intercept)", "x", "y", "x:y")
  of_types <- if (!isTRUE(large$smooth$shared)) {
    labelled(absorbed, rep(types, each = length(absorbed)))
  }
  spanned <- c(names(large$coefficients), large$columns, absorbed, of_types)
  offsets <- function(trend) {
    variables <- as.list(attr(trend$terms, "variables"))[-1]
    sort(vapply(variables[attr(trend$terms, "offset")], deparse1, ""))
  }
  covariates <- lapply(list(small, large), function(trend) {
    c(trend$covariates$shared, trend$covariates$by_pattern)
  })
  agrees <- function(name) {
    isTRUE(all.equal(covariates[[1]][[name]], covariates[[2]][[name]], check.environment = FALSE))
  }
  all(names(small$coefficients) %in% spanned) && nests_smooth(small$smooth, large$smooth) &&
    identical(offsets(small), offsets(large)) &&
    all(vapply(intersect(names(covariates[[1]]), names(covariates[[2]])), agrees, NA))
}

nests_smooth <- function(small, large) {
  is.null(small) || (!is.null(large) && isTRUE(small$shared) >= isTRUE(large$shared) &&
                       all(names(small$by) %in% names(large$by)))
}

# The contrasts of a `large` trend's coefficients that are zero in a `small` one: those that it
# lacks, and the differences between types in those that it shares.
added_contrasts <- function(small, large) {
  names <- names(large$coefficients)
  units <- diag(length(names))
  divided <- intersect(large$columns, setdiff(names(small$coefficients), names))
  places <- trend_places(large)[match(divided, large$columns), , drop = FALSE]
  added <- setdiff(which(!names %in% names(small$coefficients)), places)
  rbind(
    units[added, , drop = FALSE],
    units[places[, -1], , drop = FALSE] - units[rep(places[, 1], ncol(places) - 1), , drop = FALSE]
  )
}
