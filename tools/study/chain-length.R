# Is the default chain long enough? Compares it with chains 10 times as long.

source("tools/scenarios.R")

# The count, the local order, and the share of points in the middle, which settles slowest.
measure <- function(X, reach) {
  middle <- abs(X$x - 50) < 30 & abs(X$y - 50) < 30
  c(
    count = X$n, close = length(closepairs(X, 1.2 * reach, what = "indices")$i),
    middle = sum(middle)
  )
}

compare <- function(label, interaction, activity, n = NULL, nsim = 400) {
  model <- gibbs_model(interaction, activity, bumps_window)
  default <- simulate(model, nsim, seed = 1, n = n)
  steps <- mean(attr(default, "steps"))
  long <- simulate(model, nsim, seed = 2, n = n, steps = round(10 * steps))
  both <- lapply(list(default, long), sapply, measure, reach(model))
  gaps <- (rowMeans(both[[1]]) - rowMeans(both[[2]])) / apply(both[[2]], 1, sd)
  count <- mean(both[[2]][1, ])
  data.frame(
    model = label, points = count, cover = count * pi * (reach(model) / 2)^2 / 1e4,
    steps = steps, t(gaps), monte_carlo_error = sqrt(2 / nsim)
  )
}

scaled_bumps <- function(factor) function(x, y) factor * bumps_activity(x, y)
show_table("Default less long chain, in standard deviations of one pattern", digits = 2, list(
  compare("Strauss, sparse", strauss(5, 0.5), scaled_bumps(0.1), nsim = 4000),
  compare("Strauss", strauss(5, 0.5), bumps_activity, nsim = 4000),
  compare("DGS", dgs(5, 2), bumps_activity, nsim = 4000),
  compare("Strauss, activity x 100", strauss(8, 0.1), scaled_bumps(100), nsim = 200),
  compare("Strauss, fixed", strauss(5, 0.5), bumps_activity, 46, nsim = 4000),
  compare("Strauss, fixed, crowded", strauss(8, 0.1), bumps_activity, 150),
  compare("Strauss, fixed, attracting", strauss(5, 1.3), 1, 80, nsim = 4000),
  compare("Geyer, attracting", geyer(5, 1.6, 3), scaled_bumps(0.15), nsim = 1000),
  compare("Area, attracting", area_interaction(3, 20), scaled_bumps(0.1), nsim = 1000),
  compare("Companions, fixed", step_pair(c(2, 4), c(0.1, 30), 1), bumps_activity, 46, nsim = 1000),
  compare("Hard core, activity 5", hard_core(10), 5, nsim = 100),
  compare("Hard core, fixed", hard_core(10), 1, 50, nsim = 2000),
  compare("Hard core, fixed, tight", hard_core(10), bumps_activity, 85, nsim = 100),
  compare("Hard core, fixed, jammed", hard_core(10), 1, 105, nsim = 100)
))
