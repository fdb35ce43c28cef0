# The terms beyond throng's own pair potentials, against spatstat and known truths.

# The largest gap between the canonical coefficients and ppm()'s, in its standard errors.
gap_to_ppm <- function(X, interaction, canonical, trend = ~1, peer_trend = trend, nd = 160, ...) {
  fit <- fit_gibbs(X, interaction, trend, conditional = FALSE, edge = "border", ...)
  peer <- suppressMessages(ppm(X, peer_trend, interaction, nd = nd, rbord = fit$border))
  rows <- which(fit$table$role == "coefficient" & fit$table$estimated)
  errors <- sqrt(diag(canonical_covariance(fit, rows)))
  max(abs(fit$table$canonical[rows] - canonical(peer)) / errors)
}

test_that("spatstat's interactions give spatstat's estimates", {
  pines <- rescale(spatstat.data::swedishpines)
  last <- function(count) function(peer) utils::tail(coef(peer), count)
  expect_lt(gap_to_ppm(pines, Geyer(0.8, 1.5), last(1)), 0.1)
  expect_lt(gap_to_ppm(pines, AreaInter(0.5), last(1), nd = 100), 0.1)
  expect_lt(gap_to_ppm(pines, Hybrid(Strauss(0.6), Geyer(1, 2)), last(2), ~x), 0.1)
  expect_lt(gap_to_ppm(pines, Fiksel(1, 0.2, 2), last(1)), 0.1)
  expect_lt(gap_to_ppm(pines, DiggleGratton(0.1, 1), function(peer) -last(1)(peer)), 0.1)
  soft <- fit_gibbs(pines, Softcore(0.5), ~1, conditional = FALSE)
  peer <- ppm(pines, ~1, Softcore(0.5), nd = 160, correction = "none")
  expect_lt(
    abs(coef(soft)[["sigma"]] - parameters(peer)$sigma) / standard_errors(soft)[["sigma"]], 0.1
  )
})

test_that("spatstat's multitype interactions keep their meaning", {
  cells <- spatstat.data::amacrine
  radii <- matrix(c(0.07, NA, NA, 0.09), 2)
  fitted <- function(peer) stats::na.omit(coef(peer)[-(1:2)])
  # These cells are so regular that ppm() needs a finer quadrature.
  for (interaction in list(MultiStrauss(radii), MultiStraussHard(radii, radii / 4))) {
    expect_lt(gap_to_ppm(cells, interaction, fitted, peer_trend = ~marks, nd = 320), 0.1)
  }
  # Geyer() ignores the types, where geyer() has a coefficient for each pair.
  expect_lt(gap_to_ppm(cells, Geyer(0.05, 1), fitted, peer_trend = ~marks), 0.1)
  cores <- coef(fit_gibbs(cells, MultiHard(), ~1))
  expect_equal(cores[["h[on:on]"]], minnndist(split(cells)$on))
  model <- gibbs_model(MultiHard(matrix(c(0.1, NA, NA, 0.2), 2)), list(a = 50, b = 50), square(1))
  expect_true(all(sapply(split(simulate(model, seed = 1)[[1]]), minnndist) >= c(0.1, 0.2)))
  expect_input_error(fit_gibbs(cells, MultiStrauss(diag(3) + 1)), "3 types")
})

test_that("the new samplers agree with rmh()", {
  withr::local_seed(1)
  trend <- as.im(function(x, y) 15 * exp(x), square(1), dimyx = 32)
  cases <- list(
    list(geyer(0.08, 1.5, 2.5), "geyer", list(beta = 1, gamma = 1.5, r = 0.08, sat = 2.5)),
    list(area_interaction(0.05, 4), "areaint", list(beta = 1, eta = 4, r = 0.05)),
    list(
      hybrid(hard_core(0.03), geyer(0.08, 1.5, 1)), c("hardcore", "geyer"),
      list(list(beta = 1, hc = 0.03), list(beta = 1, gamma = 1.5, r = 0.08, sat = 1))
    )
  )
  control <- list(nrep = 4e5, nsave = 2500, nburn = 2e4, expand = 1, periodic = FALSE, p = 0.2)
  pairs <- function(patterns) sapply(patterns, function(X) sum(pairdist(X) < 0.07) - X$n)
  for (case in cases) {
    model <- rmhmodel(cif = case[[2]], par = case[[3]], w = square(1), trend = trend)
    peer <- attr(rmh(model, list(n.start = 30), control, verbose = FALSE), "saved")
    ours <- simulate(gibbs_model(case[[1]], trend), 500)
    expect_same_mean(pattern_counts(ours), pattern_counts(peer))
    expect_same_mean(pairs(ours), pairs(peer))
  }
})

test_that("irregular parameters are recovered with the activity", {
  draw <- function(truth) simulate(gibbs_model(truth, hill, square(1)), 30, n = 40, seed = 1)
  fit <- fit_gibbs(draw(geyer(0.05, 1.8, 2)), geyer())
  expect_recovers(fit, gamma = 1.8, r = 0.05)
  expect_equal(coef(fit)[["saturation"]], 2)
  expect_equal(reach(fit), 2 * coef(fit)[["r"]])
  expect_recovers(fit_gibbs(draw(area_interaction(0.03, 8)), area_interaction()), eta = 8, r = 0.03)
  X <- draw(hybrid(strauss(0.02, 0.2), geyer(0.06, 1.6, 2)))
  fit <- fit_gibbs(X, hybrid(near = strauss(), geyer(saturation = 2)))
  expect_recovers(fit, near.gamma = 0.2, near.r = 0.02, gamma = 1.6, r = 0.06, precision = 0.35)
  expect_lt(anova(fit_gibbs(X, strauss()), fit)[2, 5], 1e-4)
})

