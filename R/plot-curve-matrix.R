# Curves in a matrix of small panels, with a row and a column for each type.

# Each of the `curves` is a list of `r`, `est`, `lo` and `hi`. For each of the `sets` in turn, they
# run through the `places`, whose columns hold a panel's row and column. All panels have the same
# limits, and a dotted line at `reference`. They lie in one plot, since a figure for each would
# leave no room for the curve.
draw_curve_matrix <- function(curves, places, types, reference, sets, ..., ylim,
                              xlim = range(0, curves[[1]]$r)) {
  room <- min(graphics::par("fin"))
  widest <- vapply(types, function(names) max(graphics::strwidth(names, "inches")), 0)
  size <- min(1, room / graphics::par("csi") / max(lengths(types)) / 1.5, room / 4 / widest)
  before <- graphics::par(mai = c(size * rev(widest) + c(0.5, 0.2), 0.5, 0.1))
  on.exit(graphics::par(before))
  with_defaults(graphics::plot.default, list(...), NA,
    xlim = c(0, length(types[[2]])), ylim = c(length(types[[1]]), 0), axes = FALSE, xlab = "",
    ylab = "", xaxs = "i", yaxs = "i"
  )
  colours <- if (length(sets) == 1) "black" else group_colours(length(sets))
  share <- function(values, ends) pmin(pmax((values - ends[1]) / diff(ends), 0), 1)
  Map(function(curve, place, colour) {
    curve <- lapply(curve, `[`, curve$r >= xlim[1] & curve$r <= xlim[2])
    x <- function(r) place[2] - 0.95 + 0.9 * share(r, xlim)
    y <- function(values) place[1] - 0.05 - 0.9 * share(values, ylim)
    known <- is.finite(curve$lo + curve$hi)
    graphics::rect(x(xlim[1]), y(ylim[1]), x(xlim[2]), y(ylim[2]), border = "grey75")
    draw_band(x(curve$r[known]), y(curve$lo[known]), y(curve$hi[known]), colour)
    graphics::lines(x(xlim), y(rep(reference, 2)), lty = 3)
    shown <- replace(curve$est, curve$est < ylim[1] | curve$est > ylim[2], NA)
    graphics::lines(x(curve$r), y(shown), lwd = 1.5, col = colour)
  }, curves, asplit(places, 2), rep(colours, each = ncol(places)))
  if (length(sets) > 1) graphics::legend("topright", sets, col = colours, lwd = 2, bty = "n")
  for (side in 1:2) {
    names <- types[[3 - side]]
    graphics::axis(
      side, seq_along(names) - 0.5, names, FALSE, las = 2, cex.axis = size, gap.axis = -1,
      mgp = c(0, 0.3, 0)
    )
  }
  span <- function(ends) paste(format_number(ends, 2), collapse = " to ")
  graphics::mtext(side = 1, line = graphics::par("mar")[1] - 1.2, cex = 0.8, paste0(
    "Each panel: distances ", span(xlim), "; values ", span(ylim), ", dotted at ", reference
  ))
}

# A limit for all panels, from the `extents` of their curves. Those of rare types can be far larger
# than the rest, and then run out of their panels.
common_extent <- function(extents) {
  extents <- extents[which(extents > 0)]
  if (length(extents) == 0) 1 else min(max(extents), 2 * stats::quantile(extents, 0.8))
}
