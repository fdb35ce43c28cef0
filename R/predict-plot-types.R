# The heat map of the pairs of types.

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
    title <- toString(c("Pair factor", interaction$levels[cells[[in_group[1]]]$group]))
    matrices <- lapply(list(values[in_group], marked[in_group]), type_matrix, interaction$types)
    draw_heat_map(matrices[[1]], matrices[[2]], limit, title, ...)
  }
}

# `values` are log factors, shown from -`limit` to `limit`.
draw_heat_map <- function(values, marked, limit, title, ...) {
  count <- nrow(values)
  size <- min(1, 18 / count)
  labels <- max(graphics::strwidth(rownames(values), "inches", cex = size)) + 0.3
  before <- graphics::par(mai = c(labels, labels, 0.5, 0.6))
  on.exit(graphics::par(before))
  with_defaults(graphics::plot.default, list(...), NA,
    xlim = c(0.5, 1.12 * count + 0.5), ylim = c(count + 0.5, 0.5), asp = 1, axes = FALSE,
    xlab = "", ylab = "", main = title, xaxs = "i", yaxs = "i"
  )
  colours <- grDevices::hcl.colors(101, "Blue-Red 3")
  fill <- colours[51 + round(50 * pmin(pmax(values / limit, -1), 1))] %|% "grey60"
  graphics::rect(
    col(values) - 0.5, row(values) - 0.5, col(values) + 0.5, row(values) + 0.5, col = fill,
    border = "white"
  )
  graphics::points(col(values)[marked], row(values)[marked], pch = 21, bg = "white", cex = size)
  for (side in 1:2) {
    graphics::axis(
      side, seq_len(count), colnames(values), FALSE, pos = c(count, 0)[side] + 0.5, las = 2,
      cex.axis = size, gap.axis = -1, mgp = c(0, 0.3, 0)
    )
  }
  edges <- seq(count + 0.5, 0.5, length.out = 102)
  graphics::rect(
    1.06 * count + 0.5, edges[-102], 1.11 * count + 0.5, edges[-1], col = colours, border = NA
  )
  ticks <- c(0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20)
  ticks <- ticks[abs(log(ticks)) <= limit + 1e-9]
  graphics::axis(
    4, (count + 1 - count * log(ticks) / limit) / 2, ticks, pos = 1.11 * count + 0.5, las = 1,
    lwd = 0, lwd.ticks = 1
  )
}
