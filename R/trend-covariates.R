# The variables of a trend. Each is shared by all patterns, or has a value for each pattern.

check_data <- function(data, call, arg = "data") {
  if (length(data) > 0 && !(is.list(data) && !is_spatial(data) && rlang::is_named(as.list(data)))) {
    fail("{.arg {arg}} must be a named list, a data frame or a hyperframe.", call = call)
  }
}

find_shared <- function(name, listed, env, call) {
  value <- listed[[name]] %||% get0(name, env, inherits = FALSE)
  if (is.null(value) || (!name %in% names(listed) && is_accidental(value))) {
    fail(c(
      "The variable {.var {name}} is not in {.arg data}.",
      i = if (name == "marks") "Only a fit with types has {.var marks}, as a term of its own."
    ), call = call)
  }
  value
}

# Looks among the patterns' `own` variables, in `data`, among the hyperframe's `columns`, and then
# where the formula was written.
find_covariates <- function(linear, data, columns, count, call, own = NULL) {
  check_data(data, call)
  by_row <- if (is.data.frame(data) || inherits(data, "hyperframe")) as.list(data)
  listed <- if (length(by_row) == 0) unclass(data)
  by_row <- c(own, by_row, columns[setdiff(names(columns), names(listed))])
  needed <- setdiff(all.vars(linear), c("x", "y"))
  by_pattern <- by_row[intersect(needed, names(by_row))]
  shared <- rlang::set_names(setdiff(needed, names(by_row)))
  shared <- lapply(shared, find_shared, listed, environment(linear), call)
  # A vector in `data` with a value for each pattern is a column in all but name.
  columnar <- names(shared) %in% names(listed) & count > 1 &
    vapply(shared, function(value) !is_spatial(value) && length(value) == count, NA)
  by_pattern <- lapply(c(by_pattern, shared[columnar]), as_pattern_column)
  list(shared = shared[!columnar], by_pattern = by_pattern)
}

# A name such as `t` or `dist` that is missing from `data` finds a function of R's own.
is_accidental <- function(value) {
  is.function(value) && isNamespace(environment(value)) &&
    !identical(names(formals(value))[1:2], c("x", "y"))
}

as_pattern_column <- function(column) {
  if (is.list(column)) {
    return(unname(unclass(column)))
  }
  if (is.character(column)) factor(column) else column
}

covariates_of <- function(covariates, pattern) {
  of_pattern <- function(column) if (is.list(column)) column[[pattern]] else column[pattern]
  c(covariates$shared, lapply(covariates$by_pattern, of_pattern))
}

covariate_at <- function(value, name, x, y, call) {
  if (is.im(value)) {
    return(image_at(value, x, y))
  }
  if (is.owin(value)) {
    return(inside.owin(x, y, value))
  }
  if (inherits(value, "tess")) {
    return(tileindex(x, y, value))
  }
  if (is.function(value)) {
    return(function_at(value, name, x, y, call))
  }
  if (!is.atomic(value) || length(value) != 1) {
    fail(c(
      "{.var {name}} must be an image, a function, a window, a tessellation or a single value,
       not {describe_value(value)}.",
      i = "Put values that vary by pattern in {.arg data}; use {.fn distfun} for distances."
    ), call = call)
  }
  rep(value, length(x))
}

function_at <- function(fun, name, x, y, call) {
  values <- tryCatch(fun(x, y), error = function(cause) {
    fail("{.var {name}} failed when called with vectors {.var x} and {.var y}.",
      call = call, parent = cause
    )
  })
  if (!is.atomic(values) || !length(values) %in% c(1, length(x))) {
    fail("{.var {name}} must return one value for each location.", call = call)
  }
  rep(values, length.out = length(x))
}

# Numbers from outside the data, such as a degree or knots, stay in the formula's environment.
is_constant <- function(covariates, env) {
  vapply(names(covariates), function(name) {
    value <- covariates[[name]]
    is.atomic(value) && identical(value, get0(name, env, inherits = FALSE))
  }, NA)
}

# The trend's variables for one pattern at some locations, as a list of columns.
covariate_table <- function(trend, pattern, x, y, call) {
  values <- covariates_of(trend$covariates, pattern)
  values <- values[!is_constant(values, environment(trend$linear)) |
    names(values) %in% names(trend$covariates$by_pattern)]
  c(list(x = x, y = y), Map(covariate_at, values, names(values), list(x), list(y), list(call)))
}

# Whether the linear terms do, in one pattern.
varies_in_space <- function(trend, pattern) {
  any(c("x", "y") %in% all.vars(trend$linear)) ||
    any(vapply(covariates_of(trend$covariates, pattern), is_spatial, NA))
}

term_variables <- function(trend) {
  lapply(labels(stats::terms(trend$linear)), function(label) all.vars(str2lang(label)))
}

# The same for each term.
spatial_terms <- function(trend, pattern) {
  spatial <- c("x", "y", names(Filter(is_spatial, covariates_of(trend$covariates, pattern))))
  vapply(term_variables(trend), function(names) any(names %in% spatial), NA)
}

# The pixels on which to hold the covariates: the finest image's own where that is affordable,
# about `cells` otherwise, and a single one if nothing varies in space.
covariate_grid <- function(trend, pattern, window, cells, coordinates = FALSE) {
  if (!coordinates && !varies_in_space(trend, pattern)) {
    return(frame_grid(window, c(1, 1)))
  }
  spatial <- Filter(is_spatial, covariates_of(trend$covariates, pattern))
  coordinates <- coordinates || any(c("x", "y") %in% all.vars(trend$linear))
  images <- Filter(is.im, spatial)
  grids <- unique(lapply(images, function(image) crop_grid(pixel_grid(image), window)))
  if (length(grids) == 0) {
    return(square_grid(window, cells))
  }
  only_images <- !coordinates && length(images) == length(spatial)
  image_grid(grids, window, cells, only_images)
}

image_grid <- function(grids, window, cells, only_images) {
  finest <- grids[[which.max(vapply(grids, grid_size, 0))]]
  if (grid_size(finest) > 16 * cells) {
    square_grid(window, 4 * cells)
  } else if (only_images && length(grids) == 1) {
    finest
  } else {
    split_grid(finest, ceiling_count(finest$step / square_grid(window, cells)$step))
  }
}

# The per-pattern variables of a request, by name.
request_columns <- function(request) {
  c(if (!is_spatial(request$data)) as.list(request$data), request$columns)
}
