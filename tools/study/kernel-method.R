# The kernel method on patterns that other software simulated.

source("tools/scenarios.R")

means <- function(name, fit, ..., window = bumps_window) {
  estimates <- sapply(batches(reference_patterns(name, window)), function(X) {
    unlist(fit(X, ..., method = "kernel")$iterations[2, -1])
  })
  data.frame(data = name, parameter = rownames(estimates), mean = rowMeans(estimates))
}
show_table("Means over ten batches", list(
  means("bumps-strauss", fit_gibbs, strauss()),
  means("bumps-dgs", fit_gibbs, dgs(5)),
  means("bumps-dpp", fit_dpp, spacing = 4, window = lattice_window)
))
