# Independent tasks, on the workers of a future plan if one is set. Each task has its own seed,
# drawn here, so results do not depend on where it runs.

# The number of workers, or 0 without a plan. A user who has set one has loaded future.
plan_workers <- function() {
  if (!isNamespaceLoaded("future") || inherits(future::plan(), "sequential")) {
    return(0)
  }
  min(future::nbrOfWorkers(), 100)
}

# Like lapply(). `fun` must carry what it needs in its environment; the global variables and
# packages of the user's functions in the list `uses` are sent along.
map_tasks <- function(tasks, fun, label = NULL, uses = NULL, call = caller_env()) {
  workers <- min(plan_workers(), length(tasks))
  if (workers == 0) {
    shown <- !is.null(label) && interactive()
    return(lapply(
      if (shown) cli::cli_progress_along(tasks, label) else seq_along(tasks),
      function(index) fun(tasks[[index]])
    ))
  }
  shares <- split(seq_along(tasks), seq_along(tasks) %% workers)
  results <- tryCatch(
    lapply(lapply(shares, function(share) start_future(tasks[share], fun, uses)), future::value),
    FutureError = function(cause) {
      fail(c(
        "A worker of the future plan stopped before it had finished.",
        i = "It may have been killed or run out of memory. Set the plan again, or use
         {.code plan(sequential)}."
      ), "worker", call = call, parent = cause)
    }
  )
  do.call(c, unname(results))[order(unlist(shares))]
}

# A worker uses the cores that future grants it: one on a shared machine, or a cluster job's own.
start_future <- function(tasks, fun, uses) {
  work <- function(tasks, fun) {
    before <- options(throng.threads = future::availableCores()[[1]])
    on.exit(options(before))
    lapply(tasks, fun)
  }
  environment(work) <- baseenv()
  before <- options(future.globals.maxSize = getOption("future.globals.maxSize", Inf))
  on.exit(options(before))
  uses <- stats::setNames(as.list(c(uses)), sprintf(".uses%d", seq_along(c(uses))))
  needs <- future::getGlobalsAndPackages(
    as.call(c(quote(list), lapply(names(uses), as.name))), list2env(uses, parent = baseenv())
  )
  future::future(
    quote(.work(.tasks, .fun)), substitute = FALSE, envir = globalenv(), seed = NULL,
    packages = c("throng", needs$packages),
    globals = c(list(.work = work, .tasks = tasks, .fun = fun), unclass(needs$globals))
  )
}

# Runs of the numbers up to `count`: one without a plan, and else `each` for every worker.
task_runs <- function(count, each = 1) {
  runs <- max(1, min(count, each * plan_workers()))
  unname(split(seq_len(count), ceiling(seq_len(count) * runs / count)))
}

# A function of one argument that applies `inner` and then `outer`, and holds nothing else.
compose <- function(outer, inner) {
  force(outer)
  force(inner)
  function(value) outer(inner(value))
}

# map_tasks() for a function that uses R's random numbers.
map_seeded <- function(values, fun, label = NULL, uses = NULL, call = caller_env()) {
  seeds <- sample.int(.Machine$integer.max, length(values))
  tasks <- Map(function(value, seed) list(value = value, seed = seed), unname(values), seeds)
  map_tasks(tasks, seeded(fun), label, uses, call)
}

# Workers may have another kind of generator, so the kind is set with the seed.
seeded <- function(fun) {
  force(fun)
  function(task) {
    with_seed(task$seed, {
      set.seed(task$seed, "Mersenne-Twister", "Inversion", "Rejection")
      fun(task$value)
    })
  }
}
