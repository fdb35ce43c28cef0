# Barycenters beside ttbary's on scenarios of Mueller et al. (2020, section 5), and the level and
# power of frechet_test().

source("tools/scenarios.R")
set.seed(1)

rejections <- function(label, activity) {
  model <- function(own) poisson_model(own, bumps_window)
  usual <- batches(simulate(model(bumps_activity), 15 * 400), 15)
  other <- batches(simulate(model(activity), 15 * 400), 15)
  p_values <- mapply(
    function(a, b) frechet_test(c(a, b), gl(2, 15), 10, nsim = 199)$p.value, usual, other
  )
  data.frame(second_group = label, rejected = mean(p_values <= 0.05))
}
show_table("frechet_test() on two groups of 15 patterns, 400 times", list(
  rejections("the same", bumps_activity),
  rejections("moved by 3", function(x, y) bumps_activity(x - 3, y)),
  rejections("20% more points", function(x, y) 1.2 * bumps_activity(x, y))
))

if (!requireNamespace("ttbary", quietly = TRUE)) {
  message("Skipped: ttbary is not installed.")
  quit(save = "no")
}

scenarios <- expand.grid(
  patterns = c(20, 50), points = c(20, 50), clusters = c(5, 15), sd = c(0.05, 0.2),
  poisson = c(FALSE, TRUE)
)
ratios <- vapply(split(scenarios, seq_len(nrow(scenarios))), function(own) {
  centres <- matrix(runif(2 * own$clusters, 0.15, 0.85), ncol = 2)
  X <- replicate(own$patterns, simplify = FALSE, {
    count <- if (own$poisson) rpois(1, own$points) else own$points
    places <- centres[sample(own$clusters, count, TRUE), ] + rnorm(2 * count, sd = own$sd)
    ppp(places[, 1], places[, 2], c(-2, 3), c(-2, 3))
  })
  theirs <- min(replicate(10, ttbary::kmeansbary(runifpoint(own$points), X, 0.1)$cost))
  c(improved = barycenter(X, 0.1)$cost, plain = barycenter(X, 0.1, method = "plain")$cost) / theirs
}, numeric(2))

on_network <- replicate(8, {
  streets <- spatstat.linnet::delaunayNetwork(runifpoint(100))
  X <- spatstat.linnet::runiflpp(40, streets, nsim = 7)
  split <- ttbary::netsplit(streets, X)
  theirs <- replicate(10, {
    ttbary::kmeansbarynet(
      split$network$dpath, sample(split$nvirtual - 1, 40), split$ppmatrix, 0.1
    )$cost
  })
  barycenter(X, 0.1, p = 1)$cost / min(theirs)
})

all <- list(improved = ratios[1, ], plain = ratios[2, ], network = on_network)
show_table("Cost over ttbary's, best of ten starts each", Map(function(own, case) {
  data.frame(case, cases = length(own), mean = mean(own), worst = max(own))
}, all, names(all)))
