# One call of the joint estimator: the problem laid out for Rust, and its solution.

min_smooth_points <- 10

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
  check_enough_of_each_type(strata, problem$types, max(1, terms + smooth * min_smooth_points), call)
  sum(used)
}

check_enough_of_each_type <- function(strata, types, needed, call) {
  patterns <- if (!is.null(types)) do.call(c, lapply(strata, `[[`, "patterns"))
  used <- unlist(lapply(patterns, function(pattern) pattern$types[seq_len(pattern$used)]))
  rare <- types[tabulate(c(used, numeric()), length(types)) < needed]
  if (length(rare) > 0) {
    fail(c(
      "Too few points of type {.val {rare}}: this trend needs {needed} of each.",
      i = "Merge or remove the type, simplify the trend, or fit with {.code marks = FALSE}."
    ), "model", call = call)
  }
}

# The covariates and the offset. A trend that is already fitted puts all its terms in the offset.
lay_out_terms <- function(problem, strata, call) {
  rows <- design_rows(problem$trend, strata, problem$conditional, call)
  design <- checked_terms(problem$trend, rows, pattern_labels(problem$patterns), call)
  known <- problem$trend$coefficients
  if (is.null(known)) {
    mention_filled_pixels(problem$trend$covariates$shared, strata[[1]]$region)
  } else {
    design$offset <- linear_predictor(design, known)
    design$matrix <- design$matrix[, 0, drop = FALSE]
  }
  smooth <- !is.null(problem$trend$smooth)
  terms <- standardise_terms(design$matrix, rows, problem$conditional, smooth)
  # The level of the offset is arbitrary wherever something else can take it up.
  peaks <- if (problem$conditional) {
    stats::ave(design$offset, rows$stratum, FUN = max)
  } else {
    max(design$offset)
  }
  level <- if (problem$conditional || smooth) -peaks else 0
  offset <- design$offset + level
  if (!is.null(problem$spacing)) {
    # Rust multiplies a cell's activity by its area, but on a lattice it is the cell's own weight.
    offset <- offset - 2 * log(problem$spacing) * !rows$is_point
  }
  c(terms, list(
    trend = design$trend,
    strata = attach_design(strata, rows, terms$columns, offset),
    level = level[1],
    log_exposure = log_sum(offset + log(rows$weight)),
    offset_total = sum(offset[rows$is_point])
  ))
}

# A fitted trend with types has an offset and a level for each.
lay_out_types <- function(problem, strata, call) {
  if (is.null(problem$trend$columns)) {
    return(lay_out_terms(problem, strata, call))
  }
  by_type <- lapply(seq_along(problem$types), function(type) {
    lay_out_terms(replace(problem, "trend", list(type_trend(problem$trend, type))), strata, call)
  })
  terms <- by_type[[1]]
  for (index in seq_along(strata)) {
    terms$strata[[index]]$offset <- unlist(lapply(by_type, function(own) {
      own$strata[[index]]$offset
    }))
  }
  terms$level <- vapply(by_type, `[[`, 0, "level")
  terms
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
  strata <- make_strata(problem, call)
  check_enough_points(problem, strata, 0, call)
  interaction <- problem$interaction
  strata <- add_grids(strata, problem, call)
  terms <- lay_out_types(problem, strata, call)
  used <- check_enough_points(problem, strata, length(terms$names), call)

  origin <- frame_origin(problem$frame)
  start <- if (problem$conditional) 0 else log(used) - terms$log_exposure
  several <- has_several_strengths(problem)
  smooth <- problem$trend$smooth
  frame <- common_frame(lapply(strata, `[[`, "region"))
  model <- if (several) several_for_rust(interaction) else search_for_rust(problem)
  model <- c(model, list(
    smooth = if (!is.null(smooth)) {
      low <- frame_origin(frame) - origin
      list(low = low, high = low + frame_sides(frame), spacing = smooth$spacing)
    },
    start_level = start, start = unname(start * terms$constant), refine = problem$refine,
    repetition = problem$repetition,
    on_lattice = !is.null(problem$spacing), exact_likelihood = problem$criterion == "likelihood"
  ))
  result <- run_job(
    if (several) rust_fit_several else rust_fit, strata_for_rust(terms$strata, origin),
    problem$conditional, model,
    label = "Fitting", call = call
  )
  c(terms[c("trend", "names", "basis", "centre", "scales", "dropped", "term", "level")], list(
    result = result, used = used, log_likelihood = result$value + terms$offset_total,
    members = unlist(lapply(strata, `[[`, "members"))
  ))
}

search_for_rust <- function(problem) {
  radii <- interaction_radii(problem$interaction)
  searches <- !is.null(radius_name(problem$interaction)) && is.null(radii)
  c(interaction_for_rust(problem$interaction), list(
    candidates = if (length(radii) > 1) radii,
    largest_radius = if (searches) problem$largest_radius
  ))
}
