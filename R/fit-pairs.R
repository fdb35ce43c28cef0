# The two-step estimator: the trend by the Poisson fit, and then a family from the close pairs.

# Without declared blocks, a group with fewer has its errors from the bootstrap.
min_jackknife_blocks <- 5
max_smoothing_rounds <- 6

fit_by_pairs <- function(request, call) {
  problem <- pair_problem(request, call)
  poisson <- fit_trend_for_pairs(request, problem, call)
  strata <- pair_strata(poisson, problem, call)
  design <- with_trend_terms(strata, poisson$trend, problem$patterns, call)
  result <- solve_pairs(design$strata, problem, call, problem$variance)
  terms <- Map(function(term, group) {
    for (index in seq_along(term$roles)) {
      term <- with_value(term, names(term$roles)[index], group$parameters[index])
    }
    with_intensity(term, group$intensity, call)
  }, interaction_terms(problem$asked), result$groups)
  poisson <- with_level_errors(poisson, max(1, vapply(result$groups, `[[`, 0, "dispersion")))
  fit <- replace(poisson, "interaction", list(with_terms(problem$asked, terms)))
  fit$request <- replace(request, "trend", poisson$request["trend"])
  fit$clipped <- if (!is.null(request$options$domain)) problem$patterns
  if (!is.null(problem$group)) {
    fit[c("by", "group")] <- list(problem$by, as.integer(problem$group))
  }
  fit$strata <- stratum_numbers(problem$patterns, fit$trend$covariates, problem$group)
  fit$log_likelihood <- NA_real_
  fit$pairs <- list(range = result$range, groups = lapply(result$groups, `[`, -(1:2)))
  fit <- with_pair_errors(with_pair_table(fit, problem, result), result, design, problem$variance)
  fit$converged <- poisson$converged && !"convergence" %in% group_values(fit, "doubt")
  fit$notes <- second_order_notes(fit, vapply(strata, function(of) sum(of$masses), 0)[fit$strata])
  fit
}

# One value from the second step for each group.
group_values <- function(fit, name) {
  unlist(lapply(fit$pairs$groups, `[[`, name))
}

