# A heat map of a symmetric matrix with a row for each type.

# `values` are the logarithms of some `factors`, shown from -`limit` to `limit`. Each square has one
# of the `sizes`, up to 1, and has a dot if it is `marked`.
draw_heat_map <- function(values, marked, limit, title, factors, ..., sizes = 1) {
  count <- nrow(values)
  dot <- min(1, min(graphics::par("fin")) / graphics::par("csi") / count / 1.9)
  widest <- max(graphics::strwidth(rownames(values), "inches"))
  size <- min(dot, min(graphics::par("fin")) / 3 / widest)
  labels <- size * widest + 0.2
  before <- graphics::par(mai = c(labels, labels, 5 * graphics::par("csi"), 0.6))
  on.exit(graphics::par(before))
  with_defaults(graphics::plot.default, list(...), NA,
    xlim = c(0.5, 1.12 * count + 0.5), ylim = c(count + 0.5, 0.5), asp = 1, axes = FALSE,
    xlab = "", ylab = "", main = title, cex.main = title_size(title), xaxs = "i", yaxs = "i"
  )
  colours <- grDevices::hcl.colors(101, "Blue-Red 3")
  fill <- colours[51 + round(50 * pmin(pmax(values / limit, -1), 1))]
  half <- sizes / 2
  graphics::rect(
    col(values) - half, row(values) - half, col(values) + half, row(values) + half, col = fill,
    border = "white"
  )
  unknown <- is.na(values)
  graphics::points(col(values)[unknown], row(values)[unknown], pch = 4, col = "grey50", cex = dot)
  symbols <- c("white dot: significant", "small: uncertain", "cross: no estimate")
  symbols <- symbols[c(any(marked), any(sizes[!unknown] < 1, na.rm = TRUE), any(unknown))]
  key <- paste(c(factors, paste(symbols, collapse = "; ")[length(symbols) > 0]), collapse = "\n")
  room <- graphics::par("pin")[1] / graphics::strwidth(key, "inches")
  graphics::text((count + 1) / 2, 0.5, key, pos = 3, offset = 0.5, cex = min(0.75, room), xpd = NA)
  graphics::points(col(values)[marked], row(values)[marked], pch = 21, bg = "white", cex = dot)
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
  ticks <- c(1, 2, if (limit < log(10)) 3, 5) %o% 10^(-3:2)
  ticks <- if (limit < log(2)) pretty(exp(c(-limit, limit))) else ticks
  ticks <- ticks[abs(log(ticks)) <= limit + 1e-9]
  graphics::axis(
    4, (count + 1 - count * log(ticks) / limit) / 2, ticks, pos = 1.11 * count + 0.5, las = 1,
    lwd = 0, lwd.ticks = 1
  )
}
