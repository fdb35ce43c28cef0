test_that("there are objects saved in every released format", {
  expect_true(all(file.exists(test_path("saved", paste0("format-", 1:format_version, ".rds")))))
})

test_that("objects of format 1 still work", {
  for (saved in readRDS(test_path("saved", "format-1.rds"))) {
    object <- saved$object
    expect_equal(coef(object), saved$coef)
    expect_equal(predict(object, dimyx = c(3, 4))$v, saved$activity)
    expect_output(print(object), "model")
    expect_s3_class(simulate(object, seed = 1), "ppplist")
    if (inherits(object, "throng_fit")) {
      expect_equal(confint(object), saved$confint)
      expect_equal(tidy(object)$estimate, unname(saved$coef))
      expect_equal(coef(suppressMessages(update(object))), saved$coef, tolerance = 0.05)
    }
  }
})

test_that("objects of later formats still work", {
  for (format in c(2:format_version, "3-tissue", "3-second-order")) {
    for (saved in readRDS(test_path("saved", paste0("format-", format, ".rds")))) {
      expect_equal(fingerprint(saved$object), saved$fingerprint, tolerance = 1e-6)
    }
  }
})

test_that("a saved pair of types without interaction leaves the others their intervals", {
  saved <- readRDS(test_path("saved", "format-2-poisson-pair.rds"))
  expect_equal(confint(saved$object), saved$confint)
})

test_that("migrated fits have the current layout, and every method", {
  withr::local_pdf(NULL)
  saved <- do.call(
    c, lapply(1:2, function(format) readRDS(test_path("saved", paste0("format-", format, ".rds"))))
  )
  objects <- lapply(saved, `[[`, "object")
  for (old in Filter(function(object) inherits(object, "throng_fit"), objects)) {
    fit <- check_format(old)
    expect_identical(check_format(fit), fit)
    expect_s3_class(fit, c("throng_fit", "throng_model"), exact = TRUE)
    expect_equal(fit$interaction$parameters, old$interaction$parameters)
    expect_equal(dim(vcov(old)), rep(length(coef(old)), 2))
    expect_output(print(summary(old)), "fitted to")
    expect_output(print(old$interaction))
    expect_s3_class(anova(old), "anova")
    expect_s3_class(check_fit(old, 2), "throng_check")
    expect_true(is.finite(logLik(old)))
    expect_identical(plot(old), old)
  }
})

test_that("every kind of object opens in a new process, and has its tables", {
  skip_on_cran()
  objects <- saved_kinds()
  measure <- `environment<-`(fingerprint, globalenv())
  reopened <- in_new_process(lapply(objects, measure), objects = objects, measure = measure)
  expect_equal(reopened, lapply(objects, fingerprint))
  fits <- objects[!names(objects) %in% c("types_model", "hawkes_model", "intensity")]
  for (fit in c(fits, list(check_fit(objects$poisson, 3)))) {
    expect_equal(nrow(glance(fit)), 1)
    expect_equal(nrow(tidy(fit)), nrow(as.data.frame(fit)))
  }
  expect_equal(tidy(objects$by)$conf.low, unname(confint(objects$by)[, 1]))
})
