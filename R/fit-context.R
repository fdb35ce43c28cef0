# The context of a Gibbs fit, whose widths follow the interaction's radius.

check_context_options <- function(interaction, options, call) {
  obstacle <- if (!isTRUE(options$context)) {
    NULL
  } else if (length(interaction_terms(interaction)) == 0) {
    "It corrects an interaction, and this model has none."
  } else if (is_kernel(interaction) || options$method == "kernel") {
    "It adds terms to a Gibbs interaction, which only the joint method of fit_gibbs() fits."
  } else if (isTRUE(options$sequential)) {
    "The first points to arrive have no surroundings to show the local level."
  }
  if (!is.null(obstacle)) {
    fail(c(
      "{.code context = TRUE} does not apply here.", i = "{obstacle}",
      i = "{.code s(x, y, by = pattern)} in the trend gives each pattern its own activity."
    ), call = call)
  }
}

# For what needs the patterns' coarse counts to vary, which draws with context keep as they are.
check_no_context <- function(fit, remedy, call) {
  if (has_context(fit$interaction)) {
    fail(c(
      "This needs simulations of whole patterns. A fit with context adjusts for where the points
       are dense, but does not model it.",
      i = remedy
    ), "model", call = call)
  }
}

has_open_distance <- function(term) {
  names <- role_names(term, c("radius", "range"))
  length(names) > 0 && is.null(term_value(term, names[1]))
}

# The range of a term at a `radius`.
range_at <- function(term, radius) {
  for (name in role_names(term, c("radius", "range"))) {
    term <- with_value(term, name, radius %||% max(term_value(term, name)))
  }
  interaction_range(term)
}

# The interaction's range. An unknown one comes from a first fit, with a context for a radius just
# beyond the typical distance between neighbours.
find_context_radius <- function(request, call) {
  spacing <- pattern_spacing(request$patterns, call)
  terms <- interaction_terms(complete_terms(request$interaction, spacing))
  is_open <- vapply(terms, has_open_distance, NA)
  given <- max(0, vapply(terms[!is_open], range_at, 0, NULL))
  if (given > 0 && !any(is_open)) {
    return(given)
  }
  request$context_radius <- max(given, 1.25 * spacing$median)
  if (!any(is_open)) {
    return(request$context_radius)
  }
  request$options[c("edge", "refine")] <- list("none", 0.5)
  first <- quiet_fit(request, call)
  is_clear <- !seq_along(interaction_terms(first$interaction)) %in%
    c(noise_terms(first), context_numbers(first$interaction))
  found <- max(0, term_extents(first$interaction)[1, is_clear])
  if (found > 0) found else request$context_radius
}

# The interaction with a context term for a `radius`, unless that is NULL.
with_context <- function(interaction, radius) {
  if (is.null(radius) || has_context(interaction)) {
    return(interaction)
  }
  terms <- lapply(interaction_terms(interaction), function(term) {
    for (name in role_names(term, c("radius", "range"))[has_open_distance(term)]) {
      limit <- if (term$roles[[name]]$role == "range") "values" else "largest"
      term$roles[[name]][[limit]] <- context_limit * radius / range_at(term, 1)
      term$roles[[name]]$start <- if (limit == "values") radius
    }
    term
  })
  context <- context_term(radius)
  is_blind <- all(vapply(terms, function(term) isTRUE(term$blind), NA))
  context$blind <- if (is_blind || !is.null(interaction_sizes(interaction))) TRUE
  placed <- place_terms(context, levels = interaction$levels)
  with_terms(interaction, c(terms, interaction_terms(placed)))
}
