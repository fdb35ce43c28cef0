# The estimates on patterns that other software simulated, and their invariance.

source("tools/scenarios.R")

activity_error <- function(fit, truth) {
  map <- predict(fit)
  truth <- as.im(truth, as.owin(map))
  integral(abs(map - truth / integral(truth)))
}

summarise <- function(label, data_sets, interaction, truth) {
  fits <- lapply(data_sets, fit_gibbs, interaction)
  estimates <- rowMeans(sapply(fits, coef))
  errors <- sapply(fits, activity_error, truth)
  data.frame(fit = label, coefficient = estimates[1], r = estimates[2], activity_l1 = mean(errors))
}

strauss_bumps <- reference_patterns("bumps-strauss")
dgs_bumps <- reference_patterns("bumps-dgs")
platform <- reference_patterns("platform-strauss", platform_window)
show_table("Estimates", list(
  summarise(
    "bumps-strauss, ten batches, strauss()", batches(strauss_bumps), strauss(), bumps_activity
  ),
  summarise("bumps-dgs, ten batches, dgs(5)", batches(dgs_bumps), dgs(5), bumps_activity),
  summarise("bumps-dgs, whole, dgs()", list(dgs_bumps), dgs(), bumps_activity),
  summarise("platform-strauss, whole, strauss()", list(platform), strauss(), platform_activity)
))

largest_moves <- function(label, data_sets, interaction) {
  moves <- sapply(data_sets, function(X) {
    fit <- fit_gibbs(X, interaction)
    far <- solapply(X, function(pattern) shift(affine(pattern, diag(2) * 1000), c(4e9, 4e9)))
    others <- cbind(coef(update(fit, refine = 2)), coef(update(fit, far)) / c(1, 1000))
    apply(abs(others - coef(fit)) / sqrt(diag(vcov(fit))), 2, max)
  })
  data.frame(fit = label, halved_step = max(moves[1, ]), unit_and_origin = max(moves[2, ]))
}

show_table("Largest move of an estimate, in standard errors", digits = 2, list(
  largest_moves("bumps-strauss, ten batches", batches(strauss_bumps), strauss()),
  largest_moves("bumps-strauss, whole", list(strauss_bumps), strauss()),
  largest_moves("bumps-dgs, ten batches", batches(dgs_bumps), dgs()),
  largest_moves("bumps-dgs, whole", list(dgs_bumps), dgs()),
  largest_moves("platform-strauss", list(platform), strauss()),
  largest_moves("pyramidal", list(as_patterns(spatstat.data::pyramidal)), strauss())
))
