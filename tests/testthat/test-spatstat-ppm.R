pines <- spatstat.data::swedishpines
cells <- spatstat.data::amacrine

expect_same_cif <- function(fit, pattern = 1, tolerance = 1e-6) {
  model <- as_ppm(fit, pattern, nd = 24)
  X <- data.ppm(model)
  places <- withr::with_seed(1, runifpoint(200, Window(X)))
  if (is.multitype(X)) marks(places) <- factor(rep_len(levels(marks(X)), 200), levels(marks(X)))
  expect_equal(
    unname(c(predict(model, type = "cif", locations = places))),
    predict(fit, "cif", pattern = pattern, locations = places), tolerance = tolerance
  )
  expect_equal(
    unname(c(fitted(model, dataonly = TRUE))), fitted(fit, pattern = pattern), tolerance = tolerance
  )
}

test_that("as_ppm() has the fit's conditional intensity, for each interaction", {
  interactions <- list(
    Poisson(), strauss(7), hard_core(), strauss_hard(7), geyer(7, saturation = 2),
    hybrid(strauss(5), geyer(9, saturation = 1), hard_core()), step_pair(c(3, 7, 10)),
    PairPiece(c(3, 7, 10)), step_pair(7, saturation = 2), strauss(2)
  )
  for (interaction in interactions) {
    expect_same_cif(suppressWarnings(fit_gibbs(pines, interaction, ~x)))
  }
  tabulated <- list(
    Softcore(0.5), Fiksel(9, 2, 0.2), DiggleGratton(2, 9), DiggleGatesStibbard(7), dgs(9)
  )
  for (interaction in tabulated) {
    suppressMessages(expect_same_cif(fit_gibbs(pines, interaction, ~1), tolerance = 0.02))
  }
  area <- fit_gibbs(pines, area_interaction(4), ~1)
  expect_equal(coef(as_ppm(area, nd = 16))[[2]], log(coef(area)[["eta"]]))
})

test_that("and for types, smooths, covariates and groups", {
  expect_same_cif(fit_gibbs(cells, strauss(0.06), ~x))
  expect_same_cif(fit_gibbs(cells, strauss_hard(0.08), ~ s(x, y)))
  expect_same_cif(fit_gibbs(cells, Geyer(0.05, 1), ~1, conditional = FALSE))
  X <- hill_patterns(6)
  sheet <- hyperframe(arm = factor(rep(1:2, 3)), z = solapply(1:6, function(i) {
    as.im(function(x, y) sin(i * x), square(1))
  }))
  fit <- fit_gibbs(
    X, strauss(0.06), ~ poly(y, 2) + z + arm * x + offset(x * y), sheet, by = "arm",
    conditional = FALSE
  )
  expect_same_cif(fit, 4)
  expect_equal(coef(as_ppm(fit, 4))[["z"]], coef(fit)[["z"]])
  expect_same_cif(fit_gibbs(X, strauss(0.06)), 3)
})

test_that("a free fit's ppm is near spatstat's own", {
  fit <- fit_gibbs(pines, strauss(7.5), ~x, conditional = FALSE, edge = "border")
  model <- as.ppm(fit)
  expect_equal(model$rbord, 7.5)
  expect_equal(coef(model), coef(ppm(pines ~ x, Strauss(7.5), nd = 256)), tolerance = 0.02)
  given <- fit_gibbs(pines, strauss(7.5), ~1)
  expect_equal(integral(residuals(as_ppm(given, nd = 256))), 0, tolerance = 0.5)
})

test_that("what spatstat lacks is an error with a route", {
  X <- hill_patterns(2)
  expect_error(as_ppm(fit_dpp(X, dpp_gauss(0.02), ~1)), "step_pair", class = "throng_error_model")
  expect_error(as_ppm(fit_gibbs(cells, geyer(0.05, saturation = 1), ~1)), "marks = FALSE")
  stretched <- fit_gibbs(X, anisotropic(dgs(0.06), 1, 2), ~1)
  expect_no_message(expect_error(as_ppm(stretched), "elliptical distance"))
  expect_input_error(as.ppm(fit_poisson(X, ~1)), "as_ppm")
})
