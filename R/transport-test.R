#' Do groups of patterns differ?
#'
#' A permutation analysis of variance (PERMANOVA) under the [TT metric][tt_dist]. It asks whether
#' patterns lie closer to those of their own group than shuffled labels would give, and so responds
#' to differences in position, count and arrangement. It is exact if the patterns are exchangeable
#' when the groups do not differ; successive snapshots of the same people are not.
#'
#' The statistic is the ratio of the scatter between groups to that within, each over its degrees of
#' freedom. By default a group's scatter is the sum of `TT^p` between its members over their number
#' (Anderson, 2001), which for points in Euclidean space equals the scatter about their mean. As in
#' any analysis of variance, unequal scatter in groups of unequal size can also make it reject.
#'
#' @inheritParams tt_dist
#' @param groups A vector with a group for each pattern, or the name of a column of the hyperframe.
#' @param penalty A positive number, in the unit of the distances.
#' @param nsim A whole number of shuffles.
#' @param ... Must be empty.
#' @param scatter A string. `"pairs"` is described above. `"barycenter"` takes the cost of each
#'   group's [barycenter()] from one start, which is far slower.
#' @return An `htest`, whose estimate is each group's scatter per pattern.
#' @references Anderson, M. J. (2001). A new method for non-parametric multivariate analysis of
#'   variance. *Austral Ecology* 26, 32-46.
#' @examples
#' set.seed(1)
#' frechet_test(spatstat.data::pyramidal, "group", penalty = 0.15)
#' @export
frechet_test <- function(X, groups, penalty, p = 2, nsim = 999, ...,
                         scatter = c("pairs", "barycenter")) {
  call <- current_env()
  check_no_dots(...)
  name <- paste(deparse1(substitute(X), nlines = 1), "by", deparse1(substitute(groups), nlines = 1))
  metric <- new_metric(penalty, p, NULL, call)
  nsim <- check_whole(nsim, 1, 1e6)
  scatter <- check_choice(scatter, c("pairs", "barycenter"))
  patterns <- list_point_sets(X, "X", call)
  groups <- check_groups(groups, variables_of(X, patterns), patterns, call, "groups")
  df <- c(nlevels(groups) - 1, length(groups) - nlevels(groups))
  if (min(df) < 1) {
    fail("The test needs two or more groups, and two or more patterns in one of them.")
  }
  sets <- transport_sets(patterns, call)
  within <- (if (scatter == "pairs") pair_scatter else barycenter_scatter)(sets, metric, call)
  labels <- as.double(groups)
  sums <- unname(within(cbind(1, labels, replicate(nsim, sample(labels)))))
  spreads <- vapply(split(seq_along(labels), groups), function(members) {
    within(matrix(1, length(members)), members) / length(members)
  }, 0)
  between <- max(sums[1] - sums[2], 0)
  structure(class = "htest", list(
    statistic = c(F = if (between > 0) between / df[1] / (sums[2] / df[2]) else 0),
    parameter = c(nsim = nsim), p.value = mean(sums[-1] <= sums[2] * (1 + 1e-10)),
    estimate = spreads, data.name = name,
    method = paste0("Permutation analysis of variance under the TT metric (p = ", p, ")")
  ))
}

# Each gives a function of labellings (in columns) of some `members`: the scatter within groups.
pair_scatter <- function(sets, metric, call) {
  costs <- all_distances(sets, metric, call)^metric$p
  count <- length(sets$places)
  function(labellings, members = NULL) {
    among <- if (is.null(members)) costs else costs[pairs_among(members, count)]
    run_job(rust_within_sums, among, labellings, call = call)
  }
}

# One seed for all searches makes the scatter a function of the labelling alone.
barycenter_scatter <- function(sets, metric, call) {
  search <- new_search(metric, 1, call)
  cost <- function(members) {
    sets$places <- sets$places[members]
    sum(search_barycenter(sets, search, rep(1, length(members)), call)$distances^metric$p)
  }
  function(labellings, members = seq_along(sets$places)) {
    apply(labellings, 2, function(labels) sum(vapply(split(members, labels), cost, 0)))
  }
}

# Which entries of a `dist` over `count` objects join two of the `members`.
pairs_among <- function(members, count) {
  chosen <- seq_len(count) %in% members
  later <- count - seq_len(count)
  rep(chosen, later) & chosen[sequence(later, seq_len(count) + 1)]
}
