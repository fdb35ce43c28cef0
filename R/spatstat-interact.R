# An interaction as spatstat's, with the coefficients that ppm() has for it.

# spatstat has no smooth pair potential that it can simulate, so one becomes so many steps.
ppm_steps <- 50

# The distance at which spatstat's way with ties gives the term's own: `side` is 1 if a tie lies
# within it here but not there, and -1 the other way round.
spatstat_distance <- function(term, name, side) {
  term_value(term, name) * if (name %in% names(term$ties)) 1 else 1 + side * tie_slack / 10
}

new_component <- function(interact, coefficients = numeric()) {
  # exp(-30) is as good as zero, and 0 * -Inf is not a number.
  list(interact = interact, coefficients = pmax(coefficients, -30))
}

# A term between all points, or NULL if spatstat has none like it. `theta` are its coefficients.
spatstat_term <- function(term, theta) UseMethod("spatstat_term")

#' @export
spatstat_term.throng_interaction <- function(term, theta) NULL

#' @export
spatstat_term.throng_strauss <- function(term, theta) {
  new_component(Strauss(term$parameters$r), theta)
}

#' @export
spatstat_term.throng_hard_core <- function(term, theta) {
  new_component(Hardcore(spatstat_distance(term, "h", -1)))
}

#' @export
spatstat_term.throng_strauss_hard <- function(term, theta) {
  new_component(StraussHard(term$parameters$r, spatstat_distance(term, "h", -1)), theta)
}

#' @export
spatstat_term.throng_geyer <- function(term, theta) {
  new_component(Geyer(term$parameters$r, term$parameters$saturation), theta)
}

#' @export
spatstat_term.throng_area <- function(term, theta) {
  new_component(AreaInter(term$parameters$r), theta)
}

#' @export
spatstat_term.throng_step <- function(term, theta) {
  if (is.infinite(term$saturation)) {
    new_component(PairPiece(spatstat_distance(term, "breaks", 1)), theta)
  } else if (length(theta) == 1) {
    new_component(Geyer(term$breaks, term$saturation), theta / 2)
  }
}

#' @export
spatstat_term.throng_smooth <- function(term, theta) {
  if (is.infinite(term$saturation)) in_steps(term)
}

#' @export
spatstat_term.throng_dgs <- function(term, theta) {
  if (theta == -1) new_component(DiggleGatesStibbard(term$parameters$r)) else in_steps(term)
}

#' @export
spatstat_term.throng_fiksel <- function(term, theta) {
  given <- term$parameters
  new_component(Fiksel(given$r, spatstat_distance(term, "h", -1), given$kappa), theta)
}

#' @export
spatstat_term.throng_diggle_gratton <- function(term, theta) {
  given <- term$parameters
  new_component(DiggleGratton(given$delta, given$rho), given$kappa)
}

#' @export
spatstat_term.throng_soft_core <- function(term, theta) {
  new_component(Softcore(term$parameters$kappa, term$roles$sigma$scale), -theta)
}

#' @export
spatstat_term.throng_context <- function(term, theta) {
  in_steps(term, max(term$distances))
}

in_steps <- function(term, range = term$parameters$r) {
  tell("spatstat lacks the fit's {term$title} term, so {.fn PairPiece} approximates it in
        {ppm_steps} steps.")
  breaks <- range * seq_len(ppm_steps) / ppm_steps
  new_component(PairPiece(breaks), term_log_factor(term, breaks - breaks[1] / 2))
}

# Strauss terms and hard cores for different pairs of types, or NULL for any others.
spatstat_matrices <- function(terms, types) {
  if (!all(vapply(terms, `[[`, "", "kind") %in% c("strauss", "hard_core"))) {
    return(NULL)
  }
  by_pair <- function(value_of) {
    values <- matrix(NA_real_, length(types), length(types), dimnames = list(types, types))
    for (term in terms) values[rbind(term$pair, rev(term$pair))] <- c(value_of(term), NA)[1]
    values
  }
  cores <- by_pair(function(term) term_value(term, "h"))
  has_cores <- !all(is.na(cores))
  radii <- by_pair(function(term) spatstat_distance(term, "r", has_cores))
  theta <- by_pair(function(term) term_for_rust(term)$coefficients)
  theta <- theta[upper.tri(theta, TRUE) & !is.na(radii)]
  if (!has_cores) {
    new_component(MultiStrauss(radii, types), theta)
  } else if (length(theta) == 0) {
    new_component(MultiHard(cores * (1 - tie_slack / 10), types))
  } else {
    new_component(MultiStraussHard(radii, cores * (1 - tie_slack / 10), types), theta)
  }
}

# A term that the data did not determine leaves only its hard core, if it has one.
determined_part <- function(term) {
  core <- term_value(term, "h")
  others <- unlist(term$parameters[names(term$parameters) != "h"])
  if (!anyNA(c(core, others)) || inherits(term, "throng_step")) {
    term
  } else if (isTRUE(core > 0)) {
    in_place_of(term, hard_core(core))
  }
}

# The interaction of one group, as a single component.
spatstat_interaction <- function(interaction, call) {
  terms <- Filter(Negate(is.null), lapply(interaction_terms(interaction), determined_part))
  if (is_anisotropic(interaction) || !is.null(interaction_sizes(interaction))) {
    refuse_interaction(interaction, call)
  }
  pairs <- vapply(terms, function(term) toString(term$pair), "")
  typed <- nzchar(pairs)
  layers <- split(terms[typed], stats::ave(seq_along(terms), pairs, FUN = seq_along)[typed])
  components <- c(
    lapply(unname(layers), spatstat_matrices, interaction$types),
    lapply(terms[!typed], function(term) spatstat_term(term, term_for_rust(term)$coefficients))
  )
  if (any(lengths(components) == 0)) {
    refuse_interaction(interaction, call)
  }
  parts <- lapply(components, `[[`, "interact")
  list(
    interact = if (length(parts) > 1) do.call(Hybrid, parts) else c(parts, list(Poisson()))[[1]],
    coefficients = as.double(unlist(lapply(components, `[[`, "coefficients")))
  )
}

refuse_interaction <- function(interaction, call) {
  fail(c(
    if (!is_gibbs(interaction)) {
      c("spatstat's {.cls ppm} cannot be a {interaction$title} model.",
        i = "The nearest Gibbs models are {.code step_pair()} for repulsion and {.code geyer()} for
             clusters."
      )
    } else if (is_anisotropic(interaction)) {
      c("spatstat has no interaction with an elliptical distance.",
        i = "The nearest is the same model without {.fn anisotropic}."
      )
    } else if (has_context(interaction) && !is.null(interaction$types)) {
      c("spatstat has no smooth potential between types, which the context needs.",
        i = "Fit with {.code marks = FALSE}, or without {.arg context}."
      )
    } else {
      c("spatstat has no {interaction$title} interaction with these types, distances or
         saturation.",
        i = "The nearest are {.fn strauss} with types; and with {.code marks = FALSE}, {.fn geyer}
             or a pair function with {.code saturation = Inf}."
      )
    },
    i = "{.code envelope(fit)}, {.code simulate = simulate(fit, 99)} and
         {.code lambda = intensity(fit)} work for every fit."
  ), "model", call = call)
}
