# Pooled summaries and bandwidths beside spatstat, and how the bandwidth's time grows.

source("tools/scenarios.R")

bumps <- reference_patterns("bumps-strauss")
platform <- reference_patterns("platform-strauss", platform_window)
pooled <- do.call(superimpose, c(unname(bumps[1:100]), check = FALSE))

row <- function(job, peer, ours) {
  data.frame(
    job, peer_seconds = peer$seconds, seconds = ours$seconds, ratio = peer$seconds / ours$seconds
  )
}
bandwidths <- list(timed(bw.ppl(pooled), repeats = 3), timed(bw_likelihood(bumps[1:100])))
show_table("Beside spatstat", digits = 3, list(
  row(
    "isotropic K of 1,000 patterns",
    timed(lapply(bumps, Kest, correction = "isotropic"), repeats = 3), timed(pooled_K(bumps))
  ),
  row("bandwidth of 100 patterns", bandwidths[[1]], bandwidths[[2]])
))
cat("Bandwidths: bw.ppl", bandwidths[[1]]$value, "and throng", bandwidths[[2]]$value, "\n")

show_table("The platform's bandwidth", digits = 3, lapply(c(21, 212, 2118), function(count) {
  run <- timed(bw_likelihood(platform[seq_len(count)]), repeats = 3)
  data.frame(
    points = sum(sapply(platform[seq_len(count)], npoints)), bandwidth = run$value,
    seconds = run$seconds
  )
}))
