# The two-step estimator: the trend by the Poisson fit, and then a family from the close pairs.

max_smoothing_rounds <- 6

fit_by_pairs <- function(request, call) {
  problem <- pair_problem(request, call)
  poisson <- fit_trend_for_pairs(request, problem, call)
  strata <- pair_strata(poisson, problem, call)
  design <- with_trend_terms(strata, poisson$trend, problem$patterns, call)
  result <- solve_pairs(design$strata, problem, call, problem$variance)
  terms <- Map(fitted_process, interaction_terms(problem$asked), result$groups, list(call))
  poisson <- with_level_errors(poisson, max(1, vapply(result$groups, `[[`, 0, "dispersion")))
  fit <- replace(poisson, "interaction", list(with_terms(problem$asked, terms)))
  fit$request <- replace(request, "trend", poisson$request["trend"])
  fit$clipped <- if (!is.null(request$options$domain)) problem$patterns
  if (!is.null(problem$group)) {
    fit[c("by", "group")] <- list(problem$by, as.integer(problem$group))
  }
  fit$strata <- stratum_numbers(problem$patterns, fit$trend$covariates, problem$group)
  fit$log_likelihood <- NA_real_
  fit$pairs <- list(range = result$range, groups = result$groups)
  fit <- with_pair_table(fit, problem, result)
  fit <- with_pair_errors(fit, result, design$basis, problem$variance)
  fit$converged <- poisson$converged && !"convergence" %in% group_values(fit, "doubt")
  means <- vapply(strata, function(stratum) sum(stratum$masses), 0)
  fit$notes <- second_order_notes(fit, means[fit$strata])
  fit
}

fitted_process <- function(term, found, call) {
  for (name in open_names(term)) {
    term <- with_value(term, name, found$parameters[match(name, names(term$roles))])
  }
  with_intensity(term, found$intensity, call)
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
  if (!is.null(family_of(asked)$hard_core)) with_inhibition(problem, call) else problem
}

# The shortest range, the first to try and the longest.
pair_ranges <- function(patterns, shows) {
  counts <- as.double(pattern_counts(patterns))
  distinct <- distinct_windows(patterns)
  areas <- vapply(distinct$windows, area, 0)[distinct$numbers]
  spacing <- sqrt(sum(counts) / sum(counts^2 / areas))
  side <- sqrt(stats::weighted.mean(areas, counts))
  spacings <- list(clustering = c(1.5, 8, 32), pairing = c(8, 8, 32), repulsion = c(1.5, 4, 32))
  pmin(spacing * spacings[[shows]], side / 2)
}

# The inhibition distance is a hard core, and is found as one.
with_inhibition <- function(problem, call) {
  terms <- interaction_terms(problem$asked)
  cores <- place_terms(hard_core(), NULL, problem$asked$levels)
  frame <- common_frame(pattern_parts(problem$patterns, "window"))
  found <- with_hard_cores(replace(problem, c("interaction", "frame"), list(cores, frame)), call)
  distances <- lapply(interaction_terms(found$interaction), term_value, "h")
  given <- terms[[1]]$parameters$r
  if (is.null(given)) {
    problem$interaction <- with_terms(problem$asked, Map(with_value, terms, "r", distances))
  } else if (given > min(unlist(distances)) * (1 + tie_slack)) {
    fail("Two points lie {format_number(min(unlist(distances)))} apart, closer than {.arg r} =
          {format_number(given)} allows. Lower it, or leave it out to estimate it.", call = call)
  }
  c(problem, found["closest"])
}

# Clusters make counts vary more than Poisson ones, and a smooth would follow them. So its evidence
# is discounted by their dispersion, from as much as there can be down to what the fit implies.
fit_trend_for_pairs <- function(request, problem, call) {
  request <- without_interaction(request)
  request$options$variance <- problem$variance$method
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
    excess <- vapply(groups, function(group) {
      (group$dispersion - 1) * (1 - is_shared(group) * group$shared[1])
    }, 0)
    found <- 1 + max(0, sum(excess[problem$group %||% 1] * counts) / sum(counts))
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
  cells <- pixel_budget(128^2, 2 * max(numbers))
  strata <- lapply(unname(split(seq_along(patterns), numbers)), function(members) {
    window <- patterns[[members[1]]]$window
    stratum <- activity_for_rust(model, members[1], window, cells, call)
    masses <- stratum$values * rust_coverage(stratum$window, stratum$grid) * prod(stratum$grid$step)
    c(stratum, pooled_for_rust(patterns[members]), list(
      members = members, masses = masses, covariates = matrix(0, 1, 0),
      covariate_grid = grid_for_rust(frame_grid(window, c(1, 1)), frame_origin(window)),
      group = as.double(problem$group[members[1]] %||% 1),
      blocks = as.double(problem$blocks[members])
    ))
  })
  shapes <- group_identical(lapply(strata, function(stratum) {
    list(stratum$window, signif(stratum$values / max(stratum$values), 6))
  }))
  Map(c, strata, shape = as.double(match(shapes, shapes)))
}

# The `strata` with the trend's linear terms, and the `basis` in which those are orthonormal under
# the intensity. A smooth adds its level to them.
with_trend_terms <- function(strata, trend, patterns, call) {
  strata <- lapply(strata, function(stratum) {
    first <- stratum$members[1]
    origin <- frame_origin(patterns[[first]]$window)
    if (varies_in_space(trend, first)) {
      stratum$covariate_grid <- stratum$grid
    } else {
      stratum$masses <- sum(stratum$masses)
    }
    grid <- grid_for_rust(stratum$covariate_grid, -origin)
    sites <- grid_sites(grid, patterns[[first]]$window)
    table <- covariate_table(trend, first, sites$x, sites$y, call)
    terms <- evaluate_terms(trend, table, call)$matrix[, names(trend$coefficients), drop = FALSE]
    terms <- cbind(replace(terms, !is.finite(terms), 0), if (!is.null(trend$smooth)) 1)
    stratum$covariates <- matrix(0, grid_size(grid), ncol(terms))
    stratum$covariates[sites$cell, ] <- terms
    stratum
  })
  weighted <- lapply(strata, function(stratum) {
    stratum$covariates * sqrt(length(stratum$count) * stratum$masses)
  })
  basis <- orthonormal_basis(do.call(rbind, weighted))
  list(basis = basis, strata = lapply(strata, function(stratum) {
    replace(stratum, "covariates", list(stratum$covariates %*% basis))
  }))
}

solve_pairs <- function(strata, problem, call, variance = NULL) {
  processes <- lapply(interaction_terms(problem$interaction), process_for_rust)
  model <- list(
    family = processes[[1]]$family, given = do.call(cbind, lapply(processes, `[[`, "parameters")),
    ranges = problem$ranges,
    resampling = if (identical(variance$method, "sandwich")) 0 else variance$nsim
  )
  run_job(rust_fit_second_order, strata, model, label = "Fitting", call = call)
}
