# The trend's linear terms on the pixels and at the points, in the form that Rust fits.

max_pixels <- 2^21

# The pixels for each of so many `maps`: those `wanted`, as far as the maps can share `max_pixels`.
pixel_budget <- function(wanted, maps) {
  max(32^2, min(wanted, max_pixels / maps))
}

# Fixes the terms' data-dependent parts, such as poly()'s centres, on a table of variables.
learn_terms <- function(trend, table, call) {
  frame <- trend_frame(trend$linear, table, NULL, call, trend[["title"]])
  trend$terms <- stats::terms(frame)
  trend$levels <- stats::.getXlevels(trend$terms, frame)
  attr(trend$terms, "predvars") <- with_fixed_summaries(
    attr(trend$terms, "predvars"), table, environment(trend$linear)
  )
  trend
}

summary_functions <- c(
  "mean", "weighted.mean", "median", "quantile", "min", "max", "range", "sum", "length", "sd",
  "var", "mad", "IQR"
)

# A summary such as mean(hour) would otherwise be taken anew from every table.
with_fixed_summaries <- function(expression, table, env) {
  if (rlang::is_call(expression, summary_functions)) {
    return(tryCatch(eval(expression, table, env), error = function(cause) expression))
  }
  # In a table that lacks the reference level, relevel() would fail.
  if (rlang::is_call(expression, "relevel")) {
    inner <- with_fixed_summaries(match.call(stats::relevel, expression)$x, table, env)
    return(call("factor", inner, levels = levels(eval(expression, table, env))))
  }
  # A function's arguments may shadow the table's columns.
  is_open <- function(part) is.call(part) && !rlang::is_call(part, "function")
  for (index in which(vapply(as.list(expression), is_open, NA))) {
    expression[[index]] <- with_fixed_summaries(expression[[index]], table, env)
  }
  expression
}

# `title` names the formula, unless it is the trend.
fail_to_evaluate <- function(title, cause, call) {
  what <- if (is.null(title)) "The trend" else "{.code {title}}"
  fail(paste(what, "cannot be evaluated."), call = call, parent = cause)
}

trend_frame <- function(terms, table, levels, call, title = NULL) {
  tryCatch(
    # Values that are not finite are reported afterwards, with their pattern.
    suppressWarnings(stats::model.frame(terms, list2DF(table), na.action = NULL, xlev = levels)),
    error = function(cause) fail_to_evaluate(title, cause, call)
  )
}

# The model matrix and the offset for a table of variables.
evaluate_terms <- function(trend, table, call) {
  frame <- trend_frame(trend$terms, table, trend$levels, call, trend[["title"]])
  matrix <- tryCatch(
    stats::model.matrix(trend$terms, frame, contrasts.arg = trend$contrasts),
    error = function(cause) fail_to_evaluate(trend[["title"]], cause, call)
  )
  rownames(matrix) <- NULL
  list(matrix = matrix, offset = as.double(stats::model.offset(frame) %||% numeric(nrow(matrix))))
}

linear_predictor <- function(design, coefficients) {
  design$offset + drop(design$matrix[, names(coefficients), drop = FALSE] %*% coefficients)
}

# Stacks the strata's sites, then their points. Sites have a weight; points have none.
design_rows <- function(trend, strata, conditional, call) {
  rows <- lapply(strata, function(stratum) {
    points <- pool_points(lapply(stratum$patterns, used_points))
    sites <- stratum$sites
    table <- covariate_table(
      trend, stratum$members[1], c(sites$x, points$x), c(sites$y, points$y), call
    )
    used <- length(points$x)
    repeats <- if (conditional) used / sum(sites$area) else length(stratum$members)
    list(
      table = table,
      weight = c(sites$area * repeats, numeric(used)),
      is_point = rep(c(FALSE, TRUE), c(length(sites$x), used)),
      stranded = c(sites$stranded, logical(used)),
      pattern = c(
        rep(stratum$members[1], length(sites$x)),
        rep(stratum$members, vapply(stratum$patterns, `[[`, 0, "used"))
      )
    )
  })
  stack <- function(parts, name) do.call(c, unname(lapply(parts, `[[`, name)))
  tables <- lapply(rows, `[[`, "table")
  stacked <- lapply(rlang::set_names(names(rows[[1]])[-1]), stack, parts = rows)
  stacked$table <- lapply(rlang::set_names(names(tables[[1]])), stack, parts = tables)
  stacked$stratum <- rep(seq_along(rows), lengths(lapply(rows, `[[`, "weight")))
  stacked$areas <- vapply(strata, function(stratum) sum(stratum$sites$area), 0)
  stacked
}

