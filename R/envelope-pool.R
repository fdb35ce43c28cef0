# Pools a spatstat summary function over patterns.

pooling_weights <- list(
  pairs = function(n) n * (n - 1),
  points = function(n) n,
  equal = function(n) rep(1, length(n))
)

# A function from a list of patterns to their pooled fv, always at the same distances.
summary_pooler <- function(fun, arguments, observed, weights, call) {
  # One edge correction is all that an envelope uses.
  if ("correction" %in% names(formals(fun)) && is.null(arguments[["correction"]])) {
    arguments$correction <- if (is_spatstat_function(fun)) "best"
  }
  summarise <- pattern_summariser(fun, arguments[["lambda"]], observed, call)
  template <- summary_template(
    function(index) summarise(observed, index, arguments), observed, call
  )
  distances <- template[[fvnames(template, ".x")]]
  column <- fvnames(template, ".y")
  if (any(c("r", "...") %in% names(formals(fun)))) {
    arguments$r <- distances
    arguments$rmax <- NULL
  }
  name <- attr(template, "fname")[1]
  if (weights == "auto") {
    weights <- if (isTRUE(name %in% c("K", "L", "g"))) "pairs" else "points"
  }
  settings <- fast_settings(fun, arguments, observed, weights, distances)
  if (!is.null(settings)) {
    return(function(patterns) {
      values <- pool_summary(patterns, settings, call)$est
      template[[column]] <- if (identical(name, "L")) sqrt(values / pi) else values
      template
    })
  }
  power <- if (identical(name, "L")) 2 else 1
  function(patterns) {
    weight <- pooling_weights[[weights]](as.double(pattern_counts(patterns)))
    sums <- totals <- numeric(length(distances))
    for (index in which(weight > 0)) {
      values <- values_at(summarise(patterns, index, arguments), column, distances)^power
      known <- is.finite(values)
      sums[known] <- sums[known] + weight[index] * values[known]
      totals <- totals + weight[index] * known
    }
    template[[column]] <- (sums / totals)^(1 / power)
    template
  }
}

# A function that gives `fun` of one of some patterns like the `observed`. That is NULL if it fails
# for a pattern that lacks a type, as a cross-type function must.
pattern_summariser <- function(fun, lambda, observed, call) {
  force(fun)
  force(call)
  # Functions, images and spatstat's models go to `fun` as they are.
  if (is.im(lambda)) check_lambda_scale(rep(list(lambda), length(observed)), observed, call)
  is_ours <- any(
    is_plain_list(lambda), inherits(lambda, "throng_model"), rlang::is_bare_numeric(lambda, 1)
  )
  at_points <- if (is_ours) lambda_function(lambda, observed, call)
  function(patterns, index, arguments) {
    pattern <- patterns[[index]]
    if (!is.null(at_points)) arguments$lambda <- at_points(pattern, index)
    evaluate <- function(...) fun(pattern, ...)
    lacks_type <- is.factor(pattern$marks) && any(table(pattern$marks) < 2)
    result <- rlang::try_fetch(
      do.call(evaluate, arguments), error = function(cause) if (!lacks_type) rlang::zap()
    )
    if (!inherits(result, "fv") && !(lacks_type && is.null(result))) {
      fail("{.arg fun} must return an {.cls fv}, not {describe_value(result)}.", call = call)
    }
    result
  }
}

# The settings under which Rust gives the values of Kest(), Lest() or pcf(), if there are any.
fast_settings <- function(fun, arguments, observed, weights, distances) {
  known <- vapply(list(Kest, Lest, pcf, pcf.ppp), identical, NA, fun)
  types <- unique(vapply(unclass(observed), function(pattern) pattern$window$type, ""))
  exact <- c(
    "none", if (!"mask" %in% types) "isotropic", if (all(types == "rectangle")) "translate"
  )
  correction <- standard_correction(arguments[["correction"]] %||% "best")
  plain <- all(rlang::names2(arguments) %in% c("r", "correction", "bw"))
  usable <- c(
    any(known), plain, weights != "points", isTRUE(correction %in% exact),
    !is.character(arguments[["bw"]])
  )
  if (all(usable)) {
    statistic <- if (any(known[1:2])) "K" else "pcf"
    summary_settings(
      statistic, distances, correction, weights == "equal", bandwidth = arguments[["bw"]]
    )
  }
}

is_spatstat_function <- function(fun) {
  startsWith(environmentName(environment(fun)), "spatstat")
}

# The function of the pattern whose own range of distances is shortest, among the fullest
# pattern of each window.
summary_template <- function(summarise, patterns, call) {
  counts <- pattern_counts(patterns)
  absent <- vapply(pattern_parts(patterns, "marks"), function(marks) {
    if (is.factor(marks)) sum(table(marks) < 2) else 0
  }, 0)
  fullest_first <- order(absent, -counts)
  windows <- group_identical(pattern_parts(patterns, "window"))[fullest_first]
  examples <- fullest_first[!duplicated(windows)]
  examples <- union(examples[1], examples[counts[examples] > 1])
  tried <- union(examples, which(absent > 0 & counts > 1))
  summaries <- lapply(tried, summarise)
  failed <- lengths(summaries) == 0
  if (all(failed)) {
    fail("{.arg fun} fails for every pattern. Does each lack a type that it needs?", call = call)
  }
  if (any(failed)) {
    tell("Pattern{?s} {pattern_labels(patterns)[tried[failed]]} lack{?s/} a type that {.arg fun}
          needs, and {?is/are} left out.")
  }
  summaries <- summaries[!failed]
  summaries[[which.min(vapply(summaries, function(fv) max(fv[[fvnames(fv, ".x")]]), 0))]]
}

values_at <- function(summary, column, distances) {
  if (is.null(summary)) {
    return(distances * NA)
  }
  known <- summary[[fvnames(summary, ".x")]]
  values <- summary[[column]] %||% summary[[fvnames(summary, ".y")]]
  if (all(distances %in% known) || sum(!is.na(values)) < 2) {
    return(values[match(distances, known)])
  }
  stats::approx(known, values, distances, na.rm = FALSE)$y
}
