# Elliptical distances, and distances that are scaled by the points' sizes.

ellipse <- anisotropic(strauss(0.06, 0.2), angle = 1, ratio = 2)
aligned <- hill_patterns(60, ellipse)
despite_few_pairs <- function(code) suppressWarnings(code, classes = "throng_warning_ellipse")

test_that("a given ellipse is the plain model of the stretched patterns", {
  turn <- rbind(c(cos(1), sin(1)), c(-sin(1), cos(1)))
  stretched <- lapply(aligned, affine, mat = diag(sqrt(c(1 / 2, 2))) %*% turn)
  fit <- fit_gibbs(aligned, anisotropic(strauss(0.06), 1, 2), ~1, refine = 2)
  plain <- fit_gibbs(stretched, strauss(0.06), ~1, refine = 2)
  gap <- coef(fit)[["gamma"]] - coef(plain)[["gamma"]]
  expect_lt(abs(gap), 0.1 * standard_errors(plain)[["gamma"]])
})

test_that("an ellipse is recovered, and a round interaction is not taken for one", {
  fit <- fit_gibbs(aligned, anisotropic(strauss()))
  expect_recovers(fit, gamma = 0.2, r = 0.06, angle = 1, ratio = 2)
  expect_lt(anova(fit)["(Anisotropy)", 3], 1e-6)
  round <- fit_gibbs(hill_patterns(60, strauss(0.06, 0.2)), anisotropic(strauss(0.06)))
  expect_gt(anova(round)["(Anisotropy)", 3], 0.01)
  expect_lt(coef(round)[["ratio"]], 1.1)

  direction <- function(fit) {
    with(as.data.frame(withr::with_seed(1, check_fit(fit, 39))), p_value[statistic == "direction"])
  }
  expect_gt(direction(fit), 0.05)
  expect_equal(direction(fit_gibbs(aligned, strauss(0.06))), 1 / 40)
})

test_that("a long ellipse is found beside a round term of the same radius", {
  truth <- hybrid(round = strauss(0.04, 0.3), side = anisotropic(strauss(0.04, 2), 2, 5))
  X <- simulate(gibbs_model(truth, 1, square(1)), 60, 1, 60)
  fit <- fit_gibbs(X, hybrid(round = strauss(0.04), side = anisotropic(strauss(0.041))), ~1)
  expect_recovers(fit, round.gamma = 0.3, side.gamma = 2, side.angle = 2, side.ratio = 5)
})

test_that("the angle turns with the data, whatever the unit", {
  fit <- fit_gibbs(aligned, anisotropic(strauss(0.06)), ~ x + y)
  moved <- lapply(aligned, function(X) rotate(scalardilate(X, 1000), pi / 2))
  turned <- fit_gibbs(moved, anisotropic(strauss(60)), ~ x + y)
  shape <- c("angle", "ratio")
  gaps <- coef(turned)[shape] - coef(fit)[shape] - c(pi / 2, 0)
  expect_lt(max(abs(gaps) / standard_errors(fit)[shape]), 0.5)
})

test_that("hard cores are ellipses, and grow with the sizes", {
  expect_just_above <- function(value, least) expect_true(value >= least && value < 1.1 * least)
  packed <- simulate(gibbs_model(anisotropic(hard_core(0.1), 0, 4), 1, square(1)), 1, 1, 50)[[1]]
  expect_just_above(min(dist(cbind(packed$x / 2, packed$y * 2))), 0.1)
  parties <- gibbs_model(sized(hard_core(0.05)), list("1" = 1, "4" = 1), square(1))
  X <- simulate(parties, 1, 1, c("1" = 60, "4" = 30))[[1]]
  radii <- sqrt(as.numeric(as.character(marks(X)))) / 2
  expect_just_above(min(dist(coords(X)) / as.dist(outer(radii, radii, `+`))), 0.05)
})

test_that("numeric sizes give one interaction for all pairs", {
  parties <- gibbs_model(sized(strauss(0.05, 0.3)), list("1" = 60, "2" = 30, "4" = 20), square(1))
  X <- lapply(simulate(parties, 40, seed = 1), function(one) {
    one %mark% as.numeric(as.character(marks(one)))
  })
  fit <- fit_gibbs(X, sized(strauss()), ~1)
  expect_recovers(fit, gamma = 0.3, r = 0.05)
  scores <- compare_fits(fit, fit_gibbs(X, sized(strauss(), power = 0), ~1), newdata = X)
  expect_lt(scores$difference[2], -3 * scores$difference_se[2])
  expect_input_error(fit_gibbs(aligned, sized(strauss())), "no mark")
  expect_input_error(anisotropic(geyer()), "need a pair interaction")
})

