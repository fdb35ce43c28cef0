# Mixtures of models that can be fitted only to whole patterns, by stochastic EM.

stochastic_steps <- 8

# A function of the number of clusters.
stochastic_mixer <- function(learner, count, call) {
  everything <- learner$take(seq_len(learner$size))
  summaries <- pattern_summaries(list_point_sets(everything, "X", call), call)
  step <- function(labels, k) {
    members <- split(seq_along(labels), factor(labels, seq_len(k)))
    models <- quietly(lapply(members, learner$fit, "a cluster"))
    logs <- lapply(models, function(model) {
      total_density(pattern_scores(model, everything, call, count = count))
    })
    df <- sum(vapply(models, model_df, 0))
    lonely <- k > 1 && min(lengths(members)) < 2
    new_mixture(
      models, unname(lengths(members)) / length(labels), do.call(cbind, logs), df, lonely, count
    )
  }
  function(k) {
    if (k == 1) {
      return(step(rep(1, learner$size), 1))
    }
    tried <- lapply(starting_labels(summaries, k), function(labels) {
      tryCatch(step(labels, k), throng_error = identity)
    })
    fitted <- Filter(function(result) inherits(result, "throng_mixture"), tried)
    if (length(fitted) == 0) {
      stop(tried[[1]])
    }
    iterate_mixture(fitted[[which.max(vapply(fitted, `[[`, 0, "log_likelihood"))]], step)
  }
}

iterate_mixture <- function(best, step) {
  current <- best
  misses <- 0
  for (round in seq_len(stochastic_steps)) {
    # The largest log chance plus Gumbel noise is a draw from the chances.
    labels <- max.col(log(current$posterior) - log(stats::rexp(length(current$posterior))), "first")
    current <- tryCatch(step(labels, best$k), throng_error = function(cause) best)
    misses <- if (current$log_likelihood > best$log_likelihood + 1) 0 else misses + 1
    if (current$log_likelihood > best$log_likelihood) best <- current
    if (misses == 2) break
  }
  best
}

model_df <- function(model) {
  if (inherits(model, "throng_iid")) {
    return(model$df)
  }
  if (inherits(model, "throng_fit")) {
    attr(fitted_criterion(model), "df") + 2 * model$conditional
  } else {
    0
  }
}

# For each pattern: the log count, the spacing beyond what that count implies, and the mean
# position.
pattern_summaries <- function(sets, call) {
  places <- lapply(point_tables(sets, call), function(table) {
    as.matrix(Filter(is.numeric, as.data.frame(table)))
  })
  counts <- vapply(places, nrow, 0L)
  spacing <- vapply(places, function(place) {
    if (nrow(place) < 2 || ncol(place) < 2) NA else mean(sqrt(nndist(place[, 1], place[, 2])))
  }, 0)
  size <- log(counts + 1)
  known <- is.finite(log(spacing))
  spacing <- replace(numeric(length(counts)), known, if (any(known)) {
    stats::lm.fit(cbind(1, size[known]), log(spacing[known]))$residuals
  })
  summaries <- scale(cbind(size, spacing, do.call(rbind, lapply(places, colMeans))))
  replace(summaries, !is.finite(summaries), 0)
}

starting_labels <- function(summaries, k) {
  groupings <- lapply(list(2, 1, -2, TRUE), function(columns) {
    chosen <- summaries[, columns, drop = FALSE]
    if (nrow(unique(chosen)) > k) {
      cluster <- stats::kmeans(chosen, k, nstart = 5, iter.max = 50)$cluster
      match(cluster, unique(cluster))
    }
  })
  groupings <- unique(Filter(Negate(is.null), groupings))
  if (length(groupings) > 0) groupings else list(rep_len(seq_len(k), nrow(summaries)))
}
