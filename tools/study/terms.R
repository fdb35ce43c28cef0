# The Geyer, area and hybrid interactions against spatstat: its fits, and long runs of rmh().

source("tools/scenarios.R")

# The gaps between the canonical coefficients, in standard errors.
against_ppm <- function(case, label) {
  X <- simulate(gibbs_model(case$truth, 0.012, bumps_window), seed = 1)[[1]]
  fit <- fit_gibbs(X, case$fit, ~x, conditional = FALSE, edge = "border")
  own <- grepl("gamma|eta", names(coef(fit)))
  linear <- c("(Intercept)", "x")
  ours <- c(coef(fit)[linear], log(coef(fit)[own]))
  errors <- sqrt(diag(vcov(fit)))
  errors <- c(errors[linear], errors[own] / coef(fit)[own])
  gaps <- vapply(c(64, 128, 256), function(nd) {
    max(abs(ours - coef(ppm(X, ~x, case$peer, nd = nd, rbord = reach(fit)))) / errors)
  }, 0)
  data.frame(term = label, nd_64 = gaps[1], nd_128 = gaps[2], nd_256 = gaps[3])
}
show_table("The largest gap to ppm()", Map(against_ppm, term_cases, names(term_cases)), digits = 2)

against_rmh <- function(case, label, n = NULL) {
  set.seed(1)
  peer <- rmh_patterns(case_rmhmodel(case), 1000, 2500, n)
  ours <- simulate(gibbs_model(case$truth, case_activity(case)), 4000, n = n)
  cbind(model = label, fixed = !is.null(n), compare_patterns(ours, peer))
}
show_table("Simulations", digits = 3, c(
  Map(against_rmh, term_cases, names(term_cases)),
  Map(against_rmh, term_cases, names(term_cases), 46)
))

# Batches that rmh() drew, fitted with a smooth activity.
recovery <- function(case, label) {
  set.seed(2)
  data_sets <- batches(rmh_patterns(case_rmhmodel(case), 3000, 2000)[1:3000], 30)
  model <- gibbs_model(case$truth, 1, bumps_window)
  rbind(
    coverage_of(paste(label, "given"), data_sets, model, case$fit),
    coverage_of(paste(label, "sought"), data_sets[1:50], model, case$sought)
  )
}
show_table("Patterns from rmh()", Map(recovery, term_cases, names(term_cases)))

# What the area interaction's bias owes to smoothing, and how it falls with the amount of data.
set.seed(3)
area <- term_cases$area
drawn <- rmh_patterns(case_rmhmodel(area), 6000, 2000)[1:6000]
area_model <- gibbs_model(area$truth, 1, bumps_window)
known <- list(activity = case_activity(area))
show_table("The area interaction", list(
  coverage_of(
    "true activity", batches(drawn, 30), area_model, area$fit, ~ offset(log(activity)), known
  ),
  coverage_of("given", batches(drawn, 30), area_model, area$fit),
  coverage_of("given", batches(drawn), area_model, area$fit),
  coverage_of("sought", batches(drawn), area_model, area$sought)
))
