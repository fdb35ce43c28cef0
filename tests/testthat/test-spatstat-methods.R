pines <- spatstat.data::swedishpines

test_that("every call in the table of spatstat's functions works", {
  skip_on_cran()
  withr::local_pdf(NULL)
  withr::local_seed(1)
  source <- test_path("..", "..", "man", "throng_spatstat.Rd")
  page <- if (file.exists(source)) tools::parse_Rd(source)
  page <- as.character(page %||% tools::Rd_db("throng")$throng_spatstat.Rd)
  rows <- grep("\\\\cr$", strsplit(paste(page, collapse = ""), "\n")[[1]], value = TRUE)
  calls <- sub("^.*\\\\tab \\\\code\\{(.*)\\} \\\\cr$", "\\1", rows[-1])
  expect_gt(length(calls), 50)
  fits <- list(
    fit_gibbs(pines, strauss(7), ~x, conditional = FALSE),
    fit_gibbs(hill_patterns(3), strauss(0.06), ~ s(x, y))
  )
  for (fit in fits) {
    data <- list(fit = fit, X = fit$request$patterns[[1]], model = as_ppm(fit, nd = 24))
    for (call in calls) {
      problem <- tryCatch(
        suppressWarnings(suppressMessages(utils::capture.output(eval(str2lang(call), data))))[0],
        error = function(error) paste(call, conditionMessage(error))
      )
      expect_equal(problem, character())
    }
  }
})

test_that("a fit describes itself as spatstat's do", {
  typed <- fit_gibbs(spatstat.data::amacrine, strauss_hard(0.05, 0.005), ~x)
  plain <- fit_gibbs(pines, hybrid(strauss(7), hard_core(2)), ~1)
  answers <- function(fit) c(is.marked(fit), is.multitype(fit), is.stationary(fit), is.hybrid(fit))
  expect_equal(answers(typed), c(TRUE, TRUE, FALSE, FALSE))
  expect_equal(answers(plain), c(FALSE, FALSE, TRUE, TRUE))
  expect_equal(as.owin(plain), Window(pines))
  expect_equal(hardcoredist(plain), 2)
  expect_equal(labels(typed), "x")
  expect_s3_class(simulate(plain, drop = TRUE), "ppp")
  expect_equal(rmh(typed)$n, 294)
  expect_equal(tidy(plain, conf.int = FALSE), tidy(plain)[1:5])
})

test_that("the model matrix and the coefficients give the fitted values", {
  X <- hill_patterns(4)
  fit <- fit_gibbs(X, strauss(0.06), ~x, conditional = FALSE, by = c("a", "a", "b", "b"))
  design <- model.matrix(fit)
  neighbours <- unlist(lapply(X, function(p) rowSums(pairdist(p) <= 0.06) - 1), use.names = FALSE)
  in_a <- model.frame(fit)$pattern %in% names(X)[1:2]
  expect_equal(design[, "gamma[a]"], neighbours * in_a)
  theta <- c(coef(fit)[c("(Intercept)", "x")], log(coef(fit)[c("gamma[a]", "gamma[b]")]))
  expect_equal(exp(c(design[, names(theta)] %*% theta)), unlist(fitted(fit), use.names = FALSE))
})

test_that("a determinantal conditional intensity is a ratio of determinants", {
  X <- hill_patterns(1)[[1]][1:30]
  model <- dpp_model(dpp_gauss(0.05), 80, square(1))
  determinant <- function(p) det(exp(-pairdist(p)^2 / (2 * 0.05^2)))
  extra <- ppp(0.41, 0.62)
  expect_equal(
    predict(model, "cif", X = X, locations = superimpose(extra, X[1])),
    80 * c(determinant(superimpose(X, extra)), determinant(X)^2 / determinant(X[-1])) /
      determinant(X),
    tolerance = 1e-5
  )
})

