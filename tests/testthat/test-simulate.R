close_pairs <- function(patterns, r) sapply(patterns, function(X) sum(pairdist(X) < r) - npoints(X))

test_that("Poisson counts and places follow the activity in a polygon", {
  window <- holed_window()
  patterns <- simulate(poisson_model(hill, window), 2000, seed = 1)
  withr::local_seed(1)
  peer <- rpoispp(hill, 280, window, nsim = 500)
  expect_same_mean(sapply(patterns, npoints), sapply(peer, npoints))
  pooled <- pool_points(patterns)
  expect_true(all(inside.owin(pooled$x, pooled$y, window)))
  expect_same_mean(pooled$y, pool_points(peer)$y)
})

test_that("counts and close pairs agree with rmh", {
  withr::local_seed(1)
  trend <- as.im(hill, square(1), dimyx = 32)
  cases <- list(
    list(strauss(0.1, 0.3), "strauss", list(gamma = 0.3, r = 0.1)),
    list(dgs(0.15, 1), "dgs", list(rho = 0.15)),
    list(strauss_hard(0.1, 0.05, 0.6), "straush", list(gamma = 0.6, r = 0.1, hc = 0.05))
  )
  for (case in cases) {
    # spatstat's samplers treat the window as a torus unless told otherwise.
    peer_model <- rmhmodel(
      cif = case[[2]], par = c(beta = 1, case[[3]]), w = square(1), trend = trend
    )
    for (n in list(NULL, 30)) {
      control <- list(
        nrep = 4e5, nsave = 2000, nburn = 2e4, expand = 1, periodic = FALSE,
        p = if (is.null(n)) 0.3 else 1
      )
      peer <- attr(rmh(peer_model, list(n.start = 30), control, verbose = FALSE), "saved")
      ours <- simulate(gibbs_model(case[[1]], trend), 600, n = n)
      if (is.null(n)) expect_same_mean(sapply(ours, npoints), sapply(peer, npoints))
      expect_same_mean(close_pairs(ours, 0.09), close_pairs(peer, 0.09))
    }
  }
})

test_that("counts are recycled, and the result is always a list of valid patterns", {
  model <- gibbs_model(hard_core(0.1), 1, as.mask(holed_window(), dimyx = 30))
  patterns <- simulate(model, 4, n = c(0, 1, 75), seed = 1)
  expect_s3_class(patterns, "ppplist")
  expect_equal(unname(sapply(patterns, npoints)), c(0, 1, 75, 0))
  expect_gte(minnndist(patterns[[3]]), 0.1)
  expect_equal(patterns[[3]], ppp(patterns[[3]]$x, patterns[[3]]$y, window = Window(model)))
  expect_length(simulate(model), 1)
  expect_length(simulate(model, 0), 0)
  expect_equal(attr(simulate(model, n = 5, steps = 1234), "steps"), 1234)
})

test_that("a conditional fit draws from the observed counts", {
  fit <- fit_gibbs(
    simulate(poisson_model(hill, square(1)), 2, n = c(30, 50), seed = 1), strauss(0.01, 0.9)
  )
  expect_setequal(sapply(simulate(fit, 30, seed = 1), npoints), c(30, 50))
  expect_equal(unname(sapply(simulate(fit, 3, pattern = 2), npoints)), c(50, 50, 50))
  expect_input_error(simulate(fit, window = square(2)), "beyond")
})

test_that("seeds determine the result and leave R's generator alone", {
  model <- gibbs_model(strauss(0.1, 0.5), 50, square(1))
  expect_identical(withr::with_seed(3, simulate(model, 2)), simulate(model, 2, seed = 3))
  withr::local_seed(1)
  expect_false(identical(simulate(model), simulate(model)))
  before <- .Random.seed
  simulate(model, seed = 9)
  expect_identical(.Random.seed, before)
})

test_that("what cannot be simulated is an error", {
  model <- gibbs_model(hard_core(0.1), 1, square(1))
  expect_error(simulate(model, n = 1000), "1000 points", class = "throng_error_packing")
  expect_error(simulate(model, n = 133), class = "throng_error_packing")
  expect_error(simulate(poisson_model(1e12, square(1))), class = "throng_error_limit")
  expect_input_error(simulate(gibbs_model(strauss(0.1, 2), 1, square(1))), "explodes")
  expect_input_error(simulate(poisson_model(0, square(1)), n = 1), "zero")
  expect_input_error(simulate(model, n = 1.5), "`n`")
})

test_that("a chain runs long enough for its most crowded type", {
  mild <- strauss(0.002, 0.9)
  types <- multitype(c("a", "b"), mild, mild, strauss(0.2, 0.02))
  both <- simulate(gibbs_model(types, list(a = 1, b = 1), square(1)), 40, 1, c(a = 200, b = 25))
  alone <- simulate(gibbs_model(strauss(0.2, 0.02), 1, square(1)), 40, 2, 25)
  close <- function(X) sum(dist(cbind(X$x, X$y)) < 0.2)
  expect_same_mean(sapply(both, function(X) close(split(X)$b)), sapply(alone, close))
})
