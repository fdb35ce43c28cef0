X <- hill_patterns(30, strauss(0.08, 0.3))

test_that("the kernel method is the plug-in fit at its bandwidth, and understates repulsion", {
  fit <- fit_gibbs(X, strauss(0.08), method = "kernel", iterations = 2)
  steps <- fit$iterations
  expect_named(steps, c("iteration", "bandwidth", "gamma", "r"))
  expect_equal(steps$bandwidth[1], bw_likelihood(X))
  smoothed <- kernel_intensity(X, steps$bandwidth[3])
  expect_equal(
    coef(fit), coef(fit_gibbs(X, strauss(0.08), ~ offset(log(smoothed)))), tolerance = 1e-6
  )
  expect_equal(predict(fit)$v, (smoothed / integral(smoothed))$v, tolerance = 1e-6)
  expect_gt(coef(fit)[["gamma"]], 1.1 * coef(update(fit, method = "joint"))[["gamma"]])
  expect_output(print(fit), "biased")
  expect_length(simulate(fit, 2), 2)
})

test_that("it serves Poisson and determinantal fits, and takes its options", {
  fit <- fit_poisson(X, method = "kernel", multipliers = c(1.1, 20), folds = 3)
  expect_equal(fit$iterations$bandwidth[2] / fit$iterations$bandwidth[1], 1.1)
  lattice <- simulate(
    dpp_model(dpp_gauss(0.12), function(x, y) hill(x, y) / 100, square(1), 1 / 12), 40, seed = 1
  )
  fit <- fit_dpp(lattice, spacing = 1 / 12, method = "kernel")
  expect_equal(c(logLik(fit)), fit$log_likelihood)
  expect_lt(coef(fit), coef(fit_dpp(lattice, spacing = 1 / 12)))
  expect_input_error(fit_poisson(X, ~x, method = "kernel"), "only the trend")
  expect_input_error(fit_poisson(X[1], method = "kernel"), "two patterns")
})

test_that("a held-out pattern may reach beyond the others' windows", {
  nested <- c(solapply(X[1:4], `[`, square(0.8)), X[5])
  expect_equal(Window(predict(fit_poisson(nested, method = "kernel")))$xrange, c(0, 1))
})

test_that("the kernel method takes a domain for each pattern", {
  X <- simulate(gibbs_model(strauss(0.05, 0.3), 100, square(1)), 6, seed = 1)
  fit <- function(domain) fit_gibbs(X, strauss(0.05), method = "kernel", domain = domain, folds = 3)
  expect_equal(coef(fit(rep(list(square(0.8)), 6))), coef(fit(square(0.8))))
})
