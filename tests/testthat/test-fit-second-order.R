slope <- function(x, y) exp(0.8 * (x - 1))
fit_quietly <- function(...) suppressWarnings(fit_second_order(...))

# Guan's criterion in a rectangle, from the exact distances.
brute_force <- function(X, range, correlation, start) {
  distances <- closepairs(X, range * (1 + 1e-8), twice = FALSE)$d
  sides <- sidelengths(Frame(X))
  pairs_at <- function(r) r * (prod(sides) - 2 * r * sum(sides) / pi + r^2 / pi)
  criterion <- function(logs) {
    total <- integrate(
      function(r) correlation(exp(logs), r) * pairs_at(r), 0, range, rel.tol = 1e-9
    )
    length(distances) * log(total$value) - sum(log(correlation(exp(logs), distances)))
  }
  exp(optim(log(start), criterion, control = list(reltol = 1e-13))$par)
}

expect_close <- function(found, expected, share) {
  expect_lt(max(abs(found / expected - 1)), share)
}

test_that("one pattern gives the maximum of the composite likelihood, as kppm() does", {
  thomas <- function(p, r) 1 + exp(-r^2 / (4 * p[2]^2)) / (4 * pi * p[1] * p[2]^2)
  redwood <- spatstat.data::redwood
  bei <- spatstat.data::bei
  for (case in list(list(redwood, 0.125, c(20, 0.04)), list(bei, 62.5, c(5e-4, 10)))) {
    fit <- fit_quietly(case[[1]], "thomas", range = case[[2]], nsim = 0)
    expect_close(coef(fit)[1:2], brute_force(case[[1]], case[[2]], thomas, case[[3]]), 0.005)
  }
  peer <- kppm(redwood ~ 1, "Thomas", method = "clik2", rmax = 0.5)
  expect_close(coef(fit_second_order(redwood, "thomas", range = 0.25))[1:2], peer$clustpar, 0.02)
  skip_on_cran()
  covariates <- spatstat.data::bei.extra
  # On its default 128 pixels a side, kppm()'s integral is too rough for these covariates.
  withr::defer(reset.spatstat.options())
  spatstat.options(npixel = 256)
  peer <- kppm(bei ~ elev + grad, "Thomas", data = covariates, method = "clik2")
  fit <- fit_quietly(bei, "thomas", ~ elev + grad, covariates, range = 62.5)
  expect_close(coef(fit), c(peer$clustpar, coef(peer)), 0.02)
  expect_close(standard_errors(fit)[3:5], sqrt(diag(vcov(peer))), 0.35)
})

test_that("every family recovers spatstat's truth, in a polygon with a trend", {
  set.seed(1)
  window <- holed_window()
  thinned <- function(patterns) lapply(patterns, rthin, slope)
  recovers <- function(patterns, family, ..., precision = 0.12) {
    expect_no_warning(fit <- fit_second_order(thinned(patterns), family, ~x))
    expect_recovers(fit, ..., precision = precision)
    expect_recovers(fit, x = 0.8, precision = 0.3)
    fit
  }
  recovers(rThomas(30, 0.02, 6, window, nsim = 40), "thomas", kappa = 30, scale = 0.02)
  recovers(rMatClust(30, 0.05, 6, window, nsim = 40), "matern_cluster", kappa = 30, scale = 0.05)
  recovers(
    rGaussPoisson(90, 0.03, 0.5, window, nsim = 40), "gauss_poisson", kappa = 90, r = 0.03, p2 = 0.5
  )
  first <- recovers(
    rMaternI(150, 0.03, window, nsim = 40), "matern_inhibition", kappa = 150, r = 0.03
  )
  expect_output(print(first), "type I[;\n]")
  recovers(rMaternI(250, 0.045, window, nsim = 60), "matern_inhibition", kappa = 250, r = 0.045)
  second <- recovers(
    rMaternII(150, 0.05, window, nsim = 40), "matern_inhibition", kappa = 150, r = 0.05
  )
  expect_output(print(second), "type II")
  ours <- function(family, rate, ...) simulate(second_order_model(family, rate, window, ...), 60)
  recovers(ours("lgcp", 300, var = 1, scale = 0.04), "lgcp", var = 1, scale = 0.04)
  recovers(ours("ginibre", 120, thinning = 0.6), "ginibre", thinning = 0.6, precision = 0.2)
  recovers(ours(dppMatern, 120, alpha = 0.013, nu = 3), dppMatern(nu = 3), alpha = 0.013)
})

