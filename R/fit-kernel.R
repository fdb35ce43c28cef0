# Algorithm 1 of Sickert Karam et al. (2026): smooth the points, then fit the interaction.

fit_by_kernel <- function(request, call) {
  options <- request$options
  trend <- parse_trend(request$trend, call)
  patterns <- kernel_method_patterns(request, trend, call)
  window <- union_window(pattern_parts(patterns, "window"))
  smoother_of <- function(members) {
    new_smoother(patterns[members], "gaussian", "diggle", options$spacing, call, window)
  }
  everything <- seq_along(patterns)
  whole <- smoother_of(everything)
  folds <- if (options$iterations > 0) contiguous_folds(length(patterns), options$folds, call)
  smoothers <- lapply(folds, function(test) smoother_of(-test))

  fit_given <- function(members, smoother, bandwidth) {
    inner <- with_members(replace(request, "patterns", list(patterns)), members)
    inner[c("columns", "data")] <- list(NULL, list(smoothed = plug_in(smoother, bandwidth, call)))
    inner$trend <- ~ offset(log(smoothed))
    inner$options$method <- "joint"
    suppressWarnings(fit_patterns(inner, call))
  }
  leave_out <- if (is.null(options$spacing) || length(patterns) == 1) "point" else "pattern"
  bandwidth <- choose_bandwidth(whole, leave_out, call)
  fit <- fit_given(everything, whole, bandwidth)
  step <- function(iteration) data.frame(iteration, bandwidth, t(coef(fit)), check.names = FALSE)
  history <- step(0)
  for (iteration in seq_len(options$iterations)) {
    # Later iterations start every fold from the last bandwidth and interaction.
    scores <- Map(function(test, smoother) {
      start <- if (iteration == 1) choose_bandwidth(smoother, leave_out, call) else bandwidth
      model <- if (iteration == 1) fit_given(everything[-test], smoother, start) else fit
      model$request$options["domain"] <- list(domains_of(options$domain, test))
      score_bandwidths(model, smoother, start * options$multipliers, patterns[test], call)
    }, folds, smoothers)
    bandwidth <- bandwidth * options$multipliers[which.max(Reduce(`+`, scores))]
    fit <- fit_given(everything, whole, bandwidth)
    history <- rbind(history, step(iteration))
  }
  request$trend <- fit$trend$formula <- trend$formula
  fit[c("request", "iterations")] <- list(request, history)
  fit
}

kernel_method_patterns <- function(request, trend, call) {
  if (is.null(trend$smooth) || length(c(trend$smooth$spacing, trend$smooth$by)) > 0 ||
    !identical(trend$linear[[2]], 1)) {
    fail("{.code method = \"kernel\"} takes only the trend {.code ~ s(x, y)}.", call = call)
  }
  spacing <- request$options$spacing
  if (is.null(spacing)) {
    return(request$patterns)
  }
  if (max(group_identical(pattern_parts(request$patterns, "window"))) > 1) {
    fail(
      "On a lattice, {.code method = \"kernel\"} needs one window for all patterns.", call = call
    )
  }
  snap_patterns(request$patterns, spacing, call)
}

# Successive snapshots can hold the same people, so folds are runs of patterns.
contiguous_folds <- function(count, folds, call) {
  if (count < 2) {
    fail("Cross-validation needs at least two patterns, or two blocks of them.", call = call)
  }
  unname(split(seq_len(count), ceiling(seq_len(count) * min(folds, count) / count)))
}

# The kernel estimate as an activity: defined on the whole frame, and nowhere zero.
plug_in <- function(smoother, bandwidth, call) {
  image <- smoothed_image(smoother, bandwidth, call)
  least <- 1e-10 * max(image$v, na.rm = TRUE)
  centres <- grid_centres(pixel_grid(image))
  values <- image_at(image, centres$x, centres$y)
  grid_image(pmax(values, least, na.rm = TRUE), pixel_grid(image), smoother$window)
}

score_bandwidths <- function(model, smoother, bandwidths, test, call) {
  model <- with_patterns(model, test, call)
  vapply(bandwidths, function(bandwidth) {
    model$trend$covariates$shared$smoothed <- plug_in(smoother, bandwidth, call)
    scores <- if (model$request$options$criterion == "likelihood") {
      lattice_densities(model, test, seq_along(test), TRUE, call)
    } else {
      pattern_pseudolikelihoods(model, call)[, "value"]
    }
    # A pattern that breaks the training set's hard core does so at every bandwidth.
    sum(scores[is.finite(scores)])
  }, 0)
}
