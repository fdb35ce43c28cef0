#' Pair interactions
#'
#' Each pair of points at distance \eqn{d} multiplies the density of a pattern by a factor:
#'
#' | interaction | factor |
#' |---|---|
#' | `strauss()` | \eqn{\gamma} if \eqn{d \le r} |
#' | `dgs()` | \eqn{\sin(\pi d / 2r)^{2\alpha}}{sin(pi d / 2r)^(2 alpha)} if \eqn{d < r} |
#' | `hard_core()` | 0 if \eqn{d < h} |
#' | `strauss_hard()` | 0 if \eqn{d < h}, else \eqn{\gamma} if \eqn{d \le r} |
#'
#' Beyond those distances the factor is 1. In [fit_gibbs()], `NULL` means that a parameter is
#' estimated, a number fixes it, and several distances are candidates to choose from.
#' [gibbs_model()] needs every parameter fixed.
#'
#' spatstat's [Strauss()], [Hardcore()], [StraussHard()], [DiggleGatesStibbard()] (which is
#' `dgs()` with `alpha = 1`), [PairPiece()] and [Poisson()] may be used in their place. See
#' [step_pair()] for pair functions of free shape, and [multitype()] for types of point.
#'
#' @param r `NULL` or positive numbers: the radius, in the data's unit.
#' @param gamma `NULL` or a number, 0 or more. Below 1 points repel; above 1 they attract, which
#'   defines a process only for fixed counts or with a hard core.
#' @param alpha `NULL` or a number, 0 or more; 0 is no interaction.
#' @param h `NULL` or positive numbers: the hard core, in the data's unit.
#' @return An object of class `throng_interaction`.
#' @references Strauss, D. J. (1975). A model for clustering. *Biometrika* 62, 467-475.
#'
#'   Diggle, P. J., Gates, D. J. and Stibbard, A. (1987). A nonparametric estimator for
#'   pairwise-interaction point processes. *Biometrika* 74, 763-770.
#' @examples
#' strauss()
#' strauss(r = c(0.3, 0.4, 0.5))
#' plot(dgs(r = 1, alpha = 2))
#' @name interactions
NULL

# `parameters` are in the order of coef(). `shape` names the Rust shape, and `link` says how the
# first parameter maps to its strength. `distinct` is TRUE if two points cannot coincide.
new_interaction <- function(title, parameters = list(), shape = NULL, link = NULL,
                            distinct = FALSE) {
  structure(
    list(title = title, parameters = parameters, shape = shape, link = link, distinct = distinct),
    class = "throng_interaction"
  )
}

no_interaction <- function() {
  new_interaction("Poisson")
}

strength_links <- list(
  log = list(to_strength = log, to_natural = exp, slope = exp, limits = c(-20, 20)),
  negated = list(
    to_strength = `-`, to_natural = function(x) 0 - x, slope = function(x) -1, limits = c(-1000, 0)
  )
)

strength_link <- function(interaction) {
  strength_links[[interaction$link]]
}

# The name of the parameter that sets the strength, if there is one.
strength_name <- function(interaction) {
  if (!is.null(interaction$link)) names(interaction$parameters)[1]
}

# The strength on Rust's scale, or NULL while it is unknown.
interaction_strength <- function(interaction) {
  if (is.null(interaction$link)) {
    return(0)
  }
  value <- interaction$parameters[[1]]
  if (!is.null(value)) strength_link(interaction)$to_strength(value)
}

unknown_parameters <- function(interaction) {
  as.character(names(which(lengths(interaction$parameters) != 1)))
}

# The name of the parameter that is found by its profile, if there is one.
radius_name <- function(interaction) {
  if (is_kernel(interaction)) "sigma" else if (!is.null(interaction$shape)) "r"
}

interaction_radii <- function(interaction) {
  interaction$parameters[[radius_name(interaction) %||% "r"]]
}

# The distance up to which a pair's factor differs from one.
interaction_range <- function(interaction) {
  max(vapply(interaction_parts(interaction), function(part) {
    if (is_determinantal(part)) {
      return(part$stationary$reach %||% rust_reach(interaction_for_rust(part)))
    }
    max(part$parameters[["r"]], part$parameters[["h"]], part$breaks, 0)
  }, 0))
}

# Under saturation a point also changes what its neighbours' neighbours count for.
interaction_reach <- function(interaction) {
  interaction_range(interaction) * if (identical(interaction_saturation(interaction), Inf)) 1 else 2
}

# For several parts, the mean of their factors.
pair_factor <- function(interaction, distances) {
  if (is_composite(interaction)) {
    Reduce(`+`, lapply(interaction$parts, pair_factor, distances)) / length(interaction$parts)
  } else if (is_stationary_dpp(interaction)) {
    stationary_correlation(interaction, distances)
  } else if (is_free_pair(interaction) && length(distances) > 0) {
    exp(ring_design(interaction, distances)$offset)
  } else if (length(distances) > 0) {
    rust_pair_factor(interaction_for_rust(interaction), as.double(distances))
  } else {
    numeric()
  }
}

check_distances <- function(x, arg = rlang::caller_arg(x), call = caller_env()) {
  distances <- check_positive(x, several = TRUE, null = TRUE, arg = arg, call = call)
  if (!is.null(distances)) sort(unique(distances))
}

check_known <- function(interaction, call = caller_env()) {
  unknown <- unknown_parameters(interaction)
  if (is.null(interaction_saturation(interaction))) {
    unknown <- c(unknown, "saturation")
  }
  is_unfitted <- function(part) is_curve(part) && is.null(part$spline)
  if (any(vapply(interaction_parts(interaction), is_unfitted, NA))) {
    fail(c(
      "A {.fn smooth_pair} has no shape until it is fitted.",
      i = "Use the fit's {.field interaction}, or {.fn step_pair} with many breaks."
    ), call = call)
  }
  if (length(unknown) > 0) {
    fail("The interaction needs a single value for {.arg {unknown}}.", call = call)
  }
  interaction
}

#' @export
format.throng_interaction <- function(x, ...) {
  describe <- function(name, value) {
    if (is.null(value)) {
      paste(name, "to be estimated")
    } else if (length(value) == 1) {
      paste(name, "=", format_number(value))
    } else {
      paste0(name, " one of (", toString(format_number(value), width = 50), ")")
    }
  }
  if (length(x$parameters) == 0) {
    return("No interaction")
  }
  parameters <- toString(mapply(describe, names(x$parameters), x$parameters), width = 200)
  paste0(x$title, " interaction: ", paste(c(parameters, describe_shape(x)), collapse = "; "))
}

#' @export
print.throng_interaction <- function(x, ...) {
  writeLines(format(x))
  invisible(x)
}

#' @export
plot.throng_interaction <- function(x, ...) {
  model <- if (is_determinantal(x)) {
    dpp_model(check_known(x), 1, square(1))
  } else {
    new_model(check_known(x), window = square(1))
  }
  plot(model, type = "pair", ...)
  invisible(x)
}
