# Patterns of one dimension are drawn in rows, and those of more than two by their first two.
plane_coordinates <- function(patterns, call) {
  tables <- unname(point_tables(patterns, call))
  Map(function(table, row) {
    values <- as.matrix(table)
    if (ncol(values) == 1) cbind(values, rep(row, nrow(values))) else values[, 1:2, drop = FALSE]
  }, tables, seq_along(tables))
}

# An empty plot with the window or the network, and room above for a legend.
plot_ground <- function(patterns, places, title, ...) {
  first <- patterns[[1]]
  mapped <- inherits(first, c("ppp", "lpp"))
  all <- do.call(rbind, c(places, if (mapped) list(do.call(cbind, vertices(Frame(first))))))
  all <- if (nrow(all) == 0) diag(2) else all
  with_defaults(graphics::plot.default, list(...),
    range(all[, 1]), grDevices::extendrange(all[, 2], f = c(0, 0.1)),
    type = "n", asp = if (mapped) 1 else NA, axes = !mapped, xlab = "", ylab = "", main = title
  )
  if (inherits(first, "lpp")) {
    plot(as.psp(domain(first)), add = TRUE, col = "grey75")
  } else if (mapped) {
    plot(Window(first), add = TRUE, border = "grey50")
  }
}

#' @rdname tt_dist
#' @export
plot.throng_match <- function(x, ...) {
  if (is.null(x$patterns)) {
    fail("A matching from a matrix of distances has no positions to draw.")
  }
  places <- plane_coordinates(x$patterns, current_env())
  plot_ground(x$patterns, places, paste("TT distance", format_number(x$distance)), ...)
  from <- places[[1]][x$pairs$x, , drop = FALSE]
  to <- places[[2]][x$pairs$y, , drop = FALSE]
  graphics::segments(from[, 1], from[, 2], to[, 1], to[, 2], lwd = 1.5)
  Map(function(side, alone, colour) {
    graphics::points(side, col = colour, pch = ifelse(seq_len(nrow(side)) %in% alone, 1, 16))
  }, places, x[c("deleted", "added")], plot_colours)
  graphics::legend(
    "top", c("x", "y", "unmatched"), col = c(plot_colours, "black"), pch = c(16, 16, 1),
    horiz = TRUE, bty = "n"
  )
  invisible(x)
}

#' @rdname barycenter
#' @export
plot.throng_barycenter <- function(x, ...) {
  places <- plane_coordinates(c(x$data, list(x$pattern)), current_env())
  plot_ground(x$data, places, "Barycenter", ...)
  data <- do.call(rbind, places[-length(places)])
  shade <- grDevices::adjustcolor(plot_colours[1], min(0.6, max(0.1, 15 / sqrt(nrow(data) + 1))))
  graphics::points(data, pch = 16, cex = 0.6, col = shade)
  graphics::points(places[[length(places)]], pch = 21, cex = 1.3, bg = plot_colours[2])
  graphics::legend(
    "top", c("data", "barycenter"), col = plot_colours, pch = 16, horiz = TRUE, bty = "n"
  )
  invisible(x)
}
