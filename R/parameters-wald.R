# Wald tests on the rows of a fit's parameter table.

test_row <- function(df = NA, statistic = NA, p_value = NA) {
  data.frame(
    Df = as.double(df), Chisq = as.double(statistic), `Pr(>Chi)` = as.double(p_value),
    check.names = FALSE
  )
}

# The statistic and p-value, for a covariance estimated on `df` degrees of freedom.
hotelling_test <- function(gaps, covariance, df) {
  scores <- gaps / sqrt(diag(covariance))
  statistic <- sum(scores * solve(stats::cov2cor(covariance), scores, tol = 0))
  df <- mean(df)
  spare <- df - length(gaps) + 1
  ratio <- statistic / length(gaps) * if (is.finite(df)) spare / df else 1
  c(statistic, stats::pf(ratio, length(gaps), spare, lower.tail = FALSE))
}

# The same, for a covariance that is singular or has too few degrees of freedom to be inverted.
bonferroni_test <- function(gaps, covariance, df) {
  statistics <- gaps^2 / diag(covariance)
  c(max(statistics), min(1, length(gaps) * stats::pf(statistics, 1, df, lower.tail = FALSE)))
}

# Tests that some `contrasts` of the canonical parameters in `rows` are `null`. A coefficient with
# no pair counts as having half a pair.
wald_test <- function(fit, rows, contrasts, null = 0) {
  table <- fit$table[rows, ]
  covariance <- canonical_covariance(fit, rows)
  void <- !is.na(table$exposure) & !is.na(table$per_pair)
  values <- ifelse(void, -log(1 + 2 * table$exposure) / table$per_pair, table$canonical)
  diag(covariance)[void] <- 2 / table$per_pair[void]^2
  known <- !is.na(table$place) & !diag(covariance) %in% c(0, NA)
  kept <- rowSums(contrasts[, !known, drop = FALSE] != 0) == 0
  contrasts <- contrasts[kept, known, drop = FALSE]
  covariance <- covariance[known, known, drop = FALSE]
  count <- nrow(contrasts)
  # Welch's degrees of freedom for each contrast, which are exact for groups of separate blocks.
  shares <- t(t(contrasts^2) * diag(covariance))
  df <- rowSums(shares)^2 / drop(shares^2 %*% (1 / table$df[known]))
  df <- pmin(df, if (fit$variance$method == "sandwich") fit$variance$blocks - 1 else Inf)
  if (count == 0 || !all(is.finite(covariance)) || any(table$unbounded)) {
    return(test_row(count))
  }
  gaps <- drop(contrasts %*% values[known]) - rep_len(null, length(kept))[kept]
  covariance <- contrasts %*% covariance %*% t(contrasts)
  spectrum <- eigen(stats::cov2cor(covariance), TRUE, only.values = TRUE)$values
  is_singular <- count > mean(df) + 0.5 || min(spectrum) < sqrt(.Machine$double.eps)
  test <- (if (is_singular) bonferroni_test else hotelling_test)(gaps, covariance, df)
  test_row(count, test[1], test[2])
}

zero_test <- function(fit, rows, null = 0) {
  table <- fit$table[rows, ]
  if (length(rows) == 1 && !is.na(table$exposure)) {
    # The chance of seeing no close pair at all.
    expected <- table$exposure * exp(table$per_pair * null)
    return(test_row(1, 2 * expected, exp(-expected)))
  }
  wald_test(fit, rows, diag(length(rows)), null)
}

# The test that the ellipse with its angle and ratio in these `rows` is a circle.
ellipse_test <- function(fit, rows) {
  wald_test(fit, rows, diag(2), c(fit$table$canonical[rows[1]], 0))
}
