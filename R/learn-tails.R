# The novelty score "tails": how unusual a pattern's count is, and its features given the count.

# The normal deviate of each count `n` under a law, from the log chances of 0, 1, 2 and so on. Half
# of a count's own chance goes to each tail.
count_deviates <- function(log_chances, n) {
  deviate <- function(count) {
    logs <- replace(log_chances, count + 1, log_chances[count + 1] - log(2))
    below <- log_sum(logs[seq_len(count + 1)])
    # The chances may end too soon for the upper tail, whose complement is exact unless it is tiny.
    from_count <- logs[seq(count + 1, length(logs))]
    above <- if (below < -1e-9) log(-expm1(below)) else log_sum(from_count)
    stats::qnorm(min(below, above), log.p = TRUE, lower.tail = below < above)
  }
  distinct <- unique(n)
  vapply(distinct, deviate, 0)[match(n, distinct)]
}

# The same under a law from rust_fit_count().
law_deviates <- function(law, n) {
  count_deviates(rust_log_count(law, seq(0, max(n, 0) + 200) + 0), unname(n))
}

# A row for each pattern. `density` is the log density of its points less the model's typical value,
# and `shift` the score statistic for a common shift of their `dimension` numeric features.
tail_statistics <- function(detector, model, X, call) {
  scores <- pattern_scores(model, X, call, !is_sequential(model), detector$count, tails = TRUE)
  data.frame(
    name = names(scores$log_points) %||% rep(NA_character_, length(scores$n)),
    n = unname(scores$n), count = scores$count_deviate,
    density = unname(scores$log_points - (as.double(scores$log_energy) %|% 0)),
    shift = scores$shift %||% 0,
    dimension = if (is.null(scores$shift)) 0 else model$dimension
  )
}

# Real patterns differ more than a model allows. So each statistic is scaled to the held-out
# training patterns, which keeps any one from drowning the others.
tail_scales <- function(statistics) {
  known <- statistics[statistics$n > 0 & is.finite(statistics$density), ]
  drift <- stats::median(known$density / known$n) %|% 0
  usual <- function(values, reference) stats::quantile(abs(values), 0.9, names = FALSE) / reference
  spreads <- c(
    count = usual(statistics$count, stats::qnorm(0.95)),
    density = usual((known$density - drift * known$n) / sqrt(known$n), stats::qnorm(0.95)),
    shift = usual(known$shift, stats::qchisq(0.9, max(1, statistics$dimension)))
  )
  c(as.list(pmax(spreads, c(1, 0.01, 0.1), na.rm = TRUE)), drift = drift)
}

# Fisher's combination of two log p-values.
combined_log_p <- function(first, second) {
  stats::pchisq(-2 * (first + second), 4, lower.tail = FALSE, log.p = TRUE)
}

# The log tail probabilities of the `count` and the `features`, and their combination, the `score`.
tail_logs <- function(statistics, scales) {
  two_sided <- function(deviate) stats::pchisq(deviate^2, 1, lower.tail = FALSE, log.p = TRUE)
  n <- statistics$n
  count <- two_sided(statistics$count / scales$count)
  features <- two_sided((statistics$density - scales$drift * n) / sqrt(pmax(n, 1)) / scales$density)
  if (any(statistics$dimension > 0)) {
    features <- combined_log_p(features, stats::pchisq(
      statistics$shift / scales$shift, statistics$dimension, lower.tail = FALSE, log.p = TRUE
    ))
  }
  list(count = count, features = features, score = combined_log_p(count, features))
}

tail_scores <- function(statistics, scales) {
  stats::setNames(tail_logs(statistics, scales)$score, if (!anyNA(statistics$name)) statistics$name)
}

# The less unusual part of a novel pattern is named too if its tail probability is below this.
second_part_level <- 0.01

tail_parts <- function(statistics, detector) {
  logs <- tail_logs(statistics, detector$scales)
  novel <- is_novel(logs$score, detector)
  limit <- pmax(pmin(logs$count, logs$features), log(second_part_level))
  count <- ifelse(
    logs$count <= limit, ifelse(statistics$count < 0, "few points", "many points"), ""
  )
  unusual <- sub("^ and ", "", paste0(count, ifelse(logs$features <= limit, " and features", "")))
  data.frame(
    pattern = pattern_labels(tail_scores(statistics, detector$scales)), score = logs$score, novel,
    n = statistics$n, p_count = exp(logs$count),
    p_features = exp(logs$features), unusual = ifelse(novel, unusual, NA_character_)
  )
}

is_novel <- function(scores, detector) {
  scores < detector$threshold | scores == -Inf
}
