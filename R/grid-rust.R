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

window_for_rust <- function(window, origin) {
  if (is.mask(window)) {
    grid <- grid_for_rust(pixel_grid(window), origin)
    return(list(grid = grid, inside = as.double(t(window$m))))
  }
  rings <- if (is.rectangle(window)) list(vertices(window)) else window$bdry
  list(rings = lapply(rings, points_for_rust, origin))
}
