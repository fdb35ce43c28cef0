companions <- step_pair(c(0.03, 0.06), c(0.2, 4), saturation = 2)

test_that("one step is the Strauss interaction", {
  X <- hill_patterns(8)
  for (conditional in c(TRUE, FALSE)) {
    fits <- lapply(list(strauss(0.06), step_pair(0.06)), function(interaction) {
      fit_gibbs(X, interaction, ~x, conditional = conditional, refine = 3)
    })
    expect_equal(coef(fits[[2]]), coef(fits[[1]])[-2], tolerance = 0.005, ignore_attr = TRUE)
    expect_equal(vcov(fits[[2]]), vcov(fits[[1]])[-2, -2], tolerance = 0.02, ignore_attr = TRUE)
  }
})

test_that("saturation agrees with spatstat's Geyer model", {
  X <- simulate(gibbs_model(step_pair(0.07, 3, 2), 40, square(1)), 1, seed = 1)[[1]]
  theirs <- ppm(X ~ 1, Geyer(0.07, 2), correction = "none", nd = 250)
  ours <- fit_gibbs(X, step_pair(0.07, saturation = 2), ~1, conditional = FALSE, refine = 3)
  expect_equal(coef(ours)[["gamma1"]], exp(2 * coef(theirs)[[2]]), tolerance = 0.03)
  set.seed(1)
  model <- rmhmodel(
    cif = "geyer", par = list(beta = 40, gamma = sqrt(3), r = 0.07, sat = 2), w = square(1)
  )
  # A tenth of these steps leaves rmh() a quarter short of its stationary count.
  control <- list(nrep = 2e5, expand = 1, periodic = FALSE)
  counts <- replicate(25, npoints(rmh(model, control = control, verbose = FALSE)))
  draws <- simulate(gibbs_model(step_pair(0.07, 3, 2), 40, square(1)), 300)
  expect_same_mean(counts, pattern_counts(draws))
})

test_that("steps, a curve and the saturation are recovered with the activity", {
  X <- simulate(gibbs_model(companions, hill, square(1)), 90, n = 40, seed = 2)
  steps <- fit_gibbs(X, step_pair(c(0.03, 0.06), saturation = NULL))
  expect_recovers(steps, gamma1 = 0.2, gamma2 = 4)
  expect_equal(steps$interaction$saturation, 2)
  expect_lt(activity_error(steps, hill), 0.2)
  curve <- fit_gibbs(X, smooth_pair(0.09, 2))
  pair <- pair_function(curve, c(0.015, 0.045, 0.08), level = 0.999)
  expect_true(all(pair$lo < c(0.2, 4, 1) & c(0.2, 4, 1) < pair$hi))
  expect_true(pair$hi[1] < 1 && pair$lo[2] > 2)
  expect_lte(pair_function(fit_gibbs(spatstat.data::cells, smooth_pair(0.15, Inf), ~1), 0)$hi, 1)
  # Gains and losses under saturation happen to cancel exactly for the seventh of these steps.
  eight <- fit_gibbs(X, step_pair(0.09 * 1:8 / 8, saturation = 2))
  expect_recovers(eight, gamma7 = 1, precision = 0.5)
  expect_lt(anova(curve)["(Interaction)", 3], 1e-6)
  expect_output(print(curve), "saturation 2")
  scores <- compare_fits(
    curve, fit_gibbs(X, strauss(0.03)), newdata = simulate(steps, 20, seed = 2)
  )
  expect_equal(which.max(scores$score), 1)
})

test_that("a curve is one on Poisson data", {
  X <- simulate(poisson_model(hill, square(1)), 30, seed = 1)
  expect_lt(max(abs(pair_function(fit_gibbs(X, smooth_pair()))$est - 1)), 0.15)
})

test_that("tightly bound pairs mix", {
  # Two points are bound with probability 50 * a / (1 + 49 * a), where a is the chance of that
  # alone.
  chance <- pi * 0.02^2 - 8 / 3 * 0.02^3 + 0.02^4 / 2
  draws <- simulate(gibbs_model(step_pair(0.02, 500), 1, square(1)), 4000, n = 2, seed = 1)
  bound <- sum(vapply(draws, function(own) nndist(own)[1] < 0.02, NA))
  expect_gt(binom.test(bound, 4000, 500 * chance / (1 + 499 * chance))$p.value, 0.001)
})

test_that("a model that would explode is refused", {
  model <- function(...) gibbs_model(step_pair(c(0.03, 0.06), ...), 30, square(1))
  expect_error(simulate(model(c(0.5, 2))), "explodes", class = "throng_error_model")
  for (stable in list(model(c(0, 2)), model(c(0.05, 1.02)), model(c(2, 2), 1))) {
    expect_lt(npoints(simulate(stable, seed = 1)[[1]]), 200)
  }
  expect_input_error(gibbs_model(smooth_pair(1, 1), 1, square(1)), "until it is fitted")
  expect_input_error(step_pair(c(2, 1)), "increasing")
})

