# Types that follow one hidden wave in each pattern, on uniform points.
wavy_types <- function(n = 300, strength = 0, types = c("a", "b", "c"), shares = 1) {
  X <- runifpoint(n)
  phases <- runif(length(types), 0, 2 * pi)
  logs <- strength * cos(outer(8 * X$x, phases, `+`)) + rep(log(shares), each = n)
  X %mark% factor(types[max.col(logs - log(rexp(length(logs))))], types)
}

# Each point's neighbours by type, as a weighted sum over the distances.
neighbour_sums <- function(X, weight, corrected) {
  weights <- weight(pairdist(X))
  diag(weights) <- 0
  diag(weights) <- corrected * rowSums(weights) / (X$n - 1)
  weights %*% outer(X$marks, levels(X$marks), `==`)
}

# The multinomial regression, as a Poisson one with a level for each point. It gives the centred
# matrices of the `weights` that are `reported`, and their standard errors.
by_regression <- function(X, weights, reported = 1, corrected = FALSE) {
  types <- seq_len(nlevels(X[[1]]$marks))
  pairs <- which(upper.tri(diag(length(types)), TRUE), arr.ind = TRUE)
  rows <- do.call(rbind, Map(function(pattern, number) {
    sums <- lapply(weights, function(weight) neighbour_sums(pattern, weight, corrected))
    do.call(rbind, lapply(types, function(k) {
      statistics <- do.call(cbind, lapply(sums, function(s) {
        apply(pairs, 1, function(pair) if (k %in% pair) s[, sum(pair) - k] else 0 * s[, 1])[, -1]
      }))
      data.frame(
        is = as.integer(pattern$marks) == k, point = paste(number, seq_len(pattern$n)),
        statistics = I(statistics),
        level = I(outer(rep(number, pattern$n), seq_along(X), `==`) %x% t(k == types[-1]))
      )
    }))
  }, X, seq_along(X)))
  fit <- glm(is ~ statistics + point + level, poisson, rows)
  shares <- c(prop.table(table(do.call(c, lapply(X, marks)))))
  centre <- diag(length(types)) - outer(rep(1, length(types)), shares)
  contrasts <- apply(pairs[-1, ], 1, function(pair) {
    unit <- replace(0 * centre, rbind(pair, rev(pair)), 1)
    (centre %*% unit %*% t(centre))[pairs]
  })
  do.call(rbind, lapply(reported, function(number) {
    own <- 1 + (number - 1) * ncol(contrasts) + seq_len(ncol(contrasts))
    variances <- diag(contrasts %*% vcov(fit)[own, own] %*% t(contrasts))
    data.frame(estimate = c(contrasts %*% coef(fit)[own]), std.error = sqrt(2 * variances))
  }))
}

test_that("without context the fit is a multinomial logistic regression", {
  set.seed(1)
  X <- list(wavy_types(70, 1), wavy_types(50, 1, shares = 1:3))
  table <- as.data.frame(fit_types(X, 0.15, context = FALSE))
  expect_named(
    table, c("from", "to", "term", "estimate", "std.error", "df", "p.value", "p.adjusted")
  )
  expect_equal(paste0(table$from, table$to), c("aa", "ab", "bb", "ac", "bc", "cc"))
  expected <- by_regression(X, list(function(d) d <= 0.15))
  # The weak prior leaves a trace, which falls with the square of the information.
  expect_lt(max(abs(table$estimate - expected$estimate) / expected$std.error), 0.002)
  expect_equal(table$std.error, expected$std.error, tolerance = 0.01)

  rings <- as.data.frame(fit_types(X, c(0.1, 0.2), context = FALSE))
  expected <- by_regression(X, list(function(d) d <= 0.1, function(d) d > 0.1 & d <= 0.2), 1:2)
  expect_equal(rings$estimate, expected$estimate, tolerance = 1e-3)
  expect_equal(rings$r, rep(c(0.1, 0.2), each = 6))

  many <- replicate(5, wavy_types(50, 0.5), simplify = FALSE)
  expected <- by_regression(many, list(function(d) d <= 0.2))
  gaps <- coef(fit_types(many, 0.2, context = FALSE)) - expected$estimate
  expect_lt(max(abs(gaps) / expected$std.error), 0.002)
})

test_that("the context is that of the manual", {
  set.seed(2)
  X <- list(wavy_types(150, 1.5))
  fading <- lapply(c(0.16, 0.32), function(width) function(d) pmax(1 - (d / width)^2, 0))
  expected <- by_regression(X, c(function(d) d <= 0.08, fading), corrected = TRUE)
  # The weights are tabulated in 32 steps.
  expect_lt(max(abs(coef(fit_types(X, 0.08)) - expected$estimate) / expected$std.error), 0.1)
})

