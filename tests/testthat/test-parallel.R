test_that("a future plan gives the sequential results", {
  skip_on_cran()
  skip_if_not_installed("future")
  X <- hill_patterns(10)
  assign("shared_radius", 0.06, globalenv())
  withr::defer(rm("shared_radius", envir = globalenv()))
  away <- `environment<-`(function(x, y) abs(x - shared_radius), globalenv())
  fit <- fit_gibbs(X, strauss(0.06), ~away)
  model <- `environment<-`(function(X) fit_gibbs(X, strauss(shared_radius), ~1), globalenv())
  everything <- function() {
    set.seed(1)
    list(
      bootstrap_fit(fit, 3), compare_fits(fit, folds = 3), check_fit(fit, 5)$curves,
      as.data.frame(envelope(fit, Gest, 3)), pattern_dist(X, 0.1), barycenter(X, 0.1, starts = 3),
      fit_mixture(X, 2)$posterior, fit_novelty(X, model, level = 0.2, folds = 2)$scores, runif(1)
    )
  }
  sequential <- everything()
  before <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(before))
  expect_identical(everything(), sequential)

  workers <- simplify2array(map_tasks(1:2, function(task) c(Sys.getpid(), thread_count())))
  expect_length(setdiff(workers[1, ], Sys.getpid()), 2)
  expect_equal(workers[2, ], c(1, 1))
  expect_error(map_tasks(1:2, function(task) strauss(-1)), class = "throng_error_input")
  skip_on_os("windows")
  die <- function(task) tools::pskill(Sys.getpid(), tools::SIGKILL)
  expect_error(map_tasks(1:2, die), "killed", class = "throng_error_worker")
})
