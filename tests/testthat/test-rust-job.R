job <- function() {
  X <- hill_patterns(20)
  list(X, coef(fit_gibbs(X)))
}

test_that("results do not depend on the number of threads", {
  expect_identical(
    withr::with_options(list(throng.threads = 1), job()),
    withr::with_options(list(throng.threads = 2), job())
  )
  expect_input_error(withr::with_options(list(throng.threads = 0), job()), "throng.threads")
})

test_that("a forked child works after its parent has used the threads", {
  skip_on_os("windows")
  expected <- job()
  expect_identical(
    parallel::mclapply(1:2, function(i) job(), mc.cores = 2), list(expected, expected)
  )
})

test_that("an interrupt stops an endless job and leaves R usable", {
  skip_on_os("windows")
  skip_on_cran()
  model <- gibbs_model(strauss(0.1, 0.5), 50, square(1))
  outcome <- tryCatch(
    {
      system(paste("(sleep 1; kill -INT", Sys.getpid(), ")"), wait = FALSE)
      simulate(model, steps = 1e14)
    },
    interrupt = function(condition) "interrupted"
  )
  expect_equal(outcome, "interrupted")
  expect_equal(npoints(simulate(model, n = 3)[[1]]), 3)
})

test_that("no export masks a name of base R or spatstat", {
  others <- c(
    "base", "stats", "utils", "graphics", "spatstat.geom", "spatstat.random", "spatstat.explore",
    "spatstat.model"
  )
  ours <- getNamespaceExports("throng")
  expect_length(intersect(ours, unlist(lapply(others, getNamespaceExports))), 0)
})
