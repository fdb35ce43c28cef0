#' Compare fits by how well they predict held-out points
#'
#' Scores Poisson, Gibbs and determinantal fits on one scale, by cross-validation or on new
#' patterns. The score is the mean, over the held-out points \eqn{x} of patterns \eqn{X}, of
#' \deqn{\log \lambda(x \mid X \setminus x) - \log \int_W \lambda(u \mid X \setminus x) \, du,}{
#'   log lambda(x | X - x) - log(integral over W of lambda(u | X - x) du),}
#' where \eqn{\lambda}{lambda} is the fitted conditional intensity and \eqn{W} the window. That is
#' the log density of a point given the other points of its pattern, so higher is better. The score
#' ignores the counts, and a change of unit moves every model's by the same amount.
#'
#' [Sequential fits][fit_sequential] are scored given the earlier points alone, and so compare with
#' each other and with Poisson fits.
#'
#' Without `newdata`, each model is fitted again with each run of patterns left out in turn;
#' declared `blocks` are left out whole. Only the points within every fit's `domain` and border are
#' scored. A held-out pair within a fitted hard core scores `-Inf`. A pair at a distance where a
#' fitted `gamma` is zero gets a very low, finite score. If the points lie on the lattice of one of
#' the fits, all models are scored on that lattice. Otherwise all are scored in continuous space,
#' where a lattice fit stands for its activity and kernel.
#'
#' @param ... Fits to the same patterns. Names label them.
#' @param newdata `NULL`, or patterns that the fits have not seen, in any form that [as_patterns()]
#'   takes. Per-pattern covariates come from its columns if it is a hyperframe.
#' @param folds A whole number of runs for cross-validation.
#' @return A data frame with a row for each fit, in the order given: `model`, `score` and its
#'   standard error `se`, then the `difference` from the best and `difference_se`. Judge by the last
#'   two: most of `se` is shared by all models. Errors are from blocks of patterns.
#' @examples
#' neurons <- spatstat.data::pyramidal
#' compare_fits(
#'   poisson = fit_poisson(neurons, ~1),
#'   strauss = fit_gibbs(neurons, strauss(0.03), ~1),
#'   dgs = fit_gibbs(neurons, dgs(0.06), ~1)
#' )
#' @export
compare_fits <- function(..., newdata = NULL, folds = 5) {
  call <- current_env()
  fits <- list(...)
  if (length(fits) == 0) {
    fail("Give the fits to compare.")
  }
  fits <- lapply(fits, check_fit_object, "...", call)
  lapply(fits, check_has_density, "likelihood", call)
  labels <- rlang::names2(fits)
  given <- vapply(as.list(substitute(list(...)))[-1], rlang::as_label, "")
  labels[!nzchar(labels)] <- given[!nzchar(labels)]
  declared <- if (is.null(newdata)) {
    Find(Negate(is.null), lapply(fits, function(fit) fit$request$blocks))
  }
  held_out <- if (is.null(newdata)) {
    check_same_patterns(fits, call)
    shared_folds(fits, declared, check_whole(folds, 2), call)
  }
  fits <- on_one_scale(fits)
  # Patterns that are in order, or have types, serve the other fits too.
  ranks <- vapply(fits, function(fit) 2 * is_sequential(fit) + is.multitype(fit), 0)
  patterns <- new_patterns_for(fits[[which.max(ranks)]], newdata, call)
  spacing <- shared_lattice(fits, patterns, call)
  scope <- shared_scope(fits, patterns, call)
  scores <- lapply(fits, function(fit) {
    if (!is.null(newdata)) {
      transferred <- with_newdata(fit, patterns, newdata, call, FALSE)
      return(pattern_pseudolikelihoods(transferred, call, TRUE, scope, spacing))
    }
    scores <- map_tasks(
      held_out, fold_scorer(fit, scope, spacing), "Cross-validating", trend_functions(fit), call
    )
    do.call(rbind, scores)[order(unlist(held_out)), , drop = FALSE]
  })
  score_table(labels, scores, block_numbers(declared, length(patterns)), call)
}

# Whether some fits condition on the earlier points, and some on all the others.
mixes_scales <- function(fits) {
  in_turn <- vapply(fits, is_sequential, NA)
  any(in_turn) && !all(in_turn | vapply(fits, is.poisson, NA))
}

