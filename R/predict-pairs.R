#' The pair function of a model
#'
#' The pair interaction function \eqn{c(r)}: the factor by which two points at distance
#' \eqn{r} multiply the density, so that \eqn{-\log c}{-log(c)} is the pair potential. Below one
#' they repel, and above one they attract. It is not the pair correlation, for which see
#' [pcfmodel()][pcfmodel.throng_model]. For a determinantal model with kernel \eqn{C} it is
#' \eqn{1 - C(r)^2}, the factor for two points alone. A [second-order][fit_second_order] model has
#' no such factor, and this gives its pair correlation.
#'
#' @param fit A `throng_model`, which may be a fit.
#' @param r `NULL`, or an increasing numeric vector of distances. The default runs some way past
#'   the interaction's range.
#' @param level A number between 0 and 1, the level of the pointwise confidence band. The band
#'   allows for an estimated radius or hard core. Where a [smooth_pair()] is below 0.05, its band
#'   is cut off at 1.
#' @param newdata For a fit with `varying`, `NULL` or a data frame or named list with values of its
#'   variables, such as `data.frame(n = c(20, 100))`. Variables that it lacks are averaged over.
#' @return An `fv` with the columns `r`, `est`, `lo` and `hi`; for a model with groups or types, or
#'   several rows of `newdata`, a named list of them. For an [anisotropic()] interaction, `r` is the
#'   elliptical distance. For [geyer()], [area_interaction()] and any saturation, further points
#'   change the factor, so the curve describes two points alone.
#' @examples
#' fit <- fit_gibbs(spatstat.data::waterstriders, dgs(), ~ 1)
#' plot(pair_function(fit))
#' @export
pair_function <- function(fit, r = NULL, level = 0.95, newdata = NULL) {
  if (!inherits(fit, "throng_model")) {
    fail("{.arg fit} must be a throng fit or model, not {describe_value(fit)}.")
  }
  fit <- check_format(fit)
  tails <- level_tails(check_level(level))
  r <- check_non_negative(r, several = TRUE, null = TRUE)
  terms <- interaction_terms(fit$interaction)
  if (is.null(r)) {
    range <- interaction_range(without_context(fit$interaction))
    free <- any(vapply(terms, inherits, NA, "throng_free_pair"))
    side <- min(frame_sides(model_windows(fit)[[1]]))
    r <- seq(0, if (range > 0) range * if (free) 1.25 else 2 else side / 4, length.out = 513)
    r <- if (is.null(fit[["pairs"]])) r else r / max(r) * fit$pairs$range
  }
  rows <- if (is.null(newdata)) list(NULL) else varying_rows(fit, newdata, current_env())
  curves <- lapply(rows, function(values) pair_curves(fixed_at(fit, values), r, tails))
  labels <- outer(names(curves[[1]]), if (length(rows) > 1) names(rows) else "", paste, sep = ", ")
  curves <- stats::setNames(do.call(c, unname(curves)), gsub("^, |, $", "", labels))
  if (length(curves) > 1) as.anylist(curves) else curves[[1]]
}

# A curve for each group and pair of types.
pair_curves <- function(fit, r, tails) {
  terms <- interaction_terms(fit$interaction)
  table <- fit$table
  lapply(interaction_cells(fit$interaction), function(cell) {
    estimate <- exp(terms_log_factor(terms[cell$terms], r, cell$pair))
    rows <- which(table$term %in% cell$terms & table$estimated & table$role != "ellipse")
    unknown <- is.na(table$estimate[rows])
    band <- if (!all(unknown)) exp(pair_band(fit, cell, rows[!unknown], r, tails))
    pair_fv(r, estimate + if (length(rows) > 0 && all(unknown)) NA else 0, band, fit)
  })
}

pair_fv <- function(r, estimate, band, fit) {
  band <- band %||% cbind(estimate, estimate)
  result <- fv(
    data.frame(
      r = r, est = estimate, lo = pmin(band[, 1], estimate), hi = pmax(band[, 2], estimate)
    ),
    valu = "est", fmla = ". ~ r", ylab = quote(c(r)), fname = "c",
    labl = c("r", "hat(%s)(r)", "%s[lo](r)", "%s[hi](r)"),
    desc = c("distance", "pair function", "lower confidence limit", "upper confidence limit"),
    unitname = unitname(fit)
  )
  fvnames(result, ".") <- c("est", "hi", "lo")
  fvnames(result, ".s") <- c("lo", "hi")
  result
}

