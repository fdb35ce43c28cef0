test_that("Poisson regression matches ppm", {
  skip_if_not_installed("spatstat.data")
  trees <- spatstat.data::bei
  fit <- fit_poisson(trees, ~ elev + grad, spatstat.data::bei.extra, conditional = FALSE)
  peer <- ppm(trees, ~ elev + grad, data = spatstat.data::bei.extra, nd = 300)
  expect_lt(max(abs(coef(fit) - coef(peer)) / standard_errors(fit)), 0.1)
  expect_equal(standard_errors(fit), standard_errors(peer), tolerance = 0.02)
  expect_equal(as.double(logLik(fit)), as.double(logLik(peer)), tolerance = 1e-4)
  expect_equal(integral(predict(fit)), npoints(trees), tolerance = 0.01)
})

test_that("coordinates, images, functions, regions and offsets are recovered", {
  ripple <- as.im(function(x, y) sin(9 * x), square(1))
  left <- owin(c(0, 0.3), c(0, 1))
  activity <- function(x, y) hill(x, y) * exp(0.5 * sin(9 * x) - y + 0.7 * (x < 0.3))
  X <- simulate(gibbs_model(strauss(0.05, 0.5), activity, holed_window()), 60, seed = 1)
  trend <- ~ ripple + y + left + offset(log(known))
  for (conditional in c(TRUE, FALSE)) {
    fit <- fit_gibbs(X, strauss(0.05), trend, list(known = hill), conditional = conditional)
    expect_recovers(fit, gamma = 0.5, ripple = 0.5, y = -1, leftTRUE = 0.7)
    expect_lt(activity_error(fit, activity), 0.08)
  }
  expect_recovers(fit, `(Intercept)` = 0)
  beside <- fit_gibbs(X, strauss(0.05), ~ s(x, y) + left, conditional = FALSE)
  expect_recovers(beside, gamma = 0.5, leftTRUE = 0.7)
  expect_equal(mean(predict(beside)), mean(as.im(activity, holed_window())), tolerance = 0.1)
})

test_that("polynomials survive a distant origin", {
  X <- hill_patterns(10)
  far <- solapply(X, function(pattern) shift(affine(pattern, diag(2) * 1e5), c(4e9, 4e9)))
  for (conditional in c(TRUE, FALSE)) {
    fit <- function(X, r) fit_gibbs(X, strauss(r), ~ x + y + I(x^2), conditional = conditional)
    expect_equal(
      coef(fit(far, 6000))[c("gamma", "I(x^2)")] * c(1, 1e10),
      coef(fit(X, 0.06))[c("gamma", "I(x^2)")],
      tolerance = 1e-3
    )
  }
})

test_that("a hyperframe's columns are covariates", {
  skip_if_not_installed("spatstat.data")
  neurons <- spatstat.data::pyramidal
  fit <- fit_poisson(neurons, ~group, conditional = FALSE)
  means <- tapply(sapply(neurons$Neurons, npoints), neurons$group, mean)
  expect_equal(
    coef(fit), log(means) - c(0, 1, 1) * log(means[[1]]), ignore_attr = TRUE, tolerance = 1e-6
  )
  expect_equal(mean(predict(fit, pattern = 31)), means[[3]], tolerance = 1e-6)

  slopes <- lapply(1:20, function(k) as.im(function(x, y) cos(k) * x + sin(k) * y, square(1)))
  X <- lapply(1:20, function(k) simulate(poisson_model(60 * exp(slopes[[k]])), seed = k)[[1]])
  expect_recovers(fit_poisson(hyperframe(X = X, slope = slopes), ~slope), slope = 1)
})

test_that("terms that cannot be estimated are reported", {
  X <- hill_patterns(6)
  day <- data.frame(day = 1:6)
  expect_warning(fit <- fit_poisson(X, ~ day + x, day), "day.*cancels")
  expect_named(coef(fit), "x")
  expect_warning(fit_poisson(X, ~ s(x, y) + x), "smooth absorbs")
  expect_warning(fit_poisson(X, ~ x + I(2 * x)), "combination")
  expect_named(coef(fit_poisson(X, ~ s(x, y) + day, day, conditional = FALSE)), "day")
  strip <- owin(c(0, 0.1), c(0, 1))
  bare <- solapply(X, function(pattern) pattern[pattern$x > 0.11])
  expect_warning(fit <- fit_poisson(bare, ~strip), "No finite estimate")
  expect_equal(confint(fit)[1, ], c(-Inf, Inf), ignore_attr = TRUE)
})

