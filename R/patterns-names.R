# Things that users give for each pattern are matched to the patterns by name.

# Labels that only count the patterns, as those of a hyperframe or a simulation do.
is_serial <- function(labels) {
  identical(sub("^Simulation ", "", labels), as.character(seq_along(labels)))
}

is_unnamed <- function(patterns) {
  all(grepl("^(Simulation \\d+)?$", names(patterns)))
}

# Labels are often the names of files, with or without their extension.
without_extension <- function(labels) {
  form <- paste0("([.](ome|", image_extensions, "|", table_extensions, "|gz))+$")
  sub(form, "", labels, ignore.case = TRUE, perl = TRUE)
}

# Each label's place among `names`, or NA. A number is found however it was written.
find_labels <- function(labels, names) {
  found <- match(labels, names)
  if (!anyNA(found)) {
    return(found)
  }
  numbers <- parse_numbers(sub("^Simulation ", "", labels), ".")
  if (!anyNA(numbers) && !anyDuplicated(numbers)) {
    return(match(numbers, parse_numbers(names, ".")))
  }
  stems <- lapply(list(labels, unique(names)), without_extension)
  are_distinct <- !anyDuplicated(stems[[1]]) && !anyDuplicated(stems[[2]])
  if (are_distinct) match(stems[[1]], without_extension(names)) else found
}

# The share of the labels that some name resembles.
resemblance <- function(labels, names) {
  loose <- function(text) name_key(without_extension(text))
  mean(!is.na(find_labels(labels, names)) | loose(labels) %in% loose(names))
}

# For each pattern, the position of its element among `count` with these `names`. Positions serve if
# either side has no names. Mere counts that match nothing are no names, unless `strict`.
match_patterns <- function(patterns, names, count, arg, call, strict = FALSE, noun = "element") {
  labels <- pattern_labels(patterns)
  if (any(nzchar(names)) && !identical(names, labels)) {
    found <- find_labels(labels, names)
    if (all(!is.na(found), !duplicated(found), sum(names %in% names[found]) == length(found))) {
      return(found)
    }
    only_counts <- all(!strict, is.na(found), is_serial(labels) | is_serial(names))
    if (!any(is_unnamed(patterns), only_counts)) {
      refuse_names(labels, names, found, arg, noun, call)
    }
    if (all(!is_serial(names), count == length(labels), count > 1)) {
      tell("The patterns are only numbered, so {.arg {arg}} is matched to them by position.")
    }
  }
  if (count == length(attr(patterns, "present")) && count > 0) {
    return(which(attr(patterns, "present")))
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

# Without the unnamed values of patterns that were missing.
of_present <- function(values, patterns) {
  present <- attr(patterns, "present")
  is_each <- all(is.atomic(values), is.null(names(values)), length(values) == length(present))
  if (is_each) values[present] else values
}

# A vector's names are often a by-product, so they count only if some resemble the patterns'.
align_vector <- function(values, patterns, arg, call) {
  values <- of_present(values, patterns)
  names <- names(values)
  if (any(!is.atomic(values), is.null(names), is_unnamed(patterns), duplicated(names))) {
    return(values)
  }
  if (resemblance(names(patterns), names) > 0) {
    return(values[match_patterns(patterns, names, length(values), arg, call, noun = "value")])
  }
  if (length(values) == length(patterns) && !any(is_serial(names(patterns)), is_serial(names))) {
    tell("The names in {.arg {arg}} are not the patterns', so it is matched to them by position.")
  }
  values
}
