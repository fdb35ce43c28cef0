X <- hill_patterns(5)
fit <- fit_gibbs(X, strauss(0.06))

test_that("the pooled envelope is a spatstat envelope of the pooled function", {
  withr::local_seed(1)
  withr::local_pdf(NULL)
  r <- seq(0, 0.15, by = 0.01)
  pooled <- envelope(fit, nsim = 19, r = r)
  expect_s3_class(pooled, "envelope")
  peer <- do.call(pool, lapply(unname(X), Kest, r = r, correction = "isotropic", ratio = TRUE))
  expect_equal(pooled$obs, sqrt(peer$pooliso / pi))
  expect_s3_class(plot(pooled), "data.frame")
  expect_gt(mad.test(pooled)$p.value, 0.05)
  expect_equal(dclf.test(envelope(fit_poisson(X), nsim = 19, r = r))$p.value, 0.05)
})

test_that("any summary function and spatstat's options work", {
  withr::local_seed(1)
  for (fun in list(Gest, Fest, pcf, "Kest", Jest, function(X, ...) Kinhom(X, hill, ...))) {
    expect_true(any(is.finite(envelope(fit, fun, nsim = 3)$hi)))
  }
  expect_true(attr(envelope(fit, nsim = 3, global = TRUE), "einfo")$global)
  one <- envelope(fit, Kest, nsim = 3, pattern = 3, correction = "border")
  expect_equal(one$obs, Kest(X[[3]], correction = "border")$border)
  expect_input_error(envelope(fit, npoints), "fv")
  expect_input_error(envelope(fit, pattern = 6), "pattern")
})

test_that("differing windows and empty patterns are pooled", {
  mixed <- c(X[1:2], solist(X[[3]][square(0.6)], X[[4]][0], X[[5]][1]))
  pooled <- envelope(fit_gibbs(mixed, strauss(0.06), ~1), nsim = 3)
  expect_true(all(is.finite(pooled$obs + pooled$lo)))
  expect_equal(max(pooled$r), 0.15)
})

test_that("simulations feed spatstat's own envelope", {
  own <- envelope(X[[1]], Kest, nsim = 9, simulate = simulate(fit, 9, seed = 1), verbose = FALSE)
  expect_equal(attr(own, "einfo")$nsim, 9)
})
