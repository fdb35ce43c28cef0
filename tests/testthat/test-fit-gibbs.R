test_that("the joint fit recovers the interaction and the activity in any window", {
  for (window in list(square(1), holed_window(), as.mask(holed_window(), dimyx = 40))) {
    fit <- fit_gibbs(hill_patterns(window = window))
    expect_recovers(fit, gamma = 0.4, r = 0.06)
    expect_lt(activity_error(fit, hill), 0.12)
  }
})

test_that("every interaction is recovered, conditionally or not", {
  for (conditional in c(TRUE, FALSE)) {
    fit <- function(truth, ...) fit_gibbs(hill_patterns(60, truth), ..., conditional = conditional)
    expect_recovers(fit(dgs(0.08, 1.5), dgs()), alpha = 1.5, r = 0.08)
    expect_recovers(fit(hard_core(0.05), hard_core()), h = 0.05)
    expect_recovers(
      fit(strauss_hard(0.07, 0.03, 0.5), strauss_hard()), gamma = 0.5, r = 0.07, h = 0.03
    )
  }
})

test_that("known parameters stay fixed and candidates are chosen from", {
  X <- hill_patterns()
  fit <- fit_gibbs(X, strauss(c(0.09, 0.03, 0.06)))
  expect_identical(coef(fit)[["r"]], 0.06)
  expect_equal(coef(fit), coef(fit_gibbs(X, Strauss(0.06))), tolerance = 0.01)
  fit <- fit_gibbs(X, strauss(gamma = 0.4))
  expect_equal(confint(fit)["gamma", ], c(0.4, 0.4), ignore_attr = TRUE)
  expect_recovers(fit, r = 0.06)
  expect_equal(
    coef(fit_gibbs(hill_patterns(5, hard_core(0.05)), hard_core(c(0.04, 0.05, 0.06)))), c(h = 0.05)
  )
})

test_that("unconditional fits agree with mppm on a fine quadrature", {
  skip_if_not_installed("spatstat.data")
  striders <- spatstat.data::waterstriders
  frame <- hyperframe(Q = lapply(striders, quadscheme, nd = 256))
  for (edge in c("none", "border")) {
    peer <- coef(mppm(Q ~ 1, frame, Strauss(5), correction = edge, rbord = 5 * (edge == "border")))
    fit <- fit_gibbs(striders, strauss(5), ~1, conditional = FALSE, edge = edge)
    gaps <- coef(fit)[c("(Intercept)", "gamma")] - c(peer[1], exp(peer[2]))
    expect_lt(max(abs(gaps / standard_errors(fit)[names(gaps)])), 0.15)
  }
})

test_that("estimates do not depend on the unit, the origin or the quadrature", {
  X <- hill_patterns(window = holed_window())
  moved <- solapply(X, function(pattern) shift(affine(pattern, diag(2) * 1e5), c(4e9, 4e9)))
  for (interaction in list(strauss(), dgs())) {
    fit <- fit_gibbs(X, interaction)
    errors <- standard_errors(fit)
    expect_lt(max(abs(coef(fit_gibbs(moved, interaction)) / c(1, 1e5) - coef(fit)) / errors), 0.02)
    expect_lt(max(abs(coef(update(fit, refine = 2)) - coef(fit)) / errors), 0.2)
  }
})

test_that("windows may differ, and empty and lone patterns count", {
  model <- gibbs_model(strauss(0.06, 0.4), hill, square(1))
  windows <- lapply(1:30, function(k) owin(c(0, 0.4) + k / 50, c(0, 1 - k / 100)))
  X <- Map(function(window, seed) simulate(model, seed = seed, window = window)[[1]], windows, 1:30)
  fit <- fit_gibbs(c(X, simulate(model, 2, seed = 1, n = 0:1)), strauss(0.06))
  expect_recovers(fit, gamma = 0.4)
  expect_lt(activity_error(fit, hill), 0.2)
  counts <- fit_poisson(simulate(model, 3, seed = 1, n = c(0, 1, 11)), ~1, conditional = FALSE)
  expect_equal(coef(counts), c(`(Intercept)` = log(4)))
})

