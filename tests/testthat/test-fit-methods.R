X <- hill_patterns()
fit <- fit_gibbs(X)

test_that("coefficients, intervals and covariances line up", {
  expect_named(coef(fit), c("gamma", "r"))
  expect_equal(dimnames(vcov(fit)), list(c("gamma", "r"), c("gamma", "r")))
  intervals <- confint(fit)
  expect_true(all(intervals[, 1] < coef(fit) & coef(fit) < intervals[, 2]))
  expect_true(all(confint(fit, level = 0.5)[, 2] < intervals[, 2]))
  expect_equal(confint(fit, "r"), intervals[2, , drop = FALSE])
  expect_input_error(confint(fit, "alpha"), "parm")
  expect_equal(nobs(fit), sum(sapply(X, npoints)))
  expect_equal(parameters(fit), as.list(coef(fit)))
  expect_equal(reach(fit), coef(fit)[["r"]])
  expect_equal(Window(fit), square(1))
  expect_output(print(summary(fit)), "sandwich over 20 blocks")
  curve <- profile(fit)
  expect_equal(curve$r[which.max(curve$profile)], 0.06, tolerance = 0.02)
})

test_that("a fit with nothing to estimate still has every method", {
  empty <- fit_poisson(X, ~1)
  expect_length(coef(empty), 0)
  expect_equal(dim(confint(empty)), c(0, 2))
  expect_equal(dim(vcov(empty)), c(0, 0))
  expect_equal(as.double(logLik(empty)), 0)
  expect_output(print(summary(empty)), "Poisson")
  expect_equal(nrow(anova(empty)), 0)
})

test_that("standard errors from one pattern match the spread of the estimates", {
  patterns <- simulate(gibbs_model(strauss(0.06, 0.4), 500, square(1)), 200, seed = 1)
  for (conditional in c(TRUE, FALSE)) {
    results <- sapply(patterns, function(one) {
      fit <- fit_gibbs(one, strauss(0.06), ~x, conditional = conditional)
      c(coef(fit)[c("gamma", "x")], standard_errors(fit)[c("gamma", "x")])
    })
    # The spread of 200 values is itself uncertain by 5%.
    expect_lt(max(abs(rowMeans(results[3:4, ]) / apply(results[1:2, ], 1, sd) - 1)), 0.15)
  }
})

test_that("repeating each snapshot does not shrink the standard error", {
  once <- fit_gibbs(X, strauss(0.06), ~ offset(log(hill)), blocks = 1:40)
  thrice <- update(once, X[rep(1:40, each = 3)], blocks = NULL)
  expect_equal(standard_errors(thrice), standard_errors(once), tolerance = 0.02)
  expect_lt(
    standard_errors(update(thrice, variance = "within"))[[1]], 0.8 * standard_errors(once)[[1]]
  )
})

test_that("update() refits with the changes", {
  small <- fit_gibbs(X, strauss(0.06), ~x)
  expect_equal(coef(update(small, ~ . + y)), coef(fit_gibbs(X, strauss(0.06), ~ x + y)))
  expect_named(
    coef(update(small, dgs(0.1), conditional = FALSE)), c("alpha", "r", "(Intercept)", "x")
  )
  expect_equal(
    coef(update(fit, trend = ~ . - s(x, y), interaction = Poisson())), coef(fit_poisson(X, ~1))
  )
})

test_that("anova() finds what is there, and holds its level", {
  flat <- fit_poisson(X, ~1)
  table <- anova(flat, fit_poisson(X), fit)
  expect_true(all(table$`Pr(>Chi)`[-1] < 1e-6))
  expect_input_error(anova(flat, fit_poisson(X[1:3], ~1)), "same patterns")
  expect_input_error(anova(fit_poisson(X, ~x), fit_poisson(X, ~y)), "not nested")
  null <- simulate(gibbs_model(strauss(0.1, 0.3), 100, square(1)), 600, seed = 1)
  p_values <- sapply(0:99, function(k) {
    anova(fit_gibbs(null[6 * k + 1:6], strauss(0.1), ~x))["x", 3]
  })
  expect_gt(stats::ks.test(p_values, "punif")$p.value, 0.001)
})

test_that("residuals sum to zero and show what a fit lacks", {
  expect_lt(abs(integral(residuals(fit))), 1e-3)
  expect_lt(sd(residuals(fit, "pearson")$v), 1.4)
  poor <- residuals(update(fit, ~1, strauss(0.06)), "pearson")
  expect_gt(poor[list(x = 0.4, y = 0.6)], 2)
})

test_that("a fit is plain data that survives saving", {
  make <- function() {
    ballast <- numeric(1e6)
    fit_gibbs(X, strauss(0.06), ~ s(x, y) + I(x > 0.5))
  }
  file <- withr::local_tempfile()
  saveRDS(original <- make(), file, compress = FALSE)
  expect_lt(file.size(file), 1e6)
  expect_identical(simulate(readRDS(file), 2, seed = 1), simulate(original, 2, seed = 1))
  original$format_version <- 99L
  expect_input_error(simulate(original), "later version")
})

test_that("every plot draws, and leaves the device as it was", {
  withr::local_pdf(NULL)
  for (type in list(NULL, "activity", "intensity", "pair", "profile")) {
    expect_identical(plot(fit, type, main = "A title"), fit)
  }
  expect_equal(graphics::par("mfrow"), c(1, 1))
  expect_s3_class(plot(pair_function(fit)), "data.frame")
  expect_silent(plot(profile(fit)))
  expect_input_error(plot(fit, "other"), "type")
})
