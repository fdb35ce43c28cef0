# A model's conditional intensity at given places: lambda(u | x) = beta(u) * factor(u, x).
# `places` have x, y and, if the model has types, the number of each one's type in `types`.

typed_places <- function(pattern, types) {
  c(pool_points(list(pattern)), if (!is.null(types)) list(types = point_types(pattern, types)))
}

# `model` is as from interaction_for_rust(). A place that is one of the `points` gets its factor
# from the others.
log_factors_at <- function(model, points, places, call) {
  key <- function(places) complex(real = places$x, imaginary = places$y)
  places$own <- numeric(length(places$x))
  for (type in unique(points$types) %||% 1) {
    same <- (places$types %||% 1) == type
    keys <- replace(key(points), (points$types %||% 1) != type, NA)
    places$own[same] <- match(key(places)[same], keys, 0)
  }
  run_job(rust_log_factors_at, model, points, places, call = call)
}

# A fit given the counts has an activity up to a factor for each pattern and type. This is the one
# that the pseudolikelihood with free counts would estimate: the conditional intensity then
# integrates to the count.
count_factors <- function(model, source, call) {
  count <- max(1, length(model$interaction$types))
  if (!model$conditional) {
    return(rep(1, count))
  }
  model[c("conditional", "sequential")] <- FALSE
  pattern <- unclass(unclipped_patterns(model))[source]
  stratum <- known_stratum(model, pattern, source, fit_scope(model), call, spacing = model$spacing)
  if (is.null(stratum)) {
    return(numeric(count))
  }
  interaction <- pattern_interaction(model, source)
  masses <- run_known(rust_expected_counts, stratum, interaction, FALSE, call, model$spacing)
  used <- tabulate(point_types_used(list(stratum)), count)
  ifelse(used > 0, used / colSums(masses), 0)
}

# The activity in the model's pattern `source`, but for its count_factors().
activity_at <- function(model, source, places, call) {
  values <- numeric(length(places$x))
  models <- type_models(model)
  for (type in seq_along(models)) {
    rows <- which(rep_len((places$types %||% 1) == type, length(values)))
    sites <- list(x = places$x[rows], y = places$y[rows])
    typed <- models[[type]]
    values[rows] <- if (length(rows) == 0) {
      numeric()
    } else if (is.null(typed$trend)) {
      covariate_at(typed$activity, "activity", sites$x, sites$y, call)
    } else {
      exp(trend_values(typed$trend, source, NULL, sites, TRUE, call))
    }
  }
  values
}

# Given the points of a `pattern`; or, if that is NULL, the activity on the same scale.
conditional_intensity <- function(model, source, places, pattern, call,
                                  factors = count_factors(model, source, call)) {
  values <- activity_at(model, source, places, call) * factors[places$types %||% 1]
  if (is.null(pattern)) {
    return(values)
  }
  check_has_density(model, "conditional intensity", call)
  interaction <- interaction_for_rust(pattern_interaction(model, source))
  points <- typed_places(pattern, model$interaction$types)
  values * exp(log_factors_at(interaction, points, places, call))
}
