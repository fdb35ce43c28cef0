# Estimates, standard errors and times over a spread of models, to hold a change against.
# THRONG_RECORD names a file: the first run writes it, and later runs are compared with it.

source("tools/scenarios.R")

batch <- reference_patterns("bumps-strauss")[1:100]
dgs_batch <- reference_patterns("bumps-dgs")[1:100]
lattice <- reference_patterns("bumps-dpp", lattice_window)[1:100]
neurons <- spatstat.data::pyramidal
striders <- spatstat.data::waterstriders
cells <- spatstat.data::amacrine
set.seed(1)
typed <- lapply(batch[1:50], function(X) X %mark% factor(sample(c("a", "b"), X$n, TRUE)))
events <- simulate(hawkes_model(function(x, y) 20 * exp(x), 0.4, 0.5, 0.02, square(1), c(0, 100)))

jobs <- alist(
  poisson = fit_poisson(batch, ~ x + I(y^2), conditional = FALSE),
  bei = fit_poisson(spatstat.data::bei, ~ s(x, y) + grad, spatstat.data::bei.extra),
  strauss = fit_gibbs(batch, strauss(5)),
  strauss_search = fit_gibbs(batch),
  strauss_counts = fit_gibbs(batch, strauss(), conditional = FALSE),
  candidates = fit_gibbs(batch, strauss(3:7), ~x),
  border = fit_gibbs(striders, strauss(), ~1, edge = "border"),
  domain = fit_gibbs(batch, strauss(5), domain = square(c(10, 80))),
  neurons = fit_gibbs(neurons),
  neuron_groups = fit_gibbs(neurons, strauss(0.04), ~group, conditional = FALSE),
  dgs = fit_gibbs(dgs_batch, dgs(5)),
  dgs_search = fit_gibbs(dgs_batch, dgs()),
  hard_core = fit_gibbs(spatstat.data::cells, hard_core(), ~1, conditional = FALSE),
  strauss_hard = fit_gibbs(striders, strauss_hard(), ~1),
  eindhoven = fit_gibbs(reference_patterns("eindhoven-waiting", eindhoven_window)),
  steps = fit_gibbs(batch, step_pair(c(2, 4, 5, 7))),
  saturated = fit_gibbs(batch, step_pair(c(2.5, 5), saturation = 2), ~1),
  curve = fit_gibbs(dgs_batch, smooth_pair()),
  curve_striders = fit_gibbs(striders, smooth_pair(), ~1),
  groups = fit_gibbs(batch, strauss(5), by = "occupancy"),
  groups_search = fit_gibbs(batch, strauss(), by = gl(2, 50)),
  types = fit_gibbs(typed, strauss(5)),
  types_search = fit_gibbs(typed),
  amacrine = fit_gibbs(cells, strauss(0.06), ~x, conditional = FALSE),
  amacrine_dgs = fit_gibbs(cells, dgs(0.1), ~1),
  amacrine_search = fit_gibbs(cells, strauss(), ~1),
  lansing = fit_gibbs(spatstat.data::lansing, strauss(0.02)),
  dpp = fit_dpp(striders, trend = ~x),
  dpp_lattice = fit_dpp(lattice, spacing = 4),
  dpp_groups = fit_dpp(lattice, spacing = 4, by = gl(2, 50)),
  dpp_likelihood = fit_dpp(lattice, spacing = 4, criterion = "likelihood"),
  kernel_method = fit_gibbs(batch, strauss(5), method = "kernel"),
  hawkes = fit_hawkes(events, square(1), c(0, 100), ~ s(x, y))
)
chosen <- commandArgs(TRUE)
results <- lapply(if (length(chosen) > 0) jobs[chosen] else jobs, function(job) {
  run <- timed(quietly(eval(job)), 1)
  if (run$seconds < 1) run <- timed(quietly(eval(job)), 3)
  fit <- run$value
  estimate <- coef(fit)
  se <- sqrt(diag(vcov(fit)))
  if (grepl("Smooth", c(fit$interaction$title, "")[1])) {
    pair <- pair_function(fit, 1:6)
    estimate <- pair$est
    se <- (pair$hi - pair$lo) / 4
  }
  list(estimate = estimate, se = se, seconds = run$seconds)
})

file <- Sys.getenv("THRONG_RECORD")
if (nzchar(file) && !file.exists(file)) saveRDS(results, file)
recorded <- if (nzchar(file)) readRDS(file) else results
show_table("Against the record", digits = 3, Map(function(now, then, model) {
  varies <- is.finite(then$se) & then$se > 0
  data.frame(
    model, seconds = now$seconds, time_ratio = now$seconds / then$seconds,
    largest_shift_in_se = round(max(0, (abs(now$estimate - then$estimate) / then$se)[varies]), 3),
    se_ratios = toString(round(range(1, (now$se / then$se)[varies]), 2))
  )
}, results, recorded[names(results)], names(results)))
