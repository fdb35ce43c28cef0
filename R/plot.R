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
# grid. Maps of a long `window` each get the whole width.
local_panels <- function(panels, maps = 1, margins = c(4, 4, 2.5, 2), window = NULL,
                         env = caller_env()) {
  if (panels > 1) {
    before <- graphics::par(c("mfrow", "cex", "mar"))
    do.call(on.exit, list(rlang::call2(graphics::par, before), add = TRUE), envir = env)
    rest <- panels - maps
    if (maps %in% 1:4 && rest <= 4 && !is.null(window) && is_long(window)) {
      rows <- matrix(seq_len(maps), maps, max(rest, 1))
      share <- min(long_map_share(window), 0.65 / maps)
      graphics::layout(
        rbind(rows, maps + seq_len(rest)), heights = c(rep(share, maps), 1 - maps * share)
      )
    } else if (panels == 2 || rest == 0 || maps == 0 || panels > 7) {
      rows <- floor(sqrt(panels))
      graphics::layout(matrix(seq_len(rows * ceiling(panels / rows)), rows, byrow = TRUE))
    } else {
      graphics::layout(rbind(rep(seq_len(maps), each = rest), rep(maps + seq_len(rest), each = maps)))
    }
    graphics::par(mar = margins / if (panels > 16) 2.5 else 1)
  }
}

is_long <- function(window) {
  frame_sides(window)[1] > 2.5 * frame_sides(window)[2]
}

# The share of the device's height that a map needs at full width, with its title and ribbon.
long_map_share <- function(window) {
  inches <- graphics::par("din")
  (inches[1] * (frame_sides(window)[2] / frame_sides(window)[1] + 0.04) + 0.9) / inches[2]
}

draw_map <- function(map, title, ...) {
  if (all(is.na(map$v))) {
    fail("The window is thinner than a pixel, so its map is empty.", call = NULL)
  }
  given <- list(...)
  settings <- list(ribside = "right", ribsep = 0.06, ribwid = 0.04)
  if (is_long(map)) {
    before <- graphics::par(mar = c(1.5, 0.5, 2, 0.5))
    on.exit(graphics::par(before))
    settings <- list(ribside = "bottom", ribsep = 0.015, ribwid = 0.02)
  }
  has_scale <- any(c("zlim", "log", "gamma", "breaks", "ribargs") %in% names(given)) ||
    inherits(given$col, "colourmap")
  power <- if (has_scale) 1 else colour_power(map$v)
  if (power < 1) {
    ticks <- power_ticks(max(map$v, na.rm = TRUE), power)
    settings$ribargs <- list(at = ticks^power, labels = as.character(ticks), useRaster = TRUE)
    map$v <- map$v^power
  }
  draw <- function(...) plot(map, ...)
  rlang::inject(with_defaults(
    draw, given, main = title, col = grDevices::hcl.colors(256), box = FALSE, !!!settings
  ))
}

# A narrow peak would leave the rest of a map in the darkest colour. Colours then follow a power of
# the values, which puts the upper quartile about a third of the way up the scale.
colour_power <- function(values) {
  levels <- stats::quantile(values, c(0, 0.75, 1), na.rm = TRUE, names = FALSE)
  if (levels[1] < 0 || levels[2] >= levels[3] / 6) {
    return(1)
  }
  max(1 / 4, log(1 / 3) / log(levels[2] / levels[3]))
}

# Round numbers that lie about evenly along such a scale.
power_ticks <- function(highest, power) {
  values <- highest * (1:4 / 4)^(1 / power)
  decades <- 10^floor(log10(values))
  c(0, unique(floor(values / decades) * decades))
}
