# What tells the patterns of a fit apart: their groups and their blocks.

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

# Whether some patterns differ in every term of `varying`.
determines_slopes <- function(trend, members) {
  values <- design_values(trend$varying, trend$covariates, members)
  qr(cbind(1, values))$rank > ncol(values)
}

# Each group has its own slopes, which only its own patterns determine.
check_varies_within <- function(trend, group, call) {
  for (level in levels(group)[!is.null(trend$varying)]) {
    if (!determines_slopes(trend, which(group == level))) {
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
