#' Specify a Poisson or Gibbs model
#'
#' A model with known parameters, to [simulate][simulate.throng_model] or
#' [predict][predict.throng_model] from. Use it to study a design or to try another window or crowd
#' size; to estimate parameters, use [fit_gibbs()]. The density of a pattern
#' \eqn{x = \{x_1, \ldots, x_n\}}{x = {x_1, ..., x_n}} is
#' \deqn{f(x) \propto \prod_{i=1}^n \beta(x_i) \; h(x),}{
#'   f(x) proportional to prod_i beta(x_i) h(x),}
#' where \eqn{\beta}{beta} is the `activity` and \eqn{h} is the factor of the
#' [interaction][interactions]. For a pair potential, \eqn{h} is the product of the pair function
#' over all pairs of points. A Poisson model has \eqn{h = 1}, and its activity is its intensity.
#' Repulsion makes the intensity lower than the activity.
#'
#' @param activity A number, a vectorised function of `x` and `y`, or an `im`; never negative. A
#'   function is evaluated on 256 to 1,024 pixels a side, as its roughness needs; pass an image
#'   for finer detail. A list of these, named by type, makes a [multitype()] model.
#' @param window An `owin`, or anything that [as.owin()] takes. It may be left out if `activity`
#'   is an image.
#' @param interaction An [interaction][interactions] with every parameter fixed.
#' @param object,model,x,X A `throng_model`, which may be a fit.
#' @param ... Not used.
#' @return An object of class `throng_model`. `coef()` gives its parameters as a vector and
#'   `parameters()` as a list; `reach()` is the distance beyond which points do not interact.
#'   `Window()` of a fit is the union of its patterns' windows.
#' @examples
#' model <- gibbs_model(
#'   strauss(r = 0.5, gamma = 0.2),
#'   activity = function(x, y) 2 * exp(-(x - 5)^2 / 8),
#'   window = owin(c(0, 10), c(0, 5))
#' )
#' model
#' plot(simulate(model, 2, seed = 1))
#' # The spacing of the Swedish pines, in a round plot.
#' pines <- parameters(fit_gibbs(spatstat.data::swedishpines, strauss(7), ~1))
#' forest <- gibbs_model(strauss(7, pines$gamma), 1, disc(60))
#' plot(simulate(forest, seed = 1, n = 80, drop = TRUE), main = "")
#' @export
gibbs_model <- function(interaction, activity, window) {
  call <- current_env()
  specify_gibbs(interaction, activity, if (!missing(window)) window, call)
}

specify_gibbs <- function(interaction, activity, window, call) {
  types <- if (!missing(activity) && is_activity_list(activity)) names(activity)
  interaction <- check_known(as_interaction(interaction, call, types), call)
  specify_model(interaction, activity, window, call)
}

#' @rdname gibbs_model
#' @export
poisson_model <- function(activity, window) {
  call <- current_env()
  specify_model(no_interaction(), activity, if (!missing(window)) window, call)
}

new_model <- function(interaction, ..., class = NULL) {
  structure(
    list(format_version = format_version, interaction = interaction, ...),
    class = c(class, "throng_model")
  )
}

specify_model <- function(interaction, activity, window, call) {
  types <- interaction$types
  if (!is.null(interaction$levels)) {
    fail(
      "An interaction by group has no model of its own: use one of its {.field parts}.", call = call
    )
  }
  if (is_activity_list(activity) && is.null(types)) {
    types <- tryCatch(multitype(names(activity), no_interaction())$types, error = function(cause) {
      fail("A list of activities must be named by its types.", call = call, parent = cause)
    })
    interaction <- place_terms(interaction, types)
  }
  activities <- lapply(type_activities(activity, types, call), check_activity, call)
  window <- check_window(window %||% Find(is.im, activities), "window", call)
  activity <- if (is.null(types)) activities[[1]] else activities
  model <- new_model(interaction, activity = activity, window = window, conditional = FALSE)
  # A trial shows a faulty activity now rather than at the first simulation.
  lapply(type_models(model), activity_values, 1, square_grid(window, 32^2), window, call)
  model
}

# The start of a model of a `kind` that has no types, and so one activity.
specify_untyped <- function(kind, activity, window, call) {
  if (is_activity_list(activity)) {
    fail("A {kind} model has no types: give one {.arg activity}.", call = call)
  }
  specify_model(no_interaction(), activity, window, call)
}

type_activities <- function(activity, types, call) {
  if (!is_activity_list(activity)) {
    return(stats::setNames(rep(list(activity), max(1, length(types))), types))
  }
  if (length(activity) != length(types) || !setequal(names(activity) %||% types, types)) {
    fail("{.arg activity} must have an element for each of {.val {types}}.", call = call)
  }
  stats::setNames(unclass(activity), names(activity) %||% types)[types]
}

check_activity <- function(activity, call, arg = "activity") {
  activity <- if (inherits(activity, "throng_intensity")) as.double(activity) else activity
  if (is.im(activity) || is.function(activity)) {
    return(activity)
  }
  what <- "a number, 0 or more, a function of x and y, or an image"
  check_numbers(activity, what, function(x) x >= 0, arg = arg, call = call)
}

