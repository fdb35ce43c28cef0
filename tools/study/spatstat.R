# Agreement with spatstat: mppm() as its quadrature is refined, and long runs of rmh().

source("tools/scenarios.R")

against_mppm <- function(label, X, r) {
  row <- function(method, beta, gamma) data.frame(data = label, method, beta, gamma)
  ours <- lapply(c(1, 4), function(refine) {
    estimate <- coef(fit_gibbs(X, strauss(r), ~1, conditional = FALSE, refine = refine))
    row(paste("throng, refine", refine), exp(estimate[["(Intercept)"]]), estimate[["gamma"]])
  })
  peers <- lapply(c(32, 128, 512), function(nd) {
    estimate <- exp(coef(mppm(Q ~ 1, hyperframe(Q = lapply(X, quadscheme, nd = nd)), Strauss(r))))
    row(paste("mppm, nd", nd), estimate[[1]], estimate[[2]])
  })
  do.call(rbind, c(peers, ours))
}

show_table("Unconditional Strauss fits", list(
  against_mppm("pyramidal, r 0.0405", spatstat.data::pyramidal$Neurons, 0.0405),
  against_mppm("waterstriders, r 5", spatstat.data::waterstriders, 5)
))

against_rmh <- function(label, interaction, cif, par, n = NULL) {
  set.seed(1)
  trend <- as.im(bumps_activity, bumps_window, dimyx = 128)
  model <- rmhmodel(cif = cif, par = c(beta = 1, par), w = bumps_window, trend = trend)
  peer <- rmh_patterns(model, 2000, 4000, n)
  ours <- simulate(gibbs_model(interaction, trend), 20000, n = n)
  cbind(model = label, compare_patterns(ours, peer))
}

show_table("Simulations", list(
  against_rmh("Strauss", strauss(5, 0.5), "strauss", list(gamma = 0.5, r = 5)),
  against_rmh("Strauss, 46 points", strauss(5, 0.5), "strauss", list(gamma = 0.5, r = 5), 46),
  against_rmh("DGS", dgs(5, 1), "dgs", list(rho = 5)),
  against_rmh("Hard core", hard_core(4), "hardcore", list(hc = 4))
))
