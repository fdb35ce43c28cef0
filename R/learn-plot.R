#' @rdname fit_iid
#' @export
plot.throng_iid <- function(x, ...) {
  plot_models(list(x), ...)
  invisible(x)
}

#' @rdname fit_classifier
#' @export
plot.throng_classifier <- function(x, ...) {
  plot_models(x$models, ...)
  invisible(x)
}

#' @rdname fit_mixture
#' @export
plot.throng_mixture <- function(x, ...) {
  plot_models(x$models, ...)
  invisible(x)
}

#' @rdname fit_novelty
#' @export
plot.throng_novelty <- function(x, ...) {
  scores <- x$scores[is.finite(x$scores)]
  counts <- model_counts(x$model)[is.finite(x$scores)] %||% seq_along(scores)
  with_defaults(graphics::plot.default, list(...), counts, scores,
    col = plot_colours[1 + (scores < x$threshold)], pch = 16, las = 1, main = "Held-out scores",
    xlab = "Points in the pattern", ylab = "Log score (low is unusual)"
  )
  graphics::abline(h = x$threshold, lty = 2)
  invisible(x)
}

plot_models <- function(models, ...) {
  is_poisson <- function(model) inherits(model, "throng_model") && is.poisson(model)
  if (all(vapply(models, is_poisson, NA))) {
    plot_activities_and_counts(models, ...)
  } else {
    plot_counts_and_features(models, ...)
  }
}

# Poisson models differ in their activities, of which that of the first type is drawn.
plot_activities_and_counts <- function(models, ...) {
  local_panels(length(models) + 1, length(models), window = Window(models[[1]]))
  Map(function(model, name) {
    draw_map(predict(type_models(check_format(model))[[1]]), name, of_several = TRUE)
  }, models, paste("Activity:", names(models)))
  plot_count_laws(models, group_colours(length(models)), ...)
}

# For spatial models, the pair functions stand in place of the features.
plot_counts_and_features <- function(models, ...) {
  local_panels(2, 2, window = models[[1]][["layout"]]$window)
  colours <- group_colours(length(models))
  plot_count_laws(models, colours, ...)
  spatial <- vapply(models, inherits, NA, "throng_model")
  if (any(spatial)) {
    plot_mean_factors(models[spatial], colours[spatial])
  } else if (models[[1]]$dimension == 0) {
    plot_chances(models, colours)
  } else {
    plot_gaussians(models, colours)
  }
}

plot_count_laws <- function(models, colours, ...) {
  observed <- lapply(models, function(model) as.double(model_counts(model)))
  counts <- unique(round(seq(0, 1.2 * max(unlist(observed), 4), length.out = 400)))
  chances <- Map(function(model, seen) {
    law <- model[["count"]] %||% rust_fit_count("negbin", seen)
    exp(rust_log_count(law, counts))
  }, models, observed)
  with_defaults(graphics::matplot, list(...), counts, do.call(cbind, chances),
    type = "l", lty = 1, lwd = 2, col = colours, ylim = c(0, 1.15 * max(unlist(chances))),
    main = "Count", xlab = "Points in a pattern", ylab = "Probability"
  )
  Map(
    function(seen, colour) graphics::rug(unique(seen), col = colour, quiet = TRUE), observed,
    colours
  )
  if (length(models) > 1) {
    graphics::legend(
      "topright", names(models), col = colours, lwd = 2, bty = "n",
      ncol = ceiling(length(models) / 5)
    )
  }
}

plot_mean_factors <- function(models, colours) {
  models <- lapply(models, check_format)
  ranges <- vapply(models, function(model) interaction_range(model$interaction), 0)
  r <- seq(0, if (max(ranges) > 0) 1.5 * max(ranges) else 1, length.out = 300)
  factors <- vapply(models, function(model) pair_factor(model$interaction, r), r)
  graphics::matplot(r, factors,
    type = "l", lty = 1, lwd = 2, col = colours, ylim = c(0, max(1.05, factors)),
    main = "Pair function", xlab = distance_label("Distance", models[[1]]),
    ylab = "Factor for a pair"
  )
}

plot_chances <- function(models, colours) {
  chances <- lapply(models, function(model) parameters(model)$chances)
  shown <- utils::head(unique(names(sort(-unlist(unname(chances))))), 12)
  heights <- do.call(rbind, lapply(chances, function(chance) chance[shown] %|% 0))
  graphics::barplot(
    heights, names.arg = shown, beside = TRUE, col = colours, border = NA, las = 2,
    main = "Categories", ylab = "Probability"
  )
}

# The first two features, with each Gaussian's 90% ellipse; or the density of a single one.
plot_gaussians <- function(models, colours) {
  names <- models[[1]]$layout$numeric
  gaussians <- lapply(models, gaussians_of)
  pooled <- do.call(rbind, c(lapply(models, `[[`, "sample"), lapply(gaussians, `[[`, "means")))
  if (length(names) == 1) {
    at <- seq(min(pooled), max(pooled), length.out = 300)
    densities <- vapply(gaussians, function(mixture) {
      spreads <- sqrt(mixture$covariances)
      vapply(at, function(x) sum(mixture$weights * stats::dnorm(x, mixture$means, spreads)), 0)
    }, at)
    return(graphics::matplot(
      at, densities, type = "l", lty = 1, lwd = 2, col = colours, main = "Feature", xlab = names,
      ylab = "Density"
    ))
  }
  plot(pooled[, 1], pooled[, 2],
    type = "n", asp = if (is.null(models[[1]]$layout$window)) NA else 1, main = "Features",
    xlab = names[1], ylab = names[2]
  )
  Map(function(model, colour) {
    graphics::points(
      model$sample[, 1:2, drop = FALSE], pch = 16, cex = 0.4,
      col = grDevices::adjustcolor(colour, 0.3)
    )
  }, models, colours)
  turns <- seq(0, 2 * pi, length.out = 100)
  circle <- sqrt(stats::qchisq(0.9, 2)) * cbind(cos(turns), sin(turns))
  Map(function(mixture, colour) {
    for (component in seq_along(mixture$weights)) {
      ellipse <- circle %*% chol(mixture$covariances[1:2, 1:2, component])
      graphics::lines(sweep(ellipse, 2, mixture$means[component, 1:2], `+`), col = colour, lwd = 2)
    }
  }, gaussians, colours)
}
