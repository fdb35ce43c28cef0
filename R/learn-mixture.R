#' Cluster whole patterns
#'
#' Fits a finite mixture in which each whole pattern \eqn{x} comes from one of `k` models,
#' \deqn{f(x) = \sum_{j=1}^k \pi_j f_j(x),}{f(x) = sum_j pi_j f_j(x),}
#' where \eqn{\pi_j}{pi_j} is the share of cluster \eqn{j} and \eqn{f_j} is the density of its
#' model. A pattern is assigned to the cluster with the largest posterior probability,
#' \eqn{\pi_j f_j(x) / f(x)}{pi_j f_j(x) / f(x)}. Choose it when the patterns have no labels; with
#' labels, use [fit_classifier()].
#'
#' [IID-clusters][fit_iid] are fitted by EM from several random starts (Vo et al., 2018, section
#' 5.1). A start in which a cluster shrinks onto one pattern, or a Gaussian onto too few points, is
#' used only if all do, with a warning.
#'
#' Any other `model`, such as a Gibbs one, is fitted by stochastic EM: patterns are assigned at
#' random by their posterior, each cluster is refitted, and the best mixture seen is kept. It starts
#' from groupings by spacing, count and position. Each step takes `k` fits, so give the radius if
#' you know it.
#'
#' @section The number of clusters:
#' With Poisson counts, counts that vary widely make clusters of their own. Give `count = "negbin"`
#' unless that is wanted.
#'
#' `method = "bic"` tries each `k`. `method = "dirichlet"` samples the posterior of a
#' Dirichlet-process mixture (their section 5.2), takes the most probable number, and finishes with
#' EM. It is for Poisson counts and one Gaussian for each category. Its priors are weak and scaled
#' to the data, and like all such mixtures it leaves some posterior on extra, tiny clusters.
#'
#' @inheritParams fit_classifier
#' @param k A whole number of clusters; several to choose from; or `NULL` to go on until two more
#'   bring no gain.
#' @param method A string, `"bic"` or `"dirichlet"`.
#' @param components A whole number of Gaussians in each IID-cluster.
#' @param starts A whole number of starts for IID-clusters.
#' @param concentration A positive number. The Dirichlet process favours more clusters as it grows.
#' @param sweeps A whole number of sweeps for each of its two chains.
#' @param object,x A `throng_mixture`.
#' @param newdata `NULL` for the fitted patterns, or others like them.
#' @return A `throng_mixture`, a list of the `cluster` of each pattern, the matrix `posterior`, `k`,
#'   and the clusters' `shares` and `models`, largest first. `choices` has the `bic` or the
#'   `probability` of each `k`.
#' @inherit fit_iid references
#' @seealso [cluster_scores()]
#' @examples
#' # Without their labels, the images of two stains of influenza virions fall apart by themselves.
#' set.seed(1)
#' flu <- spatstat.data::flu
#' mixture <- fit_mixture(flu, k = 2)
#' mixture
#' table(mixture$cluster, flu$stain)
#' plot(mixture)
#' @export
fit_mixture <- function(X, k = NULL, ..., model = fit_iid, method = c("bic", "dirichlet"),
                        count = NULL, components = 1, starts = 10, concentration = 1,
                        sweeps = 300) {
  call <- current_env()
  learner <- new_learner(X, model, count, list(...), call)
  k <- check_whole(k, 1, min(learner$size, 1000), several = TRUE, null = TRUE)
  method <- check_choice(method, c("bic", "dirichlet"))
  is_iid <- identical(model, fit_iid)
  if (is_iid) {
    check_no_dots(...)
    recipe <- new_recipe(count %||% "poisson", call = call)
    recipe$components <- feasible_components(check_whole(components, 1, 100), learner$data, call)
    fit_with <- iid_mixer(learner$data, recipe, check_whole(starts, 1, 1e4), call)
  } else {
    fit_with <- stochastic_mixer(learner, count, call)
  }
  mixture <- if (method == "bic") {
    choose_by_bic(fit_with, k, learner$size)
  } else if (is_iid && is.null(k) && recipe$count == "poisson" && recipe$components == 1) {
    choose_by_dirichlet(
      fit_with, learner$data, check_positive(concentration), check_whole(sweeps, 4), call
    )
  } else {
    fail("The Dirichlet process finds {.arg k} itself, for Poisson IID-clusters of one Gaussian.")
  }
  if (mixture$collapsed) {
    caution("A cluster rests on too few patterns or points; try a lower {.arg k}.", "collapsed")
  }
  mixture
}

