# Simulation speed beside rmh(). Both get the activity as an image, which is rmh()'s faster route.

source("tools/scenarios.R")

trend <- as.im(bumps_activity, bumps_window, dimyx = 128)
model <- gibbs_model(strauss(5, 0.5), trend)
peer_model <- rmhmodel(
  cif = "strauss", par = list(beta = 1, gamma = 0.5, r = 5), w = bumps_window, trend = trend
)
steps <- 5e5

compare <- function(label, n) {
  control <- list(expand = 1, nrep = steps, p = if (is.null(n)) 0.9 else 1)
  peer <- timed(rmh(peer_model, list(n.start = 46), control, verbose = FALSE))$seconds
  same_length <- timed(simulate(model, 32, n = n, steps = steps))$seconds / 32
  default <- timed(simulate(model, 1000, n = n))$seconds / 1000
  data.frame(
    count = label, rmh_seconds = peer, rmh_proposals = steps / peer,
    throng_proposals = steps / same_length, proposals_ratio = peer / same_length,
    throng_patterns = 1 / default, patterns_ratio = peer / default
  )
}

show_table(
  "Strauss patterns, per second", list(compare("fixed", 46), compare("free", NULL)), digits = 3
)
