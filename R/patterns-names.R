# Things that users give for each pattern are matched to the patterns by name.

# Labels that only count the patterns, as those of a hyperframe or a simulation do.
is_serial <- function(labels) {
  identical(sub("^Simulation ", "", labels), as.character(seq_along(labels)))
}

is_unnamed <- function(patterns) {
  all(grepl("^(Simulation \\d+)?$", names(patterns)))
}

# Each pattern's place among `names`, or NA. A number is found however it was written.
find_patterns <- function(patterns, names) {
  labels <- pattern_labels(patterns)
  found <- match(labels, names)
  numbers <- if (anyNA(found)) parse_numbers(sub("^Simulation ", "", labels), ".") else NA
  if (anyNA(numbers) || anyDuplicated(numbers)) found else match(numbers, parse_numbers(names, "."))
}

# For each pattern, the position of its element among `count` with these `names`. Positions serve if
# either side has no names. Mere counts that match nothing are no names, unless `strict`.
match_patterns <- function(patterns, names, count, arg, call, strict = FALSE, noun = "element") {
  labels <- pattern_labels(patterns)
  if (any(nzchar(names)) && !identical(names, labels)) {
    found <- find_patterns(patterns, names)
    if (!anyNA(found) && !anyDuplicated(found) && sum(names %in% names[found]) == length(found)) {
      return(found)
    }
    only_counts <- !strict && all(is.na(found)) && (is_serial(labels) || is_serial(names))
    if (!is_unnamed(patterns) && !only_counts) {
      refuse_names(labels, names, found, arg, noun, call)
    }
    if (!is_serial(names) && count == length(labels) && count > 1) {
      tell("The patterns are only numbered, so {.arg {arg}} is matched to them by position.")
    }
  }
  if (count != length(labels)) {
    fail("{.arg {arg}} has {count_of(count, noun)} for {length(labels)} pattern{?s}.", call = call)
  }
  seq_len(count)
}

refuse_names <- function(labels, names, found, arg, noun, call) {
  fail(c(
    if (anyNA(found)) {
      "{.arg {arg}} has no {noun} for pattern {quoted_list(labels[is.na(found)], 5)}."
    } else {
      "{.arg {arg}} cannot be matched to the patterns, because a name occurs twice."
    },
    i = "The patterns are {quoted_list(labels, 20)}.",
    i = "The names in {.arg {arg}} are {quoted_list(names, 20)}.",
    i = "Correct the names, or remove them to match by position."
  ), call = call)
}

# A list, in the order of the patterns.
align_list <- function(values, patterns, arg, call, ...) {
  unname(unclass(values)[match_patterns(patterns, names(values), length(values), arg, call, ...)])
}

# A vector's names are often a by-product, so they count only if some are the patterns'.
align_vector <- function(values, patterns, arg, call) {
  names <- names(values)
  if (!is.atomic(values) || !any(names %in% names(patterns)) || anyDuplicated(names)) {
    return(values)
  }
  values[match_patterns(patterns, names, length(values), arg, call, noun = "value")]
}

# The names of a table's rows, or NULL: the column that holds the most of the patterns' labels, or
# else a column `pattern`, or else the row names. With `repeats`, a pattern may have several rows.
row_labels <- function(table, patterns, repeats = FALSE) {
  texts <- lapply(Filter(is.atomic, as.list(table)), as_labels)
  ranks <- role_ranks(names(texts), "pattern")
  named <- if (is.data.frame(table)) attr(table, "row.names") else row.names(table)
  fallback <- c(texts[ranks %in% 1], list(if (is.character(named)) named))
  labels <- pattern_labels(patterns)
  # Counts may be matched by chance, so the column's name must vouch for them.
  vouched <- !is.na(ranks) | name_key(names(texts)) %in% c("id", "name") | !is_serial(labels)
  keys <- c(fallback, if (!is_unnamed(patterns)) texts[vouched][order(ranks[vouched])])
  shares <- vapply(keys, function(key) {
    if (!repeats && anyDuplicated(key)) 0 else mean(!is.na(find_patterns(patterns, c(key, ""))))
  }, 0)
  enough <- if (all(is_number(labels))) 1 else 1 / length(labels)
  if (max(shares) >= enough) keys[[which.max(shares)]] else fallback[[1]]
}

# `data` of a fit with its rows, or its elements that have a value for each pattern, in their order.
align_data <- function(data, patterns, call) {
  if (is.data.frame(data) || inherits(data, "hyperframe")) {
    strict <- any(role_ranks(names(data), "pattern") %in% 1)
    names <- row_labels(data, patterns)
    rows <- match_patterns(patterns, names, nrow(data), "data", call, strict, "row")
    return(if (identical(rows, seq_len(nrow(data)))) data else data[rows, , drop = FALSE])
  }
  for (name in if (is.list(data) && !is_spatial(data)) names(data)) {
    value <- data[[name]]
    arg <- paste0("data$", name)
    if (is_plain_list(value) && length(patterns) > 1) {
      by_name <- any(names(value) %in% names(patterns))
      if (by_name || (length(value) == length(patterns) && all(vapply(value, is_spatial, NA)))) {
        data[[name]] <- stats::setNames(align_list(value, patterns, arg, call), names(patterns))
      }
    } else if (!is.null(value)) {
      data[[name]] <- align_vector(value, patterns, arg, call)
    }
  }
  data
}
