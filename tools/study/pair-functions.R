# How well free shapes are recovered, and the level of the test between groups.

source("tools/scenarios.R")

recovery <- function(label, truth, repeats = 12) {
  model <- gibbs_model(truth, bumps_activity, bumps_window)
  distances <- c(1, 2.5, 3.5, 4.3, 5.7, 7)
  true <- pair_function(model, distances)$est
  results <- vapply(batches(simulate(model, 100 * repeats, 1, 46)), function(X) {
    fit <- suppressWarnings(fit_gibbs(X, smooth_pair()))
    pair <- pair_function(fit, distances)
    c(
      error = mean(abs(pair$est - true)), covered = mean(pair$lo <= true & true <= pair$hi),
      right_saturation = fit$interaction$saturation == c(truth$saturation, Inf)[1]
    )
  }, numeric(3))
  data.frame(truth = label, t(rowMeans(results)))
}

wave <- seq(0.1, 8, 0.1)
swell <- (1 - exp(-(wave / 2)^3)) * (1 + 0.6 * exp(-(wave - 3.5)^2 / 2))
show_table("smooth_pair() on batches of 100 patterns, at six distances", list(
  recovery("Poisson", strauss(5, 1)), recovery("Strauss", strauss(5, 0.5)),
  recovery("DGS", dgs(5, 2)), recovery("repel, then attract", step_pair(wave, swell), 30),
  recovery("companions", step_pair(wave, swell^3, saturation = 1), 30)
))

level <- function(label, model, patterns, interaction, by = NULL, repeats = 200) {
  results <- vapply(batches(simulate(model, patterns * repeats, 1), patterns), function(X) {
    fit <- suppressWarnings(fit_gibbs(X, interaction, ~1, by = by))
    limits <- confint(fit)[startsWith(names(coef(fit)), "gamma"), ]
    truth <- coef(model)[startsWith(names(coef(model)), "gamma")]
    c(
      covered = mean(limits[, 1] <= truth & truth <= limits[, 2]),
      groups_differ = if (is.null(by)) NA else anova(fit)["(Interaction by group)", 3] < 0.05
    )
  }, numeric(2))
  data.frame(fit = label, patterns, t(rowMeans(results)))
}

plain <- gibbs_model(strauss(0.07, 0.4), 70, square(1))
types <- gibbs_model(strauss(0.07, 0.5), list(a = 50, b = 40), square(1))
steps <- gibbs_model(step_pair(c(0.04, 0.08), c(0.4, 3), 2), 20, square(1))
show_table("Coverage of 95% intervals, and rejections at 5% when the groups are alike", c(
  lapply(c(6, 30), function(size) level("by", plain, size, strauss(0.07), rep(1:2, size / 2))),
  lapply(c(6, 30), level, label = "types", model = types, interaction = strauss(0.07)),
  lapply(
    c(6, 30), level, label = "saturated", model = steps,
    interaction = step_pair(c(0.04, 0.08), NULL, 2)
  )
))
