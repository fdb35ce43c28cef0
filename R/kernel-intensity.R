#' Kernel estimate of the intensity
#'
#' `kernel_intensity()` smooths the pooled points of replicated patterns. `bw_likelihood()` chooses
#' its bandwidth by Poisson likelihood cross-validation. Both take time in proportion to the points.
#'
#' For \eqn{m} patterns in the window \eqn{W}, the default estimate at a place \eqn{u} is
#' \deqn{\hat\lambda(u) = \frac{1}{m} \sum_i \frac{k(u - x_i)}{\int_W k(v - x_i) \, dv},}{
#'   lambda(u) = (1 / m) sum_i k(u - x_i) / (integral over W of k(v - x_i) dv),}
#' where \eqn{k} is the kernel and the sum is over the points of all patterns. Where windows differ,
#' the edge corrections also allow for how many patterns observe each place. A bandwidth must be at
#' least about a thousandth of the window's side.
#'
#' The intensity is where points end up. If they interact, it differs from the activity, which is
#' where they would like to be; [fit_gibbs()] estimates that.
#'
#' @param X Point patterns, in any form that [as_patterns()] takes. Marks are not used.
#' @param bandwidth `NULL` for that of `bw_likelihood()`, or a positive number: the kernel's
#'   standard deviation along each axis, like `sigma` in [density.ppp()].
#' @param kernel A string, `"gaussian"` or `"epanechnikov"`.
#' @param edge A string. `"diggle"` divides each point's kernel by its mass in the window, which
#'   keeps the total; `"global"` divides by that mass at each location; `"none"` does neither.
#' @param ... Must be empty.
#' @param dimyx `NULL`, or the numbers of rows and columns of pixels.
#' @param leave_out A string: each `"point"` in turn, or its whole `"pattern"`. Leave out patterns
#'   if their points interact or repeat.
#' @return `kernel_intensity()` gives an `im` of points per unit area in one pattern, with the
#'   bandwidth as its attribute `sigma`. `bw_likelihood()` gives a number.
#' @examples
#' neurons <- spatstat.data::pyramidal
#' bw_likelihood(neurons, leave_out = "pattern")
#' plot(kernel_intensity(neurons, bandwidth = 0.1))
#' @export
kernel_intensity <- function(X, bandwidth = NULL, kernel = "gaussian", edge = "diggle", ...,
                             dimyx = NULL) {
  call <- current_env()
  check_no_dots(...)
  bandwidth <- check_positive(bandwidth, null = TRUE)
  smoother <- new_smoother(collect_patterns(X, NULL, "X", call), kernel, edge, NULL, call)
  grid <- check_dimyx(dimyx, smoother$window)
  smoothed_image(smoother, bandwidth %||% choose_bandwidth(smoother, "point", call), call, grid)
}

#' @rdname kernel_intensity
#' @export
bw_likelihood <- function(X, kernel = "gaussian", edge = "diggle", ...,
                          leave_out = c("point", "pattern")) {
  call <- current_env()
  check_no_dots(...)
  leave_out <- check_choice(leave_out, c("point", "pattern"))
  smoother <- new_smoother(collect_patterns(X, NULL, "X", call), kernel, edge, NULL, call)
  choose_bandwidth(smoother, leave_out, call)
}

# With `spacing`, the patterns must lie on that lattice of their one window. `window` is where
# estimates are wanted; by default, wherever a pattern was observed.
new_smoother <- function(patterns, kernel, edge, spacing, call, window = NULL) {
  distinct <- distinct_windows(patterns)
  windows <- distinct$windows
  window <- window %||% union_window(windows)
  origin <- frame_origin(window)
  lattice <- if (!is.null(spacing)) window_lattice(window, spacing, call)
  list(
    window = window, grid = lattice$grid,
    patterns = lapply(unname(unclass(patterns)), points_for_rust, origin),
    windows = lapply(
      if (is.null(lattice)) windows else list(lattice$mask), window_for_rust, origin
    ),
    repeats = as.double(tabulate(distinct$numbers)),
    kernel = check_choice(kernel, c("gaussian", "epanechnikov"), call = call),
    edge = check_choice(edge, c("diggle", "global", "none"), call = call),
    lattice = if (!is.null(lattice)) grid_for_rust(lattice$grid, origin)
  )
}

choose_bandwidth <- function(smoother, leave_out, call) {
  counts <- pattern_counts(smoother$patterns)
  if (sum(if (leave_out == "point") counts else counts > 0) < 2) {
    fail("Too few points: cross-validation needs two {leave_out}s to leave one out.", call = call)
  }
  start <- sqrt(area(smoother$window)) / 8 / sum(counts)^(1 / 6)
  found <- run_job(rust_best_bandwidth, smoother, start, leave_out == "pattern", call = call)
  if (found[1] < 1.01 * found[2] && is.null(smoother$lattice)) {
    caution("The bandwidth is the smallest possible, as happens when points coincide.", "boundary")
  }
  found[1]
}

smoothed_image <- function(smoother, bandwidth, call, grid = NULL) {
  window <- smoother$window
  cells <- min(max(128^2, 9 * prod(frame_sides(window) / bandwidth)), 500^2)
  grid <- grid %||% smoother$grid %||% square_grid(window, cells)
  centres <- grid_centres(grid)
  locations <- points_for_rust(centres, frame_origin(window))
  values <- run_job(rust_kernel_intensity, smoother, bandwidth, locations, call = call)
  image <- grid_image(ifelse(in_window(centres, window, FALSE), values, NA), grid, window)
  structure(image, sigma = bandwidth)
}
