test_that("maps have the data's window and unit, and the right totals", {
  window <- holed_window()
  unitname(window) <- "m"
  X <- hill_patterns(window = window)
  fit <- fit_gibbs(X, strauss(0.06))
  activity <- predict(fit)
  expect_equal(integral(activity), 1)
  expect_equal(unitname(activity), unitname(window))
  expect_true(is.na(lookup.im(activity, 0.7, 0.3, naok = TRUE)))
  expect_equal(dim(predict(fit, dimyx = c(10, 20))), c(10, 20))
  intensity <- intensity(fit)
  expect_equal(integral(intensity), nobs(fit) / 40, tolerance = 0.01)
  expect_lt(max(intensity) / integral(intensity), 0.85 * max(activity))
})

test_that("the intensity of a model matches its simulations", {
  expect_equal(intensity(poisson_model(7, holed_window())), 7)
  model <- gibbs_model(strauss(0.08, 0.3), hill, square(1))
  middle <- owin(c(0.25, 0.5), c(0.5, 0.75))
  counts <- sapply(simulate(model, 2000, seed = 2), function(pattern) npoints(pattern[middle]))
  expect_lt(abs(integral(intensity(model), middle) - mean(counts)), 4 * sd(counts) / sqrt(1000))
})

test_that("K and the pair correlation of a model match its simulations", {
  expect_equal(Kmodel(poisson_model(hill, square(1)))(0:2), pi * (0:2)^2)
  expect_equal(pcfmodel(poisson_model(1, square(1)))(0:2), c(1, 1, 1))
  model <- gibbs_model(strauss(0.04, 0.3), 400, square(1))
  r <- c(0, 0.02, 0.04, 0.06)
  estimates <- sapply(simulate(model, 200, seed = 2), function(X) {
    Kest(X, r = r, correction = "translate")$trans
  })
  expect_equal(Kmodel(model)(r)[-1] / rowMeans(estimates)[-1], c(1, 1, 1), tolerance = 0.04)
  correlation <- pcfmodel(model)
  expect_equal(correlation(0.0399) / correlation(0.0401), 0.3, tolerance = 0.02)
})

test_that("the pair function's band follows the intervals", {
  X <- hill_patterns()
  fit <- fit_gibbs(X, strauss(0.06))
  pair <- pair_function(fit, c(0.03, 0.07))
  expect_s3_class(pair, "fv")
  expect_named(pair, c("r", "est", "lo", "hi"))
  expect_equal(c(pair$lo[1], pair$hi[1]), confint(fit)[1, ], ignore_attr = TRUE)
  expect_equal(c(pair$lo[2], pair$hi[2]), c(1, 1))
  fit <- fit_gibbs(X)
  pair <- pair_function(fit, c(0.03, reach(fit)))
  expect_equal(c(pair$lo[1], pair$hi[1]), confint(fit)[1, ], ignore_attr = TRUE, tolerance = 0.01)
  expect_equal(pair$hi[2], 1)
})

test_that("faulty activities are refused when the model is made", {
  expect_input_error(poisson_model(-1, square(1)), "activity")
  expect_input_error(poisson_model(function(x, y) x - 0.5, square(1)), "negative")
  expect_input_error(poisson_model(function(x, y) 1:3, square(1)), "one value for each")
  expect_input_error(poisson_model(as.im(1, square(1)), square(2)), "NA")
  expect_input_error(poisson_model(1), "window")
})

test_that("a narrow peak leaves the rest of a map its colours", {
  expect_equal(colour_gamma(1:100), 1)
  expect_equal(colour_gamma(rep(2, 9)), 1)
  expect_equal(colour_gamma(c(0, rep(1, 98), 27)), 1 / 3)
  withr::local_pdf(NULL)
  bench <- function(x, y) 1 + 99 * (abs(x - 30) < 1)
  model <- gibbs_model(strauss(0.5, 0.5), bench, owin(c(0, 60), c(0, 10)))
  before <- graphics::par(c("mar", "mfrow"))
  for (given in list(list(), list(gamma = 1), list(zlim = c(0, 9)))) {
    expect_identical(do.call(plot, c(list(model, "activity"), given)), model)
  }
  plot(model)
  expect_identical(graphics::par(c("mar", "mfrow")), before)
})
