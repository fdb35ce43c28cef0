# Scenarios in the manner of Vo et al. (2018, section 6), whose parameters the paper does not list.

source("tools/scenarios.R")
set.seed(1)

# A kind is its mean count, and the centre and spread of its Gaussian.
draw <- function(kind, count) {
  lapply(rpois(count, kind[1]), function(n) {
    cbind(rnorm(n, kind[2], kind[4]), rnorm(n, kind[3], kind[4]))
  })
}
draw_all <- function(kinds, each) do.call(c, lapply(kinds, draw, each))
true_rule <- function(kinds, X) {
  score <- function(kind, own) {
    dpois(nrow(own), kind[1], TRUE) + sum(dnorm(t(own), kind[2:3], kind[4], TRUE))
  }
  vapply(X, function(own) which.max(vapply(kinds, score, 0, own)), 0L)
}

scenarios <- list(
  feature = list(c(10, 0, 0, 1), c(12, 1.5, 0, 1), c(14, 0.7, 1.3, 1)),
  count = list(c(6, 0, 0, 1), c(20, 0, 0, 1), c(42, 0, 0, 1)),
  mix = list(c(9, 2, 2, 1), c(9, 0, 0, 1), c(25, 0, 0, 1))
)
show_table("Three classes, mean of ten runs", Map(function(kinds, scenario) {
  results <- replicate(10, {
    X <- draw_all(kinds, 200)
    test <- draw_all(kinds, 200)
    y <- rep(1:3, each = 200)
    accuracy <- function(...) mean(predict(fit_classifier(X, y, ...), test) == y)
    rand <- function(cluster) cluster_scores(cluster, y)[["adjusted_rand"]]
    c(
      true_rule = mean(true_rule(kinds, test) == y), bayes = accuracy(),
      naive = accuracy(naive = TRUE),
      true_rand = rand(true_rule(kinds, X)), rand = rand(fit_mixture(X, 3)),
      bic_finds_3 = fit_mixture(X)$k == 3,
      dirichlet_finds_3 = fit_mixture(X, method = "dirichlet")$k == 3
    )
  })
  data.frame(scenario, t(rowMeans(results)))
}, scenarios, names(scenarios)))

normal <- c(40, 2, 3, 1.5)
novelties <- list(
  feature = list(c(40, 6, 3, 1.5)), both = list(c(4, 2.5, 3, 1.5), c(85, 2.5, 3, 1.5)),
  mean_count_4 = list(c(4, 2.5, 3, 1.5)), mean_count_8 = list(c(8, 2.5, 3, 1.5))
)
rows <- Map(function(kinds, scenario) {
  results <- replicate(10, {
    X <- draw(normal, 300)
    test <- c(draw(normal, 100), draw_all(kinds, 100 / length(kinds)))
    vapply(c("ranking", "density", "naive"), function(score) {
      novel <- predict(fit_novelty(X, level = 0.2, score = score), test)
      2 * sum(novel[101:200]) / (sum(novel) + 100)
    }, 0)
  })
  data.frame(scenario, t(rowMeans(results)))
}, novelties, names(novelties))
show_table("F1 of novelty detection at the 0.2 quantile, mean of ten runs", rows)

rows <- lapply(c(2, 3, 10), function(dimension) {
  sets <- function(count, mean = 40, ...) {
    lapply(rpois(count, mean), function(n) matrix(rnorm(n * dimension, ...), n, dimension))
  }
  shares <- replicate(10, {
    X <- sets(200)
    tests <- list(
      normal = sets(500), mean_count_12 = sets(100, 12), mean_count_80 = sets(100, 80),
      shift_0.25 = sets(100, 40, 0.25), shift_0.5 = sets(100, 40, 0.5), shift_1 = sets(100, 40, 1),
      sd_1.2 = sets(100, 40, 0, 1.2), sd_0.8 = sets(100, 40, 0, 0.8)
    )
    sapply(c("tails", "ranking"), function(score) {
      detector <- fit_novelty(X, score = score)
      sapply(tests, function(test) mean(predict(detector, test)))
    })
  })
  data.frame(dimension, score = colnames(shares), t(apply(shares, 1:2, mean)))
})
show_table("Share flagged at the default level, mean of ten runs", rows, 3)

# The best rule knows both models, so it is a threshold on the number of close pairs.
truths <- lapply(c(1, 0.5), function(gamma) {
  gibbs_model(strauss(5, gamma), bumps_activity, bumps_window)
})
two_classes <- function(each) do.call(c, lapply(truths, simulate, each, n = 46))
test <- two_classes(2000)
y <- rep(1:2, each = 2000)
close <- vapply(test, function(own) sum(dist(coords(own)) <= 5), 0)
best <- max(vapply(unique(close), function(most) mean(1 + (close <= most) == y), 0))
runs <- replicate(3, {
  X <- two_classes(100)
  accuracy <- function(fit) mean(predict(fit, test) == y)
  classify <- function(...) accuracy(suppressWarnings(fit_classifier(X, rep(1:2, each = 100), ...)))
  mixed <- accuracy(fit_mixture(X, 2, model = function(X) fit_gibbs(X, strauss(5))))
  c(
    iid = classify(components = 4), given_r = classify(function(X) fit_gibbs(X, strauss(5))),
    estimated_r = classify(function(X) fit_gibbs(X, strauss())), mixture = max(mixed, 1 - mixed)
  )
})
show_table("Poisson against Strauss, 100 patterns of each, mean of three runs", list(
  data.frame(best, t(rowMeans(runs)))
))