# Sequential fits are scored given the earlier points, unless others need all of them.
on_one_scale <- function(fits) {
  if (!mixes_scales(fits)) {
    return(fits)
  }
  tell("Beside Gibbs or determinantal fits, a sequential one is scored as the Gibbs model with its
        activity and interaction. Its score is therefore too low.")
  lapply(fits, `[[<-`, "sequential", NULL)
}

# Runs of patterns or of declared blocks, within each group if a fit has groups, so that every fold
# leaves some of each.
shared_folds <- function(fits, blocks, folds, call) {
  count <- length(fits[[1]]$strata)
  unit <- block_numbers(blocks %||% seq_len(count), count)
  group <- Find(Negate(is.null), lapply(fits, `[[`, "group")) %||% rep(1, count)
  fold <- integer(max(unit))
  for (members in split(seq_along(fold), group[!duplicated(unit)])) {
    runs <- contiguous_folds(length(members), folds, call)
    fold[members] <- rep(seq_along(runs), lengths(runs))
  }
  unname(split(seq_len(count), fold[unit]))
}

# All fits are scored on the points that each of them explains.
shared_scope <- function(fits, patterns, call) {
  scopes <- lapply(unname(fits), fit_scope)
  domains <- unique(Filter(Negate(is.null), lapply(scopes, `[[`, "domain")))
  if (any(vapply(domains, is_plain_list, NA))) {
    if (length(domains) > 1) {
      fail("Fits with a domain for each pattern must have the same domains.", call = call)
    }
    domains[[1]] <- check_domain(domains[[1]], patterns, call)
  }
  domain <- Reduce(function(a, b) if (!is.null(a)) explained_region(a, b, 0), domains)
  if (length(domains) > 0 && is.null(domain)) {
    fail("The domains of the fits do not overlap.", call = call)
  }
  list(domain = domain, border = max(vapply(scopes, `[[`, 0, "border")))
}

check_same_patterns <- function(fits, call) {
  points <- lapply(fits, function(fit) sorted_points(fit$request$patterns))
  if (!all(vapply(points, identical, NA, points[[1]]))) {
    fail("The fits must be to the same patterns, unless {.arg newdata} is given.", call = call)
  }
}

# The spacing of a fit's lattice if the points lie on it, with none shared.
shared_lattice <- function(fits, patterns, call) {
  lies_on <- function(spacing) {
    snapped <- pool_points(suppressMessages(snap_patterns(patterns, spacing, call)))
    points <- pool_points(patterns)
    length(snapped$x) == length(points$x) && all(
      abs(unlist(snapped) - unlist(points)) < 1e-6 * spacing
    )
  }
  Find(lies_on, unique(unlist(lapply(fits, `[[`, "spacing"))))
}

# A function that scores some patterns under a fit to the others.
fold_scorer <- function(fit, scope, spacing) {
  force(fit)
  force(scope)
  force(spacing)
  function(test) {
    call <- quote(compare_fits())
    trained <- quiet_fit(subset_request(fit, -test), call)
    trained$sequential <- fit[["sequential"]]
    held <- subset_request(fit, test)
    trained$request$options["domain"] <- held$options["domain"]
    scope["domain"] <- list(domains_of(scope$domain, test))
    tested <- with_patterns(trained, held$patterns, call, held$columns, FALSE)
    pattern_pseudolikelihoods(tested, call, TRUE, scope, spacing)
  }
}

score_table <- function(labels, scores, blocks, call) {
  counts <- scores[[1]][, "points"]
  if (sum(counts) == 0) {
    fail("There are no points to score.", call = call)
  }
  scores <- lapply(scores, function(score) score[, "value"])
  error <- function(values) {
    gaps <- rowsum(values - counts * sum(values) / sum(counts), blocks)
    sqrt(length(gaps) * stats::var(gaps[, 1])) / sum(counts)
  }
  means <- vapply(scores, sum, 0, USE.NAMES = FALSE) / sum(counts)
  best <- scores[[which.max(means)]]
  data.frame(
    model = make.unique(labels), score = means, se = vapply(scores, error, 0, USE.NAMES = FALSE),
    difference = means - max(means),
    difference_se = vapply(scores, function(score) error(score - best), 0, USE.NAMES = FALSE)
  )
}
