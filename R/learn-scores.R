#' Score a clustering against the truth
#'
#' The usual measures of agreement between two partitions of the same patterns.
#'
#' @param cluster A vector with a cluster for each pattern, or the result of [fit_mixture()].
#' @param truth A vector with the true class of each, by name or in order.
#' @return A named vector, each element 1 for perfect agreement:
#'
#'   - `purity`, the share of patterns that belong to the commonest true class of their cluster;
#'   - `nmi`, the mutual information divided by the mean of the two entropies;
#'   - `rand`, the share of pairs of patterns that both partitions join or both separate, and
#'     `adjusted_rand`, the same rescaled to be 0 for a random partition;
#'   - `f1`, the harmonic mean of the precision and the recall of the pairs that the clustering
#'   joins.
#' @examples
#' cluster_scores(c(1, 1, 2, 2, 2), c("a", "a", "a", "b", "b"))
#' @export
cluster_scores <- function(cluster, truth) {
  if (inherits(cluster, "throng_mixture")) {
    cluster <- cluster$cluster
  }
  truth <- align_vector(truth, as.list(cluster), "truth", current_env())
  is_labels <- function(x) is.atomic(x) && length(x) > 0 && !anyNA(x)
  if (!is_labels(cluster) || !is_labels(truth) || length(cluster) != length(truth)) {
    fail("{.arg cluster} and {.arg truth} must be vectors of one length, with no missing label.")
  }
  codes <- lapply(list(cluster, truth), function(labels) match(labels, unique(labels)))
  cell <- codes[[1]] + as.double(max(codes[[1]])) * codes[[2]]
  sizes <- lapply(c(codes, list(match(cell, unique(cell)))), tabulate)
  entropies <- vapply(sizes, function(size) -sum(size / sum(size) * log(size / sum(size))), 0)
  pairs <- vapply(sizes, function(size) sum(choose(size, 2)), 0)
  all <- choose(length(truth), 2)
  by_chance <- pairs[1] * pairs[2] / max(all, 1)
  # Where nothing could disagree, nothing does.
  ratio <- function(part, whole) if (whole > 1e-12) part / whole else 1
  c(
    purity = sum(tapply(sizes[[3]], codes[[1]][!duplicated(cell)], max)) / length(truth),
    nmi = ratio(max(0, sum(entropies[1:2]) - entropies[3]), mean(entropies[1:2])),
    rand = ratio(all - sum(pairs[1:2]) + 2 * pairs[3], all),
    adjusted_rand = ratio(pairs[3] - by_chance, mean(pairs[1:2]) - by_chance),
    f1 = ratio(pairs[3], mean(pairs[1:2]))
  )
}
