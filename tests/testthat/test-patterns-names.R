counts <- c(a.tif = 90, b.tif = 90, c.tif = 30, d.tif = 30)
cells <- data.frame(image = rep(names(counts), counts), strauss_cells()[1:240, 2:3])
unit <- square(1)
X <- suppressMessages(as_patterns(cells, unit))
slope <- function(data, X) coef(fit_poisson(X, ~z, data, conditional = FALSE))[[2]]
expect_slope <- function(data, X) expect_equal(slope(data, X), log(30 / 90), tolerance = 1e-6)

test_that("a sheet whose names differ from the patterns' is matched, refused or reported", {
  sheet <- function(...) data.frame(..., z = c(1, 1, 0, 0))
  expect_slope(sheet(Probe = c("d", "c", "b", "a")), X)
  expect_slope(sheet(file = c("d.csv", "c.csv", "b.csv", "a.csv")), X)
  refused <- list(
    sheet(Probe = c("D", "C", "B", "A")), sheet(sample = c("p", "q", "r", "s")),
    sheet(image = c("d.tif", "c.tif", "a.tif", "a.tif")), list(z = c(D = 1, C = 1, B = 0, A = 0))
  )
  for (data in refused) expect_input_error(slope(data, X), "The names in")
  expect_input_error(slope(sheet(image = c(14, 13, 12, 10)), stats::setNames(X, 11:14)), "\"11\"")
  expect_message(slope(sheet(Probe = c("p", "q", "r", "s")), X), "by position")
  expect_message(expect_slope(sheet(replicate = 4:1), stats::setNames(X, 1:4)), "\"replicate\"")
  expect_silent(expect_slope(sheet(replicate = c(1, 2, 1, 2), site = "a")[4:1, ], X))
  expect_slope(hyperframe(z = c(5, 0, 0, 1, 1))[-1, , drop = FALSE], X)
})

test_that("a sheet may name the patterns by their variables", {
  cells$mouse <- rep(c("m1", "m2"), c(180, 60))
  mice <- data.frame(mouse = c("m3", "m2", "m1"), z = c(7, 1, 0))
  X <- suppressMessages(as_patterns(cells, square(1)))
  expect_message(expect_slope(mice, X), "by \"mouse\"")
  expect_input_error(slope(mice[-2, ], X), "m2")
  cells$image <- rep(c(1, 2, 1, 2), counts)
  sections <- data.frame(mouse = c("m2", "m1"), image = c(2, 2, 1, 1), z = 1:0)
  suppressMessages(expect_slope(sections, as_patterns(cells, square(1))))
})

test_that("data and groups follow their patterns through update()", {
  for (data in list(data.frame(z = c(0, 0, 1, 1)), list(z = c(0, 0, 1, 1)))) {
    fit <- fit_poisson(X, ~z, data, conditional = FALSE)
    expect_equal(coef(update(fit, X[4:2]))[[2]], log(30 / 90), tolerance = 1e-6)
  }
  fit <- fit_gibbs(X, strauss(0.05), ~1, by = c("u", "u", "v", "v"))
  expect_equal(coef(update(fit, X[4:1])), coef(fit), tolerance = 0.02)
})

test_that("rows of data are matched by name", {
  counts <- c(s1 = 90, s2 = 90, s3 = 30, s4 = 30)
  points <- data.frame(pattern = rep(names(counts), counts), cells[1:240, 2:3])
  arm <- c(s1 = "control", s2 = "control", s3 = "treated", s4 = "treated")
  effect <- function(data) {
    coef(fit_poisson(points, ~arm, data, window = unit, conditional = FALSE))[[2]]
  }
  sheets <- list(
    data.frame(pattern = names(arm), arm = unname(arm))[4:1, ],
    data.frame(arm)[4:1, , drop = FALSE],
    data.frame(Probe = c("s9", "s3", "s1", "s4", "s2"), arm = unname(arm[c(1, 3, 1, 4, 2)])),
    hyperframe(arm = unname(rev(arm)), row.names = rev(names(arm))), list(arm = rev(arm)),
    data.frame(arm = unname(arm))
  )
  for (sheet in sheets) expect_equal(effect(sheet), log(30 / 90), tolerance = 1e-6)
  expect_input_error(effect(data.frame(pattern = paste0("S", 1:4), arm)[-5, ][c(1, 2)] |>
    `rownames<-`(NULL)), "s1.*S1")
  expect_input_error(effect(data.frame(arm)[-2, , drop = FALSE]), "no row for pattern \"s2\"")
  expect_input_error(
    effect(data.frame(pattern = c("s1", "s1", "s3", "s4"), arm = unname(arm))), "s2"
  )
})

test_that("lists of windows, domains and covariates are matched by name", {
  cells <- strauss_cells()
  X <- stats::setNames(as_patterns(cells, unit)[1:3], c("a", "b", "c"))
  slopes <- list(a = function(x, y) x, b = function(x, y) y, c = function(x, y) x * y)
  slope <- function(z) coef(fit_poisson(X, ~z, list(z = z)))
  expect_equal(slope(rev(slopes)), slope(unname(slopes)))
  expect_input_error(slope(stats::setNames(slopes, c("a", "b", "C"))), "\"c\".*\"C\"")
  levels <- list(a = 50, b = 70, c = 90)
  expect_equal(pooled_K(X, lambda = rev(levels)), pooled_K(X, lambda = unname(levels)))
  windows <- list(A = unit, B = unit, C = unit)
  expect_input_error(as_patterns(X, windows), "\"a\".*\"A\"")
  expect_input_error(as_patterns(cells[cells$pattern < 4, ], windows), "\"1\".*\"A\"")

  domains <- list(a = owin(c(0, 0.5), 0:1), b = owin(0:1, c(0.2, 1)), c = disc(0.4, c(0.5, 0.5)))
  fit <- fit_poisson(X, ~1, domain = rev(domains), conditional = FALSE)
  inside <- sum(counts_of(Map(`[`, X, domains)))
  expect_equal(exp(coef(fit)[[1]]), inside / sum(sapply(domains, area)), tolerance = 1e-3)
  fit <- fit_gibbs(X, strauss(0.05), ~x, domain = rev(domains))
  expect_equal(coef(update(fit, X = rev(X))), coef(fit), tolerance = 0.02)
  expect_true(is.finite(compare_fits(fit, folds = 3)$score))
  expect_s3_class(check_fit(fit, 1), "throng_check")
})

test_that("classes, weights and true labels are matched to the patterns by name", {
  set.seed(1)
  centres <- rep(c(0, 9), each = 40)
  points <- data.frame(pattern = rep(letters[1:4], each = 20), x = rnorm(80, centres))
  classes <- c(c = "high", d = "high", a = "low", b = "low")
  classifier <- fit_classifier(points, classes)
  expect_equal(as.character(predict(classifier, points)), c("low", "low", "high", "high"))

  pair <- list(a = cbind(0, 0), b = cbind(5, 5))
  expect_equal(c(barycenter(pair, 1, weights = c(b = 1, a = 0))$pattern), c(5, 5))

  expect_equal(cluster_scores(c(a = 1, c = 2, b = 1, d = 2), classes)[["rand"]], 1)
})
