# A model's activity on a grid. `pattern` picks the covariates of one of a fit's patterns.

# The patterns of a fit that share a window and covariates have the same number.
model_strata <- function(model) {
  model$strata %||% 1L
}

is_activity_list <- function(activity) {
  is.list(activity) && !is.im(activity)
}

# The model once for each type, with that type's activity alone.
type_models <- function(model) {
  types <- model$interaction$types
  if (is.null(types)) {
    return(list(model))
  }
  lapply(stats::setNames(seq_along(types), types), function(type) {
    model$activity <- model$activity[[type]]
    model$trend <- if (!is.null(model$trend)) type_trend(model$trend, type)
    model
  })
}

# A type that was too rare for its coefficients has only the offset.
type_trend <- function(trend, type) {
  of_type <- function(values) matrix(values, ncol = length(trend$level))[, type]
  trend$coefficients <- stats::setNames(
    unname(trend$coefficients)[trend_places(trend)[, type]] %|% 0, trend$columns
  )
  if (!is.null(trend$surface)) {
    trend$surface$coefficients <- of_type(trend$surface$coefficients)
    details <- trend$surface$details
    trend$surface$details <- if (!is.null(details)) lapply(details, `[`, details$mark == type)
    trend$surface$layers <- lapply(trend$surface$layers, function(layer) {
      list(spline = of_type(layer$spline), details = layer$details[details$mark == type])
    })
  }
  replace(trend, c("level", "columns", "shared_columns"), list(trend$level[type], NULL, NULL))
}

# Pixels that resolve the activity: about `cells` of them, or those that it is given on.
activity_grid <- function(model, pattern, window, cells, call) {
  activity <- model$activity
  if (is_activity_list(activity)) {
    grids <- lapply(type_models(model), activity_grid, pattern, window, cells, call)
    return(grids[[which.max(vapply(grids, grid_size, 0))]])
  }
  if (is.im(activity)) {
    return(crop_grid(pixel_grid(activity), window))
  }
  if (is.function(activity)) {
    return(function_grid(model, window, cells, call))
  }
  if (!is.null(activity)) {
    return(frame_grid(window, c(1, 1)))
  }
  grid <- covariate_grid(model$trend, pattern, window, cells)
  if (is.null(model$trend$surface)) grid else smooth_grid(model$trend$surface, grid, cells)
}

# Cuts a grid into `cells` at least, with eight between a smooth's knots and, as far as four times
# `cells` allow, three between those of its finest details. A pixel then holds the smooth's mean.
smooth_grid <- function(surface, grid, cells) {
  sides <- grid$step * grid$count
  coarse <- pmin(surface$knots$step / 8, sqrt(prod(sides) / cells))
  levels <- c(max(0, surface$details$x_level), max(0, surface$details$y_level))
  fine <- pmin(coarse, surface$knots$step / 2^levels / 3)
  excess <- log(prod(sides / fine) / (4 * cells))
  share <- if (excess > 0) min(1, excess / sum(log(coarse / fine))) else 0
  split_grid(grid, ceiling_count(grid$step / (fine * (coarse / fine)^share)))
}

# Up to four times finer a side, so that neighbouring pixels differ by about 5% at most on average.
function_grid <- function(model, window, cells, call) {
  grid <- square_grid(window, cells)
  values <- matrix(activity_values(model, 1, grid, window, call), grid$count[1])
  total <- max(sum(values), .Machine$double.xmin)
  change <- c(sum(abs(diff(values))), sum(abs(diff(t(values))))) / total
  split_grid(grid, pmin(ceiling_count(change / 0.05), 4))
}

# The activity in each cell that the window touches, and zero in the others. A conditional fit's
# activity integrates to one.
activity_values <- function(model, pattern, grid, window, call) {
  sites <- grid_sites(grid, window)
  values <- if (is.null(model$trend)) {
    covariate_at(model$activity, "activity", sites$x, sites$y, call)
  } else {
    log_values <- trend_values(model$trend, pattern, grid, sites, !is.null(model$spacing), call)
    exp(log_values - if (model$conditional) max(log_values, -Inf, na.rm = TRUE) else 0)
  }
  if (!is.numeric(values) && !is.logical(values)) {
    fail("The activity must be numeric, not {.cls {class(values)}}.", call = call)
  }
  valid <- is.finite(values) & values >= 0
  bad <- which(!valid & !sites$stranded)
  if (length(bad) > 0) {
    fail(
      "The activity must be finite and not negative throughout the window, but it is
       {values[bad[1]]} at ({signif(sites$x[bad[1]], 7)}, {signif(sites$y[bad[1]], 7)}).",
      call = call
    )
  }
  values[!valid] <- 0
  if (model$conditional) {
    values <- values / sum(values * sites$area)
  }
  replace(numeric(grid_size(grid)), sites$cell, values)
}

trend_values <- function(trend, pattern, grid, sites, on_lattice, call) {
  rows <- if (varies_in_space(trend, pattern)) seq_along(sites$x) else 1
  table <- covariate_table(trend, pattern, sites$x[rows], sites$y[rows], call)
  linear <- linear_predictor(evaluate_terms(trend, table, call), trend$coefficients)
  values <- rep_len(trend$level + linear, length(sites$x))
  if (is.null(trend$surface)) {
    return(values)
  }
  surface <- surface_in(trend, pattern)
  if (on_lattice) {
    return(values + rust_smooth_values(surface, points_for_rust(sites, trend$origin)))
  }
  values + rust_smooth_means(surface, grid_for_rust(grid, trend$origin))[sites$cell]
}

# A smooth says nothing of places beyond the data.
check_within_fit <- function(model, window, call, arg = "window") {
  if (is.null(model$trend$surface)) {
    return(window)
  }
  frame <- common_frame(model_windows(model))
  slack <- 1e-6 * frame_sides(frame)
  low <- frame_origin(window) - frame_origin(frame)
  if (any(low < -slack | low + frame_sides(window) > frame_sides(frame) + slack)) {
    fail(
      "{.arg {arg}} reaches beyond {describe_frame(frame)}, where the smooth was fitted.",
      call = call
    )
  }
  window
}

activity_for_rust <- function(model, pattern, window, cells, call) {
  grid <- activity_grid(model, pattern, window, cells, call)
  origin <- frame_origin(window)
  list(
    window = window_for_rust(window, origin), grid = grid_for_rust(grid, origin),
    values = activity_values(model, pattern, grid, window, call)
  )
}

# Whether the activity is the same everywhere, in any one pattern.
has_constant_activity <- function(model) {
  if (is.null(model$trend)) {
    return(!any(vapply(type_models(model), function(typed) is_spatial(typed$activity), NA)))
  }
  is.null(model$trend$smooth) && !varies_in_space(model$trend, 1)
}
