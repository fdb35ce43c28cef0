patients <- function(sizes, seed = 1) {
  withr::local_seed(seed)
  patient <- rep(seq_along(sizes), sizes)
  X <- lapply(exp(rnorm(length(sizes), 4, 0.5))[patient], rpoispp)
  hyperframe(
    points = X, patient = patient, arm = factor(patient > length(sizes) / 2), age = cos(patient)
  )
}

test_that("with balanced blocks the sandwich is Welch's test on the blocks' totals", {
  data <- patients(rep(4, 10))
  row <- summary(fit_poisson(data, ~arm, conditional = FALSE, blocks = "patient"))$coefficients[2, ]
  totals <- split(c(rowsum(pattern_counts(data$points), data$patient)), gl(2, 5))
  expect_equal(
    row$se, sqrt(sum(sapply(totals, function(own) var(own) / mean(own)^2 / 5))), tolerance = 1e-4
  )
  expect_equal(row$df, 8, tolerance = 0.01)
})

test_that("the sandwich and its degrees of freedom match the formulas of Bell and McCaffrey", {
  data <- patients(c(1, 2, 6, 3, 3, 1, 4))
  fit <- fit_poisson(data, ~ arm + age, conditional = FALSE, blocks = ~patient)
  peer <- glm(pattern_counts(data$points) ~ data$arm + data$age, family = poisson)
  design <- model.matrix(peer) * sqrt(fitted(peer))
  rest <- diag(nrow(design)) - design %*% solve(crossprod(design), t(design))
  weights <- lapply(split(seq_len(nrow(design)), data$patient), function(rows) {
    spectrum <- eigen(rest[rows, rows, drop = FALSE], symmetric = TRUE)
    root <- spectrum$vectors %*% (t(spectrum$vectors) / sqrt(spectrum$values))
    `[<-`(0 * design, rows, , root %*% design[rows, , drop = FALSE] %*% solve(crossprod(design)))
  })
  errors <- sapply(weights, crossprod, residuals(peer, "pearson"))
  df <- sapply(1:3, function(term) {
    gram <- crossprod(sapply(weights, function(own) rest %*% own[, term]))
    sum(diag(gram))^2 / sum(gram^2)
  })
  expect_equal(vcov(fit), tcrossprod(errors), tolerance = 1e-3, ignore_attr = TRUE)
  expect_equal(summary(fit)$coefficients$df, df, tolerance = 1e-3)
})

test_that("no variance gives way to another in silence", {
  data <- patients(c(3, 3, 3))
  expect_warning(
    fit <- fit_poisson(data[data$patient < 4, ], ~arm, conditional = FALSE, blocks = "patient"),
    "single block", class = "throng_warning_variance"
  )
  expect_true(all(is.na(confint(fit))) && is.na(anova(fit)["arm", 3]))
  expect_warning(fit_poisson(data, ~x, blocks = rep(1, 9)), "one block")
  expect_input_error(fit_poisson(data, ~x, blocks = rep(1, 9), variance = "sandwich"), "two blocks")
  expect_input_error(fit_poisson(data, ~x, blocks = "subject"), "patient")
  expect_output(print(fit_poisson(data, ~x)), "from within patterns")
  expect_output(print(fit_poisson(data, ~x, blocks = "patient")), "sandwich over 3 blocks")
})

test_that("each map has its own standard error", {
  data <- hyperframe(
    points = simulate(poisson_model(1, square(1)), 16, n = c(3, 90, 6, 110), seed = 1),
    level = gl(2, 1, 16)
  )
  fit <- fit_poisson(data, ~ s(x, y, spacing = 0.5) + level, conditional = FALSE)
  errors <- sapply(1:2, function(own) {
    mean(predict(fit, pattern = own, se = TRUE, nsim = 10, dimyx = 4)$se)
  })
  expect_gt(errors[2], 5 * errors[1])
})

test_that("more coefficients than the blocks support are tested one by one", {
  fit <- fit_gibbs(spatstat.data::waterstriders, step_pair(3:6), ~1, blocks = 1:3)
  rows <- fit$table$role == "coefficient"
  scores <- fit$table$canonical[rows] / sqrt(diag(canonical_covariance(fit, which(rows))))
  expect_equal(anova(fit)[1, 3], 4 * min(2 * pt(-abs(scores), pmin(2, fit$table$df[rows]))))
})

test_that("both variances of a curve make the same allowance for its prior", {
  X <- simulate(gibbs_model(dgs(0.06, 1.5), 150, square(1)), 200, seed = 1)
  fit <- fit_gibbs(X, smooth_pair(0.12, Inf), ~1, blocks = seq_along(X))
  ratios <- diag(fit$covariance$model) / diag(fit$covariance$robust)
  # The sandwich variance of one coefficient has a relative error of 0.1, and there are 28.
  expect_equal(mean(ratios), 1, tolerance = 0.1)
})

test_that("a variance that is too small or has overflowed gives way to the inverse Hessian", {
  inverse <- matrix(c(2, 1, 1, 2), 2)
  floored <- function(within) with_variance_floor(list(within = within, inverse_hessian = inverse))
  expect_equal(floored(diag(c(0.5, 3)))$within, diag(c(2, 3)))
  expect_equal(floored(diag(c(0.5, 3)))$raised, c(TRUE, FALSE))
  expect_equal(floored(inverse * NaN)$within, inverse)
  expect_equal(floored(inverse * NaN)$raised, c(TRUE, TRUE))
})
