#' The typical pattern
#'
#' A barycenter, or Fréchet mean, of the patterns \eqn{x_1, \ldots, x_m}{x_1, ..., x_m} is a pattern
#' \eqn{z} that minimises
#' \deqn{\sum_{j=1}^m w_j \, \tau(x_j, z)^p,}{sum_j w_j tau(x_j, z)^p,}
#' where \eqn{\tau}{tau} is the [TT distance][tt_dist] and \eqn{w_j} are the `weights`. It is a mean
#' for `p = 2`, and a median for `p = 1`. It has a point wherever most patterns have one nearby, so
#' a small penalty leaves it few.
#'
#' The search is that of Müller, Schuhmacher and Mateu (2020). It matches the candidate with every
#' pattern, then moves, deletes and adds points, until nothing improves. That finds a local minimum,
#' so it runs from several random starts; [set.seed()] makes it repeatable. For small problems, the
#' best result is then perturbed at random and improved again.
#'
#' @inheritParams tt_dist
#' @param penalty A positive number, in the unit of the distances.
#' @param p The number 1 or 2.
#' @param weights `NULL`, or a number, 0 or more, for each pattern, by name or in order. A weight of
#'   2 counts it twice.
#' @param starts A whole number of starts.
#' @param method A string. `"plain"` takes every step in every iteration. `"improved"` is cheaper
#'   and about as good: until it stalls, it matches approximately, and adds and deletes only in the
#'   first five iterations.
#' @param x A `throng_barycenter`.
#' @return A `throng_barycenter`, a list of:
#' * `pattern`: a `ppp`, `lpp` or matrix, as the data are;
#' * `cost`: the weighted sum of the `distances` to the power `p`;
#' * `variance`: the cost over the sum of the weights, which is the Fréchet variance;
#' * `distances`: to each pattern;
#' * `support`: for each point, the share of the patterns that have a match for it;
#' * `start_costs`: what each start reached, which shows how much more starts could gain.
#' @inherit tt_dist references
#' @examples
#' set.seed(1)
#' typical <- barycenter(spatstat.data::pyramidal, penalty = 0.15)
#' typical
#' plot(typical)
#' @export
barycenter <- function(X, penalty, p = 2, weights = NULL, starts = 10, ...,
                       method = c("improved", "plain")) {
  call <- current_env()
  check_no_dots(...)
  search <- new_search(new_metric(penalty, p, NULL, call), check_whole(starts, 1, 1e5), call)
  search$improved <- check_choice(method, c("improved", "plain")) == "improved"
  patterns <- list_point_sets(X, "X", call)
  weights <- align_vector(weights, patterns, "weights", call)
  weights <- check_non_negative(weights, several = TRUE, null = TRUE) %||% rep(1, length(patterns))
  if (length(weights) != length(patterns) || max(weights) == 0) {
    fail(
      "{.arg weights} needs a number for each of the {length(patterns)} pattern{?s}, not all zero."
    )
  }
  sets <- transport_sets(patterns, call)
  found <- search_barycenter(sets, search, weights, call)
  cost <- sum(weights * found$distances^p)
  structure(class = "throng_barycenter", list(
    format_version = format_version, pattern = as_like(found$places, sets, patterns), cost = cost,
    variance = cost / sum(weights), distances = stats::setNames(found$distances, names(patterns)),
    support = found$support, start_costs = found$start_costs * max(weights) * penalty^p,
    penalty = penalty, p = p, data = patterns
  ))
}

new_search <- function(metric, starts, call) {
  if (!metric$p %in% 1:2) {
    fail("A barycenter needs {.arg p} to be 1 or 2, not {metric$p}.", call = call)
  }
  list(
    penalty = metric$penalties[1], p = metric$p, starts = starts, improved = TRUE,
    seed = draw_seed()
  )
}

search_barycenter <- function(sets, search, weights, call) {
  search$weights <- weights / max(weights)
  force(sets)
  run <- function(starts, refine) {
    search[c("starts", "refine")] <- list(as.double(range(starts)), refine)
    run_job(rust_barycenter, sets, search, label = "Searching", total = length(starts), call = call)
  }
  runs <- task_runs(search$starts)
  if (length(runs) == 1) {
    return(run(runs[[1]], TRUE))
  }
  # Every start has its own stream, so the best one can be run again here and refined.
  costs <- unlist(map_tasks(runs, function(starts) run(starts, FALSE)$start_costs, call = call))
  replace(run(which.min(costs), TRUE), "start_costs", list(costs))
}

# Places as a pattern of the same kind as the data.
as_like <- function(places, sets, patterns) {
  places <- matrix(places, ncol = sets$dimension, byrow = TRUE, dimnames = list(NULL, sets$names))
  if (!is.null(sets$edges)) {
    along <- pmin(places[, 2] / pmax(sets$edges[3, places[, 1]], .Machine$double.xmin), 1)
    local <- data.frame(seg = as.integer(places[, 1]), tp = along)
    return(spatstat.linnet::lpp(if (nrow(local) > 0) local, domain(patterns[[1]])))
  }
  if (!all(vapply(patterns, is.ppp, NA))) {
    return(places)
  }
  window <- union_window(pattern_parts(patterns, "window"))
  if (!all(inside.owin(places[, 1], places[, 2], window))) {
    tell("Some points of the barycenter lie outside the data's window, so it gets their frame.")
    window <- Frame(window)
  }
  new_pattern(unname(places[, 1]), unname(places[, 2]), window)
}

#' @export
print.throng_barycenter <- function(x, ...) {
  writeLines(c(
    paste0(
      "Barycenter of ", count_of(length(x$distances), "pattern"), ", with ",
      count_of(length(x$support), "point"), " (penalty ", format_number(x$penalty), ", p = ", x$p,
      ")"
    ),
    paste0(
      "Cost ", format_number(x$cost, 6), "; the worst of ",
      count_of(length(x$start_costs), "start"),
      " reached ", format_number(max(x$start_costs), 6)
    ),
    paste("Frechet variance", format_number(x$variance))
  ))
  invisible(x)
}
