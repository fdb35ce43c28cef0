# How well the default smooth predicts points that it has not seen: their mean log density, with
# each density mixed with 0.1% of the uniform one.

source("tools/scenarios.R")

held_out <- function(label, fitted, scored, dimyx = 256) {
  fit <- timed(suppressWarnings(fit_poisson(fitted, marks = FALSE)), 1)
  map <- predict(fit$value, dimyx = dimyx)
  density <- unlist(lapply(scored, function(pattern) safelookup(map, pattern, warn = FALSE)))
  data.frame(
    data = label, points = sum(sapply(fitted, npoints)), seconds = fit$seconds,
    edf = fit$value$spline_edf, details = length(fit$value$trend$surface$details$coefficient),
    score = mean(log(0.999 * density + 0.001 / area(Window(fit$value))))
  )
}

# One pattern, thinned into two independent halves.
halves <- function(label, pattern) {
  set.seed(1)
  first <- runif(pattern$n) < 0.5
  held_out(label, list(unmark(pattern)[first]), list(pattern[!first]))
}

eindhoven <- reference_patterns("eindhoven-waiting", eindhoven_window)
odd <- seq_along(eindhoven) %% 2 == 1
bumps <- reference_patterns("bumps-poisson")
platform <- reference_patterns("platform-strauss", platform_window)
show_table("Held-out log density", digits = 5, list(
  held_out("Eindhoven, odd to even", eindhoven[odd], eindhoven[!odd], c(254, 1570)),
  held_out("Eindhoven, even to odd", eindhoven[!odd], eindhoven[odd], c(254, 1570)),
  held_out("bumps, 10", bumps[1:10], bumps[501:1000]),
  held_out("bumps, 100", bumps[1:100], bumps[501:1000]),
  held_out("platform, 100", platform[1:100], platform[1001:2000], c(120, 800)),
  halves("bei", spatstat.data::bei), halves("gorillas", spatstat.data::gorillas),
  halves("longleaf", spatstat.data::longleaf), halves("shapley", spatstat.data::shapley)
))
