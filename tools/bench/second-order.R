# Fits and draws of cluster processes, beside spatstat's.

source("tools/scenarios.R")

row <- function(job, peer, ours) {
  data.frame(
    job, peer_seconds = peer$seconds, seconds = ours$seconds, ratio = peer$seconds / ours$seconds
  )
}
fit_quietly <- function(...) suppressWarnings(fit_second_order(...))
bei <- spatstat.data::bei
covariates <- spatstat.data::bei.extra

# kppm() gives no standard errors for these parameters. Its default weights are a range of 62.5.
plain <- timed(kppm(bei ~ 1, "Thomas", method = "clik2"), 5)
same <- timed(fit_quietly(bei, "thomas", range = 62.5, nsim = 0), 15)
with_trend <- timed(kppm(bei ~ elev + grad, "Thomas", data = covariates, method = "clik2"), 5)
trend <- timed(
  fit_quietly(bei, "thomas", ~ elev + grad, covariates, range = 62.5, nsim = 0), 15
)
show_table("The Thomas fit of bei, beside kppm(method = \"clik2\")", digits = 3, list(
  row("the same range, no errors", plain, same),
  row("the defaults, with the bootstrap", plain, timed(fit_second_order(bei, "thomas"), 15)),
  row("the same range, two covariates", with_trend, trend)
))
estimates <- function(fit) data.frame(t(if (is.kppm(fit)) fit$clustpar else coef(fit)[1:2]))
show_table("Their estimates, kppm() first", lapply(list(
  plain, same, with_trend, trend
), function(run) {
  estimates(run$value)
}))

draws <- function(kappa, scale, size, window, nsim) {
  model <- second_order_model("thomas", kappa * size, window, kappa = kappa, scale = scale)
  row(
    paste(nsim, "of", round(kappa * size * area(window)), "points in a", window$type),
    timed(rThomas(kappa, scale, size, window, nsim = nsim, saveparents = FALSE), 5),
    timed(simulate(model, nsim), 15)
  )
}
show_table("Thomas draws, beside rThomas()", digits = 3, list(
  draws(20, 0.03, 5, square(1), 2000), draws(4.8e-4, 10, 15, Window(bei), 500),
  draws(0.05, 0.5, 4, platform_window, 2000)
))

model <- second_order_model("thomas", 200, square(1), kappa = 25, scale = 0.03)
show_table("A fit with its errors, by the number of patterns of 200 points", digits = 3, lapply(
  c(100, 1000, 10000), function(count) {
    X <- simulate(model, count, seed = 1)
    seconds <- timed(fit_second_order(X, "thomas"), 5)$seconds
    data.frame(patterns = count, seconds, milliseconds_each = 1000 * seconds / count)
  }
))