test_that("a border or a domain removes the bias of a cut-out window", {
  large <- simulate(
    gibbs_model(strauss(0.1, 0.2), 300, owin(c(-0.3, 0.9), c(-0.3, 0.9))), 300, seed = 1
  )
  cut <- solapply(large, `[`, square(0.6))
  fit <- function(X, ...) fit_gibbs(X, ..., trend = ~1, conditional = FALSE)
  expect_recovers(
    fit(cut, strauss(), edge = "border"), gamma = 0.2, r = 0.1, `(Intercept)` = log(300)
  )
  expect_recovers(
    fit(large, strauss(0.1), domain = square(0.6)), gamma = 0.2, `(Intercept)` = log(300)
  )
  expect_gt(coef(fit(cut, strauss(0.1)))[["gamma"]], 0.22)

  part <- fit_gibbs(hill_patterns(), strauss(0.06), domain = owin(c(0, 0.5), c(0, 1)))
  expect_recovers(part, gamma = 0.4)
  expect_lt(activity_error(part, hill), 0.12)
})

test_that("boundary estimates and noise radii say so", {
  X <- hill_patterns(10, hard_core(0.06))
  expect_warning(fit <- fit_gibbs(X, strauss(0.05)), "boundary", class = "throng_warning_boundary")
  expect_identical(coef(fit)[["gamma"]], 0)
  expect_true(confint(fit)[1, 1] == 0 && confint(fit)[1, 2] > 0 && confint(fit)[1, 2] < 0.05)
  expect_output(print(fit), "boundary")
  noise <- suppressWarnings(fit_gibbs(simulate(poisson_model(hill, square(1)), 30, seed = 1)))
  expect_match(noise$notes$radius, "noise")
  clumped <- simulate(gibbs_model(strauss(0.05, 1.3), 1, square(1)), 60, seed = 1, n = 40)
  expect_recovers(fit_gibbs(clumped, strauss(0.05), ~1), gamma = 1.3)
  expect_warning(fit_gibbs(clumped, dgs(0.05), ~1), "alpha = 0 is on the boundary")
  expect_warning(fit_gibbs(clumped, strauss(0.05), ~1, conditional = FALSE), "attract")
})

test_that("the radius of a lattice or a hard core lies just below its spacing", {
  lattice <- ppp(rep(1:10, 10), rep(1:10, each = 10), c(0.5, 10.5), c(0.5, 10.5))
  packed <- simulate(gibbs_model(hard_core(1), 1, square(10)), 5, n = 90, seed = 1)
  for (X in list(lattice, packed)) {
    estimate <- coef(suppressWarnings(fit_gibbs(X, trend = ~1)))
    expect_lt(estimate[["gamma"]], 0.01)
    expect_equal(estimate[["r"]], 1, tolerance = 0.02)
  }
})

test_that("impossible data are refused with the pattern and the cause", {
  X <- hill_patterns(3)
  X[[2]] <- superimpose(X[[2]], X[[2]][1], check = FALSE)
  expect_input_error(fit_gibbs(X, dgs()), "Simulation 2 has coincident")
  expect_input_error(fit_gibbs(X, hard_core()), "Simulation 2 has coincident")
  expect_input_error(fit_gibbs(X[[1]], hard_core(0.2)), "Pattern 1 .*closer than")
  expect_input_error(fit_gibbs(X[[1]][1:4]), "Too few points")
  expect_input_error(fit_gibbs(solapply(X, `[`, 1), trend = ~1), "Too few points")
  expect_input_error(fit_poisson(X[[1]][0], ~1), "Too few points")
  expect_input_error(fit_gibbs(X, strauss(0.6), edge = "border"), "Nothing of the window")
  expect_input_error(fit_gibbs(X, trend = ~ s(x, y, spacing = 1e-5)), "too large")
  expect_input_error(fit_gibbs(X, strauss(50), ~1), "do not determine gamma")
  expect_input_error(fit_poisson(X, condtional = FALSE), "condtional")
  expect_message(fit_poisson(X[[1]] %mark% 1, ~1), "marks")
})
