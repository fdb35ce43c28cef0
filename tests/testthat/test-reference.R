# Patterns that other software simulated from known models.

batch_means <- function(name, interaction) {
  X <- read_patterns(reference_file(name), square(100))
  rowMeans(sapply(0:9, function(batch) coef(fit_gibbs(X[100 * batch + 1:100], interaction))))
}

test_that("the Strauss and DGS batches are fitted without bias", {
  expect_true(all(abs(batch_means("bumps-strauss", strauss()) - c(0.5, 5)) < c(0.02, 0.05)))
  expect_lt(abs(batch_means("bumps-dgs", dgs(5))[["alpha"]] - 2), 0.12)
})

test_that("the platform's interaction is recovered and its bench is sharp", {
  window <- setminus.owin(owin(c(0, 80), c(0, 12)), owin(c(30, 44), c(4, 8)))
  fit <- fit_gibbs(read_patterns(reference_file("platform-strauss"), window))
  expect_true(all(abs(coef(fit) - c(0.15, 0.4)) < c(0.012, 0.01)))
  across <- predict(fit)[list(x = c(54, 54), y = c(6.5, 5.5))]
  expect_equal(across[2] / across[1], 0.147, tolerance = 0.25)
})

test_that("the determinantal batches are fitted without bias", {
  X <- read_patterns(reference_file("bumps-dpp"), c(-2, 98, -2, 98))
  scales <- sapply(0:9, function(batch) coef(fit_dpp(X[100 * batch + 1:100], spacing = 4)))
  expect_lt(abs(mean(scales) - 10), 0.4)
})

test_that("the kernel method has the published bias", {
  X <- read_patterns(reference_file("bumps-strauss"), square(100))[1:100]
  estimate <- coef(fit_gibbs(X, method = "kernel"))
  expect_true(all(abs(estimate - c(0.63, 5)) < c(0.05, 0.1)))
})

test_that("patterns from spatstat's sampler are fitted without the kernel method's bias", {
  withr::local_seed(1)
  bumps <- function(x, y) 0.1 + 0.9 * (sin(3 * pi * x) * sin(2 * pi * y))^2
  model <- rmhmodel(
    cif = "strauss", par = list(beta = 300, gamma = 0.5, r = 0.05), w = square(1),
    trend = as.im(bumps, square(1))
  )
  X <- rmh(model, control = list(nrep = 1e4, expand = 1, periodic = FALSE), nsim = 150,
    verbose = FALSE
  )
  fit <- fit_gibbs(X, strauss(0.05))
  error <- standard_errors(fit)[["gamma"]]
  expect_lt(error, 0.02)
  expect_lt(abs(coef(fit)[["gamma"]] - 0.5), 3 * error)
  expect_gt(coef(fit_gibbs(X, strauss(0.05), method = "kernel"))[["gamma"]] - 0.5, 3 * error)
})
