test_that("objects saved in every released format still work", {
  files <- list.files(test_path("saved"), full.names = TRUE)
  expect_length(files, format_version)
  for (saved in unlist(lapply(files, readRDS), recursive = FALSE)) {
    object <- saved$object
    expect_equal(coef(object), saved$coef)
    expect_equal(predict(object, dimyx = c(3, 4))$v, saved$activity)
    expect_output(print(object), "model")
    expect_s3_class(simulate(object, seed = 1), "ppplist")
    if (inherits(object, "throng_fit")) {
      expect_equal(confint(object), saved$confint)
      expect_equal(coef(suppressMessages(update(object))), saved$coef, tolerance = 0.05)
    }
  }
})
