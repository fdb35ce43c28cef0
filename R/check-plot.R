# For each feature: its title, and the labels of its axes.
feature_labels <- list(
  nn1_mean = c("Nearest neighbour", "Points in the pattern", "Mean distance"),
  nn2_mean = c("Second neighbour", "Points in the pattern", "Mean distance"),
  nn1_density = c("Nearest distances", "Distance", "Density"),
  nn2_density = c("Second distances", "Distance", "Density"),
  ball_count = c("Ball count", "Distance", "Points near a point"),
  L = c("L-function", "Distance", "L(r) - r"),
  L_inhom = c("Inhomogeneous L", "Distance", "L(r) - r"),
  direction = c("Direction", "Direction (degrees)", "Share of close pairs"),
  L_within = c("Worst type", "Distance", "L(r) - r"),
  L_between = c("Worst pair", "Distance", "L(r) - r")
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
  worst <- largest_gaps(mixing_curves(x))
  if (any(is_outside(worst))) {
    pairs <- paste(worst$from, worst$to, sep = ":")[is_outside(worst)]
    writeLines(strwrap(paste("Pairs of types outside their envelope:", listed(pairs)), exdent = 2))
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
  do.call(graphics::layout, check_layout(x))
  graphics::par(mar = c(3.4, 3.4, 3, 1), mgp = c(2.1, 0.7, 0))
  groups <- unique(x$tests$group)
  colours <- group_colours(length(groups))
  plain <- if (!is.null(x$residuals)) setdiff(names(feature_labels), mixing_statistics)
  mixing <- intersect(mixing_statistics, x$tests$statistic)
  for (statistic in c(plain, mixing)) {
    is_known <- statistic %in% x$tests$statistic
    if (is_known) plot_feature(x, statistic, groups, colours) else graphics::plot.new()
  }
  if (length(mixing) > 0) {
    plot_mixing_map(x)
  }
  if (!is.null(x$residuals)) {
    limit <- max(3, abs(x$residuals$v), na.rm = TRUE)
    draw_map(
      x$residuals, "Pearson residuals", zlim = c(-limit, limit),
      col = grDevices::hcl.colors(101, "Blue-Red 3"), of_several = TRUE
    )
    # A hole would look like residuals of zero.
    plot(as.polygonal(as.owin(x$residuals)), add = TRUE, border = "grey50", xpd = NA)
  }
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

# Panels for the features, then for any map of the pairs of types and of the residuals, and a
# legend.
check_layout <- function(check) {
  if (is.null(check$residuals)) {
    return(list(rbind(c(1, 3, 3), c(2, 3, 3), c(2, 4, 4)), heights = c(5, 3.5, 1.5)))
  }
  share <- if (is_long(check$residuals)) min(long_map_share(check$residuals), 0.4) else 1 / 3
  rows <- rbind(c(1, 3, 6, 5), c(2, 4, 7, 8))
  if (!any(mixing_statistics %in% check$tests$statistic)) {
    return(list(rbind(rows, c(9, 9, 9, 10)), heights = c(rep((1 - share) / 2, 2), share)))
  }
  list(rbind(rows, c(9, 10, 11, 11), c(12, 13, 11, 11)))
}

plot_feature <- function(check, statistic, groups, colours) {
  curves <- check$curves[check$curves$statistic == statistic, ]
  pair <- NULL
  if (statistic %in% mixing_statistics) {
    gaps <- mixing_curves(check)
    worst <- largest_gaps(gaps[gaps$statistic == statistic, ])[1, ]
    curves <- curves[curves$from == worst$from & curves$to == worst$to, ]
    pair <- paste(unique(c(worst$from, worst$to)), collapse = ", ")
  }
  values <- c("observed", "model", "lo", "hi")
  curves[values] <- curves[values] - startsWith(statistic, "L") * curves$x
  labels <- feature_labels[[statistic]]
  p_values <- check$tests$p_value[check$tests$statistic == statistic]
  plot(range(curves$x), range(curves[values], finite = TRUE),
    type = "n", xlab = labels[2], ylab = labels[3], xaxt = "n",
    log = if (statistic == "ball_count") "y" else ""
  )
  graphics::axis(1, at = if (all(curves$x == curves$x[1])) curves$x[1])
  title <- paste(c(labels[1], pair), collapse = ": ")
  graphics::title(title, line = 1.5, cex.main = title_size(title))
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
