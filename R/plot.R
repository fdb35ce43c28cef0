# What all plots share.

plot_colours <- c("#1f5f9e", "#d9731a")

group_colours <- function(count) {
  if (count <= 2) plot_colours[seq_len(count)] else grDevices::hcl.colors(count, "Dark 3")
}

with_defaults <- function(fun, given, ...) {
  defaults <- list(...)
  do.call(fun, c(defaults[!rlang::names2(defaults) %in% setdiff(names(given), "")], given))
}

draw_band <- function(x, low, high, colour) {
  high <- pmin(high, 2 * graphics::par("usr")[4])
  shade <- grDevices::adjustcolor(colour, 0.17)
  graphics::polygon(c(x, rev(x)), c(low, rev(high)), col = shade, border = NA)
}

# Lays out the device until the calling function ends: `maps` panels above the rest, or else a
# grid.
local_panels <- function(panels, maps = 1, margins = c(4, 4, 2.5, 2), env = caller_env()) {
  if (panels > 1) {
    before <- graphics::par(c("mfrow", "cex", "mar"))
    do.call(on.exit, list(rlang::call2(graphics::par, before), add = TRUE), envir = env)
    rest <- panels - maps
    graphics::layout(if (panels == 2 || rest == 0 || maps == 0 || panels > 7) {
      rows <- floor(sqrt(panels))
      matrix(seq_len(rows * ceiling(panels / rows)), rows, byrow = TRUE)
    } else {
      rbind(rep(seq_len(maps), each = rest), rep(maps + seq_len(rest), each = maps))
    })
    graphics::par(mar = margins / if (panels > 16) 2.5 else 1)
  }
}

draw_map <- function(map, title, ...) {
  sides <- frame_sides(map)
  if (all(is.na(map$v))) {
    fail("The window is thinner than a pixel, so its map is empty.", call = NULL)
  }
  draw <- function(...) plot(map, ...)
  with_defaults(draw, list(...),
    main = title, col = grDevices::hcl.colors(256), box = FALSE,
    ribside = if (sides[1] > 2.5 * sides[2]) "bottom" else "right",
    ribsep = 0.06, ribwid = 0.04
  )
}
