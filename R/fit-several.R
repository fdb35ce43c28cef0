# Fits with several strengths: by level, by pair of types, or of free shape. Rust takes the
# distances as given, so they are settled here, by a first fit and then by its improvement.

has_several_strengths <- function(problem) {
  !is.null(problem$level) || !is.null(problem$types) || is_free_pair(problem$interaction)
}

is_several <- function(fit) {
  inherits(fit, "throng_several_fit")
}

fit_several <- function(request, problem, blocks, call) {
  wanted <- wanted_interaction(problem)
  estimated <- unknown_parameters(wanted)
  wanted <- settle_on_sample(request, problem, wanted, call)
  pilots <- first_distances(request, problem, wanted, call)
  fit_with <- function(pilots) {
    problem$interaction <- with_parts(wanted, lapply(pilots, `[[`, "interaction"))
    if (problem$edge == "border") {
      problem$border <- interaction_reach(problem$interaction)
    }
    fit <- new_several_fit(request, problem, solve_problem(problem, call), blocks, call)
    fit[c("pilots", "estimated")] <- list(pilots, estimated)
    if (!is.null(problem$trend$smooth) && (!is.null(problem$domain) || problem$border > 0)) {
      fit <- extend_smooth(fit, problem, call)
    }
    fit
  }
  fit <- fit_with(pilots)
  first <- with_parts(wanted, lapply(pilots, `[[`, "interaction"))
  for (improve in distance_improvers(wanted)) {
    improved <- improve(fit, wanted, call)
    if (!identical(improved, fit$pilots)) {
      fit <- fit_with(improved)
    }
  }
  fit$tested <- interaction_to_test(fit, first)
  fit$notes <- several_notes(fit)
  raise_notes(fit)
}

# The interaction as asked for, with a part for each level and pair of types.
wanted_interaction <- function(problem) {
  parts <- interaction_parts(problem$interaction)
  count <- max(1, nlevels(problem$level)) * nrow(type_pairs(max(1, length(problem$types))))
  new_composite(rep_len(parts, count), levels(problem$level), problem$types)
}

# The limits of each strength that Rust holds for a part. A simple part always has one.
part_limits <- function(part, ringed) {
  count <- length(strength_names(part))
  if (!ringed && count == 0) {
    return(rep(interaction_for_rust(part)$strength, 2))
  }
  rep(if (is_curve(part)) c(-Inf, Inf) else if (count > 0) strength_link(part)$limits, count)
}

several_for_rust <- function(interaction) {
  parts <- interaction_parts(interaction)
  ringed <- needs_rings(interaction)
  limits <- lapply(parts, part_limits, ringed)
  ends <- cumsum(lengths(limits) / 2)
  curves <- vapply(parts, is_curve, NA) & lengths(limits) > 0
  list(
    levels = lapply(level_interactions(interaction), interaction_for_rust),
    limits = matrix(as.double(unlist(limits)), 2),
    curves = rbind(ends - lengths(limits) / 2 + 1, ends)[, curves, drop = FALSE],
    saturations = interaction_saturation(interaction) %||% c(Inf, 1:6),
    types = as.double(max(1, length(interaction$types))), radius = 0, hard_core = 0
  )
}

# `uncertainty` covers the trend's coefficients, type by type, and then the strengths. `owner` says
# which part each strength belongs to.
new_several_fit <- function(request, problem, solution, blocks, call) {
  result <- solution$result
  trend <- fitted_trend(problem, solution)
  linear <- seq_along(trend$coefficients)
  parts <- interaction_parts(problem$interaction)
  sizes <- lengths(lapply(parts, part_limits, needs_rings(problem$interaction))) / 2
  owner <- rep(seq_along(parts), sizes)
  strengths <- result$coefficients[length(linear) + seq_along(owner)]
  limits <- matrix(result$strength_limits, 2)
  void <- result$observed_statistic == 0 & limits[1, ] < limits[2, ] & is.finite(limits[1, ])
  check_all_determined(result, problem$interaction, owner, strengths, void, call)
  parts <- Map(function(part, number) {
    own <- owner == number & limits[1, ] < limits[2, ]
    part <- with_strengths(part, ifelse(void & identical(part$link, "log"), -Inf, strengths)[own])
    if (is_free_pair(part)) part$saturation <- result$saturation
    part
  }, parts, seq_along(parts))

  fit <- new_fit_object(with_parts(problem$interaction, parts), request, trend, problem, solution)
  class(fit) <- c("throng_several_fit", class(fit))
  fit[c("by", "level")] <- list(
    problem$by[-1], if (!is.null(problem$level)) c(unclass(problem$level))
  )
  basis <- block_diagonal(c(
    rep(list(solution$basis), max(1, length(problem$types))), list(diag(length(owner)))
  ))
  uncertainty <- choose_covariance(result, blocks[solution$members], problem$variance, call)
  uncertainty <- unstandardise(uncertainty, basis)
  if (is_kernel(fit$interaction)) {
    strengths <- log(vapply(parts, interaction_radii, 0, USE.NAMES = FALSE))
    limits[] <- c(-Inf, Inf)
  }
  by_type <- split(linear, (linear - 1) %/% length(solution$names))
  fit$uncertainty <- c(uncertainty, list(
    unbounded = as.logical(unlist(lapply(by_type, function(own) {
      unbounded_terms(result$inverse_hessian[own, own, drop = FALSE], solution)
    }))),
    strength = strengths, owner = owner, strength_limits = limits, no_close_pairs = void,
    pair_exposure = result$expected_statistic / exp(strengths) / 2,
    trend_dispersion = result$trend_dispersion,
    draws = list(shifts = matrix(0, 1, nrow(basis)))
  ))
  fit$curve_edf <- result$curve_freedom
  fit
}

check_all_determined <- function(result, interaction, owner, strengths, void, call) {
  variances <- utils::tail(diag(result$inverse_hessian), length(owner))
  unseen <- void & result$expected_statistic == 0
  flat <- unseen | (result$converged & !(variances < 1e8))
  if (any(flat, na.rm = TRUE)) {
    label <- names(interaction_parts(interaction))[owner[which(flat)[1]]]
    fail(c(
      paste0("The data do not determine the interaction", if (!is.null(label)) " for {label}", "."),
      i = "Do such points occur together, and are the distances in the data's unit?"
    ), "model", call = call)
  }
}

several_notes <- function(fit) {
  uncertainty <- fit$uncertainty
  stuck <- vapply(names(coef(fit)), function(name) {
    name %in% fit$estimated && coef(fit)[[name]] == 0
  }, NA)
  notes <- common_notes(fit, isTRUE(fit$trend$surface$knots_exhausted))
  if (any(stuck) || any(uncertainty$no_close_pairs)) {
    notes$boundary <- paste0(
      "Some estimates are on the boundary, where there are no pairs or no repulsion: ",
      toString(names(which(stuck))), "."
    )
  }
  notes
}