test_that("context takes a hidden field out of the associations", {
  set.seed(3)
  X <- replicate(12, wavy_types(1000, 1.2), simplify = FALSE)
  plain <- as.data.frame(fit_types(X, context = FALSE))
  expect_true(all((plain$estimate > 4 * plain$std.error)[plain$from == plain$to]))
  adjusted <- as.data.frame(fit_types(X))
  expect_lt(max(abs(adjusted$estimate / adjusted$std.error)), 3.5)
  expect_lt(max(abs(adjusted$estimate)), 0.05)
})

test_that("the regression of the units is Welch's test where they are equally precise", {
  set.seed(4)
  estimates <- rnorm(9, sd = 3)
  arm <- rep(0:1, 4:5)
  regress <- function(estimates, variances = 0 * estimates + 0.01, blocks = 1:9) {
    design <- list(matrix = cbind(1, arm), block = blocks, is_common = FALSE)
    regress_units(rbind(estimates), rbind(variances), design, NULL)
  }
  welch <- t.test(estimates[arm == 1], estimates[arm == 0])
  df <- (1 / 4 + 1 / 5)^2 / (1 / (16 * 3) + 1 / (25 * 4))
  expect_equal(regress(estimates)[2, ], c(-diff(unname(welch$estimate)), welch$stderr, df))
  expect_equal(regress(0 * estimates)[, 2], sqrt(0.01 * c(1 / 4, (1 / 4 + 1 / 5) / 4)))
  expect_equal(is.na(regress(replace(estimates, 5:9, NA))[, 1]), c(FALSE, TRUE))
  expect_equal(is.na(regress(replace(estimates, 5:8, NA))[2, ]), c(FALSE, TRUE, TRUE))
  imprecise <- regress(replace(estimates, 1, 50), c(1e8, rep(0.01, 8)))
  expect_equal(imprecise[1, 1], mean(estimates[2:4]), tolerance = 1e-4)

  arm <- rep(0:1, 4)
  differences <- diff(matrix(estimates[1:8], 2))
  paired <- regress(estimates[1:8], blocks = rep(1:4, each = 2))[2, ]
  expect_equal(paired, c(mean(differences), sd(differences) / 2, 3))
})

test_that("with unequal precision, it is restricted maximum likelihood with CR2 errors", {
  set.seed(8)
  X <- cbind(1, rnorm(14))
  variances <- rexp(14) / 4
  y <- rnorm(14, sd = sqrt(1 + variances))
  weighted <- function(tau) lm(y ~ X - 1, weights = 1 / (variances + tau))
  best <- weighted(optimize(function(tau) {
    information <- crossprod(X / sqrt(variances + tau))
    sum(log(variances + tau)) + log(det(information)) + deviance(weighted(tau))
  }, c(0, 10))$minimum)
  influence <- solve(crossprod(X * sqrt(best$weights)), t(X * best$weights))
  errors <- sqrt(influence^2 %*% (residuals(best)^2 / (1 - hatvalues(best))))
  design <- list(matrix = X, block = 1:14, is_common = FALSE)
  found <- regress_units(rbind(y), rbind(variances), design, NULL)
  # The variance between units is taken from a grid.
  expect_lt(max(abs(found[, 1] - coef(best)) / errors), 0.02)
  expect_equal(found[, 2], c(errors), tolerance = 0.01)
  design$matrix[, 2] <- 1.7e9 + X[, 2]
  shifted <- regress_units(rbind(y), rbind(variances), design, NULL)
  expect_equal(shifted[2, ], found[2, ], tolerance = 1e-5)
})

test_that("small patterns and wide radii do not make a type avoid itself", {
  set.seed(9)
  X <- replicate(150, wavy_types(30), simplify = FALSE)
  fits <- list(fit_types(X), fit_types(X, 0.5), fit_types(X, blocks = gl(15, 10), context = FALSE))
  for (fit in fits) expect_lt(max(abs(coef(fit) / fit$table$std.error)), 3.2)
  expect_warning(fit_types(X, context = FALSE), "plain regression")
  expect_error(fit_types(X, 15), "data's unit")
})

small_cohort <- function() {
  set.seed(5)
  do.call(rbind, lapply(1:12, function(image) {
    X <- wavy_types(250, 0.5, c("T cell", "B:1", "{c}"))
    patient <- (image + 1) %/% 2
    data.frame(
      image, x = X$x, y = X$y, type = X$marks, patient, arm = c("ctl", "drug")[1 + (patient > 3)],
      side = c("left", "right")[1 + image %% 2], age = 40 + patient^2, size = rexp(X$n)
    )
  }))
}

fit_cohort <- function(cells, varying = ~arm, ...) {
  suppressMessages(fit_types(cells, varying = varying, blocks = "patient", ...))
}

