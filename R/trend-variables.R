# Per-pattern variables that an interaction or a smooth varies with. A `design` turns them into
# columns that are centred over the fitted points. Their values lie with the trend's covariates.

# With more distinct values, a fit lets patterns with nearly the same ones share a quadrature, as
# far as that loses only this share of the variance.
most_exact_values <- 20
variance_within_strata <- 0.02

max_by_levels <- 200

check_varying <- function(varying, call) {
  if (is.null(varying)) {
    return(NULL)
  }
  if (!rlang::is_formula(varying, lhs = FALSE) || "." %in% all.vars(varying)) {
    fail("{.arg varying} must be a one-sided formula such as {.code ~ log(n)}.", call = call)
  }
  if ("offset" %in% setdiff(all.names(varying), all.vars(varying))) {
    fail("{.arg varying} cannot have an offset.", call = call)
  }
  if (has_random_effect(stats::terms(varying))) {
    fail("{.arg varying} has no random effects: name the patient in {.arg blocks}.", call = call)
  }
  if (attr(stats::terms(varying), "intercept") == 0) {
    fail("{.arg varying} always has an intercept, so it cannot be removed.", call = call)
  }
  if (length(all.vars(varying)) > 0) `environment<-`(varying, portable_environment(varying))
}

# The `columns` with those variables that the patterns have of their own: `n` and `pattern`. An
# empty pattern says nothing of either part, and counting it as one keeps log(n) finite.
with_own_variables <- function(columns, patterns, own) {
  labels <- make.unique(pattern_labels(patterns))
  known <- list(n = pmax(pattern_counts(patterns), 1), pattern = factor(labels, labels))
  replace(as.list(columns), own, known[own])
}

# Which of a fit's own patterns some others are: by their points, or else by a proper name.
known_patterns <- function(fit, patterns) {
  key <- function(X) paste(X$n, sum(sort(X$x)), sum(sort(X$y)))
  fitted <- as.character(fit$trend$covariates$by_pattern[["pattern"]])
  labels <- pattern_labels(patterns)
  is_named <- !(is_unnamed(patterns) || is_serial(labels) || is_serial(fitted))
  same <- match(vapply(patterns, key, ""), vapply(fit$request$patterns, key, ""))
  factor(fitted[same] %|% if (is_named) labels else "(new)")
}

own_variables <- function(formulas, request, call) {
  names <- unlist(lapply(formulas, all.vars))
  columns <- request_columns(request)
  counts <- pmax(pattern_counts(request$patterns), 1)
  if ("n" %in% names && !request$options$conditional) {
    fail(c(
      "A fit that models the counts cannot also depend on the count {.var n}.",
      i = "Use {.code conditional = TRUE}, or a variable that is known beforehand."
    ), call = call)
  }
  if ("n" %in% names && is.numeric(columns[["n"]]) && !all(pmax(columns[["n"]], 1) %in% counts)) {
    tell("{.var n} stands for each pattern's count here, not for the column of that name.")
  }
  intersect(names, c("n", if (is.null(columns[["pattern"]])) "pattern"))
}

# A column of a table becomes a mark if it changes within some pattern.
check_not_marks <- function(formulas, request, call) {
  names <- setdiff(unlist(lapply(formulas, all.vars)), c(names(request_columns(request)), "n"))
  for (name in intersect(names, names(request$patterns[[1]]$marks))) {
    varies <- function(marks) length(unique(marks[[name]])) > 1
    first <- Position(varies, pattern_parts(request$patterns, "marks"))
    has_gaps <- !is.na(first) && anyNA(request$patterns[[first]]$marks[[name]])
    fail(c(
      "{.var {name}} must have one value for each pattern, but it is a mark of the points.",
      i = if (!is.na(first)) "It changes within pattern {pattern_labels(request$patterns)[first]}.",
      i = if (has_gaps) "It is missing for some points there. Fill it in for every point.",
      i = if (!has_gaps) "To compare the parts of an image, make each part a pattern of its own."
    ), call = call)
  }
}

