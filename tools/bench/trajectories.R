# From a table in memory to snapshots, beside the time that fread() takes to read that table.

source("tools/scenarios.R")

# Copies of one simulated hour, end to end, sorted by time as a tracker writes them.
hour <- as.data.frame(simulate_platform(trains = 12, fps = 10, seed = 1))[1:4]
hour <- hour[order(hour$time), ]
long_recording <- function(rows) {
  copy <- rep(seq_len(ceiling(rows / nrow(hour))) - 1L, each = nrow(hour), length.out = rows)
  table <- lapply(hour, rep_len, rows)
  table$id <- table$id + max(hour$id) * copy
  table$time <- round(table$time + ceiling(max(hour$time)) * copy, 1)
  list2DF(table)
}

show_table("Table to snapshots, on all cores", lapply(c(2e6, 2e7), function(rows) {
  file <- tempfile()
  on.exit(unlink(file))
  data.table::fwrite(long_recording(rows), file)
  reading <- timed(
    data.table::fread(file, nThread = parallel::detectCores(), showProgress = FALSE), 3
  )
  before <- sum(gc(reset = TRUE)[, 2])
  ours <- timed(snapshots(flag_waiting(read_trajectories(reading$value)), c(-1, 41, 0, 9)), 3)
  data.frame(
    rows, snapshots = nrow(ours$value), fread = reading$seconds, throng = ours$seconds,
    ratio = ours$seconds / reading$seconds, extra_megabytes = sum(gc()[, 6]) - before,
    from_file = timed(read_trajectories(file), 1)$seconds
  )
}))
