# The fitted object. Its layout is a saved format: see `format_version`.

# `asked` is the interaction before anything was estimated.
new_fit <- function(request, problem, asked, solution, call) {
  result <- solution$result
  canonical <- canonical_estimates(solution, call)
  terms <- interaction_terms(solution$interaction)
  by_term <- split(canonical$reported, factor(canonical$term, seq_along(terms)))
  interaction <- with_terms(asked, unname(Map(fitted_term, terms, result$components, by_term)))
  fit <- new_model(
    interaction,
    request = request, trend = fitted_trend(problem, solution),
    strata = stratum_numbers(
      problem$patterns, problem$trend$covariates, problem$group, problem$domain
    ),
    conditional = problem$conditional, border = problem$border, used = solution$used,
    log_likelihood = solution$log_likelihood, spline_edf = result$surface$edf %||% 0,
    curve_shrinkage = result$curve_shrinkage, trend_dispersion = result$trend_dispersion,
    quadrature_step = result$step, converged = result$converged, class = "throng_fit"
  )
  if (!is.null(problem$spacing)) {
    fit[c("spacing", "snapped")] <- problem[c("spacing", "patterns")]
  }
  if (!is.null(problem$group)) {
    fit[c("by", "group")] <- list(problem$by, as.integer(problem$group))
  }
  fit$sequential <- if (is_sequential(problem)) TRUE
  fit$rare_types <- problem$types[-solution$explained]
  fit$table <- fitted_table(fit, asked, solution, canonical)
  is_listed <- fit$table$estimated & fit$table$shown & fit$table$role != "trend"
  fit$estimated <- fit$table$label[is_listed]
  fit <- add_profiles(add_covariance(fit, solution, call), solution)
  for (row in which(fit$table$role == "hard_core" & !is.na(fit$table$estimate))) {
    # An ellipse may have changed the unit of the distances.
    closest <- problem$closest[[fit$table$term[row]]]
    fit$closest_pairs[[fit$table$label[row]]] <- if (!is.null(closest)) {
      closest * (fit$table$estimate[row] / closest[1])
    }
  }
  fit$notes <- fit_notes(fit)
  fit
}

# A row for each coefficient that Rust had: its `term`, its `value`, its limits and, if it was free,
# its `place` in the matrices. What is `reported` is -Inf if no pair was seen, and NA if the data
# leave the criterion flat, as a radius that spans every pair does when the counts are given.
canonical_estimates <- function(solution, call) {
  result <- solution$result
  stack <- function(name) as.double(unlist(lapply(result$components, `[[`, name)))
  sizes <- lengths(lapply(result$components, `[[`, "coefficients"))
  free <- !is.na(stack("lower"))
  index <- ifelse(free, cumsum(free), NA_integer_)
  canonical <- list2DF(list(
    term = rep(seq_along(sizes), sizes), value = stack("coefficients"), lower = stack("lower"),
    upper = stack("upper"), place = length(result$coefficients) + index,
    expected = result$expected[index]
  ))
  plain_sizes <- vapply(interaction_terms(solution$interaction), function(term) {
    sum(vapply(term$roles[role_names(term, "coefficient")], `[[`, 0, "size"))
  }, 0)
  canonical$is_slope <- sequence(sizes) > plain_sizes[canonical$term]
  # Under saturation a statistic can also sum to zero because gains and losses cancel.
  canonical$void <- free & !canonical$is_slope & result$observed[index] == 0 &
    canonical$value <= canonical$lower & canonical$lower < 0
  has_singular_hessian <- result$converged & diag(result$inverse_hessian)[canonical$place] > 1e8
  flat <- free & ((canonical$void & canonical$expected == 0) | has_singular_hessian)
  undecided <- unique(canonical$term[flat & is.finite(canonical$lower) & !canonical$is_slope])
  for (term in interaction_terms(solution$interaction)[undecided]) {
    if (is.null(c(term$pair, term$group))) {
      fail(c(
        "The data do not determine {role_names(term, 'coefficient')[1]} at these distances.",
        i = "Is {.arg r} in the data's unit, and smaller than the window?"
      ), "model", call = call)
    }
  }
  canonical$reported <- replace(replace(canonical$value, canonical$void, -Inf), flat, NA)
  canonical
}

