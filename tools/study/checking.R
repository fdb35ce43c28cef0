# The level and power of the tests, and the ranking of the model families.

source("tools/scenarios.R")
set.seed(1)

interaction_p <- function(X) test_interaction(fit_poisson(X, ~1), 99)$p.value
poisson_batches <- batches(simulate(poisson_model(bumps_activity, bumps_window), 200 * 100))
strauss_bumps <- reference_patterns("bumps-strauss")
show_table("test_interaction() at 5%", list(
  data.frame(
    data = "200 Poisson batches", rejected = mean(sapply(poisson_batches, interaction_p) <= 0.05)
  ),
  data.frame(
    data = "bumps-strauss", rejected = mean(sapply(batches(strauss_bumps), interaction_p) <= 0.05)
  )
))

platform <- reference_patterns("platform-strauss", platform_window)
gibbs <- fit_gibbs(platform)
p_values <- function(check) {
  stats::setNames(as.data.frame(check)$p_value, as.data.frame(check)$statistic)
}
show_table("check_fit() on platform-strauss", list(
  data.frame(fit = "Poisson", t(p_values(check_fit(fit_poisson(platform), 39)))),
  data.frame(fit = "Strauss", t(p_values(check_fit(gibbs, 39))))
))

# Thirty patterns keep a hundred refits affordable.
rejections <- replicate(100, {
  X <- simulate(gibbs, 30)
  refitted <- p_values(check_fit(fit_gibbs(X, strauss(0.4)), 19))
  cbind(refitted, held_out = p_values(check_fit(gibbs, 19, newdata = X))) <= 0.05
})
show_table("Share of 100 data sets from the platform's fit rejected at 5%", list(
  data.frame(fit = c("refitted", "held out"), t(apply(rejections, 1:2, mean)))
))

ranking <- function(name, window = bumps_window, spacing = NULL) {
  X <- reference_patterns(name, window)
  known <- X[1:300]
  fits <- suppressWarnings(list(
    Poisson = fit_poisson(known), Strauss = fit_gibbs(known), DGS = fit_gibbs(known, dgs()),
    DPP = fit_dpp(known, spacing = spacing)
  ))
  cbind(data = name, do.call(compare_fits, c(fits, list(newdata = X[-(1:300)]))))
}
show_table("compare_fits(): 300 patterns fitted, 700 held out", digits = 3, list(
  ranking("bumps-strauss"), ranking("bumps-dgs"), ranking("bumps-dpp", lattice_window, 4)
))
