# A fit's patterns laid over each other. For Poisson patterns that is a Poisson pattern, whose
# intensity is the sum of theirs, so spatstat's tests for one pattern apply.

max_superposed_pixels <- 512^2

# Within the regions that the fit explained: the `points` of the `chosen` patterns; their total
# `intensity` and the `covariate` as images; and `pool()`, which superposes other patterns in the
# same way. With `conditional`, it is the conditional intensity. Patterns with different covariates
# form layers, which lie side by side.
superposition <- function(fit, chosen, call, covariate = NULL, conditional = FALSE) {
  scope <- fit_scope(fit)
  patterns <- clip_patterns(
    unclipped_patterns(fit)[chosen], domains_of(scope$domain, chosen), scope$border, FALSE
  )
  if (sum(pattern_counts(patterns)) == 0) {
    fail("These patterns have no point that the fit explained.", call = call)
  }
  regions <- pattern_parts(patterns, "window")
  covariates <- test_covariates(fit, covariate, chosen, call)
  numbers <- group_identical(covariates)
  layers <- lapply(unname(split(seq_along(chosen), numbers)), function(layer) {
    maps_of <- if (conditional) conditional_maps else stratum_intensities
    parts <- lapply(maps_of(fit, chosen[layer], call), function(part) {
      c(part, list(region = regions[[match(part$members[1], chosen)]]))
    })
    list(parts = parts, region = union_window(regions[layer]), covariate = covariates[[layer[1]]])
  })
  layers <- with_layer_grids(layers)
  shifts <- vapply(layers, `[[`, numeric(2), "shift")
  window <- union_window(lapply(layers, function(layer) shift(layer$region, layer$shift)))
  pool <- function(patterns) {
    if (!is.null(scope$domain) || scope$border > 0) patterns <- Map(cut_to, patterns, regions)
    moves <- shifts[, rep(numbers, pattern_counts(patterns)), drop = FALSE]
    points <- pool_points(patterns)
    new_pattern(points$x + moves[1, ], points$y + moves[2, ], window)
  }
  image <- function(values_of) {
    grid <- layers[[1]]$grid
    values <- do.call(rbind, lapply(lapply(layers, values_of), matrix, grid$count[1]))
    grid_image(c(values), new_grid(grid$start, grid$step, dim(values)), window)
  }
  list(
    points = pool(patterns), pool = pool, intensity = image(summed_maps),
    has_one_window = max(group_identical(regions)) == 1,
    covariate = if (!is.null(covariate)) image(function(layer) layer_covariate(layer, call))
  )
}

# For each stratum: its `members`, and the `map` of their mean intensity.
conditional_maps <- function(fit, chosen, call) {
  if (is.poisson(fit) || !is.null(fit$spacing)) {
    return(stratum_intensities(fit, chosen, call))
  }
  lapply(unname(split(chosen, fit$strata[chosen])), function(members) {
    window <- model_windows(fit)[[members[1]]]
    grid <- map_grid(fit, members[1], window, call)
    patterns <- unclipped_patterns(fit)[members]
    totals <- expected_counts(fit, patterns, members, grid, call, fit_scope(fit))
    values <- rowSums(as.matrix(totals$expected)) / totals$area
    list(members = members, map = grid_image(values, grid, window))
  })
}

# Each layer gets a `grid` like the others' from its own corner, and the `shift` to its place.
with_layer_grids <- function(layers) {
  sides <- apply(vapply(layers, function(layer) frame_sides(layer$region), numeric(2)), 1, max)
  parts <- do.call(c, lapply(layers, `[[`, "parts"))
  steps <- vapply(parts, function(part) pixel_grid(part$map)$step, numeric(2))
  count <- ceiling_count(sides / apply(steps, 1, min))
  count <- ceiling_count(count * min(1, sqrt(max_superposed_pixels / length(layers) / prod(count))))
  Map(function(layer, index) {
    corner <- frame_origin(layer$region)
    c(layer, list(
      grid = new_grid(corner, sides / count, count),
      shift = frame_origin(layers[[1]]$region) + c((index - 1) * sides[1], 0) - corner
    ))
  }, layers, seq_along(layers))
}

# The mean in each pixel, over its part within the layer's region.
summed_maps <- function(layer) {
  centres <- grid_centres(layer$grid)
  total <- numeric(grid_size(layer$grid))
  for (part in layer$parts) {
    coverage <- grid_coverage(layer$grid, part$region)
    cells <- which(coverage > 0)
    values <- coverage[cells] * image_at(part$map, centres$x[cells], centres$y[cells])
    values[is.na(values)] <- 0
    # The change of pixels must not change the integral.
    mass <- length(part$members) * image_mass(part$map, part$region) / prod(layer$grid$step)
    total[cells] <- total[cells] + if (mass > 0) values * mass / sum(values) else 0
  }
  covered <- grid_coverage(layer$grid, layer$region)
  ifelse(covered > 1e-9, total / covered, NA)
}

layer_covariate <- function(layer, call) {
  sites <- grid_sites(layer$grid, layer$region)
  values <- covariate_at(layer$covariate, "covariate", sites$x, sites$y, call)
  replace(rep(NA_real_, grid_size(layer$grid)), sites$cell, values)
}

# A numeric covariate for each of the `chosen` patterns.
test_covariates <- function(fit, covariate, chosen, call) {
  known <- c(
    list(x = function(x, y) x, y = function(x, y) y), fit$trend$covariates$shared,
    request_columns(fit$request)
  )
  if (is.expression(covariate)) covariate <- as.character(covariate)
  if (rlang::is_string(covariate)) {
    covariate <- known[[covariate]] %||% fail(
      "The fit has no covariate {.val {covariate}}, only {quoted_list(unique(names(known)))}.",
      call = call
    )
  }
  covariates <- if (is_plain_list(covariate)) {
    align_list(covariate, fit$request$patterns, "covariate", call)[chosen]
  } else {
    rep(list(covariate), length(chosen))
  }
  is_usable <- function(value) is.function(value) || (is.im(value) && is.numeric(value$v))
  if (!is.null(covariate) && !all(vapply(covariates, is_usable, NA))) {
    fail("{.arg covariate} must be {.val x}, {.val y}, a numeric image, a function of x and y, a
          list of those for the patterns, or the name of one.", call = call)
  }
  covariates
}

# A Poisson ppm with the superposition's intensity. Its quadrature has a node in each pixel, so that
# its integrals are those of the image.
superposed_ppm <- function(superposed) {
  points <- superposed$points
  logs <- everywhere(superposed$intensity)
  limits <- range(logs$v, na.rm = TRUE)
  logs$v <- log(pmax(logs$v, 1e-12 * limits[2], na.rm = TRUE))
  sites <- grid_sites(pixel_grid(logs), points$window)
  sites <- lapply(sites, `[`, !sites$stranded)
  weights <- c(rep(1e-6 * max(sites$area), points$n), sites$area)
  nodes <- quad(points, new_pattern(sites$x, sites$y, points$window), weights)
  if (diff(limits) < 1e-9 * limits[2]) {
    return(with_ppm_coefficients(new_ppm(nodes, ~1), c("(Intercept)" = log(limits[2]))))
  }
  offset_only <- new_ppm(nodes, ~ offset(fitted), covariates = list(fitted = logs))
  with_ppm_coefficients(offset_only, c("(Intercept)" = 0))
}
