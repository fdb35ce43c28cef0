# The tagged list that describes a term to Rust, and what Rust can tell from it.

# Distances within this share of a radius or a hard core count as equal to it, as they do in Rust.
tie_slack <- 1e-8

# A term's distance, moved just so far that ties fall on the side that its `ties` ask for.
tied_value <- function(term, name) {
  value <- term_value(term, name)
  if (name %in% names(term$ties)) value * (1 + 2 * tie_slack * term$ties[[name]]) else value
}

# Coefficients are on Rust's scale, with limits if they are unknown. An unknown irregular parameter
# is left out unless it has a start, and an undetermined one leaves only the hard core.
term_for_rust <- function(term, group = term$group %||% 1, slopes = FALSE) {
  irregular <- Filter(Negate(is.null), unclass(term)[term$constants])
  coefficients <- matrix(0, 3, 0)
  open <- open_names(term)
  for (name in setdiff(names(term$roles), if (!slopes) role_names(term, "slope"))) {
    role <- term$roles[[name]]
    value <- term_value(term, name)
    if (!role$role %in% c("coefficient", "slope")) {
      irregular[[name]] <- if (name %in% open) role$start else value
    } else if (name %in% open) {
      coefficients <- cbind(coefficients, matrix(c(role$start, role$limits), 3, role$size))
    } else {
      coefficients <- cbind(coefficients, rbind(to_canonical(value, role) %|% 0, NA, NA))
    }
  }
  for (name in names(term$ties)) {
    irregular[[name]] <- tied_value(term, name)
  }
  known <- Filter(Negate(anyNA), irregular)
  if (!all(setdiff(names(irregular), "h") %in% names(known))) {
    term$kind <- "hard_core"
    known <- known[names(known) == "h"]
    coefficients <- matrix(0, 3, 0)
  }
  list(
    kind = term$kind, group = as.double(group), marks = term$pair, irregular = known,
    coefficients = coefficients[1, ], lower = coefficients[2, ], upper = coefficients[3, ]
  )
}

# The same for a fit. Rust counts the slope of a known coefficient as zero, so if those are all
# known, equal limits hold them instead. An ellipse whose angle is open starts as a circle.
term_to_fit <- function(term) {
  component <- term_for_rust(term, slopes = TRUE)
  slopes <- role_names(term, "slope")
  if (length(component$coefficients) > 0 && length(slopes) > 0) {
    component$variables <- length(slopes) / length(role_names(term, "coefficient"))
    if (all(is.na(component$lower))) {
      component[c("coefficients", "lower", "upper")] <- list(pmax(component$coefficients, -40))
    }
  }
  if ("angle" %in% open_names(term)) {
    component$irregular$ratio <- 1
  }
  component
}

# The interaction of one group. A second-order model has no terms there, as its conditional
# intensity is unknown.
interaction_for_rust <- function(interaction) {
  terms <- if (!is_second_order(interaction)) interaction_terms(interaction)
  list(components = lapply(terms, term_for_rust, 1), types = max(1, length(interaction$types)))
}

# A column for each term: the range within which two points alone interact, and the reach within
# which a point changes the conditional intensity.
term_extents <- function(interaction) {
  if (is_second_order(interaction)) {
    reaches <- vapply(interaction_terms(interaction), function(term) term$stationary$reach, 0)
    return(rbind(reaches, reaches, deparse.level = 0))
  }
  untied <- lapply(interaction_terms(interaction), `[[<-`, "ties", NULL)
  rust_extents(lapply(untied, term_for_rust, 1))
}

interaction_range <- function(interaction) {
  max(0, term_extents(interaction)[1, ])
}

interaction_reach <- function(interaction) {
  max(0, term_extents(interaction)[2, ])
}

# For two points alone at each distance: the known part of the log factor, and the `statistics`.
pair_design <- function(term, distances) {
  component <- term_for_rust(term)
  design <- t(rust_pair_statistics(component, as.double(distances)))
  list(
    offset = design[, 1], statistics = design[, -1, drop = FALSE], theta = component$coefficients
  )
}

# The log of the factor for two points alone, or of the pair correlation of a stationary process.
term_log_factor <- function(term, distances) UseMethod("term_log_factor")

#' @export
term_log_factor.throng_interaction <- function(term, distances) {
  design <- pair_design(term, distances)
  products <- design$statistics * rep(design$theta, each = length(distances))
  design$offset + rowSums(replace(products, design$statistics == 0, 0))
}

# Without a `direction`, the distances are those that each term's ellipse measures.
terms_log_factor <- function(terms, distances, pair = NULL, direction = NULL) {
  logs <- lapply(terms, function(term) {
    term_log_factor(term, term_distances(term, distances, pair, direction))
  })
  Reduce(`+`, logs, numeric(length(distances)))
}

# The factor for two points alone; the mean over any groups, pairs of types and directions.
pair_factor <- function(interaction, distances) {
  terms <- interaction_terms(interaction)
  cells <- interaction_cells(interaction)
  count <- if (is_anisotropic(interaction)) 64 else 1
  directions <- rep(pi * stats::ppoints(count), each = length(distances))
  factors <- lapply(cells, function(cell) {
    logs <- terms_log_factor(terms[cell$terms], rep(distances, count), cell$pair, directions)
    rowMeans(matrix(exp(logs), ncol = count))
  })
  Reduce(`+`, factors) / length(cells)
}

is_inert <- function(interaction) {
  inert <- function(term) term$irregular$h %||% 0 == 0 && all(term$coefficients == 0)
  is_gibbs(interaction) &&
    all(vapply(interaction_for_rust(interaction)$components, inert, NA))
}

# Whether attraction leaves the model without a normalising constant, unless the counts are fixed.
is_unstable <- function(interaction) {
  in_groups <- lapply(group_interactions(interaction), interaction_for_rust)
  any(vapply(in_groups, rust_is_unstable, NA))
}
