# Models of 125 antenna sites in central Melbourne, each judged by its simulations. The data have no
# window, so it is estimated from their convex hull.

source("tools/scenarios.R")

sites <- utils::read.csv(reference_file("melbourne-base-stations"))
X <- ppp(sites$x, sites$y, ripras(sites$x, sites$y))
families <- c("ginibre", "matern_inhibition", "gauss_poisson", "thomas", "lgcp")
fits <- c(
  list(poisson = fit_poisson(X, ~1, conditional = FALSE)),
  suppressWarnings(Map(function(family) fit_second_order(X, family), families))
)
invisible(lapply(fits, print))

set.seed(1)
show_table("P-values from 999 simulations", digits = 2, Map(function(fit, model) {
  tests <- check_fit(fit, 999)$tests
  data.frame(
    model, against_poisson = anova(fit)["(Interaction)", 3],
    t(setNames(tests$p_value, tests$statistic)[c("nn1_density", "L", "direction")])
  )
}, fits, names(fits)))