test_that("given the counts, the conditional intensity integrates to each count", {
  X <- hill_patterns(3)
  fit <- fit_gibbs(X, strauss(0.06), ~x)
  expect_equal(integral(predict(fit, "cif", pattern = 2, dimyx = 256)), X[[2]]$n, tolerance = 0.01)
  places <- data.frame(x = c(0.2, 0.7, 3), y = 0.5)
  trend <- predict(fit, "trend", locations = places)
  expect_equal(trend / trend[1], c(1, exp(0.5 * coef(fit)[["x"]]), NA))
  expect_equal(predict(fit, locations = X[[1]]), predict(fit)[X[[1]]])
  expect_input_error(predict(fit, locations = 1:2), "locations")
})

test_that("a part of the window has its share of the counts", {
  X <- hill_patterns(6)
  part <- owin(c(0.2, 0.6), c(0.4, 0.9))
  for (fit in list(fit_poisson(X), fit_gibbs(X, strauss(0.06), ~1))) {
    whole <- predict(fit, "intensity", nsim = 120)
    share <- integral(whole[part, drop = FALSE])
    asked <- predict(fit, "intensity", window = part, nsim = 120)
    expect_equal(integral(asked), share, tolerance = 0.03)
    counts <- counts_of(expect_silent(simulate(fit, 300, 1, window = part)))
    expect_lt(abs(mean(counts) - share), 4 * stats::sd(counts) / sqrt(300) + 0.02 * share)
  }
  expect_message(wide <- simulate(fit, 1, window = square(2), pattern = 1), "keeps them")
  expect_equal(wide[[1]]$n, X[[1]]$n)
})

test_that("every lambda takes a fit, and one on the wrong scale is noticed", {
  fit <- fit_gibbs(pines, strauss(7), ~1)
  constant <- intensity(fit)
  expect_equal(constant, 71 / area(pines), tolerance = 1e-3)
  expect_identical(2 * constant, 2 * as.numeric(constant))
  expect_equal(Window(rpoispp(constant)), Window(pines))
  for (summary in list(Kinhom, Linhom, pcfinhom)) {
    values <- function(lambda) with(suppressWarnings(summary(pines, lambda)), .y)
    expect_equal(values(constant), values(rep(c(constant), 71)))
  }
  X <- hill_patterns(6)
  fit <- fit_poisson(X, ~ x + y)
  own <- lapply(1:6, function(index) predict(fit, "intensity", pattern = index))
  expected <- pooled_K(X, lambda = own, renormalise = FALSE)$iso
  expect_equal(pooled_K(X, lambda = fit, renormalise = FALSE)$iso, expected)
  expect_equal(pooled_K(rev(X), lambda = fit, renormalise = FALSE)$iso, expected)
  pooled <- envelope(fit, Kinhom, 3, lambda = fit)
  expect_equal(pooled$obs, pooled_K(X, lambda = fit)$iso, tolerance = 1e-6)
  part <- solapply(X, `[`, owin(c(0.5, 1), c(0, 0.5)))
  weights <- lambda_function(fit_poisson(X, ~1), part, NULL)(part[[1]], 1)
  expect_equal(weights, rep(4 * part[[1]]$n, part[[1]]$n))
  expect_warning(pooled_K(X, lambda = predict(fit)), class = "throng_warning_scale")
})

test_that("a pattern that lacks a type is left out of a cross-type envelope", {
  X <- solapply(hill_patterns(4), function(p) p %mark% factor(rep_len(c("a", "b"), p$n)))
  marks(X[[2]])[] <- "b"
  fit <- fit_poisson(X, ~1)
  expect_message(pooled <- envelope(fit, Kcross, 3), "Simulation 2 lacks")
  expect_equal(pooled$obs, envelope(fit, Kcross, 3, pattern = c(1, 3, 4))$obs)
})

test_that("spatstat's formulas are understood or explained", {
  cells <- spatstat.data::amacrine
  expected <- coef(fit_poisson(cells, ~x))
  expect_equal(coef(expect_silent(fit_poisson(cells, ~ marks * x))), expected)
  expect_input_error(fit_poisson(cells, ~ x + (1 | animal)), "Random effects")
})

