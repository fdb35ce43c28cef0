# Points that arrive one after another.

slope <- function(x, y) exp(-2 * x)
model <- sequential_model(strauss(0.08, 0.3), slope, square(1))
arrivals <- simulate(model, 40, n = 40, seed = 1)

# The log-likelihood on a fine grid. `factor` takes the distances to the earlier points, by row.
brute_force <- function(X, activity, factor) {
  nodes <- expand.grid(x = (1:300 - 0.5) / 300, y = (1:300 - 0.5) / 300)
  X <- X[order(marks(X))]
  sum(vapply(seq_len(X$n), function(k) {
    before <- seq_len(k - 1)
    lambda <- function(x, y) activity(x, y) * factor(crossdist(x, y, X$x[before], X$y[before]))
    log(lambda(X$x[k], X$y[k]) / mean(lambda(nodes$x, nodes$y)))
  }, 0))
}

test_that("the likelihood is the product of the arrivals' densities", {
  few <- lapply(arrivals[1:3], function(X) X[sample(which(marks(X) <= 15))])
  strauss_factor <- function(gamma) function(distances) gamma^rowSums(distances <= 0.08)
  expected <- vapply(few, brute_force, 0, slope, strauss_factor(0.3))
  expect_lt(abs(logLik(model, few) - sum(expected)), 0.02)

  fit <- fit_sequential(few, strauss(0.08), ~x, refine = 4)
  fitted <- function(x, y) exp(coef(fit)[["x"]] * x)
  expected <- sum(vapply(few, brute_force, 0, fitted, strauss_factor(coef(fit)[["gamma"]])))
  expect_lt(abs(logLik(fit) - expected), 0.02)
})

test_that("the simulator and the fit agree", {
  expect_recovers(fit_sequential(arrivals, strauss(), ~x), gamma = 0.3, r = 0.08, x = -2)
  company <- hybrid(near = strauss(0.04, 0.2), far = geyer(0.08, 1.6, 1))
  X <- simulate(sequential_model(company, slope, square(1)), 60, n = 40, seed = 1)
  open <- hybrid(near = strauss(0.04), far = geyer(0.08, saturation = 1))
  expect_recovers(fit_sequential(X, open), near.gamma = 0.2, far.gamma = 1.6)
})

test_that("a simulation continues from a crowd", {
  crowd <- arrivals[[1]]
  later <- simulate(model, 3000, n = 1, start = crowd, seed = 1)
  expect_equal(coords(later[[1]])[1:40, ], coords(crowd))
  expect_equal(marks(later[[1]]), 1:41)
  expect_equal(marks(simulate(model, n = 1, start = crowd[40:1])[[1]]), c(40:1, 41))
  near <- distfun(crowd)
  density <- as.im(function(x, y) {
    slope(x, y) * 0.3^rowSums(crossdist(x, y, crowd$x, crowd$y) <= 0.08)
  }, square(1), dimyx = 300)
  expected <- integral(density * (as.im(near, dimyx = 300) <= 0.08)) / integral(density)
  seen <- mean(vapply(later, function(X) nndist(X)[41] <= 0.08, NA))
  expect_lt(abs(seen - expected), 3.5 * sqrt(expected * (1 - expected) / 3000))
  expect_input_error(simulate(model), "give `n`")
  expect_input_error(simulate(poisson_model(1, square(1)), n = 1, start = crowd), "sequential")
})

test_that("only the ranks of the order matter, and its faults are named", {
  X <- arrivals[1:5]
  fitted <- function(change, ...) {
    marked <- lapply(X, function(one) one %mark% change(marks(one)))
    coef(fit_sequential(marked, strauss(0.08), ~1, ...))
  }
  expected <- fitted(identity)
  expect_equal(fitted(function(rank) as.POSIXct("2024-01-01") + rank^2), expected)
  two <- function(rank) data.frame(age = rev(rank), arrival = rank)
  expect_equal(fitted(two, order = "arrival"), expected)
  expect_input_error(fitted(two), "Name one of")
  expect_input_error(fitted(function(rank) replace(rank, 3, NA)), "no order of arrival")
  expect_input_error(fitted(factor), "one numeric mark")
  expect_message(fitted(function(rank) pmax(rank, 2)), "10 of the 200 points tie")
  expect_input_error(fitted(function(rank) rank %% 2), "pairs of points tie")
  expect_input_error(update(fit_sequential(X, strauss(0.08), ~1), order = "age"), "one order")
  expect_input_error(fit_sequential(X, conditional = FALSE), "count")
})

test_that("held-out patterns prefer the model that made them", {
  fit <- fit_sequential(arrivals, strauss(0.08), ~x)
  scores <- compare_fits(fit, fit_poisson(arrivals, ~x), folds = 2)
  expect_lt(scores$difference[2], -3 * scores$difference_se[2])
  expect_gt(min(as.data.frame(withr::with_seed(1, check_fit(fit, 199)))$p_value), 0.005)
  expect_warning(AIC(fit, fit_gibbs(lapply(arrivals, unmark), strauss(0.08), ~x)), "scale")
  expect_input_error(as_ppm(fit), "sequential")
})
