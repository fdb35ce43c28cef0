job <- function() {
  recording <- simulate_platform(1, fps = 2, seed = 1)
  objects <- saved_kinds()
  list(
    lapply(objects, fingerprint), simulate(objects$steps, 3), flag_waiting(recording),
    find_groups(recording)
  )
}

test_that("results do not depend on the number of threads", {
  expect_identical(
    withr::with_options(list(throng.threads = 1), job()),
    withr::with_options(list(throng.threads = 2), job())
  )
  expect_input_error(withr::with_options(list(throng.threads = 0), job()), "throng.threads")
})

test_that("the default number of threads keeps within a scheduler's grant and the affinity", {
  withr::local_options(throng.threads = NULL)
  expect_equal(withr::with_envvar(c(SLURM_CPUS_PER_TASK = "1"), thread_count()), 1)
  skip_if(is.null(parallel::mcaffinity()))
  pinned <- parallel::mcparallel(thread_count(), mc.affinity = parallel::mcaffinity()[1])
  expect_equal(parallel::mccollect(pinned)[[1]], 1)
})

test_that("a forked child works after its parent has used the threads", {
  skip_on_os("windows")
  expected <- job()
  expect_identical(
    parallel::mclapply(1:2, function(i) job(), mc.cores = 2), list(expected, expected)
  )
})

# Every job runs for far longer than the `patience`, so one that ignores the signal is told apart
# either by having finished or by stopping late. The sleep only collects a signal that is left over.
interrupt_outcome <- function(job, delay = 0.4, patience = 3) {
  finished <- FALSE
  start <- Sys.time()
  tryCatch(
    {
      system(paste("(sleep", delay, "; kill -INT", Sys.getpid(), ")"), wait = FALSE)
      force(job)
      finished <- TRUE
      Sys.sleep(5)
      "never came"
    },
    interrupt = function(condition) {
      late <- difftime(Sys.time(), start, units = "secs") > delay + patience
      if (finished) "came after the job" else if (late) "was late" else "stopped the job"
    }
  )
}

test_that("an interrupt stops each long job and leaves R usable", {
  skip_on_os("windows")
  skip_on_cran()
  set.seed(1)
  uniform <- function(points, patterns) simulate(poisson_model(1, square(1)), patterns, n = points)
  many <- uniform(300, 600)
  endless <- function(interaction) simulate(gibbs_model(interaction, 50, square(1)), steps = 1e14)
  events <- simulate(hawkes_model(300, 0.5, 5, 0.1, square(1), c(0, 300)))
  small <- fit_gibbs(many[1:20], strauss(0.02), ~1)
  large <- uniform(6000, 2)
  jobs <- expression(
    endless(strauss(0.1, 0.5)), endless(step_pair(0.1, 2, 1)), fit_gibbs(many, geyer()),
    simulate(dpp_model(dpp_gauss(0.05), 50, square(1)), steps = 1e14),
    fit_gibbs(many, dgs(), refine = 2), fit_gibbs(many, smooth_pair(0.1)), fit_dpp(many),
    check_fit(small, 1e5), envelope(small, nsim = 1e4), test_interaction(small, 1e7),
    bootstrap_fit(small, 1e5), pattern_dist(many, 0.2), tt_dist(large[[1]], large[[2]], 2, 2),
    barycenter(many, 0.1, starts = 100),
    fit_iid(many, components = 40, tolerance = 0, iterations = 1e6),
    fit_mixture(many, 20, starts = 1e3), fit_mixture(many, method = "dirichlet", sweeps = 1e8),
    log_density(gibbs_model(strauss(0.02, 0.5), 1e6, square(1)), large),
    fit_hawkes(events, square(1), c(0, 300)),
    spacetime_intensity(
      events, square(1), c(0, 300), bandwidth = c(0.1, 100), slices = 2000, dimyx = 32
    )
  )
  for (job in jobs) {
    expect_equal(interrupt_outcome(eval(job)), "stopped the job", label = deparse1(job))
  }
  expect_equal(interrupt_outcome(NULL), "came after the job")
  expect_equal(npoints(uniform(3, 1)[[1]]), 3)
})

test_that("limits are enforced before memory is taken", {
  skip_on_os(c("windows", "mac"))
  skip_on_cran()
  cap <- "ulimit -v 2000000; OPENBLAS_NUM_THREADS=1 MALLOC_ARENA_MAX=1"
  classes <- in_new_process(before = cap, {
    options(throng.threads = 2)
    X <- simulate(poisson_model(100, square(1)), 3, seed = 1)
    events <- data.frame(x = runif(50), y = runif(50), t = runif(50))
    jobs <- expression(
      simulate(poisson_model(1e9, square(1))), simulate(poisson_model(1e6, square(1)), 1e4),
      simulate(gibbs_model(strauss(0.1, 0.5), 1, square(1)), 1000, n = 1e6),
      simulate(dpp_model(dpp_gauss(1e-3), 1, square(1)), n = 1e5),
      simulate(dpp_model(dpp_gauss(0.1), 1, square(1), spacing = 1e-5)),
      simulate(hawkes_model(1e9, 0.5, 1, 1, square(1), 0:1)), simulate(fit_iid(X), 1e7),
      fit_poisson(X, ~ s(x, y, spacing = 1e-5)), fit_dpp(X, spacing = 1e-5),
      fit_hawkes(events, square(1), 0:1, ~ s(x, y, spacing = 1e-4)),
      spacetime_intensity(events, square(1), 0:1, dimyx = 4000),
      pattern_dist(as.list(1:1e5), 1), tt_dist(runif(1e5), runif(1e5), 1),
      snapshots(data.frame(id = 1, time = c(0, 1e12), x = 0:1, y = 0:1))
    )
    vapply(
      jobs, function(job) tryCatch(class(eval(job))[1], error = function(error) class(error)[1]), ""
    )
  })
  expect_equal(classes, rep("throng_error_limit", 14))
})

test_that("no export masks a name of base R or spatstat", {
  others <- c(
    "base", "stats", "utils", "graphics", "spatstat.geom", "spatstat.random", "spatstat.explore",
    "spatstat.model"
  )
  ours <- getNamespaceExports("throng")
  expect_length(intersect(ours, unlist(lapply(others, getNamespaceExports))), 0)
})