test_that("a given ellipse is the null hypothesis against a free one", {
  with_shape <- function(...) fit_gibbs(aligned, anisotropic(strauss(0.06), ...))
  free <- with_shape()
  p_value <- function(small) anova(small, free)[2, 5]
  expect_gt(min(p_value(with_shape(1, 2)), p_value(with_shape(1))), 0.01)
  expect_lt(max(p_value(with_shape(1.4, 2)), p_value(with_shape(ratio = 3))), 1e-4)
  expect_input_error(with_shape(45), "radians")
})

test_that("an ellipse comes to rest under a trend that is too simple", {
  for (seed in c(1, 2, 4, 8)) {
    along <- hill_patterns(20, anisotropic(strauss(0.06, 0.2), 0, 2), seed = seed)
    fit <- despite_few_pairs(fit_gibbs(along, anisotropic(strauss(0.06)), ~1))
    expect_true(fit$converged)
    expect_lt(abs(coef(fit)[["ratio"]] - 2), standard_errors(fit)[["ratio"]])
  }
})

test_that("a fit with a free ellipse is the fit with that ellipse given", {
  free <- fit_gibbs(aligned, anisotropic(strauss(0.06)))
  shape <- coef(free)[c("angle", "ratio")]
  given <- fit_gibbs(aligned, anisotropic(strauss(0.06), shape[[1]], shape[[2]]))
  expect_lt(abs(coef(free)[["gamma"]] - coef(given)[["gamma"]]), 0.05 * standard_errors(free)[1])
  expect_lt(abs(logLik(free) - logLik(given)), 0.5)
  expect_equal(attr(logLik(free), "df"), attr(logLik(given), "df") + 2, tolerance = 0.02)
})

test_that("the errors are those at the final ellipse, even if its last move passes a pair", {
  for (seed in c(4, 79)) {
    X <- simulate(gibbs_model(anisotropic(strauss(0.06, 0), 1, 2), 1, square(1)), 4, seed, 50)
    fit <- function(...) suppressWarnings(fit_gibbs(X, anisotropic(strauss(0.06), ...), ~1))
    free <- fit()
    given <- fit(coef(free)[["angle"]], coef(free)[["ratio"]])
    expect_equal(confint(free, "gamma"), confint(given, "gamma"), tolerance = 0.05)
  }
})

test_that("an ellipse from few pairs comes with a warning", {
  X <- simulate(gibbs_model(Poisson(), 1, square(1)), 10, 1, 70)
  expect_warning(fit_gibbs(X, anisotropic(hard_core()), ~1), class = "throng_warning_ellipse")
  for (ratio in list(NULL, 2)) {
    fit <- function(...) fit_gibbs(aligned, anisotropic(strauss(0.06), ratio = ratio), ~1, ...)
    expect_no_warning(fit())
    expect_warning(fit(domain = square(0.25)), "too few.* to determine angle")
  }
})

test_that("the scatter between blocks neither hides that warning nor causes it", {
  X <- simulate(gibbs_model(strauss(0.06, 0.2), 1, square(1)), 20, 22, 28)
  expect_warning(fit_gibbs(X, anisotropic(strauss(0.06)), ~1), class = "throng_warning_ellipse")
  along <- function(angle, seed) {
    model <- gibbs_model(anisotropic(strauss(0.06, 0.2), angle, 1.5), 1, square(1))
    simulate(model, 20, seed, 100)
  }
  crossed <- c(along(0, 1), along(pi / 2, 2))
  blocks <- rep(1:4, each = 10)
  expect_no_warning(fit_gibbs(crossed, anisotropic(strauss(0.06)), ~1, blocks = blocks))
})

test_that("a ratio that a wrong angle holds at one has converged", {
  fit <- suppressWarnings(fit_gibbs(aligned, anisotropic(strauss(0.06), 1 + pi / 2)))
  expect_equal(coef(fit)[["ratio"]], 1)
  expect_true(fit$converged)
})

test_that("refitted angles stay together on both sides of zero", {
  along <- hill_patterns(20, anisotropic(strauss(0.06, 0.2), 0, 2))
  fit <- despite_few_pairs(fit_gibbs(along, anisotropic(strauss(0.06)), ~1))
  expect_lt(sd(withr::with_seed(1, bootstrap_fit(fit, 8))[, "angle"]), 0.2)
})
