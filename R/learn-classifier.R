#' Classify whole patterns
#'
#' The Bayes classifier of Vo et al. (2018). A model is fitted to each class \eqn{k}, and a new
#' pattern \eqn{X} goes to the class with the highest posterior probability
#' \deqn{P(k \mid X) = \frac{\pi_k f_k(X)}{\sum_l \pi_l f_l(X)},}{
#'   P(k | X) = pi_k f_k(X) / sum_l pi_l f_l(X),}
#' where \eqn{\pi_k}{pi_k} is the prior and \eqn{f_k} the [density][log_density] of that class's
#' model. The default model tells classes apart by their counts and by where their points lie.
#' Choose Gibbs or determinantal models if the classes differ in how their points interact.
#'
#' @param X Patterns, in any form that `model` takes.
#' @param y A vector with a class for each pattern, or the name of a column of the hyperframe.
#' @param model A function from patterns to a throng fit, such as [fit_iid()] or
#'   `function(X) fit_gibbs(X, strauss())`.
#' @param ... Passed to `model`. For `predict()`, must be empty; for `plot()`, passed to
#'   [plot.default()].
#' @param prior `"uniform"`; `"empirical"` for the classes' shares; or a number, 0 or more, for each
#'   class, by name or in the order of their levels.
#' @param count `NULL`, or a distribution of the count as in [fit_iid()]. The default is Poisson if
#'   `model` is `fit_iid`, and negative binomial if it is a spatial fit given the counts. A spatial
#'   fit with free counts has a distribution of its own.
#' @param naive `TRUE` ignores the counts, as naive Bayes does; that is a baseline to compare with.
#' @param object,x A `throng_classifier`.
#' @param newdata Patterns like `X`.
#' @param type A string: `"class"`, or `"prob"` for the posterior probabilities.
#' @return A `throng_classifier`, whose `models` are the fits. `predict()` gives a factor, or a
#'   matrix with a row for each pattern. A pattern that is impossible in every class keeps the
#'   prior, with a warning.
#' @inherit fit_iid references
#' @examples
#' neurons <- spatstat.data::pyramidal
#' classifier <- fit_classifier(neurons[-(1:3), ], "group", count = "negbin")
#' classifier
#' predict(classifier, neurons[1:3, ], "prob")
#' @export
fit_classifier <- function(X, y, model = fit_iid, ..., prior = "uniform", count = NULL,
                           naive = FALSE) {
  call <- current_env()
  learner <- new_learner(X, model, count, list(...), call)
  patterns <- if (is_table(X)) learner$data else list_point_sets(X, "X", call)
  patterns <- if (is_plain_list(patterns)) patterns else as.list(learner$data$counts)
  classes <- check_groups(y, variables_of(X, patterns), patterns, call, "y")
  if (nlevels(classes) < 2) {
    fail("{.arg y} must hold two or more classes.")
  }
  shares <- check_prior(prior, classes, call)
  members <- split(seq_along(classes), classes)
  structure(class = "throng_classifier", list(
    format_version = format_version, shares = shares, sizes = lengths(members), count = count,
    naive = check_flag(naive), models = Map(learner$fit, members, paste("class", names(members)))
  ))
}

# The number of patterns, and functions that `take` some of them and `fit` the model to some.
new_learner <- function(X, model, count, arguments, call) {
  if (!is.function(model)) {
    fail(
      "{.arg model} must be a function such as {.code function(X) fit_gibbs(X, strauss())}.",
      call = call
    )
  }
  if (!is.null(count)) {
    check_choice(count, count_families, call = call)
  }
  if (identical(model, fit_iid)) {
    X <- collect_features(X, "X", call)
    arguments$count <- count
  } else if (!inherits(X, "hyperframe")) {
    X <- learner_patterns(X, call)
  }
  take <- function(members) {
    if (inherits(X, "throng_features")) {
      subset_features(X, members)
    } else if (inherits(X, "hyperframe")) {
      X[members, , drop = FALSE]
    } else {
      X[members]
    }
  }
  fit <- function(members, label) {
    patterns <- take(members)
    fitted <- tryCatch(rlang::inject(model(patterns, !!!arguments)), error = function(cause) {
      fail("The model cannot be fitted to {label}.", "model", call = call, parent = cause)
    })
    check_scorable(fitted, "{.arg model} must give", call)
  }
  size <- if (inherits(X, "throng_features")) {
    length(X$counts)
  } else if (inherits(X, "hyperframe")) {
    nrow(X)
  } else {
    length(X)
  }
  list(size = size, take = take, fit = fit, data = X)
}

