gaussian_patterns <- function(count, mean_count, centre = 0) {
  lapply(rpois(count, mean_count), function(n) matrix(rnorm(2 * n, centre), n, 2))
}

three_kinds <- function(each) {
  c(gaussian_patterns(each, 8, 1), gaussian_patterns(each, 8), gaussian_patterns(each, 22))
}

true_kinds <- function(X) {
  vapply(X, function(own) {
    which.max(
      dpois(nrow(own), c(8, 8, 22), TRUE) +
        vapply(c(1, 0, 0), function(at) sum(dnorm(own, at, log = TRUE)), 0)
    )
  }, 0L)
}

test_that("the fit and its density follow their definitions", {
  set.seed(1)
  X <- lapply(rnbinom(40, 3, mu = 6), function(n) cbind(a = rnorm(n, 1e6), b = rexp(n, 100)))
  pooled <- do.call(rbind, X)
  counts <- vapply(X, nrow, 0L)
  fit <- fit_iid(X, "negbin")
  found <- parameters(fit)
  covariance <- cov(pooled) * (1 - 1 / nrow(pooled))
  expect_equal(found$covariances[, , 1], covariance)
  best <- optimize(
    function(size) sum(dnbinom(counts, size, mu = mean(counts), log = TRUE)), c(0.1, 50),
    maximum = TRUE
  )
  expect_equal(found$size, best$maximum, tolerance = 1e-3)
  points <- vapply(X, function(own) {
    -sum(mahalanobis(own, colMeans(pooled), covariance) + log(det(2 * pi * covariance))) / 2
  }, 0)
  expect_equal(
    log_density(fit, X),
    points + lfactorial(counts) + dnbinom(counts, found$size, mu = found$mean, log = TRUE)
  )
  expect_equal(sum(exp(rust_log_count(fit_iid(X, "categorical")$count, as.double(0:500)))), 1)
  expect_same_mean(vapply(simulate(fit, 500), nrow, 0L), counts)
  long <- data.frame(pattern = factor(rep(1:40, counts), 1:40), pooled[, 2:1])
  expect_equal(log_density(fit, long), log_density(fit, X), ignore_attr = TRUE)
})

test_that("EM is no worse than mclust's from the same start, and BIC finds the components", {
  set.seed(1)
  points <- matrix(rnorm(1800), ncol = 2) + 3 * cbind(1:3, c(0, 1, 0))[rep(1:3, 300), ]
  expect_length(parameters(fit_iid(list(points), components = 1:5))$weights, 3)
  skip_if_not_installed("mclust")
  start <- kmeans(points, 4)$cluster
  theirs <- mclust::meVVV(points, mclust::unmap(start))$loglik
  ours <- pattern_scores(fit_iid(list(points), components = 4, start = start), points, NULL)
  expect_gte(ours$log_points, theirs)
})

test_that("categories and readings have a proper density and the right norm", {
  set.seed(1)
  X <- replicate(30, simplify = FALSE, {
    id <- sample(c("a", "b", "{c}"), 8, TRUE, c(6, 3, 0.1))
    data.frame(id, reading = rnorm(8, 5 * (id == "a") + 4 * rbinom(8, 1, 0.5)))
  })
  fit <- fit_iid(X, components = 2)
  grid <- expand.grid(id = c("a", "b", "{c}", "new"), reading = seq(-20, 30, 0.05))
  scores <- pattern_scores(fit, cbind(grid, pattern = seq_len(nrow(grid))), NULL, TRUE)
  density <- exp(scores$log_points)[grid$id != "{c}" | "{c}" %in% fit$layout$keys]
  expect_equal(sum(density) * 0.05, 1, tolerance = 1e-6)
  expect_equal(sum(density^2) * 0.05, exp(scores$log_energy[[1]]), tolerance = 1e-6)
  drawn <- simulate(fit, n = 500)[[1]]
  expect_equal(mean(drawn$reading[drawn$id == "a"]), 7, tolerance = 0.1)
  kinds <- rep(1:2, 20)
  words <- lapply(kinds, function(kind) sample(letters[kind * 5 + 1:8], 6, TRUE))
  for (method in c("bic", "dirichlet")) {
    expect_gt(cluster_scores(fit_mixture(words, method = method), kinds)[["adjusted_rand"]], 0.8)
  }
})