test_that("types share the terms that are not crossed with marks, as in ppm()", {
  trees <- spatstat.data::lansing
  free <- function(trend) fit_poisson(trees, trend, conditional = FALSE)
  nodes <- quadscheme(trees, nd = 48)
  for (trend in c(~ marks + x, ~ marks * x + y + x:y, ~ marks:x - 1)) {
    fit <- free(trend)
    theirs <- ppm(nodes, trend)
    expect_length(coef(fit), length(coef(theirs)))
    expect_equal(fitted(fit), fitted(theirs, dataonly = TRUE), tolerance = 0.01, ignore_attr = TRUE)
    expect_equal(drop(model.matrix(fit) %*% coef(fit)), log(fitted(fit)))
  }
  shared <- free(~ marks + x)
  expect_equal(vcov(shared)["x", "x"], vcov(ppm(nodes, ~ marks + x))["x", "x"], tolerance = 0.01)
  test <- anova(shared, free(~ marks * x))[2, ]
  ratio <- 2 * diff(c(logLik(shared), logLik(free(~x))))
  expect_equal(c(test$Df, test$Chisq), c(5, ratio), tolerance = 0.05)
  expect_message(free(~ marks:x), "own level")
})

test_that("one smooth for all types is that of the points without types", {
  cells <- spatstat.data::amacrine
  shared <- fit_poisson(cells, ~ marks + s(x, y))
  plain <- fit_poisson(unmark(cells))
  expect_equal(predict(shared)$off$v, predict(plain)$v, tolerance = 1e-3)
  expect_equal(attr(logLik(shared), "df"), attr(logLik(plain), "df"), tolerance = 0.05)
  expect_message(fit_poisson(cells, ~ marks + s(x, y), conditional = FALSE), "own smooth")
  expect_message(suppressWarnings(fit_poisson(cells, ~ marks * y + s(x, y))), "own smooth")
  expect_named(
    coef(update(fit_poisson(cells, ~x), ~ . + marks:y)), c("x[off]", "y[off]", "x[on]", "y[on]"),
    ignore.order = TRUE
  )
})

test_that("masks, ties and missing patterns follow spatstat", {
  cut <- intersect.owin(as.mask(spatstat.data::letterR), owin(c(2.3, 3.6), c(1, 3)))
  points <- pool_points(simulate(poisson_model(100, cut), 100, seed = 1))
  expect_true(all(inside.owin(points$x, points$y, cut)))
  expect_input_error(as_patterns(spatstat.data::cells, square(0.5)), "points outside")

  distances <- pairdist(pines)[upper.tri(diag(71))]
  pairs <- function(steps) unname(colSums(model.matrix(fit_gibbs(pines, steps, ~1))) / 2)
  counted <- function(right) tabulate(cut(distances, c(0, 3, 7, 10), right = right))
  expect_equal(pairs(PairPiece(c(3, 7, 10))), counted(right = FALSE))
  expect_equal(pairs(step_pair(c(3, 7, 10))), counted(right = TRUE))
  expect_equal(coef(fit_gibbs(pines, hard_core(min(distances)), ~1))[["h"]], min(distances))
  expect_input_error(fit_gibbs(pines, Hardcore(min(distances)), ~1), "hard core")

  X <- unname(hill_patterns(4))
  holed <- append(X, list(structure(list(), class = c("NAobject", "ppp"))), 1)
  slope <- function(X, ...) coef(fit_poisson(X, ~z, ..., conditional = FALSE))
  for (data in list(list(z = c(1, 9, 2:4)), data.frame(z = c(1, 9, 2:4)))) {
    expect_message(expect_equal(slope(holed, data), slope(X, list(z = 1:4))), "missing")
  }
  expect_input_error(pattern_dist(holed, 0.1), "missing")
})

test_that("AIC() is spatstat's, with Takeuchi's penalty for a pseudolikelihood", {
  poisson <- fit_poisson(pines, ~x, conditional = FALSE)
  expect_equal(AIC(poisson), AIC(ppm(pines ~ x, nd = 128)), tolerance = 1e-4)
  gibbs <- fit_gibbs(pines, strauss(7.5), ~1, conditional = FALSE)
  peer <- ppm(pines ~ 1, Strauss(7.5), correction = "none", nd = 256)
  penalty <- function(model) AIC(model) + 2 * c(suppressWarnings(logLik(model)))
  expect_equal(penalty(gibbs), penalty(peer), tolerance = 0.15)
  expect_equal(AIC(poisson, gibbs)$AIC, c(AIC(poisson), AIC(gibbs)))
})
