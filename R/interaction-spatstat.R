# spatstat's interactions, by the function that made them. It writes NA for "estimate this".

# These get parameters for each pair of types, unless they are part of a hybrid.
spatstat_by_pair <- list(
  Poisson = function(par) no_interaction(),
  Strauss = function(par) strauss(par$r),
  Hardcore = function(par) hard_core(par$hc),
  StraussHard = function(par) strauss_hard(par$r, par$hc),
  PairPiece = function(par) step_pair(par$r),
  DiggleGatesStibbard = function(par) dgs(par$rho, alpha = 1)
)

spatstat_blind <- list(
  Geyer = function(par) geyer(par$r, saturation = par$sat),
  AreaInter = function(par) area_interaction(par$r),
  Softcore = function(par) soft_core(par$kappa),
  Fiksel = function(par) fiksel(par$r, par$hc, par$kappa),
  DiggleGratton = function(par) diggle_gratton(par$delta, par$rho)
)

# The names of the matrices of radii and of hard cores.
spatstat_multitype <- list(
  MultiStrauss = c(r = "radii"), MultiHard = c(h = "hradii"),
  MultiStraussHard = c(r = "iradii", h = "hradii")
)

# Where a pair at exactly a distance falls on the other side than in throng: outside a break or a
# radius (-1), or inside a hard core (1).
spatstat_ties <- list(
  PairPiece = c(breaks = -1), Hardcore = c(h = 1), StraussHard = c(h = 1), Fiksel = c(h = 1),
  MultiStraussHard = c(r = -1)
)

with_spatstat_ties <- function(term, creator) {
  ties <- spatstat_ties[[creator]]
  if (!is.null(ties) && !is.null(term_value(term, names(ties)))) term$ties <- ties
  term
}

from_spatstat <- function(interaction, types, call, blind = FALSE) {
  creator <- interaction$creator %||% "unknown"
  if (creator == "Hybrid") {
    parts <- lapply(interaction$par, from_spatstat, types, call, TRUE)
    names(parts) <- sub("^HybridComponent[0-9]+$", "", names(parts))
    return(add_interactions(parts, call))
  }
  if (creator %in% names(spatstat_multitype)) {
    return(from_matrices(interaction$par, creator, types, call))
  }
  convert <- c(spatstat_by_pair, spatstat_blind)[[creator]]
  if (is.null(convert)) {
    fail(c(
      "spatstat's interaction {.val {interaction$name}} is not supported.",
      i = "These are: {.fn {c(names(c(spatstat_by_pair, spatstat_blind, spatstat_multitype)),
           'Hybrid')}}."
    ), call = call)
  }
  term <- with_spatstat_ties(convert(Filter(Negate(anyNA), interaction$par)), creator)
  if (creator != "Poisson" && (blind || creator %in% names(spatstat_blind))) {
    term$blind <- TRUE
  }
  term
}

# A missing or zero entry is no interaction, and a missing matrix of hard cores is estimated.
from_matrices <- function(par, creator, types, call) {
  matrices <- lapply(spatstat_multitype[[creator]], function(name) par[[name]])
  given <- Find(Negate(is.null), matrices)
  types <- as.character(par$types %||% rownames(given) %||% types)
  if (length(types) < 2 || length(types) != (nrow(given) %||% length(types))) {
    fail(c(
      "The interaction has {nrow(given) %||% 'no'} types, but {length(types)} {?is/are} known.",
      i = "Give it its {.arg types}. It finds them itself only if it is passed to a fit of marked
           points, alone or in spatstat's {.fn Hybrid}."
    ), call = call)
  }
  pair_interactions(lapply(type_pairs(length(types)), function(pair) {
    values <- lapply(matrices, function(matrix) matrix[pair[1], pair[2]])
    values <- Filter(function(value) is.null(value) || isTRUE(value > 0), values)
    if (length(values) == 2 && isTRUE(values$r <= values$h)) {
      values$r <- NULL
    }
    make <- switch(paste(c("has", names(values)), collapse = " "),
      has = no_interaction, `has r` = strauss, `has h` = hard_core, strauss_hard
    )
    term <- do.call(make, values)
    if (length(values) > 0) with_spatstat_ties(term, creator) else term
  }), types)
}
