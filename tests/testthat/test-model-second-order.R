lens <- function(radius, d) {
  vapply(d, function(d) {
    if (d >= 2 * radius) 0 else 4 * integrate(function(x) sqrt(radius^2 - x^2), d / 2, radius)$value
  }, 0)
}

models <- list(
  thomas = second_order_model("thomas", 80, square(1), kappa = 20, scale = 0.03),
  sparse = second_order_model("thomas", 80, square(1), kappa = 400, scale = 0.01),
  matern = second_order_model("matern_cluster", 80, square(1), kappa = 20, scale = 0.06),
  lgcp = second_order_model("lgcp", 80, square(1), var = 0.8, scale = 0.07),
  pairs = second_order_model("gauss_poisson", square(1), kappa = 50, r = 0.05, p2 = 0.6),
  first = second_order_model("matern_inhibition", square(1), kappa = 150, r = 0.05, type = 1),
  second = second_order_model("matern_inhibition", square(1), kappa = 300, r = 0.05, type = 2)
)

test_that("draws have their model's intensity and K-function", {
  r <- c(0.02, 0.06, 0.09, 0.2)
  for (model in models) {
    draws <- simulate(model, 1500, seed = 1)
    rate <- as.double(intensity(model))
    expect_same_mean(counts_of(draws), c(rate, rate))
    # Translation-corrected pair counts at the true intensity are unbiased for K.
    estimates <- sapply(draws, function(X) {
      across <- dist(X$x)
      up <- dist(X$y)
      weights <- 2 / (1 - across) / (1 - up) / rate^2
      sapply(r, function(limit) sum(weights[across^2 + up^2 < limit^2]))
    })
    for (row in which(rowSums(estimates) > 0)) {
      expect_same_mean(estimates[row, ], rep(Kmodel(model)(r[row]), 2))
    }
    expect_equal(Kmodel(model)(r) < 1e-12, rowSums(estimates) == 0)
  }
})

test_that("pair correlations are the published ones, and spatstat's", {
  r <- c(0.001, 0.02, 0.055, 0.08, 0.15)
  expect_equal(
    pcfmodel(models$thomas)(r), 1 + dnorm(r, 0, 0.03 * sqrt(2)) * dnorm(0, 0, 0.03 * sqrt(2)) / 20
  )
  expect_equal(Kmodel(models$thomas)(r), pi * r^2 - expm1(-r^2 / 0.0036) / 20, tolerance = 1e-4)
  expect_equal(
    pcfmodel(models$matern)(r), 1 + lens(0.06, r) / 20 / (pi * 0.0036)^2, tolerance = 1e-5
  )
  expect_equal(pcfmodel(models$lgcp)(r), exp(0.8 * exp(-r / 0.07)))
  expect_equal(pcfmodel(models$first)(r), (r >= 0.05) * exp(150 * lens(0.05, r)), tolerance = 1e-5)
  expect_equal(Kmodel(models$pairs)(r), pi * r^2 + (r >= 0.05) * 1.2 / 50 / 1.6^2)
  expect_equal(hardcoredist(models$second), 0.05)
  for (family in list(
    dppMatern(lambda = 40, alpha = 0.02, nu = 3.3, d = 2),
    dppBessel(lambda = 40, alpha = 0.08, sigma = 0, d = 2),
    dppCauchy(lambda = 40, alpha = 0.08, nu = 1.4, d = 2)
  )) {
    model <- second_order_model(family, square(1))
    expect_equal(pcfmodel(model)(r), pcfmodel(family)(r), tolerance = 1e-6)
  }
  # With nu = 2 the spectrum is Gaussian.
  model <- second_order_model(dppPowerExp, 40, square(1), alpha = 0.2, nu = 2)
  expect_equal(pcfmodel(model)(r), -expm1(-2 * (pi * r / 0.2)^2), tolerance = 1e-4)
})

test_that("a model is thinned to its intensity, in any window and at any origin", {
  window <- shift(holed_window(), c(5e5, 4e6))
  rate <- function(x, y) 150 * (x - 5e5)
  for (model in list(
    second_order_model("thomas", rate, window, kappa = 30, scale = 0.3),
    second_order_model("lgcp", rate, window, var = 0.5, scale = 0.05),
    second_order_model("gauss_poisson", rate, window, kappa = 200, r = 0.1, p2 = 1)
  )) {
    draws <- simulate(model, 600, seed = 1)
    expect_same_mean(counts_of(draws), rep(integral(as.im(rate, window, dimyx = 512)), 2))
    expect_true(all(inside.owin(pool_points(draws), w = window)))
    expect_identical(
      withr::with_options(list(throng.threads = 1), simulate(model, 600, seed = 1)), draws
    )
  }
})

test_that("a fixed count gives the free draws that have it", {
  close_pairs <- function(patterns) sapply(patterns, function(X) sum(dist(cbind(X$x, X$y)) < 0.1))
  for (model in list(
    second_order_model("thomas", 12, square(1), kappa = 3, scale = 0.05),
    second_order_model("gauss_poisson", square(1), kappa = 8, r = 0.05, p2 = 0.5)
  )) {
    free <- simulate(model, 20000, seed = 1)
    fixed <- simulate(model, 1500, n = 16, seed = 2)
    expect_true(all(counts_of(fixed) == 16))
    expect_same_mean(close_pairs(fixed), close_pairs(free[pattern_counts(free) == 16]))
  }
  expect_equal(npoints(simulate(models$lgcp, n = 100, seed = 1, drop = TRUE)), 100)
  expect_input_error(simulate(models$first, n = 400), "next to never")
})

test_that("clusters have spatstat's radius and field", {
  expect_equal(clusterradius(models$thomas), 0.12)
  expect_equal(clusterradius(models$matern), 0.06)
  parents <- ppp(c(0.3, 0.6), c(0.4, 0.7))
  expect_equal(
    clusterfield(models$thomas, parents)$v, clusterfield("Thomas", parents, scale = 0.03, mu = 4)$v
  )
  expect_equal(integral(clusterfield(models$matern)), 4, tolerance = 0.02)
  expect_input_error(clusterradius(models$lgcp), "no parents")
  expect_input_error(clusterfield(poisson_model(1, square(1))), "no parents")
})

test_that("parameters outside a family's range are refused", {
  specify <- function(family, ...) second_order_model(family, 100, square(1), ...)
  expect_input_error(specify("thomas", kappa = 10), "scale")
  expect_input_error(specify("thomas", kappa = -1, scale = 1), "kappa.*positive")
  expect_input_error(specify("thomas", kappa = 1, scale = 1, mu = 3), "mu.*kappa.*scale")
  expect_input_error(specify("gauss_poisson", kappa = 100, r = 1, p2 = 1.5), "at most 1")
  expect_input_error(specify("gauss_poisson", kappa = 10, r = 1, p2 = 1), "intensity 20")
  expect_input_error(specify(dppGauss, alpha = 0.1), "largest valid.*0.05642")
  expect_input_error(specify("neyman"), "must be one of")
  expect_input_error(logLik(models$thomas, simulate(models$thomas)), "no likelihood")
  expect_input_error(gibbs_model(models$thomas$interaction, 1, square(1)), "second_order_model")
})
