test_that("regressions agree with ppm() on a fine quadrature", {
  agree <- function(ours, theirs) {
    errors <- sqrt(diag(vcov(theirs)))
    expect_lt(max(abs(coef(ours) - coef(theirs)) / errors), 0.1)
    expect_equal(standard_errors(ours) / errors, 1 + 0 * errors, tolerance = 0.02)
  }
  trees <- spatstat.data::bei
  extra <- spatstat.data::bei.extra
  ours <- fit_poisson(trees, ~ elev + grad, extra, conditional = FALSE)
  theirs <- ppm(trees ~ elev + grad, data = extra, nd = 400)
  agree(ours, theirs)
  expect_equal(AIC(ours), AIC(theirs), tolerance = 1e-4)
  steeper <- list(elev = extra$elev, grad = 2 * extra$grad)
  maps <- predict(ours, newdata = steeper["grad"], se = TRUE, dimyx = c(5, 9))
  terms <- cbind(
    1, vapply(steeper, image_at, numeric(45), rasterx.im(maps$se), rastery.im(maps$se))
  )
  expect_equal(c(maps$estimate$v), exp(drop(terms %*% coef(ours))))
  expect_equal(
    c(maps$se$v / maps$estimate$v), sqrt(rowSums(terms %*% vcov(ours) * terms)), tolerance = 1e-3
  )

  # With one factor, the estimates are the logarithms of counts over areas.
  fires <- unmark(spatstat.data::clmfires)
  use <- spatstat.data::clmfires.extra$clmcov100$landuse
  fit <- suppressWarnings(fit_poisson(fires, ~ use - 1, conditional = FALSE))
  counts <- c(table(use[fires, drop = FALSE]))
  pixels <- pixellate(Window(fires), as.mask(use))
  areas <- c(tapply(c(pixels$v), factor(as.character(use$v), levels(use)), sum))
  expect_lt(max(abs(coef(fit) - log(counts / areas)) * sqrt(counts), na.rm = TRUE), 0.01)
})

test_that("robust standard errors see what the model does not", {
  set.seed(1)
  X <- lapply(rnorm(60, 1), function(slope) rpoint(100, function(x, y) exp(slope * x)))
  table <- summary(fit_poisson(X, ~x))$coefficients
  expect_gt(table$se_robust, 2 * table$se_model)
  expect_equal(table$se, table$se_robust)
  expect_true(is.na(summary(fit_poisson(X[[1]], ~x))$coefficients$se_robust))
})

test_that("a smooth's error map matches the spread over data sets", {
  maps <- lapply(1:25, function(seed) {
    predict(fit_poisson(hill_patterns(4, Poisson(), seed = seed)), dimyx = 4)$v
  })
  errors <- predict(fit_poisson(hill_patterns(4, Poisson())), se = TRUE, dimyx = 4, nsim = 25)$se
  expect_equal(mean(errors$v), mean(apply(simplify2array(maps), 1:2, sd)), tolerance = 0.25)
})

test_that("new values and windows are predicted, and gaps are reported with their area", {
  data <- hyperframe(points = hill_patterns(6, Poisson()), kind = factor(rep(c("a", "b"), 3)))
  fit <- fit_poisson(data, ~ kind * x, conditional = FALSE)
  expect_equal(predict(fit, newdata = list(kind = "b")), predict(fit, pattern = 2))
  wider <- predict(
    fit, "intensity", newdata = list(kind = "a"), window = owin(c(1, 2), 0:1), dimyx = 1
  )
  expect_equal(
    c(wider$v), integrate(function(x) exp(coef(fit)[[1]] + coef(fit)[["x"]] * x), 1, 2)$value,
    tolerance = 1e-3
  )
  height <- as.im(function(x, y) y, square(1), dimyx = 20)
  height$v[5, 5] <- NA
  expect_message(fit_poisson(data, ~height), "1 pixel.*0.0025")
  height$v[1:10, 1:10] <- NA
  expect_input_error(fit_poisson(data, ~height), "area of")
})
