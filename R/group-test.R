#' Does a summary function differ between groups of patterns?
#'
#' Compares a summary function, such as the L-function, between groups, at all distances at once.
#' The test permutes whole blocks, so it holds its level however alike the images of one patient
#' are.
#'
#' `fun` is computed for each block, and its reference value `theo` is subtracted if it has one.
#' Blocks then count equally. At each distance, each group is compared with the others by Welch's
#' t-statistic. The groups' labels are shuffled between the blocks, and the curves of that statistic
#' are ordered by extreme rank length (Myllymäki et al., 2017). This gives one p-value and a global
#' envelope, which the data leave only if the p-value is at most `1 - level`. Where they leave it is
#' where the groups differ.
#'
#' The test is exact if the blocks are exchangeable when the groups do not differ. Few blocks limit
#' the p-value: with three in each of two groups, it cannot fall below 0.1. If a block has patterns
#' of several groups, such as before and after a treatment, its labels are shuffled within it, and
#' its own mean is taken out. A block in which the function is undefined, because it lacks a type,
#' is left out with a message.
#'
#' A summary function responds to everything that shapes a pattern, such as holes and compartments.
#' [fit_types()] separates association from those, and tests all pairs of types together.
#'
#' @param X Point patterns, in any form that [as_patterns()] takes.
#' @param groups A vector with a group for each pattern, or the name of one of the
#'   [pattern_variables()], as a string or a formula.
#' @param fun A function that takes a list of patterns and distances `r`, and returns one `fv`, such
#'   as [pooled_L()], [pooled_pcf()] or [nn_distances()]. One of spatstat's functions of a single
#'   pattern, such as [Gest()], is pooled within each block.
#' @param ... Further arguments of `fun`, such as `from`, `to` and `r`.
#' @param blocks `NULL` if the patterns are independent, or the patient or the like that each
#'   belongs to, given as `groups` is.
#' @param nsim A whole number of shuffles. If there are fewer ways to shuffle, each is taken once.
#' @param level A number between 0 and 1, the level of the envelope.
#' @param x A `throng_group_test`.
#' @return An `htest`. Its element `curves` is a data frame with a row for each `group` and distance
#'   `r`: the group's `mean` of the function minus its reference, the statistic `t`, and the limits
#'   `lo` and `hi` of its envelope. `plot()` draws the blocks' functions with the groups' means, and
#'   the statistic in its envelope.
#' @references Myllymäki, M., Mrkvička, T., Grabarnik, P., Seijo, H. and Hahn, U. (2017). Global
#'   envelope tests for spatial processes. *Journal of the Royal Statistical Society B* 79, 381-404.
#' @seealso [frechet_test()]
#' @examples
#' set.seed(1)
#' test <- test_groups(spatstat.data::pyramidal, "group")
#' test
#' plot(test)
#' @export
test_groups <- function(X, groups, fun = pooled_L, ..., blocks = NULL, nsim = 999, level = 0.95) {
  call <- current_env()
  name <- paste(deparse1(substitute(X), nlines = 1), "by", deparse1(substitute(groups), nlines = 1))
  fun <- check_summary_function(fun)
  nsim <- check_whole(nsim, 1, 1e5)
  level <- check_level(level)
  patterns <- collect_patterns(X, NULL, "X", call)
  columns <- variables_of(X, patterns)
  groups <- check_groups(groups %||% NA, columns, patterns, call, "groups")
  if (is.null(blocks)) warn_of_subjects(columns, length(patterns))
  blocks <- check_groups(blocks, columns, patterns, call, "blocks") %||%
    factor(make.unique(pattern_labels(patterns)))
  members <- unname(split(seq_along(patterns), list(as.integer(blocks), as.integer(groups)), TRUE))
  first <- vapply(members, `[`, 0L, 1)
  check_group_sizes(groups[first], call)
  summaries <- block_summaries(patterns, members, fun, list(...), call)
  kept <- defined_part(summaries$values, blocks[first], call)
  units <- list(
    values = summaries$values[kept$distances, kept$units, drop = FALSE],
    group = groups[first][kept$units], block = blocks[first][kept$units]
  )
  check_group_sizes(units$group, call)
  test <- shuffled_envelope(units, nsim, level)
  means <- t(rowsum(t(units$values), units$group) / c(table(units$group)))
  r <- summaries$r[kept$distances]
  curves <- data.frame(
    group = rep(factor(levels(groups), levels(groups)), each = length(r)), r = r, mean = c(means),
    t = test$band$observed, test$band[c("lo", "hi")]
  )
  structure(class = c("throng_group_test", "htest"), list(
    statistic = c(`largest |t|` = max(abs(curves$t))),
    parameter = c(blocks = length(unique(units$block)), nsim = test$nsim),
    p.value = test$p_value, method = "Global envelope test of a summary function between groups",
    data.name = name, alternative = describe_departures(curves), curves = curves, units = units,
    level = level, labels = summaries$labels
  ))
}

