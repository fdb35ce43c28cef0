# The joint estimator: lays the problem out, calls Rust, and assembles the fit.

min_smooth_points <- 10

fit_joint <- function(X, interaction, trend, data, options, call,
                      columns = hyperframe_columns(X)) {
  patterns <- collect_patterns(X, options$window, "X", call)
  if (any(vapply(patterns, function(pattern) !is.null(pattern$marks), NA))) {
    tell("The patterns have marks, which this model does not use.")
  }
  options["window"] <- list(NULL)
  fit_patterns(list(
    patterns = patterns, columns = columns, interaction = interaction, trend = trend, data = data,
    options = options
  ), call)
}

hyperframe_columns <- function(X) {
  if (is.hyperframe(X)) Filter(function(column) !is.ppp(column[[1]]), as.list(X))
}

# `request` is all that the user asked for. The fit keeps it for update().
fit_patterns <- function(request, call) {
  check_model_options(request$interaction, request$options, call)
  if (request$options$method == "kernel") {
    return(fit_by_kernel(request, call))
  }
  patterns <- request$patterns
  if (!is.null(request$options$spacing)) {
    patterns <- snap_patterns(patterns, request$options$spacing, call)
  }
  trend <- parse_trend(request$trend, call)
  request$trend <- trend$formula
  trend$covariates <- find_covariates(
    trend$linear, request$data, request$columns, length(patterns), call
  )
  blocks <- check_blocks(request$options$blocks, length(patterns), call)
  core <- resolve_hard_core(request$interaction, patterns, call)
  numbers <- stratum_numbers(patterns, trend$covariates)
  problem <- c(request$options, list(
    patterns = patterns, numbers = numbers, trend = trend, interaction = core$interaction,
    frame = common_frame(lapply(patterns[!duplicated(numbers)], Window)),
    border = 0, largest_radius = Inf
  ))
  if (problem$edge == "border") {
    problem <- add_border(problem, call)
  }
  solution <- solve_problem(problem, call)
  fit <- new_fit(request, problem, solution, core$spacings, blocks, call)
  if (!is.null(trend$smooth) && (!is.null(problem$domain) || problem$border > 0)) {
    fit <- extend_smooth(fit, problem, call)
  }
  raise_notes(fit)
}

raise_notes <- function(fit) {
  for (kind in names(fit$notes)) {
    caution("{fit$notes[[kind]]}", kind)
  }
  fit
}

# Every radius must be judged on the same points, so a search needs its border beforehand. A
# first fit without one shows how wide it must be.
add_border <- function(problem, call) {
  parameters <- problem$interaction$parameters
  problem$border <- interaction_reach(problem$interaction)
  if ("r" %in% names(parameters) && is.null(parameters$r)) {
    first <- suppressWarnings(solve_problem(replace(problem, "border", 0), call))$result
    widest <- max(1.25 * first$radius, stats::quantile(first$profile$draws, 0.99))
    problem$border <- min(widest, max(1.1 * first$radius, min(frame_sides(problem$frame)) / 4))
    problem$largest_radius <- problem$border
  }
  problem
}

# Refits the smooth over the whole windows, with every coefficient held at its estimate.
extend_smooth <- function(fit, problem, call) {
  problem[c("domain", "border", "interaction", "trend")] <- list(
    NULL, 0, fit$interaction, fit$trend
  )
  solution <- solve_problem(problem, call)
  fit$trend[c("surface", "level")] <- list(solution$result$surface, solution$level)
  fit
}

check_enough_points <- function(problem, strata, terms, call) {
  used <- unlist(lapply(strata, function(stratum) vapply(stratum$patterns, `[[`, 0, "used")))
  smooth <- !is.null(problem$trend$smooth)
  needed <- max(
    1, terms + length(unknown_parameters(problem$interaction)) + smooth * min_smooth_points
  )
  if (sum(used) < needed) {
    fail(c(
      "Too few points for this model: it needs {needed}, and the patterns have {sum(used)}
       {if (sum(used) < sum(pattern_counts(problem$patterns))) 'within the domain' else 'in all'}.",
      i = if (smooth) "A constant trend, {.code ~ 1}, needs fewer than {.code s(x, y)}."
    ), "model", call = call)
  }
  sum(used)
}

