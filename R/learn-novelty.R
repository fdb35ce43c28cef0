#' Detect unusual patterns
#'
#' Fits a model to normal patterns, and flags new ones that rank low under it. The density itself
#' is no guide, since it depends on the unit and can favour a pattern merely for having few points.
#' The ranking function of Vo et al. (2018, equations 23 and 24) is the chance of the count, times
#' the density of the points over its own mean; for a model with interaction, that mean is found as
#' [log_density()] describes.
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
#' @param score A string. `"ranking"` is described above. The baselines `"density"` and `"naive"`
#'   are the density with and without the count.
#' @param object,x A `throng_novelty`.
#' @param type A string: `"novel"`, `"score"` (on the log scale; low is unusual) or `"p_value"`.
#' @return A `throng_novelty`, with the `model`, the held-out `scores` and the `threshold`.
#'   `predict()` gives a logical or numeric vector.
#' @references Vo, B.-N., Dam, N., Phung, D., Tran, Q. N. and Vo, B.-T. (2018). Model-based learning
#'   for point pattern data. *Pattern Recognition* 84, 136-151.
#'
#'   Vovk, V. (2015). Cross-conformal predictors. *Annals of Mathematics and Artificial
#'   Intelligence* 74, 9-28.
#' @examples
#' set.seed(1)
#' draw <- function(count, centre) matrix(rnorm(2 * count, centre), ncol = 2)
#' detector <- fit_novelty(lapply(rpois(100, 30), draw, 0))
#' predict(detector, list(usual = draw(30, 0), few = draw(3, 0), moved = draw(30, 1)), "p_value")
#' plot(detector)
#' @export
fit_novelty <- function(X, model = fit_iid, ..., level = 0.05, folds = 5, count = NULL,
                        score = c("ranking", "density", "naive")) {
  call <- current_env()
  detector <- list(
    format_version = format_version, level = check_level(level), count = count,
    score = check_choice(score, c("ranking", "density", "naive"))
  )
  learner <- new_learner(X, model, count, list(...), call)
  held_out <- contiguous_folds(learner$size, check_whole(folds, 2), call)
  detector$model <- learner$fit(seq_len(learner$size), "the patterns")
  detector$folds <- map_seeded(held_out, uses = model, function(test) {
    model <- suppressMessages(suppressWarnings(learner$fit(-test, "all but one fold")))
    list(model = model, scores = novelty_scores(detector, model, learner$take(test), call))
  })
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

novelty_scores <- function(detector, model, X, call) {
  scores <- pattern_scores(model, X, call, detector$score == "ranking", detector$count)
  switch(detector$score,
    ranking = scores$log_points + scores$log_count - unname(scores$log_energy),
    density = total_density(scores),
    naive = scores$log_points
  )
}

#' @rdname fit_novelty
#' @export
predict.throng_novelty <- function(object, newdata, type = c("novel", "score", "p_value"), ...) {
  call <- current_env()
  check_no_dots(...)
  type <- check_choice(type, c("novel", "score", "p_value"))
  check_newdata(missing(newdata), call)
  check_format(object)
  if (type != "p_value") {
    scores <- novelty_scores(object, object$model, newdata, call)
    return(if (type == "score") scores else scores < object$threshold | scores == -Inf)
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
