# Determinantal draws beside DPPy and spatstat. PYTHON names an interpreter that has DPPy.

source("tools/scenarios.R")

dppy_seconds <- function() {
  cells <- expand.grid(x = 4 * 0:24, y = 4 * 0:24)
  roots <- sqrt(lattice_activity(cells$x, cells$y))
  file <- tempfile()
  kernel <- exp(-as.matrix(dist(cells))^2 / 200) * outer(roots, roots)
  write(format(kernel, digits = 17), file, 625)
  python <- Sys.getenv("PYTHON", "python3")
  if (system2(python, c("-c", shQuote("import dppy")), stderr = FALSE) != 0) {
    message("DPPy was not found, so its times are missing; pip installs it.")
    return(c(NA, NA))
  }
  as.double(system2(python, c("tools/bench/dppy_draws.py", file, 21), stdout = TRUE))
}

row <- function(draws, peer, peer_seconds, seconds) {
  data.frame(
    draws, peer, peer_ms = 1e3 * peer_seconds, throng_ms = 1e3 * seconds,
    ratio = peer_seconds / seconds
  )
}

stationary_row <- function(points) {
  family <- dppGauss(lambda = points, alpha = 0.5 / sqrt(points), d = 2)
  peer <- timed(simulate(family), repeats = 3)$seconds
  seconds <- timed(simulate(dpp_model(family, window = square(1)), 20), repeats = 3)$seconds / 20
  row(paste("dppGauss,", points, "points"), "spatstat", peer, seconds)
}

model <- dpp_model(dpp_gauss(10), lattice_activity, lattice_window, spacing = 4)
peer <- dppy_seconds()
show_table("Time for one draw", digits = 3, list(
  row("lattice DPP", "DPPy", peer[1], timed(simulate(model, 1e4))$seconds / 1e4),
  row("lattice k-DPP, k = 21", "DPPy", peer[2], timed(simulate(model, 1e4, n = 21))$seconds / 1e4),
  stationary_row(100),
  stationary_row(500)
))
