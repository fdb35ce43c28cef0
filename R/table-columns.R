# Which column of a table has which role. Files and data frames, points and tracks, all come here.

axis_forms <- function(axis, compass, degrees) {
  gsub("@", axis, c(
    "@", "@(position|pos|coordinate|coord|world)|(position|pos|world)@",
    "(cell)?@(centroid|center|centre|position|location)",
    "(centroid|center|centre|coordcent|coord|location|locationcenter|cell|spatial|point)@",
    paste0(".*(centroid|center|centre)@.*|@m|start@(pid\\d+)?|", compass), degrees
  ), fixed = TRUE)
}

# The form above that is a longitude or a latitude.
degrees_rank <- 6

# For each role, the forms of the names' stems from the surest down. Reading a column under the
# first two forms is no guess.
role_forms <- list(
  x = axis_forms("x", "(utm)?east(ing)?", "(decimal|gps)?(lon|long|lng|longitude)"),
  y = axis_forms("y", "(utm)?north(ing)?", "(decimal|gps)?(lat|latitude)"),
  pattern = c(
    "pattern(id)?", "snapshot|replicate|frame",
    "(image|img)(id|number|no|nr|name|location|filename|tag)?",
    ".*sample(id|name|number)?|(file|filename|snapshot|replicate|frame)(id|number|no|nr)?",
    "(roi|fov|field|section|slice|core|tmacore|annotation|acquisition)(id|number|no|nr)?"
  ),
  type = c("type", "cell(type|class)s?|phenotype", "class(ification)?|species", "classifierlabel"),
  id = c(
    "id",
    paste0(
      "(object|track|person|pers|pedestrian|ped|agent|trajectory|traj|particle|trackedobject)",
      "(identifier|id|no|nr|number)?|pid|uid|identifier"
    ),
    "no|(subject|participant|user|tag)(id)?"
  ),
  time = c(
    "time|t", "timestamp|datetime|utc|seconds?|secs?", "milliseconds|(time|timestamp)?ms",
    "sim(time|sec)|(elapsed|epoch|unix|local|utc)time|timeofday|timestamputc|positiont|stamp"
  ),
  frame = "fr|frames?|frame(id|number|no|nr|num|index|idx)",
  date = "date|day",
  recording = c(
    "recording(id)?", "(sim)?run(id)?|(trial|scene|session|video|clip|experiment)(id)?"
  ),
  active = "(is)?(active|valid|tracked)",
  lost = "(is)?(lost|inactive|invalid)|(track|tracking|tracker)?(status|state)",
  unit = "(length|coordinate|xy)?units?",
  crs = "crs|epsg|srid|utmzone"
)

# The number of the form that each name has for a role, or NA.
role_ranks <- function(names, role, stems = split_names(names)$stem) {
  ranks <- rep(NA_integer_, length(stems))
  for (rank in rev(seq_along(role_forms[[role]]))) {
    ranks[matches_whole(role_forms[[role]][rank], stems)] <- rank
  }
  ranks
}

