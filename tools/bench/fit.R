# Fitting speed beside spatstat's joint fit, and how it grows with the data.

source("tools/scenarios.R")

bumps <- reference_patterns("bumps-strauss")
batch <- bumps[1:100]
frame <- hyperframe(P = batch)
suppressPackageStartupMessages(library(mgcv))
peer <- timed(mppm(P ~ s(x, y, k = 100), frame, Strauss(5), use.gam = TRUE), repeats = 1)
alike <- timed(fit_gibbs(batch, strauss(5), conditional = FALSE))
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
  row("mppm, 100 patterns, r = 5", peer, "throng's time", peer$seconds / alike$seconds),
  row("the same, with free counts as there", alike, "itself", 1),
  row("100 patterns, r = 5", fixed, "itself", 1),
  row("100 patterns, r estimated", free, "r = 5", free$seconds / fixed$seconds),
  row("1,000 patterns, r = 5", fixed_all, "100 patterns", fixed_all$seconds / fixed$seconds),
  row("1,000 patterns, r estimated", free_all, "100 patterns", free_all$seconds / free$seconds)
))

# With its default dummy points, mppm() overstates the neurons' gamma by a tenth.
neurons <- spatstat.data::pyramidal
fine <- hyperframe(P = lapply(neurons$Neurons, quadscheme, nd = 128))
peer <- timed(mppm(P ~ 1, fine, Strauss(0.0405)), repeats = 1)
ours <- timed(suppressWarnings(fit_gibbs(neurons, strauss(0.0405), ~1, conditional = FALSE)))
show_table("The pyramidal neurons", digits = 3, list(
  row("mppm", peer, "throng's time", peer$seconds / ours$seconds), row("throng", ours, "itself", 1)
))

eindhoven <- reference_patterns("eindhoven-waiting", eindhoven_window)
frame <- hyperframe(P = eindhoven)
peer <- timed(mppm(P ~ s(x, y, k = 100), frame, Strauss(0.4), use.gam = TRUE), repeats = 1)
ours <- timed(fit_gibbs(eindhoven, strauss(0.4), conditional = FALSE))
show_table("Eindhoven", digits = 3, list(
  row("mppm", peer, "throng's time", peer$seconds / ours$seconds), row("throng", ours, "itself", 1),
  row("throng, given the counts", timed(fit_gibbs(eindhoven, strauss(0.4))), "itself", 1)
))
