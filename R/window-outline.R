# Windows that are inferred from points.

# For uniform points, the range falls short of each end by the mean gap between them.
widened_frame <- function(points) {
  widen <- function(values) {
    ends <- c(min(values), max(values))
    ends + c(-1, 1) * diff(ends) / (length(values) - 1)
  }
  if (length(points$x) > 1) {
    sides <- list(widen(points$x), widen(points$y))
    if (all(vapply(sides, diff, 0) > 0)) owin(sides[[1]], sides[[2]])
  }
}

outline_neighbours <- 6
min_outline_points <- 20
max_outline_pixels <- 2000^2

# The places that no large empty disc reaches, with a margin: a morphological closing. Of n Poisson
# points, a disc that should hold log(n) + 8 is hardly ever empty. The intensity is that of the
# sparser quarter of the points, and the margin, a share of their spacing, restores the area of a
# straight-sided region.
outline_window <- function(points, call) {
  places <- unique(data.table::data.table(x = points$x, y = points$y))
  frame <- widened_frame(points)
  if (nrow(places) < min_outline_points || is.null(frame)) {
    return(frame)
  }
  reach <- stats::quantile(nndist(places$x, places$y, k = outline_neighbours), 0.75, names = FALSE)
  spacing <- reach * sqrt(pi / (outline_neighbours + 1.4))
  radius <- spacing * sqrt((log(nrow(places)) + 8) / pi)
  step <- max(spacing / 4, sqrt(area(frame) / max_outline_pixels))
  radius <- max(radius, 4 * step)
  margin <- max(0.4 * spacing, 1.5 * step)
  grid <- as.mask(grow.rectangle(frame, radius + 2 * step), eps = step)
  clearance <- distmap(ppp(places$x, places$y, window = Frame(grid), check = FALSE), xy = grid)
  grid$m <- clearance$v > radius
  depth <- distmap(grid)
  lines <- grDevices::contourLines(depth$xcol, depth$yrow, t(depth$v), levels = radius - margin)
  rings <- lapply(lines, function(line) cbind(line$x, line$y))
  nested_window(Filter(function(ring) nrow(unique(ring)) > 2, rings), call, repair = FALSE)
}
