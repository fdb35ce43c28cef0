# Lints all R code, and fails if anything is found.

suppressPackageStartupMessages(library(throng))
# Test helpers and shared scenarios define names that other files use.
library(testthat)
invisible(source_test_helpers("tests/testthat", globalenv()))
source("tools/scenarios.R")
source("tools/job-options.R")
source("tools/types-job.R")

files <- list.files(
  c("R", "tests", "tools", "vignettes"), "[.]R(md)?$", full.names = TRUE, recursive = TRUE
)
files <- setdiff(files, "R/extendr-wrappers.R")
by_file <- parallel::mclapply(files, lintr::lint, mc.cores = 2)
stopifnot(vapply(by_file, inherits, NA, "lints"))
lints <- unlist(by_file, recursive = FALSE)
if (length(lints) > 0) {
  print(structure(lints, class = "lints"))
  quit(save = "no", status = 1)
}
