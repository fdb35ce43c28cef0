#' The pair function of a model
#'
#' The factor by which two points at a given distance multiply the density: below one they repel,
#' above one they attract. It is not the pair correlation, for which see
#' [pcfmodel()][pcfmodel.throng_model]. For a determinantal model it is the factor for two points
#' alone, one less the squared kernel.
#'
#' @param fit A `throng_model`, which may be a fit.
#' @param r `NULL`, or an increasing numeric vector of distances. The default runs some way past
#'   the interaction's range.
#' @param level A number between 0 and 1, the level of the pointwise confidence band. The band
#'   allows for an estimated radius or hard core.
#' @return An `fv` with the columns `r`, `est`, `lo` and `hi`; for a model with groups or types,
#'   a named list of them.
#' @examples
#' fit <- fit_gibbs(spatstat.data::waterstriders, dgs(), ~ 1)
#' plot(pair_function(fit))
#' @export
pair_function <- function(fit, r = NULL, level = 0.95) {
  if (!inherits(fit, "throng_model")) {
    fail("{.arg fit} must be a throng fit or model, not {describe_value(fit)}.")
  }
  level <- check_level(level)
  r <- check_non_negative(r, several = TRUE, null = TRUE)
  if (is.null(r)) {
    side <- min(frame_sides(model_windows(fit)[[1]]))
    range <- interaction_range(fit$interaction)
    free <- is_free_pair(interaction_parts(fit$interaction)[[1]])
    furthest <- if (range > 0) range * if (free) 1.25 else 2 else side / 4
    r <- seq(0, furthest, length.out = 513)
  }
  check_format(fit)
  parts <- interaction_parts(fit$interaction)
  curves <- Map(function(part, number) {
    band <- if (is_several(fit)) part_band(fit, number, r, level) else pair_band(fit, r, level)
    pair_fv(r, pair_factor(part, r), band, fit)
  }, parts, seq_along(parts))
  if (is_composite(fit$interaction)) as.anylist(curves) else curves[[1]]
}

pair_fv <- function(r, estimate, band, fit) {
  band <- band %||% cbind(estimate, estimate)
  result <- fv(
    data.frame(
      r = r, est = estimate, lo = pmin(band[, 1], estimate), hi = pmax(band[, 2], estimate)
    ),
    valu = "est", fmla = ". ~ r", ylab = quote(gamma(r)), fname = "gamma",
    labl = c("r", "hat(%s)(r)", "%s[lo](r)", "%s[hi](r)"),
    desc = c("distance", "pair function", "lower confidence limit", "upper confidence limit"),
    unitname = unitname(fit)
  )
  fvnames(result, ".s") <- c("lo", "hi")
  result
}

pair_band <- function(fit, r, level) {
  if (length(fit$estimated) == 0) {
    return(NULL)
  }
  tails <- level_tails(level)
  uncertainty <- fit$uncertainty
  factor_with <- function(values) {
    interaction <- fit$interaction
    interaction$parameters[names(values)] <- as.list(values)
    pair_factor(interaction, r)
  }
  limits <- lapply(rlang::set_names(fit$estimated), parameter_interval, fit = fit, tails = tails)
  if (length(uncertainty$draws$r) == 1 || uncertainty$no_close_pairs) {
    # The factor is monotone in each parameter, so the corners of their intervals bound it.
    corners <- apply(expand.grid(limits), 1, factor_with, simplify = FALSE)
    return(cbind(do.call(pmin, corners), do.call(pmax, corners)))
  }
  draws <- plausible_parameters(fit)
  curves <- do.call(cbind, apply(draws, 1, factor_with, simplify = FALSE))
  t(apply(curves, 1, stats::quantile, tails, names = FALSE))
}

# Equally plausible sets of parameters. Irrational rotations pair the quantiles without randomness.
plausible_parameters <- function(fit) {
  uncertainty <- fit$uncertainty
  draws <- uncertainty$draws
  shuffled <- function(turn) (seq_along(draws$r) * turn) %% 1
  values <- cbind(r = draws$r)
  name <- strength_name(fit$interaction)
  if (name %in% fit$estimated) {
    last <- nrow(uncertainty$covariance)
    deviates <- stats::qt(shuffled(sqrt(1.25) - 0.5), uncertainty$df)
    errors <- sqrt(uncertainty$covariance[last, last]) * deviates
    strengths <- uncertainty$strength + draws$shifts[, last] + draws$spreads * errors
    natural <- strength_link(fit$interaction)$to_natural(
      pmin(strengths, uncertainty$strength_limits[2])
    )
    values <- cbind(values, matrix(natural, dimnames = list(NULL, name)))
  }
  if (!is.null(uncertainty$spacings)) {
    values <- cbind(values, h = hard_core_quantile(uncertainty$spacings, shuffled(sqrt(2))))
  }
  values
}
