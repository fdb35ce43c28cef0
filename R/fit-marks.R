# Which marks of the points a fit takes as their types.

# The types to model, or NULL. Marks that go unused are mentioned unless `marks` is FALSE.
resolve_types <- function(patterns, interaction, options) {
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
