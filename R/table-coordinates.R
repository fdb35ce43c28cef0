# The coordinates in a table: found, read and brought to one unit.

# The table with x and y in `at` if it has them, be they the edges of boxes.
find_coordinates <- function(table, call) {
  # read.csv() calls a column of row numbers X.
  if (identical(names(table$columns)[1], "X") && all(
    counts_rows(table$columns[[1]]), length(role_candidates(table, "x")) > 1, is.null(table$at$x)
  )) {
    names(table$columns)[1] <- "column_1"
  }
  table <- with_vector_split(with_partner_axis(table))
  for (axis in c("x", "y")) {
    table <- find_column(table, axis, call)
    edges <- box_columns(split_names(names(table$columns))$stem, axis)
    if (is.null(table$at[[axis]]) && !is.null(edges)) {
      table$at[[axis]] <- edges
      table$guesses[axis] <- paste(
        axis, "is the middle of", quoted_list(names(table$columns)[edges])
      )
    }
  }
  table
}

# If one axis is given, the other is the column that differs from it by that letter.
with_partner_axis <- function(table) {
  given <- intersect(c("x", "y"), names(table$at))
  if (length(given) == 1 && length(table$at[[given]]) == 1) {
    other <- setdiff(c("x", "y"), given)
    names <- plain_case(names(table$columns))
    name <- names[table$at[[given]]]
    partner <- which(names != name & chartr(other, given, names) == chartr(other, given, name))
    if (length(partner) == 1) table$at[[other]] <- partner
  }
  table
}

# One column may hold both coordinates, as in "1.5 2 0" or "POINT (1.5 2)".
with_vector_split <- function(table) {
  names <- names(table$columns)
  stems <- split_names(names)$stem
  at <- which(matches_whole("coord(s|inates|cent)?|pos(ition)?|centroid|geometry|wkt", stems))[1]
  if (is.na(at) || length(c(table$at$x, role_candidates(table, "x"))) > 0) {
    return(table)
  }
  text <- as.character(table$columns[[at]])
  form <- "(?i)^(?:point\\h*z?)?[[(\\h]*(@)[,;\\h]+(@)(?:[,;\\h]+@)?[])\\h]*$"
  parts <- captures(gsub("@", "[-+.\\de]+", form, fixed = TRUE), text)$parts
  if (length(text) > 0 && all(nzchar(parts[, 1]) | is_missing_text(text))) {
    table$columns[c(at, length(names) + 1)] <- list(parts[, 1], parts[, 2])
    table$at[c("x", "y")] <- list(at, length(names) + 1)
    names(table$columns)[length(names) + 1] <- "y"
    table$units <- c(table$units, table$units[at])
    table$guesses["x"] <- paste("x and y are the first two numbers in", quoted_list(names[at]))
  }
  table
}

# `x` and `y` as they stand, and the `units` of each: a string, or one for each row. `used` is the
# position of a column of units. With `any_unit`, the caller knows the scale, so degrees may pass.
table_coordinates <- function(table, call, any_unit = FALSE) {
  if (is.null(table$declared)) check_one_system(table, call)
  used <- if (is.null(table$declared)) unit_column(table)
  axes <- c(x = "x", y = "y")
  places <- lapply(axes, function(axis) {
    edges <- lapply(table$at[[axis]], column_numbers, table = table, role = axis, call = call)
    if (length(edges) == 1) edges[[1]] else Reduce(`+`, edges) / length(edges)
  })
  units <- lapply(axes, function(axis) table$units[table$at[[axis]][1]])
  if (!is.null(used)) {
    units <- with_row_units(units, table, used, !is.na(places$x) & !any_unit, call)
  }
  in_degrees <- vapply(axes, function(axis) {
    rank <- role_ranks(names(table$columns)[table$at[[axis]][1]], axis)
    any(matches_whole(degree_units, unique(units[[axis]]))) ||
      (rank %in% degrees_rank && is.na(unit_size(units[[axis]][1], length_units)) &&
        !isTRUE(stats::median(abs(places[[axis]]), TRUE) > 360))
  }, NA)
  if (any(in_degrees) && !any_unit) {
    refuse_degrees("The coordinates are", call)
  }
  c(places, list(units = units, used = used))
}

