# read_patterns() beside fread(), on the diabetes images and on ten times as many.

source("tools/scenarios.R")

packed <- reference_file("diabetes-imc")
cells <- read.csv(packed)
threads <- parallel::detectCores()

# What a fresh process needs for the reading, which includes what Rust holds.
extra_megabytes <- function(file) {
  code <- c(
    "source('tools/scenarios.R')", "before <- peak_megabytes()",
    "x <- quietly(read_patterns(commandArgs(TRUE)))",
    "cat(peak_megabytes() - before)"
  )
  as.double(system2("Rscript", shQuote(c(rbind("-e", code), file)), stdout = TRUE))
}

measure <- function(copies, compressed) {
  file <- tempfile(fileext = if (compressed) ".csv.gz" else ".csv")
  on.exit(unlink(file))
  table <- lapply(cells, rep, copies)
  table$pattern <- paste0(table$pattern, "-", rep(seq_len(copies), each = nrow(cells)))
  data.table::fwrite(table, file)
  fread <- function(...) data.table::fread(..., nThread = threads, showProgress = FALSE)
  peer <- timed(if (compressed) fread(cmd = paste("gzip -dc", shQuote(file))) else fread(file), 7)
  ours <- timed(quietly(read_patterns(file)), 7)
  data.frame(
    rows = length(table$x), compressed, fread = peer$seconds, throng = ours$seconds,
    ratio = ours$seconds / peer$seconds, megabytes = extra_megabytes(file)
  )
}

show_table("Reading a point table", Map(measure, c(1, 10, 1, 10), c(TRUE, TRUE, FALSE, FALSE)))