test_that("the jackknife and the bootstrap match the spread of estimates", {
  skip_on_cran()
  model <- second_order_model(
    "thomas", function(x, y) 250 * slope(x, y), square(1), kappa = 50, scale = 0.02
  )
  sets <- split(simulate(model, 2400, seed = 1), rep(1:200, 12))
  fits <- lapply(sets, fit_quietly, "thomas", ~x)
  spread <- cov(t(sapply(fits, coef)))
  simulated <- lapply(sets[1:20], fit_quietly, "thomas", ~x, variance = "within")
  for (some in list(fits, simulated)) {
    found <- Reduce(`+`, lapply(some, vcov)) / length(some)
    expect_close(sqrt(diag(found)), sqrt(diag(spread)), 0.2)
    expect_lt(max(abs(cov2cor(found) - cov2cor(spread))), 0.25)
  }
  # Copies of a pattern add nothing, once they are declared.
  single <- fits[[1]]
  copies <- fit_quietly(rep(sets[[1]], each = 3), "thomas", ~x, blocks = rep(1:12, each = 3))
  expect_equal(coef(copies), coef(single), tolerance = 1e-4)
  expect_equal(vcov(copies), vcov(single), tolerance = 1e-3)
})

test_that("results do not depend on the unit, the origin, the threads or the seed", {
  X <- spatstat.data::redwood
  fit <- fit_second_order(X, "thomas", ~x)
  moved <- fit_second_order(shift(scalardilate(X, 1000), c(4e5, 5e6)), "thomas", ~x)
  expect_equal(confint(moved)[-3, ], confint(fit)[-3, ] * c(1e-6, 1000, 1e-3), tolerance = 1e-3)
  set.seed(1)
  before <- .Random.seed
  again <- withr::with_options(list(throng.threads = 1), fit_second_order(X, "thomas", ~x))
  expect_identical(vcov(again), vcov(fit))
  expect_identical(.Random.seed, before)
})

test_that("groups are compared, and levels of their own do not disturb them", {
  set.seed(1)
  X <- c(rThomas(30, 0.02, 6, nsim = 15), rThomas(30, 0.035, 6, nsim = 15))
  arm <- gl(2, 15, labels = c("tight", "loose"))
  fit <- fit_second_order(X, "thomas", by = arm)
  expect_recovers(fit, `scale[tight]` = 0.02, `scale[loose]` = 0.035, `kappa[loose]` = 30)
  expect_lt(anova(fit)["(Interaction by group)", 3], 1e-4)
  expect_gt(
    anova(fit_second_order(X[1:14], "thomas", by = gl(2, 7)))["(Interaction by group)", 3], 0.01
  )
  expect_equal(pcfmodel(fit, pattern = 20)(0.03), pair_function(fit, c(0, 0.03))$loose$est[2])
  expect_named(clusterradius(fit), levels(arm))
  expect_same_mean(
    sapply(simulate(fit, 60, pattern = 20), function(X) mean(nndist(X))),
    sapply(X[16:30], function(X) mean(nndist(X)))
  )

  uneven <- Map(rthin, X[1:14], c(0.1, 1))
  expect_warning(plain <- fit_second_order(uneven, "thomas"), "~ pattern")
  expect_no_warning(levelled <- update(plain, ~pattern))
  expect_equal(coef(levelled)[1:2], coef(plain)[1:2], tolerance = 1e-3)
  expect_recovers(levelled, kappa = 30, scale = 0.02)
  expect_true(all(is.finite(vcov(levelled))))
})

