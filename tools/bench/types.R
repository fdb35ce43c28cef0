# Time and peak memory of the whole R process for 30 types in 50,000 points, with the radius given.
# The peak only rises, so the jobs come in order of size.

source("tools/scenarios.R")

set.seed(1)
typed <- function(count, shares) {
  runifpoint(count) %mark% factor(sample(30, count, TRUE, shares), 1:30)
}
run <- function(job, patterns, shares, neighbours, trend) {
  X <- replicate(patterns, typed(5e4 / patterns, shares), simplify = FALSE)
  radius <- sqrt(neighbours / pi / X[[1]]$n)
  seconds <- timed(suppressWarnings(fit_gibbs(X, strauss(radius), trend)), 1)$seconds
  data.frame(
    job, patterns, neighbours, trend = deparse(trend), seconds, peak_megabytes = peak_megabytes()
  )
}
show_table("30 types", digits = 3, list(
  run("equal shares", 25, rep(1, 30), 5, ~1), run("equal shares", 1, rep(1, 30), 5, ~1),
  run("shares of 1 / rank", 25, 1 / 1:30, 20, ~ s(x, y)),
  run("shares of 1 / rank", 1, 1 / 1:30, 60, ~ s(x, y))
))
