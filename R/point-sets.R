# Patterns that need no window and may have any dimension: a list whose elements are spatstat
# patterns or tables with a row for each point.

# A table with a `pattern` column holds many patterns; any other table, and any vector, is one.
list_point_sets <- function(X, arg, call) {
  if (inherits(X, "hyperframe")) {
    X <- hyperframe_patterns(X, arg, call, function(value) {
      inherits(value, c("ppp", "ppx")) || is_table(value)
    })
  }
  if (is_table(X)) {
    X <- split_point_table(X, call)
  } else if (inherits(X, c("ppp", "ppx")) || (is.numeric(X) && !is.object(X))) {
    X <- list(X)
  }
  if (!is_plain_list(X) || length(X) == 0) {
    fail("{.arg {arg}} must be a list of patterns, not {describe_value(X)}.", call = call)
  }
  missing <- vapply(unclass(X), is_missing_pattern, NA)
  if (any(missing)) {
    fail("Pattern{?s} {pattern_labels(X)[missing]} {?is/are} missing; {.fn as_patterns} leaves
          {?it/them} out.", call = call)
  }
  unclass(X)[seq_along(X)]
}

split_point_table <- function(table, call) {
  plain <- if (is.matrix(table)) as.data.frame(table) else list2DF(as_table(table, call)$columns)
  found <- feature_rows(plain, call)
  if (is.null(found)) {
    return(list(if (is.matrix(table)) table else plain))
  }
  lapply(found$rows, function(rows) plain[rows, -found$key, drop = FALSE])
}

# One pattern's coordinates as a matrix or a data frame; NULL stands for no points.
point_table <- function(set, label, call) {
  if (is.ppp(set)) {
    cbind(x = set$x, y = set$y)
  } else if (inherits(set, "ppx")) {
    coords(set, local = FALSE)
  } else if (inherits(set, c("sf", "sfc"))) {
    list2DF(as_table(set, call)$columns[c("x", "y")])
  } else if (is_table(set) || is.null(set)) {
    set
  } else if (is.atomic(set) && is.null(dim(set))) {
    if (length(set) == 0) NULL else if (is.numeric(set)) matrix(set) else data.frame(value = set)
  } else {
    fail("Pattern {label} must be a point pattern, a matrix, a data frame or a vector, not
          {describe_value(set)}.", call = call)
  }
}

# The patterns' tables, with the columns of `like` or else of the first that has points. Columns
# are matched by name where both have names.
point_tables <- function(sets, call, like = NULL) {
  labels <- pattern_labels(sets)
  tables <- Map(point_table, sets, labels, list(call))
  filled <- which(vapply(tables, NROW, 0L) > 0)
  like <- like %||% Find(Negate(is.null), c(tables[filled], tables, list(matrix(0, 0, 2))))
  names <- colnames(like)
  for (index in filled) {
    table <- tables[[index]]
    if (ncol(table) != ncol(like) || ncol(table) == 0) {
      fail(
        "Pattern {labels[index]} has {ncol(table)} dimension{?s}, where the others have
         {ncol(like)}.",
        call = call
      )
    }
    if (!identical(colnames(table), names) && !is.null(names) && setequal(colnames(table), names)) {
      tables[[index]] <- table[, names, drop = FALSE]
    }
  }
  tables[setdiff(seq_along(tables), filled)] <- list(like[0, , drop = FALSE])
  tables
}

mention_marks <- function(sets) {
  has_marks <- function(set) {
    if (is.ppp(set)) !is.null(set$marks) else inherits(set, "ppx") && any(set$ctype == "mark")
  }
  if (any(vapply(sets, has_marks, NA))) {
    tell("The patterns have marks, which are not used; {.code solapply(X, unmark)} removes them.")
  }
}

# The patterns as Rust's transport module reads them: `places` has a column for each point.
transport_sets <- function(sets, call) {
  mention_marks(sets)
  labels <- pattern_labels(sets)
  on_network <- vapply(sets, inherits, NA, "lpp")
  if (any(on_network)) {
    rlang::check_installed("spatstat.linnet")
    return(network_sets(sets, on_network, labels, call))
  }
  planar <- which(vapply(sets, is.ppp, NA))
  distinct <- distinct_windows(sets[planar])
  check_units(distinct$windows, labels[planar][!duplicated(distinct$numbers)], call)
  tables <- point_tables(sets, call)
  places <- Map(function(table, label) {
    values <- as.matrix(table)
    if (length(values) > 0 && !(is.numeric(values) && all(is.finite(values)))) {
      fail(
        "Pattern {label} has coordinates that are missing, infinite or not numbers.", call = call
      )
    }
    t(matrix(as.double(values), ncol = ncol(table)))
  }, unname(tables), labels)
  list(places = places, dimension = as.double(ncol(tables[[1]])), names = colnames(tables[[1]]))
}

network_sets <- function(sets, on_network, labels, call) {
  edges_of <- function(set) {
    network <- domain(set)
    list(network$from, network$to, coords(vertices(network)))
  }
  first <- which(on_network)[1]
  shape <- edges_of(sets[[first]])
  same <- function(set) {
    inherits(set, "lpp") && isTRUE(all.equal(edges_of(set), shape, tolerance = 1e-12))
  }
  other <- Position(Negate(same), sets)
  if (!is.na(other)) {
    fail(c(
      "Patterns {labels[first]} and {labels[other]} are not on the same network.",
      i = "Put them on one with {.fn lpp}, or use straight-line distances through {.fn as.ppp}."
    ), call = call)
  }
  lengths <- lengths_psp(as.psp(domain(sets[[first]])))
  places <- lapply(unname(sets), function(set) {
    local <- coords(set)
    rbind(as.double(local$seg), local$tp * lengths[local$seg])
  })
  list(places = places, dimension = 2, edges = rbind(shape[[1]], shape[[2]], lengths))
}

set_sizes <- function(sets) {
  vapply(sets$places, ncol, 0L)
}
