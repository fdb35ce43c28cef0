# Time and peak memory of check_fit() on the platform, as the simulations grow.

source("tools/scenarios.R")

fit <- fit_gibbs(reference_patterns("platform-strauss", platform_window), strauss(0.4))
show_table("check_fit()", digits = 3, lapply(c(9, 99), function(nsim) {
  seconds <- timed(check_fit(fit, nsim), repeats = 1)$seconds
  data.frame(nsim, seconds, peak_megabytes = peak_megabytes())
}))
