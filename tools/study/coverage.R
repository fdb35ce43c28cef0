# Bias and coverage of the 95% intervals over 200 simulated data sets for each row.

source("tools/scenarios.R")

strauss_bumps <- gibbs_model(strauss(5, 0.5), bumps_activity, bumps_window)
dgs_bumps <- gibbs_model(dgs(5, 2), bumps_activity, bumps_window)
for (patterns in c(100, 10)) {
  show_table("Smooth activity", list(
    coverage("strauss(5)", strauss_bumps, patterns, strauss(5)),
    coverage("strauss()", strauss_bumps, patterns, strauss()),
    coverage("dgs(5)", dgs_bumps, patterns, dgs(5)),
    coverage("dgs()", dgs_bumps, patterns, dgs())
  ))
}

flat <- function(interaction, activity) gibbs_model(interaction, activity, square(1))
show_table("Few patterns, dense patterns and hard cores", list(
  coverage("strauss(5)", strauss_bumps, 3, strauss(5)),
  coverage("strauss(0.05), smooth", flat(strauss(0.05, 0.4), 300), 1, strauss(0.05)),
  coverage("strauss(), ~ 1", flat(strauss(0.05, 0.4), 300), 1, strauss(), ~1),
  coverage("strauss(0.05), ~ 1, unconditional", flat(strauss(0.05, 0.4), 300), 1, strauss(0.05), ~1,
    conditional = FALSE
  ),
  coverage("strauss(0.1), ~ 1, dense", flat(strauss(0.1, 0.1), 1), 10, strauss(0.1), ~1, n = 100),
  coverage(
    "strauss(), ~ 1, disc", gibbs_model(strauss(0.06, 0.4), 100, disc(0.5)), 40, strauss(), ~1
  ),
  coverage("hard_core(), ~ 1", flat(hard_core(0.05), 100), 5, hard_core(), ~1),
  coverage("strauss_hard(), ~ 1", flat(strauss_hard(0.08, 0.03, 0.4), 200), 10, strauss_hard(), ~1)
))
