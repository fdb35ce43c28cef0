# Determinantal models: bias and coverage, chain length, and the samplers at their limits.

source("tools/scenarios.R")

continuous <- dpp_model(dpp_gauss(8), bumps_activity, bumps_window)
in_disc <- function(kernel) dpp_model(kernel, function(x, y) 150 * exp(x), disc(0.5))
show_table("Continuous fits to continuous draws", list(
  coverage("Gaussian, smooth", continuous, 100, fit = fit_dpp, repeats = 100),
  coverage("Gaussian, smooth", continuous, 10, fit = fit_dpp),
  coverage(
    "Matern, ~ x", in_disc(dpp_matern(0.1)), 5, dpp_matern(), ~x, fit = fit_dpp, repeats = 100
  ),
  coverage(
    "Cauchy, ~ x", in_disc(dpp_cauchy(0.1)), 5, dpp_cauchy(), ~x, fit = fit_dpp, repeats = 100
  )
))

# A lattice much finer than the kernel gives exact draws to hold the chain against.
against_lattice <- function(label, sigma, level, n = NULL) {
  activity <- function(x, y) level * exp(-2 * x)
  models <- list(
    dpp_model(dpp_gauss(sigma), activity, square(1)),
    dpp_model(dpp_gauss(sigma), function(x, y) activity(x, y) / 40^2, square(1), spacing = 1 / 40)
  )
  measure <- function(X) {
    c(count = X$n, x = mean(X$x), close = sum(exp(-(dist(cbind(X$x, X$y)) / sigma)^2)))
  }
  both <- lapply(models, function(model) sapply(simulate(model, 1000, seed = 1, n = n), measure))
  gaps <- (rowMeans(both[[1]]) - rowMeans(both[[2]])) / apply(both[[2]], 1, sd)
  data.frame(
    model = label, points = mean(both[[2]][1, ]), t(gaps), monte_carlo_error = sqrt(2 / 1000)
  )
}
show_table("Chain less exact lattice, in standard deviations of a pattern", digits = 2, list(
  against_lattice("sparse", 0.1, 30),
  against_lattice("crowded", 0.2, 2000),
  against_lattice("crowded, fixed", 0.2, 1, 25)
))

large <- function(level) {
  dpp_model(dpp_gauss(1), function(x, y) level * exp(x / 50), owin(c(0, 100), c(0, 50)), 1)
}
show_table("500 points from 5,000 cells", lapply(c(1e-8, 1e8), function(level) {
  draws <- timed(simulate(large(level), 40, seed = 1, n = 500), repeats = 1)
  data.frame(
    level,
    seconds = draws$seconds, distinct = mean(sapply(draws$value, function(X) npoints(unique(X)))),
    mean_x = mean(sapply(draws$value, function(X) mean(X$x)))
  )
}))

lattice_batches <- batches(reference_patterns("bumps-dpp", lattice_window))
show_table("bumps-dpp, ten batches (sigma is 10)", lapply(c(
  "pseudolikelihood", "likelihood"
), function(criterion) {
  scales <- sapply(lattice_batches, function(X) {
    coef(fit_dpp(X, spacing = 4, criterion = criterion))
  })
  data.frame(criterion, mean = mean(scales), sd = sd(scales))
}))
