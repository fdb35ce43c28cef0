#' Fit an IID-cluster model
#'
#' The model of Vo et al. (2018) for patterns of any dimension: a random count, then that many
#' independent points. The density of a pattern of \eqn{n} points is
#' \deqn{f(\{x_1, \ldots, x_n\}) = p(n) \, n! \prod_{i=1}^n q(x_i),}{
#'   f({x_1, ..., x_n}) = p(n) n! prod_i q(x_i),}
#' where \eqn{p} is the distribution of the count and \eqn{q} is the density of one point's
#' features, such as its coordinates and marks. With a Poisson count it is a Poisson process. Choose
#' it to classify or cluster very many patterns, or patterns that are not planar. It has no
#' interaction and no window; for those use [fit_gibbs()].
#'
#' Numeric features follow a Gaussian or a mixture of them. Factors and text are crossed into one
#' categorical feature, with smoothed probabilities, so that one never seen is unlikely but
#' possible. With both, each category has its own Gaussians, which are shrunk towards the pooled
#' ones if it is rare. The marks of a `ppp` are features too. Its window only bounds what
#' `simulate()` draws.
#'
#' A Gaussian with too few points gets their overall spread, and one with a constant feature a tiny
#' variance; both give a warning.
#'
#' @param X A list or hyperframe of patterns, each a `ppp`, a matrix or data frame with a row for
#'   each point, or a vector; or one table with a column `pattern`.
#' @param count A string, the distribution of the count: `"poisson"`; `"negbin"`, the negative
#'   binomial, which allows a larger variance; or `"categorical"`, a mixture of the observed
#'   frequencies and a negative binomial, with the weight that predicts best.
#' @param components A whole number of Gaussians; several to choose from by BIC; or `NULL` for 1 to
#'   9.
#' @param ... Must be empty, or for `plot()` is passed to [plot.default()].
#' @param start `NULL` for the best of several random starts, or a whole number for each pooled
#'   point: the Gaussian from which EM starts it.
#' @param iterations A whole number, the most steps of EM.
#' @param tolerance A number, 0 or more: the gain in log-likelihood per point at which EM stops.
#' @param object,model,x A `throng_iid`.
#' @inheritParams simulate.throng_model
#' @param n `NULL`, or whole numbers that fix the counts, recycled.
#' @return A `throng_iid`. `parameters()` gives the count's `mean` and `size` (a negative binomial
#'   has the variance `mean + mean^2 / size`), the `chances` of the categories, and the `weights`,
#'   `means` and `covariances` of the pooled Gaussians. `simulate()` gives a list of patterns like
#'   the data. See also [log_density()].
#' @references Vo, B.-N., Dam, N., Phung, D., Tran, Q. N. and Vo, B.-T. (2018). Model-based learning
#'   for point pattern data. *Pattern Recognition* 84, 136-151.
#' @seealso [fit_classifier()], [fit_novelty()], [fit_mixture()], `vignette("comparing", "throng")`
#' @examples
#' # The diameters of the trees in 25 plots of a pine forest.
#' set.seed(1)
#' plots <- split(spatstat.data::longleaf, quadrats(spatstat.data::longleaf, 5))
#' trees <- lapply(plots, function(plot) data.frame(diameter = marks(plot)))
#' fit <- fit_iid(trees, count = "negbin", components = 1:3)
#' fit
#' plot(fit)
#' simulate(fit, n = 3)
#' @export
fit_iid <- function(X, count = c("poisson", "categorical", "negbin"), components = 1, ...,
                    start = NULL, iterations = 1000, tolerance = 1e-8) {
  call <- current_env()
  check_no_dots(...)
  features <- collect_features(X, "X", call)
  components <- check_whole(components, 1, 100, several = TRUE, null = TRUE) %||% 1:9
  if (!is.null(start)) {
    start <- check_whole(start, 1, min(components), several = TRUE)
    if (length(start) != nrow(features$values)) {
      fail("{.arg start} needs a number for each of the {nrow(features$values)} points.")
    }
  }
  recipe <- new_recipe(count, iterations, tolerance, call)
  data <- features_for_rust(features)
  fits <- lapply(feasible_components(components, features, call), function(components) {
    settings <- c(recipe, list(components = as.double(components), start = start))
    fit <- new_iid(run_job(rust_fit_iid, data, settings, call = call), features, recipe$count)
    fit$log_likelihood <- sum(total_density(iid_scores(list(fit), features, call, data)[[1]]))
    fit
  })
  fit <- fits[[order(vapply(fits, `[[`, NA, "collapsed"), vapply(fits, stats::BIC, 0))[1]]]
  if (fit$collapsed) {
    caution("A Gaussian rests on too few points, or on a feature that does not vary.", "collapsed")
  }
  fit
}

count_families <- c("poisson", "categorical", "negbin")

