# Regression beside ppm(), the kernel estimate beside sparr's, and how a Hawkes fit scales.

source("tools/scenarios.R")

show_table("A Hawkes fit", lapply(c(1e5, 1e6), function(count) {
  period <- c(0, count / 100)
  events <- simulate(hawkes_model(52, 0.5, 1, 0.02, square(1), period), seed = 1)
  fit <- timed(fit_hawkes(events, square(1), period), 1)
  data.frame(
    events = nobs(fit$value), seconds = fit$seconds, peak_megabytes = peak_megabytes(),
    t(coef(fit$value)[1:3])
  )
}))

trees <- spatstat.data::bei
extra <- spatstat.data::bei.extra
finest <- suppressMessages(ppm(trees ~ elev + grad, data = extra, nd = 1000))
row <- function(fit, run) {
  gap <- max(abs(coef(run$value) - coef(finest)) / sqrt(diag(vcov(finest))))
  data.frame(fit, seconds = run$seconds, gap_in_standard_errors = gap)
}
show_table("bei ~ elev + grad, against ppm() with 1,000 by 1,000 dummy points", c(
  lapply(
    c(100, 200, 400),
    function(nd) {
      row(paste("ppm, nd", nd), timed(ppm(trees ~ elev + grad, data = extra, nd = nd), 3))
    }
  ),
  list(row("throng", timed(fit_poisson(trees, ~ elev + grad, extra, conditional = FALSE), 21)))
))

if (!requireNamespace("sparr", quietly = TRUE)) {
  message("Skipped: sparr is not installed.")
  quit(save = "no")
}
fires <- spatstat.data::clmfires
marks(fires) <- as.double(marks(fires)$julian.date)
period <- range(marks(fires))
theirs <- timed(
  sparr::spattemp.density(
    fires, 12, lambda = 60, tlim = period, sres = 128, tres = 128, verbose = FALSE
  ),
  1
)
ours <- timed(spacetime_intensity(
  fires, period = period, bandwidth = c(12, 60), dimyx = 128, slices = 128, resolution = 0
))
show_table("clmfires on a grid of 128 cubed", list(
  data.frame(sparr = theirs$seconds, throng = ours$seconds, ratio = theirs$seconds / ours$seconds)
))
