thread_count <- function(call = caller_env()) {
  chosen <- getOption("throng.threads")
  threads <- check_whole(chosen, 1, 1024, null = TRUE, arg = "throng.threads", call = call) %||%
    available_cores()
  checking <- nzchar(Sys.getenv("_R_CHECK_PACKAGE_NAME_")) ||
    !tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_")) %in% c("", "false")
  as.double(if (checking) min(threads, 2) else threads)
}

# A scheduler may grant fewer cores than the process can reach.
scheduler_limits <- c(
  "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "PBS_NUM_PPN", "NCPUS", "NSLOTS", "LSB_DJOB_NUMPROC",
  "OMP_THREAD_LIMIT"
)

available_cores <- local({
  allowed <- process <- NULL
  function() {
    # Reading the cgroup takes longer than a small job, and a forked child may have other cores.
    if (!identical(process, Sys.getpid())) {
      allowed <<- rust_allowed_cores()
      process <<- Sys.getpid()
    }
    granted <- strtoi(Sys.getenv(scheduler_limits), 10)
    min(allowed, granted[granted >= 1], na.rm = TRUE)
  }
})

# Calls a Rust function that takes a job. Rust polls from R's own thread while its workers run, so
# an interrupt or a time limit is caught here, stops the workers, and is then raised again.
run_job <- function(rust_function, ..., label = NULL, total = NA, call = caller_env()) {
  bar <- if (!is.null(label) && interactive()) cli::cli_progress_bar(label, total = total)
  stopped_by <- NULL
  stop_with <- function(condition) {
    stopped_by <<- condition
    FALSE
  }
  poll <- function(done) {
    tryCatch(
      {
        # Sleeping is what makes R look for an interrupt. One within cli would break later output.
        Sys.sleep(0)
        if (!is.null(bar) && !isTRUE(done >= total)) {
          suspendInterrupts(cli::cli_progress_update(set = done, id = bar))
        }
        TRUE
      },
      interrupt = stop_with,
      error = stop_with
    )
  }
  result <- rust_function(list(threads = thread_count(call), poll = poll), ...)
  if (inherits(stopped_by, "error")) {
    stop(stopped_by)
  }
  if (identical(result$failure, "cancelled")) {
    rlang::interrupt()
    fail("The computation was interrupted.", "internal", call = call)
  }
  if (!is.null(result$failure)) {
    fail(c("{result$message}", i = failure_remedies[[result$failure]]), result$failure, call = call)
  }
  result$value
}

failure_remedies <- list(
  limit = "Check the units, or use a coarser or smaller model.",
  packing = "Lower {.arg n} or enlarge the window; shorten a hard core, or saturate an attraction.",
  rank = "Ask for fewer points, lower {.arg sigma}, or use {.fn dpp_matern}, whose rank is higher.",
  internal = "This is a bug in throng."
)

# One seed from R's generator, for Rust to derive its streams from.
draw_seed <- function() {
  sum(floor(stats::runif(2) * 2^26) * c(2^26, 1))
}

# Evaluates `code` under a seed, if there is one, and leaves R's generator as it was.
with_seed <- function(seed, code, call = caller_env()) {
  if (!is.null(check_whole(seed, -.Machine$integer.max, null = TRUE, call = call))) {
    before <- globalenv()$.Random.seed
    on.exit(rlang::env_bind(globalenv(), .Random.seed = before %||% rlang::zap()))
    set.seed(seed)
  }
  code
}
