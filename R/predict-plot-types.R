# The pairs of many types: their curves, and their heat map.

# `pairs` runs through the pairs of types, once for each group or row of new values.
plot_type_pairs <- function(model, pairs, ...) {
  types <- model$interaction$types
  places <- vapply(type_pairs(length(types)), rev, numeric(2))
  firsts <- names(pairs)[seq(1, length(pairs), ncol(places))]
  sets <- gsub("^, |, $", "", sub(paste0(types[1], ":", types[1]), "", firsts, fixed = TRUE))
  with_defaults(draw_curve_matrix, list(...), pairs, places, list(types, types), 1, sets,
    main = "Pair function", ylim = c(0, common_extent(vapply(pairs, highest_factor, 0)))
  )
}

plot_matrices <- function(model, ...) {
  interaction <- model$interaction
  if (is.null(interaction$types)) {
    fail("This model has no types of point to make a matrix of.", call = NULL)
  }
  terms <- interaction_terms(interaction)
  ratios <- vapply(terms, function(term) term$parameters[["ratio"]] %||% 1 %|% 1, 0)
  ranges <- term_extents(interaction)[1, ] / sqrt(ratios)
  table <- model$table
  clear <- if (!is.null(table)) table$term[shows_interaction(model)]
  cells <- interaction_cells(interaction)
  values <- vapply(cells, function(cell) {
    estimates <- table$estimate[table$term %in% cell$terms & table$estimated]
    logs <- terms_log_factor(
      terms[cell$terms], max(0, ranges[cell$terms]) * sqrt(stats::ppoints(64)), cell$pair
    )
    unknown <- length(estimates) > 0 && all(is.na(estimates))
    if (unknown) NA else if (any(is.finite(logs))) mean(logs[is.finite(logs)]) else -Inf
  }, 0)
  marked <- vapply(cells, function(cell) any(cell$terms %in% clear), NA)
  limit <- min(max(abs(values[is.finite(values)]), log(2)), log(20))
  for (in_group in split(seq_along(cells), vapply(cells, function(cell) cell$group %||% 1, 0))) {
    title <- toString(c("Interaction", interaction$levels[cells[[in_group[1]]]$group]))
    matrices <- lapply(list(values[in_group], marked[in_group]), type_matrix, interaction$types)
    draw_heat_map(matrices[[1]], matrices[[2]], limit, title, "Mean factor for a pair", ...)
  }
}