# The trend with its covariates, and the designs of its `layers` and of a `varying` interaction.
with_variables <- function(trend, request, call) {
  count <- length(request$patterns)
  formulas <- c(trend$smooth$by, varying = request$options$varying)
  check_not_marks(formulas, request, call)
  # A linear term may name `pattern` too, for a level of each.
  is_own <- "pattern" %in% setdiff(all.vars(trend$linear), names(environment(trend$linear)))
  trend$own <- own_variables(c(formulas, if (is_own) ~pattern), request, call)
  own <- with_own_variables(NULL, request$patterns, trend$own)
  found <- lapply(
    c(list(trend$linear), formulas), find_covariates, request$data, request$columns, count, call,
    own
  )
  gather <- function(part) {
    all <- do.call(c, unname(lapply(found, `[[`, part)))
    all[!duplicated(names(all))]
  }
  trend$covariates <- list(shared = gather("shared"), by_pattern = gather("by_pattern"))
  for (name in labels(stats::terms(request$options$varying %||% ~1))) {
    check_complete(trend$covariates$by_pattern[[name]], name, request$patterns, call)
  }
  weights <- pattern_counts(request$patterns)
  designs <- Map(
    learn_design, formulas, names(formulas), list(trend$covariates), list(weights), list(call)
  )
  trend$layers <- designs[names(trend$smooth$by)]
  trend$varying <- designs[["varying"]]
  trend
}

design_table <- function(design, covariates, patterns, call) {
  names <- all.vars(design$linear)
  values <- c(covariates$shared, lapply(covariates$by_pattern, `[`, patterns))[names]
  spatial <- names[!vapply(values, function(value) is.atomic(value) && !is.null(value), NA)]
  if (length(spatial) > 0) {
    fail("In {.code {design$title}}, {.var {spatial}} must have one value for each pattern.",
         call = call)
  }
  is_kept <- names %in% names(covariates$by_pattern) |
    !is_constant(values, environment(design$linear))
  lapply(values[is_kept], function(value) {
    rep(if (is.character(value)) factor(value) else value, length.out = length(patterns))
  })
}

design_matrix <- function(design, table, call) {
  matrix <- evaluate_terms(design, table, call)$matrix
  bad <- which(!is.finite(rowSums(matrix)))
  if (length(bad) > 0) {
    fail("{.code {design$title}} is missing or not finite for pattern {bad[1]}.", call = call)
  }
  term <- attr(matrix, "assign")
  structure(matrix[, term > 0, drop = FALSE], term = term[term > 0])
}

# A smooth has a layer for a number, and for a factor one for each uncorrelated contrast of its
# levels. Those are of unit length, so that every level is shrunk alike.
learn_design <- function(formula, title, covariates, weights, call) {
  is_layer <- title != "varying"
  right <- if (is_layer) call("I", formula[[2]]) else formula[[2]]
  linear <- rlang::new_formula(NULL, call("+", right, as.double(!is_layer)), environment(formula))
  design <- list(title = title, linear = linear, variable = formula[[2]], is_layer = is_layer)
  table <- lapply(design_table(design, covariates, seq_along(weights), call), function(column) {
    if (is.factor(column)) droplevels(column) else column
  })
  check_variation(table, title, call)
  design <- learn_terms(design, table, call)
  matrix <- design_matrix(design, table, call)
  check_row_by_row(design, table, matrix, call)
  weights <- weights / sum(weights)
  design$centre <- colSums(matrix * weights)
  centred <- sweep(matrix, 2, design$centre) * sqrt(weights)
  is_factor <- is_layer && ncol(matrix) > 1 && all(matrix %in% 0:1)
  check_design_columns(centred, matrix, is_factor, title, call)
  design$map <- if (is_factor) {
    eigen(crossprod(centred), symmetric = TRUE)$vectors[, -ncol(matrix), drop = FALSE]
  } else {
    diag(1 / sqrt(colSums(centred^2)), ncol(matrix))
  }
  c(design, list(
    term = attr(matrix, "term"), is_factor = is_factor,
    ranges = lapply(Filter(is.numeric, table), range)
  ))
}

# A term such as rank(hour) has no value for a new pattern.
check_row_by_row <- function(design, table, matrix, call) {
  for (row in unique(c(1, nrow(matrix), which.max(matrix[, 1])))) {
    alone <- tryCatch(
      design_matrix(design, lapply(table, `[`, row), call), throng_error = function(cause) NA
    )
    if (!isTRUE(all.equal(c(alone), unname(matrix[row, ])))) {
      fail(c(
        "A term of {.code {design$title}} has no value for one pattern by itself.",
        i = "Give {.fn cut} its breaks, or compute the variable beforehand."
      ), call = call)
    }
  }
}

