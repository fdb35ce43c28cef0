# Time and peak memory of the whole R process for a station platform of 106,000 points.

source("tools/scenarios.R")

platform <- reference_patterns("platform-strauss", platform_window)
fit <- timed(fit_gibbs(platform), repeats = 3)
draws <- timed(simulate(fit$value, length(platform), pattern = seq_along(platform)), repeats = 3)
peak <- peak_megabytes()
show_table("platform-strauss, r estimated", digits = 3, list(
  data.frame(fit_seconds = fit$seconds, simulate_seconds = draws$seconds, peak_megabytes = peak)
))