test_that("families that refer to the intensity are compared fairly, or warn", {
  set.seed(1)
  by_group <- function(X, ...) {
    anova(
      fit_quietly(X, "matern_inhibition", ..., by = gl(2, 5), type = 2)
    )["(Interaction by group)", 3]
  }
  alike <- replicate(40, by_group(rMaternII(200, 0.04, nsim = 10)))
  expect_lte(sum(alike < 0.05), 6)
  expect_lt(by_group(c(rMaternII(200, 0.04, nsim = 5), rMaternII(235, 0.044, nsim = 5))), 0.001)
  draw <- function(rate) simulate(second_order_model("ginibre", rate, square(1), thinning = 0.5), 8)
  X <- hyperframe(points = unname(c(draw(40), draw(100))), arm = gl(2, 8))
  expect_match(fit_quietly(X, "ginibre", by = "arm")$notes$counts, "Add the group")
  expect_match(fit_quietly(X, "ginibre", ~pattern)$notes$trend, "overstates")
  expect_recovers(fit_second_order(X, "ginibre", ~arm, by = "arm"), `thinning[2]` = 0.5)
})

test_that("the plotted data do not depend on the family", {
  observed <- function(family) {
    fit_quietly(spatstat.data::bei, family, range = 100, nsim = 0)$pairs$groups[[1]]$observed
  }
  expect_equal(observed("lgcp"), observed("thomas"))
  peer <- as.function(pcf(spatstat.data::bei, correction = "translate"))
  expect_close(observed("lgcp")$g[-(1:2)], peer(observed("lgcp")$r[-(1:2)]), 0.08)
})

test_that("replicates tell a trend from clusters, and one pattern warns", {
  set.seed(1)
  ridges <- function(x, y) 0.05 + 0.95 * sin(3 * pi * x)^4
  X <- lapply(rThomas(100, 0.025, 5, nsim = 30), rthin, ridges)
  stiff <- fit_quietly(X, "thomas")
  expect_match(stiff$notes$trend, "same places")
  expect_match(fit_quietly(X, "thomas", ~pattern)$notes$trend, "same places")
  expect_lt(confint(stiff)["kappa", 2], 100)
  expect_no_warning(smooth <- fit_second_order(X, "thomas", ~ s(x, y)))
  expect_recovers(smooth, kappa = 100, scale = 0.025)
  expect_lt(activity_error(smooth, ridges), 0.2)
  even <- fit_second_order(rThomas(20, 0.03, 10, nsim = 3), "thomas", ~ s(x, y))
  expect_lt(even$trend$surface$edf, 8)
  unclustered <- rpoispp(hill, 280, nsim = 10)
  expect_warning(fit_second_order(unclustered, "thomas", ~ s(x, y)), "no more clustering")
  expect_warning(fit_second_order(spatstat.data::redwood, "thomas", ~ s(x, y)), "One pattern")
})

test_that("data that do not suit a family are reported", {
  cells <- spatstat.data::cells
  redwood <- spatstat.data::redwood
  expect_warning(fit <- fit_second_order(cells, "lgcp"), "no more clustering")
  expect_output(print(fit), "var +undetermined")
  expect_s3_class(simulate(fit, drop = TRUE), "ppp")
  expect_warning(fit_second_order(redwood, dppGauss), "no more repulsion")
  expect_warning(fit <- fit_second_order(cells, "ginibre"), "largest valid value is 1")
  expect_equal(coef(fit)[["thinning"]], 1)
  expect_warning(fit <- fit_second_order(cells, dppGauss), "more repulsion than this family")
  expect_equal(coef(fit)[["alpha"]], 1 / sqrt(42 * pi))
  expect_warning(fit_second_order(cells, "matern_inhibition", type = 1), "estimate is r = 0.08363")
  expect_input_error(fit_second_order(cells, dppGauss, alpha = 0.5), "largest valid scale")
  expect_input_error(fit_second_order(cells, "matern_inhibition", r = 0.2), "closer than `r`")
  expect_warning(fit_second_order(spatstat.data::bei, "thomas", range = 40), "longer distances")
  expect_true(all(is.na(standard_errors(fit_quietly(redwood[1:3], "thomas")))))
  expect_warning(
    fit_second_order(spatstat.data::redwoodfull, "gauss_poisson"), "many distances|allows"
  )
})

test_that("a model for regular patterns points elsewhere when they are clustered", {
  redwood <- spatstat.data::redwood
  for (fit in suppressWarnings(list(
    fit_gibbs(redwood), fit_dpp(redwood), fit_gibbs(redwood, dgs(), ~1),
    fit_gibbs(spatstat.data::murchison$gold, trend = ~1)
  ))) {
    expect_match(fit$notes$clustering, "fit_second_order.*geyer")
  }
  for (fit in list(
    fit_gibbs(redwood, geyer(0.05, saturation = 2), ~1), fit_gibbs(hill_patterns(1), strauss(0.06)),
    fit_gibbs(hill_patterns(10), strauss(0.06), ~1)
  )) {
    expect_null(fit$notes$clustering)
  }
})

