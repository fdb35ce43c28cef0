# For each feature: its title, and the labels of its axes.
feature_labels <- list(
  nn1_mean = c("Nearest neighbour", "Points in the pattern", "Mean distance"),
  nn2_mean = c("Second neighbour", "Points in the pattern", "Mean distance"),
  nn1_density = c("Nearest distances", "Distance", "Density"),
  nn2_density = c("Second distances", "Distance", "Density"),
  ball_count = c("Ball count", "Distance", "Points near a point"),
  L = c("L-function", "Distance", "L(r) - r"),
  L_inhom = c("Inhomogeneous L", "Distance", "L(r) - r"),
  direction = c("Close pairs", "Direction (degrees)", "Share")
)

#' @rdname check_fit
#' @export
as.data.frame.throng_check <- function(x, row.names = NULL, # nolint: object_name.
                                       optional = FALSE, ...) {
  x$tests
}

#' @export
print.throng_check <- function(x, ...) {
  writeLines(paste0(
    x$title, " fit, checked against ", count_of(x$nsim, "simulated data set"), "; p-values:"
  ))
  groups <- unique(x$tests$group)
  labels <- list(unique(x$tests$statistic), groups)
  print(matrix(x$tests$p_value, ncol = length(groups), dimnames = labels), digits = 2)
  if (!is.null(x$types)) {
    writeLines("Note: These features ignore the types of the points.")
  }
  if (!can_reject(x)) {
    writeLines(strwrap(paste0(
      "Note: No p-value can be below ", format_number(1 / (x$nsim + 1), 2), ", and the envelopes ",
      "hold the data whatever the fit. Use nsim = ", ceiling_count(1 / (1 - x$level)) - 1,
      " or more."
    )))
  }
  invisible(x)
}

can_reject <- function(check) {
  1 / (check$nsim + 1) <= 1 - check$level + 1e-9
}

#' @rdname check_fit
#' @export
plot.throng_check <- function(x, ...) {
  before <- graphics::par(c("mfrow", "cex", "mar", "mgp"))
  on.exit(graphics::par(before))
  share <- if (is_long(x$residuals)) min(long_map_share(x$residuals), 0.4) else 1 / 3
  heights <- c(rep((1 - share) / 2, 2), share)
  graphics::layout(rbind(c(1, 3, 6, 5), c(2, 4, 7, 8), c(9, 9, 9, 10)), heights = heights)
  graphics::par(mar = c(3.4, 3.4, 3, 1), mgp = c(2.1, 0.7, 0))
  groups <- unique(x$tests$group)
  colours <- group_colours(length(groups))
  for (statistic in names(feature_labels)) {
    is_known <- statistic %in% x$tests$statistic
    if (is_known) plot_feature(x, statistic, groups, colours) else graphics::plot.new()
  }
  limit <- max(3, abs(x$residuals$v), na.rm = TRUE)
  draw_map(
    x$residuals, "Pearson residuals", zlim = c(-limit, limit),
    col = grDevices::hcl.colors(101, "Blue-Red 3"), of_several = TRUE
  )
  graphics::par(mar = numeric(4))
  graphics::plot.new()
  named <- if (length(groups) > 1) groups
  key <- if (length(groups) > 1) "black" else colours
  band <- if (can_reject(x)) paste0(100 * x$level, "% envelope") else "range, too few to test"
  graphics::legend("center",
    c("data", "model", band, named),
    col = c(key, key, grDevices::adjustcolor(key, 0.25), colours),
    lty = c(1, 2, 1, rep(1, length(named))),
    lwd = c(2, 1, 10, rep(2, length(named))), bty = "n", xpd = NA
  )
  invisible(x)
}

plot_feature <- function(check, statistic, groups, colours) {
  curves <- check$curves[check$curves$statistic == statistic, ]
  values <- c("observed", "model", "lo", "hi")
  curves[values] <- curves[values] - startsWith(statistic, "L") * curves$x
  labels <- feature_labels[[statistic]]
  p_values <- check$tests$p_value[check$tests$statistic == statistic]
  plot(range(curves$x), range(curves[values], finite = TRUE),
    type = "n", xlab = labels[2], ylab = labels[3], xaxt = "n",
    log = if (statistic == "ball_count") "y" else ""
  )
  graphics::axis(1, at = if (all(curves$x == curves$x[1])) curves$x[1])
  graphics::title(labels[1], line = 1.5)
  graphics::mtext(paste("p =", toString(format_number(p_values, 2))), line = 0.2, cex = 0.65)
  for (index in seq_along(groups)) {
    curve <- curves[curves$group == groups[index], ]
    shade <- grDevices::adjustcolor(colours[index], 0.25)
    single <- nrow(curve) == 1
    graphics::polygon(
      c(curve$x, rev(curve$x)), c(curve$lo, rev(curve$hi)), col = shade,
      border = if (single) shade else NA, lwd = 10
    )
    graphics::lines(curve$x, curve$model, lty = 2, col = colours[index])
    type <- if (single) "p" else "l"
    graphics::lines(curve$x, curve$observed, type, lwd = 2, col = colours[index])
  }
}
