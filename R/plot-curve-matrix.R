# Curves in a matrix of small panels, with a row and a column for each type.

# Each of the `curves` is a list of `r`, `est`, `lo` and `hi`. For each of the `sets` in turn, they
# run through the `places`, whose columns hold a panel's row and column. All panels have the
# `limits` of the `quantity`, and a dotted line at its `reference`. They lie in one plot, since a
# figure for each would leave no room for it.
draw_curve_matrix <- function(curves, places, types, quantity, limits, reference, sets, ...) {
  size <- min(1, min(graphics::par("fin")) / graphics::par("csi") / max(lengths(types)) / 1.5)
  labels <- size * vapply(types, function(names) max(graphics::strwidth(names, "inches")), 0)
  before <- graphics::par(mai = c(labels[2] + 0.5, labels[1] + 0.2, 0.5, 0.1))
  on.exit(graphics::par(before))
  with_defaults(graphics::plot.default, list(...), NA,
    xlim = c(0, length(types[[2]])), ylim = c(length(types[[1]]), 0), axes = FALSE, xlab = "",
    ylab = "", main = quantity, xaxs = "i", yaxs = "i"
  )
  colours <- if (length(sets) == 1) "black" else group_colours(length(sets))
  Map(function(curve, place, colour) {
    x <- function(r) place[2] - 0.95 + 0.9 * r / max(curve$r)
    y <- function(value) {
      place[1] - 0.05 - 0.9 * pmin(pmax((value - limits[1]) / diff(limits), 0), 1)
    }
    known <- is.finite(curve$lo + curve$hi)
    graphics::rect(place[2] - 0.95, y(limits[1]), place[2] - 0.05, y(limits[2]), border = "grey75")
    draw_band(x(curve$r[known]), y(curve$lo[known]), y(curve$hi[known]), colour)
    graphics::lines(x(range(curve$r)), y(rep(reference, 2)), lty = 3)
    graphics::lines(x(curve$r), y(curve$est), lwd = 1.5, col = colour)
  }, curves, asplit(places, 2), rep(colours, each = ncol(places)))
  if (length(sets) > 1) graphics::legend("topright", sets, col = colours, lwd = 2, bty = "n")
  for (side in 1:2) {
    names <- types[[3 - side]]
    graphics::axis(
      side, seq_along(names) - 0.5, names, FALSE, las = 2, cex.axis = size, gap.axis = -1,
      mgp = c(0, 0.3, 0)
    )
  }
  graphics::mtext(side = 1, line = graphics::par("mar")[1] - 1.2, cex = 0.8, paste0(
    "Each panel: distances up to ", format_number(max(curves[[1]]$r), 2), "; values from ",
    paste(format_number(limits, 2), collapse = " to "), ", dotted at ", reference
  ))
}
