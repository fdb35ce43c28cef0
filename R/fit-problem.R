# One call of the joint estimator: the problem laid out for Rust, and its solution.

min_smooth_points <- 10

# With fewer, a type's trend and its interactions with all the others rest on next to nothing.
min_type_points <- 5

# The number of points of each type that are explained.
check_enough_points <- function(problem, strata, terms, call) {
  used <- tabulate(point_types_used(strata), max(1, length(problem$types)))
  smooth <- !is.null(problem$trend$smooth)
  unknown <- max(0, vapply(interaction_terms(problem$interaction), function(term) {
    length(intersect(open_names(term), names(term$parameters)))
  }, 0))
  needed <- max(1, terms + unknown + smooth * min_smooth_points)
  if (max(used) < needed) {
    fail(c(
      "Too few points for this model: it needs {needed}{if (length(used) > 1) ' of some type'},
       and the patterns have {max(used)}
       {if (sum(used) < sum(pattern_counts(problem$patterns))) 'within the domain' else 'in all'}.",
      i = border_hint(problem),
      i = if (smooth) "A constant trend, {.code ~ 1}, needs fewer than {.code s(x, y)}."
    ), "model", call = call)
  }
  used
}

explained_types <- function(problem, used, terms) {
  interacts <- has_type_pairs(problem$interaction)
  has_own_smooth <- !is.null(problem$trend$smooth) && !isTRUE(problem$trend$smooth$shared)
  needed <- max(1, terms + min_smooth_points * has_own_smooth, min_type_points * interacts)
  which(used >= min(needed, max(used)))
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
  terms <- standardise_terms(
    design$matrix, rows, problem$conditional, smooth, problem$trend$shared_terms
  )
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
    offsets = offset[rows$is_point]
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
    terms$strata[[index]]$offset <- unlist(lapply(by_type, function(of_type) {
      of_type$strata[[index]]$offset
    }))
  }
  terms$level <- vapply(by_type, `[[`, 0, "level")
  terms
}

# Strata with the same pixels share the work on a smooth. So one whose frame is this share of the
# common frame, or more, takes the pixels of that.
shared_frame_share <- 0.4

# Gives each stratum the pixels that hold its covariates, which on a lattice are the cells.
add_grids <- function(strata, problem, call) {
  pixels <- if (length(problem$interaction$parameters) == 0) 256^2 else 128^2
  pixels <- pixel_budget(pixels, length(strata)) * problem$refine^2
  frame <- common_frame(lapply(strata, `[[`, "region"))
  lapply(strata, function(stratum) {
    first <- stratum$members[1]
    if (is.null(problem$spacing)) {
      is_large <- prod(frame_sides(stratum$region)) > shared_frame_share * prod(frame_sides(frame))
      covered <- if (is_large && !is.null(problem$trend$smooth)) frame else stratum$region
      stratum$grid <- covariate_grid(problem$trend, first, covered, pixels)
    } else {
      lattice <- window_lattice(
        problem$patterns[[first]]$window, problem$spacing, call, domain_of(problem$domain, first)
      )
      stratum[c("grid", "region")] <- lattice[c("grid", "mask")]
    }
    stratum$sites <- grid_sites(stratum$grid, stratum$region)
    stratum
  })
}

# The slopes of a pair of types rest on the patterns that have such a pair.
check_slopes_are_seen <- function(problem, call) {
  if (is.null(problem$trend$varying) || is.null(problem$types)) {
    return()
  }
  counts <- type_counts(problem$patterns, problem$types)
  terms <- interaction_terms(problem$interaction)
  for (term in Filter(function(term) length(term$pair) > 0, terms)) {
    if (any(role_names(term, "slope") %in% open_names(term)) &&
      !determines_slopes(problem$trend, which(holds_pair(term, counts)))) {
      fail(c(
        "The patterns with a pair {.val {paste(problem$types[term$pair], collapse = ':')}} do not
         differ in every term of {.arg varying}, as when a group lacks a type.",
        i = "{.arg by} compares groups, and gives NA for such pairs."
      ), "model", call = call)
    }
  }
}

solve_problem <- function(problem, call, strata = NULL, terms = NULL) {
  if (is.null(strata)) {
    strata <- make_strata(problem, call)
    check_enough_points(problem, strata, 0, call)
    strata <- add_grids(strata, problem, call)
    terms <- lay_out_types(problem, strata, call)
  }
  used <- check_enough_points(problem, strata, length(terms$names), call)
  explained <- problem$explained %||%
    explained_types(problem, used, length(terms$names) - terms$shared)
  problem <- map_terms(problem, function(term, closest) {
    unknown <- c(open_names(term), if (!is.null(closest)) "h")
    if (all(term$pair %in% explained)) term else undetermined(term, unknown)
  }, problem$closest %||% list(NULL))

  origin <- frame_origin(problem$frame)
  frame <- common_frame(lapply(strata, `[[`, "region"))
  low <- frame_origin(frame) - origin
  members <- unlist(lapply(strata, `[[`, "members"))
  starts <- if (problem$conditional) 0 * used else log(used) - terms$log_exposure
  searches <- irregular_for_rust(problem)
  variables <- variables_for_rust(problem$trend, members, problem$refine)
  data <- list(
    strata = strata_for_rust(terms$strata, origin), types = as.double(length(used)),
    conditional = problem$conditional, repetition = problem$repetition,
    on_lattice = !is.null(problem$spacing), shared_covariates = as.double(terms$shared),
    sequential = is_sequential(problem)
  )
  check_slopes_are_seen(problem, call)
  result <- run_job(rust_fit, data, label = "Fitting", call = call, c(variables, list(
    smooth = if (!is.null(problem$trend$smooth)) {
      list(
        low = low, high = low + frame_sides(frame), spacing = problem$trend$smooth$spacing,
        shared = isTRUE(problem$trend$smooth$shared)
      )
    },
    marks = as.double(explained), start_levels = starts[explained],
    components = lapply(interaction_terms(problem$interaction), term_to_fit),
    irregular = searches,
    constant = as.double(terms$constant), contrasts = t(terms$basis),
    blocks = as.double(problem$blocks[members]), refine = problem$refine,
    exact_likelihood = problem$criterion == "likelihood"
  )))
  c(terms[!names(terms) %in% c("strata", "columns", "offsets")], list(
    places = coefficient_places(length(terms$names), terms$shared, length(explained)),
    result = result, interaction = problem$interaction, searches = searches, explained = explained,
    starts = starts, used = as.double(sum(used[explained])),
    log_likelihood = result$value + sum(terms$offsets[point_types_used(strata) %in% explained])
  ))
}