# A column called "unit" may as well be the experimental unit.
unit_column <- function(table) {
  Find(function(index) {
    column <- table$columns[[index]]
    units <- if (is_text(column)) distinct_values(column)$distinct
    any(is_length_unit(as.character(units))) && all(is_length_unit(units) | is_missing_text(units))
  }, as.integer(names(role_candidates(table, "unit"))))
}

# The `units` of the axes, where the column at `index` gives those that the headers do not state.
# If it has several, each row that is `checked` must have one.
with_row_units <- function(units, table, index, checked, call) {
  by_row <- plain_case(as.character(table$columns[[index]]))
  listed <- unique(by_row)
  listed <- listed[is_length_unit(listed)]
  sizes <- unique(unit_size(listed, length_units))
  stated <- is_length_unit(unlist(units))
  if (all(stated) && !all(sizes %in% unit_size(unlist(units), length_units))) {
    tell("The headers give the coordinates in {quoted_list(unique(unlist(units)))}, so
          {.val {names(table$columns)[index]}} is left out.")
  }
  gaps <- if (!all(stated) && length(sizes) > 1) which(checked & !by_row %in% listed)
  if (length(gaps) > 0) {
    fail(c(
      "{table$locate(gaps[1])} has no {.field unit}, and the other rows have several.",
      i = "Fill in {.val {names(table$columns)[index]}}, or rename it if it is of something else."
    ), c("file", "input"), call = call)
  }
  replace(units, !stated, list(by_row))
}

check_one_system <- function(table, call) {
  for (index in as.integer(names(role_candidates(table, "crs")))) {
    systems <- as.character(stats::na.omit(unique(table$columns[[index]])))
    if (length(systems) > 1) {
      refuse_systems(systems, call)
    }
  }
}

refuse_systems <- function(systems, call) {
  fail(c(
    "The points are in different coordinate systems: {quoted_list(systems, 5)}.",
    i = "Bring them to one with {.fn sf::st_transform}."
  ), c("input", "file"), call = call)
}

# Converts `places`, a list of things with x, y and units, to the first unit that they state.
# Where none is stated, that one is assumed. The result has the attribute `unit`.
in_one_unit <- function(places, call) {
  stated <- unique(unlist(lapply(places, function(part) lapply(part$units, unique))))
  stated <- stated[is_length_unit(as.character(stated))]
  sizes <- unit_size(stated, length_units)
  if (length(unique(sizes)) > 1) {
    if (anyNA(sizes)) {
      fail("The coordinates are in {quoted_list(stated)}, which cannot be brought to one unit.",
        c("file", "input"), call = call
      )
    }
    tell("The coordinates are in {quoted_list(stated)}, and are all converted to the first.")
    places <- lapply(places, function(part) {
      for (axis in names(part$units)) {
        ratios <- (sizes / sizes[1])[match(part$units[[axis]], stated)] %|% 1
        part[[axis]] <- rescaled(part[[axis]], signif(ratios, 14))
      }
      part
    })
  }
  structure(places, unit = if (length(stated) > 0) stated[1])
}

# A small patch of the globe, far from 0 N 0 E, in columns that do not say so.
warn_of_degrees <- function(points) {
  xrange <- c(min(points$x), max(points$x))
  yrange <- c(min(points$y), max(points$y))
  size <- max(diff(xrange), diff(yrange))
  on_globe <- all(abs(xrange) <= 180, abs(yrange) <= 85) && min(abs(yrange)) > 5
  if (isTRUE(on_globe && size > 0 && size < 0.02 * min(abs(yrange)))) {
    caution(c(
      "The coordinates look like degrees of longitude and latitude, near
       ({signif(xrange[1], 4)}, {signif(yrange[1], 4)}).",
      i = "If they are, project them with {.fn sf::st_transform}: distances are wrong otherwise."
    ), "degrees")
  }
}
