# Coefficients that are linear, on their canonical scale, in per-pattern variables. A term then has
# a slope for each coefficient and variable, as a parameter named like "gamma:log(n)".

# Rust's variables have unit variance, and `scale` takes a slope to the variable's own unit.
slope_role <- function(term, of, variable, scale) {
  role <- term$roles[[of]]
  # With a pair or two, as at the least radii of a search, a slope has no finite estimate.
  most <- steepest_slope * max(abs(role$limits))
  list(
    role = "slope", of = of, variable = variable, link = "linear", scale = scale,
    limits = c(-most, most), start = 0, size = role$size
  )
}

# As a share of the coefficient's own limit: for a Strauss term, a factor of 55 in gamma for one
# standard deviation of the variable.
steepest_slope <- 0.2

# The interaction with an open slope for each coefficient that is to be estimated.
with_slopes <- function(interaction, design, call) {
  terms <- lapply(interaction_terms(interaction), without_slopes)
  if (is.null(design)) {
    return(with_terms(interaction, terms))
  }
  open <- lapply(terms, function(term) intersect(role_names(term, "coefficient"), open_names(term)))
  if (all(lengths(open) == 0)) {
    fail(c(
      "{.arg varying} needs an interaction with a coefficient to estimate, such as {.fn strauss}.",
      i = "A kernel's scale and a hard core are not coefficients: {.arg by} gives each group its
           own. For the activity, use {.code s(x, y, by = )}."
    ), call = call)
  }
  with_terms(interaction, Map(add_slopes, terms, open, list(design)))
}

add_slopes <- function(term, open, design) {
  for (variable in seq_along(design$centre)[length(open) > 0]) {
    for (of in role_names(term, "coefficient")) {
      name <- paste0(of, ":", names(design$centre)[variable])
      term$roles[[name]] <- slope_role(term, of, variable, design$map[variable, variable])
      if (of %in% intersect(open, names(term$parameters))) {
        term$parameters[name] <- list(NULL)
      } else {
        term[name] <- list(if (!of %in% open) numeric(term$roles[[of]]$size))
      }
    }
  }
  term
}

# For some slopes' `rows` in a model's parameter table, the column of the design that each is for.
slope_variables <- function(model, rows) {
  terms <- interaction_terms(model$interaction)[model$table$term[rows]]
  as.double(Map(function(term, name) term$roles[[name]]$variable, terms, model$table$name[rows]))
}

without_slopes <- function(term) {
  slopes <- role_names(term, "slope")
  term$roles[slopes] <- term$parameters[slopes] <- term[slopes] <- NULL
  term
}

# The interaction where the design has these `values`.
at_variables <- function(interaction, values) {
  with_terms(interaction, lapply(interaction_terms(interaction), function(term) {
    slopes <- role_names(term, "slope")
    for (rates in split(slopes, vapply(term$roles[slopes], `[[`, "", "of"))) {
      of <- term$roles[[rates[1]]]$of
      role <- term$roles[[of]]
      theta <- to_canonical(term_value(term, of), role)
      for (slope in rates) {
        rate <- to_canonical(term_value(term, slope), term$roles[[slope]]) %|% 0
        theta <- theta + values[term$roles[[slope]]$variable] * rate
      }
      term <- with_value(term, of, to_natural(pmin(theta, role$limits[2]), role))
    }
    without_slopes(term)
  }))
}
