continuous <- simulate(dpp_model(dpp_gauss(0.08), hill, holed_window()), 40, seed = 1)
on_lattice <- simulate(
  dpp_model(dpp_gauss(0.08), function(x, y) hill(x, y) / 256, square(1), 1 / 16), 60, seed = 1
)

test_that("continuous fits recover the scale and the activity", {
  fit <- fit_dpp(continuous)
  expect_named(coef(fit), "sigma")
  expect_recovers(fit, sigma = 0.08)
  expect_lt(activity_error(fit, hill), 0.2)
  for (kernel in list(dpp_matern, dpp_cauchy)) {
    X <- simulate(dpp_model(kernel(0.08), function(x, y) 100 * exp(x), square(1)), 20, seed = 1)
    fit <- fit_dpp(X, kernel(), ~x, conditional = FALSE)
    expect_recovers(fit, sigma = 0.08, x = 1, `(Intercept)` = log(100))
  }
})

test_that("the pseudolikelihood matches its definition", {
  X <- on_lattice[1:3]
  fit <- fit_dpp(X, dpp_gauss(0.08), ~ offset(log(hill)), spacing = 1 / 16)
  cells <- as.matrix(expand.grid(1:16, 1:16) - 0.5) / 16
  volume <- function(points) det(exp(-as.matrix(dist(points))^2 / 0.0128))
  direct <- sum(sapply(X, function(pattern) {
    points <- cbind(pattern$x, pattern$y)
    sum(sapply(seq_len(pattern$n), function(i) {
      weight <- function(at) hill(at[1], at[2]) * volume(rbind(points[-i, ], at))
      log(weight(points[i, ]) / sum(apply(cells, 1, weight)))
    }))
  }))
  expect_lt(abs(fit$log_likelihood - direct), 0.05)
})

test_that("lattice fits work by either criterion, and the likelihood's is its maximum", {
  for (conditional in c(TRUE, FALSE)) {
    quick <- fit_dpp(
      on_lattice, trend = ~ x + offset(log(hill)), spacing = 1 / 16, conditional = conditional
    )
    exact <- update(quick, criterion = "likelihood")
    expect_recovers(quick, sigma = 0.08, x = 0)
    expect_recovers(exact, sigma = 0.08, x = 0)
    expect_equal(c(logLik(exact)), exact$log_likelihood)
    sigma <- coef(exact)[["sigma"]]
    step <- sqrt(vcov(update(exact, variance = "within"))[1, 1])
    drops <- sapply(c(-1, 1), function(side) {
      logLik(exact) - logLik(update(exact, dpp_gauss(sigma + side * step)))
    })
    expect_equal(drops, c(0.5, 0.5), tolerance = 0.1)
  }
  expect_recovers(exact, `(Intercept)` = -log(256))
  smooth <- fit_dpp(on_lattice, spacing = 1 / 16, criterion = "likelihood")
  expect_recovers(smooth, sigma = 0.08)
  expect_equal(integral(intensity(smooth)), nobs(smooth) / 60)
})

test_that("points snap to cells, and merged ones are counted", {
  X <- ppp(c(0.1, 0.2, 0.7, 0.68), c(0.1, 0.2, 0.9, 0.41), window = holed_window())
  expect_message(fit <- fit_dpp(X, dpp_gauss(0.1), ~1, spacing = 0.25), "Merged 1 duplicate")
  expect_equal(nobs(fit), 3)
  expect_true(all(inside.owin(fit$snapped[[1]], w = holed_window())))
  expect_equal(nobs(update(fit, spacing = NULL)), 4)
})

test_that("every method works on determinantal fits", {
  withr::local_pdf(NULL)
  for (fit in list(
    fit_dpp(continuous[1:10], trend = ~x), fit_dpp(on_lattice[1:20], trend = ~x, spacing = 1 / 16)
  )) {
    expect_output(print(summary(fit)), "sigma")
    expect_identical(plot(fit), fit)
    pair <- pair_function(fit, 0.1)
    expect_equal(
      c(pair$lo, pair$est, pair$hi), 1 - exp(
        -0.01 / c(confint(fit)[1, 2], coef(fit)[1], confint(fit)[1, 1])^2
      ), ignore_attr = TRUE
    )
    expect_equal(reach(fit), coef(fit)[[1]] * sqrt(2 * log(10)))
    expect_lt(abs(integral(residuals(fit))), 0.01)
    expect_lt(pcfmodel(fit, nsim = 200)(0.03), 0.7)
    expect_s3_class(envelope(fit, nsim = 3, pattern = 1:2), "envelope")
    expect_equal(rownames(anova(fit)), c("x", "(Interaction)"))
    expect_false(is.poisson(fit))
  }
  expect_lt(anova(fit_poisson(continuous), fit_dpp(continuous))[2, "Pr(>Chi)"], 1e-4)
})

test_that("the scale does not depend on the unit or the origin", {
  X <- continuous[1:10]
  moved <- solapply(X, function(pattern) shift(affine(pattern, diag(2) * 1e5), c(4e9, 4e9)))
  expect_equal(coef(fit_dpp(moved)) / 1e5, coef(fit_dpp(X)), tolerance = 1e-3)
})

test_that("without repulsion the scale's interval reaches zero", {
  X <- simulate(dpp_model(dpp_gauss(1e-3), 0.1, square(1), spacing = 0.05), 20, seed = 1)
  expect_warning(fit <- fit_dpp(X, trend = ~1, spacing = 0.05), "noise")
  expect_true(confint(fit)[1] == 0 && confint(fit)[2] > coef(fit))
  expect_equal(pair_function(fit, c(0, 0.01))$hi, c(0, 1))
})

test_that("what cannot be fitted is refused", {
  X <- continuous[1:2]
  expect_input_error(fit_dpp(X, criterion = "likelihood"), "lattice")
  expect_input_error(fit_dpp(X, dpp_ginibre()), "kernel")
  expect_input_error(fit_dpp(X, edge = "border", spacing = 0.1, criterion = "likelihood"), "border")
  expect_input_error(fit_gibbs(X, dpp_gauss()), "fit_dpp")
  expect_input_error(fit_poisson(X, spacing = 1), "spacing")
  expect_input_error(fit_dpp(superimpose(X[[1]], X[[1]][1], check = FALSE)), "coincident")
  expect_error(fit_dpp(X, spacing = 1e-5), class = "throng_error_limit")
})