# What the second step needs of a request, whatever the trend.
pair_problem <- function(request, call) {
  options <- request$options
  patterns <- request$patterns
  if (!is.null(options$domain)) {
    patterns <- clip_patterns(patterns, options$domain, 0, FALSE)
  }
  by <- resolve_by(request, call)
  has_pair <- pattern_counts(patterns) > 1
  lacking <- setdiff(levels(by$group), by$group[has_pair])
  if (!any(has_pair) || length(lacking) > 0) {
    fail("Too few points to estimate a pair correlation: no pattern has
          two{if (any(has_pair)) paste(' in group', quoted_list(lacking))}.", "model", call = call)
  }
  asked <- place_terms(request$interaction, NULL, levels(by$group))
  problem <- list(
    patterns = patterns, asked = asked, interaction = asked, group = by$group, by = by[-1],
    blocks = block_numbers(request$blocks, length(patterns)),
    ranges = rep(options$range, 3) %||% pair_ranges(patterns, family_of(asked)$shows)
  )
  problem$variance <- choose_resampling(problem, request, has_pair, call)
  if (request$interaction$kind == "matern_inhibition") with_inhibition(problem, call) else problem
}

# The shortest range, the first to try and the longest.
pair_ranges <- function(patterns, shows) {
  counts <- as.double(pattern_counts(patterns))
  distinct <- distinct_windows(patterns)
  areas <- vapply(distinct$windows, area, 0)[distinct$numbers]
  spacing <- sqrt(sum(counts) / sum(counts^2 / areas))
  side <- sqrt(stats::weighted.mean(areas, counts))
  pmin(spacing * c(1.5, if (shows == "clustering") 8 else 4, 32), side / 2)
}

choose_resampling <- function(problem, request, has_pair, call) {
  choice <- request$options$variance
  groups <- (problem$group %||% has_pair)[has_pair]
  counts <- lengths(lapply(split(problem$blocks[has_pair], groups), unique))
  if (choice == "sandwich" && max(counts) < 2) {
    fail("A sandwich variance needs at least two blocks of patterns.", call = call)
  }
  is_asked <- choice == "sandwich" || !is.null(request$blocks)
  is_enough <- if (is_asked) max(counts) > 1 else min(counts) >= min_jackknife_blocks
  if (choice != "within" && is_enough) {
    return(list(method = "sandwich"))
  }
  nsim <- request$options$nsim %||% formals(fit_second_order)$nsim
  list(method = "within", nsim = if (nsim > 0) nsim)
}

# The inhibition distance is a hard core, and is found as one.
with_inhibition <- function(problem, call) {
  terms <- interaction_terms(problem$asked)
  cores <- place_terms(hard_core(terms[[1]]$parameters$r), NULL, problem$asked$levels)
  frame <- common_frame(pattern_parts(problem$patterns, "window"))
  found <- with_hard_cores(c(list(interaction = cores, frame = frame), problem), call)
  distances <- lapply(interaction_terms(found$interaction), term_value, "h")
  problem$interaction <- with_terms(problem$asked, Map(with_value, terms, "r", distances))
  c(problem, found["closest"])
}

# Clusters make counts vary more than Poisson ones, and a smooth would follow them. So its evidence
# is discounted by their dispersion, from as much as there can be down to what the fit implies.
fit_trend_for_pairs <- function(request, problem, call) {
  request$interaction <- no_interaction()
  request$options[c("by", "range", "nsim", "variance")] <- list(
    NULL, NULL, NULL, problem$variance$method
  )
  is_smooth <- !is.null(parse_trend(request$trend, call)$smooth)
  if (!is_smooth || family_of(problem$asked)$shows == "repulsion") {
    return(fit_patterns(request, call))
  }
  repetition <- repetition_factor(request$patterns, call)
  counts <- pattern_counts(problem$patterns)
  dispersion <- max(counts)
  for (round in seq_len(max_smoothing_rounds)) {
    request$options$repetition <- repetition * dispersion
    poisson <- (if (round == 1) fit_patterns else quiet_fit)(request, call)
    groups <- solve_pairs(pair_strata(poisson, problem, call), problem, call)$groups
    # What different patterns share is trend.
    found <- vapply(groups, function(of) (of$dispersion - 1) * (1 - is_shared(of) * of$shared[1]), 0)
    found <- 1 + max(0, stats::weighted.mean(found[problem$group %||% rep(1, length(counts))], counts))
    if (abs(log(found / dispersion)) < 0.2) break
    dispersion <- found
  }
  poisson
}

# The patterns that share a window, covariates and a group, with a model's activity there. `members`
# are their numbers, and `masses` the activity's integral over each pixel.
pair_strata <- function(model, problem, call) {
  patterns <- unname(unclass(problem$patterns))
  numbers <- stratum_numbers(patterns, model$trend$covariates, problem$group)
  cells <- max(32^2, min(128^2, max_pixels / 2 / max(numbers)))
  lapply(unname(split(seq_along(patterns), numbers)), function(members) {
    window <- patterns[[members[1]]]$window
    stratum <- activity_for_rust(model, members[1], window, cells, call)
    masses <- stratum$values * rust_coverage(stratum$window, stratum$grid) * prod(stratum$grid$step)
    c(stratum, pooled_for_rust(patterns[members]), list(
      members = members, masses = masses, covariates = matrix(0, length(masses), 0),
      group = as.double(problem$group[members[1]] %||% 1),
      blocks = as.double(problem$blocks[members])
    ))
  })
}

# The `strata` with the trend's linear terms, and the `basis` in which those are orthonormal under
# the intensity. A smooth adds its level to them.
with_trend_terms <- function(strata, trend, patterns, call) {
  terms <- lapply(strata, function(stratum) {
    window <- patterns[[stratum$members[1]]]$window
    grid <- grid_for_rust(stratum$grid, -frame_origin(window))
    terms_on_grid(trend, stratum$members[1], grid, window, call)
  })
  weighted <- Map(function(values, of) values * sqrt(length(of$count) * of$masses), terms, strata)
  basis <- orthonormal_basis(do.call(rbind, weighted))
  list(basis = basis, strata = Map(function(stratum, values) {
    replace(stratum, "covariates", list(values %*% basis))
  }, strata, terms))
}

terms_on_grid <- function(trend, pattern, grid, window, call) {
  sites <- grid_sites(grid, window)
  rows <- if (varies_in_space(trend, pattern)) seq_along(sites$x) else 1
  table <- covariate_table(trend, pattern, sites$x[rows], sites$y[rows], call)
  terms <- evaluate_terms(trend, table, call)$matrix[, names(trend$coefficients), drop = FALSE]
  terms <- cbind(replace(terms, !is.finite(terms), 0), if (!is.null(trend$smooth)) 1)
  values <- matrix(0, grid_size(grid), ncol(terms))
  values[sites$cell, ] <- terms[rep_len(rows, length(sites$cell)), ]
  values
}

solve_pairs <- function(strata, problem, call, variance = NULL) {
  processes <- lapply(interaction_terms(problem$interaction), process_for_rust)
  model <- c(processes[[1]], list(
    given = do.call(cbind, lapply(processes, `[[`, "parameters")), ranges = problem$ranges,
    jackknife = identical(variance$method, "sandwich"), nsim = variance$nsim
  ))
  run_job(rust_fit_second_order, strata, model, label = "Fitting", call = call)
}

# A pattern's own level has no variance between patterns, so it takes the model's.
with_level_errors <- function(poisson, dispersion) {
  if ("pattern" %in% poisson$trend$own && is.null(poisson$request$blocks)) {
    lone <- poisson$table$place[poisson$table$label %in% poisson$variance$lone]
    poisson$covariance$fitted <- poisson$covariance$fitted %|% 0
    poisson$covariance$fitted[lone, lone] <- dispersion * poisson$covariance$model[lone, lone]
    poisson$variance$lone <- NULL
  }
  poisson
}

# The family's rows come before those of the Poisson fit, and after them in the covariance.
with_pair_table <- function(fit, problem, result) {
  table <- parameter_table(fit$interaction, NULL)
  table$estimated <- is_asked_for(table, problem$asked)
  free <- which(table$estimated & table$role == "family")
  table$place[free] <- nrow(fit$table) + seq_along(free)
  table$df[free] <- result$df[table$term[free]] %|% Inf
  for (row in which(table$estimated & table$role == "hard_core")) {
    closest <- problem$closest[[table$term[row]]]
    fit$closest_pairs[[table$label[row]]] <- closest * (table$estimate[row] / closest[1])
  }
  fit$table <- rbind(table, fit$table)
  fit$estimated <- table$label[table$estimated & table$shown]
  fit
}

with_pair_errors <- function(fit, result, design, variance) {
  table <- fit$table
  linear <- seq_len(sum(table$role == "trend"))
  free <- which(!is.na(table$place) & table$role != "trend")
  terms <- seq_len(nrow(design$basis))
  errors <- result$errors
  if (length(errors) == 0) {
    errors <- matrix(NA_real_, length(terms) + nrow(table), 1)
  }
  # A smooth takes information from the linear terms, which Rust's errors leave out.
  inflation <- diag(fit$covariance$model) / rowSums(design$basis^2)[linear]
  covariance <- tcrossprod(rbind(
    (design$basis %*% errors[terms, , drop = FALSE])[linear, , drop = FALSE] * sqrt(inflation),
    errors[length(terms) + free, , drop = FALSE]
  ))
  is_sandwich <- variance$method == "sandwich"
  if (is_sandwich) {
    covariance[linear, linear] <- fit$covariance$fitted
  } else {
    fit$table$df[table$role == "trend"] <- result$df[1] %|% Inf
  }
  lone <- which(table$df == 0)
  unknown <- c(table$place[lone], which(is.na(diag(covariance))))
  covariance[unknown, ] <- covariance[, unknown] <- NA
  fit$table$df[lone] <- Inf
  fit$variance$lone <- c(table$label[lone], fit$variance$lone)
  fit$variance[c("nsim", "raised")] <- list(variance$nsim, NULL)
  fit$covariance <- list(fitted = covariance, model = NA * covariance, robust = NA * covariance)
  fit$covariance[[if (is_sandwich) "robust" else "model"]] <- covariance
  fit
}
