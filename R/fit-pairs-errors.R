# The parameter table and the covariance of a fit from the close pairs.

# Without declared blocks, a group with fewer has its errors from the bootstrap.
min_jackknife_blocks <- 5

choose_resampling <- function(problem, request, has_pair, call) {
  groups <- (problem$group %||% has_pair)[has_pair]
  counts <- lengths(lapply(split(problem$blocks[has_pair], groups), unique))
  if (variance_method(request, counts, min_jackknife_blocks, call) == "sandwich") {
    return(list(method = "sandwich"))
  }
  nsim <- request$options$nsim %||% formals(fit_second_order)$nsim
  list(method = "within", nsim = if (nsim > 0) nsim)
}

# A pattern's own level has no variance between patterns, so it takes the model's.
with_level_errors <- function(poisson, dispersion) {
  if ("pattern" %in% poisson$trend$own) {
    lone <- poisson$table$place[poisson$table$label %in% poisson$variance$lone]
    poisson$covariance$fitted <- poisson$covariance$fitted %|% 0
    poisson$covariance$fitted[lone, lone] <- dispersion * poisson$covariance$model[lone, lone]
    poisson$variance$lone <- NULL
  }
  poisson
}

# The family's rows come before those of the Poisson fit, and after them in the covariance.
with_pair_table <- function(fit, problem, result) {
  table <- parameter_table(fit$interaction, NULL)
  table$estimated <- is_asked_for(table, problem$asked)
  free <- which(table$estimated & table$role == "family")
  table$place[free] <- nrow(fit$table) + seq_along(free)
  table$df[free] <- result$df[table$term[free]] %|% Inf
  for (row in which(table$estimated & table$role == "hard_core")) {
    closest <- problem$closest[[table$term[row]]]
    fit$closest_pairs[[table$label[row]]] <- closest * (table$estimate[row] / closest[1])
  }
  fit$table <- rbind(table, fit$table)
  fit$estimated <- table$label[table$estimated & table$shown]
  fit
}

# What the error of an inhibition distance adds to the variances in some `rows`. At a given
# intensity, log kappa changes with log r at the rate 2 (1 - e) / e, where e is the intensity's own
# in log kappa.
inhibition_variances <- function(fit, rows) {
  vapply(fit$table$term[rows], function(number) {
    closest <- fit$closest_pairs[[fit$table$label[fit$table$term %in% number][2]]]
    if (is.null(closest)) {
      return(0)
    }
    term <- interaction_terms(fit$interaction)[[number]]
    moved <- with_intensity(with_value(term, "kappa", term$parameters$kappa * exp(1e-4)), 0, NULL)
    rate <- log(moved$stationary$intensity / term$stationary$intensity) / 1e-4
    errors <- rust_hard_core_quantiles(closest, stats::ppoints(200)) / closest[1] - 1
    mean(errors^2) * (2 * (1 - rate) / max(abs(rate), 0.2))^2
  }, 0)
}

# The covariance of the trend's `linear` terms and then of the `free` rows, from Rust's `errors`.
resampled_covariance <- function(fit, errors, basis, linear, free) {
  terms <- seq_len(nrow(basis))
  if (length(errors) == 0) {
    errors <- matrix(NA_real_, length(terms) + nrow(fit$table), 1)
  }
  # What stays the same in every refit, as at a limit, has no error that resampling could tell.
  is_still <- rowSums(errors^2) < 1e-20
  is_still[terms] <- all(is_still[terms]) && fit$variance$method == "within"
  errors[which(is_still), ] <- NA
  # A smooth takes information from the linear terms, which Rust's errors leave out.
  inflation <- diag(fit$covariance$model) / rowSums(basis^2)[linear]
  trend <- basis[linear, , drop = FALSE] %*% errors[terms, , drop = FALSE] * sqrt(inflation)
  covariance <- tcrossprod(rbind(trend, errors[length(terms) + free, , drop = FALSE]))
  covariance + diag(c(0 * linear, inhibition_variances(fit, free)), nrow(covariance))
}

with_pair_errors <- function(fit, result, basis, variance) {
  table <- fit$table
  linear <- seq_len(sum(table$role == "trend"))
  free <- which(!is.na(table$place) & table$role != "trend")
  covariance <- resampled_covariance(fit, result$errors, basis, linear, free)
  is_sandwich <- variance$method == "sandwich"
  if (is_sandwich) {
    covariance[linear, linear] <- fit$covariance$fitted
  } else {
    fit$table$df[table$role == "trend"] <- result$df[1] %|% Inf
  }
  lone <- which(table$df == 0)
  covariance[table$place[lone], ] <- covariance[, table$place[lone]] <- NA
  fit$table$df[lone] <- Inf
  fit$variance$lone <- c(table$label[lone], fit$variance$lone)
  fit$variance[c("nsim", "raised")] <- list(variance$nsim, NULL)
  fit$covariance <- list(fitted = covariance, model = NA * covariance, robust = NA * covariance)
  fit$covariance[[if (is_sandwich) "robust" else "model"]] <- covariance
  fit
}
