# Patterns as pooled features: the `counts`, a matrix of numeric `values`, and the number of each
# point's `category` among the `layout`'s. The layout says how to read other patterns alike.

collect_features <- function(X, arg, call, layout = NULL) {
  if (inherits(X, "throng_features")) {
    return(X)
  }
  pooled <- pool_features(X, arg, call, layout)
  table <- pooled$table
  layout <- layout %||% new_layout(table, pooled$window, call)
  for (name in c(layout$numeric, layout$categorical)) {
    numeric <- name %in% layout$numeric
    bad <- if (numeric) {
      !is.numeric(table[[name]]) | !is.finite(table[[name]])
    } else {
      is.na(table[[name]])
    }
    if (any(bad)) {
      fail(
        "Pattern {rep(pattern_labels(pooled$counts), pooled$counts)[which(bad)[1]]} has a value of
         {.field {name}} that is missing{if (numeric) ', infinite or no number'}.",
        call = call
      )
    }
  }
  values <- matrix(
    as.double(unlist(table[layout$numeric], use.names = FALSE)), sum(pooled$counts),
    length(layout$numeric)
  )
  category <- if (length(layout$categorical) > 0) {
    match(category_keys(table[layout$categorical]), layout$keys, length(layout$keys) + 1)
  }
  features <- list(counts = pooled$counts, values = values, category = category, layout = layout)
  if (is.null(layout$centre)) {
    features$layout[c("centre", "scale")] <- standard_units(values)
  }
  structure(features, class = "throng_features")
}

# A mark is a feature like any other.
feature_table <- function(set) {
  if (is.ppp(set)) {
    if (is.null(set$marks)) set else as.data.frame(set)
  } else if (inherits(set, "ppx")) {
    as.data.frame(set)[set$ctype != "local"]
  } else {
    set
  }
}

pool_features <- function(X, arg, call, layout) {
  found <- if (is.data.frame(X) && !inherits(X, "sf")) feature_rows(as.data.frame(X), call)
  if (!is.null(found)) {
    rows <- found$rows
    table <- lapply(as.list(X)[-found$key], `[`, unlist(rows, use.names = FALSE))
    return(list(table = align_features(list2DF(table), layout, call), counts = lengths(rows)))
  }
  sets <- list_point_sets(X, arg, call)
  like <- if (!is.null(layout)) {
    matrix(0, 0, length(layout$columns), dimnames = list(NULL, layout$columns))
  }
  tables <- point_tables(lapply(sets, feature_table), call, like)
  table <- if (all(vapply(tables, is.matrix, NA))) {
    as.data.frame(do.call(rbind, unname(tables)))
  } else {
    frames <- lapply(unname(tables), function(one) if (is.matrix(one)) as.data.frame(one) else one)
    data.table::setDF(data.table::rbindlist(frames, use.names = FALSE))
  }
  planar <- is.null(layout) && all(vapply(sets, is.ppp, NA))
  list(
    table = align_features(table, layout, call), counts = vapply(tables, nrow, 0L),
    window = if (planar) union_window(pattern_parts(sets, "window"))
  )
}

align_features <- function(table, layout, call) {
  columns <- layout$columns %||% make.unique(names(table))
  if (length(table) != length(columns)) {
    fail(
      "The patterns have {length(table)} feature{?s}, but the model has {.field {columns}}.",
      call = call
    )
  }
  stats::setNames(if (setequal(names(table), columns)) table[columns] else table, columns)
}

new_layout <- function(table, window, call) {
  numeric <- vapply(table, is.numeric, NA)
  discrete <- vapply(
    table, function(column) is.factor(column) || is.character(column) || is.logical(column), NA
  )
  if (!all(numeric | discrete) || length(table) == 0) {
    fail(
      "Features must be numbers, factors or text, unlike
       {.field {names(table)[!numeric & !discrete]}}.",
      call = call
    )
  }
  if (sum(numeric) > max_dimension) {
    fail(
      "There are {sum(numeric)} numeric features; the limit is {max_dimension}.", "limit",
      call = call
    )
  }
  categories <- lapply(
    table[discrete], function(column) if (is.factor(column)) column else factor(column)
  )
  keys <- category_keys(categories)
  first <- which(!duplicated(keys))
  # A single factor also knows the categories that did not occur.
  categories <- if (length(categories) == 1) {
    lapply(categories, function(column) factor(levels(column), levels(column)))
  } else {
    lapply(categories, `[`, first)
  }
  list(
    columns = names(table), numeric = names(table)[numeric], categorical = names(table)[discrete],
    categories = categories, keys = category_keys(categories), window = window
  )
}

max_dimension <- 500

category_keys <- function(columns) {
  text <- lapply(unname(as.list(columns)), as.character)
  if (length(text) == 1) text[[1]] else do.call(paste, c(text, sep = "\r"))
}

standard_units <- function(values) {
  if (nrow(values) == 0) {
    return(list(numeric(ncol(values)), rep(1, ncol(values))))
  }
  centre <- colMeans(values)
  spread <- vapply(
    seq_along(centre), function(side) sqrt(mean((values[, side] - centre[side])^2)), 0
  )
  list(centre, ifelse(spread > 1e-13 * abs(centre), spread, pmax(abs(centre), 1)))
}

subset_features <- function(features, members) {
  counts <- features$counts[members]
  rows <- sequence(counts, (cumsum(features$counts) - features$counts)[members] + 1)
  features[c("counts", "values", "category")] <- list(
    counts, features$values[rows, , drop = FALSE], features$category[rows]
  )
  features
}

# The last category stands for any that the layout does not know.
features_for_rust <- function(features) {
  layout <- features$layout
  values <- features$values
  for (side in seq_len(ncol(values))) {
    values[, side] <- (values[, side] - layout$centre[side]) / layout$scale[side]
  }
  list(
    counts = as.double(features$counts), values = values, categories = as.double(features$category),
    levels = if (is.null(features$category)) 0 else length(layout$keys) + 1
  )
}
