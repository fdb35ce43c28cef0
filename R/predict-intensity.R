# A model's intensity, in the forms that summary functions take as `lambda`.

#' @rdname predict.throng_model
#' @export
intensity.throng_model <- function(X, ...) {
  given <- list(...)
  map <- if (has_known_mean(check_format(X)) && all(rlang::names2(given) == "pattern")) {
    maps <- even_maps(X, choose_patterns(X, given[["pattern"]]) %||% seq_along(X$strata))
    if (length(maps) == 1) maps[[1]] else maps
  } else {
    predict(X, "intensity", ...)
  }
  if (!is_homogeneous(X) || isTRUE(given[["se"]]) || !is.list(map)) {
    return(map)
  }
  if (!is.im(map)) {
    return(vapply(map, mean, 0))
  }
  structure(
    mean(map), image = as.im(mean(map), Frame(map), dimyx = 2),
    window = as.owin(given[["window"]] %||% Window(X)), class = c("throng_intensity", "im")
  )
}

# Given the counts, a constant intensity needs no simulation.
has_known_mean <- function(model) {
  model$conditional && is_homogeneous(model) && max(model$strata) == 1
}

# For each type, an image of the mean count of some patterns in one window, over its area.
even_maps <- function(model, members) {
  window <- model_windows(model)[[members[1]]]
  types <- model$interaction$types
  means <- rowMeans(type_counts(fit_patterns_of(model)[members], types)) / area(window)
  grid <- square_grid(window, 128^2)
  lapply(stats::setNames(means, types), function(mean) {
    grid_image(rep(mean, grid_size(grid)), grid, window)
  })
}

is_homogeneous <- function(model) {
  has_constant_activity(model) && length(model$trend$covariates$by_pattern) == 0 &&
    is.null(model$spacing)
}

# For each stratum of the `chosen` patterns: its `members`, and the `map` of their mean intensity,
# all types together.
stratum_intensities <- function(model, chosen, call) {
  groups <- split(chosen, model_strata(model)[chosen])
  lapply(unname(groups), function(members) {
    window <- model_windows(model)[[members[1]]]
    grid <- map_grid(model, members[1], window, call)
    nsim <- if (length(groups) > 4) length(members) * ceiling(20 / length(members))
    maps <- if (model$conditional && is_homogeneous(model)) {
      even_maps(model, members)
    } else {
      with_seed(1, model_maps(model, "intensity", members, grid, window, nsim, call))
    }
    map <- maps[[1]]
    map$v <- Reduce(`+`, lapply(maps, `[[`, "v"))
    if (is_homogeneous(model)) map$v[!is.na(map$v)] <- mean(map)
    list(members = members, map = map)
  })
}

# Which of a model's patterns each of some `patterns` is like: itself, or that of its name, or any
# if they are all alike.
matching_sources <- function(model, patterns, call) {
  fitted <- if (inherits(model, "throng_fit")) model$request$patterns
  hashes <- function(patterns) vapply(pattern_parts(patterns, "x"), rlang::hash, "")
  sources <- match(hashes(patterns), hashes(fitted))
  if (anyNA(sources) && max(model_strata(model)) == 1) {
    return(rep_len(seq_along(model_strata(model)), length(patterns)))
  }
  if (anyNA(sources)) {
    sources <- match_patterns(patterns, names(fitted), length(fitted), "lambda", call, TRUE)
  }
  sources
}

# Given the counts, each pattern's intensity integrates to its own.
#' @export
lambda_function.throng_model <- function(lambda, patterns, call) { # nolint: object_name.
  model <- check_format(lambda, call)
  sources <- matching_sources(model, patterns, call)
  strata <- model_strata(model)
  maps <- stratum_intensities(model, which(strata %in% strata[sources]), call)
  maps <- lapply(maps, `[[`, "map")[factor(strata[sources])]
  masses <- as.double(Map(last_value(image_mass), maps, pattern_parts(patterns, "window")))
  if (!model$conditional) warn_of_lambda_scale(masses, pattern_counts(patterns))
  lambda_of_maps(maps, if (model$conditional) masses)
}

lambda_of_maps <- function(maps, masses) {
  force(maps)
  force(masses)
  function(pattern, index) {
    factor <- if (is.null(masses)) 1 else pattern$n / masses[index]
    factor * image_at(maps[[index]], pattern$x, pattern$y)
  }
}
