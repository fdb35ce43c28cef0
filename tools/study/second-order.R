# Bias and coverage of fit_second_order(), on patterns that other software draws in a polygon.
# Where that is slow, the data sets are sampled from one pool of patterns.

source("tools/scenarios.R")
`%||%` <- rlang::`%||%`

window <- owin(poly = list(x = c(0, 1, 1, 0.6, 0.5, 0), y = c(0, 0.1, 0.7, 0.6, 1, 0.9)))
slope <- 0.7
retention <- function(x, y) exp(slope * (x - 1))
repeats <- 200

# rLGCP() needs a further package in older versions of spatstat.
log_gaussian <- function(count, mean, var, scale) {
  if (packageVersion("spatstat.random") >= "3.2") {
    return(rLGCP("exponential", log(mean) - var / 2, var = var, scale = scale, win = window,
                 nsim = count))
  }
  pixels <- as.mask(Frame(window), dimyx = 64)
  root <- chol(exp(-as.matrix(dist(cbind(c(raster.x(pixels)), c(raster.y(pixels))))) / scale))
  fields <- crossprod(root, matrix(rnorm(nrow(root) * count, sd = sqrt(var)), ncol = count))
  apply(mean * exp(fields - var / 2), 2, simplify = FALSE, function(values) {
    rpoispp(im(matrix(values, 64), pixels$xcol, pixels$yrow))[window]
  })
}

# The eigenvalues of a complex Gaussian matrix are a Ginibre process within a disc.
eigenvalue_pattern <- function(intensity, thinning, size = 230) {
  entries <- complex(real = rnorm(size^2), imaginary = rnorm(size^2)) / sqrt(2)
  z <- eigen(matrix(entries, size), only.values = TRUE)$values * sqrt(thinning / (pi * intensity))
  z <- z[runif(size) < thinning] + 0.5 + 0.5i
  ppp(Re(z), Im(z), c(-2, 3), c(-2, 3))[window]
}

new_case <- function(family, truth, draw, pool = NULL, name = family) as.list(environment())
determinantal <- function(family, ...) {
  known <- family(lambda = 70, d = 2, ...)
  shape <- list(...)[-1]
  draw <- function(count) lapply(simulate(known, count, W = Frame(window)), `[`, window)
  new_case(do.call(family, shape), unlist(list(...)[1]), draw, 400, paste(known$name, "DPP"))
}
cases <- list(
  new_case("thomas", c(kappa = 25, scale = 0.03), function(count) {
    rThomas(25, 0.03, 8, window, nsim = count)
  }),
  new_case("matern_cluster", c(kappa = 25, scale = 0.06), function(count) {
    rMatClust(25, 0.06, 8, window, nsim = count)
  }),
  new_case("lgcp", c(var = 1, scale = 0.06), function(count) log_gaussian(count, 250, 1, 0.06)),
  new_case("gauss_poisson", c(kappa = 100, r = 0.03, p2 = 0.4), pool = 1200, function(count) {
    rGaussPoisson(100, 0.03, 0.4, window, nsim = count)
  }),
  new_case("matern_inhibition", c(kappa = 150, r = 0.03), name = "inhibition I", function(count) {
    rMaternI(150, 0.03, window, nsim = count)
  }),
  new_case("matern_inhibition", c(kappa = 150, r = 0.05), name = "inhibition II", function(count) {
    rMaternII(150, 0.05, window, nsim = count)
  }),
  new_case("ginibre", c(thinning = 0.7), pool = 800, function(count) {
    replicate(count, eigenvalue_pattern(70, 0.7), simplify = FALSE)
  }),
  determinantal(dppGauss, alpha = 0.06), determinantal(dppMatern, alpha = 0.021, nu = 2),
  determinantal(dppCauchy, alpha = 0.085, nu = 2),
  determinantal(dppBessel, alpha = 0.06, sigma = 2),
  determinantal(dppPowerExp, alpha = 0.18, nu = 3)
)

