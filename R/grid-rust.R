# The plain lists that Rust reads. Coordinates are taken from a nearby `origin`, so that large
# ones cost no precision.

frame_origin <- function(window) {
  as.double(c(window$xrange[1], window$yrange[1]))
}

points_for_rust <- function(points, origin) {
  list(x = points$x - origin[1], y = points$y - origin[2])
}

grid_for_rust <- function(grid, origin) {
  new_grid(grid$start - origin, grid$step, grid$count)
}

# A mask is what inside.owin() takes it for: as.owin() may move its pixels, and they end at its
# frame. But spatstat's summary functions take the area of its `whole_pixels`.
window_for_rust <- function(window, origin, whole_pixels = FALSE) {
  if (is.mask(window)) {
    grid <- grid_for_rust(pixel_grid(if (whole_pixels) window else as.owin(window)), origin)
    low <- if (whole_pixels) grid$start else frame_origin(window) - origin
    sides <- if (whole_pixels) grid$step * grid$count else frame_sides(window)
    return(list(grid = grid, inside = as.double(t(window$m)), low = low, high = low + sides))
  }
  rings <- if (is.rectangle(window)) list(vertices(window)) else window$bdry
  list(rings = lapply(rings, points_for_rust, origin))
}
