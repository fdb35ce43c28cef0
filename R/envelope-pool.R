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
  summarise <- function(pattern, arguments) {
    evaluate <- function(...) fun(pattern, ...)
    result <- do.call(evaluate, arguments)
    if (!inherits(result, "fv")) {
      fail("{.arg fun} must return an {.cls fv}, not {describe_value(result)}.", call = call)
    }
    result
  }
  template <- summary_template(function(pattern) summarise(pattern, arguments), observed)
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
      values <- values_at(summarise(patterns[[index]], arguments), column, distances)^power
      known <- is.finite(values)
      sums[known] <- sums[known] + weight[index] * values[known]
      totals <- totals + weight[index] * known
    }
    template[[column]] <- (sums / totals)^(1 / power)
    template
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
summary_template <- function(summarise, patterns) {
  fullest_first <- order(-pattern_counts(patterns))
  windows <- group_identical(pattern_parts(patterns, "window"))[fullest_first]
  examples <- fullest_first[!duplicated(windows)]
  examples <- union(examples[1], examples[pattern_counts(patterns)[examples] > 1])
  summaries <- lapply(unclass(patterns)[examples], summarise)
  summaries[[which.min(vapply(summaries, function(fv) max(fv[[fvnames(fv, ".x")]]), 0))]]
}

values_at <- function(summary, column, distances) {
  own <- summary[[fvnames(summary, ".x")]]
  values <- summary[[column]] %||% summary[[fvnames(summary, ".y")]]
  if (identical(own, distances)) values else stats::approx(own, values, distances, na.rm = FALSE)$y
}
