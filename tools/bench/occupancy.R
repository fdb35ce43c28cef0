# What the models of a crowd cost beside the plain one, and a sequential fit beside a Gibbs fit.

source("tools/scenarios.R")

eindhoven <- reference_patterns("eindhoven-waiting", eindhoven_window)
seconds <- function(fit, ...) timed(suppressWarnings(fit(...)), 5)$seconds

times <- vapply(c(crowd_models, final = fit_crowd), seconds, 0, eindhoven)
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
  gibbs <- seconds(fit, eindhoven, fit_gibbs)
  sequential <- seconds(fit, ordered, fit_sequential)
  data.frame(terms = name, gibbs, sequential, ratio = sequential / gibbs)
}
show_table("The same terms, in seconds", digits = 3, c(
  lapply(names(terms), function(name) row(name, function(X, fit) fit(X, terms[[name]]))),
  list(row("by occupancy", function(X, fit) fit_by_occupancy(X, smooth_pair(), fit)))
))