# The covariates and the offset. A trend that is already fitted puts all its terms in the offset.
lay_out_terms <- function(problem, strata, call) {
  rows <- design_rows(problem$trend, strata, problem$conditional, call)
  design <- checked_terms(problem$trend, rows, pattern_labels(problem$patterns), call)
  known <- problem$trend$coefficients
  if (!is.null(known)) {
    design$offset <- linear_predictor(design, known)
    design$matrix <- design$matrix[, 0, drop = FALSE]
  }
  smooth <- !is.null(problem$trend$smooth)
  terms <- standardise_terms(design$matrix, rows, problem$conditional, smooth)
  # The level of the offset is arbitrary wherever something else can take it up.
  peaks <- stats::ave(design$offset, if (problem$conditional) rows$stratum else 1, FUN = max)
  level <- if (problem$conditional || smooth) -peaks else 0
  offset <- design$offset + level
  if (!is.null(problem$spacing)) {
    # Rust multiplies a cell's activity by its area, but on a lattice it is the cell's own weight.
    offset <- offset - 2 * log(problem$spacing) * !rows$is_point
  }
  top <- max(offset)
  c(terms, list(
    trend = design$trend,
    strata = attach_design(strata, rows, terms$columns, offset),
    level = level[1],
    log_exposure = top + log(sum(rows$weight * exp(offset - top))),
    offset_total = sum(offset[rows$is_point])
  ))
}

# Gives each stratum the pixels that hold its covariates, which on a lattice are the cells.
add_grids <- function(strata, problem, call) {
  pixels <- if (length(problem$interaction$parameters) == 0) 256^2 else 128^2
  pixels <- max(32^2, min(pixels, max_pixels / length(strata))) * problem$refine^2
  lapply(strata, function(stratum) {
    first <- stratum$members[1]
    if (is.null(problem$spacing)) {
      stratum$grid <- covariate_grid(problem$trend, first, stratum$region, pixels)
    } else {
      lattice <- window_lattice(
        problem$patterns[[first]]$window, problem$spacing, call, problem$domain
      )
      stratum[c("grid", "region")] <- lattice[c("grid", "mask")]
    }
    stratum$sites <- grid_sites(stratum$grid, stratum$region)
    stratum
  })
}

solve_problem <- function(problem, call) {
  strata <- make_strata(problem$patterns, problem$numbers, problem$domain, problem$border, call)
  check_enough_points(problem, strata, 0, call)
  interaction <- problem$interaction
  strata <- add_grids(strata, problem, call)
  terms <- lay_out_terms(problem, strata, call)
  used <- check_enough_points(problem, strata, length(terms$names), call)

  origin <- frame_origin(problem$frame)
  start <- if (problem$conditional) 0 else log(used) - terms$log_exposure
  radii <- interaction_radii(interaction)
  searches <- !is.null(radius_name(interaction)) && is.null(radii)
  smooth <- problem$trend$smooth
  frame <- common_frame(lapply(strata, `[[`, "region"))
  model <- c(interaction_for_rust(interaction), list(
    candidates = if (length(radii) > 1) radii,
    largest_radius = if (searches) problem$largest_radius,
    smooth = if (!is.null(smooth)) {
      low <- frame_origin(frame) - origin
      list(low = low, high = low + frame_sides(frame), spacing = smooth$spacing)
    },
    start_level = start, start = unname(start * terms$constant), refine = problem$refine,
    on_lattice = !is.null(problem$spacing), exact_likelihood = problem$criterion == "likelihood"
  ))
  result <- run_job(rust_fit, strata_for_rust(terms$strata, origin), problem$conditional, model,
    label = "Fitting", call = call
  )
  c(terms[c("trend", "names", "basis", "centre", "scales", "dropped", "term", "level")], list(
    result = result, used = used, log_likelihood = result$value + terms$offset_total,
    members = unlist(lapply(strata, `[[`, "members"))
  ))
}
