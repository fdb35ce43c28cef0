# Grids of equal cells. Values on a grid are vectors with x running fastest.

new_grid <- function(start, step, count) {
  list(start = as.double(start), step = as.double(step), count = as.double(count))
}

frame_sides <- function(window) {
  c(diff(window$xrange), diff(window$yrange))
}

# Rounds up to a count; the slack keeps a whole ratio whole in any unit.
ceiling_count <- function(ratio) {
  pmax(1, ceiling(ratio - 1e-6))
}

frame_grid <- function(window, count) {
  new_grid(frame_origin(window), frame_sides(window) / count, count)
}

# About `cells` nearly square cells over a window's frame.
square_grid <- function(window, cells) {
  sides <- frame_sides(window)
  frame_grid(window, pmin(ceiling_count(sides / sqrt(prod(sides) / cells)), ceiling(cells)))
}

# The pixels of an image or a mask.
pixel_grid <- function(image) {
  step <- c(image$xstep, image$ystep)
  new_grid(c(image$xcol[1], image$yrow[1]) - step / 2, step, rev(image$dim))
}

# The cells of a grid, continued if need be, that cover a window's frame.
crop_grid <- function(grid, window) {
  low <- (frame_origin(window) - grid$start) / grid$step
  first <- floor(low + 1e-6)
  count <- ceiling_count(low + frame_sides(window) / grid$step - first)
  new_grid(grid$start + first * grid$step, grid$step, count)
}

split_grid <- function(grid, parts) {
  new_grid(grid$start, grid$step / parts, grid$count * parts)
}

grid_size <- function(grid) {
  prod(grid$count)
}

grid_axis <- function(grid, side) {
  grid$start[side] + (seq_len(grid$count[side]) - 0.5) * grid$step[side]
}

grid_centres <- function(grid) {
  list(
    x = rep(grid_axis(grid, 1), grid$count[2]),
    y = rep(grid_axis(grid, 2), each = grid$count[1])
  )
}

# The cell that holds each point, or the nearest one.
grid_locate <- function(grid, points) {
  along <- function(side, coordinate) {
    pmin(pmax(floor((coordinate - grid$start[side]) / grid$step[side]), 0), grid$count[side] - 1)
  }
  1 + along(1, points$x) + grid$count[1] * along(2, points$y)
}

# The share of each cell that lies in a window.
grid_coverage <- function(grid, window) {
  rust_coverage(window_for_rust(window, grid$start), grid_for_rust(grid, grid$start))
}

# The cells that a window touches, each with a location: its centre, or where that lies outside,
# a spot in the cell that does not. `stranded` marks the slivers in which none was found. Many
# strata may ask for the same ones.
grid_sites <- last_value(function(grid, window) {
  coverage <- grid_coverage(grid, window)
  cell <- which(coverage > 0)
  sites <- lapply(grid_centres(grid), `[`, cell)
  stranded <- which(coverage[cell] < 1)
  spots <- expand.grid(x = c(0, -1, 1, -2, 2) / 5, y = c(0, -1, 1, -2, 2) / 5)
  for (spot in order(spots$x^2 + spots$y^2)) {
    if (length(stranded) == 0) break
    x <- sites$x[stranded] + spots$x[spot] * grid$step[1]
    y <- sites$y[stranded] + spots$y[spot] * grid$step[2]
    found <- inside.owin(x, y, window)
    sites$x[stranded[found]] <- x[found]
    sites$y[stranded[found]] <- y[found]
    stranded <- stranded[!found]
  }
  area <- coverage[cell] * prod(grid$step)
  c(sites, list(cell = cell, area = area, stranded = seq_along(cell) %in% stranded))
})

grid_image <- function(values, grid, window) {
  im(
    matrix(values, grid$count[2], byrow = TRUE),
    xrange = grid$start[1] + c(0, grid$count[1] * grid$step[1]),
    yrange = grid$start[2] + c(0, grid$count[2] * grid$step[2]),
    unitname = unitname(window)
  )
}

# Pixel values at points. Images and windows rarely agree along a boundary, so a point with no
# value of its own takes that of a pixel next to it.
image_at <- function(image, x, y) {
  grid <- pixel_grid(image)
  # A point on the edge between two pixels goes where spatstat puts it.
  column <- round((x - image$xcol[1]) / image$xstep) + 1
  row <- round((y - image$yrow[1]) / image$ystep) + 1
  index <- rep(NA_real_, length(x))
  open <- seq_along(x)
  for (shift in c(0, -1, 1, -1i, 1i, -1 - 1i, 1 - 1i, -1 + 1i, 1 + 1i)) {
    i <- row[open] + Im(shift)
    j <- column[open] + Re(shift)
    inside <- i >= 1 & i <= grid$count[2] & j >= 1 & j <= grid$count[1]
    index[open[inside]] <- (i + (j - 1) * grid$count[2])[inside]
    open <- open[is.na(image$v[index[open]])]
    if (length(open) == 0) break
  }
  image$v[index]
}

# The integral of an image over a window, with the exact share of each pixel.
image_mass <- function(image, window) {
  grid <- pixel_grid(image)
  sum(t(image$v) * grid_coverage(grid, window), na.rm = TRUE) * prod(grid$step)
}

check_dimyx <- function(dimyx, window, call = caller_env()) {
  dimyx <- check_whole(dimyx, 1, 8192, several = TRUE, null = TRUE, call = call)
  if (length(dimyx) > 2) {
    fail("{.arg dimyx} must be one or two numbers.", call = call)
  }
  if (!is.null(dimyx)) frame_grid(window, rev(rep_len(dimyx, 2)))
}
