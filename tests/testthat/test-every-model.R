# Every kind of model against every method, with and without types, groups and coefficients.

set.seed(1)
spaced <- simulate(
  gibbs_model(strauss_hard(0.09, 0.03, 0.4), function(x, y) 40 * exp(x), square(1)), 4
)
marked <- lapply(spaced, function(X) X %mark% factor(rep_len(c("a", "b"), X$n)))
in_turn <- function(X) X %mark% if (is.marked(X)) data.frame(type = marks(X), turn = X$y) else X$y
as_frame <- function(X) hyperframe(points = unname(X), arm = gl(2, 2), slide = c(1, 2, 1, 2))

kinds <- list(
  poisson = Poisson(), strauss = strauss(), dgs = dgs(), hard_core = hard_core(),
  strauss_hard = strauss_hard(0.09), steps = step_pair(c(0.05, 0.09)),
  saturated = step_pair(0.09, saturation = 2), curve = smooth_pair(0.1, Inf),
  geyer = geyer(saturation = 2), area = area_interaction(0.05),
  hybrid = hybrid(hard_core(), geyer(0.09, saturation = 1)), table = Fiksel(0.1, NA, 10),
  kernel = dpp_gauss(), ellipse = anisotropic(strauss(0.09)), varying = strauss(0.09),
  sequential = strauss()
)
settings <- list(
  plain = list(X = spaced, trend = ~1),
  coefficients = list(X = spaced, trend = ~x, conditional = FALSE, edge = "border"),
  types = list(X = marked, trend = ~1, domain = owin(c(0, 0.9), c(0, 1))),
  groups = list(X = marked, trend = ~x, by = "arm", blocks = "slide", conditional = FALSE)
)

expect_every_method <- function(fit, data) {
  estimates <- coef(fit)
  intervals <- confint(fit)
  expect_true(all(intervals[, 1] <= estimates & estimates <= intervals[, 2]))
  expect_true(all(diag(vcov(fit)) >= 0) && identical(tidy(fit)$estimate, unname(estimates)))
  expect_output(print(summary(fit)), "fitted to 4 patterns")
  expect_equal(glance(fit)$nobs, nobs(fit))
  tests <- anova(fit)
  expect_false(anyNA(tests[tests$Df > 0, 3]))
  expect_true(all((intervals[, 2] > intervals[, 1])[grep("^(gamma|eta|alpha)", names(estimates))]))
  # The same patterns as new data give the fitted criterion, up to the quadrature.
  expect_lt(abs(logLik(fit, data) - logLik(fit)), 1)
  expect_equal(attr(logLik(fit, data), "nobs"), nobs(fit))
  expect_lt(abs(integral(residuals(fit))), 0.3)
  sought <- sum(vapply(interaction_terms(fit$request$interaction), function(term) {
    any(c("r", "sigma") %in% open_names(term))
  }, NA))
  if (sought > 0) {
    expect_length(drawn_profiles(fit), sum(grepl("^(r|sigma)", names(estimates))))
    expect_s3_class(profile(fit), c("fv", "anylist"))
  }
  expect_identical(plot(fit), fit)
  expect_s3_class(pair_function(fit, c(0.02, 0.05)), c("fv", "anylist"))
  expect_s3_class(predict(fit, "intensity", dimyx = 4, nsim = 4), c("im", "imlist"))
  expect_equal(pattern_counts(simulate(fit, 2, n = 9)), c(9, 9))
  expect_s3_class(check_fit(fit, 1), "throng_check")
  expect_true(test_interaction(fit, 3)$p.value %in% (1:4 / 4))
}

for (kind in names(kinds)) {
  test_that(paste("every method works for", kind), {
    skip_on_cran()
    withr::local_pdf(NULL)
    for (setting in settings) {
      X <- switch(kind, kernel = spaced, sequential = lapply(setting$X, in_turn), setting$X)
      data <- as_frame(X)
      setting$by <- if (kind != "poisson") setting$by
      if (kind == "varying") {
        setting[c("varying", "blocks")] <- list(~slide, NULL)
      }
      setting$conditional <- if (kind != "sequential") setting$conditional
      fitter <- switch(kind, kernel = fit_dpp, sequential = fit_sequential, fit_gibbs)
      fit <- suppressWarnings(do.call(fitter, c(list(data, kinds[[kind]]), setting[-1])))
      expect_every_method(fit, data)
    }
    quietly <- function(code) suppressWarnings(code)
    expect_equal(coef(quietly(update(fit))), coef(fit))
    expect_equal(dim(quietly(bootstrap_fit(fit, 1))), c(1, length(coef(fit))))
    expect_false(is.na(compare_fits(fit, newdata = data)$score))
    expect_s3_class(envelope(fit, nsim = 3), "envelope")
    expect_true(all(is.finite(log_density(fit, data))))
  })
}
