#' Plot a model
#'
#' @param x A `throng_model`, which may be a fit.
#' @param type `NULL`, or any of the strings `"activity"`, `"intensity"`, `"pair"` (the pair
#'   function with its confidence band), `"profile"` (of each estimated radius, with its 95%
#'   interval) and `"matrix"` (a heat map of the pairs of types). The default draws the activity
#'   unless it is constant, the pair function, and the profiles if there are three at most. With
#'   more than two types it draws the heat map. If a narrow peak dominates a map, the low values get
#'   more of the colours, as the ribbon shows; `gamma = 1` gives a linear scale.
#'
#'   A cell of the heat map shows the geometric mean of the pair function over its range, beyond any
#'   hard core: `gamma` for a Strauss interaction. Blue is repulsion and red attraction, grey is
#'   `NA`, and a dot marks a pair with a coefficient whose 95% interval excludes no interaction.
#' @param ... Passed to [plot.im()] for maps and to [plot.default()] for curves.
#' @return `x`, invisibly.
#' @examples
#' fit <- fit_gibbs(spatstat.data::pyramidal, strauss())
#' plot(fit)
#' plot(fit, "profile")
#' @export
plot.throng_model <- function(x, type = NULL, ...) {
  call <- current_env()
  model <- check_format(x)
  type <- vapply(
    type %||% default_panels(model), check_choice, "", names(model_panels), arg = "type",
    call = call
  )
  maps <- max(1, length(model$interaction$types))
  counts <- c(
    activity = maps, intensity = maps, pair = 1, profile = max(1, length(drawn_profiles(model))),
    matrix = max(1, length(model$interaction$levels))
  )
  leading <- type[cumprod(type %in% c("activity", "intensity")) == 1]
  local_panels(sum(counts[type]), sum(counts[leading]), window = common_frame(model_windows(model)))
  for (panel in type) {
    if (panel %in% c("activity", "intensity")) {
      model_panels[[panel]](model, ..., of_several = sum(counts[type]) > 1)
    } else {
      model_panels[[panel]](model, ...)
    }
  }
  invisible(x)
}

#' @export
plot.throng_interaction <- function(x, ...) {
  interaction <- check_known(migrate_interaction(x))
  model <- if (is_stationary_dpp(interaction)) {
    dpp_model(interaction, 1, square(1))
  } else {
    new_model(interaction, window = square(1))
  }
  plot(model, type = if (length(interaction$types) > 2) "matrix" else "pair", ...)
  invisible(x)
}

default_panels <- function(model) {
  interacts <- length(interaction_terms(model$interaction)) > 0
  if (interacts && length(model$interaction$types) > 2) {
    return("matrix")
  }
  profiles <- length(drawn_profiles(model))
  informative <- c(!has_constant_activity(model), interacts, profiles %in% 1:3)
  if (any(informative)) c("activity", "pair", "profile")[informative] else "pair"
}

plot_map <- function(model, type, title, ...) {
  maps <- predict(model, type)
  if (is.im(maps)) {
    return(draw_map(maps, title, ...))
  }
  Map(function(map, name) draw_map(map, paste0(title, ": ", name), ...), maps, names(maps))
}

distance_label <- function(what, model) {
  paste(c(what, summary(unitname(model))$explain %||% if (is_named_unit(unitname(model))) {
    paste0("(", unitname(model)$plural, ")")
  }), collapse = " ")
}

plot_pair <- function(model, ...) {
  pairs <- pair_function(model)
  if (inherits(pairs, "fv")) {
    pairs <- list(pairs)
  }
  highest <- max(
    1.05, vapply(pairs, function(pair) max(pmin(pair$hi, 3 * max(pair$est))), 0), na.rm = TRUE
  )
  with_defaults(graphics::plot.default, list(...), pairs[[1]]$r, pairs[[1]]$est,
    type = "n", ylim = c(0, highest), main = "Pair function",
    xlab = distance_label("Distance", model), ylab = "Factor for a pair", las = 1
  )
  colours <- if (length(pairs) == 1) "black" else group_colours(length(pairs))
  Map(function(pair, colour) draw_band(pair$r, pair$lo, pair$hi, colour), pairs, colours)
  graphics::abline(h = 1, lty = 3)
  Map(
    function(pair, colour) graphics::lines(pair$r, pair$est, lwd = 2, col = colour), pairs, colours
  )
  if (length(pairs) > 1) {
    corner <- if (highest > 2) "topright" else "bottomright"
    graphics::legend(corner, names(pairs), col = colours, lwd = 2, bty = "n")
  }
}

plot_profiles <- function(model, ...) {
  profiles <- drawn_profiles(model)
  if (length(profiles) == 0) {
    fail("This model has no profile, because no radius was estimated.", call = NULL)
  }
  Map(function(profile, label) {
    name <- model$table$name[profile$row]
    with_defaults(graphics::plot.default, list(...), profile$r, profile$value,
      type = "n", log = "x", main = paste("Profile of", label), ylab = "Log pseudolikelihood",
      xlab = if (model$table$role[profile$row] == "choice") name else distance_label(name, model)
    )
    limits <- parameter_interval(model, profile$row, level_tails(0.95))
    height <- graphics::par("usr")[3:4]
    graphics::rect(
      max(limits[1], min(profile$r)), height[1], limits[2], height[2], col = "grey85", border = NA
    )
    graphics::abline(v = model$table$estimate[profile$row], lty = 3)
    graphics::lines(profile$r, profile$value, type = if (profile$candidates > 0) "b" else "l")
    graphics::box()
  }, profiles, names(profiles))
}

model_panels <- list(
  activity = function(model, ...) plot_map(model, "activity", "Activity", ...),
  intensity = function(model, ...) plot_map(model, "intensity", "Intensity", ...),
  pair = plot_pair,
  profile = plot_profiles,
  matrix = function(model, ...) plot_matrices(model, ...)
)
