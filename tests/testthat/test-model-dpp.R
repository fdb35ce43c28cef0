# Six cells, few enough to list every subset.
tiny_window <- owin(c(0, 3), c(0, 2))
tiny_cells <- expand.grid(x = 1:3 - 0.5, y = 1:2 - 0.5)
tiny_activity <- function(x, y) 0.3 * x + y
subsets <- as.matrix(expand.grid(rep(list(c(FALSE, TRUE)), 6)))

subset_weights <- function(correlation) {
  roots <- sqrt(tiny_activity(tiny_cells$x, tiny_cells$y))
  kernel <- correlation(as.matrix(dist(tiny_cells))) * outer(roots, roots)
  apply(subsets, 1, function(chosen) det(kernel[chosen, chosen, drop = FALSE]))
}

subset_numbers <- function(patterns) {
  vapply(patterns, function(X) 1 + sum(2^(floor(X$x) + 3 * floor(X$y))), 0)
}

expect_frequencies <- function(numbers, weights) {
  counts <- tabulate(numbers, length(weights))
  expect_equal(sum(counts[weights == 0]), 0)
  expected <- length(numbers) * weights / sum(weights)
  common <- expected > 5
  statistic <- sum((counts - expected)[common]^2 / expected[common])
  expect_gt(pchisq(statistic, sum(common), lower.tail = FALSE), 0.001)
}

test_that("lattice draws, likelihoods and moments match enumeration", {
  kernels <- list(
    list(dpp_gauss(0.8), function(d) exp(-d^2 / 1.28)),
    list(
      dpp_matern(1, nu = 1), function(d) ifelse(d == 0, 1, sqrt(2) * d * besselK(sqrt(2) * d, 1))
    ),
    list(dpp_cauchy(0.7, nu = 2), function(d) (1 + d^2 / (6 * 0.49))^-3)
  )
  for (kernel in kernels) {
    model <- dpp_model(kernel[[1]], tiny_activity, tiny_window, spacing = 1)
    weights <- subset_weights(kernel[[2]])
    triples <- weights * (rowSums(subsets) == 3)
    expect_frequencies(subset_numbers(simulate(model, 20000, seed = 1)), weights)
    draws <- simulate(model, 20000, seed = 1, n = 3)
    expect_frequencies(subset_numbers(draws), triples)

    chosen <- subset_numbers(draws[1:5])
    expect_equal(c(logLik(model, draws[1:5])), sum(log(weights[chosen] / sum(weights))))
    expect_equal(c(logLik(model, draws[1:5], TRUE)), sum(log(triples[chosen] / sum(triples))))
    together <- crossprod(subsets * weights, subsets) / sum(weights)
    expect_equal(c(t(intensity(model)$v)), unname(diag(together)))
    adjacent <- as.matrix(dist(tiny_cells)) == 1
    expect_equal(
      pcfmodel(model)(1), sum(together[adjacent]) / sum(tcrossprod(diag(together))[adjacent])
    )
  }
})

test_that("the crowd paper's lattice has its expected counts", {
  bump <- function(x, y, x0, y0, spread) exp(-((x - x0)^2 + (y - y0)^2) / (2 * spread^2))
  activity <- function(x, y) {
    0.01 + 0.8 * bump(x, y, 30, 30, 7.5) + 1.2 * bump(x, y, 70, 70, 10) +
      0.6 * bump(x, y, 30, 70, 5) + bump(x, y, 70, 30, 5)
  }
  count <- function(sigma) {
    integral(intensity(dpp_model(dpp_gauss(sigma), activity, c(-2, 98, -2, 98), 4)))
  }
  expect_equal(round(c(count(0.01), count(10)), 2), c(60.35, 21.15))
})

test_that("extreme activities, singular kernels and tiny counts are handled", {
  model <- function(activity, sigma = 1) {
    dpp_model(dpp_gauss(sigma), activity, square(12), spacing = 1)
  }
  middle <- simulate(model(1), 3, seed = 1, n = c(0, 1, 60))
  for (scale in c(1e-8, 1e8, 1e-200)) {
    expect_equal(simulate(model(scale), 3, seed = 1, n = c(0, 1, 60)), middle)
    expect_equal(logLik(model(scale), middle, TRUE), logLik(model(1), middle, TRUE))
  }
  expect_equal(integral(intensity(model(1e-8))), 144e-8, tolerance = 1e-6)
  expect_equal(npoints(simulate(model(1e8), seed = 1)[[1]]), 144)
  expect_false(any(duplicated(simulate(model(1, 30), n = 12, seed = 1)[[1]])))
  expect_error(simulate(model(1, 30), n = 60), "rank [0-9]+", class = "throng_error_rank")
  expect_error(simulate(dpp_model(dpp_gauss(1), 1e12, square(5))), class = "throng_error_rank")
  expect_error(simulate(model(1), n = 145), "144 cells", class = "throng_error_rank")
  expect_error(
    simulate(dpp_model(dpp_gauss(30), 1, square(12)), n = 60), class = "throng_error_rank"
  )
  expect_error(
    dpp_model(dpp_gauss(1), 1, square(99), 1), "8,000.*spacing", class = "throng_error_limit"
  )
})

