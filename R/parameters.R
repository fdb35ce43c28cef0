# The parameter table of a fit. It has a row for each parameter of the interaction's terms, and then
# for each linear coefficient of the trend.
#
# term, group, types   the number of the term (NA for the trend), and the labels of its place
# name, label, shown   the parameter, its name in coef(), and whether it appears there
# role                 as in new_term(), "slope", "ellipse", "family" or "trend"
# link, scale, power   how the parameter follows from the canonical one; see coefficient_role()
# lower, upper         the bounds of the canonical parameter
# estimate, canonical  the value on both scales; NA if the data do not determine it
# estimated            FALSE if it was given
# place, df            its row in the fit's covariance, and the degrees of freedom there
# exposure             if no pair was seen, the number expected without this coefficient
# per_pair, unbounded  as in coefficient_role(); TRUE if no finite estimate exists

parameter_table <- function(interaction, trend) {
  terms <- interaction_terms(interaction)
  roles <- do.call(c, lapply(terms, `[[`, "roles"))
  owner <- rep(seq_along(terms), lengths(lapply(terms, `[[`, "roles")))
  names <- as.character(names(roles))
  field <- function(name, default, index = 1) {
    c(
      vapply(roles, function(role) role[[name]][index] %||% default, default, USE.NAMES = FALSE),
      rep(default, count)
    )
  }
  of_terms <- function(get, default) c(vapply(terms, get, default)[owner], rep(default, count))
  count <- length(trend$coefficients)
  place <- function(levels, types) {
    fields <- c(if (!is.null(levels)) "group", if (!is.null(types)) "pair")
    of_terms(function(term) term_place(term[fields], levels, types), "")
  }
  labels <- Map(function(term, name) {
    labelled(prefixed_names(term, name), term_place(term, interaction$levels, interaction$types))
  }, terms[owner], names)
  table <- list(
    term = c(owner, rep(NA, count)), group = place(interaction$levels, NULL),
    types = place(NULL, interaction$types), name = c(names, names(trend$coefficients)),
    label = c(as.character(labels), names(trend$coefficients)),
    shown = c(
      as.logical(Map(function(term, name) name %in% names(term$parameters), terms[owner], names)),
      rep(TRUE, count)
    ),
    role = field("role", "trend"), link = field("link", "identity"), scale = field("scale", 1),
    power = field("power", 1), lower = field("limits", -Inf), upper = field("limits", Inf, 2),
    per_pair = field("per_pair", NA_real_)
  )
  table <- list2DF(lapply(table, `[`, rep(seq_along(table$name), field("size", 1))))
  table$label[table$shown] <- make.unique(table$label[table$shown])
  table$estimate <- as.double(c(unlist(Map(term_value, terms[owner], names)), trend$coefficients))
  table[c("canonical", "estimated", "place", "df", "exposure", "unbounded")] <- lapply(
    list(table$estimate, is.na(table$term), NA_integer_, Inf, NA_real_, FALSE), rep_len, nrow(table)
  )
  for (row in which(table$link != "identity")) {
    table$canonical[row] <- to_canonical(
      table$estimate[row], lapply(table[c("link", "scale", "power")], `[`, row)
    )
  }
  table
}

# Which rows of a table are parameters that are open in the `asked` interaction.
is_asked_for <- function(table, asked) {
  open <- lapply(interaction_terms(asked), open_names)
  is.na(table$term) |
    paste(table$term, table$name) %in% paste(rep(seq_along(open), lengths(open)), unlist(open))
}

# A fit's interaction with the estimated parameters of some roles unknown again.
reopened <- function(fit, roles) {
  terms <- interaction_terms(fit$interaction)
  table <- fit$table
  for (row in which(table$estimated & table$role %in% roles)) {
    terms[[table$term[row]]] <- with_value(terms[[table$term[row]]], table$name[row], NULL)
  }
  with_terms(fit$interaction, terms)
}

# Evenly spread numbers between 0 and 1, in an order of their own for each `dimension`. Irrational
# rotations pair quantiles without randomness.
spread_evenly <- function(count, dimension) {
  (seq_len(count) * if (dimension == 1) sqrt(1.25) - 0.5 else sqrt(4 * dimension - 6)) %% 1
}

# A fit's `profiles` each hold equally plausible `draws` of the irregular parameter in its `row`,
# the `shifts` of some other `rows` there, and the `spreads` that multiply the error of its term's
# first coefficient. This gives the shifts and spreads of some rows over all profiles together.
joint_draws <- function(fit, rows) {
  profiles <- Filter(function(profile) any(c(profile$row, profile$rows) %in% rows), fit$profiles)
  count <- max(1, lengths(lapply(profiles, `[[`, "draws")))
  joint <- list(shifts = matrix(0, count, length(rows)), spreads = matrix(1, count, length(rows)))
  for (index in seq_along(profiles)) {
    profile <- profiles[[index]]
    size <- length(profile$draws)
    picks <- if (index == 1) seq_len(count) else rank(spread_evenly(count, 100 + index))
    picks <- ceiling(picks * size / count)
    deviations <- profile$draws - fit$table$estimate[profile$row]
    shifts <- cbind(deviations, profile$shifts, deparse.level = 0)[picks, , drop = FALSE]
    columns <- match(c(profile$row, profile$rows), rows)
    known <- !is.na(columns) &
      c(fit$table$role[profile$row] != "scale", rep(TRUE, length(profile$rows)))
    joint$shifts[, columns[known]] <- joint$shifts[, columns[known]] + shifts[, known]
    main <- which(rows == first_coefficient(fit$table, fit$table$term[profile$row]))
    joint$spreads[, main] <- joint$spreads[, main] * profile$spreads[picks]
  }
  joint
}

first_coefficient <- function(table, term) {
  which(table$term == term & table$role == "coefficient")[1]
}

# The covariance of some rows' canonical parameters, with zeros for those that have no place in it.
canonical_covariance <- function(fit, rows, type = "fitted") {
  places <- fit$table$place[rows]
  covariance <- fit$covariance[[type]][places, places, drop = FALSE]
  covariance[is.na(places), ] <- covariance[, is.na(places)] <- 0
  covariance
}

# Whether a search found no more than chance would.
is_noise <- function(profile) {
  !is.null(profile) && profile$candidates == 0 && isTRUE(profile$p_value > 0.05)
}

# Whether each group of a fit from the close pairs shows no more than chance would.
is_like_poisson <- function(fit) {
  vapply(fit[["pairs"]]$groups, function(group) group$p_value > 0.05, NA)
}

# The numbers of the terms of either kind.
noise_terms <- function(fit) {
  searched <- fit$table$term[vapply(Filter(is_noise, fit$profiles), `[[`, 0, "row")]
  c(searched, which(is_like_poisson(fit)))
}

# Fits with groups or types that were saved in format 2 kept no curves.
drawn_profiles <- function(fit) {
  Filter(function(profile) !is.null(profile[["r"]]), fit$profiles)
}

# Those of a term's angle and ratio, if it has them.
ellipse_rows <- function(model, term) {
  which(model$table$term %in% term & model$table$role == "ellipse")
}

# The same direction as an `angle`, within a quarter turn of `centre`.
nearest_angle <- function(angle, centre) {
  angle - pi * round((angle - centre) / pi)
}
