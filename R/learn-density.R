#' The log density of whole patterns
#'
#' The density of a pattern of \eqn{n} points is
#' \deqn{p(n) \, n! \, f_n(x_1, \dots, x_n),}{p(n) n! f_n(x_1, ..., x_n),}
#' where \eqn{p} is the distribution of the count and \eqn{f_n} the joint density of that many
#' points (Vo et al., 2018, equation 4). Every model is put on this one scale, so scores are
#' comparable between models and between counts, as long as the unit of length is the same.
#'
#' @section The normalising constant:
#' For a Gibbs or determinantal model, \eqn{f_n} has a normalising constant \eqn{Z_n} with no closed
#' form: the integral of the unnormalised density over \eqn{n} points in the window \eqn{W}. A
#' pseudolikelihood is no substitute for it. With \eqn{\lambda}{lambda} for the conditional
#' intensity,
#' \deqn{Z_{n+1} / Z_n = \mathrm{E} \int_W \lambda(u \mid X) \, du,}{
#'   Z_{n+1} / Z_n = E(integral over W of lambda(u | X) du),}
#' where the mean is over the model's patterns \eqn{X} of \eqn{n} points. Widom's insertion method
#' estimates that mean by trying further points at random places in simulated patterns, for each
#' \eqn{n} in turn from 0. The attribute `se` of the result is the Monte Carlo error over eight
#' independent chains, and is typically some hundredths. The chains have a fixed seed, so a
#' pattern's score is repeatable and does not depend on the other patterns. The time grows with the
#' largest count, and for a determinantal model with its cube.
#'
#' An unconditional model gives its own \eqn{p(n)}. A conditional fit has none, so a distribution is
#' fitted to its counts. With types, their activities are weighted by their observed shares. A
#' lattice model stands for its activity and kernel in continuous space. A pattern that breaks a
#' hard core gets `-Inf`.
#'
#' @param model A fit or model from [fit_iid()], [fit_mixture()], [fit_poisson()], [fit_gibbs()],
#'   [fit_dpp()] or their `_model()` counterparts.
#' @param X Patterns, in any form that the model's fitting function takes.
#' @param ... Must be empty.
#' @param count A string, the distribution of the count for a conditional fit, as in [fit_iid()].
#' @return A numeric vector with a value for each pattern.
#' @inherit fit_iid references
#' @examples
#' neurons <- spatstat.data::pyramidal$Neurons
#' log_density(fit_gibbs(neurons, strauss(0.03), ~1), neurons[1:3])
#' log_density(fit_poisson(neurons, ~1), neurons[1:3])
#' @export
log_density <- function(model, X, ..., count = "negbin") {
  call <- current_env()
  check_no_dots(...)
  if (inherits(model, "throng_mixture")) {
    return(row_log_sums(class_logs(model, X, call)))
  }
  check_scorable(model, "{.arg model} must be", call)
  scores <- pattern_scores(model, X, call, count = check_choice(count, count_families))
  structure(total_density(scores), se = scores$se)
}

check_scorable <- function(model, must, call) {
  if (!inherits(model, c("throng_iid", "throng_model"))) {
    fail(paste(must, "a throng fit or model, not {describe_value(model)}."), call = call)
  }
  check_format(model, call)
}

# For each pattern: its count `n`, `log_count` = log p(n), `log_points` = log f_n, and for a
# `ranking` the log of the squared L2 norm of f_n as `log_energy`. For `tails`, also the
# `count_deviate`, and a `shift` statistic if there is one.
pattern_scores <- function(model, X, call, ranking = FALSE, count = NULL, tails = FALSE) {
  UseMethod("pattern_scores")
}

total_density <- function(scores) {
  scores$log_points + scores$log_count + lfactorial(unname(scores$n))
}

row_log_sums <- function(logs) {
  top <- pmax(do.call(pmax, as.data.frame(logs)), -.Machine$double.xmax)
  top + log(rowSums(exp(logs - top)))
}

#' @export
pattern_scores.throng_model <- function(model, X, call, ranking = FALSE, count = NULL,
                                        tails = FALSE) {
  model <- check_format(model, call)
  check_has_density(model, "density", call)
  patterns <- collect_patterns(X, if (is_table(X)) Window(model), "X", call)
  types <- model$interaction$types
  patterns <- marked_for(model, patterns, call)
  check_types(patterns, types, call)
  seen <- if (model$conditional) type_counts(fit_patterns_of(model), types)
  groups <- group_identical(pattern_parts(patterns, "window"))
  if (inherits(model, "throng_fit")) {
    model <- with_newdata(model, patterns, X, call, FALSE)
    groups <- model$strata
    patterns <- fit_patterns_of(model)
  }
  members <- unname(split(seq_along(patterns), groups))
  parts <- lapply(members, function(rows) {
    stratum_scores(model, unclass(patterns)[rows], rows[1], seen, ranking, call)
  })
  scores <- as.list(do.call(rbind, parts)[order(unlist(members)), , drop = FALSE])
  names(scores$log_points) <- names(patterns)
  if (model$conditional) {
    law <- rust_fit_count(count %||% "negbin", colSums(seen))
    scores$log_count <- rust_log_count(law, as.double(scores$n))
    scores$count_deviate <- if (tails) law_deviates(law, scores$n)
  }
  scores
}

