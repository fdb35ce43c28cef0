# Interactions and smooths that change from pattern to pattern.

counts <- rep(c(30, 50, 80, 130), 15)
centre <- weighted.mean(log(counts), counts)
crowds <- unlist(recursive = FALSE, lapply(unique(counts), function(n) {
  z <- log(n) - centre
  tilted <- function(x, y) hill(x, y) * exp(1.5 * z * x)
  model <- gibbs_model(strauss(0.06, 0.4 * exp(-0.7 * z)), tilted, square(1))
  unname(simulate(model, 15, n = n, seed = n))
}))[order(order(counts))]
fit <- fit_gibbs(crowds, strauss(0.06), ~ s(x, y) + s(x, y, by = log(n)), varying = ~ log(n))

test_that("a slope and a changing smooth are recovered, tested and predicted", {
  expect_recovers(fit, gamma = 0.4, `gamma:log(n)` = -0.7, precision = 0.3)
  expect_lt(max(anova(fit)[c("(Interaction):log(n)", "s(x, y, by = log(n))"), 3]), 0.001)
  places <- list(x = c(0.2, 0.6), y = c(0.6, 0.6))
  tilt <- function(n) diff(log(predict(fit, locations = places, newdata = list(n = n))))
  expect_equal((tilt(130) - tilt(30)) / log(130 / 30), 1.5 * 0.4, tolerance = 0.3)

  curves <- pair_function(fit, c(0.03, 0.1), newdata = data.frame(n = c(30, 130)))
  expected <- coef(fit)[["gamma"]] * exp(coef(fit)[["gamma:log(n)"]] * (log(c(30, 130)) - centre))
  expect_equal(unname(sapply(curves, `[[`, "est")), rbind(expected, 1, deparse.level = 0))
  outside <- "throng_warning_extrapolation"
  expect_warning(pair_function(fit, newdata = list(n = 500)), class = outside)
  expect_warning(predict(fit, newdata = list(n = 5), dimyx = 4), class = outside)
  expect_warning(simulate(fit, n = 10), class = outside)
})

test_that("simulations follow the count that they are given", {
  close_pairs <- function(X) vapply(X, function(one) sum(dist(coords(one)) < 0.06), 0)
  for (n in c(30, 130)) {
    gamma <- pair_function(fit, c(0.03, 0.1), newdata = list(n = n))$est[1]
    known <- gibbs_model(strauss(0.06, gamma), predict(fit, newdata = list(n = n)))
    expect_same_mean(
      close_pairs(simulate(fit, 200, 1, n)), close_pairs(simulate(known, 200, 2, n))
    )
  }
})

test_that("a factor in `varying` is the model with an interaction for each group", {
  data <- data.frame(busy = factor(counts > 60))
  varying <- fit_gibbs(crowds, strauss(0.06), ~x, data, varying = ~busy)
  grouped <- fit_gibbs(crowds, strauss(0.06), ~x, data, by = "busy")
  curves <- pair_function(varying, c(0.03, 0.1), newdata = list(busy = c("FALSE", "TRUE")))
  gammas <- vapply(curves, function(curve) curve$est[1], 0, USE.NAMES = FALSE)
  expect_equal(gammas, unname(coef(grouped)[c("gamma[FALSE]", "gamma[TRUE]")]), tolerance = 1e-4)
  expect_equal(c(logLik(varying)), c(logLik(grouped)))
  plain <- fit_gibbs(crowds, strauss(0.06), ~x)
  expect_equal(anova(plain, varying)[2, 5], anova(varying)["(Interaction):busy", 3])
})

test_that("a slope stays finite where one pair would push it without limit", {
  X <- simulate(gibbs_model(hard_core(0.05), 1, square(1)), 4, 1, c(20, 30, 40, 50))
  X[[4]] <- superimpose(X[[4]], shift(X[[4]][1], c(1e-3, 0)), W = square(1))
  expect_warning(fit_gibbs(X, strauss(0.04), ~1, varying = ~n), "no finite maximiser")
})

