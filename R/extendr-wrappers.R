rust_fit <- function(job, strata, conditional, model) .Call(wrap__rust_fit, job, strata, conditional, model)

rust_expected_counts <- function(job, strata, conditional, model) .Call(wrap__rust_expected_counts, job, strata, conditional, model)

rust_pair_factor <- function(model, distances) .Call(wrap__rust_pair_factor, model, distances)

rust_coverage <- function(window, grid) .Call(wrap__rust_coverage, window, grid)

rust_spline_surface <- function(knots, coefficients, grid) .Call(wrap__rust_spline_surface, knots, coefficients, grid)

rust_nearest_distances <- function(job, patterns) .Call(wrap__rust_nearest_distances, job, patterns)

rust_simulate <- function(job, sampler, activities, sources, counts, seed) .Call(wrap__rust_simulate, job, sampler, activities, sources, counts, seed)

rust_pair_histogram <- function(job, patterns, lag, width, count) .Call(wrap__rust_pair_histogram, job, patterns, lag, width, count)
