# Which row of a user's table is about which pattern.

# How surely a column names the patterns: the share of them that it names, nearly 0 if it only
# ought to, or 0. `rank` is that of its name for the role `pattern`, or Inf for `id`, or NA.
naming_claim <- function(key, rank, labels, repeats) {
  share <- resemblance(labels, key)
  are_numbers <- all(is_number(labels))
  claims <- if (!repeats && anyDuplicated(key)) {
    all(is.finite(rank), share > 0.5, !are_numbers)
  } else if (are_numbers && !is.finite(rank)) {
    # Numbers may be matched by chance.
    share == 1 & (!is.na(rank) | !is_serial(labels))
  } else {
    # An image, sample or file names patterns even if it names none of these.
    share > 0 | (rank %in% 3:4 & (are_numbers | !all(is_number(key))))
  }
  if (claims || rank %in% 1) share + 1e-9 else 0
}

# The `names` of a table's rows, and the `columns` that they come from; or NULL. If those are
# `variables` of the patterns, `values` has each pattern's. With `repeats`, a pattern may have
# several rows.
row_key <- function(table, patterns, variables = variables_of(NULL, patterns), repeats = FALSE) {
  texts <- lapply(Filter(is.atomic, as.list(table)), as_labels)
  ranks <- role_ranks(names(texts), "pattern")
  ranks[name_key(names(texts)) %in% c("id", "name")] <- Inf
  named <- if (is.data.frame(table)) attr(table, "row.names") else row.names(table)
  if (is.character(named)) {
    texts <- c(texts, list("row names" = named))
    ranks <- c(ranks, if (all(is_number(named))) Inf else 1)
  }
  labels <- pattern_labels(patterns)
  candidates <- if (is_unnamed(patterns)) which(ranks == 1) else order(ranks)
  claims <- vapply(candidates, function(at) {
    naming_claim(texts[[at]], ranks[at], labels, repeats)
  }, 0)
  best <- candidates[which.max(claims)]
  claimed <- if (any(claims > 0)) list(names = texts[[best]], columns = names(texts)[best])
  if (any(claims >= 1)) claimed else variable_key(table, variables, repeats) %||% claimed
}

# A sheet may have a row for each patient, or name a pattern by several columns.
variable_key <- function(table, variables, repeats) {
  variables <- Filter(is.atomic, variables %||% list())
  shared_key(table, variables, repeats) %||%
    shared_key(table, with_subject_names(variables, names(table)), repeats)
}

# "Patient ID" in a sheet is "patient" in the table of points.
with_subject_names <- function(variables, known) {
  stem <- function(names) sub("(.)id$", "\\1", name_key(as.character(names)))
  alike <- known[match(stem(names(variables)), stem(known))]
  is_renamed <- matches_whole(paste0("(", subject_form, ")"), stem(names(variables))) &
    !names(variables) %in% known & !alike %in% c(names(variables), NA)
  names(variables)[is_renamed] <- alike[is_renamed]
  variables
}

shared_key <- function(table, variables, repeats) {
  shared <- intersect(names(table), names(variables))
  ours <- as.list(table)[shared]
  shared <- shared[vapply(ours, is_text, NA) | !is.na(role_ranks(shared, "pattern")) |
    matches_whole(paste0("(", subject_form, ")?(id|name|number|no|nr)?"), name_key(shared))]
  joined <- function(columns) {
    do.call(paste, c(unname(lapply(columns[shared], as_labels)), sep = ":"))
  }
  key <- list(names = joined(ours), values = joined(variables), columns = shared)
  if (length(shared) %in% seq_len(length(names(table)) - !repeats) &&
    (repeats || !anyDuplicated(key$names)) && resemblance(key$values, key$names) > 0) {
    key
  }
}

# For each pattern, its row among `count` that have this `key`.
match_rows <- function(patterns, key, count, arg, call, strict, noun) {
  if (is.null(key$values)) {
    return(match_patterns(patterns, key$names, count, arg, call, strict, noun))
  }
  found <- match(key$values, key$names)
  if (anyNA(found)) {
    first <- !duplicated(key$values)
    refuse_names(key$values[first], key$names, found[first], arg, noun, call)
  }
  found
}

align_table <- function(data, patterns, variables, call) {
  key <- row_key(data, patterns, variables)
  repeated <- if (is.null(key) && nrow(data) < length(patterns)) variable_key(data, variables, TRUE)
  if (anyDuplicated(repeated$names)) {
    fail("{.arg data} has several rows for {.val {repeated$names[duplicated(repeated$names)][1]}} in
          its column {.field {repeated$columns}}.", call = call)
  }
  strict <- any(role_ranks(names(data), "pattern") %in% 1)
  rows <- match_rows(patterns, key, nrow(data), "data", call, strict, "row")
  is_moved <- !identical(rows, seq_len(nrow(data)))
  may_name <- function(column) is_text(column) && length(column) > 2 && !anyDuplicated(column)
  if (all(is.null(key), !is_unnamed(patterns), any(vapply(as.list(data), may_name, NA)))) {
    tell("No column of {.arg data} names the patterns, so its rows are matched by position.")
  } else if (all(is_moved, !strict, !is.null(key$values) | is_serial(pattern_labels(patterns)))) {
    tell("The rows of {.arg data} are matched to the patterns by {quoted_list(key$columns)}.")
  }
  if (is_moved) data[rows, , drop = FALSE] else data
}

align_covariate <- function(value, patterns, arg, call) {
  if (!is_plain_list(value) || length(patterns) == 1) {
    return(align_vector(value, patterns, arg, call))
  }
  count <- max(length(patterns), length(attr(patterns, "present")))
  is_each <- any(names(value) %in% names(patterns)) ||
    all(length(value) %in% c(length(patterns), count), vapply(value, is_spatial, NA))
  if (is_each) stats::setNames(align_list(value, patterns, arg, call), names(patterns)) else value
}

# `data` of a fit with its rows, or its elements that have a value for each pattern, in their order.
align_data <- function(data, patterns, variables, call) {
  if (inherits(data, c("data.frame", "hyperframe"))) {
    return(align_table(data, patterns, variables, call))
  }
  for (name in if (is.list(data) && !is_spatial(data)) names(Filter(Negate(is.null), data))) {
    data[[name]] <- align_covariate(data[[name]], patterns, paste0("data$", name), call)
  }
  data
}
