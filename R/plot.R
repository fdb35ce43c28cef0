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
