# The level of 5% tests between two arms of patients, when patients differ and the arms do not.

source("tools/scenarios.R")

images <- 4

# `draw(effect)` gives a patient's images, and `test(X)` the p-value.
rejections <- function(label, patients, draw, test, repeats = 1000) {
  set.seed(patients)
  design <- data.frame(
    patient = rep(seq_len(patients), each = images), arm = gl(2, images * patients / 2)
  )
  p_values <- replicate(repeats, {
    patterns <- unname(do.call(c, lapply(rnorm(patients), draw)))
    test(cbind(hyperframe(points = patterns), design))
  })
  data.frame(test = label, patients, repeats, rejected = mean(p_values < 0.05))
}

counts <- function(effect) simulate(poisson_model(exp(4 + 0.5 * effect), square(1)), images)
arm_in_trend <- function(X) {
  anova(fit_poisson(X, ~arm, conditional = FALSE, blocks = "patient"))["arm", 3]
}

spacings <- function(effect) {
  model <- gibbs_model(strauss(0.08, 0.5 * exp(0.3 * effect)), 1, square(1))
  simulate(model, images, n = round(exp(rnorm(1, 3.8, 0.25))))
}
arm_in_interaction <- function(X) {
  fit <- fit_gibbs(X, strauss(0.08), ~1, by = "arm", blocks = "patient")
  anova(fit)["(Interaction by group)", 3]
}

show_table("Rejections at 5%", c(
  lapply(
    c(6, 10, 20), rejections, label = "trend ~ arm", draw = counts, test = arm_in_trend,
    repeats = 500
  ),
  lapply(
    c(6, 10, 20), rejections, label = "gamma by arm", draw = spacings, test = arm_in_interaction,
    repeats = 300
  )
))