test_that("classifiers and mixtures come close to the true rule", {
  set.seed(1)
  kinds <- rep(1:3, each = 150)
  X <- three_kinds(150)
  test <- three_kinds(150)
  accuracy <- function(...) mean(predict(fit_classifier(X, kinds, ...), test) == kinds)
  expect_gt(accuracy(), mean(true_kinds(test) == kinds) - 0.01)
  expect_lt(accuracy(naive = TRUE), 0.75)
  expect_equal(accuracy(prior = c(`2` = 1, `1` = 0, `3` = 0)), 1 / 3)
  best <- cluster_scores(true_kinds(X), kinds)[["adjusted_rand"]]
  withr::local_pdf(NULL)
  for (method in c("bic", "dirichlet")) {
    mixture <- fit_mixture(X, method = method, sweeps = 100)
    expect_equal(mixture$k, 3)
    expect_gt(cluster_scores(mixture, kinds)[["adjusted_rand"]], best - 0.03)
    expect_equal(predict(mixture, X), mixture$cluster)
    expect_equal(sum(log_density(mixture, X)), c(logLik(mixture)))
    expect_no_error(plot(mixture))
  }
})

test_that("the ranking finds sparse patterns in any unit, with calibrated p-values", {
  set.seed(1)
  X <- gaussian_patterns(200, 40)
  usual <- gaussian_patterns(200, 40)
  sparse <- gaussian_patterns(50, 3)
  detector <- fit_novelty(X, level = 0.2, score = "ranking")
  true_ranking <- function(x) dpois(nrow(x), 40, log = TRUE) + sum(log(2) - rowSums(x^2) / 2)
  expect_gt(cor(predict(detector, usual, "score"), vapply(usual, true_ranking, 0)), 0.98)
  expect_gt(mean(predict(detector, sparse)), 0.9)
  expect_same_mean(predict(detector, usual, "p_value"), 1:200 / 201)
  larger <- function(patterns) lapply(patterns, `*`, 100)
  for (score in c("ranking", "tails")) {
    expect_equal(
      predict(fit_novelty(larger(X), score = score), larger(usual), "score"),
      predict(fit_novelty(X, score = score), usual, "score")
    )
  }
  expect_false(any(predict(fit_novelty(larger(X), score = "density"), larger(sparse))))
})

test_that("the default score sees counts and features, and says which was unusual", {
  set.seed(1)
  for (dimension in c(3, 10)) {
    draw <- function(count, mean = 40, ...) {
      lapply(rpois(count, mean), function(n) matrix(rnorm(n * dimension, ...), n, dimension))
    }
    detector <- fit_novelty(draw(200))
    expect_same_mean(predict(detector, draw(200), "p_value"), 1:200 / 201)
    novel <- list(
      `few points` = draw(100, 12), `many points` = draw(100, 80), features = draw(100, 40, 0.6),
      features = draw(100, 40, 0, 0.5), `many points and features` = draw(100, 100, 1)
    )
    for (kind in seq_along(novel)) {
      parts <- predict(detector, novel[[kind]], "parts")
      expect_equal(parts$novel, predict(detector, novel[[kind]]))
      expect_gt(mean(parts$unusual %in% names(novel)[kind]), 0.9)
    }
  }
  expect_equal(is.na(tidy(detector)$unusual), !tidy(detector)$novel)
  # Patterns whose centres and counts vary more than the model allows drown neither part.
  uneven <- function(count, size = 60) {
    lapply(rnbinom(count, 20, mu = size), function(n) matrix(rnorm(3 * n, rnorm(1)), n, 3))
  }
  expect_gt(mean(predict(fit_novelty(uneven(200)), uneven(100, 3))), 0.95)
  expect_input_error(predict(fit_novelty(draw(20), score = "ranking"), draw(1), "parts"), "tails")
})

