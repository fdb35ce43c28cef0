test_that("for one Poisson pattern the tests are spatstat's", {
  withr::local_seed(1)
  X <- hill_patterns(1, Poisson())[[1]]
  fit <- fit_poisson(X, ~x, conditional = FALSE)
  peer <- ppm(X ~ x, nd = 256)
  same <- function(test, ...) {
    parts <- c("statistic", "parameter", "p.value")
    values <- function(model) unname(unlist(suppressWarnings(test(model, ...))[parts]))
    expect_equal(values(fit), values(peer), tolerance = 0.03)
  }
  same(quadrat.test, nx = 3, ny = 2)
  same(cdf.test, "y")
  same(berman.test, "y")
  same(berman.test, "y", "Z2")
  expect_equal(auc(fit), auc(peer), tolerance = 0.01)
})

test_that("the tests pool the patterns, and allow for their interaction", {
  withr::local_seed(1)
  X <- hill_patterns(12)
  p_values <- function(fit) {
    c(
      quadrat.test(fit, nx = 3, nsim = 39, alternative = "clustered")$p.value,
      cdf.test(fit, hill, "cvm", nsim = 39)$p.value, berman.test(fit, hill, nsim = 39)$p.value
    )
  }
  expect_equal(p_values(fit_gibbs(X, strauss(0.06), ~1)), c(0.025, 0.025, 0.05))
  right <- fit_gibbs(X, strauss(0.06), ~ offset(log(hill(x, y))))
  expect_true(all(p_values(right) > 0.05))
  counts <- quadrat.test(right, nx = 2, nsim = 1)
  expect_equal(c(sum(counts$observed), sum(counts$expected)), rep(sum(counts_of(X)), 2))
})

test_that("each pattern may have its own covariate", {
  withr::local_seed(1)
  slopes <- rep(list(function(x, y) x, function(x, y) 1 - x), 3)
  X <- solapply(slopes, function(slope) rpoispp(function(x, y) 50 * exp(slope(x, y)), 140))
  flat <- fit_poisson(X, ~1)
  expect_gt(cdf.test(flat, "x")$p.value, 0.001)
  expect_lt(cdf.test(flat, slopes)$p.value, 1e-4)
  expect_gt(berman.test(fit_poisson(X, ~z, list(z = slopes)), "z")$p.value, 0.5)
  expect_input_error(cdf.test(flat, "z"), "no covariate")
})

test_that("lurking() sums the residuals of all patterns", {
  X <- hill_patterns(5)
  fit <- fit_gibbs(X, strauss(0.06), ~1)
  curve <- lurking(fit, "y", plot.it = FALSE)$empirical
  below <- sum(pool_points(X)$y <= 0.4) -
    5 * integral(predict(fit, "cif", dimyx = 200)[owin(0:1, c(0, 0.4))])
  expect_equal(curve$value[which.min(abs(curve$covariate - 0.4))], below, tolerance = 0.1)
})

test_that("many points, separate windows and a domain do not fool the tests", {
  withr::local_seed(1)
  model <- poisson_model(300, square(1))
  p_values <- replicate(8, cdf.test(fit_poisson(simulate(model, 60), ~1), "x")$p.value)
  expect_gt(stats::median(p_values), 0.15)
  apart <- Map(shift, simulate(model, 4), lapply(0:3, function(index) c(30 * index, 0)))
  fit <- fit_poisson(apart, ~1)
  expect_gt(quadrat.test(fit, nx = 4, ny = 2, nsim = 39)$p.value, 0.05)
  own <- lapply(0:3, function(index) function(x, y) x - 30 * index)
  expect_gt(berman.test(fit, unname(own), nsim = 39)$p.value, 0.05)
  halves <- simulate(poisson_model(function(x, y) ifelse(x < 0.5, 200, 20), square(1)), 5)
  fit <- fit_poisson(halves, ~1, domain = owin(c(0, 0.5), 0:1), conditional = FALSE)
  expect_gt(min(quadrat.test(fit, nx = 3)$p.value, cdf.test(fit, "x")$p.value), 0.01)
  letter <- fit_poisson(simulate(poisson_model(50, spatstat.data::letterR), 3), ~1)
  expect_gt(quadrat.test(letter, nx = 8, nsim = 39)$p.value, 0.05)
  halves[[2]] <- halves[[2]][0]
  expect_input_error(cdf.test(fit_poisson(halves, ~1), "x", pattern = 2), "no point")
})

test_that("integrals are exact, and a constant intensity tells nothing", {
  X <- hill_patterns(20, Poisson(), holed_window())
  flat <- fit_poisson(hill_patterns(3), ~1)
  expect_equal(diff(range(quadrat.test(flat, 3)$expected)), 0)
  expect_equal(unname(auc(flat)), c(0.5, 0.5))
  expect_gt(auc(flat, hill), 0.6)
  for (fit in list(fit_poisson(X), fit_gibbs(X, strauss(0.06), ~1, edge = "border"))) {
    curve <- lurking(fit, expression(x), plot.it = FALSE)$empirical
    expect_lt(abs(utils::tail(curve$value, 1)), 1)
  }
})

test_that("several marks do not disturb a test within a domain", {
  pines <- spatstat.data::swedishpines
  marked <- pines %mark% data.frame(height = pines$x, age = pines$y)
  statistic <- function(X) {
    fit <- fit_poisson(X, ~1, domain = square(60), marks = FALSE)
    quadrat.test(fit, nx = 2)$statistic
  }
  expect_equal(statistic(marked), statistic(pines))
})
