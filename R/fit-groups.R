# What tells the patterns of a fit apart (their levels), and their points (their types).

# NULL, or each pattern's level as a factor, with what is needed to find those of new patterns.
resolve_by <- function(request, call) {
  by <- request$options$by
  if (is.null(by)) {
    return(NULL)
  }
  data <- if (!is_spatial(request$data)) as.list(request$data)
  columns <- c(data, request$columns)
  by <- unwrap_by(by, names(columns))
  column <- if (rlang::is_string(by) && by %in% names(columns)) by
  level <- check_groups(if (is.null(column)) by else columns[[by]], NULL, request$patterns, call)
  if (nlevels(level) < 2 || nlevels(level) > max_levels) {
    fail(c(
      "{.arg by} must make 2 to {max_levels} groups of patterns, not {nlevels(level)}.",
      i = if (nlevels(level) > 1) "Use {.fn cut} to group a number."
    ), call = call)
  }
  fullest <- if (is.null(column) && identical(by, "occupancy")) {
    c(tapply(pattern_counts(request$patterns), level, max))
  }
  list(level = level, column = column, fullest = fullest)
}

max_levels <- 30

# A formula such as ~group stands for a column's name, or else for a variable where it was written.
unwrap_by <- function(by, columns) {
  if (!(rlang::is_formula(by, lhs = FALSE) && is.name(by[[2]]))) {
    return(by)
  }
  name <- as.character(by[[2]])
  if (name %in% c(columns, "occupancy")) name else get0(name, environment(by)) %||% NA
}

# The numbers of a fit's levels for other patterns.
levels_of_new <- function(fit, patterns, columns, call) {
  fullest <- fit$by$fullest
  if (!is.null(fullest)) {
    return(findInterval(pattern_counts(patterns), utils::head(fullest, -1), left.open = TRUE) + 1L)
  }
  name <- fit$by$column
  if (!isTRUE(name %in% names(columns))) {
    fail(c(
      "The groups of the new patterns are unknown.",
      i = "Fit with {.arg by} naming a column, and give {.arg newdata} as a hyperframe with it."
    ), call = call)
  }
  labels <- as.character(columns[[name]])
  unseen <- setdiff(labels, fit$interaction$levels)
  if (length(unseen) > 0) {
    fail("The fit has no interaction for the group{?s} {.val {unseen}}.", call = call)
  }
  match(labels, fit$interaction$levels)
}

# A pattern's marks if they can serve as types.
type_marks <- function(pattern) {
  marks <- pattern$marks
  if (is.factor(marks) || is.character(marks) || is.logical(marks)) as.factor(marks)
}

# The types to model, or NULL. Marks that go unused are mentioned unless `marks` is FALSE.
resolve_types <- function(patterns, interaction, options, call) {
  marked <- !vapply(pattern_parts(patterns, "marks"), is.null, NA)
  if (!is.null(interaction$types)) {
    return(interaction$types)
  }
  if (isFALSE(options$marks) || !any(marked)) {
    return(NULL)
  }
  marks <- lapply(unclass(patterns)[marked], type_marks)
  types <- unique(unlist(lapply(marks, levels)))
  present <- intersect(types, unlist(lapply(marks, function(own) as.character(unique(own)))))
  obstacle <- type_obstacle(marks, present, interaction, options)
  if (!is.null(obstacle)) {
    tell(c("The patterns have marks, which this model does not use.", i = "{obstacle}"))
    return(NULL)
  }
  if (length(present) < length(types)) {
    tell("No point has the type{?s} {.val {setdiff(types, present)}}.")
  }
  present
}

type_obstacle <- function(marks, types, interaction, options) {
  if (any(vapply(marks, is.null, NA))) {
    "To model types of point, make the mark a single factor, as cut() does."
  } else if (!length(types) %in% 2:max_types) {
    paste0("A multitype model takes 2 to ", max_types, " types, and there are ", length(types), ".")
  } else if (is_kernel(interaction) || options$method == "kernel") {
    "Types are modelled by fit_gibbs() and fit_poisson(), with the joint method."
  }
}

# The number of each point's type.
point_types <- function(pattern, types) {
  as.double(match(as.character(type_marks(pattern)), types))
}

check_types <- function(patterns, types, call) {
  fits <- function(pattern) {
    numbers <- point_types(pattern, types)
    length(numbers) == pattern$n && !anyNA(numbers)
  }
  bad <- if (!is.null(types)) which(!vapply(patterns, fits, NA))
  if (length(bad) > 0) {
    fail(c(
      "Pattern {pattern_labels(patterns)[bad[1]]} has points whose mark is missing or is not one of
       {.val {types}}.",
      i = "Mark every point, or fit with {.code marks = FALSE}."
    ), call = call)
  }
}

# A matrix with a row for each type and a column for each pattern.
type_counts <- function(patterns, types) {
  if (is.null(types)) {
    return(matrix(as.double(pattern_counts(patterns)), 1))
  }
  count <- function(pattern) tabulate(point_types(pattern, types), length(types))
  vapply(unname(unclass(patterns)), count, numeric(length(types)))
}

check_grouping_options <- function(interaction, options, call) {
  grouped <- !is.null(options$by) || !is.null(interaction$types)
  if (grouped && (options$method == "kernel" || options$criterion == "likelihood")) {
    fail("Groups and types need the joint method and the pseudolikelihood.", call = call)
  }
  if (!is.null(options$by) && length(interaction$parameters) == 0) {
    fail(c(
      "{.arg by} varies the interaction, and this model has none.",
      i = "To vary the activity, put the group into the trend, as in {.code ~ group:x}."
    ), call = call)
  }
}
