#' Detect unusual patterns
#'
#' Fits a model to normal patterns, and flags new ones that are unusual under it. The density itself
#' is no guide, since it depends on the unit and can favour a pattern merely for having few points.
#'
#' The default score, `"tails"`, asks two questions. Is the count unusual? Are the features unusual,
#' given the count? With the tail probabilities \eqn{p_1} and \eqn{p_2} of the two, the score is the
#' logarithm of Fisher's combination,
#' \deqn{p = p_1 p_2 (1 - \log(p_1 p_2)).}{p = p1 p2 (1 - log(p1 p2)).}
#' \eqn{p_1} is two-sided, from the model's distribution of the count, by default negative binomial.
#' \eqn{p_2} is from the log density of the points given their number, which may be too low or too
#' high. For [fit_iid()] it is combined in the same way with a score test for a common shift of the
#' numeric features. Real patterns vary more than a model allows, so each of these statistics is
#' scaled to its spread among the training patterns.
#'
#' `"ranking"` is the ranking function of Vo et al. (2018, equations 23 and 24),
#' \deqn{r(x) = p(n) \, \frac{f(x \mid n)}{E[f(X \mid n)]},}{r(x) = p(n) f(x | n) / E[f(X | n)],}
#' where \eqn{p(n)} is the probability of the count, \eqn{f(x \mid n)}{f(x | n)} is the density of
#' the points given their number, and \eqn{X} is a draw from that density. For a model with
#' interaction, the expectation is found as [log_density()] describes. The variance of
#' \eqn{\log f(X \mid n)}{log f(X | n)} grows with the number of points and of features, and can far
#' exceed that of \eqn{\log p(n)}{log p(n)}. A pattern with far too few points then passes as
#' normal.
#'
#' Each training pattern is scored by a model fitted without its fold, and the threshold is the
#' `level` quantile of those scores. P-values are cross-conformal (Vovk, 2015): a new pattern is
#' ranked among each fold's patterns by that fold's model. For patterns exchangeable with the
#' training ones they are close to uniform, whether or not the model is right. The least possible
#' p-value is one over the number of training patterns plus one.
#'
#' @inheritParams fit_classifier
#' @param level A number between 0 and 1, the share of normal patterns to flag.
#' @param folds A whole number of folds, which are runs of patterns.
#' @param count `NULL`, or a distribution of the count as in [fit_iid()]. The default is negative
#'   binomial for the score `"tails"`, and otherwise as in [fit_classifier()].
#' @param score A string. `"tails"` and `"ranking"` are described above. The baselines `"density"`
#'   and `"naive"` are the density with and without the count.
#' @param object,x A `throng_novelty`.
#' @param type A string: `"novel"`, `"score"` (on the log scale; low is unusual), `"p_value"`, or
#'   for the default score `"parts"`.
#' @return A `throng_novelty`, with the `model`, the held-out `scores` and the `threshold`.
#'   `predict()` gives a logical or numeric vector. For `"parts"` it gives a data frame of each
#'   `pattern`, its `score`, whether it is `novel`, its count `n`, the tail probabilities `p_count`
#'   and `p_features`, and for a novel pattern what is `unusual`: `"few points"`, `"many points"`,
#'   `"features"`, or two of those. [tidy()][throng_tidiers] gives the same for the training
#'   patterns.
#' @references Vo, B.-N., Dam, N., Phung, D., Tran, Q. N. and Vo, B.-T. (2018). Model-based learning
#'   for point pattern data. *Pattern Recognition* 84, 136-151.
#'
#'   Vovk, V. (2015). Cross-conformal predictors. *Annals of Mathematics and Artificial
#'   Intelligence* 74, 9-28.
#' @examples
#' # Trained on wild-type virions, how many of the mutant ones look unusual?
#' set.seed(1)
#' flu <- subset(spatstat.data::flu, stain == "M2-M1")
#' detector <- fit_novelty(flu$pattern[flu$virustype == "wt"], level = 0.2)
#' predict(detector, flu$pattern[flu$virustype != "wt"], "parts")
#' plot(detector)
#' @export
fit_novelty <- function(X, model = fit_iid, ..., level = 0.05, folds = 5, count = NULL,
                        score = c("tails", "ranking", "density", "naive")) {
  call <- current_env()
  score <- check_choice(score, c("tails", "ranking", "density", "naive"))
  count <- count %||% if (score == "tails") "negbin"
  detector <- list(
    format_version = format_version, level = check_level(level), count = count, score = score
  )
  learner <- new_learner(X, model, count, list(...), call)
  held_out <- contiguous_folds(learner$size, check_whole(folds, 2), call)
  detector$model <- learner$fit(seq_len(learner$size), "the patterns")
  detector$folds <- map_seeded(held_out, uses = model, function(test) {
    model <- quietly(learner$fit(-test, "all but one fold"))
    measure <- if (detector$score == "tails") tail_statistics else novelty_scores
    list(model = model, scores = measure(detector, model, learner$take(test), call))
  })
  if (detector$score == "tails") {
    detector <- with_tail_scales(detector)
  }
  detector$scores <- unlist(lapply(detector$folds, `[[`, "scores"))
  rank <- floor(level * (learner$size + 1) + 1e-9)
  if (rank == 0) {
    caution(
      "{learner$size} patterns are too few for level {level}; the lowest score is the threshold.",
      "few"
    )
  }
  detector$threshold <- unname(sort(detector$scores)[min(max(rank, 1), learner$size)])
  structure(detector, class = "throng_novelty")
}