#' @rdname gibbs_model
#' @export
coef.throng_model <- function(object, ...) {
  object <- check_format(object)
  table <- object$table %||% parameter_table(object$interaction, NULL)
  stats::setNames(table$estimate, table$label)[table$shown]
}

#' @rdname gibbs_model
#' @export
parameters.throng_model <- function(model, ...) {
  trend <- model$trend$coefficients
  activity <- if (!is.null(model$activity)) model["activity"]
  c(model$interaction$parameters, if (length(trend) > 0) list(trend = trend), activity)
}

#' @rdname gibbs_model
#' @export
reach.throng_model <- function(x, ...) {
  interaction_reach(check_format(x)$interaction)
}

#' @rdname gibbs_model
#' @export
is.poisson.throng_model <- function(x) {
  is_inert(check_format(x)$interaction)
}

#' @rdname gibbs_model
#' @export
Window.throng_model <- function(X, ...) {
  union_window(model_windows(X))
}

#' @rdname gibbs_model
#' @export
unitname.throng_model <- function(x) {
  unitname(model_windows(x)[[1]])
}

# The window of each pattern; a model that was not fitted has one.
model_windows <- function(model) {
  if (inherits(model, "throng_fit")) {
    pattern_parts(fit_patterns_of(model), "window")
  } else {
    list(model$window)
  }
}

#' @export
print.throng_model <- function(x, ...) {
  model <- check_format(x)
  activity <- vapply(type_models(x), function(model) {
    given <- model$activity
    if (is.im(given)) {
      "an image"
    } else if (is.function(given)) {
      "a function of x and y"
    } else {
      format_number(given)
    }
  }, "")
  writeLines(c(
    paste(model_name(x), "model"),
    if (length(x$interaction$parameters) > 0) format(model$interaction),
    paste0(labelled("Activity", names(activity)), ": ", activity),
    if (!is.null(x$spacing)) paste("Lattice spacing:", format_number(x$spacing)),
    paste("Window:", x$window$type, "in", describe_frame(x$window))
  ))
  invisible(x)
}

# Pattern numbers from numbers or names. A model that was not fitted has none.
choose_patterns <- function(model, pattern, call = caller_env()) {
  if (is.null(pattern)) {
    return(NULL)
  }
  if (!inherits(model, "throng_fit")) {
    fail("{.arg pattern} applies only to a fitted model.", call = call)
  }
  pattern_numbers(model$request$patterns, pattern, call)
}

pattern_numbers <- function(patterns, pattern, call = caller_env()) {
  labels <- pattern_labels(patterns)
  present <- attr(patterns, "present") %||% rep(TRUE, length(labels))
  if (!is.character(pattern)) {
    numbers <- check_whole(pattern, 1, length(present), several = TRUE, call = call)
    if (!all(present[numbers])) {
      fail("Pattern {numbers[!present[numbers]][1]} was missing from the data.", call = call)
    }
    return(cumsum(present)[numbers])
  }
  if (length(pattern) == 0 || !all(pattern %in% labels)) {
    fail("There is no pattern named {.val {setdiff(pattern, labels)}}.", call = call)
  }
  match(pattern, labels)
}

# The counts, by type, of patterns like the model's patterns `sources`; -1 where they are free.
mirrored_counts <- function(model, sources) {
  types <- model$interaction$types
  if (model$conditional) {
    counts <- type_counts(fit_patterns_of(model), types)
    # A new value of `n` is the count too.
    total <- if ("n" %in% model$trend$own) model$trend$covariates$shared[["n"]]
    counts[] <- if (is.null(total)) counts else round(total * rowSums(counts) / sum(counts))
    counts[, sources, drop = FALSE]
  } else {
    matrix(-1, max(1, length(types)), length(sources))
  }
}

# A fit's patterns, cut to its domain if its trend is defined only there.
fit_patterns_of <- function(fit) {
  fit$clipped %||% unclipped_patterns(fit)
}

unclipped_patterns <- function(fit) {
  fit$snapped %||% fit$request$patterns
}

# The interaction that holds in one of a model's patterns.
pattern_interaction <- function(model, pattern) {
  interaction <- group_interaction(model$interaction, model$group[pattern])
  design <- model$trend$varying
  if (is.null(design)) {
    return(interaction)
  }
  at_variables(interaction, design_values(design, model$trend$covariates, pattern))
}

# Whether a model is shown as matrices of its types.
has_type_matrix <- function(model) {
  length(model$interaction$types) > 2 && is.null(interaction_sizes(model$interaction))
}

# Patterns with the same interaction have the same number.
interaction_numbers <- function(model, patterns) {
  columns <- model$trend$covariates$by_pattern
  columns <- c(columns[names(columns) %in% all.vars(model$trend$varying$linear)], list(model$group))
  key <- do.call(paste, c(lapply(unname(columns), `[`, patterns), list(0 * patterns)))
  match(key, unique(key))
}

model_name <- function(model) {
  paste0(model$interaction$title, if (is_sequential(model)) " sequential")
}
