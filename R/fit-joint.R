# The joint estimator, from a request to a fit.

fit_joint <- function(X, interaction, trend, data, options, call,
                      columns = hyperframe_columns(X)) {
  patterns <- collect_patterns(X, options$window, "X", call)
  options["types"] <- list(resolve_types(patterns, interaction, options, call))
  options["window"] <- list(NULL)
  fit_patterns(list(
    patterns = patterns, columns = columns, interaction = interaction, trend = trend, data = data,
    options = options
  ), call)
}

hyperframe_columns <- function(X) {
  if (inherits(X, "hyperframe")) Filter(function(column) !is.ppp(column[[1]]), as.list(X))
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
  request$options$repetition <- request$options$repetition %||%
    if (is.null(trend$smooth)) 1 else repetition_factor(request$patterns, call)
  by <- resolve_by(request, call)
  check_types(patterns, request$options$types, call)
  numbers <- stratum_numbers(patterns, trend$covariates, by$level)
  problem <- c(request$options[names(request$options) != "by"], list(
    patterns = patterns, numbers = numbers, trend = trend, interaction = request$interaction,
    frame = common_frame(lapply(patterns[!duplicated(numbers)], Window)),
    by = by, level = by$level, border = 0, largest_radius = Inf
  ))
  if (has_several_strengths(problem)) {
    return(fit_several(request, problem, blocks, call))
  }
  core <- resolve_hard_core(request$interaction, patterns, call)
  problem$interaction <- core$interaction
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