new_recipe <- function(count, iterations = 1000, tolerance = 1e-8, call) {
  list(
    count = check_choice(count, count_families, call = call), seed = draw_seed(),
    iterations = check_whole(iterations, 1, call = call),
    tolerance = check_non_negative(tolerance, call = call)
  )
}

feasible_components <- function(components, features, call) {
  size <- dim(features$values)
  if (size[2] == 0) {
    return(1)
  }
  feasible <- components[components == 1 | components * (size[2] + 1) <= size[1]]
  if (length(feasible) == 0) {
    fail(
      "Too few points for {min(components)} Gaussians: there {?is/are} {size[1]}.", "model",
      call = call
    )
  }
  feasible
}

# `gaussians` has a column for each, in standard units: its category or zero, weight, mean and
# covariance.
new_iid <- function(result, features, family) {
  dimension <- ncol(features$values)
  result$gaussians <- matrix(result$gaussians, 2 + dimension + dimension^2)
  shown <- unique(round(seq(
    1, nrow(features$values), length.out = min(nrow(features$values), 2000)
  )))
  structure(class = "throng_iid", c(list(format_version = format_version), result, list(
    family = family, dimension = as.double(dimension), layout = features$layout,
    counts = unname(features$counts), sample = features$values[shown, , drop = FALSE]
  )))
}

# The scores of some features under each of several models with one layout.
iid_scores <- function(models, features, call, data = features_for_rust(features)) {
  logs <- run_job(rust_log_features, data, lapply(unname(models), unclass), call = call)
  units <- sum(log(features$layout$scale))
  Map(function(model, log) {
    list(
      n = features$counts, log_count = rust_log_count(model$count, data$counts),
      log_points = stats::setNames(log - units * data$counts, names(features$counts))
    )
  }, models, logs)
}

#' @export
pattern_scores.throng_iid <- function(model, X, call, # nolint: object_name.
                                      ranking = FALSE, count = NULL, tails = FALSE) {
  features <- collect_features(X, "X", call, model$layout)
  data <- features_for_rust(features)
  scores <- iid_scores(list(model), features, call, data)[[1]]
  if (tails) {
    scores$count_deviate <- law_deviates(model$count, scores$n)
    scores$shift <- if (model$dimension > 0) {
      run_job(rust_shift_statistics, data, unclass(model), call = call)
    }
  }
  if (ranking) {
    scores$log_energy <- scores$n * (rust_log_energy(unclass(model)) - sum(log(model$layout$scale)))
  }
  scores
}

#' @rdname fit_iid
#' @export
logLik.throng_iid <- function(object, ...) {
  structure(
    object$log_likelihood, df = object$df, nobs = max(sum(object$counts), 1), class = "logLik"
  )
}

# A category's Gaussians in the data's units; the pooled ones if it has none.
gaussians_of <- function(model, category = 0) {
  layout <- model$layout
  size <- model$dimension
  all <- model$gaussians
  chosen <- all[, all[1, ] == if (category %in% all[1, ]) category else 0, drop = FALSE]
  means <- t(chosen[2 + seq_len(size), , drop = FALSE] * layout$scale + layout$centre)
  covariances <- chosen[-seq_len(2 + size), , drop = FALSE] * c(outer(layout$scale, layout$scale))
  names <- list(layout$numeric, layout$numeric, NULL)
  list(
    weights = chosen[2, ], means = `colnames<-`(means, layout$numeric),
    covariances = array(covariances, c(size, size, ncol(chosen)), if (size > 0) names)
  )
}

#' @rdname fit_iid
#' @export
parameters.throng_iid <- function(model, ...) {
  chances <- if (length(model$chances) > 0) {
    list(
      chances = stats::setNames(model$chances, c(chartr("\r", ":", model$layout$keys), "(other)"))
    )
  }
  c(model$count[c("mean", "size")], chances, if (model$dimension > 0) gaussians_of(model))
}

describe_iid <- function(model) {
  law <- c(poisson = "Poisson", categorical = "categorical", negbin = "negative binomial")
  components <- sum(model$gaussians[1, ] == 0)
  c(
    paste0("Count: ", law[[model$family]], ", mean ", format_number(model$count$mean)),
    if (length(model$chances) > 0) {
      paste0(
        "Category: ", toString(model$layout$categorical), ", with ",
        count_of(length(model$layout$keys), "level")
      )
    },
    if (model$dimension > 0) {
      paste0(
        "Numeric: ", toString(model$layout$numeric, width = 60), ", by ",
        count_of(components, "Gaussian")
      )
    }
  )
}

#' @export
print.throng_iid <- function(x, ...) {
  check_format(x)
  writeLines(c(
    paste(
      "IID-cluster model of", count_of(length(x$counts), "pattern"), "with",
      count_of(sum(x$counts), "point")
    ),
    describe_iid(x)
  ))
  invisible(x)
}