# Orders the clusters by share, and adds what follows from the `logs` of their densities.
new_mixture <- function(models, shares, logs, df, collapsed, count = NULL) {
  order <- order(-shares)
  logs <- sweep(logs, 2, log(shares), `+`)[, order, drop = FALSE]
  colnames(logs) <- seq_along(order)
  posterior <- suppressWarnings(class_posterior(logs, shares[order]))
  totals <- row_log_sums(logs)
  structure(class = "throng_mixture", list(
    format_version = format_version, k = length(order),
    cluster = stats::setNames(max.col(posterior, "first"), rownames(logs)), posterior = posterior,
    shares = shares[order], models = stats::setNames(models[order], seq_along(order)),
    count = count,
    log_likelihood = sum(totals), df = df + length(order) - 1, collapsed = collapsed
  ))
}

# A function of the number of clusters and, if there are any, labels to start from.
iid_mixer <- function(features, recipe, starts, call) {
  data <- features_for_rust(features)
  list(recipe, starts, call)
  function(k, labels = NULL) {
    recipe$start <- if (!is.null(labels)) as.double(labels)
    starts <- if (k == 1 || !is.null(labels)) 1 else starts
    runs <- map_tasks(task_runs(starts), call = call, function(run) {
      run_job(rust_fit_mixture, data, recipe, as.double(k), as.double(range(run)), call = call)
    })
    ranking <- order(vapply(runs, `[[`, NA, "collapsed"), -vapply(runs, `[[`, 0, "likelihood"))
    found <- runs[[ranking[1]]]
    cluster <- max.col(found$posterior, "first")
    models <- Map(function(fitted, number) {
      new_iid(fitted, subset_features(features, which(cluster == number)), recipe$count)
    }, found$clusters, seq_len(k))
    logs <- do.call(cbind, lapply(iid_scores(models, features, call, data), total_density))
    for (number in seq_len(k)) {
      models[[number]]$log_likelihood <- sum(logs[cluster == number, number])
    }
    new_mixture(models, found$shares, logs, sum(vapply(models, `[[`, 0, "df")), found$collapsed)
  }
}

choose_by_bic <- function(fit_with, k, size) {
  fits <- list()
  for (count in sort(unique(k %||% seq_len(min(max(1, size %/% 2), 50))))) {
    fits <- c(fits, list(fit_with(count)))
    bic <- vapply(fits, stats::BIC, 0)
    # A constant feature makes every mixture collapse alike.
    best <- order(vapply(fits, `[[`, NA, "collapsed"), bic)[1]
    if (is.null(k) && length(fits) >= best + 2) break
  }
  with_choices(fits[[best]], data.frame(k = vapply(fits, `[[`, 0L, "k"), bic = bic))
}

with_choices <- function(mixture, choices) {
  mixture$choices <- choices
  mixture
}

choose_by_dirichlet <- function(fit_with, features, concentration, sweeps, call) {
  found <- run_job(
    rust_sample_partitions, features_for_rust(features), concentration, sweeps, draw_seed(),
    call = call
  )
  k <- sort(unique(found$sizes))
  choices <- data.frame(k = k, probability = tabulate(found$sizes)[k] / length(found$sizes))
  with_choices(fit_with(max(found$labels), found$labels), choices)
}

#' @rdname fit_mixture
#' @export
predict.throng_mixture <- function(object, newdata = NULL, type = c("class", "prob"), ...) {
  check_no_dots(...)
  type <- check_choice(type, c("class", "prob"))
  posterior <- if (is.null(newdata)) {
    object$posterior
  } else {
    class_posterior(class_logs(object, newdata, current_env()), object$shares)
  }
  if (type == "prob") {
    posterior
  } else {
    stats::setNames(max.col(posterior, "first"), rownames(posterior))
  }
}

#' @rdname fit_mixture
#' @export
logLik.throng_mixture <- function(object, ...) {
  structure(object$log_likelihood, df = object$df, nobs = length(object$cluster), class = "logLik")
}

#' @export
print.throng_mixture <- function(x, ...) {
  writeLines(paste(
    "Mixture of", count_of(x$k, paste(model_title(x$models[[1]]), "model")), "for",
    count_of(length(x$cluster), "pattern")
  ))
  print(models_table(x$models, tabulate(x$cluster, x$k), x$shares), digits = 3)
  if (nrow(x$choices) > 1) {
    writeLines("")
    print(x$choices, digits = 3, row.names = FALSE)
  }
  invisible(x)
}