test_that("faulty trends are refused", {
  X <- hill_patterns(3)
  half <- as.im(function(x, y) x, owin(c(0, 0.5), c(0, 1)))
  expect_input_error(fit_poisson(X, ~half), "half.*missing")
  expect_named(coef(fit_poisson(X, ~half, domain = Frame(half))), "half")
  expect_input_error(fit_poisson(X, ~ log(x - 0.5)), "not finite")
  expect_input_error(fit_poisson(X, ~dist), "dist.*not in")
  expect_input_error(fit_poisson(X, ~ s(x)), "s\\(x, y\\)")
  expect_input_error(fit_poisson(X, ~ s(x, y):x), "term of its own")
  expect_input_error(fit_poisson(X, y ~ x), "one-sided")
  expect_input_error(fit_poisson(X, ~day, data.frame(day = 1:2)), "2 rows for 3 patterns")
})

test_that("data-dependent terms and odd names carry over to prediction", {
  X <- hill_patterns(10)
  degree <- 2
  odd <- list(`a {b}` = function(x, y) y, r = function(x, y) y^2)
  fit <- fit_gibbs(X, strauss(0.06), ~ poly(x, degree) + `a {b}` + r, odd)
  plain <- fit_gibbs(X, strauss(0.06), ~ x + I(x^2) + y + I(y^2))
  expect_equal(predict(fit), predict(plain), tolerance = 1e-5)
  expect_equal(coef(fit)[["r"]], 0.06)
})

test_that("a fit stays within its domain if its trend is defined only there", {
  X <- hill_patterns(6, Poisson())
  half <- as.im(function(x, y) x, owin(c(0, 0.5), c(0, 1)))
  for (trend in c(~half, ~ s(x, y) + I(half > 0.2))) {
    fit <- fit_gibbs(X, strauss(0.05), trend, domain = Frame(half))
    expect_equal(Frame(predict(fit)), Frame(half))
    expect_equal(npoints(simulate(fit, pattern = 2)[[1]]), npoints(X[[2]][Frame(half)]))
    expect_lt(abs(integral(residuals(fit))), 0.05)
    expect_true(all(is.finite(compare_fits(fit, fit_poisson(X, ~1), folds = 2)$score)))
    expect_s3_class(check_fit(fit, 2, newdata = X[1:3]), "throng_check")
  }
})

test_that("fits with other offsets or other covariates of one name are not nested", {
  X <- hill_patterns(6, Poisson())
  known <- fit_poisson(X, ~ offset(log(hill)))
  expect_input_error(anova(known, fit_poisson(X, ~x)), "not nested")
  expect_equal(anova(known, update(known, ~ . + x))$Df[2], 1)
  fits <- list(
    fit_poisson(X, ~z, list(z = hill)), fit_poisson(X, ~ z + x, list(z = function(x, y) y))
  )
  expect_input_error(anova(fits[[1]], fits[[2]]), "not nested")
})

test_that("a tight cluster in a wide window gets details, and an even pattern none", {
  set.seed(2)
  X <- ppp(c(rnorm(200, 0.4, 0.001), runif(200)), c(rnorm(200, 0.6, 0.001), runif(200)))
  fit <- fit_poisson(X)
  expect_output(print(summary(fit)), "local basis functions")
  near <- owin(c(0.39, 0.41), c(0.59, 0.61))
  # The share of the points there, whose standard error is 0.025.
  expect_lt(abs(integral(predict(fit), near) - 0.5), 0.05)
  spread <- with(unclass(predict(fit, window = near)), {
    sqrt(weighted.mean((xcol[col(v)] - 0.4)^2, v))
  })
  expect_lt(abs(spread / 0.001 - 1), 0.3)
  expect_length(fit_poisson(runifpoint(4000))$trend$surface$details$coefficient, 0)
})

test_that("details follow what patterns share, and not one pattern's cluster or rounding", {
  set.seed(3)
  details <- function(X) fit_poisson(X)$trend$surface$details$coefficient
  with_line <- function(count) {
    superimpose(runifpoint(50), ppp(runif(count, 0.3, 0.6), rnorm(count, 0.5, 0.002)))
  }
  expect_gt(max(details(lapply(rep(5, 20), with_line))), 1)
  # Details may trim what the spline spills beside such a line, but raise no peak on it.
  expect_true(all(details(lapply(c(100, rep(0, 19)), with_line)) < 0))
  rounded <- lapply(runifpoint(100, nsim = 30), function(X) {
    ppp(X$x, round(20 * X$y - 0.5) / 20 + 0.025)
  })
  expect_length(details(rounded), 0)
})

test_that("patterns that share a mesh give the fit that they give apart", {
  set.seed(4)
  X <- lapply(1:6, function(i) runifpoint(150, owin(c(0, 1), c(0, 1 - i / 50))))
  pixels <- function(dim) as.im(function(x, y) as.double(x > 0.5), square(1), dimyx = dim)
  fit <- function(dims) {
    data <- hyperframe(z = 1:6, right = lapply(dims, pixels))
    coef(fit_gibbs(X, strauss(0.03), ~ s(x, y, spacing = 0.25) + z:right, data))
  }
  expect_equal(fit(rep(64, 6)), fit(64 + 2 * 0:5), tolerance = 0.03)
})
