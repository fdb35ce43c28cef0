# A trend formula, split into its smooth and the terms that stats::model.matrix() understands.

parse_trend <- function(trend, call) {
  if (!rlang::is_formula(trend, lhs = FALSE)) {
    fail("{.arg trend} must be a one-sided formula such as {.code ~ s(x, y)}.", call = call)
  }
  if ("." %in% all.vars(trend)) {
    fail("{.arg trend} must name its terms; {.code .} is not supported.", call = call)
  }
  terms <- stats::terms(trend)
  if (any(vapply(attr(terms, "variables"), rlang::is_call, NA, "|"))) {
    fail(c(
      "Random effects are not supported in {.arg trend}.",
      i = "Name the grouping in {.arg blocks}, for standard errors that allow for it. A fit given
           the counts has a level for each pattern already."
    ), call = call)
  }
  variables <- as.list(attr(terms, "variables"))[-1]
  labels <- lapply(attr(terms, "term.labels"), str2lang)
  is_smooth <- vapply(labels, rlang::is_call, NA, "s")
  others <- c(labels[!is_smooth], variables[attr(terms, "offset")])
  if (sum(is_smooth) > 1 || any(vapply(others, calls_smooth, NA))) {
    fail("{.arg trend} may hold one {.code s(x, y)}, as a term of its own.", call = call)
  }
  smooth <- if (any(is_smooth)) parse_smooth(labels[[which(is_smooth)]], environment(trend), call)
  intercept <- attr(terms, "intercept") == 1 || any(is_smooth)
  right <- Reduce(function(sum, term) call("+", sum, term), others, as.double(intercept))
  env <- portable_environment(trend)
  environment(trend) <- env
  list(formula = trend, smooth = smooth, linear = rlang::new_formula(NULL, right, env))
}

# Each type has its own trend, so spatstat's `marks` adds nothing to the formula of a typed fit.
without_marks <- function(trend) {
  if (!"marks" %in% all.vars(trend) || "." %in% all.vars(trend)) {
    return(trend)
  }
  terms <- stats::terms(trend)
  variables <- rownames(attr(terms, "factors"))
  parts <- lapply(asplit(attr(terms, "factors") > 0, 2), function(used) variables[used])
  crossed <- vapply(parts, function(part) "marks" %in% part, NA)
  labels <- vapply(parts, function(part) paste(setdiff(part, "marks"), collapse = ":"), "")
  plain <- stats::reformulate(
    c(setdiff(labels, ""), variables[attr(terms, "offset")], if (!any(nzchar(labels))) "1"),
    env = environment(trend)
  )
  if (!all(labels[!crossed] %in% labels[crossed])) {
    tell("Each type has its own trend, so this is {.code ~ marks * ({deparse1(plain[[2]])})}.")
  }
  plain
}

calls_smooth <- function(expression) {
  is.call(expression) &&
    (rlang::is_call(expression, c("s", "te")) || any(vapply(as.list(expression), calls_smooth, NA)))
}

parse_smooth <- function(term, env, call) {
  arguments <- as.list(term)[-1]
  named <- nzchar(rlang::names2(arguments))
  coordinates <- sort(vapply(arguments[!named], deparse1, "", USE.NAMES = FALSE))
  if (!identical(coordinates, c("x", "y")) || !all(names(arguments)[named] == "spacing")) {
    fail(c(
      "The smooth must be {.code s(x, y)} or {.code s(x, y, spacing = )}, not
       {.code {deparse1(term)}}.",
      i = "For a curve in one covariate, use {.fn splines::bs} or {.fn poly}."
    ), call = call)
  }
  spacing <- eval(arguments[["spacing"]], env)
  list(spacing = check_positive(spacing, null = TRUE, call = call))
}

# A formula made inside a function would carry all of that function's variables into a saved fit.
# This keeps only the ones that it names, which also fixes them as they are now.
portable_environment <- function(trend) {
  env <- new.env(parent = asNamespace("stats"))
  variables <- setdiff(all.vars(trend), c("x", "y"))
  for (name in setdiff(all.names(trend), c("x", "y", "s"))) {
    mode <- if (name %in% variables) "any" else "function"
    value <- get0(name, environment(trend), mode)
    if (!is.null(value) && (mode == "any" || !is_standard_function(value))) {
      assign(name, value, env)
    }
  }
  env
}

# R's own functions are there wherever a fit is opened.
is_standard_function <- function(fun) {
  is.primitive(fun) || environmentName(environment(fun)) %in% c("base", "stats")
}
