# The joint estimator, from a request to a fit.

fit_joint <- function(X, interaction, trend, data, options, call, columns = NULL) {
  patterns <- collect_patterns(X, options$window, "X", call)
  columns <- columns %||% variables_of(X, patterns)
  if (options$sequential) {
    sizes <- if (inherits(interaction, "throng_interaction")) interaction_sizes(interaction)
    patterns <- in_arrival_order(patterns, options$order, call, c(options$marks, sizes$mark))
  }
  options$marks <- size_mark(interaction, patterns, options$marks, call)
  patterns <- with_types_from(patterns, options$marks, call)
  data <- align_data(data, patterns, columns, call)
  options["domain"] <- list(check_domain(options$domain, patterns, call))
  if (inherits(interaction, "interact")) {
    interaction <- as_interaction(interaction, call, mark_levels(patterns))
  }
  options["types"] <- list(resolve_types(patterns, interaction, options))
  options["window"] <- list(NULL)
  fit <- fit_patterns(list(
    patterns = patterns, columns = columns, interaction = interaction, trend = trend, data = data,
    options = options
  ), call)
  fit$notes$sharing <- sharing_note(fit, call)
  clustering <- if (is.null(fit$notes$sharing)) clustering_note(fit, call)
  fit$notes <- c(if (!is.null(clustering)) list(clustering = clustering), fit$notes)
  raise_notes(fit)
  # A table has had this warning already.
  if (length(interaction_terms(interaction)) > 0 && !is_table(X)) {
    warn_of_repeats(patterns)
  }
  fit
}

# `request` is all that the user asked for. The fit keeps it for update().
fit_patterns <- function(request, call) {
  check_model_options(request$interaction, request$options, call)
  check_context_options(request$interaction, request$options, call)
  check_search(request$interaction, request$options$search %||% "auto", call)
  request["blocks"] <- list(resolve_blocks(request, call))
  if (request$options$method == "kernel") {
    return(fit_by_kernel(request, call))
  }
  if (is_second_order(request$interaction)) {
    return(fit_by_pairs(request, call))
  }
  if (isTRUE(request$options$context) && !has_context(request$interaction)) {
    request$context_radius <- request$context_radius %||% find_context_radius(request, call)
  }
  problem <- new_problem(request, call)
  request$trend <- problem$trend$formula
  request$options$repetition <- problem$repetition
  asked <- problem$interaction
  problem <- with_hard_cores(without_absent_pairs(problem, call), call)
  if (problem$edge == "border") {
    problem <- add_border(problem, call)
  }
  fit <- new_fit(request, problem, asked, solve_problem(problem, call), call)
  if (!is.null(problem$domain) || problem$border > 0) {
    fit <- extend_fit(fit, problem, call)
  }
  fit
}

# The request with its covariates and groups found, and a term for each group and pair of types.
new_problem <- function(request, call) {
  options <- request$options
  patterns <- request$patterns
  if (!is.null(options$spacing)) {
    patterns <- snap_patterns(patterns, options$spacing, call)
  }
  is_sized <- !is.null(interaction_sizes(request$interaction))
  typed <- list(smooth = options$conditional, all = is_sized)
  trend <- parse_trend(request$trend, call, if (!is.null(options$types)) typed)
  if (length(trend$smooth$by) > 0 && options$criterion == "likelihood") {
    fail("A smooth with {.arg by} needs the pseudolikelihood.", call = call)
  }
  trend <- with_variables(trend, request, call)
  options$repetition <- options$repetition %||%
    if (is.null(trend$smooth)) 1 else repetition_factor(request$patterns, call)
  by <- resolve_by(request, call)
  check_varies_within(trend, by$group, call)
  check_types(patterns, options$types, call)
  # Rust divides these strata by the other variables.
  columns <- trend$covariates$by_pattern
  linear <- list(by_pattern = columns[names(columns) %in% all.vars(trend$linear)])
  numbers <- stratum_numbers(patterns, linear, by$group, options$domain)
  interaction <- complete_terms(request$interaction, pattern_spacing(patterns, call))
  interaction <- with_context(interaction, request$context_radius)
  interaction <- with_slopes(interaction, trend$varying, call)
  c(options[!names(options) %in% c("by", "blocks")], list(
    patterns = patterns, numbers = numbers, trend = trend,
    interaction = place_terms(interaction, options$types, levels(by$group)),
    frame = common_frame(lapply(patterns[!duplicated(numbers)], Window)),
    blocks = block_numbers(request$blocks, length(patterns)), by = by[-1], group = by$group,
    border = 0
  ))
}

patterns_to_screen <- 200

repetition_factor <- function(patterns, call) {
  screened <- utils::head(unname(unclass(patterns)), patterns_to_screen)
  run_job(rust_repetition_factor, pooled_for_rust(screened), call = call)
}

# Every radius must be judged on the same points, so a search needs its border beforehand. A first
# fit without one shows how far each search must go, and settles any free shape's distances.
add_border <- function(problem, call) {
  terms <- widest <- interaction_terms(problem$interaction)
  searches <- irregular_for_rust(problem)
  first <- if (length(searches) > 0) {
    quietly(solve_problem(problem, call))
  }
  profiles <- first$result$profiles
  for (search in first$searches) {
    number <- search$components[1]
    value <- first$result$components[[number]]$irregular[[search$name]]
    if (search$search %in% c("profile", "among")) {
      if (search$search == "profile") {
        reach <- interaction_reach(with_value(terms[[number]], search$name, value)) / value
        room <- max(1.1 * value, min(frame_sides(problem$frame)) / 4 / reach)
        search$values <- min(max(1.25 * value, stats::quantile(profiles[[1]]$draws, 0.99)), room)
        terms[[number]]$roles[[search$name]]$largest <- search$values
      }
      value <- max(search$values)
      profiles <- profiles[-1]
    } else if (search$search != "ellipse") {
      terms[search$components] <- lapply(terms[search$components], with_value, search$name, value)
    }
    widest[search$components] <- lapply(widest[search$components], with_value, search$name, value)
  }
  problem$interaction <- with_terms(problem$interaction, terms)
  problem$border <- interaction_reach(with_terms(problem$interaction, widest))
  problem
}

# Takes a fit beyond the region that it explained, by refitting any smooth over the whole windows
# with every coefficient held. If the trend is not defined there, the fit stays within the region.
extend_fit <- function(fit, problem, call) {
  whole <- replace(
    problem, c("domain", "border", "interaction", "trend"),
    list(NULL, 0, fit$interaction, fit$trend)
  )
  strata <- add_grids(make_strata(whole, call), whole, call)
  terms <- tryCatch(lay_out_types(whole, strata, call), throng_error_input = function(cause) NULL)
  if (is.null(terms)) {
    fit$clipped <- clip_patterns(
      problem$patterns, problem$domain, problem$border, !is.null(problem$spacing)
    )
  } else if (!is.null(problem$trend$smooth)) {
    whole$explained <- setdiff(seq_along(fit$trend$level), match(fit$rare_types, problem$types))
    refitted <- fitted_trend(whole, solve_problem(whole, call, strata, terms))
    fit$trend$surface <- refitted$surface
    fit$trend$level[whole$explained] <- refitted$level[whole$explained]
  }
  fit
}
