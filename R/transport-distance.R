#' Distances between point patterns
#'
#' The transport-transform (TT) metric of Müller, Schuhmacher and Mateu (2020) is the cost of the
#' cheapest way to turn a pattern \eqn{x} of \eqn{m} points into a pattern \eqn{y} of \eqn{n}:
#' \deqn{\tau(x, y) = \min_M \Big(\sum_{(i, j) \in M} d(x_i, y_j)^p +
#'   (m + n - 2|M|) \, C^p\Big)^{1/p}.}{
#'   tau(x, y) = min_M (sum_((i, j) in M) d(x_i, y_j)^p + (m + n - 2 |M|) C^p)^(1/p).}
#' The minimum is over all matchings \eqn{M} of some points of \eqn{x} with as many of \eqn{y}. A
#' matched point is moved by the distance \eqn{d}, and any other is deleted or added at the
#' `penalty` \eqn{C}. It is computed exactly.
#'
#' Points further apart than `2^(1/p) * penalty` are never matched, so time and memory follow the
#' number of closer pairs, of which there may be 150 million. A penalty near the usual spacing of
#' the points compares their arrangement; a large one compares counts and overall position.
#'
#' @section Special cases:
#' * The relative metric (RTT) divides the total by the larger count before taking the root.
#' * OSPA with cut-off `c` (Schuhmacher, Vo and Vo, 2008) is
#'   `tt_dist(x, y, c, p, relative = TRUE, cutoff = c)`.
#' * The spike-time distance (Victor and Purpura, 1997) with the penalties `a`, `d` and `m` for
#'   adding, deleting and moving is `m * tt_dist(x, y, c(add = a, delete = d) / m)`. Points are
#'   deleted from `x` and added from `y`, so it is not symmetric unless `a` equals `d`.
#'
#' @param x,y Two patterns of one kind: `ppp` or `ppx` objects; `lpp` objects on one network, for
#'   shortest-path distances; matrices or data frames with a row for each point and any number of
#'   columns; or numeric vectors, as of spike times. Without `y`, `x` is the matrix of the distances
#'   from each point of one pattern (rows) to each of the other. For `plot()`, a `throng_match`.
#' @param penalty A positive number, in the unit of the distances. For two patterns it may be a pair
#'   named `add` and `delete`.
#' @param p A number, 1 or more.
#' @param relative `TRUE` for the RTT metric.
#' @param ... For `plot()`, passed to [plot.default()]. Otherwise must be empty.
#' @param cutoff `NULL`, or a positive number at which the distances between points are cut off.
#' @param X A list or hyperframe of patterns, of any one kind that [tt_dist()] takes; or a table
#'   with a column `pattern`, whose other columns are all coordinates.
#' @return `tt_dist()` a number. `pattern_dist()` a `dist`, for [cmdscale()] or [hclust()].
#'   `tt_match()` a `throng_match`: a list of the `distance`, the data frame `pairs` (the numbers of
#'   the points `x` and `y`, and their `distance`), and the points `deleted` from `x` and `added`
#'   from `y`.
#' @references Müller, R., Schuhmacher, D. and Mateu, J. (2020). Metrics and barycenters for point
#'   pattern data. *Statistics and Computing* 30, 953-972.
#' @seealso [barycenter()], [frechet_test()], `vignette("comparing", "throng")`
#' @examples
#' neurons <- spatstat.data::pyramidal$Neurons
#' tt_dist(neurons[[1]], neurons[[2]], penalty = 0.1)
#' plot(tt_match(neurons[[1]], neurons[[2]], penalty = 0.1))
#' plot(hclust(pattern_dist(neurons, penalty = 0.1)))
#' @export
tt_dist <- function(x, y, penalty, p = 1, relative = FALSE, ..., cutoff = NULL) {
  call <- current_env()
  check_no_dots(...)
  check_flag(relative)
  found <- match_two(x, if (!missing(y)) list(y), new_metric(penalty, p, cutoff, call, TRUE), call)
  found$distance / if (relative) max(found$sizes, 1)^(1 / p) else 1
}

