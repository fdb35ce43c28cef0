# The features that check_fit() compares, and how they are measured.

# The summaries that give the features of patterns like these, and where they are evaluated.
features_to_check <- function(patterns, interaction, call) {
  counts <- pattern_counts(patterns)
  if (max(counts) < 3) {
    fail("Too few points to check: every group needs a pattern with three.", call = call)
  }
  nearest <- lapply(1:2, neighbour_distances, patterns, call)
  scale <- neighbour_scale(nearest, call)
  # Simulations with free counts could leave a class empty.
  classes <- count_classes(counts[counts > 2], if (is_second_order(interaction)) 1 else 10)
  sizes <- c(tapply(counts[counts > 2], classes, mean))
  # The second-order features end at a few spacings.
  spacing <- stats::median(finite_values(nearest[[1]]))
  limit <- context_limit * context_radius(interaction) %||% Inf
  near <- seq_len(64) / 64 * min(scale$range, limit)
  far <- seq_len(64) / 64 * min(max(4 * spacing, scale$range / 4), default_range(patterns), limit)
  x <- list(
    nn1_mean = sizes, nn2_mean = sizes, nn1_density = near, nn2_density = near, ball_count = far,
    L = far, direction = 180 * (0:7) / 8, L_inhom = far
  )
  # The first class of counts takes the patterns that are too small, and is not shown. The last
  # takes any that are larger than the data's.
  largest <- c(2, tapply(counts[counts > 2], classes, max), use.names = FALSE)
  largest[length(largest)] <- .Machine$integer.max
  summary <- function(...) summary_settings(..., bandwidth = scale$bandwidth)
  settings <- c(
    lapply(1:2, function(k) summary("mean", largest, equal_weights = TRUE, order = k)),
    lapply(1:2, function(k) summary("density", near, order = k)),
    list(summary("ball", far, equal_weights = TRUE), summary("K", far, "isotropic")),
    list(c(summary("direction", pi * x$direction / 180), reach = spacing))
  )
  layout <- data.frame(statistic = rep(names(x), lengths(x)), x = unlist(x, use.names = FALSE))
  types <- interaction$types
  range <- min(max(3 * spacing, 1.5 * interaction_range(interaction)), limit)
  mixing <- if (!is.null(types)) mixing_features(patterns, types, range)
  layout[c("from", "to")[!is.null(types)]] <- NA
  list(
    layout = rbind(layout, mixing$layout), least_sd = c(rep(NA, nrow(layout)), mixing$least_sd),
    settings = settings, shown = -c(1, length(largest) + 1),
    inhomogeneous = summary("K", far, "isotropic", renormalise = FALSE), mixing = mixing$mixing
  )
}

# An image that is about proportional to the intensity, and needs no simulation. Its floor keeps a
# single point in an empty corner from outweighing all others.
rough_intensity <- function(fit, call) {
  patterns <- fit_patterns_of(fit)
  region <- Window(fit)
  grid <- if (is.null(fit$spacing)) square_grid(region, 128^2) else map_grid(fit, 1, region, call)
  maps <- model_maps(fit, "activity", seq_along(patterns), grid, region, NULL, call)
  shares <- if (fit$conditional) rowSums(type_counts(patterns, fit$interaction$types)) else 1
  values <- Reduce(`+`, Map(function(map, share) c(t(map$v)) * share, maps, shares))
  values <- replace(values, !is.finite(values), 0) / max(values[is.finite(values)])
  observed <- values[grid_locate(grid, pool_points(patterns))]
  floor <- stats::quantile(c(observed[observed > 0], 1), 0.01, names = FALSE)
  coverage <- grid_coverage(grid, region)
  level <- mean(log(pmax(observed, floor)))
  power <- stats::optimize(function(p) log(sum(coverage * values^p)) - p * level, c(0, 3))$minimum
  grid_image(pmax(values, floor)^power, grid, region)
}

# At all points, for an intensity that is proportional to an image. With n (n - 1) for the square of
# the count, a constant image gives the plain L.
reciprocals_given_counts <- function(image, patterns) {
  distinct <- distinct_windows(patterns)
  masses <- vapply(distinct$windows, image_mass, 0, image = image)[distinct$numbers]
  counts <- pattern_counts(patterns)
  rep(masses / sqrt(counts * pmax(counts - 1, 1)), counts) /
    t(image$v)[grid_locate(pixel_grid(image), pool_points(patterns))]
}

# A function of one or more data sets, laid end to end, that gives a column of features for each.
feature_measurer <- function(features, members, intensity, call) {
  force(features)
  force(intensity)
  force(call)
  size <- sum(lengths(members))
  function(patterns) {
    starts <- seq(0, length(patterns) - 1, by = size)
    do.call(rbind, Map(function(feature, rows) {
      chosen <- unclass(patterns)[c(outer(rows, starts, `+`))]
      measure <- function(settings, reciprocals = NULL) {
        sums <- pooled_sums(chosen, settings, call, reciprocals, as.double(length(starts)))
        matrix(sums[, 2] / sums[, 1], ncol = length(starts))
      }
      values <- rbind(
        if (!is.null(intensity)) {
          rbind(
            measure(feature$settings)[feature$shown, , drop = FALSE],
            measure(list(feature$inhomogeneous), reciprocals_given_counts(intensity, chosen))
          )
        },
        if (!is.null(feature$mixing)) measure(list(feature$mixing))
      )
      is_l <- startsWith(feature$layout$statistic, "L")
      values[is.nan(values) & feature$layout$statistic %in% c("direction", mixing_statistics)] <- 0
      values[is_l, ] <- sqrt(values[is_l, ] / pi)
      values
    }, features, members))
  }
}