# A list with, for some of the `roles`, the names or positions of one or more columns.
check_columns <- function(columns, roles, call) {
  if (is.null(columns)) {
    return(list())
  }
  is_columns <- function(given) {
    length(given) > 0 && !anyNA(given) &&
      (is.character(given) || (rlang::is_integerish(given) && all(given > 0)))
  }
  # c(time = c("date", "clock")) numbers its names.
  keys <- sub("\\d$", "", names(columns))
  valid <- rlang::is_named(columns) && all(keys %in% roles) && !anyDuplicated(names(columns))
  if (!valid || !all(vapply(columns, is_columns, NA))) {
    fail(
      "{.arg columns} must give names or positions for any of {.field {roles}}, as in
       {.code c(x = \"east\", y = 4)}.", call = call
    )
  }
  lapply(split(unname(columns), keys), unlist)
}

# The positions among `names` of the columns that a user named or numbered; NA if there is none.
# c() turns positions into text when they are mixed with names.
column_positions <- function(given, names) {
  find <- function(name) {
    exact <- which(names == name)
    alike <- which(name_key(names) == name_key(name))
    stems <- which(split_names(names)$stem == name_key(name))
    number <- if (grepl("^[1-9]\\d{0,5}$", name)) as.integer(name)
    c(Find(function(found) length(found) == 1, list(exact, alike, stems)), number, NA)[1]
  }
  positions <- if (is.character(given)) vapply(given, find, 0L, USE.NAMES = FALSE) else given
  replace(as.integer(positions), which(positions > length(names)), NA)
}

# A function that gives each of some names the first of `roles` that it could have, or NA.
role_guesser <- function(roles, columns) {
  function(names, by_position = FALSE) {
    found <- rep(NA_character_, length(names))
    stems <- split_names(names)$stem
    for (role in rev(setdiff(roles, names(columns)))) {
      found[!is.na(role_ranks(names, role, stems))] <- role
      if (role %in% c("x", "y")) found[box_columns(stems, role)] <- role
    }
    for (role in names(columns)) {
      # Positions fit any line, so they cannot tell which is the header.
      positions <- column_positions(columns[[role]], names)
      is_name <- !matches_whole("\\d+", columns[[role]])
      found[positions[!is.na(positions) & (by_position | is_name)]] <- role
    }
    found
  }
}

# The two edges of a bounding box, as HALO writes them.
box_columns <- function(stems, axis) {
  edges <- match(paste0(axis, c("min", "max")), sub("^b?box", "", stems))
  if (!anyNA(edges)) edges
}

# The table with `at`, the positions of the columns that a user gave for some roles.
with_given_columns <- function(table, columns, call) {
  names <- names(table$columns)
  table$at <- lapply(columns, column_positions, names)
  for (role in names(Filter(anyNA, table$at))) {
    nearest <- function(name) {
      names[order(utils::adist(name_key(name), name_key(names), partial = TRUE), nchar(names))[1]]
    }
    repaired <- Map(function(given, at) {
      ifelse(is.na(at), vapply(as.character(given), nearest, ""), names[at])
    }, columns, table$at)
    problem <- cli::format_inline(
      "The table has no column {.val {columns[[role]][is.na(table$at[[role]])]}} for ",
      "{.field {role}}."
    )
    refuse_columns(problem, table, repaired, call)
  }
  twice <- unlist(table$at)[duplicated(unlist(table$at))]
  if (length(twice) > 0) {
    refuse_columns("Each role needs a column of its own, but one occurs twice.", table, NULL, call)
  }
  table$given <- names(columns)
  table
}

columns_code <- function(columns) {
  values <- vapply(columns, function(given) {
    deparse1(if (is.numeric(given)) as.double(given) else unname(given))
  }, "")
  code <- paste0(
    "columns = ", if (any(lengths(columns) > 1)) "list(" else "c(",
    paste(names(columns), "=", values, collapse = ", "), ")"
  )
  # cli prints these as spaces, but breaks no line at them.
  gsub(" ", "\u00a0", code, fixed = TRUE)
}

refuse_columns <- function(problem, table, remedy, call) {
  names <- names(table$columns)
  fail(c(
    "{problem}",
    i = if (all(startsWith(names, "column_"))) {
      "There is no header, and there {?is/are} {length(names)} column{?s}."
    } else {
      "It has {quoted_list(names)}."
    },
    i = if (length(remedy) > 0) "Choose them, as in {.code {columns_code(remedy)}}."
  ), c("file", "input"), call = call)
}

# The columns that could have a role and have no other yet, from the surest down.
role_candidates <- function(table, role) {
  ranks <- replace(role_ranks(names(table$columns), role), unlist(table$at), NA)
  found <- order(ranks, na.last = NA)
  stats::setNames(ranks[found], found)
}

counts_rows <- function(column) {
  is.numeric(column) && length(column) > 1 && isTRUE(column[1] %in% 0:1) &&
    isTRUE(all(column == column[1] + seq_along(column) - 1))
}

# The table with a column for `role` in `at`, if it has one. One that is `unfit` yields to others.
find_column <- function(table, role, call, unfit = function(column) FALSE) {
  every <- if (!role %in% names(table$at)) role_candidates(table, role)
  if (length(every) == 0) {
    return(table)
  }
  is_spare <- function(column) length(every) > 1 && unfit(column)
  spare <- vapply(table$columns[as.integer(names(every))], is_spare, NA)
  ranks <- every[!spare | all(spare)]
  found <- as.integer(names(ranks))
  table$at[[role]] <- break_tie(table, found[ranks == ranks[1]], role, call)
  # Longitudes beside projected coordinates are no rivals.
  rivals <- setdiff(as.integer(names(every))[every < degrees_rank], table$at[[role]])
  names <- names(table$columns)
  if (ranks[1] > 2 || length(rivals) > 0) {
    table$guesses[role] <- paste0(
      role, " is ", quoted_list(names[table$at[[role]]]),
      if (length(rivals) > 0) paste0(", not ", quoted_list(names[rivals]))
    )
  }
  table
}

# Names of one form may differ in their units. For coordinates, a length goes before pixels.
break_tie <- function(table, tied, role, call) {
  names <- names(table$columns)[tied]
  stems <- split_names(names)$stem
  if (role %in% c("x", "y")) {
    units <- table$units[tied]
    merit <- ifelse(nzchar(units), !is.na(unit_size(units, length_units)), 2)
    keys <- paste(stems, units)[merit == max(merit)]
    tied <- tied[merit == max(merit)]
    open <- anyDuplicated(keys) > 0 || length(unique(stems[merit == max(merit)])) > 1
  } else {
    open <- anyDuplicated(name_key(names)) > 0
  }
  if (open && length(unique(unname(table$columns[tied]))) > 1) {
    refuse_columns(
      cli::format_inline("More than one column could be {.field {role}}: {quoted_list(names)}."),
      table, stats::setNames(list(if (anyDuplicated(names)) tied[1] else names[1]), role), call
    )
  }
  tied[1]
}

# Refuses a table that lacks some `roles`, and proposes columns for them: for x and y the first that
# hold fractions, and for others what `propose(table)` gives.
require_columns <- function(table, roles, call, propose = function(table) table$at) {
  absent <- setdiff(roles, names(table$at))
  if (length(absent) == 0) {
    return(table)
  }
  numbers <- lapply(table$columns, column_values, table$decimal)
  free <- setdiff(which(vapply(numbers, is.numeric, NA)), unlist(table$at))
  free <- free[vapply(numbers[free], function(values) length(unique(values)) > 1, NA)]
  free <- unique(c(free[vapply(numbers[free], is_fractional, NA)], utils::tail(free, 2)))
  axes <- intersect(c("x", "y"), absent)
  proposal <- table
  proposal$columns <- numbers
  proposal$at[axes] <- c(free, 1:2)[seq_along(axes)]
  remedy <- propose(proposal)
  names <- names(table$columns)
  if (!all(startsWith(names, "column_"))) {
    shown <- intersect(names(remedy), c(table$given, absent, "frame"))
    remedy <- lapply(remedy[shown], function(at) names[at])
  }
  refuse_columns(
    cli::format_inline("No column was found for {.field {absent}}: no column has such a header."),
    table, remedy, call
  )
}

mention_guesses <- function(table) {
  if (length(table$guesses) > 0) {
    tell("Columns: {paste(table$guesses, collapse = '; ')}. {.arg columns} chooses others.")
  }
}