test_that("a cohort gives one table, whatever the unit, the order and the workers", {
  cells <- small_cohort()
  fit <- fit_cohort(cells)
  table <- as.data.frame(fit)
  expect_equal(table$term, rep(c("(Intercept)", "armdrug"), each = 6))
  expect_equal(table$p.adjusted[7:12], p.adjust(table$p.value[7:12], "BH"))
  expect_true(all(table$df <= 4 + 1e-6))
  expect_equal(tidy(fit)$conf.high, table$estimate + qt(0.975, table$df) * table$std.error)
  expect_equal(dim(as.data.frame(fit, by_block = TRUE)), c(36, 6))
  expect_output(print(fit), "Association at arm = ctl")
  expect_equal(glance(fit)$blocks, 6)

  moved <- transform(cells, x = 1e3 * x + 5e5, y = 1e3 * y - 4e6)[rev(seq_len(nrow(cells))), ]
  expect_equal(as.data.frame(fit_cohort(moved)), table, tolerance = 1e-4)
  expect_identical(withr::with_options(list(throng.threads = 1), fit_cohort(cells))$table, table)
  more <- transform(cells, image = factor(image, 1:20))
  expect_equal(fit_cohort(more)$table, table)
  sheet <- data.frame(`Patient ID` = 6:1, dose = rep(1:0, each = 3), check.names = FALSE)
  expect_equal(fit_cohort(cells, ~dose, data = sheet)$table$estimate, table$estimate)
  recoded <- data.frame(patient = 6:1, Arm = rep(c("B", "A"), each = 3))
  expect_equal(fit_cohort(cells, ~Arm, data = recoded)$table$estimate, table$estimate)
  expect_equal(nrow(as.data.frame(fit_cohort(cells, ~ side + age), by_block = TRUE)), 72)

  skip_on_cran()
  skip_if_not_installed("future")
  before <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(before))
  expect_identical(fit_cohort(cells)$table, table)
})

test_that("rare and absent types never break the fit", {
  cells <- small_cohort()
  cells$type <- as.character(cells$type)
  cells$type[cells$arm == "ctl" & runif(nrow(cells)) < 0.1] <- "only in ctl"
  cells$type[c(1, 2900)] <- "two"
  cells$type[cells$image == 3] <- "T cell"
  fit <- fit_cohort(cells[-which(cells$image == 4)[-1], ])
  table <- as.data.frame(fit)
  has <- function(type) table$from == type | table$to == type
  expect_true(fit$converged)
  expect_true(all(is.na(table$estimate[has("only in ctl") & table$term == "armdrug"])))
  expect_true(all(is.na(table$p.value[has("two")])))
  expect_true(all(table$std.error[!has("two") & !has("only in ctl")] < 1))
  withr::local_pdf(NULL)
  expect_identical(plot(fit), fit)
  expect_identical(plot(fit, from = "T cell", to = "only in ctl"), fit)
  expect_s3_class(plot(check_fit(fit, 3)), "throng_check")
})

test_that("types that never touch are a clear avoidance", {
  set.seed(6)
  X <- rSSI(0.05, 150) %mark% factor(sample(c("a", "b"), 150, TRUE))
  twins <- superimpose(X, rjitter(X, 0.004))
  table <- as.data.frame(fit_types(twins, 0.01, context = FALSE))
  expect_true(table$estimate[2] < -1 && table$p.value[2] < 0.05)
})

test_that("designs that cannot be tested get clear errors", {
  cells <- small_cohort()
  expect_error(fit_cohort(cells[cells$patient <= 4, ]), "\"4\" alone determines")
  expect_error(fit_cohort(cells, ~ 0 + arm), "always has an intercept")
  expect_error(fit_cohort(cells, ~ arm + (1 | patient)), "name the patient in `blocks`")
  sheet <- data.frame(patient = 1:6, dose = c(1:5, NA))
  expect_error(fit_cohort(cells, ~dose, data = sheet), "`dose` is missing for pattern 11")
  expect_error(fit_cohort(cells, ~dose, data = sheet[c(1, 1:6), ]), "several rows for \"1\"")
  expect_error(fit_cohort(cells, ~size), "changes within pattern 1")
  expect_error(fit_cohort(transform(cells, type = "a")), "2 to 40 types")
  expect_error(fit_cohort(cells[names(cells) != "type"]), "no types")
  expect_error(fit_cohort(transform(cells, type = replace(type, 3, NA))), "1 point whose type")
  expect_warning(suppressMessages(fit_types(cells, varying = ~arm)), "blocks = \"patient\"")
})