#' @rdname tt_dist
#' @export
tt_match <- function(x, y, penalty, p = 1, ..., cutoff = NULL) {
  call <- current_env()
  check_no_dots(...)
  second <- if (!missing(y)) list(y)
  found <- match_two(x, second, new_metric(penalty, p, cutoff, call, TRUE), call)
  structure(class = "throng_match", list(
    distance = found$distance,
    pairs = data.frame(x = found$x, y = found$y, distance = found$lengths),
    deleted = setdiff(seq_len(found$sizes[1]), found$x),
    added = setdiff(seq_len(found$sizes[2]), found$y),
    penalty = penalty, p = p, patterns = if (!is.null(second)) c(list(x), second)
  ))
}

#' @rdname tt_dist
#' @export
pattern_dist <- function(X, penalty, p = 1, relative = FALSE, ..., cutoff = NULL) {
  call <- current_env()
  check_no_dots(...)
  metric <- new_metric(penalty, p, cutoff, call)
  patterns <- list_point_sets(X, "X", call)
  sets <- transport_sets(patterns, call)
  distances <- all_distances(sets, metric, call)
  if (check_flag(relative)) {
    sizes <- pmax(set_sizes(sets), 1)
    later <- length(sizes) - seq_along(sizes)
    distances <- distances / pmax(
      rep(sizes, later), sizes[sequence(later, seq_along(sizes) + 1)]
    )^(1 / p)
  }
  structure(distances,
    Size = length(patterns), Labels = names(patterns), Diag = FALSE, Upper = FALSE,
    method = if (relative) "RTT" else "TT", class = "dist"
  )
}

max_distance_patterns <- 30000

all_distances <- function(sets, metric, call) {
  count <- length(sets$places)
  if (count > max_distance_patterns) {
    fail(
      "There are {count} patterns; the limit for all their distances is {max_distance_patterns}.",
      "limit", call = call
    )
  }
  # Early patterns have more partners than late ones, so each worker gets several blocks.
  unlist(map_tasks(task_runs(count, 8), block_matcher(sets, metric, call), call = call))
}

block_matcher <- function(sets, metric, call) {
  list(sets, metric, call)
  function(block) {
    ends <- as.double(range(block))
    run_job(
      rust_pattern_distances, sets, metric, ends[1], ends[2], label = "Matching",
      total = length(block), call = call
    )
  }
}

new_metric <- function(penalty, p, cutoff, call, may_differ = FALSE) {
  if (missing(penalty)) {
    fail("Give a {.arg penalty}: the cost of adding or deleting a point, as a length.", call = call)
  }
  if (may_differ && length(penalty) == 2) {
    if (!setequal(names(penalty), c("add", "delete"))) {
      fail("Two penalties must be named, as in {.code c(add = 1, delete = 2)}.", call = call)
    }
    penalties <- check_positive(
      penalty[c("delete", "add")], several = TRUE, arg = "penalty", call = call
    )
  } else {
    penalties <- rep(check_positive(penalty, call = call), 2)
  }
  list(
    penalties = penalties,
    p = check_numbers(p, "a finite number, 1 or more", function(x) x >= 1, call = call),
    cutoff = check_positive(cutoff, null = TRUE, call = call) %||% Inf
  )
}

# `second` is a list of the other pattern, or NULL if `x` holds the distances.
match_two <- function(x, second, metric, call) {
  if (!is.null(second)) {
    sets <- transport_sets(list(x = x, y = second[[1]]), call)
    return(c(run_job(rust_match, sets, metric, call = call), list(sizes = set_sizes(sets))))
  }
  if (!is.matrix(x) || !is.numeric(x) || anyNA(x) || any(x < 0)) {
    fail(
      "Without {.arg y}, {.arg x} must be a matrix of distances, none missing or negative.",
      call = call
    )
  }
  storage.mode(x) <- "double"
  c(run_job(rust_match_matrix, x, metric, call = call), list(sizes = dim(x)))
}

#' @export
print.throng_match <- function(x, ...) {
  writeLines(paste0(
    "TT distance ", format_number(x$distance), " (p = ", x$p, "): ",
    count_of(nrow(x$pairs), "point"),
    " moved, ", length(x$deleted), " deleted, ", length(x$added), " added"
  ))
  invisible(x)
}