test_that("every method works for every family, or says why not", {
  skip_on_cran()
  withr::local_pdf(NULL)
  set.seed(1)
  data <- hyperframe(
    points = unname(
      c(rThomas(20, 0.04, 3, nsim = 2), rMaternII(80, 0.05, disc(0.5, c(0.5, 0.5)), nsim = 2))
    ),
    arm = gl(2, 2), slide = c(1, 2, 1, 2)
  )
  for (family in names(families)) {
    shape <- list(dppPowerExp = list(nu = 3))[[family]]
    fit_with <- function(...) do.call(fit_quietly, c(list(data, family, ..., nsim = 10), shape))
    plain <- fit_with()
    for (fit in list(plain, fit_with(~x, by = "arm", blocks = "slide", domain = square(0.9)))) {
      covers <- confint(fit)[, 1] <= coef(fit) & coef(fit) <= confint(fit)[, 2]
      # A parameter that is stuck at a limit has no interval, and a note.
      expect_true(all(covers, na.rm = !is.null(fit$notes$family)) && covers[["(Intercept)"]])
      expect_equal(tidy(fit)$std.error, unname(standard_errors(fit)))
      expect_output(print(summary(fit)), "fitted to 4 patterns")
      expect_true(is.na(glance(fit)$AIC))
      expect_s3_class(anova(fit), "anova")
      expect_identical(plot(fit), fit)
      expect_lt(abs(integral(residuals(fit))), 0.3)
      expect_equal(predict(fit, "intensity", se = TRUE)$estimate, predict(fit))
      expect_equal(Kmodel(fit)(50) / (pi * 2500), pcfmodel(fit)(50), tolerance = 0.01)
      expect_false(anyNA(check_fit(fit, 2)$curves$model))
      expect_s3_class(envelope(fit, Kinhom, 3, lambda = fit), "envelope")
    }
    expect_equal(coef(suppressWarnings(update(plain))), coef(plain))
  }
  expect_equal(coef(suppressWarnings(update(fit, "thomas", scale = 0.05)))[["scale[1]"]], 0.05)
  expect_equal(dim(bootstrap_fit(plain, 2)), c(2, 3))
  expect_equal(unname(lengths(fitted(plain))), unname(counts_of(data$points)))
  expect_s3_class(quadrat.test(plain, 2, nsim = 3), "htest")
  expect_s3_class(test_interaction(fit_quietly(data$points[[1]], "thomas"), 3), "htest")
  for (refused in expression(
    AIC(plain), compare_fits(plain), log_density(plain, data), predict(plain, "cif")
  )) {
    expect_input_error(eval(refused), "only an intensity and a pair correlation")
  }
  expect_input_error(as_ppm(plain), "cannot be")
  expect_input_error(update(plain, edge = "border"), "no meaning")
  expect_input_error(fit_second_order(data, "gauss_poisson", p2 = 0.5), "cannot be fixed")
  expect_input_error(fit_poisson(data, ~1, range = 1), "only to")
})

test_that("a check tells the right family from a wrong one", {
  set.seed(1)
  X <- rThomas(15, 0.02, 8, nsim = 8)
  expect_gt(min(check_fit(fit_second_order(X, "thomas"), 99)$tests$p_value), 0.01)
  expect_equal(min(check_fit(fit_quietly(X, "lgcp"), 99)$tests$p_value), 0.01)
})

test_that("a range beyond the window's diameter keeps the jackknife's errors", {
  set.seed(1)
  X <- rThomas(20, 0.03, 5, nsim = 8)
  # No pair is further apart than sqrt(2), so both fits see the same pairs.
  fits <- lapply(c(1.5, 2), function(range) fit_quietly(X, "thomas", range = range))
  expect_true(all(is.finite(vcov(fits[[2]]))))
  expect_equal(confint(fits[[2]]), confint(fits[[1]]), tolerance = 0.05)
  expect_no_match(toString(fits[[2]]$notes), "single block")
})