test_that("relabelling has the model's distribution given the counts", {
  set.seed(7)
  X <- runifpoint(6) %mark% factor(c("a", "a", "b", "b", "b", "c"))
  fit <- fit_types(X, 0.45, context = FALSE)
  fit$coefficients[] <- c(0.8, -0.5, 0.3, 0.6, 0, 0)
  theta <- type_matrix(c(fit$coefficients), fit$types)
  all <- as.matrix(expand.grid(rep(list(1:3), 6)))
  all <- all[apply(all, 1, function(types) identical(tabulate(types, 3), c(2L, 3L, 1L))), ]
  close <- pairdist(X) <= 0.45 & upper.tri(diag(6))
  chances <- prop.table(apply(all, 1, function(types) exp(sum(theta[types, types][close]))))
  key <- function(types) paste(as.integer(types), collapse = "")
  drawn <- vapply(simulate(fit, 4000, seed = 1), function(Y) key(Y$marks), "")
  counts <- table(factor(drawn, apply(all, 1, key)))
  expect_equal(sum(counts), 4000)
  expect_gt(suppressWarnings(chisq.test(counts, p = chances)$p.value), 0.001)
})

test_that("a relabelled cohort keeps its places, compartments and associations", {
  fit <- fit_cohort(small_cohort(), r = 0.08)
  fit$coefficients[] <- rep(c(0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -0.6, 0, 0, 0, 0), 6)
  drawn <- simulate(fit, seed = 1)
  tiles <- function(X) {
    table(c(lapply(points_for_rust(X, frame_origin(X$window)), `%/%`, 0.16), list(X$marks)))
  }
  expect_equal(lapply(drawn, tiles), lapply(fit$patterns, tiles))
  expect_equal(lapply(drawn, coords), lapply(fit$patterns, coords))
  expect_lt(sum(coef(fit_cohort(drawn, r = 0.08))[1:3] * c(-0.5, 1, -0.5)), -0.2)
  expect_equal(check_fit(fit, 19)$tests$p_value[2], 0.05)
  expect_gt(min(check_fit(fit_cohort(small_cohort()), 39, by = "arm")$tests$p_value), 0.05)
})

test_that("a fit with several radii plots as curves and as maps", {
  fit <- fit_cohort(small_cohort(), r = c(0.04, 0.08))
  withr::local_pdf(NULL)
  expect_identical(plot(fit, from = "B:1", to = "T cell"), fit)
  expect_identical(plot(fit, "arm", r = 0.08), fit)
  expect_error(plot(fit, r = 0.05), "among the fit's radii")
  expect_equal(names(coef(fit))[7], "(Intercept)[T cell:T cell, 0.08]")
})

test_that("a reference group that lacks a type is named, and relevel() chooses another", {
  set.seed(1)
  stage <- rep(c("late", "none", "onset"), each = 3)
  X <- lapply(stage, function(one) wavy_types(shares = c(1, 1, one != "late")))
  sheet <- data.frame(stage)
  expect_warning(fit_types(X, 0.08, ~stage, sheet), "stage = late, has too few points of type c")
  aged <- cbind(sheet, age = c(31, 45, 52, 38, 60, 41, 57, 35, 49))
  expect_warning(fit_types(X, 0.08, ~ stage + age, aged), "group, stage = late, has too few")
  expect_warning(fit_types(X, 0.08, ~ I(row > 3), data.frame(row = 1:9)), "group has too few")
  fit <- expect_no_warning(fit_types(X, 0.08, ~ relevel(factor(stage), "none"), sheet))
  expect_equal(values_label(reference_values(fit$design)), "stage = none")
  expect_length(reference_values(fit_types(X, 0.08, ~ ordered(stage), sheet)$design), 0)
  sheet$stage <- factor(stage, c("none", "late", "onset"))
  expect_equal(unname(coef(fit)), unname(coef(fit_types(X, 0.08, ~stage, sheet))))
  expect_equal(is.na(subset(tidy(fit), from == "c")$estimate), c(FALSE, TRUE, FALSE))
  expect_output(print(fit), "Change with stage = onset")
  withr::local_pdf(NULL)
  expect_invisible(plot(fit, "stage"))
})

test_that("a reference level is chosen in any form, and a computed term keeps its own name", {
  set.seed(1)
  X <- replicate(8, runifpoint(150) %mark% factor(sample(c("a", "b"), 150, TRUE)), FALSE)
  data <- data.frame(age = 1:8, old = 1:8 > 4.5)
  fit <- function(varying) fit_types(X, 0.08, varying, data, context = FALSE)
  negated <- fit(~ I(!old))
  relevelled <- fit(~ relevel(ref = "TRUE", x = factor(age > mean(age))))
  expect_equal(unname(coef(relevelled)), unname(coef(negated)))
  expect_match(capture.output(negated), "Change with I(!old)TRUE", fixed = TRUE, all = FALSE)
})