test_that("a search finds attraction, unless it is told not to or that defines no process", {
  X <- simulate(gibbs_model(strauss(0.05, 1.5), 1, square(1)), 120, n = 30, seed = 1)
  expect_recovers(fit_gibbs(X, trend = ~1), gamma = 1.5, r = 0.05)
  for (option in list(list(search = "repulsion"), list(conditional = FALSE))) {
    fit <- suppressWarnings(do.call(fit_gibbs, c(list(X[1:40], trend = ~1), option)))
    expect_lte(coef(fit)[["gamma"]], 1)
    expect_match(fit$notes$radius, "noise")
  }
})

test_that("terms have the stated factors, and hybrids their names", {
  factors <- function(term, r) pair_function(gibbs_model(term, 1, square(9)), r)$est
  r <- c(0, 0.5, 1.5, 2.5)
  expect_equal(factors(geyer(1, 3, 0.5), r), c(3, 3, 1, 1))
  lens <- function(d) (2 * acos(d / 2) - d / 2 * sqrt(4 - d^2)) / pi
  expect_equal(factors(area_interaction(1, 5), r), 5^lens(pmin(r, 2)), tolerance = 0.005)
  expect_equal(factors(hybrid(hard_core(0.2), strauss(1, 0.5), geyer(2, 2, 1)), r), c(0, 2, 4, 1))
  names_of <- function(...) names(hybrid(...)$parameters)
  expect_equal(names_of(hard_core(), `a {b}` = strauss()), c("h", "a {b}.gamma", "a {b}.r"))
  expect_equal(names_of(strauss(), dgs()), c("strauss.gamma", "strauss.r", "dgs.alpha", "dgs.r"))
  expect_equal(names_of(hard_core(1), hard_core(2)), c("hard_core1.h", "hard_core2.h"))
  expect_input_error(hybrid(a = strauss(), a = dgs()), "different names")
})

test_that("hard cores within the types keep attraction between them stable", {
  pairs <- multitype(c("a", "b"), hard_core(0.05), strauss(0.06, 1.2), hard_core(0.05))
  expect_lt(npoints(simulate(gibbs_model(pairs, 30, square(1)), seed = 1)[[1]]), 100)
  pairs <- multitype(c("a", "b"), Poisson(), strauss(0.06, 1.2), Poisson())
  expect_input_error(simulate(gibbs_model(pairs, 30, square(1))), "unstable")
})

test_that("what a term cannot do is refused", {
  X <- spatstat.data::waterstriders
  expect_error(fit_gibbs(X, geyer(5, 0, 2), ~x), "hard_core", class = "throng_error")
  expect_error(fit_gibbs(X, area_interaction(3, 0), ~x), "hard_core", class = "throng_error")
  expect_error(fit_gibbs(X, step_pair(c(4, 5), c(0, 1)), ~x), "forbids", class = "throng_error")
  zero <- multitype(c("off", "on"), strauss(0.06, 0), strauss(0.05), strauss(0.05))
  expect_error(fit_gibbs(spatstat.data::amacrine, zero, ~1), "forbids", class = "throng_error")
  expect_error(fit_gibbs(X, dgs(), search = "attraction"), "only repel", class = "throng_error")
})

test_that("a hard core is nested in a Strauss hard core", {
  X <- spatstat.data::waterstriders
  large <- fit_gibbs(X, strauss_hard(5), ~1)
  expect_equal(anova(fit_gibbs(X, hard_core(), ~1), large)[2, 5], anova(large)[1, 3])
  expect_equal(anova(fit_gibbs(X, hard_core(), ~1), update(large, ~x))[2, 3], 2)
})

test_that("rough profiles of real patterns give sound estimates", {
  # Provisional smoothing raises false peaks at the smallest radii here.
  expect_gt(confint(fit_gibbs(spatstat.data::redwood, area_interaction()))["eta", 1], 1)
  expect_lt(standard_errors(fit_gibbs(spatstat.data::cells, geyer()))[["gamma"]], 0.2)
  # A needless part must not settle on the other's radius and cancel it.
  expect_warning(
    fit <- fit_gibbs(spatstat.data::waterstriders, hybrid(strauss(), geyer()), ~1), "noise"
  )
  expect_gt(coef(fit)[["strauss.gamma"]], 0.1)
  # Without a close pair, Geyer's model is Strauss's with the square of gamma.
  bound <- function(interaction) {
    confint(suppressWarnings(fit_gibbs(spatstat.data::cells, interaction, ~1)))[1, 2]
  }
  expect_equal(bound(geyer(0.05, saturation = 2))^2, bound(strauss(0.05)), tolerance = 0.01)
})

test_that("a forbidden step acts as a hard core, saturated or not", {
  crowded <- ppp(c(0.5, 0.51, 0.2), c(0.5, 0.5, 0.2), square(1))
  for (saturation in c(2, Inf)) {
    steps <- step_pair(c(0.05, 0.1), c(0, 0.8), saturation)
    expect_equal(c(logLik(gibbs_model(steps, 10, square(1)), crowded)), -Inf)
    expect_true(valid(gibbs_model(hybrid(steps, strauss(0.15, 1.5)), 10, square(1))))
  }
})
