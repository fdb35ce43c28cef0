# The covariance of a fit, and the uncertainty of its irregular parameters.

# Without declared blocks, fewer than this leave the sandwich too noisy to be worth its robustness.
min_sandwich_blocks <- 15

# The `basis` takes each type's standardised coefficients to the terms' own.
whole_basis <- function(solution) {
  whole <- diag(nrow(solution$result$within))
  for (places in asplit(solution$places, 2)) {
    whole[places, places] <- solution$basis
  }
  whole
}

# The stretch that changes each of these `rows` of ellipses by one. A stretch across the axes turns
# an ellipse by more, the rounder it is.
stretch_per_unit <- function(table, rows) {
  ifelse(table$name[rows] == "angle", 2 * pmax(sinh(table$canonical[rows + 1]), 1e-6), 1)
}

with_angles <- function(basis, table) {
  rows <- which(table$role == "ellipse" & !is.na(table$place))
  basis[cbind(table$place[rows], table$place[rows])] <- 1 / stretch_per_unit(table, rows)
  basis
}

# "sandwich" or "within", for the numbers of `blocks` in each group. Unless the request asks for a
# sandwich or declares blocks, every group must have `enough`.
variance_method <- function(request, blocks, enough, call) {
  choice <- request$options$variance
  if (choice == "sandwich" && max(blocks) < 2) {
    fail("A sandwich variance needs at least two blocks of patterns.", call = call)
  }
  is_asked <- choice == "sandwich" || !is.null(request$blocks)
  is_enough <- if (is_asked) max(blocks) > 1 else min(blocks) >= enough
  if (choice != "within" && is_enough) "sandwich" else "within"
}

# What interaction adds to the variance is a noisy estimate when there are very few pairs. It
# overflows at a pile of k points that attract, whose conditional intensity has a factor to the
# power k. The variances that are `raised` are then the inverse Hessian's.
with_variance_floor <- function(result) {
  overflows <- !all(is.finite(result$within))
  if (overflows) {
    result$within <- result$inverse_hessian
  }
  result$raised <- overflows | diag(result$within) < 0.5 * diag(result$inverse_hessian)
  diag(result$within)[result$raised] <- diag(result$inverse_hessian)[result$raised]
  result
}

add_covariance <- function(fit, solution, call) {
  result <- with_variance_floor(solution$result)
  method <- variance_method(fit$request, result$blocks, min_sandwich_blocks, call)
  basis <- with_angles(whole_basis(solution), fit$table)
  own_scale <- function(covariance) basis %*% covariance %*% t(basis)
  model <- own_scale(result$within)
  robust <- fitted <- own_scale(result$sandwich)
  lone <- result$df == 0 | (result$blocks < 2 & is.finite(result$df))
  robust[lone, ] <- robust[, lone] <- NA
  df <- replace(result$df, lone, Inf)
  is_unasked <- is.null(fit$request$blocks) && fit$request$options$variance == "auto"
  borrowed <- lone & method == "sandwich" & is_unasked
  if (method == "within") {
    fitted <- model
    df[] <- Inf
  } else {
    fitted[lone, ] <- fitted[, lone] <- if (any(borrowed)) 0 else NA
    fitted[borrowed, borrowed] <- model[borrowed, borrowed]
  }
  table <- fit$table
  labels <- function(places) unique(table$label[table$place %in% which(places)])
  fit$table$df <- df[table$place] %|% Inf
  fit$covariance <- list(fitted = fitted, model = model, robust = robust)
  inflation <- tryCatch(
    diag(solve(result$inverse_hessian, result$within)), error = function(cause) 1
  )
  fit$variance <- list(
    excess_df = sum(inflation - 1),
    method = method, blocks = result$blocks, lone = if (method == "sandwich") labels(lone),
    borrowed = any(borrowed),
    raised = labels(result$raised & (method == "within" | borrowed))
  )
  fit
}

add_profiles <- function(fit, solution) {
  searches <- Filter(function(search) search$search %in% c("profile", "among"), solution$searches)
  basis <- whole_basis(solution)
  table <- fit$table
  for (index in seq_along(searches)) {
    search <- searches[[index]]
    profile <- solution$result$profiles[[index]]
    row <- which(table$term == search$components & table$name == search$name)
    profile[c("row", "span", "candidates")] <- list(
      row, diff(log(range(profile$fitted))), (search$search == "among") * length(search$values)
    )
    shifts <- profile$shifts %*% t(basis[profile$places, profile$places, drop = FALSE])
    rows <- match(profile$places, table$place)
    kept <- !is.na(rows) & table$role[row] != "scale"
    profile[c("rows", "shifts", "places")] <- list(rows[kept], shifts[, kept, drop = FALSE], NULL)
    if (table$role[row] == "scale" && is_noise(profile)) {
      # The Hessian of a flat profile means nothing, but the spread of its likelihood does.
      fit$covariance$fitted[table$place[row], table$place[row]] <- stats::var(log(profile$draws))
    } else if (profile$candidates == 0) {
      profile <- widened(profile, fit)
    }
    fit$profiles[[table$label[row]]] <- profile
  }
  fit
}

# Dependence between patterns widens a profile as it does the error of the term's coefficient.
widened <- function(profile, fit) {
  main <- first_coefficient(fit$table, fit$table$term[profile$row])
  inflation <- if (!is.na(main)) {
    canonical_covariance(fit, main) / canonical_covariance(fit, main, "model")
  }
  stretch <- sqrt(max(1, inflation, na.rm = TRUE))
  estimate <- fit$table$estimate[profile$row]
  limits <- range(profile$fitted, profile$draws)
  # An error in an ellipse moves its edge in and out by up to half as much, and the radius with it.
  ratio <- which(fit$table$term == fit$table$term[profile$row] & fit$table$name == "ratio")
  blur <- sqrt(sum(canonical_covariance(fit, ratio), na.rm = TRUE)) / 3 *
    stats::qnorm(spread_evenly(length(profile$draws), 1))
  draws <- estimate * (profile$draws / estimate)^stretch * exp(blur)
  profile$draws <- pmin(pmax(draws, limits[1]), limits[2])
  profile$shifts <- stretch * profile$shifts
  profile
}