report_undefined <- function(bad, name, rows, labels, call) {
  bad <- which(bad & !rows$stranded)
  if (length(bad) == 0) {
    return()
  }
  first <- c(bad[rows$is_point[bad]], bad)[1]
  in_stratum <- rows$stratum == rows$stratum[first]
  share <- sum(rows$weight[bad][in_stratum[bad]]) / sum(rows$weight[in_stratum])
  fail(c(
    "{.var {name}} is missing or not finite
     {if (rows$is_point[first]) 'at a point' else 'in the window'} of pattern
     {labels[rows$pattern[first]]}, at ({rows$table$x[first]}, {rows$table$y[first]}).",
    i = if (isTRUE(share > 0)) {
      "That affects {signif(100 * share, 2)}% of the window, an area of
       {format_number(share * rows$areas[rows$stratum[first]], 3)}."
    },
    i = "Fill in the values, or restrict the fit with {.arg domain}."
  ), call = call)
}

# Evaluates the terms, and learns them first if `trend` has not been fitted before.
checked_terms <- function(trend, rows, labels, call) {
  for (name in names(rows$table)) {
    report_undefined(is.na(rows$table[[name]]), name, rows, labels, call)
  }
  if (is.null(trend$terms)) {
    trend <- learn_terms(trend, lapply(rows$table, `[`, !rows$stranded), call)
  }
  design <- evaluate_terms(trend, rows$table, call)
  trend$contrasts <- attr(design$matrix, "contrasts")
  for (name in colnames(design$matrix)) {
    report_undefined(!is.finite(design$matrix[, name]), name, rows, labels, call)
  }
  # An offset of -Inf is an activity of zero, which is fine where there are no points.
  zero <- design$offset %in% -Inf & !rows$is_point
  report_undefined(!is.finite(design$offset) & !zero, "offset", rows, labels, call)
  void <- !is.finite(design$offset + rowSums(design$matrix))
  design$matrix[void, ] <- 0
  design$offset[void] <- -Inf
  c(design, list(trend = trend))
}

# Adds each stratum's offset and covariates, by pixel and at its points.
attach_design <- function(strata, rows, columns, offset) {
  Map(function(stratum, index) {
    sites <- index[!rows$is_point[index]]
    size <- grid_size(stratum$grid)
    stratum$offset <- replace(rep(-Inf, size), stratum$sites$cell, offset[sites])
    if (ncol(columns) > 0) {
      stratum$covariates <- matrix(0, size, ncol(columns))
      stratum$covariates[stratum$sites$cell, ] <- columns[sites, ]
      points <- index[rows$is_point[index]]
      owned <- split_by_counts(points, vapply(stratum$patterns, `[[`, 0, "used"))
      stratum$patterns <- Map(
        function(pattern, rows) c(pattern, list(covariates = columns[rows, , drop = FALSE])),
        stratum$patterns, owned
      )
    }
    stratum
  }, strata, split_by_counts(seq_along(offset), tabulate(rows$stratum)))
}

# image_at() fills small gaps from their neighbours. Those well inside a window are worth a word.
mention_filled_pixels <- function(covariates, window) {
  for (name in names(Filter(function(value) is.im(value) && anyNA(value$v), covariates))) {
    grid <- pixel_grid(covariates[[name]])
    gaps <- sum(is.na(c(t(covariates[[name]]$v))) & grid_coverage(grid, window) == 1)
    if (gaps > 0) {
      tell("{.var {name}} is missing in {gaps} pixel{?s} inside the window, an area of
            {format_number(gaps * prod(grid$step), 3)}, where it takes the value of a near pixel.")
    }
  }
}

log_sum <- function(logs) {
  top <- max(logs, -.Machine$double.xmax)
  top + log(sum(exp(logs - top)))
}

used_points <- function(pattern) {
  list(x = pattern$x[seq_len(pattern$used)], y = pattern$y[seq_len(pattern$used)])
}
