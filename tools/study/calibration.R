# What the constants of the fit achieve: the test for a noise radius, the least number of blocks for
# a sandwich, the quadrature, and the discount for repeated points.

source("tools/scenarios.R")

set.seed(1)
poisson <- batches(simulate(poisson_model(60, square(1)), 600), 4)
searches <- list(
  `strauss()` = strauss(), `geyer(saturation = 2)` = geyer(saturation = 2),
  `area_interaction()` = area_interaction()
)
show_table("Poisson data whose radius is not called noise", Map(function(interaction, label) {
  fits <- lapply(poisson, function(X) suppressWarnings(fit_gibbs(X, interaction, ~1)))
  data.frame(
    fit = label,
    share = mean(!vapply(fits, function(fit) any(grepl("noise", fit$notes$radius)), NA)),
    anova_rejects = mean(
      vapply(fits, function(fit) isTRUE(anova(fit)["(Interaction)", 3] < 0.05), NA)
    )
  )
}, searches, names(searches)))

model <- gibbs_model(strauss(0.08, 0.4), 80, square(1))
show_table("Intervals from within and between patterns", lapply(c(3, 6, 15), function(patterns) {
  fits <- lapply(batches(simulate(model, 200 * patterns), patterns), function(X) {
    lapply(c("within", "sandwich"), function(variance) {
      confint(fit_gibbs(X, strauss(0.08), ~1, variance = variance))[1, ]
    })
  })
  limits <- array(unlist(fits), c(2, 2, length(fits)))
  covered <- rowMeans(limits[1, , ] < 0.4 & 0.4 < limits[2, , ])
  widths <- rowMeans(log(limits[2, , ] / limits[1, , ]))
  data.frame(
    patterns, within = covered[1], sandwich = covered[2], width_ratio = widths[2] / widths[1]
  )
}))

shift <- function(label, X, interaction, trend = ~ s(x, y)) {
  fits <- lapply(1:2, function(refine) fit_gibbs(X, interaction, trend, refine = refine))
  gaps <- abs(coef(fits[[1]]) - coef(fits[[2]])) / sqrt(diag(vcov(fits[[2]])))
  data.frame(fit = label, largest_shift_in_se = max(gaps[is.finite(gaps)]))
}
many <- replicate(4, simplify = FALSE, runifpoint(1200) %mark% factor(sample(12, 1200, TRUE)))
show_table("Halving the quadrature step", digits = 2, c(
  Map(function(case, label) {
    shift(label, simulate(gibbs_model(case$truth, case_activity(case)), 100), case$fit)
  }, term_cases, names(term_cases)),
  list(
    shift("12 types", many, strauss(0.04), ~1),
    shift("lansing", spatstat.data::lansing, strauss(0.02), ~1)
  )
))

# Half of the points stay for `stay` snapshots, so the true factor is their mean with one.
repetition <- function(stay) {
  factors <- replicate(20, {
    stayers <- rep(replicate(24 / stay, runifpoint(20), simplify = FALSE), each = stay)
    X <- lapply(stayers, function(own) superimpose(rjitter(own, 0.003), runifpoint(20)))
    fit_poisson(X)$request$options$repetition
  })
  data.frame(
    stay, truth = (stay + 1) / 2, mean = mean(factors), least = min(factors), most = max(factors)
  )
}
show_table("The discount for repeated points", lapply(c(1, 3, 8), repetition), digits = 3)
