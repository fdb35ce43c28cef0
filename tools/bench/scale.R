# The main job on one thread and on two, and a fit to ten times the platform.

source("tools/scenarios.R")

platform <- reference_patterns("platform-strauss", platform_window)
fit <- fit_gibbs(platform)
times <- lapply(1:2, function(threads) {
  options(throng.threads = threads)
  fitting <- timed(fit_gibbs(platform), 3)$seconds
  checking <- timed(check_fit(fit, 19), 1)$seconds
  data.frame(threads, fit = fitting, check_19 = checking, both = fitting + checking)
})
show_table("Seconds on platform-strauss", times, digits = 3)
show_table("Gain from the second thread", list(times[[1]][-1] / times[[2]][-1]), digits = 3)

tenfold <- simulate(fit, 10 * length(platform), seed = 1, pattern = rep(seq_along(platform), 10))
large <- timed(fit_gibbs(tenfold), 1)
show_table("Ten times the platform, drawn from its fit", digits = 3, list(data.frame(
  points = nobs(large$value), seconds = large$seconds, ratio = large$seconds / times[[2]]$fit,
  peak_megabytes = peak_megabytes(), t(coef(large$value))
)))
