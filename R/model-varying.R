# A fit at new values of its per-pattern variables.

# The model with a pattern for each of `sources`, in which some variables have new `values`.
with_values <- function(model, sources, values) {
  warn_of_extrapolation(model$trend, values)
  columns <- lapply(model$trend$covariates$by_pattern, `[`, sources)
  values <- lapply(lapply(values, as_pattern_column), rep, length.out = length(sources))
  model$trend$covariates$by_pattern <- replace(columns, names(values), values)
  model$request$patterns <- unclass(fit_patterns_of(model))[sources]
  model[c("snapped", "clipped")] <- NULL
  model$group <- model$group[sources]
  model$strata <- stratum_numbers(model$request$patterns, model$trend$covariates, model$group)
  model
}

known_values <- function(values, known, what, call) {
  unknown <- setdiff(names(values), known)
  values <- values[intersect(names(values), known)]
  if (length(values) == 0 || any(lengths(values) == 0)) {
    fail("{.arg newdata} has none of the model's {what}{if (length(known) > 0) ':'}
          {.var {known}}.", call = call)
  }
  if (length(unknown) > 0) {
    tell("{.var {unknown}} {?is/are} not among the model's {what}, and {?is/are} not used.")
  }
  values
}

# The columns of `newdata` that are per-pattern variables of a model, as a list.
new_values <- function(model, newdata, call) {
  check_data(newdata, call, "newdata")
  known <- names(model$trend$covariates$by_pattern)
  values <- known_values(as.list(newdata), known, "per-pattern variables", call)
  lapply(values, function(value) if (is_spatial(value)) list(value) else value)
}

# For each row of `newdata`, by its label: the values of the design of a varying interaction. Other
# variables stay at their means.
varying_rows <- function(fit, newdata, call) {
  design <- fit$trend$varying
  if (is.null(design)) {
    fail("{.arg newdata} applies only to a fit with {.arg varying}.", call = call)
  }
  values <- new_values(fit, newdata, call)
  warn_of_extrapolation(fit$trend, values)
  weights <- pattern_counts(fit$request$patterns)
  rows <- split_values(values)
  names(rows) <- vapply(rows, values_label, "")
  lapply(rows, function(row) {
    covariates <- fit$trend$covariates
    covariates$by_pattern[names(row)] <- lapply(row, rep, length(weights))
    colSums(design_values(design, covariates, seq_along(weights), call) * weights) / sum(weights)
  })
}

# A list of single values for each row.
split_values <- function(values) {
  count <- max(lengths(values))
  values <- lapply(values, rep, length.out = count)
  lapply(seq_len(count), function(row) lapply(values, `[[`, row))
}

values_label <- function(row) {
  shown <- vapply(Filter(is.atomic, row), function(value) format(value, digits = 4), "")
  if (length(shown) > 0) toString(paste(names(shown), "=", shown))
}

# The model whose interaction, parameter table and covariance are those at these design `values`.
fixed_at <- function(model, values = NULL) {
  if (is.null(model$trend$varying)) {
    return(model)
  }
  values <- values %||% (0 * model$trend$varying$centre)
  terms <- interaction_terms(model$interaction)
  table <- model$table
  map <- diag(nrow(model$covariance$fitted))
  slopes <- which(table$role == "slope")
  for (rows in split(slopes, paste(table$term, table$name)[slopes])) {
    role <- terms[[table$term[rows[1]]]]$roles[[table$name[rows[1]]]]
    base <- which(table$term == table$term[rows[1]] & table$name == role$of)
    shifts <- values[role$variable] * table$canonical[rows] %|% 0
    table$canonical[base] <- table$canonical[base] + shifts
    table$estimate[base] <- to_natural(table$canonical[base], table[base, ])
    places <- cbind(table$place[base], table$place[rows])
    map[places[!is.na(rowSums(places)), , drop = FALSE]] <- values[role$variable]
  }
  table$estimated[slopes] <- FALSE
  unknown <- map^2 %*% is.na(diag(model$covariance$fitted)) > 0
  covariance <- map %*% (model$covariance$fitted %|% 0) %*% t(map)
  covariance[unknown, ] <- covariance[, unknown] <- NA
  model$covariance$fitted <- covariance
  model$trend$varying <- NULL
  replace(model, c("table", "interaction"), list(table, at_variables(model$interaction, values)))
}
