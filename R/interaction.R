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
#' `dgs()` with `alpha = 1`) and [Poisson()] may be used in their place.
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
  log = list(to_strength = log, to_natural = exp, slope = exp),
  negated = list(to_strength = `-`, to_natural = function(x) 0 - x, slope = function(x) -1)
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

interaction_reach <- function(interaction) {
  if (is_determinantal(interaction)) {
    return(interaction$stationary$reach %||% rust_reach(interaction_for_rust(interaction)))
  }
  max(interaction$parameters[["r"]], interaction$parameters[["h"]], 0)
}

pair_factor <- function(interaction, distances) {
  if (is_stationary_dpp(interaction)) {
    return(stationary_correlation(interaction, distances))
  }
  rust_pair_factor(interaction_for_rust(interaction), as.double(distances))
}

check_distances <- function(x, arg = rlang::caller_arg(x), call = caller_env()) {
  distances <- check_positive(x, several = TRUE, null = TRUE, arg = arg, call = call)
  if (!is.null(distances)) sort(unique(distances))
}

check_known <- function(interaction, call = caller_env()) {
  unknown <- unknown_parameters(interaction)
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
  paste0(x$title, " interaction: ", toString(mapply(describe, names(x$parameters), x$parameters)))
}

#' @export
print.throng_interaction <- function(x, ...) {
  writeLines(format(x))
  invisible(x)
}

#' @export
plot.throng_interaction <- function(x, ...) {
  specify <- if (is_determinantal(x)) dpp_model else gibbs_model
  plot(specify(check_known(x), 1, square(1)), type = "pair", ...)
  invisible(x)
}