test_that("groups get their own interaction over one activity", {
  X <- c(hill_patterns(25, strauss(0.06, 0.2)), hill_patterns(25, strauss(0.04, 0.6), seed = 2))
  data <- hyperframe(points = unname(X), kind = factor(rep(c("a{1}", "b"), each = 25)))
  fit <- fit_gibbs(data, strauss(), by = "kind")
  expect_recovers(fit, `gamma[a{1}]` = 0.2, `gamma[b]` = 0.6)
  expect_equal(coef(fit)[c(2, 4)], c(0.06, 0.04), tolerance = 0.1, ignore_attr = TRUE)
  expect_lt(anova(fit_gibbs(data, strauss()), fit)[2, 5], 1e-4)
  expect_named(pair_function(fit), c("a{1}", "b"))
  close <- vapply(
    simulate(fit, 20, pattern = c(1, 50), seed = 1), function(own) median(nndist(own)), 0
  )
  expect_gt(mean(close[c(TRUE, FALSE)]), mean(close[c(FALSE, TRUE)]))
  given <- list(fit_gibbs(data, strauss(0.06), ~x), fit_gibbs(data, strauss(0.06), ~x, by = ~kind))
  expect_equal(which.max(compare_fits(given[[1]], given[[2]], folds = 2)$score), 2)
  expect_input_error(compare_fits(fit, newdata = X), "groups of the new patterns")

  alike <- fit_gibbs(X[1:25], strauss(0.06), by = "occupancy")
  expect_gt(anova(alike)["(Interaction by group)", 3], 0.01)
  expect_s3_class(check_fit(alike, 3, newdata = X[26:40]), "throng_check")
})

test_that("determinantal groups get their own scale", {
  draw <- function(sigma) simulate(dpp_model(dpp_gauss(sigma), 1, square(1)), 15, n = 15, seed = 1)
  fit <- fit_dpp(c(draw(0.1), draw(0.2)), trend = ~1, by = rep(1:2, each = 15))
  expect_recovers(fit, `sigma[1]` = 0.1, `sigma[2]` = 0.2)
  expect_lt(anova(fit)["(Interaction by group)", 3], 0.001)
})

test_that("multitype fits agree with spatstat", {
  cells <- spatstat.data::amacrine
  theirs <- coef(ppm(
    cells ~ marks, MultiStrauss(matrix(0.06, 2, 2)), correction = "none", nd = 180
  ))
  ours <- coef(fit_gibbs(cells, strauss(0.06), ~1, conditional = FALSE, refine = 3))
  expect_equal(log(ours[c(1, 3, 5)]), theirs[3:5], tolerance = 0.02, ignore_attr = TRUE)
  expect_equal(ours[7:8], cumsum(theirs[1:2]), tolerance = 0.005, ignore_attr = TRUE)
})

test_that("types get their own activities, coefficients and radii", {
  mixing <- multitype(c("a", "b"), strauss(0.04, 0.3), strauss(0.06, 0.5), strauss(0.09, 0.2))
  slope <- function(x, y) 15 * exp(1.5 * x)
  X <- simulate(gibbs_model(mixing, list(b = slope, a = hill), square(1)), 40, seed = 1)
  fit <- fit_gibbs(X, strauss())
  expect_recovers(fit, `gamma[a:a]` = 0.3, `gamma[a:b]` = 0.5, `gamma[b:b]` = 0.2, precision = 0.35)
  expect_equal(coef(fit)[c(2, 4, 6)], c(0.04, 0.06, 0.09), tolerance = 0.05, ignore_attr = TRUE)
  truth <- as.im(slope, predict(fit)$b)
  expect_lt(integral(abs(predict(fit)$b - truth / integral(truth))), 0.14)
  expect_equal(table(marks(simulate(fit, pattern = 3)[[1]])), table(marks(X[[3]])))
  expect_equal(c(table(marks(simulate(fit, n = c(b = 2, a = 5))[[1]]))), c(a = 5, b = 2))
  expect_equal(
    vapply(predict(fit, "intensity", nsim = 40), integral, 0),
    rowMeans(type_counts(X, c("a", "b"))),
    tolerance = 0.03, ignore_attr = TRUE
  )
  inner <- fit_gibbs(
    X, multitype(c("a", "b"), strauss(0.04), strauss(0.06), strauss(0.09)), edge = "border"
  )
  expect_recovers(inner, `gamma[a:b]` = 0.5)
  expect_lt(anova(fit_poisson(X, ~x), fit_gibbs(X, strauss(0.05), ~x))[2, 5], 1e-6)
  withr::local_pdf(NULL)
  expect_no_error(plot(fit))
})

test_that("marks are never dropped in silence", {
  X <- lapply(hill_patterns(3), function(own) setmarks(own, own$x))
  expect_message(fit_poisson(X, ~1), "marks")
  expect_silent(fit_poisson(X, ~1, marks = FALSE))
  X <- lapply(X, cut, breaks = c(0, 0.5, 1))
  expect_message(fit_dpp(X, dpp_gauss(0.02), ~1), "marks")
  X[[2]]$marks[1] <- NA
  expect_input_error(fit_poisson(X, ~1), "mark is missing")
})

test_that("people who stand still do not become peaks of the activity", {
  set.seed(1)
  stayers <- replicate(4, runifpoint(10), simplify = FALSE)
  X <- lapply(rep(stayers, each = 8), function(own) {
    superimpose(rjitter(own, 0.002), runifpoint(20))
  })
  expect_lt(activity_error(fit_poisson(X), 1), 0.25)
})

test_that("a curve has a maximum where regular cells leave no close pairs", {
  for (X in list(spatstat.data::cells, spatstat.data::amacrine)) {
    fit <- suppressWarnings(fit_gibbs(X, smooth_pair()))
    expect_true(fit$converged && !anyNA(fit$covariance$fitted))
    pairs <- pair_function(fit, 0.01)
    expect_lt((if (is.fv(pairs)) pairs else pairs[[1]])$est, 0.01)
  }
})

test_that("one person who stays far longer than the others is no peak of the activity", {
  set.seed(1)
  walkers <- simulate(poisson_model(1, square(20)), 36, 1, 25)
  X <- Map(function(crowd, stays) {
    if (stays) superimpose(crowd, ppp(5 + runif(1) / 50, 5, window = square(20))) else crowd
  }, walkers, 1:36 <= 24)
  expect_lt(max(predict(fit_poisson(X), dimyx = 400)) * 400, 3)
})
