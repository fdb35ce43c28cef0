#' @rdname test_groups
#' @export
plot.throng_group_test <- function(x, ...) {
  local_panels(2, 0, margins = c(4, 4.5, 2.5, 1))
  curves <- split(x$curves, x$curves$group)
  r <- curves[[1]]$r
  colours <- group_colours(length(curves))
  axes <- function(values, ...) {
    graphics::plot.default(range(r), range(values), type = "n", xlab = x$labels[["x"]], ...)
    graphics::abline(h = 0, lty = 3)
  }
  with_defaults(axes, list(...), x$units$values, main = "Blocks and means", ylab = x$labels[["y"]])
  faint <- grDevices::adjustcolor(colours, 0.3)
  graphics::matlines(r, x$units$values, lty = 1, col = faint[x$units$group])
  graphics::matlines(r, matrix(x$curves$mean, length(r)), lty = 1, lwd = 3, col = colours)
  corner <- if (sum(range(x$units$values)) > 0) "topleft" else "bottomleft"
  graphics::legend(corner, names(curves), col = colours, lwd = 3, bty = "n")
  # Of two groups, one mirrors the other.
  shown <- if (length(curves) == 2) 2 else seq_along(curves)
  compared <- if (length(curves) == 2) names(curves) else c("the others", "group")
  title <- paste0(100 * x$level, "% envelope, p = ", format_number(x$p.value, 2))
  with_defaults(axes, list(...), unlist(lapply(curves[shown], `[`, c("t", "lo", "hi"))),
    main = title, cex.main = title_size(title),
    ylab = paste("t:", compared[2], "minus", compared[1])
  )
  Map(function(curve, colour) {
    draw_band(r, curve$lo, curve$hi, if (length(shown) > 1) "grey60" else "grey20")
    graphics::lines(r, curve$t, lwd = 2, col = colour)
    graphics::points(r[departs(curve)], curve$t[departs(curve)], pch = 19, col = colour)
  }, curves[shown], colours[shown])
  invisible(x)
}