# The density of the points in their order, with types drawn by their shares.
sequence_scores <- function(model, patterns, source, seen, ranking, call) {
  if (ranking || is.null(seen)) {
    fail("A sequential model has no ranking function, and a density of its count only if it was
          fitted. Use {.fn logLik} for the points given the counts.", call = call)
  }
  stratum <- known_stratum(model, patterns, source, NULL, call)
  types <- type_counts(patterns, model$interaction$types) * log(rowSums(seen) / sum(seen))
  logs <- stratum_pseudolikelihoods(model, stratum, source, TRUE, call) + colSums(types)
  data.frame(
    n = pattern_counts(patterns), log_points = logs, log_count = NA, se = 0, log_energy = NA_real_
  )
}

# Patterns like the model's pattern `source`. `seen` holds a conditional fit's counts by type.
stratum_scores <- function(model, patterns, source, seen, ranking, call) {
  if (is_sequential(model)) {
    return(sequence_scores(model, patterns, source, seen, ranking, call))
  }
  window <- patterns[[1]]$window
  interaction <- pattern_interaction(model, source)
  factor <- interaction_for_rust(interaction)
  scales <- if (is.null(seen)) (model$spacing %||% 1)^-2 else rowSums(seen) / sum(seen)
  activities <- Map(function(one_type, scale) {
    activity <- activity_for_rust(one_type, source, window, 256^2, call)
    replace(activity, "values", list(scale * activity$values))
  }, unname(type_models(model)), scales)
  points <- lapply(unname(patterns), labelled_for_rust, interaction$types)
  n <- pattern_counts(patterns)
  constants <- log_constants(factor, activities, 1, max(n), is.null(seen), call)
  log_activity <- vapply(points, function(pattern) {
    sum(vapply(seq_along(activities), function(type) {
      of_type <- (pattern$types %||% rep(1, length(pattern$x))) == type
      cells <- grid_locate(activities[[type]]$grid, pattern)[of_type]
      sum(log(activities[[type]]$values[cells]))
    }, 0))
  }, 0)
  log_z <- constants$log[n + 1]
  weights <- constants$log - lfactorial(seq_along(constants$log) - 1)
  weights <- weights - log_sum(weights)
  data.frame(
    n, log_points = log_activity + run_job(rust_log_factors, factor, points, call = call) - log_z,
    log_count = weights[n + 1], se = constants$se[n + 1],
    count_deviate = if (is.null(seen)) count_deviates(weights, n) else NA,
    log_energy = if (ranking) {
      log_constants(factor, activities, 2, max(n), FALSE, call)$log[n + 1] - 2 * log_z
    } else {
      NA
    }
  )
}

# For counts from 0 to `most`, the log normalising constant of the model to some `power`. With
# `whole`, they go on until they make up the whole law of the count.
log_constants <- function(factor, activities, power, most, whole, call) {
  top <- max(vapply(activities, function(activity) max(activity$values), 0), .Machine$double.xmin)
  activities <- lapply(activities, function(activity) {
    replace(activity, "values", list((activity$values / top)^power))
  })
  if (whole && rust_is_unstable(factor)) {
    fail(
      "This attraction is unstable, so the count has no proper distribution.", "model", call = call
    )
  }
  most <- max(most, 1) + 30 * whole
  repeat {
    chains <- run_job(
      rust_normaliser_ratios, factor, power, activities, as.double(most), call = call
    )
    # A count that no chain found room for is rare, but need not be impossible.
    ratios <- pmax(rowMeans(chains), 1e-12 * mean(chains[1, ]), .Machine$double.xmin)
    logs <- cumsum(c(0, log(ratios) + power * log(top)))
    weights <- logs - lfactorial(seq(0, most))
    if (!whole || weights[most + 1] < max(weights) - 15) {
      variances <- rowSums((chains / ratios - 1)^2) / ncol(chains) / (ncol(chains) - 1)
      return(list(log = logs, se = sqrt(cumsum(c(0, variances)))))
    }
    most <- 2 * most
    if (most > 2e7 || !all(is.finite(ratios * top))) {
      fail(
        "The count has no proper distribution, or is too large to sum over.", "model", call = call
      )
    }
  }
}