# The folds have their statistics in place of scores, until all of them have given the scales.
with_tail_scales <- function(detector) {
  detector$statistics <- do.call(rbind, lapply(detector$folds, `[[`, "scores"))
  detector$scales <- tail_scales(detector$statistics)
  detector$folds <- lapply(detector$folds, function(fold) {
    replace(fold, "scores", list(tail_scores(fold$scores, detector$scales)))
  })
  detector
}

novelty_scores <- function(detector, model, X, call) {
  if (detector$score == "tails") {
    return(tail_scores(tail_statistics(detector, model, X, call), detector$scales))
  }
  scores <- pattern_scores(model, X, call, detector$score == "ranking", detector$count)
  switch(detector$score,
    ranking = scores$log_points + scores$log_count - unname(scores$log_energy),
    density = total_density(scores),
    naive = scores$log_points
  )
}

#' @rdname fit_novelty
#' @export
predict.throng_novelty <- function(object, newdata, type = c("novel", "score", "p_value", "parts"),
                                   ...) {
  call <- current_env()
  check_no_dots(...)
  type <- check_choice(type, c("novel", "score", "p_value", "parts"))
  check_newdata(missing(newdata), call)
  check_format(object)
  if (type == "parts") {
    if (object$score != "tails") {
      fail("Only {.code score = \"tails\"} has parts.")
    }
    return(tail_parts(tail_statistics(object, object$model, newdata, call), object))
  }
  if (type != "p_value") {
    scores <- novelty_scores(object, object$model, newdata, call)
    return(if (type == "score") scores else is_novel(scores, object))
  }
  lower <- lapply(object$folds, function(fold) {
    scores <- novelty_scores(object, fold$model, newdata, call)
    stats::setNames(findInterval(scores, sort(fold$scores)), names(scores))
  })
  (1 + Reduce(`+`, lower)) / (1 + length(object$scores))
}

#' @export
print.throng_novelty <- function(x, ...) {
  writeLines(c(
    paste(
      "Novelty detector:", model_title(x$model), "model of", count_of(length(x$scores), "pattern")
    ),
    paste0(
      "Threshold ", format_number(x$threshold), ", the ", x$level, " quantile of held-out ",
      x$score, " scores"
    )
  ))
  invisible(x)
}