test_that("continuous draws in a polygon match a fine lattice", {
  window <- owin(poly = list(x = c(0, 1, 1, 0.5, 0.5, 0), y = c(0, 0, 0.5, 0.5, 1, 1)))
  continuous <- dpp_model(dpp_gauss(0.15), hill, window)
  lattice <- dpp_model(dpp_gauss(0.15), function(x, y) hill(x, y) / 1600, window, spacing = 1 / 40)
  # Lattice distances come in steps, so the statistic is smooth in the distance.
  measure <- function(X) c(npoints(X), sum(X$y), sum(exp(-dist(coords(X))^2 / 0.02)))
  for (n in list(NULL, 20)) {
    both <- lapply(list(continuous, lattice), function(model) {
      sapply(simulate(model, 1500, seed = 1, n = n), measure)
    })
    for (row in if (is.null(n)) 1:3 else 2:3) expect_same_mean(both[[1]][row, ], both[[2]][row, ])
  }
  expect_equal(unname(sapply(simulate(continuous, 2, n = 0:1), npoints)), 0:1)
})

test_that("stationary draws have their intensity and pair correlation", {
  kernels <- list(
    dppGauss(alpha = 0.08), dppMatern(alpha = 0.04, nu = 1), dppCauchy(alpha = 0.08, nu = 1),
    dppBessel(alpha = 0.08, sigma = 1), dppPowerExp(alpha = 0.25, nu = 3), dpp_ginibre(),
    dpp_ginibre(0.4)
  )
  r <- c(0, 0.04, 0.08, 0.16)
  for (kernel in kernels) {
    model <- dpp_model(kernel, 40, square(1))
    draws <- simulate(model, 1000, seed = 1)
    expect_same_mean(sapply(draws, npoints), c(40, 40))
    # Translation-corrected pair counts at the true intensity are unbiased for K.
    estimates <- sapply(draws, function(X) {
      across <- dist(X$x)
      up <- dist(X$y)
      sapply(r[-1], function(limit) {
        2 * sum((across^2 + up^2 < limit^2) / (1 - across) / (1 - up)) / 1600
      })
    })
    for (row in 1:3) expect_same_mean(estimates[row, ], rep(Kmodel(model)(r[row + 1]), 2))
  }
  expect_equal(pcfmodel(model)(r), 1 - exp(-pi * 40 * r^2 / 0.4))
  expect_equal(pcfmodel(dpp_model(kernels[[1]], 40, square(1)))(r), 1 - exp(-2 * r^2 / 0.08^2))
})

test_that("stationary models are thinned, cut and given counts", {
  model <- dpp_model(dpp_ginibre(), function(x, y) 60 * x, holed_window())
  draws <- simulate(model, 400, seed = 1)
  expect_same_mean(sapply(draws, npoints), rep(integral(intensity(model)), 2))
  expect_true(all(inside.owin(pool_points(draws), w = holed_window())))
  expect_equal(npoints(simulate(model, n = 25, seed = 1)[[1]]), 25)
  expect_input_error(simulate(model, n = 200), "next to never")
  expect_equal(
    intensity(dpp_model(dppGauss(lambda = 50, alpha = 0.05, d = 2), window = square(1))), 50
  )
})

test_that("invalid models are refused", {
  family <- dppGauss(lambda = 100, alpha = 0.1, d = 2)
  expect_input_error(dpp_model(family, window = square(1)), "largest valid scale.*0.05642")
  expect_input_error(dpp_model(family, 5, square(1)), "only one")
  expect_input_error(dpp_model(dppGauss(), 5, square(1)), "alpha")
  expect_input_error(dpp_model(dpp_gauss(), 5, square(1)), "sigma")
  expect_input_error(dpp_model(strauss(1, 1), 5, square(1)), "kernel")
  expect_input_error(gibbs_model(dpp_gauss(1), 5, square(1)), "dpp_model")
  expect_input_error(dpp_ginibre(1.2), "at most 1")
  expect_input_error(dpp_gauss(-1), "sigma")
})

test_that("an activity for each type is refused", {
  expect_error(dpp_model(dpp_gauss(0.05), list(a = 10, b = 20), square(1)), "has no types")
})