check_variation <- function(table, title, call) {
  if (all(lengths(lapply(table, unique)) < 2)) {
    fail("The variables of {.code {title}} must differ between the patterns.", call = call)
  }
}

check_design_columns <- function(centred, matrix, is_factor, title, call) {
  if (is_factor && ncol(matrix) > max_by_levels) {
    fail("{.code {title}} has {ncol(matrix)} levels; the limit is {max_by_levels}.", call = call)
  }
  varies <- colSums(centred^2) > 1e-20 * colMeans(matrix^2)
  varies[varies] <- independent_columns(centred[, varies, drop = FALSE], centred[, 0])
  if (!is_factor && !all(varies)) {
    fail("In {.code {title}}, {.var {colnames(matrix)[!varies]}} {?is/are} constant among the
          patterns with points, or a combination of other terms.", call = call)
  }
}

# A row for each of some of a model's `patterns`. A level that a smooth has not seen does not
# deviate from the shared one.
design_values <- function(design, covariates, patterns, call = NULL) {
  table <- design_table(design, covariates, patterns, call)
  seen <- rep(TRUE, length(patterns))
  if (design$is_factor && length(design$levels) == 1) {
    frame <- trend_frame(design$terms, table, NULL, call)
    seen <- as.character(frame[[1]]) %in% design$levels[[1]]
    matrix <- outer(as.character(frame[[1]]), design$levels[[1]], `==`) %|% FALSE
  } else {
    matrix <- design_matrix(design, table, call)
  }
  (sweep(matrix, 2, design$centre) * seen) %*% design$map
}

layer_weights <- function(trend, patterns) {
  do.call(cbind, lapply(trend$layers, design_values, trend$covariates, patterns))
}

# A fit's smooth in one of its patterns.
surface_in <- function(trend, pattern) {
  surface <- trend$surface
  weights <- layer_weights(trend, pattern)
  for (layer in seq_along(weights)) {
    added <- surface$layers[[layer]]
    surface$coefficients <- surface$coefficients + weights[layer] * added$spline
    surface$details$coefficient <- surface$details$coefficient + weights[layer] * added$details
  }
  surface
}

# For the patterns in the order `members`.
variables_for_rust <- function(trend, members, refine) {
  designs <- c(trend$layers, if (!is.null(trend$varying)) list(trend$varying))
  variables <- lapply(unname(designs), function(design) {
    values <- design_values(design, trend$covariates, members)
    lapply(seq_len(ncol(values)), function(column) {
      is_exact <- design$is_factor || length(unique(values[, column])) <= most_exact_values
      list(values = values[, column], tolerance = (!is_exact) * variance_within_strata / refine^2)
    })
  })
  list(
    variables = as.list(do.call(c, variables)),
    layers = as.double(lengths(variables)[seq_along(trend$layers)])
  )
}

# `values` is a named list of new values of some variables.
warn_of_extrapolation <- function(trend, values) {
  ranges <- do.call(c, lapply(unname(c(trend$layers, list(trend$varying))), `[[`, "ranges"))
  for (name in intersect(names(values), names(ranges))) {
    value <- if (is.numeric(values[[name]])) values[[name]]
    outside <- value[value < ranges[[name]][1] | value > ranges[[name]][2]]
    if (length(outside) > 0) {
      caution("{.var {name}} = {format_number(outside[1])} lies outside the fitted range,
               {format_number(ranges[[name]][1])} to {format_number(ranges[[name]][2])}, so this
               extrapolates.", "extrapolation")
    }
  }
  for (design in Filter(function(design) design$is_factor, trend$layers)) {
    given <- as.character(values[[deparse1(design$variable)]])
    if (length(design$levels) > 0 && !all(given %in% design$levels[[1]])) {
      caution("{.val {setdiff(given, design$levels[[1]])}} {?was/were} not among the fitted levels
               of {.code {design$title}}, and {?gets/get} the shared smooth.", "extrapolation")
    }
  }
}
