# Time and peak memory of the whole R process for a lattice model of the station platform.

source("tools/scenarios.R")

platform <- reference_patterns("platform-strauss", platform_window)
fit <- timed(fit_dpp(platform, spacing = 0.5), repeats = 1)
draws <- timed(simulate(fit$value, length(platform), pattern = seq_along(platform)), repeats = 1)
show_table("platform-strauss, spacing 0.5", digits = 3, list(data.frame(
  sigma = coef(fit$value), fit_seconds = fit$seconds, simulate_seconds = draws$seconds,
  peak_megabytes = peak_megabytes()
)))
