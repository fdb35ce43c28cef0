# Fitting speed beside spatstat's joint fit, and how it grows with the data.

source("tools/scenarios.R")

bumps <- reference_patterns("bumps-strauss")
batch <- bumps[1:100]
frame <- hyperframe(P = batch)
suppressPackageStartupMessages(library(mgcv))
peer <- timed(mppm(P ~ s(x, y, k = 100), frame, Strauss(5), use.gam = TRUE), repeats = 1)
fixed <- timed(fit_gibbs(batch, strauss(5)))
free <- timed(fit_gibbs(batch))
fixed_all <- timed(fit_gibbs(bumps, strauss(5)))
free_all <- timed(fit_gibbs(bumps))

row <- function(job, run, versus, ratio) {
  estimate <- coef(run$value)
  gamma <- if (inherits(run$value, "mppm")) exp(estimate[["Interaction"]]) else estimate[["gamma"]]
  data.frame(job, seconds = run$seconds, gamma, ratio, of = versus)
}
cat("BLAS:", basename(dirname(extSoftVersion()[["BLAS"]])), "\n")
show_table("Fitting bumps-strauss (gamma is 0.5)", digits = 3, list(
  row("mppm, 100 patterns, r = 5", peer, "throng's time", peer$seconds / fixed$seconds),
  row("100 patterns, r = 5", fixed, "itself", 1),
  row("100 patterns, r estimated", free, "r = 5", free$seconds / fixed$seconds),
  row("1,000 patterns, r = 5", fixed_all, "100 patterns", fixed_all$seconds / fixed$seconds),
  row("1,000 patterns, r estimated", free_all, "100 patterns", free_all$seconds / free$seconds)
))
