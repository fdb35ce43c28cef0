# What a determinantal model on a lattice gives exactly. A negative count is a free one.

draw_on_lattice <- function(model, sources, counts, window, seed, call) {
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
      rust_lattice_simulate, lattice$cells, lattice_spectrum(lattice, call),
      counts[members], seed + members[1] - 1,
      label = "Simulating", total = length(members), call = call
    )
    origin <- frame_origin(window %||% model_windows(model)[[sources[members[1]]]])
    c(part, list(members = members, origin = origin))
  })
  for (part in parts) {
    drawn$x[part$members] <- lapply(part$x, `+`, part$origin[1])
    drawn$y[part$members] <- lapply(part$y, `+`, part$origin[2])
  }
  c(drawn, list(steps = numeric(length(sources))))
}

# Like expected_counts(), from the marginal kernel.
lattice_counts <- function(model, sources, grid, call) {
  counts <- c(mirrored_counts(model, sources))
  parts <- by_lattice(model, sources, call = call, function(members, lattice) {
    spectrum <- lattice_spectrum(lattice, call)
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
    spectrum <- lattice_spectrum(lattice, call)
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
    alike <- patterns[members]
    counts <- if (conditional) as.double(pattern_counts(alike)) else rep(-1, length(alike))
    densities <- run_job(
      rust_lattice_density, lattice$cells, lattice$kernel,
      lapply(alike, points_for_rust, lattice$grid$start), counts,
      label = "Decomposing", call = call
    )
    weights <- vapply(
      alike, function(points) sum(lattice$log_weights[grid_locate(lattice$grid, points)]), 0
    )
    cbind(members, densities + weights)
  })
  parts <- do.call(rbind, parts)
  parts[order(parts[, 1]), 2]
}

# A model's lattice for one of its patterns, and for Rust the cells with positive activity.
weighted_lattice <- function(model, pattern, window, call) {
  lattice <- window_lattice(window, model$spacing, call)
  if (length(lattice$cell) > max_lattice_cells) {
    refuse_lattice(length(lattice$cell), max_lattice_cells, model$spacing, call)
  }
  lattice$log_weights <- log(activity_values(model, pattern, lattice$grid, lattice$mask, call))
  live <- is.finite(lattice$log_weights[lattice$cell])
  lattice[c("cell", "x", "y")] <- lapply(lattice[c("cell", "x", "y")], `[`, live)
  lattice$kernel <- interaction_for_rust(pattern_interaction(model, pattern))
  lattice$cells <- c(
    points_for_rust(lattice, lattice$grid$start),
    list(log_weights = lattice$log_weights[lattice$cell])
  )
  lattice
}

# The last decomposition is kept, because draws, maps and envelopes of one model all need it.
last_spectrum <- new.env()

lattice_spectrum <- function(lattice, call) {
  key <- list(lattice$cells, lattice$kernel)
  if (!identical(last_spectrum$key, key)) {
    rlang::env_bind(last_spectrum, key = NULL, value = NULL)
    last_spectrum$value <- run_job(
      rust_lattice_spectrum, key[[1]], key[[2]], label = "Decomposing", call = call
    )
    last_spectrum$key <- key
  }
  last_spectrum$value
}

# Calls `fun(members, lattice)` for each group of `sources` that shares a window and covariates.
by_lattice <- function(model, sources, fun, call, window = NULL) {
  windows <- model_windows(model)
  lapply(unname(split(seq_along(sources), model_strata(model)[sources])), function(members) {
    source <- sources[members[1]]
    fun(members, weighted_lattice(model, source, window %||% windows[[source]], call))
  })
}
