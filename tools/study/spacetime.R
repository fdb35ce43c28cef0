# Bias and coverage of Hawkes fits in a polygon, and what they make of Poisson events.

source("tools/scenarios.R")

window <- spatstat.data::letterR
period <- c(0, 365)
truth <- c(branching = 0.5, time_scale = 2, space_scale = 0.05)
fits_of <- function(model, record = identity, count = 100, ...) {
  lapply(simulate(model, count, seed = 1), function(events) {
    quietly(fit_hawkes(record(events), window, period, ...))
  })
}
daily <- function(events) transform(events, t = floor(t))
# Each event moves to the nearest of some random sites, which differ from sequence to sequence.
geocoded <- function(count) {
  function(events) {
    sites <- runifpoint(count, window)
    nearest <- nncross(ppp(events$x, events$y, window = window), sites, what = "which")
    daily(transform(events, x = sites$x[nearest], y = sites$y[nearest]))
  }
}
assess <- function(label, fits) {
  estimates <- vapply(fits, function(fit) coef(fit)[1:3], truth)
  covered <- vapply(
    fits, function(fit) confint(fit)[1:3, 1] <= truth & truth <= confint(fit)[1:3, 2], truth > 0
  )
  data.frame(
    records = label, sequences = length(fits), events = mean(vapply(fits, nobs, 0)),
    parameter = names(truth),
    bias = rowMeans(estimates) / truth - 1, covered = rowMeans(covered)
  )
}

model <- do.call(hawkes_model, c(list(2.05), truth, list(window, period)))
set.seed(1)
show_table("Hawkes fits", c(
  list(assess("exact", fits_of(model)), assess("daily", fits_of(model, daily, resolution = 1))),
  Map(function(sites, count) {
    assess(paste("daily,", sites, "sites"), fits_of(model, geocoded(sites), count, resolution = 1))
  }, c(4000, 400, 100), c(10, 60, 10))
))

null <- fits_of(hawkes_model(3.7, 0, 1, 1, window, period))
branching <- vapply(null, function(fit) coef(fit)[[1]], 0)
show_table("100 Poisson sequences", list(data.frame(
  mean_branching = mean(branching), largest = max(branching),
  rejected_at_5 = mean(vapply(null, function(fit) anova(fit)[1, 3] < 0.05, NA))
)))

rings <- split(read.csv(reference_file("imdepi-window")), ~ring)
germany <- owin(poly = lapply(rings, function(ring) lapply(ring[c("x", "y")], rev)))
print(fit_hawkes(read.csv(reference_file("imdepi-events")), germany, c(0, 2557), ~ s(x, y)))
