# Interactions saved in formats 1 and 2, whose terms had no roles.

migrate_interaction <- function(old) {
  if (inherits(old, "throng_composite")) {
    is_current <- all(vapply(old$parts, function(part) !is.null(part$roles), NA))
    return(if (is_current) old else migrate_parts(old))
  }
  if (!is.null(old$roles)) {
    return(old)
  }
  term <- blank_term(old)
  for (name in names(term$roles)) {
    term <- with_value(term, name, term_value(old, name))
  }
  term$stationary <- if (!is.null(old$stationary)) {
    old$stationary[intersect(names(old$stationary), c("intensity", "reach"))]
  }
  term
}

# There was a part for each pair of types of one group, and then of the next.
migrate_parts <- function(old) {
  pairs <- if (is.null(old$types)) list(NULL) else type_pairs(length(old$types))
  terms <- Map(function(part, index) {
    lapply(interaction_terms(migrate_interaction(part)), function(term) {
      term$group <- if (!is.null(old$levels)) index %/% length(pairs) + 1
      term$pair <- pairs[[index %% length(pairs) + 1]]
      term
    })
  }, unname(old$parts), seq_along(old$parts) - 1)
  new_sum(do.call(c, terms), old$levels, old$types)
}

blank_term <- function(old) {
  if (!is.null(old$stationary)) {
    return(new_process(old$stationary$spatstat %||% "ginibre"))
  }
  if (!is.null(old$family)) {
    return(switch(old$family,
      gauss = dpp_gauss(), matern = dpp_matern(nu = old$nu), cauchy = dpp_cauchy(nu = old$nu)
    ))
  }
  switch(old$title,
    Poisson = no_interaction(), Strauss = strauss(), `Diggle-Gates-Stibbard` = dgs(),
    `Hard core` = hard_core(), `Strauss hard core` = strauss_hard(),
    `Step pair` = step_pair(old$breaks), `Smooth pair` = smooth_pair()
  )
}
