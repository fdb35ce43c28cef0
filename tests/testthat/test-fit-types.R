typed_patterns <- function(types, count = 60) {
  lapply(types, function(own) runifpoint(count) %mark% factor(rep_len(own, count)))
}

test_that("pairs that never meet and rare types are NA, and change nothing else", {
  withr::local_seed(1)
  withr::local_pdf(NULL)
  X <- typed_patterns(rep(list(c("a", "b"), c("a", "c")), 3))
  with_rare <- X
  with_rare[[1]] <- superimpose(X[[1]], runifpoint(2) %mark% factor("rare"))
  expect_warning(
    fit <- fit_gibbs(with_rare, strauss(0.1), ~x), "type rare.*b:c",
    class = "throng_warning_undetermined"
  )
  missing <- names(which(is.na(coef(fit))))
  pairs <- c("b:c", "a:rare", "b:rare", "rare:rare", "rare:c")
  expect_setequal(missing, c("x[rare]", paste0("gamma[", pairs, "]")))
  others <- coef(suppressWarnings(fit_gibbs(X, strauss(0.1), ~x)))
  expect_equal(coef(fit)[names(others)], others, tolerance = 0.02)
  expect_true(all(is.na(confint(fit)[missing, ])))
  expect_equal(anova(fit)$Df, c(3, 5))
  expect_equal(table(marks(simulate(fit, pattern = 1)[[1]]))[["rare"]], 2)
  expect_output(print(fit), "gamma:\n +a +b +rare +c")
  expect_identical(plot(fit), fit)
  counted <- suppressWarnings(update(fit, strauss(), ~ s(x, y), conditional = FALSE))
  expect_equal(mean(predict(counted)$rare), 2 / 6)
  expect_true(is.na(coef(counted)[["r[b:c]"]]))
})

test_that("forty types are fitted, and each pair gets its own coefficient", {
  skip_on_cran()
  withr::local_seed(1)
  types <- sprintf("t%02d", 1:40)
  pairs <- replace(rep(list(strauss(0.07, 1)), 820), 2, list(strauss(0.07, 0.2)))
  model <- gibbs_model(do.call(multitype, c(list(types), pairs)), 1, square(1))
  X <- simulate(model, 2, n = stats::setNames(c(100, 100, rep(12, 38)), types))
  fit <- suppressWarnings(fit_gibbs(X, strauss(0.07), ~1))
  expect_length(coef(fit), 1640)
  expect_recovers(fit, `gamma[t01:t02]` = 0.2, `gamma[t01:t01]` = 1)
})

test_that("a Poisson fit has an activity for each type", {
  withr::local_seed(1)
  X <- typed_patterns(rep(list(c("a", "a", "b")), 4))
  expect_named(predict(fit_poisson(X)), c("a", "b"))
  expect_length(coef(fit_poisson(X, ~1)), 0)
  expect_equal(exp(coef(fit_poisson(X, ~1, conditional = FALSE))), c(40, 20), ignore_attr = TRUE)
})

test_that("a noise radius is flagged for each group and pair of types", {
  X <- simulate(poisson_model(60, square(1)), 8, seed = 1)
  notes <- function(...) suppressWarnings(fit_gibbs(..., trend = ~1))$notes$radius
  expect_match(notes(X, by = gl(2, 4)), "r[1], r[2] may be noise", fixed = TRUE)
  expect_match(notes(lapply(X, function(own) own %mark% gl(2, 1, own$n))), "r[1:2]", fixed = TRUE)
})

test_that("the interaction test sees types that keep apart", {
  withr::local_seed(1)
  X <- replicate(4, simplify = FALSE, {
    points <- rpoispp(150)
    points %mark% factor(nncross(points, runifpoint(60), what = "which") %% 2, 0:1)
  })
  for (patterns in list(X, X[1])) {
    expect_equal(test_interaction(fit_gibbs(patterns, strauss(0.05), ~1), 39)$p.value, 1 / 40)
  }
})

test_that("a rare type has no hard cores, and a radius within one is no candidate", {
  withr::local_seed(1)
  X <- typed_patterns(rep(list(c("a", "b")), 3))
  with_rare <- replace(X, 1, list(superimpose(X[[1]], runifpoint(1) %mark% factor("rare"))))
  expect_warning(fit <- fit_gibbs(with_rare, hard_core(), ~1, edge = "border"), "type rare")
  expect_identical(unname(is.na(coef(fit))), grepl("rare", names(coef(fit))))
  fit <- suppressWarnings(fit_gibbs(X, strauss_hard(c(1e-4, 0.07, 0.1)), ~1))
  expect_true(all(coef(fit)[grep("^r", names(coef(fit)))] %in% c(0.07, 0.1)))
})

test_that("a rare type does not widen the border", {
  X <- simulate(gibbs_model(hard_core(0.02), 1, square(1)), n = 102, seed = 1)[[1]]
  corners <- c(which.min(X$x + X$y), which.max(X$x + X$y))
  marks(X) <- factor(replace(rep(c("a", "b"), 51), corners, "rare"))
  fit <- suppressWarnings(fit_gibbs(X, hard_core(), ~1, edge = "border"))
  expect_equal(fit$border, max(coef(fit), na.rm = TRUE))
  expect_lt(fit$border, 0.05)
})