test_that("a smooth for each level shrinks to the shared one unless the levels differ", {
  sloped <- function(slope) poisson_model(function(x, y) exp(slope * x), square(1))
  X <- c(simulate(sloped(2), 20, 1, 60), simulate(sloped(-2), 10, 2, 60))
  data <- data.frame(day = gl(3, 10), slide = gl(2, 1, 30))
  by_day <- fit_poisson(unname(X), ~ s(x, y, by = day), data)
  places <- list(x = c(0.25, 0.75), y = c(0.5, 0.5))
  slope <- function(fit, ...) 2 * diff(log(predict(fit, locations = places, newdata = list(...))))
  expect_equal(c(slope(by_day, day = "1"), slope(by_day, day = "3")), c(2, -2), tolerance = 0.2)
  expect_lt(anova(by_day)[1, 3], 1e-6)
  expect_warning(slope(by_day, day = "4"), "shared smooth")
  by_slide <- fit_poisson(unname(X), ~ s(x, y, by = slide), data)
  expect_lt(abs(slope(by_slide, slide = "1") - slope(by_slide, slide = "2")), 0.15)
  expect_gt(anova(by_slide)[1, 3], 0.05)
})

test_that("a variable that cannot be used is refused", {
  refuse <- function(pattern, ...) expect_input_error(fit_gibbs(crowds[1:4], ...), pattern)
  refuse("cannot also depend on the count", strauss(0.06), ~1, varying = ~n, conditional = FALSE)
  refuse("cannot also depend on the count", strauss(0.06), ~ s(x, y, by = n), conditional = FALSE)
  refuse("must differ", strauss(0.06), ~1, list(hour = rep(8, 4)), varying = ~hour)
  refuse("pattern 2", strauss(0.06), ~1, list(hour = c(8, NA, 9, 9)), varying = ~hour)
  refuse("one value for each pattern", strauss(0.06), ~1, varying = ~x)
  refuse("coefficient to estimate", hard_core(), ~1, varying = ~n)
})

test_that("a summary within a term keeps its fitted value", {
  data <- list(hour = rep_len(6:10, 60))
  at_six <- function(varying) {
    fit <- fit_gibbs(crowds, strauss(0.06), ~1, data, varying = varying)
    pair_function(fit, c(0.01, 0.02), newdata = list(hour = 6))$est
  }
  expect_equal(at_six(~ I(hour - mean(hour))), at_six(~hour))
  expect_input_error(at_six(~ rank(hour)), "by itself")
  expect_input_error(at_six(~ hour + offset(hour)), "offset")
  expect_equal(
    unname(coef(fit_poisson(crowds, ~ sapply(x, function(x) max(x, 0.5))))),
    unname(coef(fit_poisson(crowds, ~ pmax(x, 0.5))))
  )
  centred <- fit_poisson(crowds, ~ I((x - mean(x))^2))
  expect_equal(fitted(centred, pattern = 1)[1:2], predict(
    centred, "cif", pattern = 1, locations = crowds[[1]][1:2]
  ))
})

test_that("the conditional intensity given a crowd follows that crowd's count", {
  given <- function(...) predict(fit, "cif", X = crowds[[1]], pattern = 1, dimyx = 16, ...)
  expect_equal(given(), given(newdata = list(n = 31)))
})

test_that("a pattern's own smooth is not lent to another in its place", {
  sloped <- function(slope) poisson_model(function(x, y) exp(slope * x), square(1))
  X <- unname(c(simulate(sloped(3), 2, 1, 150), simulate(sloped(-3), 2, 2, 150)))
  own <- fit_poisson(X, ~ s(x, y, by = "pattern"))
  expect_equal(c(logLik(own, rev(X))), c(logLik(own, X)))
  expect_equal(log_density(own, X[4]), log_density(own, X)[4], ignore_attr = TRUE)
  expect_lt(abs(logLik(own, simulate(sloped(3), 1, 3, 150))), 25)
})

test_that("slopes that the data cannot tell apart are refused", {
  arm <- list(arm = gl(2, 1, 8))
  expect_input_error(
    fit_gibbs(crowds[1:8], strauss(0.06), ~1, arm, varying = ~arm, by = "arm"), "within each group"
  )
  typed <- Map(function(X, kinds) X %mark% factor(rep_len(1:kinds, X$n), 1:2), crowds[1:8], 1:2)
  expect_input_error(fit_gibbs(typed, strauss(0.06), ~1, arm, varying = ~arm), "lacks a type")
})

test_that("no form of random effect passes for a logical term", {
  data <- data.frame(dose = c(0, 1, 0), patient = 0:2)
  for (varying in c(~ (1 | patient), ~ dose + (dose | patient), ~ (dose || patient))) {
    expect_error(
      fit_gibbs(spatstat.data::waterstriders, strauss(5), ~1, data, varying = varying),
      "random effects"
    )
  }
})
