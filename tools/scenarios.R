# The models and data sets that the benchmarks and the studies share.

suppressPackageStartupMessages(library(throng))
options(width = 140)

bumps_window <- square(100)

# Section 6.3 of Sickert Karam et al. (2026).
bumps_activity <- function(x, y) {
  bump <- function(x0, y0, spread) exp(-((x - x0)^2 + (y - y0)^2) / (2 * spread^2))
  0.001 + 0.04 * bump(30, 30, 7.5) + 0.06 * bump(70, 70, 10) + 0.03 * bump(30, 70, 5) +
    0.05 * bump(70, 30, 5)
}

platform_window <- setminus.owin(owin(c(0, 80), c(0, 12)), owin(c(30, 44), c(4, 8)))

platform_activity <- function(x, y) {
  0.02 + 0.5 * plogis(x - 10) * exp(-x / 45) * exp(-(y - 9.3)^2 / (2 * 1.1^2)) +
    1.5 * exp(-(x - 54)^2 / (2 * 2^2) - (y - 6.5)^2 / (2 * 0.5^2)) +
    0.6 * exp(-((x - 21)^2 + (y - 6)^2) / (2 * 1.2^2))
}

# The reference files were simulated by other software. THRONG_DATA names their folder.
reference_patterns <- function(name) {
  file <- file.path(Sys.getenv("THRONG_DATA", "../shared/data"), paste0(name, ".csv.gz"))
  if (!file.exists(file)) {
    message("Skipped: ", basename(file), " was not found; set THRONG_DATA to its folder.")
    quit(save = "no")
  }
  read_patterns(file, if (startsWith(name, "platform")) platform_window else bumps_window)
}

batches <- function(patterns, size = 100) {
  lapply(split(seq_along(patterns), (seq_along(patterns) - 1) %/% size), function(i) patterns[i])
}

show_table <- function(title, rows, digits = 4) {
  cat("\n", title, "\n", sep = "")
  print(do.call(rbind, rows), digits = digits, row.names = FALSE)
}

# The value of `code` and the median of its elapsed times.
timed <- function(code, repeats = 7) {
  code <- substitute(code)
  env <- parent.frame()
  seconds <- numeric(repeats)
  for (run in seq_len(repeats)) {
    seconds[run] <- system.time(value <- eval(code, env))[["elapsed"]]
  }
  list(value = value, seconds = median(seconds))
}
