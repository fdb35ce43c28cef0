# The searches for a problem's irregular parameters, as Rust is asked to make them.

# The searches for the irregular parameters that are still open. Terms that came from one free shape
# share its saturation and its range.
irregular_for_rust <- function(problem) {
  terms <- interaction_terms(problem$interaction)
  searches <- list()
  for (number in seq_along(terms)) {
    term <- terms[[number]]
    searches <- c(searches, ellipse_searches(term, number, !is.null(problem$closest[[number]])))
    others <- role_names(term, c("coefficient", "slope", "ellipse"))
    for (name in setdiff(open_names(term), others)) {
      role <- term$roles[[name]]
      is_shared <- role$role %in% c("saturation", "range")
      key <- paste(name, if (is_shared) toString(term$prefix) else number)
      values <- term_value(term, name) %||% role$values
      searches[[key]] <- list(
        components = c(searches[[key]]$components, as.double(number)), name = name,
        search = if (is_shared) role$role else if (is.null(values)) "profile" else "among",
        values = values %||% role$largest %||% Inf, sign = search_sign(term, role, problem)
      )
    }
  }
  unname(searches)
}

# A hard core that was estimated follows the ellipse, and so does a given ratio until the angle has
# been found.
ellipse_searches <- function(term, number, has_open_core) {
  open <- intersect(c("angle", "ratio"), open_names(term))
  names <- if (length(open) > 0) union(open, c("ratio", if (has_open_core) "h"))
  lapply(names, function(name) {
    list(
      components = as.double(number), name = name, search = "ellipse", sign = "both",
      values = as.double(if (name == "ratio") term$parameters[["ratio"]])
    )
  })
}

check_ellipse <- function(term, call) {
  is_open <- any(c("angle", "ratio") %in% open_names(term))
  if (is_open && length(term_value(term, "h")) > 0) {
    fail(c(
      "A given hard core needs a given {.arg angle} and {.arg ratio}.",
      i = "Estimate it too, or keep it round with {.code hybrid(hard_core(h), anisotropic(...))}."
    ), call = call)
  }
}

check_search <- function(interaction, search, call) {
  signs <- unlist(lapply(interaction_terms(interaction), function(term) {
    lapply(term$roles[intersect(role_names(term, "radius"), open_names(term))], `[[`, "sign")
  }))
  if (search == "attraction" && length(signs) > 0 && all(signs == "repulsion")) {
    fail("This interaction can only repel, so {.arg search} cannot be attraction.", call = call)
  }
}

# Without fixed counts, plain attraction within a type would define no process.
search_sign <- function(term, role, problem) {
  sign <- role$sign %||% "both"
  if (problem$search != "auto" && role$role == "radius" && sign != "repulsion") {
    return(problem$search)
  }
  may_attract <- problem$conditional || "h" %in% names(term$roles) || isTRUE(diff(term$pair) != 0)
  if (sign == "auto" && !may_attract) "repulsion" else sign
}
