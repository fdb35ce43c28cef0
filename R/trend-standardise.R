# Turns the model matrix into orthonormal columns, so that no unit or origin troubles the fit, and
# finds the terms that cannot be estimated.

# Each row's weighted column means within its group.
group_means <- function(matrix, weight, group) {
  means <- rowsum(matrix * weight, group) / pmax(rowsum(weight, group)[, 1], .Machine$double.xmin)
  unname(means[group, , drop = FALSE])
}

weighted_norms <- function(matrix, weight) {
  sqrt(colSums(matrix^2 * weight))
}

# Which columns add something to the `given` ones and to those before them.
independent_columns <- function(matrix, given) {
  decomposition <- qr(cbind(given, matrix), tol = 1e-9)
  (ncol(given) + seq_len(ncol(matrix))) %in% decomposition$pivot[seq_len(decomposition$rank)]
}

report_dropped <- function(names, reason) {
  names <- setdiff(names, "(Intercept)")
  if (length(names) > 0) {
    caution("{.var {names}} {?is/are} left out of the trend: {reason}.", "dropped")
  }
  names
}

# `columns` are the kept terms, centred and orthonormal. `basis` maps their coefficients to the
# terms' own, and `centre` is what was taken from each term that no intercept makes up for. The
# columns of the `shared` terms come last, so that no type's own column takes a part of them.
standardise_terms <- function(matrix, rows, conditional, smooth, shared = NULL) {
  term <- attr(matrix, "assign")
  if (any(term %in% shared)) {
    matrix <- matrix[, order(term %in% shared), drop = FALSE]
    term <- term[order(term %in% shared)]
  }
  weight <- rows$weight / sum(rows$weight)
  intercept <- colnames(matrix) == "(Intercept)"
  group <- if (conditional) rows$stratum else rep(1, length(weight))
  means <- group_means(matrix, weight, group) * (conditional || any(intercept))
  keeps_intercept <- !conditional && !smooth
  means[, intercept & keeps_intercept] <- 0
  centred <- matrix - means

  varies <- weighted_norms(centred, weight) > 1e-11 * weighted_norms(matrix, weight)
  # A single pixel says nothing of how the planes vary, and no term varies within it either.
  planes <- matrix[, 0, drop = FALSE]
  if (smooth && any(varies) && anyDuplicated(rows$stratum[!rows$is_point])) {
    x <- rows$table$x - rows$table$x[1]
    y <- rows$table$y - rows$table$y[1]
    planes <- cbind(x, y, x * y)
    planes <- planes - group_means(planes, weight, group)
  }
  # The triangular factor has the inner products of the columns, in a few rows.
  reduced <- triangular_factor(cbind(centred, planes) * sqrt(weight))
  columns_of <- function(chosen) reduced[, which(chosen), drop = FALSE]
  kept <- varies
  kept[varies] <- independent_columns(columns_of(varies), columns_of(FALSE))
  distinct <- kept
  kept[kept] <- independent_columns(
    columns_of(kept), reduced[, ncol(matrix) + seq_len(ncol(planes)), drop = FALSE]
  )
  names <- colnames(matrix)
  constant <- if (conditional) "conditioning on the counts cancels it" else "it does not vary"
  dropped <- c(
    report_dropped(names[!varies], constant),
    report_dropped(names[varies & !distinct], "it is a combination of other terms"),
    report_dropped(names[distinct & !kept], "the smooth absorbs it")
  )

  centred <- centred[, kept, drop = FALSE]
  basis <- orthonormal_basis(columns_of(kept))
  columns <- centred %*% basis
  centre <- means[1, kept]
  if (keeps_intercept && any(intercept)) {
    basis[1, ] <- basis[1, ] - drop(centre %*% basis)
    centre[] <- 0
  }
  list(
    columns = columns, basis = basis, centre = centre, names = names[kept], dropped = dropped,
    scales = weighted_norms(columns_of(kept), 1) * !intercept[kept],
    constant = colSums(columns * weight), term = term[kept], shared = sum(term[kept] %in% shared)
  )
}

triangular_factor <- function(matrix) {
  if (ncol(matrix) == 0) diag(0) else qr.R(qr(matrix, tol = 0))
}

orthonormal_basis <- function(matrix) {
  if (ncol(matrix) == 0) {
    return(diag(0))
  }
  backsolve(triangular_factor(matrix), diag(ncol(matrix)))
}

block_diagonal <- function(blocks) {
  owner <- function(size) rep(seq_along(blocks), vapply(blocks, size, 0L))
  result <- outer(owner(nrow), owner(ncol), `==`) + 0
  result[result == 1] <- unlist(blocks)
  result
}

# A column for each of so many `types`, with the places of its coefficients among all. Each type's
# own come in turn, and then the last `shared` of the `size` columns.
coefficient_places <- function(size, shared, types) {
  own <- size - shared
  places <- matrix(seq_len(own * types), own, types)
  rbind(places, matrix(length(places) + seq_len(shared), shared, types))
}

# The same for a fitted trend.
trend_places <- function(trend) {
  size <- length(trend$columns %||% trend$coefficients)
  coefficient_places(size, trend$shared_columns %||% 0, length(trend$level))
}

# Where the points push a combination of terms to infinity, the Hessian is singular.
unbounded_terms <- function(inverse_hessian, solution) {
  if (nrow(inverse_hessian) == 0) {
    return(logical())
  }
  spectrum <- eigen(inverse_hessian, symmetric = TRUE)
  flat <- spectrum$vectors[, spectrum$values > 100, drop = FALSE]
  unname(rowSums(abs(solution$basis %*% flat)) * solution$scales > 0.05)
}