assess <- function(label, data_sets, truth, ...) {
  tables <- lapply(data_sets, function(X) {
    summary(suppressWarnings(fit_second_order(X, ...)))$coefficients[names(truth), ]
  })
  column <- function(name) matrix(sapply(tables, `[[`, name), length(truth))
  data.frame(
    case = label, parameter = names(truth),
    bias_percent = 100 * (rowMeans(column("estimate")) / truth - 1),
    sd_percent = 100 * apply(column("estimate"), 1, sd) / truth,
    coverage = rowMeans(column("lower") <= truth & truth <= column("upper"))
  )
}

show_table("40 patterns with a trend in x", digits = 3, lapply(cases, function(case) {
  set.seed(1)
  patterns <- lapply(case$draw(case$pool %||% (40 * repeats)), rthin, retention)
  set.seed(2)
  data_sets <- if (is.null(case$pool)) {
    batches(patterns, 40)
  } else {
    replicate(repeats, sample(patterns, 40), simplify = FALSE)
  }
  assess(case$name, data_sets, c(case$truth, x = slope), case$family, ~x)
}))

show_table("One pattern, with the bootstrap", digits = 3, lapply(c(1, 3), function(side) {
  patterns <- rThomas(25, 0.03, 8, square(side), nsim = repeats)
  truth <- c(kappa = 25, scale = 0.03, `(Intercept)` = log(200))
  assess(paste(25 * side^2, "clusters"), patterns, truth, "thomas")
}))

hills <- function(x, y) {
  0.15 + 0.85 * exp(-((x - 0.3)^2 + (y - 0.3)^2) / 0.03) +
    0.6 * exp(-((x - 0.7)^2 + (y - 0.6)^2) / 0.02)
}
on_hills <- function(count) lapply(rThomas(40, 0.025, 12, window, nsim = count), rthin, hills)
show_table("Clusters on two hills", digits = 3, do.call(c, lapply(c(3, 10, 40), function(count) {
  data_sets <- batches(on_hills(count * 60), count)
  lapply(c(~ s(x, y), ~1), function(trend) {
    label <- paste(count, "patterns,", deparse(trend))
    assess(label, data_sets, c(kappa = 40, scale = 0.025), "thomas", trend)
  })
})))

note_rate <- function(label, data_sets, kind, fit, ...) {
  has_note <- function(X) !is.null(suppressWarnings(fit(X, ...))$notes[[kind]])
  data.frame(case = label, note = kind, share = mean(vapply(data_sets, has_note, NA)))
}
poisson <- rpoispp(120, win = window, nsim = 10 * repeats)
show_table("Poisson patterns that are reported as such", lapply(cases[c(1:5, 7)], function(case) {
  is_reported <- function(X) {
    anova(suppressWarnings(fit_second_order(X, case$family, nsim = 0)))[[3]] > 0.05
  }
  data.frame(
    family = case$family, one_pattern = mean(vapply(poisson[1:repeats], is_reported, NA)),
    ten_patterns = mean(vapply(batches(poisson, 10), is_reported, NA))
  )
}))

clustered <- rThomas(25, 0.03, 8, window, nsim = 1000)
regular <- simulate(gibbs_model(strauss(0.03, 0.3), function(x, y) 600 * hills(x, y), window), 1000)
show_table("Notes", list(
  note_rate("10 on hills", batches(on_hills(1000), 10), "trend", fit_second_order, "thomas"),
  note_rate("10 without a trend", batches(clustered, 10), "trend", fit_second_order, "thomas"),
  note_rate("3 without a trend", batches(clustered[1:600], 3), "trend", fit_second_order, "thomas"),
  note_rate("10 without a trend", batches(clustered, 10), "counts", fit_second_order, "thomas"),
  note_rate("1 clustered", clustered[1:100], "clustering", fit_gibbs),
  note_rate("1 regular on hills", regular[1:100], "clustering", fit_gibbs),
  note_rate("10 regular on hills, ~ 1", batches(regular, 10), "clustering", fit_gibbs, trend = ~1)
))