fitted_term <- function(term, component, canonical) {
  open <- open_names(term)
  coefficients <- role_names(term, c("coefficient", "slope"))
  if (any(c("angle", "ratio") %in% open) && "h" %in% names(term$roles)) {
    open <- c(open, "h")
  }
  owner <- rep(coefficients, vapply(term$roles[coefficients], `[[`, 0, "size"))
  if (length(canonical) != length(owner)) {
    return(undetermined(term))
  }
  for (name in open) {
    role <- term$roles[[name]]
    term <- with_value(term, name, if (name %in% coefficients) {
      to_natural(
        pmax(canonical[owner == name], if (role$link == "log") -Inf else role$limits[1]), role
      )
    } else {
      component$irregular[[name]] %||% NA_real_
    })
    term$roles[[name]]$largest <- NULL
  }
  term
}

# With types, the levels and the spline's coefficients run type by type, and the others as in
# coefficient_places(). A type that was not explained has NA for its own coefficients, a flat
# spline, and the level of its count.
fitted_trend <- function(problem, solution) {
  types <- problem$types
  explained <- solution$explained %||% 1
  count <- max(1, length(types))
  size <- length(solution$names)
  shared <- solution$shared %||% 0
  places <- coefficient_places(size, shared, count)
  standard <- solution$result$coefficients[coefficient_places(size, shared, length(explained))]
  coefficients <- rep(NA_real_, max(0, places))
  coefficients[places[, explained]] <- solution$basis %*% matrix(standard, size, length(explained))
  column <- row(places)[match(seq_along(coefficients), places)]
  is_by_type <- column <= size - shared
  names(coefficients) <- solution$names[column]
  names(coefficients)[is_by_type] <- labelled(
    names(coefficients)[is_by_type], rep(types, each = size - shared)
  )
  trend <- solution$trend
  trend$coefficients <- coefficients
  trend$level <- solution$level -
    colSums(solution$centre * matrix(coefficients[places], size, count), na.rm = TRUE)
  trend$level[-explained] <- trend$level[-explained] + (solution$starts %||% 0)[-explained]
  trend$surface <- surface_by_type(solution$result$surface, trend$smooth$shared, explained, count)
  trend$origin <- frame_origin(problem$frame)
  trend$dropped <- solution$dropped
  trend$term <- solution$term[column]
  trend$columns <- if (!is.null(types)) as.character(solution$names)
  trend$shared_columns <- shared
  trend
}

# Rust has a smooth for each `explained` type or a `shared` one. This gives one to every type.
surface_by_type <- function(surface, shared, explained, count) {
  if (is.null(surface)) {
    return(NULL)
  }
  source <- if (isTRUE(shared)) rep(1, count) else match(seq_len(count), explained)
  spread <- function(values) c(matrix(values, ncol = max(source, na.rm = TRUE))[, source]) %|% 0
  surface$coefficients <- spread(surface$coefficients)
  if (!is.null(surface$details)) {
    rows <- lapply(source, function(mark) which(surface$details$mark == mark))
    surface$details <- lapply(surface$details, `[`, unlist(rows))
    surface$details$mark <- as.double(rep(seq_len(count), lengths(rows)))
    surface$layers <- lapply(surface$layers, function(layer) {
      list(spline = spread(layer$spline), details = layer$details[unlist(rows)])
    })
  }
  surface
}

fitted_table <- function(fit, asked, solution, canonical) {
  table <- parameter_table(fit$interaction, fit$trend)
  table$estimated <- is_asked_for(table, asked)
  rows <- which(table$role %in% c("coefficient", "slope") & table$term %in% canonical$term)
  free <- !is.na(canonical$place) & !is.na(canonical$reported)
  canonical <- canonical[free, ]
  rows <- rows[free]
  # A pseudolikelihood counts each pair from both ends.
  per_pair <- table$per_pair[rows] %|% 1
  exposure <- canonical$expected / exp(per_pair * canonical$value) / per_pair /
    if (is_sequential(fit)) 1 else 2
  table[rows, c("place", "canonical", "lower", "upper", "exposure")] <- c(
    canonical[c("place", "value", "lower", "upper")], list(replace(exposure, !canonical$void, NA))
  )
  linear <- which(table$role == "trend" & !is.na(table$estimate))
  table$place[linear] <- seq_along(linear)
  for (places in asplit(solution$places, 2)) {
    inverse <- solution$result$inverse_hessian[places, places, drop = FALSE]
    table$unbounded[linear[places]] <- unbounded_terms(inverse, solution)
  }
  scales <- which(table$role == "scale" & table$estimated & !is.na(table$estimate))
  table$place[scales] <- length(linear) + table$term[scales]
  # Each ellipse ends the matrices with its ratio and then its angle.
  turns <- which(table$role == "ellipse" & table$estimated & !is.na(table$estimate))
  turns <- turns[order(table$term[turns], table$name[turns] == "angle")]
  table$place[turns] <- nrow(solution$result$within) - rev(seq_along(turns)) + 1L
  table
}
