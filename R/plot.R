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
  high <- pmin(high, max(graphics::grconvertY(c(-1, 2), "npc")))
  shade <- grDevices::adjustcolor(colour, 0.17)
  graphics::polygon(c(x, rev(x)), c(low, rev(high)), col = shade, border = NA)
}

# Lays out the device until the calling function ends: `maps` panels above the rest, or else a
# grid. Maps of a long `window` lie above each other, and those of a tall one side by side.
local_panels <- function(panels, maps = 1, margins = c(4, 4, 2.5, 2), window = NULL,
                         env = caller_env()) {
  if (panels > 1) {
    before <- graphics::par(c("mfrow", "cex", "mar"))
    do.call(on.exit, list(rlang::call2(graphics::par, before), add = TRUE), envir = env)
    rest <- panels - maps
    do.call(graphics::layout, strip_layout(maps, rest, window) %||% list(grid_layout(maps, rest)))
    graphics::par(mar = margins / if (panels > 16) 2.5 else 1)
  }
}

# The arguments of layout(), if the window is long or tall and the panels are not too many. More
# than three maps lie in two strips.
strip_layout <- function(maps, rest, window) {
  if (is.null(window) || !maps %in% 1:10 || rest > 4) {
    return(NULL)
  }
  strips <- if (maps > 3) 2 else 1
  count <- ceiling(maps / strips)
  figures <- matrix(c(seq_len(maps), 0)[seq_len(count * strips)], count, byrow = TRUE)
  rows <- rbind(
    figures[, rep(seq_len(strips), each = max(rest, 1)), drop = FALSE],
    rep(maps + seq_len(rest), each = strips)
  )
  if (is_long(window)) {
    share <- min(long_map_share(window), 0.65 / count)
    list(rows, heights = c(rep(share, count), if (rest > 0) 1 - count * share))
  } else if (is_long(flipxy(Frame(window)))) {
    list(t(rows), widths = c(rep(1, count), if (rest > 0) 1.5))
  }
}

grid_layout <- function(maps, rest) {
  panels <- maps + rest
  if (panels == 2 || rest == 0 || maps == 0 || panels > 7) {
    rows <- rows_for_device(panels, if (maps > 0 && rest > 0) 1.2 else 1)
    return(matrix(seq_len(rows * ceiling(panels / rows)), rows, byrow = TRUE))
  }
  rbind(rep(seq_len(maps), each = rest), rep(maps + seq_len(rest), each = maps))
}

# The number of rows that makes panels largest, if each is `aspect` times as wide as it is high.
rows_for_device <- function(panels, aspect) {
  rows <- seq_len(panels)
  inches <- graphics::par("din")
  which.max(pmin(inches[1] / ceiling(panels / rows) / aspect, inches[2] / rows))
}

# A `cex.main` at which a title stays within its panel.
title_size <- function(title) {
  width <- graphics::par("pin")[1] + 1.6 * min(graphics::par("mai")[c(2, 4)])
  min(graphics::par("cex.main"), width / graphics::strwidth(title, "inches", font = 2))
}

is_long <- function(window) {
  frame_sides(window)[1] > 2.5 * frame_sides(window)[2]
}

# The share of the device's height that a map needs at full width, with its title and ribbon.
long_map_share <- function(window) {
  inches <- graphics::par("din")
  (inches[1] * (frame_sides(window)[2] / frame_sides(window)[1] + 0.04) + 0.9) / inches[2]
}

# A map that is one panel `of_several` needs narrower margins than the curves beside it.
draw_map <- function(map, title, ..., of_several = FALSE) {
  if (all(is.na(map$v))) {
    fail("The window is thinner than a pixel, so its map is empty.", call = NULL)
  }
  long <- is_long(map)
  if (of_several) {
    before <- graphics::par(mar = if (long) c(1.5, 0.5, 2, 0.5) else c(0.5, 1.5, 2, 2))
    on.exit(graphics::par(before))
  }
  draw <- function(...) plot(map, ...)
  has_scale <- any(c("zlim", "log", "breaks") %in% ...names())
  with_defaults(draw, list(...),
    main = title, cex.main = title_size(title), col = grDevices::hcl.colors(256), box = FALSE,
    gamma = if (has_scale) 1 else colour_gamma(map$v), ribside = if (long) "bottom" else "right",
    ribsep = if (long) 0.015 else 0.06, ribwid = if (long) 0.02 else 0.04
  )
}

# A narrow peak would leave the rest of a map in the darkest colour. This exponent of plot.im() then
# gives the upper quartile a colour a third of the way up the scale.
colour_gamma <- function(values) {
  levels <- stats::quantile(values, c(0, 0.75, 1), na.rm = TRUE, names = FALSE)
  share <- (levels[2] - levels[1]) / (levels[3] - levels[1])
  if (isTRUE(share > 0 && share < 1 / 6)) max(1 / 4, log(1 / 3) / log(share)) else 1
}

distance_label <- function(what, model) {
  paste(c(what, summary(unitname(model))$explain %||% if (is_named_unit(unitname(model))) {
    paste0("(", unitname(model)$plural, ")")
  }), collapse = " ")
}
