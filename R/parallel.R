# Independent tasks, on the workers of a future plan if one is set. Each task has its own seed,
# drawn here, so results do not depend on where it runs.

# The number of workers, or 0 without a plan. A user who has set one has loaded future.
plan_workers <- function() {
  if (!isNamespaceLoaded("future") || inherits(future::plan(), "sequential")) {
    return(0)
  }
  min(future::nbrOfWorkers(), 100)
}

# Like lapply(). `fun` must carry all that it needs in its environment, and not much else.
map_tasks <- function(tasks, fun, label = NULL, call = caller_env()) {
  workers <- min(plan_workers(), length(tasks))
  if (workers == 0) {
    shown <- !is.null(label) && interactive()
    return(lapply(if (shown) cli::cli_progress_along(tasks, label) else seq_along(tasks), function(index) fun(tasks[[index]])))
  }
  shares <- split(seq_along(tasks), seq_along(tasks) %% workers)
  results <- tryCatch(
    lapply(lapply(shares, function(own) start_future(tasks[own], fun)), future::value),
    FutureError = function(cause) {
      fail(c(
        "A worker of the future plan stopped before it had finished.",
        i = "It may have been killed or run out of memory. Set the plan again, or use {.code plan(sequential)}."
      ), "worker", call = call, parent = cause)
    }
  )
  do.call(c, unname(results))[order(unlist(shares))]
}

# A worker uses the cores that it was given, and one if it shares its machine with the others.
start_future <- function(tasks, fun) {
  work <- function(tasks, fun) {
    options(throng.threads = future::availableCores()[[1]])
    lapply(tasks, fun)
  }
  environment(work) <- baseenv()
  before <- options(future.globals.maxSize = getOption("future.globals.maxSize", Inf))
  on.exit(options(before))
  future::future(
    quote(work(tasks, fun)), substitute = FALSE, envir = baseenv(), packages = "throng", seed = NULL,
    globals = list(work = work, tasks = tasks, fun = fun)
  )
}

# `count` results of `fun()`, each under its own seed.
map_seeded <- function(count, fun, label = NULL, call = caller_env()) {
  map_tasks(draw_seeds(count), seeded(fun), label, call)
}

draw_seeds <- function(count) {
  sample.int(.Machine$integer.max, count)
}

# Workers may have another kind of generator, so the kind is set with the seed.
seeded <- function(fun) {
  force(fun)
  function(seed, ...) {
    with_seed(seed, {
      set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
      fun(...)
    })
  }
}