check_group_sizes <- function(groups, call) {
  sizes <- table(groups)
  if (length(sizes) < 2 || any(sizes < 2)) {
    fail(c(
      "The test needs two or more groups, each with two or more blocks.",
      i = "The groups have this many: {paste(names(sizes), sizes, sep = ': ')}.",
      i = if (sum(sizes >= 2) >= 2) "Leave out the patterns of the groups that have fewer."
    ), "model", call = call)
  }
}

distances_to_test <- 64

pooled_summary <- function(fun, patterns, arguments, call) {
  if (is_spatstat_function(fun)) {
    return(summary_pooler(fun, arguments, patterns, "auto", call)(patterns))
  }
  do.call(function(...) fun(patterns, ...), arguments)
}

# The function has worked for all patterns together, so a block fails only for want of points.
block_measurer <- function(fun, columns, distances) {
  force(list(fun, columns, distances))
  function(task) {
    summary <- tryCatch(
      suppressMessages(pooled_summary(fun, task$patterns, task$arguments, NULL)),
      throng_error_input = function(cause) NULL
    )
    Reduce(`-`, lapply(columns, values_at, summary = summary, distances = distances))
  }
}

# The distances `r`, the `values` of the function less its reference in a column for each of the
# `members`, and the `labels` of a plot.
block_summaries <- function(patterns, members, fun, arguments, call) {
  template <- rlang::try_fetch(
    pooled_summary(fun, patterns, arguments, call),
    error = function(cause) fail("{.arg fun} fails for the patterns.", call = call, parent = cause)
  )
  if (!inherits(template, "fv")) {
    fail("{.arg fun} must return one {.cls fv}, not {describe_value(template)}.", call = call)
  }
  r <- template[[fvnames(template, ".x")]]
  columns <- intersect(c(fvnames(template, ".y"), "theo"), names(template))
  if (any(c("r", "...") %in% names(formals(fun)))) {
    arguments$r <- r
  }
  lambdas <- arguments[["lambda"]]
  lambdas <- if (is_plain_list(lambdas)) align_list(lambdas, patterns, "lambda", call)
  tasks <- lapply(members, function(rows) {
    arguments["lambda"[!is.null(lambdas)]] <- list(unname(lambdas[rows]))
    list(patterns = new_pattern_list(unclass(patterns)[rows]), arguments = arguments)
  })
  r <- r[unique(ceiling(seq_len(distances_to_test) / distances_to_test * length(r)))]
  values <- map_tasks(tasks, block_measurer(fun, columns, r), "Summarising", fun, call)
  labels <- c(
    x = distance_label("Distance", template),
    y = paste0(attr(template, "fname")[1], if (length(columns) > 1) " minus its reference")
  )
  list(r = r, values = matrix(unlist(values), length(r)), labels = labels)
}

# The `units` whose function is defined at most distances, and the `distances` at which all those
# are.
defined_part <- function(values, blocks, call) {
  known <- colSums(is.finite(values))
  units <- known > max(known) / 2
  distances <- rowSums(!is.finite(values[, units, drop = FALSE])) == 0
  if (!any(units) || !any(distances)) {
    fail(c(
      "There is no distance at which {.arg fun} is defined for all blocks.",
      i = "Use shorter distances {.arg r}, or blocks with more points."
    ), "model", call = call)
  }
  if (!all(units)) {
    tell("The function is undefined in {.val {as.character(unique(blocks[!units]))}}, which
          {?is/are} left out.")
  }
  list(units = units, distances = distances)
}

departs <- function(curves) {
  curves$t < curves$lo - 1e-7 | curves$t > curves$hi + 1e-7
}

describe_departures <- function(curves) {
  r <- unique(curves$r)
  runs <- rle(r %in% curves$r[departs(curves)])
  last <- cumsum(runs$lengths)[runs$values]
  ends <- lapply(list(r[last - runs$lengths[runs$values] + 1], r[last]), format_number, 3)
  spans <- ifelse(ends[[1]] == ends[[2]], ends[[1]], paste(ends[[1]], "to", ends[[2]]))
  paste0("the groups differ", if (length(last) > 0) paste("; the data show it at", toString(spans)))
}