# A table of x and y gets one window for all its patterns, whichever of them are fitted.
learner_patterns <- function(X, call) {
  planar <- is.data.frame(X) && all(c("x", "y") %in% role_guesser(c("x", "y"), NULL)(names(X)))
  if (planar) collect_patterns(X, NULL, "X", call) else list_point_sets(X, "X", call)
}

check_prior <- function(prior, classes, call) {
  labels <- levels(classes)
  if (is.character(prior)) {
    empirical <- check_choice(prior, c("uniform", "empirical"), call = call) == "empirical"
    prior <- if (empirical) tabulate(classes) else rep(1, length(labels))
  }
  values <- check_non_negative(prior, several = TRUE, call = call)
  if (length(values) != length(labels) || !setequal(names(prior) %||% labels, labels) ||
    sum(values) == 0) {
    fail("{.arg prior} needs a number for each of {.val {labels}}, not all zero.", call = call)
  }
  stats::setNames(values / sum(values), names(prior) %||% labels)[labels]
}

# For each pattern and each of an object's `models`, the log of its share times its density.
class_logs <- function(object, X, call) {
  check_format(object, call)
  models <- object$models
  layouts <- lapply(unname(models), `[[`, "layout")
  scores <- if (inherits(models[[1]], "throng_iid") && max(group_identical(layouts)) == 1) {
    iid_scores(models, collect_features(X, "newdata", call, layouts[[1]]), call)
  } else {
    lapply(models, pattern_scores, X, call, count = object$count)
  }
  logs <- lapply(scores, function(score) {
    if (isTRUE(object$naive)) score$log_points else total_density(score)
  })
  sweep(do.call(cbind, logs), 2, log(object$shares), `+`)
}

class_posterior <- function(logs, shares) {
  impossible <- rowSums(is.finite(logs)) == 0
  if (any(impossible)) {
    caution("{sum(impossible)} pattern{?s} {?is/are} impossible under every model.", "impossible")
    logs[impossible, ] <- rep(log(shares), each = sum(impossible))
  }
  exp(logs - row_log_sums(logs))
}

#' @rdname fit_classifier
#' @export
predict.throng_classifier <- function(object, newdata, type = c("class", "prob"), ...) {
  call <- current_env()
  check_no_dots(...)
  type <- check_choice(type, c("class", "prob"))
  check_newdata(missing(newdata), call)
  posterior <- class_posterior(class_logs(object, newdata, call), object$shares)
  if (type == "prob") {
    return(posterior)
  }
  factor(max.col(posterior, "first"), seq_along(object$models), names(object$models))
}

check_newdata <- function(absent, call) {
  if (absent) {
    fail("Give the patterns to judge as {.arg newdata}.", call = call)
  }
}

model_title <- function(model) {
  if (inherits(model, "throng_iid")) "IID-cluster" else model$interaction$title
}

model_counts <- function(model) {
  if (inherits(model, "throng_fit")) pattern_counts(fit_patterns_of(model)) else model[["counts"]]
}

models_table <- function(models, sizes, shares) {
  mean_count <- function(model) model[["count"]]$mean %||% mean(c(model_counts(model), numeric()))
  table <- data.frame(
    patterns = sizes, share = shares, mean_count = vapply(models, mean_count, 0),
    row.names = names(models)
  )
  parameters <- lapply(models, function(model) unlist(model$interaction$parameters))
  alike <- length(parameters[[1]]) > 0 && length(unique(lapply(parameters, names))) == 1
  if (alike) cbind(table, do.call(rbind, parameters)) else table
}

#' @export
print.throng_classifier <- function(x, ...) {
  writeLines(paste(
    if (x$naive) "Naive Bayes" else "Bayes", "classifier with", model_title(x$models[[1]]), "models"
  ))
  table <- models_table(x$models, x$sizes, x$shares)
  print(stats::setNames(table, sub("^share$", "prior", names(table))), digits = 3)
  invisible(x)
}