# A curve's prior follows the same pairs as its estimate, so at a bend it varies this much more than
# a fixed prior would let it.
band_allowance <- 1.1

# The limits of a log factor that is linear in the coefficients in `rows`.
linear_band <- function(fit, term, rows, r, tails) {
  # A range that the data chose does not rule out a faint interaction beyond it.
  is_chosen <- term$parameters$r %in%
    fit$table$estimate[fit$table$estimated & fit$table$role == "range"]
  basis <- pair_design(term, if (isTRUE(is_chosen)) pmin(r, term$parameters$r) else r)$statistics
  variances <- rowSums((basis %*% canonical_covariance(fit, rows)) * basis)
  errors <- band_allowance * sqrt(pmax(variances, 0))
  estimate <- term_log_factor(term, r)
  band <- estimate + outer(errors, stats::qt(tails, stats::median(fit$table$df[rows])))
  # Where no pairs are left, a symmetric band of the logarithm would allow any attraction.
  vanishes <- which(estimate < log(0.05))
  band[vanishes, 2] <- pmin(band[vanishes, 2], 0)
  band
}

# The limits of the log factor of a cell's terms, whose estimated parameters are in `rows`.
pair_band <- function(fit, cell, rows, r, tails) {
  numbers <- cell$terms
  table <- fit$table[rows, ]
  terms <- interaction_terms(fit$interaction)
  is_coefficient <- table$role == "coefficient"
  has_profile <- table$label %in% names(fit$profiles) & table$role != "scale"
  if (length(numbers) == 1 && !all(table$shown[is_coefficient])) {
    measured <- term_distances(terms[[numbers]], r, cell$pair)
    return(linear_band(fit, terms[[numbers]], rows[is_coefficient], measured, tails))
  }
  if (anyNA(canonical_covariance(fit, rows))) {
    return(matrix(NA, length(r), 2))
  }
  parameters <- split(seq_along(rows), paste(table$term, table$name))
  log_factor <- function(values) {
    for (members in parameters) {
      number <- table$term[members[1]]
      terms[[number]] <- with_value(terms[[number]], table$name[members[1]], values[members])
    }
    terms_log_factor(terms[numbers], r, cell$pair)
  }
  if (any(length(numbers) > 1, has_profile, table$role == "family") && all(is.na(table$exposure))) {
    curves <- do.call(cbind, apply(plausible_values(fit, rows), 1, log_factor, simplify = FALSE))
    return(log(t(apply(exp(curves), 1, stats::quantile, tails, na.rm = TRUE, names = FALSE))))
  }
  # The factor is monotone in each parameter, so the corners of their intervals bound it.
  limits <- vapply(rows, parameter_interval, numeric(2), fit = fit, tails = tails)
  axis <- match(ifelse(is_coefficient, 0, rows), unique(ifelse(is_coefficient, 0, rows)))
  corners <- apply(expand.grid(rep(list(1:2), max(axis))), 1, simplify = FALSE, function(corner) {
    log_factor(limits[cbind(corner[axis], seq_along(rows))])
  })
  cbind(do.call(pmin, corners), do.call(pmax, corners))
}

# Equally plausible values of some rows of a fit's table, a set in each row.
plausible_values <- function(fit, rows, count = 400) {
  table <- fit$table[rows, ]
  draws <- lapply(joint_draws(fit, rows), function(part) {
    part[rep_len(seq_len(nrow(part)), count), , drop = FALSE]
  })
  shares <- vapply(seq_along(rows), spread_evenly, numeric(count), count = count)
  spectrum <- eigen(canonical_covariance(fit, rows), symmetric = TRUE)
  errors <- stats::qt(shares, min(table$df)) %*%
    (sqrt(pmax(spectrum$values, 0)) * t(spectrum$vectors))
  canonical <- pmin(
    pmax(table$canonical + t(draws$shifts + draws$spreads * errors), table$lower), table$upper
  )
  values <- t(matrix(to_natural(canonical, table), length(rows)))
  for (column in which(table$label %in% names(fit$closest_pairs))) {
    values[, column] <- rust_hard_core_quantiles(
      fit$closest_pairs[[table$label[column]]], spread_evenly(count, length(rows) + column)
    )
  }
  values
}
