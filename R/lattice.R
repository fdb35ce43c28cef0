# Lattices: square cells laid from the lower left of a window's frame, of which those count whose
# centres lie in the window.

max_lattice_frame <- 4e6
max_lattice_cells <- 8000

lattice_grid <- function(window, spacing, call) {
  grid <- new_grid(
    frame_origin(window), c(spacing, spacing), ceiling_count(frame_sides(window) / spacing)
  )
  if (grid_size(grid) > max_lattice_frame) {
    refuse_lattice(grid_size(grid), max_lattice_frame, spacing, call)
  }
  grid
}

refuse_lattice <- function(cells, limit, spacing, call) {
  fail(c(
    "The lattice has {count_of(cells, 'cell')}; the limit is {count_of(limit, 'cell')}.",
    i = "Use a {.arg spacing} of {format_number(1.02 * spacing * sqrt(cells / limit), 2)} or more,
         or {.code spacing = NULL} for continuous space."
  ), "limit", call = call)
}

# The grid, the cells that count, their centres, and their union as a mask.
window_lattice <- function(window, spacing, call, domain = NULL) {
  grid <- lattice_grid(window, spacing, call)
  centres <- grid_centres(grid)
  inside <- in_window(centres, window, FALSE)
  if (!is.null(domain)) {
    inside <- inside & in_window(centres, domain, FALSE)
  }
  if (!any(inside)) {
    fail("No cell's centre lies in the window: lower {.arg spacing}.", call = call)
  }
  far <- grid$start + grid$count * spacing
  mask <- owin(
    c(grid$start[1], far[1]), c(grid$start[2], far[2]),
    mask = matrix(inside, grid$count[2], byrow = TRUE)
  )
  list(grid = grid, cell = which(inside), x = centres$x[inside], y = centres$y[inside], mask = mask)
}

# Moves every point to the nearest centre, and merges those that meet.
snap_patterns <- function(patterns, spacing, call) {
  snapped <- unclass(patterns)
  for (members in split(seq_along(snapped), group_identical(pattern_parts(snapped, "window")))) {
    window <- snapped[[members[1]]]$window
    lattice <- window_lattice(window, spacing, call)
    points <- pool_points(snapped[members])
    site <- match(grid_locate(lattice$grid, points), lattice$cell)
    if (anyNA(site)) {
      strays <- new_pattern(points$x[is.na(site)], points$y[is.na(site)], window)
      site[is.na(site)] <- nncross(
        strays, new_pattern(lattice$x, lattice$y, window), what = "which"
      )
    }
    owned <- split(site, factor(rep(members, pattern_counts(snapped[members])), members))
    snapped[members] <- lapply(owned, function(site) {
      new_pattern(lattice$x[unique(site)], lattice$y[unique(site)], window)
    })
  }
  merged <- pattern_counts(patterns) - pattern_counts(snapped)
  if (any(merged > 0)) {
    tell("Merged {sum(merged)} duplicate point{?s} that shared a cell with another,
          in {sum(merged > 0)} pattern{?s}.")
  }
  new_pattern_list(snapped)
}
