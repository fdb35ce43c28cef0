# What tells the patterns of a fit apart (their groups and blocks), and their points (their types).

max_groups <- 30

# NULL, or each pattern's group as a factor, with what is needed to find those of new patterns.
resolve_by <- function(request, call) {
  by <- request$options$by
  if (is.null(by)) {
    return(NULL)
  }
  columns <- request_columns(request)
  by <- unwrap_column(by, c(names(columns), "occupancy"))
  column <- if (rlang::is_string(by) && by %in% names(columns)) by
  group <- check_groups(by, columns, request$patterns, call)
  if (nlevels(group) < 2 || nlevels(group) > max_groups) {
    fail(c(
      "{.arg by} must make 2 to {max_groups} groups of patterns, not {nlevels(group)}.",
      i = if (nlevels(group) > 1) "Use {.fn cut} to group a number."
    ), call = call)
  }
  fullest <- if (is.null(column) && identical(by, "occupancy")) {
    c(tapply(pattern_counts(request$patterns), group, max))
  }
  list(group = group, column = column, fullest = fullest)
}

# Each group has its own slopes, which only its own patterns determine.
check_varies_within <- function(trend, group, call) {
  for (level in levels(group)[!is.null(trend$varying)]) {
    values <- design_values(trend$varying, trend$covariates, which(group == level))
    if (qr(cbind(1, values))$rank <= ncol(values)) {
      fail("The terms of {.arg varying} must differ within each group of {.arg by}, and do not in
            {.val {level}}.", call = call)
    }
  }
}

# NULL, or the declared block of each pattern.
resolve_blocks <- function(request, call) {
  count <- length(request$patterns)
  blocks <- pattern_values(
    request$options$blocks, request_columns(request), request$patterns, "blocks", call
  )
  check_complete(blocks, "blocks", request$patterns, call)
  if (!is.null(blocks) && (!is.atomic(blocks) || length(blocks) != count)) {
    fail(
      "{.arg blocks} must name a column, or give a label to each of the {count} pattern{?s}.",
      call = call
    )
  }
  blocks
}

# Successive snapshots can hold the same people, so the default blocks are runs of patterns. Their
# length grows with the root of the count, as for batch means.
block_numbers <- function(blocks, count) {
  if (is.null(blocks)) {
    ceiling(seq_len(count) / max(1, floor(sqrt(count) / 3)))
  } else {
    match(blocks, unique(blocks))
  }
}

# The numbers of a fit's groups for other patterns.
groups_of_new <- function(fit, patterns, columns, call) {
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
  types <- mark_levels(patterns)
  present <- intersect(types, unlist(lapply(marks, function(mark) as.character(unique(mark)))))
  obstacle <- if (is_second_order(interaction)) {
    "To fit one type, take it by itself, as split() does."
  } else {
    mark_obstacle(unclass(patterns)[marked], marks) %||%
      type_obstacle(present, interaction, options)
  }
  if (!is.null(obstacle)) {
    tell(c("The patterns have marks, which this model does not use.", i = "{obstacle}"))
    return(NULL)
  }
  if (length(present) < length(types)) {
    tell("No point has the type{?s} {.val {setdiff(types, present)}}.")
  }
  present
}

mark_obstacle <- function(patterns, types) {
  marks <- patterns[[1]]$marks
  labelled <- if (is.data.frame(marks)) names(Filter(is_text, marks))
  if (!any(vapply(types, is.null, NA))) {
    if (length(labelled) > 0 && anyNA(types, recursive = TRUE)) {
      "Some points have no type. To model types, give those a label or remove them."
    }
  } else if (length(labelled) > 0) {
    paste0(
      "To model types of point, name one of ", quoted_list(labelled, 10), ", as in marks = ",
      quoted_list(c(type_column(marks), labelled)[1]), "."
    )
  } else {
    "To model types of point, make the mark a factor, as cut() does."
  }
}

type_obstacle <- function(types, interaction, options) {
  if (!length(types) %in% 2:max_types) {
    paste0("A multitype model takes 2 to ", max_types, " types, and there are ", length(types), ".")
  } else if (is_kernel(interaction) || options$method == "kernel") {
    "Types are modelled by fit_gibbs() and fit_poisson(), with the joint method."
  }
}

check_grouping_options <- function(interaction, options, call) {
  grouped <- length(c(options$by, options$varying, interaction$types)) > 0
  if (grouped && (options$method == "kernel" || options$criterion == "likelihood")) {
    fail("Groups, types and {.arg varying} need the joint method and the pseudolikelihood.",
         call = call)
  }
  if (!is.null(options$by) && length(interaction$parameters) == 0) {
    fail(c(
      "{.arg by} varies the interaction, and this model has none.",
      i = "To vary the activity, put the group into the trend, as in {.code ~ group:x}."
    ), call = call)
  }
}

# The size of each point as its type, if the interaction has sizes; otherwise `marks` as it is.
size_mark <- function(interaction, patterns, marks, call) {
  name <- if (inherits(interaction, "throng_interaction")) interaction_sizes(interaction)$mark
  if (is.null(name)) {
    return(marks)
  }
  sizes <- if (!isFALSE(marks)) mark_levels(with_types_from(patterns, name, call))
  if (length(sizes) == 0 || length(sizes) > max_types) {
    fail(c(
      "A {.fn sized} interaction needs marks with 1 to {max_types} sizes, not {length(sizes)}.",
      i = if (length(sizes) > 0) "If that mark is a size, round it."
    ), call = call)
  }
  size_scales(sizes, 1, call)
  name
}
