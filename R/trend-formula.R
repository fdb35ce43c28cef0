# A trend formula, split into its smooth and the terms that stats::model.matrix() understands.

# With types, `typed` says whether they may share a `smooth`, and whether they share `all` terms.
parse_trend <- function(trend, call, typed = NULL) {
  if (!rlang::is_formula(trend, lhs = FALSE)) {
    fail("{.arg trend} must be a one-sided formula such as {.code ~ s(x, y)}.", call = call)
  }
  if ("." %in% all.vars(trend)) {
    fail("{.arg trend} must name its terms; {.code .} is not supported.", call = call)
  }
  split <- if (is.null(typed)) list(plain = trend) else split_marks(trend, typed$all)
  terms <- stats::terms(split$plain)
  if (has_random_effect(terms)) {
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
  if (any(vapply(others, calls_smooth, NA))) {
    fail("{.arg trend} may hold {.code s(x, y)} only as a term of its own.", call = call)
  }
  env <- portable_environment(trend)
  # A smooth holds the planes, and a shared one would take them from the types too.
  is_plane <- vapply(labels, function(label) all(all.vars(label) %in% c("x", "y")), NA) & !is_smooth
  may_share <- isTRUE(typed$smooth) && all(term_keys(terms)[is_plane] %in% split$shared)
  smooth <- parse_smooths(labels[is_smooth], split$shared, may_share, env, call)
  intercept <- attr(terms, "intercept") == 1 || any(is_smooth)
  right <- Reduce(function(sum, term) call("+", sum, term), others, as.double(intercept))
  environment(trend) <- env
  linear <- rlang::new_formula(NULL, right, env)
  shared <- which(term_keys(stats::terms(linear)) %in% split$shared)
  list(formula = trend, smooth = smooth, linear = linear, shared_terms = shared)
}

# The variables of each term but for some, in an order that does not depend on the formula's.
term_keys <- function(terms, except = NULL) {
  factors <- attr(terms, "factors")
  vapply(seq_along(labels(terms)), function(term) {
    paste(sort(setdiff(rownames(factors)[factors[, term] > 0], except)), collapse = ":")
  }, "")
}

# The `plain` trend of one type, and the keys of the terms that the types have `shared`. A formula
# that names `marks` is read as in spatstat: terms are shared unless they are crossed with it.
split_marks <- function(trend, share_all) {
  if (!"marks" %in% all.vars(trend)) {
    return(list(plain = trend, shared = if (share_all) term_keys(stats::terms(trend))))
  }
  terms <- stats::terms(trend)
  factors <- attr(terms, "factors")
  keys <- term_keys(terms, "marks")
  crossed <- keys != term_keys(terms)
  has_level <- attr(terms, "intercept") == 1
  if (has_level && !"" %in% keys) {
    tell("Each type has its own level, as if the trend had {.code marks} as a term.")
  }
  kept <- vapply(which(nzchar(keys) & !duplicated(keys)), function(term) {
    paste(setdiff(rownames(factors)[factors[, term] > 0], "marks"), collapse = ":")
  }, "")
  right <- c(as.double(has_level || "" %in% keys), kept, rownames(factors)[attr(terms, "offset")])
  list(
    plain = stats::reformulate(as.character(right), env = environment(trend)),
    shared = setdiff(keys, keys[crossed])
  )
}

calls_smooth <- function(expression) {
  is.call(expression) &&
    (rlang::is_call(expression, c("s", "te")) || any(vapply(as.list(expression), calls_smooth, NA)))
}

# NULL, or the smooth that some `terms` describe together.
parse_smooths <- function(terms, shared, may_share, env, call) {
  if (length(terms) == 0) {
    return(NULL)
  }
  parts <- lapply(terms, smooth_arguments, call)
  spacing <- unique(unlist(lapply(parts, function(part) eval(part[["spacing"]], env))))
  by <- stats::setNames(lapply(parts, `[[`, "by"), vapply(terms, deparse1, ""))
  if (length(spacing) > 1 || sum(lengths(by) == 0) > 1) {
    fail("{.arg trend} may hold one plain {.code s(x, y)}, and one {.arg spacing}.", call = call)
  }
  is_shared <- all(names(by) %in% shared)
  if (any(names(by) %in% shared) && !(is_shared && may_share)) {
    tell("Each type has its own smooth. To share one, the fit must be conditional on the counts, and
          no smooth or other term in {.var x} and {.var y} may be crossed with {.var marks}.")
  }
  list(
    spacing = check_positive(spacing, null = TRUE, call = call), shared = is_shared && may_share,
    by = lapply(Filter(Negate(is.null), by), rlang::new_formula, lhs = NULL, env = env)
  )
}

smooth_arguments <- function(term, call) {
  arguments <- as.list(term)[-1]
  named <- nzchar(rlang::names2(arguments))
  coordinates <- sort(vapply(arguments[!named], deparse1, "", USE.NAMES = FALSE))
  if (!identical(coordinates, c("x", "y")) ||
    !all(names(arguments)[named] %in% c("spacing", "by"))) {
    fail(c(
      "The smooth must be {.code s(x, y)}, perhaps with {.arg spacing} or {.arg by}, not
       {.code {deparse1(term)}}.",
      i = "For a curve in one covariate, use {.fn splines::bs} or {.fn poly}."
    ), call = call)
  }
  if (rlang::is_string(arguments[["by"]])) {
    arguments$by <- as.name(arguments$by)
  }
  arguments[named]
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

has_random_effect <- function(terms) {
  any(vapply(attr(terms, "variables"), rlang::is_call, NA, c("|", "||")))
}
