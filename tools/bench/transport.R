# Distances and barycenters beside ttbary, which must be installed.

source("tools/scenarios.R")
set.seed(1)

large <- runifpoint(1e5, nsim = 2)
seconds <- timed(tt_dist(large[[1]], large[[2]], 1e5^-0.5, 2), 1)$seconds
cat("Two patterns of 100,000 points:", seconds, "s, peak", round(peak_megabytes()), "MB\n")

if (!requireNamespace("ttbary", quietly = TRUE)) {
  message("Skipped: ttbary is not installed.")
  quit(save = "no")
}

their_distance <- function(x, y, penalty, p) ttbary::ppdist(crossdist(x, y), penalty, p = p)
compare <- function(job, theirs, ours, value = identity) {
  data.frame(
    job, ttbary = theirs$seconds, throng = ours$seconds, ratio = theirs$seconds / ours$seconds,
    their_value = value(theirs$value), our_value = value(ours$value)
  )
}

pair <- runifpoint(2000, nsim = 2)
bumps <- reference_patterns("bumps-strauss")[1:50]
mixture <- reference_patterns("mixture-100x100", c(-1, 2, -1, 2))
their_all <- function() {
  combn(50, 2, function(two) their_distance(bumps[[two[1]]], bumps[[two[2]]], 5, 1))
}
their_centre <- timed(min(replicate(10, ttbary::kmeansbary(runifpoint(100), mixture, 0.1)$cost)), 1)
show_table("Seconds", digits = 6, list(
  compare(
    "2,000 points", timed(their_distance(pair[[1]], pair[[2]], 0.02, 2), 3),
    timed(tt_dist(pair[[1]], pair[[2]], 0.02, 2), 21)
  ),
  compare("50 patterns", timed(their_all(), 3), timed(pattern_dist(bumps, 5), 21), sum),
  compare("barycenter, improved", their_centre, timed(barycenter(mixture, 0.1)$cost, 3)),
  compare(
    "barycenter, plain", their_centre, timed(barycenter(mixture, 0.1, method = "plain")$cost, 3)
  )
))