test_that("the tails of a count and the statistic of a shift are right", {
  n <- c(0, 12, 40, 61, 200)
  lower <- ppois(n - 1, 40) + dpois(n, 40) / 2
  upper <- ppois(n, 40, FALSE) + dpois(n, 40) / 2
  expect_equal(
    count_deviates(dpois(0:400, 40, TRUE), n), ifelse(n < 40, qnorm(lower), -qnorm(upper))
  )
  set.seed(1)
  X <- lapply(
    1:5, function(index) matrix(rnorm(60), 20) %*% matrix(c(1, 2, 0, 0, 1, 0, 3, 1, 9), 3)
  )
  model <- fit_iid(X, components = 1)
  known <- parameters(model)
  expect_equal(
    pattern_scores(model, X, NULL, tails = TRUE)$shift,
    20 * mahalanobis(t(sapply(X, colMeans)), c(known$means), known$covariances[, , 1])
  )
})

test_that("normalising constants match plain Monte Carlo", {
  set.seed(1)
  X <- simulate(poisson_model(hill, square(1)), 4000, n = 5)
  base <- log_density(poisson_model(hill, square(1)), X)
  expect_equal(
    base[[1]], sum(log(hill(X[[1]]$x, X[[1]]$y))) - integral(as.im(hill, square(1), dimyx = 512)),
    tolerance = 1e-3
  )
  plain <- pattern_scores(poisson_model(hill, square(1)), X, NULL)$log_points
  models <- list(
    gibbs_model(strauss(0.15, 0.4), hill, square(1)), dpp_model(dpp_gauss(0.1), hill, square(1)),
    gibbs_model(step_pair(c(0.1, 0.2), c(0.3, 1.6), 1), function(x, y) hill(x, y) / 5, square(1))
  )
  for (model in models) {
    scores <- pattern_scores(model, X, NULL, TRUE)
    ratios <- exp(scores$log_points - plain)
    expect_same_mean(ratios, rep(1, 2))
    expect_same_mean(ratios * exp(scores$log_points - scores$log_energy), rep(1, 2))
  }
  counts <- pattern_counts(simulate(models[[1]], 2000))
  some <- simulate(models[[1]], 3, n = round(mean(counts)) + -1:1)
  chance <- sum(exp(pattern_scores(models[[1]], some, NULL)$log_count))
  expect_same_mean(counts %in% pattern_counts(some), rep(chance, 2))
})

test_that("Gibbs models tell interaction apart, with labels or without", {
  draw <- function(seed) {
    c(lapply(c(1, 0.1), function(gamma) {
      simulate(gibbs_model(strauss(0.07, gamma), 1, square(1)), 30, seed, 40)
    }))
  }
  X <- do.call(c, draw(1))
  kinds <- rep(1:2, each = 30)
  model <- function(X) fit_gibbs(X, strauss(0.07), ~1)
  expect_gt(mean(predict(fit_classifier(X, kinds, model), do.call(c, draw(2))) == kinds), 0.9)
  set.seed(1)
  expect_gt(cluster_scores(fit_mixture(X, 2, model = model), kinds)[["purity"]], 0.9)
  expect_gt(mean(predict(fit_novelty(X[kinds == 2], model, level = 0.2), X[kinds == 1])), 0.9)
})

test_that("cluster scores match their definitions", {
  cluster <- rep(1:3, c(6, 6, 5))
  truth <- strsplit("xxxxxoxoooodxxddd", "")[[1]]
  expected <- c(
    purity = 12 / 17, nmi = 0.3646, rand = 92 / 136, adjusted_rand = 0.2429, f1 = 40 / 84
  )
  expect_equal(cluster_scores(cluster, truth), expected, tolerance = 1e-3)
  expect_equal(unname(cluster_scores(1, 1)), rep(1, 5))
})

test_that("awkward patterns give finite answers", {
  empty <- matrix(0, 0, 2)
  X <- list(empty, empty, cbind(1, 5), cbind(1:4, 5), cbind(c(2, 9), 5))
  warnings <- capture_warnings(
    classifier <- fit_classifier(X, c("none", "none", "one", "b", "b"), count = "categorical")
  )
  expect_match(warnings, "too few points")
  posterior <- predict(classifier, list(empty, NULL, cbind(1:90, 7)), "prob")
  expect_equal(unname(rowSums(posterior)), rep(1, 3))
  expect_equal(names(which.max(posterior[1, ])), "none")
  expect_true(all(is.finite(suppressWarnings(fit_mixture(X, 2))$posterior)))
  expect_input_error(predict(classifier, list(diag(3))), "dimensions")
  expect_input_error(fit_iid(list(cbind(1, NA))), "missing")
})
