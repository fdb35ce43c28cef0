# What the user must know about a fit, by kind. Each is raised as a warning and printed.

fit_notes <- function(fit) {
  table <- fit$table
  notes <- list(
    convergence = if (!fit$converged) {
      "The fit did not converge, so do not rely on it. Try a simpler trend or a given radius."
    },
    separation = separation_note(table$label[table$unbounded]),
    explosive = if (!fit$conditional && is_unstable(without_context(fit$interaction))) {
      paste(
        "The fitted attraction is unstable: it defines a process only for fixed counts.",
        "Use conditional = TRUE, or a saturation as in geyer()."
      )
    },
    knots = if (isTRUE(fit$trend$surface$knots_exhausted)) {
      "The smooth has reached its limit on local basis functions, so sharp peaks may be blurred."
    },
    undetermined = undetermined_note(fit), boundary = boundary_note(table),
    radius = radius_note(fit), ellipse = ellipse_note(fit), merged = merged_note(fit),
    variance = variance_note(fit)
  )
  Filter(length, notes)
}

separation_note <- function(names) {
  if (length(names) > 0) {
    paste0("No finite estimate exists for ", listed(names), ", as when a region has no points.")
  }
}

undetermined_note <- function(fit) {
  table <- fit$table
  numbers <- unique(table$term[is.na(table$estimate) & !table$role %in% c("trend", "slope")])
  terms <- interaction_terms(fit$interaction)[numbers]
  rare <- match(fit$rare_types, fit$interaction$types)
  others <- Filter(function(term) !any(term$pair %in% rare), terms)
  places <- unique(vapply(others, term_place, "", fit$interaction$levels, fit$interaction$types))
  sentences(
    if (length(rare) > 0) {
      paste0(
        "There are too few points of type ", listed(fit$rare_types),
        " to estimate their trend or interactions, which are NA."
      )
    },
    if (length(places) > 0) {
      paste0(
        "The data do not determine the interaction for ", listed(paste0("[", places, "]")),
        ", as when such points never occur together or the radius lies within the hard core. ",
        "Its parameters are NA, and it counts as no interaction."
      )
    }
  )
}

boundary_note <- function(table) {
  at_limit <- table$canonical <= table$lower | table$canonical >= table$upper
  table <- table[!is.na(table$place) & at_limit & table$role != "ellipse", ]
  reasons <- ifelse(
    !is.na(table$exposure), "no two points lie within range, as under hard_core()",
    ifelse(table$canonical != 0, "the pseudolikelihood has no finite maximiser", ifelse(
      table$upper == 0, "the data show no repulsion at this radius",
      "the data show no attraction at this radius"
    ))
  )
  sentences(vapply(unique(reasons), function(reason) {
    estimates <- paste(table$label, "=", format_number(table$estimate))[reasons == reason]
    several <- length(estimates) > 1
    paste0(
      "The estimate", if (several) "s", " ", listed(estimates), if (several) " are" else " is",
      " on the boundary: ", reason, "."
    )
  }, ""))
}

radius_note <- function(fit) {
  noise <- vapply(fit$profiles, is_noise, NA)
  # The profile at its end is then within one unit of log-likelihood of its peak, or less.
  rising <- vapply(fit$profiles, function(profile) {
    profile$candidates == 0 && rev(profile$value)[1] > -2
  }, NA)
  sentences(
    if (any(noise)) {
      paste0(
        "No radius gives an interaction that is significant at 5%, allowing for the search, so ",
        listed(names(which(noise))), " may be noise. See test_interaction()."
      )
    },
    if (any(rising & !noise)) {
      paste0(
        "The profile pseudolikelihood is still near its maximum at the largest radius tried, so ",
        listed(names(which(rising & !noise))),
        " may be larger, or the trend may be too smooth."
      )
    }
  )
}

# An ellipse fits itself to the pairs at its edge, so normal theory needs many of them. It fails
# beyond this standard error of a stretch, which along the axes is that of the log ratio. The error
# is the model's, since a sandwich also measures how much the blocks disagree.
max_stretch_error <- 0.1

ellipse_note <- function(fit) {
  table <- fit$table
  rows <- which(table$role == "ellipse" & !is.na(table$place))
  errors <- sqrt(diag(canonical_covariance(fit, rows, "model"))) * stretch_per_unit(table, rows)
  labels <- table$label[rows[which(errors > max_stretch_error)]]
  if (length(labels) > 0) {
    paste0(
      "The close pairs are too few, or interact too weakly, to determine ", listed(labels),
      " well, so the intervals may be too narrow and the p-value of anisotropy too small."
    )
  }
}

# snapshots() leaves no two points closer than its merging distance, which looks like a hard core.
merged_note <- function(fit) {
  distance <- max(0, unlist(lapply(unclass(fit$request$patterns), attr, "merged")))
  table <- fit$table
  near <- table$estimated & table$name %in% c("r", "h") & abs(table$estimate / distance - 1) < 0.1
  if (any(near, na.rm = TRUE)) {
    paste0(
      "The estimate of ", listed(table$label[which(near)]), " is the distance within which ",
      "snapshots() merged people, ", format_number(distance), " m, so the merging may be all that ",
      "it shows. Compare with merge = 0."
    )
  }
}

variance_note <- function(fit) {
  variance <- fit$variance
  ignored <- !is.null(fit$request$blocks) && variance$method == "within" &&
    fit$request$options$variance == "auto"
  sentences(
    if (ignored) {
      "All points are in one block, so standard errors come from the model, within patterns."
    },
    if (length(variance$lone) > 0) {
      paste0(
        "A single block of patterns determines ", listed(variance$lone),
        ", so the standard error there ",
        if (variance$borrowed) {
          "comes from within patterns."
        } else {
          "is NA. Use variance = \"within\" to rely on the model."
        }
      )
    },
    if (length(variance$raised) > 0) {
      paste0(
        "The close pairs are too few, or too concentrated, for the sandwich variance of ",
        listed(variance$raised),
        ", so its standard error is from the inverse Hessian and may be too small."
      )
    }
  )
}
