#' Does the map of events change over time?
#'
#' Tests whether the intensity is one map times one curve in time. If it is, and events do not
#' interact, any event's time could go with any place, so the test shuffles the times. Events are
#' counted in equally full cells of space and time at several scales, and the statistic is the
#' largest standardised chi-squared among them. Self-excitation also makes it reject.
#'
#' @inheritParams spacetime_intensity
#' @param nsim A whole number of shuffles.
#' @return An `htest`.
#' @examples
#' set.seed(1)
#' test_separability(spatstat.data::clmfires, cycle = "year", nsim = 99)
#' @export
test_separability <- function(events, window = NULL, period = NULL, ..., cycle = NULL, nsim = 499) {
  call <- current_env()
  check_no_dots(...)
  name <- deparse1(substitute(events), nlines = 1)
  nsim <- check_whole(nsim, 1)
  events <- suppressMessages(collect_events(events, window, period, call, least = 8))
  table <- events$table
  count <- length(table$t)
  classes <- function(values, parts) {
    ceiling(rank(values, ties.method = "max") * parts / length(values))
  }
  scales <- Filter(function(parts) parts == 2 || parts^3 <= 2 * count, c(2, 4, 8, 16))
  cells <- lapply(scales, function(parts) {
    strip <- classes(table$x, parts)
    (strip - 1) * parts + stats::ave(table$y, strip, FUN = function(y) classes(y, parts))
  })
  spells <- lapply(scales, classes, values = time_axis(events, cycle, call)$t)
  chi_squared <- function(order) {
    unlist(Map(function(cell, spell, parts) {
      counts <- matrix(tabulate(cell + parts^2 * (spell[order] - 1), parts^3), parts^2)
      expected <- outer(rowSums(counts), colSums(counts)) / count
      sum((counts - expected)^2 / expected, na.rm = TRUE)
    }, cells, spells, scales))
  }
  values <- cbind(
    chi_squared(seq_len(count)),
    matrix(replicate(nsim, chi_squared(sample.int(count))), length(scales))
  )
  largest <- apply((values - rowMeans(values)) / pmax(apply(values, 1, stats::sd), 1e-9), 2, max)
  structure(class = "htest", list(
    statistic = c(`largest deviation` = largest[1]), parameter = c(nsim = nsim),
    p.value = mean(largest >= largest[1] - 1e-9), data.name = name,
    method = "Permutation test of separability in space and time"
  ))
}
