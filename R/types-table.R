# From the units' estimates to the table of tests.

# For each row of the `estimates` and then each term: its estimate, error and degrees of freedom.
regress_units <- function(estimates, variances, design, call) {
  map <- standardising_map(design$matrix)
  run_job(rust_meta_regressions, call = call, list(
    covariates = t(design$matrix %*% map), contrasts = t(map), estimates = estimates,
    variances = variances, blocks = as.double(design$block), heterogeneity = !design$is_common
  ))
}

# A row for each term, radius and pair, with the pairs running fastest.
association_table <- function(fit, common, call) {
  design <- fit$design
  terms <- colnames(design$matrix)
  values <- if (ncol(fit$estimates) == 1) {
    cbind(fit$estimates, sqrt(fit$variances), Inf)
  } else {
    regress_units(fit$estimates, fit$variances, design, call)
  }
  values <- values[order(rep(seq_along(terms), nrow(fit$estimates))), , drop = FALSE]
  intercepts <- seq_along(fit$shared_variances)
  values[intercepts, 2] <- sqrt(values[intercepts, 2]^2 + fit$shared_variances)
  if (design$is_common) {
    values[, 1] <- common
  }
  values[is.na(rowSums(values)), ] <- NA
  ends <- do.call(rbind, type_pairs(length(fit$types)))
  table <- data.frame(
    from = fit$types[ends[, 1]], to = fit$types[ends[, 2]],
    term = rep(terms, each = nrow(fit$estimates)), estimate = values[, 1],
    std.error = values[, 2], df = values[, 3],
    p.value = 2 * stats::pt(-abs(values[, 1] / values[, 2]), values[, 3])
  )
  table$p.adjusted <- stats::ave(table$p.value, table$term, FUN = function(p) {
    stats::p.adjust(p, "BH")
  })
  bins <- rep(fit$r, each = nrow(ends))
  if (length(fit$r) == 1) table else cbind(table[1:2], r = bins, table[-(1:2)])
}
