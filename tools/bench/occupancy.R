# What the models of a crowd cost beside the plain one, and a sequential fit beside a Gibbs fit.

source("tools/scenarios.R")

eindhoven <- reference_patterns("eindhoven-waiting", eindhoven_window)

# The fits take turns, so that a slow spell of the machine falls on all of them.
seconds <- function(fits, ...) {
  once <- function(fit, X) timed(suppressWarnings(fit(X)), 1)$seconds
  data <- list(...)
  apply(replicate(7, mapply(once, fits, data)), 1, median)
}

times <- seconds(c(crowd_models, final = fit_crowd), eindhoven)
show_table("Eindhoven", digits = 3, list(
  data.frame(model = names(times), seconds = times, ratio = times / times[["plain"]])
))

# The snapshots have no times, so their people arrive in a random order.
set.seed(1)
ordered <- lapply(eindhoven, function(X) X %mark% sample(npoints(X)))
terms <- list(
  `strauss()` = strauss(), `dgs()` = dgs(), `geyer(1, saturation = 1)` = geyer(1, saturation = 1),
  `smooth_pair()` = smooth_pair()
)
row <- function(name, fit) {
  both <- list(function(X) fit(X, fit_gibbs), function(X) fit(X, fit_sequential))
  times <- seconds(both, eindhoven, ordered)
  data.frame(terms = name, gibbs = times[1], sequential = times[2], ratio = times[2] / times[1])
}
show_table("The same terms, in seconds", digits = 3, c(
  lapply(names(terms), function(name) row(name, function(X, fit) fit(X, terms[[name]]))),
  list(row("by occupancy", function(X, fit) fit_by_occupancy(X, smooth_pair(), fit)))
))
