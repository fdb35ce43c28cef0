# What a determinantal model on a lattice gives exactly. A negative count is a free one.

draw_on_lattice <- function(model, sources, counts, window, call) {
  drawn <- list(x = vector("list", length(sources)), y = vector("list", length(sources)))
  parts <- by_lattice(model, sources, window = window, call = call, function(members, lattice) {
    most <- max(counts[members])
    if (most > length(lattice$cell)) {
      fail(c(
        "The lattice has {length(lattice$cell)} cell{?s}, which bounds the kernel's rank, so no
         pattern has {most} points.",
        i = "Lower {.arg n} or {.arg spacing}."
      ), "rank", call = call)
    }
    part <- run_job(
      rust_lattice_simulate, lattice$cells, lattice_spectrum(model, lattice, call),
      counts[members], draw_seed(),
      label = "Simulating", total = length(members), call = call
    )
    c(part, list(members = members))
  })
  for (part in parts) {
    drawn$x[part$members] <- part$x
    drawn$y[part$members] <- part$y
  }
  c(drawn, list(steps = numeric(length(sources))))
}

# Like expected_counts(), from the marginal kernel.
lattice_counts <- function(model, sources, grid, call) {
  counts <- mirrored_counts(model, sources)
  parts <- by_lattice(model, sources, call = call, function(members, lattice) {
    spectrum <- lattice_spectrum(model, lattice, call)
    expected <- run_job(rust_lattice_counts, lattice$cells, spectrum, counts[members], call = call)
    pixel <- grid_locate(grid, lattice)
    cbind(
      replace(numeric(grid_size(grid)), sort(unique(pixel)), rowsum(expected, pixel)),
      length(members) * prod(grid$step) * grid_coverage(grid, lattice$mask)
    )
  })
  totals <- Reduce(`+`, parts)
  list(expected = totals[, 1], area = totals[, 2])
}

# The pair correlation of an L-ensemble at the lattice's distances, and linear between them.
lattice_correlation <- function(model, call) {
  sources <- seq_along(model_strata(model))
  parts <- by_lattice(model, sources, call = call, function(members, lattice) {
    spectrum <- lattice_spectrum(model, lattice, call)
    pairs <- run_job(rust_lattice_pairs, lattice$cells, spectrum, model$spacing, call = call)
    cbind(pairs$r, length(members) * cbind(pairs$together, pairs$apart))
  })
  pairs <- do.call(rbind, parts)
  if (nrow(pairs) == 0) {
    fail("A lattice of one cell has no pairs.", "model", call = call)
  }
  sums <- rowsum(pairs[, 2:3, drop = FALSE], pairs[, 1])
  stats::approxfun(c(0, sort(unique(pairs[, 1]))), c(0, sums[, 1] / sums[, 2]), rule = 2)
}

# The log probability of each of some snapped patterns, which are like the model's `sources`.
lattice_densities <- function(model, patterns, sources, conditional, call) {
  patterns <- unname(unclass(patterns))
  parts <- by_lattice(model, sources, call = call, function(members, lattice) {
    own <- patterns[members]
    counts <- if (conditional) as.double(pattern_counts(own)) else rep(-1, length(own))
    densities <- run_job(
      rust_lattice_density, lattice$cells, interaction_for_rust(model$interaction),
      lapply(own, points_for_rust, lattice$grid$start), counts,
      label = "Decomposing", call = call
    )
    weights <- vapply(
      own, function(points) sum(lattice$log_weights[grid_locate(lattice$grid, points)]), 0
    )
    cbind(members, densities + weights)
  })
  parts <- do.call(rbind, parts)
  parts[order(parts[, 1]), 2]
}

#' The log-likelihood of a fit or a lattice model
#'
#' For a determinantal model on a lattice this is the exact log probability of the patterns: under
#' the L-ensemble, or given the counts, the k-DPP. For a Poisson fit it is the log-likelihood. For
#' other fits it is the log pseudolikelihood, so compare those with [anova()][anova.throng_fit] and
#' not by AIC.
#'
#' @param object A `throng_fit`, or a [dpp_model()] with a `spacing`.
#' @param newdata On a lattice, `NULL` for the fitted patterns, or patterns in the model's window,
#'   in any form that [as_patterns()] takes.
#' @param conditional On a lattice, `TRUE` to take the counts as given. The default is as fitted.
#' @param ... Not used.
#' @return A `logLik`, whose degrees of freedom are the effective number of parameters.
#' @examples
#' model <- dpp_model(dpp_gauss(1), activity = 0.3, square(8), spacing = 1)
#' draws <- simulate(model, 20, seed = 1)
#' logLik(model, draws)
#' logLik(fit_dpp(draws, trend = ~1, spacing = 1, conditional = FALSE))
#' @export
logLik.throng_model <- function(object, newdata = NULL, conditional = object$conditional, ...) {
  call <- current_env()
  check_format(object)
  is_fit <- inherits(object, "throng_fit")
  if (check_flag(conditional) < object$conditional) {
    fail("A conditional fit says nothing about the counts.")
  }
  if (is.null(object$spacing)) {
    if (!is_fit || !is.null(newdata) || conditional != object$conditional) {
      fail("Only a determinantal model on a lattice has a likelihood for other data or counts.")
    }
    return(fitted_criterion(object))
  }
  if (is.null(newdata) && is_fit) {
    patterns <- fit_patterns_of(object)
    sources <- seq_along(patterns)
  } else {
    patterns <- snap_patterns(patterns_for_model(object, newdata, call), object$spacing, call)
    sources <- rep(1, length(patterns))
  }
  value <- sum(lattice_densities(object, patterns, sources, conditional, call))
  df <- if (is_fit) attr(fitted_criterion(object), "df") else 0
  structure(value, df = df, nobs = sum(pattern_counts(patterns)), class = "logLik")
}

patterns_for_model <- function(model, newdata, call) {
  if (max(model_strata(model)) > 1) {
    fail(
      "{.arg newdata} needs a fit whose patterns share one window and their covariates.",
      call = call
    )
  }
  collect_patterns(newdata, model_windows(model)[[1]], "newdata", call)
}
