# The Eindhoven platform: the paper's estimates, and a fit to ten times as many simulated snapshots.

source("tools/scenarios.R")

eindhoven <- reference_patterns("eindhoven-waiting", eindhoven_window)
real <- timed(fit_gibbs(eindhoven), 3)
cat("Sickert Karam et al. (2026) report gamma 0.15 at r 0.40, and alpha 2.7 at r 0.60.\n")
print(rbind(confint(real$value), confint(fit_gibbs(eindhoven, dgs()))))

simulated <- simulate(real$value, 1200, seed = 1, pattern = seq_along(eindhoven))
large <- timed(fit_gibbs(simulated), 1)
show_table("strauss() on the platform", digits = 3, list(data.frame(
  seconds = real$seconds, ten_times_seconds = large$seconds, ratio = large$seconds / real$seconds,
  gamma = coef(large$value)[["gamma"]], peak_megabytes = peak_megabytes()
)))
