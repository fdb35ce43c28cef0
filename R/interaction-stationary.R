# Stationary determinantal processes: spatstat's families and the Ginibre process. Once a model has
# given them an intensity, they know how far their correlations go.

# Wrapping round the torus changes no pair correlation by more than about this.
wrap_error <- 1e-4
# The share of the intensity that may be left to Poisson points, and the most waves to avoid it.
spectrum_error <- 1e-3
max_waves <- 2^20
max_stationary_points <- 5000

new_stationary <- function(title, parameters, spatstat = NULL) {
  roles <- lapply(parameters, constant_role)
  process <- rlang::inject(new_term("stationary", paste(title, "determinantal"), !!!roles))
  process$stationary <- list(spatstat = spatstat)
  process
}

is_stationary_dpp <- function(interaction) {
  !is.null(interaction$stationary)
}

# A model keeps only its family's name and parameters, so that it outlives spatstat's versions.
family_makers <- c(
  "Gaussian" = "dppGauss", "Whittle-Matern" = "dppMatern", "Cauchy" = "dppCauchy",
  "Bessel" = "dppBessel", "Power Exponential Spectral" = "dppPowerExp"
)

spatstat_family <- function(process) {
  maker <- getExportedValue("spatstat.model", process$stationary$spatstat)
  do.call(maker, c(process$parameters, lambda = process$stationary$intensity, d = 2))
}

# The intensity that a spatstat family was given, if any.
family_intensity <- function(family) {
  if (inherits(family, "detpointprocfamily")) family$fixedpar[["lambda"]]
}

# Completes a spatstat family with the model's largest intensity, and checks that it exists.
from_spatstat_family <- function(family, intensity, call) {
  if (!family$name %in% names(family_makers)) {
    fail("A spatstat family must come from {.fn {unname(family_makers)}}.", call = call)
  }
  own <- family_intensity(family)
  if (!is.null(own) && abs(own - intensity) > 1e-9 * own) {
    fail(
      "The kernel has intensity {own} but {.arg activity} has {intensity}: give only one.",
      call = call
    )
  }
  family <- do.call(
    update,
    c(list(family), list(lambda = intensity, d = 2)[intersect(c("lambda", "d"), family$freepar)])
  )
  if (length(family$freepar) > 0) {
    fail("The kernel needs a value for {.arg {family$freepar}}.", call = call)
  }
  if (dim(family) != 2 || !is.null(family$thin)) {
    fail(
      "The kernel must be planar and unthinned; {.arg activity} can vary the intensity.",
      call = call
    )
  }
  if (!isTRUE(valid(family))) {
    fail(c(
      "No {family$name} determinantal process exists with these parameters.",
      i = "At intensity {format_number(intensity)}, the largest valid scale is {.arg alpha} =
           {format_number(dppparbounds(family, 'alpha')[2])}."
    ), "model", call = call)
  }
  parameters <- family$fixedpar[setdiff(names(family$fixedpar), c("lambda", "d"))]
  new_stationary(family$name, parameters, family_makers[[family$name]])
}

# Gives a process its intensity, and finds how far its correlations go.
with_intensity <- function(process, intensity, call) {
  if (intensity == 0) {
    fail("A stationary determinantal process needs a positive intensity.", call = call)
  }
  if (inherits(process, "detpointprocfamily")) {
    process <- from_spatstat_family(process, intensity, call)
  }
  process$stationary$intensity <- intensity
  distances <- exp(seq(log(1e-5), log(30), length.out = 600)) / sqrt(intensity)
  gaps <- 1 - stationary_correlation(process, distances)
  beyond <- function(gap) distances[min(max(which(gaps > gap), 0) + 1, length(distances))]
  process$stationary[c("reach", "margin")] <- list(beyond(0.01), beyond(wrap_error))
  process
}

stationary_correlation <- function(process, r) {
  if (is.null(process$stationary$spatstat)) {
    return(-expm1(-pi * process$stationary$intensity * r^2 / process$parameters$thinning))
  }
  family <- spatstat_family(process)
  if (process$stationary$spatstat != "dppPowerExp") {
    return(ifelse(r == 0, 0, pcfmodel(family)(r)))
  }
  # With no closed form, the kernel is the Hankel transform of the spectral density.
  density <- dppspecden(family)
  top <- sqrt(process$stationary$intensity)
  while (density(top) > 1e-12 * density(0)) top <- 2 * top
  frequencies <- (seq_len(2000) - 0.5) * top / 2000
  weights <- frequencies * density(frequencies)
  resolved <- r * top < 200
  kernel <- vapply(r[resolved], function(d) sum(weights * besselJ(2 * pi * frequencies * d, 0)), 0)
  replace(rep(1, length(r)), resolved, 1 - (kernel / sum(weights))^2)
}

# What Rust needs to draw the process around a window.
stationary_for_rust <- function(process, window, call) {
  stationary <- process$stationary
  if (is.null(stationary$spatstat)) {
    return(list(thinning = process$parameters$thinning, intensity = stationary$intensity))
  }
  period <- pmax(frame_sides(window), stationary$margin) + stationary$margin
  expected <- stationary$intensity * prod(period)
  if (expected > max_stationary_points) {
    fail(c(
      "A draw would have about {round(expected)} points; the limit is {max_stationary_points}.",
      i = "Use a smaller window or a lower intensity."
    ), "limit", call = call)
  }
  density <- dppspecden(spatstat_family(process))
  highest <- sqrt(stationary$intensity)
  repeat {
    limits <- ceiling(highest * period)
    waves <- expand.grid(x = as.double(0:limits[1]), y = as.double(-limits[2]:limits[2]))
    waves <- waves[waves$x > 0 | waves$y >= 0, ]
    chances <- density(sqrt((waves$x / period[1])^2 + (waves$y / period[2])^2))
    remainder <- expected - sum(chances * ifelse(waves$x == 0 & waves$y == 0, 1, 2))
    if (remainder < spectrum_error * expected || 4 * nrow(waves) > max_waves) break
    highest <- 2 * highest
  }
  kept <- chances > 1e-12
  list(
    x = waves$x[kept], y = waves$y[kept], chances = chances[kept], period = period,
    remainder = max(remainder, 0)
  )
}
