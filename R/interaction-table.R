# spatstat's other pair potentials, as tables of one statistic against the distance.

table_size <- 512

new_table <- function(title, class, ..., distances = NULL, statistic = NULL, constants = NULL) {
  table <- list(distances = distances, values = if (!is.null(distances)) statistic(distances))
  new_term("table", title, ..., constants = c(table, constants), distinct = TRUE, class = class)
}

fiksel <- function(r, h, kappa) {
  largest <- max(1, exp(-kappa * r))
  new_table(
    "Fiksel", "fiksel",
    a = coefficient_role(NULL, "identity", c(-1e4, 1e4) / largest, per_pair = NA),
    r = constant_role(r), h = hard_core_role(h), kappa = constant_role(kappa),
    distances = r * seq_len(table_size) / table_size, statistic = function(d) exp(-kappa * d)
  )
}

# The statistic has a logarithmic pole at `delta`, towards which the distances close up.
diggle_gratton <- function(delta, rho) {
  new_table(
    "Diggle-Gratton", "diggle_gratton",
    kappa = coefficient_role(NULL, "power", c(-1000, 0), per_pair = NA),
    delta = constant_role(delta), rho = constant_role(rho),
    distances = if (!is.null(delta)) delta + (rho - delta) * (seq_len(table_size) / table_size)^2,
    statistic = function(d) pmax(0, -log((d - delta) / (rho - delta))), constants = list(h = delta)
  )
}

# The table runs from where the statistic (`unit` / d)^(2 / kappa) is 1,000 to where the potential
# is below 0.001 even if sigma is the `typical` distance between neighbours, or to the `longest`.
soft_core <- function(kappa, unit = NULL, typical = NULL, longest = NULL) {
  ends <- c(unit * 1e3^(-kappa / 2), pmin(typical * 1e3^(kappa / 2), longest))
  new_table(
    "Soft core", "soft_core",
    sigma = coefficient_role(NULL, "power", c(-1e6, 0), unit, kappa / 2, -1, per_pair = NA),
    kappa = constant_role(kappa),
    distances = if (!is.null(unit)) exp(seq(log(ends[1]), log(ends[2]), length.out = table_size)),
    statistic = function(d) (unit / d)^(2 / kappa), constants = list(scale = typical)
  )
}

# The generic of these methods is in another file.
# nolint start: object_name.

#' @export
complete_term.throng_soft_core <- function(term, spacing) {
  if (!is.null(term$distances)) {
    return(term)
  }
  in_place_of(
    term, soft_core(term$parameters$kappa, spacing$least, spacing$median, 4 * spacing$longest)
  )
}

# As in spatstat, delta falls a little short of the smallest distance, where the factor is zero.
#' @export
complete_term.throng_diggle_gratton <- function(term, spacing) {
  if (!is.null(term$distances)) {
    return(term)
  }
  rho <- term$parameters$rho
  in_place_of(
    term, diggle_gratton(min(spacing$least, rho) * spacing$count / (spacing$count + 1), rho)
  )
}

# nolint end
