# The layout of saved fits and models. A release that changes it raises this number, and migrates
# older objects here whenever they are used.
format_version <- 3L

# The object in the current format.
check_format <- function(object, call = caller_env()) {
  if (object$format_version > format_version) {
    fail("This object was saved by a later version of throng: upgrade the package.", call = call)
  }
  if (object$format_version == format_version || !inherits(object, "throng_model")) {
    return(object)
  }
  is_fit <- inherits(object, "throng_fit")
  if (is_fit && !is.null(object$pilots)) {
    object <- without_poisson_parts(object)
  }
  object$interaction <- migrate_interaction(object$interaction)
  if (is_fit) {
    object <- migrate_fit(object)
  }
  replace(object, "format_version", format_version)
}

# A pair of types without interaction had a part, where it now has no term.
without_poisson_parts <- function(old) {
  kept <- which(vapply(old$interaction$parts, `[[`, "", "title") != "Poisson")
  if (length(kept) < length(old$interaction$parts)) {
    old$pilots <- old$pilots[kept]
    old$uncertainty$owner <- match(old$uncertainty$owner, kept)
  }
  old
}

# Formats 1 and 2 kept an `uncertainty` for the trend and then the interaction's coefficients. With
# groups, types or a free shape, `owner` gave each one's term, and `pilots` each term's distances.
migrate_fit <- function(old) {
  fit <- structure(unclass(old), class = c("throng_fit", "throng_model"))
  fit[c("uncertainty", "pilots", "tested", "profile", "level", "curve_edf")] <- NULL
  uncertainty <- old$uncertainty
  fit$request$interaction <- migrate_interaction(old$request$interaction)
  fit$request$blocks <- old$request$options$blocks
  # Format 1 ignored marks, and kept only the covariance that it used.
  options <- old$request$options
  fit$request$options$marks <- options$marks %||%
    all(lengths(pattern_parts(old$request$patterns, "marks")) == 0)
  fit$request$options$search <- "repulsion"
  kept <- function(type, method) {
    uncertainty[[type]] %||% (uncertainty$covariance * if (uncertainty$method == method) 1 else NA)
  }
  fit$covariance <- list(
    fitted = uncertainty$covariance, model = kept("model", "within"),
    robust = kept("robust", "sandwich")
  )
  fit$variance <- list(method = uncertainty$method, blocks = uncertainty$df + 1)
  fit[c("group", "trend_dispersion")] <- list(old[["level"]], uncertainty$trend_dispersion)
  fit$table <- migrate_table(old)
  fit$curve_shrinkage <- sum(fit$table$name == "spline" & fit$table$estimated) -
    (old$curve_edf %||% 0)
  sources <- old$pilots %||% list(uncertainty)
  for (row in which(fit$table$estimated & !is.na(fit$table$term))) {
    source <- sources[[fit$table$term[row]]]
    label <- fit$table$label[row]
    if (fit$table$role[row] == "hard_core") {
      fit$closest_pairs[[label]] <- source$spacings
    } else if (fit$table$role[row] %in% c("radius", "scale")) {
      fit$profiles[[label]] <- migrate_profile(old, fit, source, row)
    }
  }
  fit
}

migrate_table <- function(old) {
  uncertainty <- old$uncertainty
  table <- parameter_table(old$interaction, old$trend)
  linear <- seq_along(old$trend$coefficients)
  table$estimated <- table$estimated | table$label %in% old$estimated
  table[table$role == "trend", c("place", "unbounded")] <- list(linear, uncertainty$unbounded)
  table$df <- rep(uncertainty$df, nrow(table))
  limits <- matrix(uncertainty$strength_limits, 2)
  for (term in seq_along(interaction_terms(old$interaction))) {
    places <- which((uncertainty$owner %||% 1) == term)
    rows <- which(table$term == term & table$role %in% c("coefficient", "scale"))
    # Steps that were given had no place among those that were estimated.
    rows <- if (length(rows) == length(places)) rows else rows[table$estimated[rows]]
    places <- places[seq_along(rows)]
    varies <- table$estimated[rows] |
      (limits[1, places] < limits[2, places] & table$role[rows] != "scale")
    rows <- rows[varies]
    places <- places[varies]
    void <- uncertainty$no_close_pairs[places] & table$role[rows] != "scale"
    table[rows, c("estimated", "place", "canonical", "lower", "upper", "exposure")] <- list(
      rep(TRUE, length(rows)), length(linear) + places, uncertainty$strength[places],
      limits[1, places], limits[2, places],
      ifelse(void, uncertainty$pair_exposure[places], NA_real_)
    )
  }
  table
}

# A term of a sum kept its draws but not its curve, and only the shifts of its own coefficient.
migrate_profile <- function(old, fit, source, row) {
  table <- fit$table
  is_scale <- table$role[row] == "scale"
  draws <- if (is_scale) source$plausible_scales %||% table$estimate[row] else source$draws$r
  if (is.null(draws)) {
    return(NULL)
  }
  rows <- c(
    if (is.null(old$pilots)) which(table$role == "trend"), first_coefficient(table, table$term[row])
  )
  asked <- interaction_terms(fit$request$interaction)[[1]]$parameters[[table$name[row]]]
  profile <- c(old[["profile"]], list(
    row = row, draws = draws, rows = if (!is_scale) rows,
    shifts = if (!is_scale) source$draws$shifts, spreads = source$draws$spreads,
    candidates = length(asked), span = diff(log(range(old[["profile"]]$r %||% draws)))
  ))
  # The profile was twice a log-likelihood, and at the smallest radius that of no interaction.
  profile$statistic <- -(old[["profile"]]$value[1] %||% NA)
  profile$p_value <- if (is.null(old$pilots)) {
    rust_search_p_value(profile$statistic, profile$span, as.double(profile$candidates))
  } else {
    if (is.null(source$plausible_scales)) NA else 1
  }
  profile
}
