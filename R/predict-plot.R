#' Plot a model
#'
#' Draws the parts of a model or fit: a map of its activity, its pair function, and the evidence for
#' any radius that was estimated.
#'
#' @param x A `throng_model`, which may be a fit.
#' @param type `NULL`, or any of the strings `"activity"`, `"intensity"`, `"pair"` (the pair
#'   function with its confidence band, and for a fit from [fit_second_order()] the data's pair
#'   correlation as circles), `"profile"` (of each estimated radius, with its 95% interval),
#'   `"offsets"` (a map of the pair function around a point, for an [anisotropic()] interaction) and
#'   `"matrix"` (a heat map of the pairs of types). The default draws the activity unless it is
#'   constant, the pair function, the offsets of an anisotropic model, and the profiles if there are
#'   three at most. With more than two types it draws the heat map, and from four types on `"pair"`
#'   gives each pair a small panel. If a narrow peak dominates a map, the low values get more of the
#'   colours, as the ribbon shows; `gamma = 1` gives a linear scale.
#'
#'   A cell of the heat map shows the geometric mean of the pair function over its range, beyond any
#'   hard core: `gamma` for a Strauss interaction. Blue is repulsion and red attraction, a cross is
#'   `NA`, and a dot marks a pair with a coefficient whose 95% interval excludes no interaction.
#'
#'   The circles are the observed pairs divided by those that the fitted trend implies, and the fit
#'   follows only their shape. If they all lie above the line, the counts vary more than the model
#'   allows, and the trend needs `pattern`. If they all lie below, the model's clusters make more
#'   pairs than the data have.
#' @param ... Passed to [plot.im()] for maps and to [plot.default()] for curves.
#' @param newdata `NULL`, or a data frame of per-pattern variables. Each row gets its own map and
#'   its own pair function. The offsets are those at the variables' mean, whatever `newdata` is.
#' @return `x`, invisibly.
#' @examples
#' fit <- fit_gibbs(spatstat.data::waterstriders, strauss())
#' plot(fit)
#' plot(fit, "profile")
#' @export
plot.throng_model <- function(x, type = NULL, ..., newdata = NULL) {
  call <- current_env()
  model <- check_format(x)
  type <- vapply(
    type %||% default_panels(model), check_choice, "",
    c("activity", "intensity", "pair", names(model_panels)), arg = "type", call = call
  )
  rows <- if (!is.null(newdata)) split_values(new_values(model, newdata, call))
  maps <- max(1, length(rows)) * max(1, if (!shares_trend(model)) length(model$interaction$types))
  counts <- c(
    activity = maps, intensity = maps, pair = 1, profile = max(1, length(drawn_profiles(model))),
    matrix = max(1, length(model$interaction$levels)), offsets = length(offset_cells(model))
  )
  leading <- type[cumprod(type %in% c("activity", "intensity")) == 1]
  local_panels(sum(counts[type]), sum(counts[leading]), window = common_frame(model_windows(model)))
  for (panel in type) {
    if (panel %in% c("activity", "intensity")) {
      plot_maps(model, panel, rows, ..., of_several = sum(counts[type]) > 1)
    } else if (panel == "pair") {
      plot_pair(model, if (!is.null(model$trend$varying)) newdata, ...)
    } else {
      model_panels[[panel]](model, ...)
    }
  }
  invisible(x)
}

#' @export
plot.throng_interaction <- function(x, ...) {
  interaction <- check_known(migrate_interaction(x))
  model <- if (is_second_order(interaction) && length(interaction$stationary) == 0 &&
    is.null(interaction$levels)) {
    dpp_model(interaction, 1, square(1))
  } else {
    new_model(interaction, window = square(1), activity = 1)
  }
  plot(model, type = setdiff(default_panels(model), "activity"), ...)
  invisible(x)
}

default_panels <- function(model) {
  interacts <- length(interaction_terms(model$interaction)) > 0
  if (interacts && has_type_matrix(model)) {
    return("matrix")
  }
  profiles <- length(drawn_profiles(model))
  stretched <- is_anisotropic(model$interaction)
  informative <- c(!has_constant_activity(model), interacts, stretched, profiles %in% 1:3)
  if (any(informative)) c("activity", "pair", "offsets", "profile")[informative] else "pair"
}

# Whether all types have the same activity, given their counts.
shares_trend <- function(model) {
  trend <- model$trend
  isTRUE(model$conditional) && (is.null(trend$smooth) || isTRUE(trend$smooth$shared)) &&
    length(trend$columns) == trend$shared_columns %||% 0
}

# The maps for several `rows` of new values share their colours.
plot_maps <- function(model, type, rows, ...) {
  maps <- do.call(c, lapply(unname(rows) %||% list(NULL), function(row) {
    maps <- predict(model, type, newdata = row)
    maps <- if (is.im(maps)) list(maps) else if (shares_trend(model)) unname(maps[1]) else maps
    labels <- lapply(seq_along(maps), function(index) {
      name <- names(maps)[index]
      c(name, if (any(name %in% model$rare_types)) "not estimated", values_label(row))
    })
    stats::setNames(unclass(maps), vapply(labels, toString, ""))
  }))
  values <- unlist(lapply(maps, `[[`, "v"), use.names = FALSE)
  scale <- if (length(rows) > 1) {
    list(zlim = range(values, na.rm = TRUE), gamma = colour_gamma(values))
  }
  Map(function(map, named, title) {
    draw <- function(...) draw_map(map, paste0(title, if (nzchar(named)) ": ", named), ...)
    do.call(with_defaults, c(list(draw, list(...)), scale))
  }, maps, names(maps), if (type == "activity") "Activity" else "Intensity")
}

# Up to six cells, since sizes only scale the map.
offset_cells <- function(model) {
  cells <- interaction_cells(model$interaction)
  utils::head(cells, if (is.null(interaction_sizes(model$interaction))) 6 else 1)
}

plot_offsets <- function(model, ...) {
  terms <- interaction_terms(model$interaction)
  limits <- c(-1.1, 1.1) * max(interaction_range(without_context(model$interaction)), 1e-100)
  square <- owin(limits, limits, unitname = unitname(model))
  grid <- frame_grid(square, c(200, 200))
  centres <- grid_centres(grid)
  offsets <- complex(real = centres$x, imaginary = centres$y)
  cells <- offset_cells(model)
  Map(function(cell, label) {
    factors <- exp(terms_log_factor(terms[cell$terms], Mod(offsets), cell$pair, Arg(offsets)))
    top <- max(2, factors)
    # A factor of one is white, whatever the range.
    breaks <- c(0:50 / 50, 1 + 1:50 / 50 * (top - 1))
    title <- paste0(distance_label("Factor by offset", model), if (nzchar(label)) ": ", label)
    with_defaults(draw_map, list(...), grid_image(factors, grid, square), title,
      col = spatstat.geom::colourmap(grDevices::hcl.colors(100, "Blue-Red 3"), breaks = breaks),
      zlim = c(0, top), box = TRUE, axes = TRUE, las = 1
    )
  }, cells, names(cells))
}

plot_pair <- function(model, newdata, ...) {
  pairs <- pair_function(model, newdata = newdata)
  if (length(pairs) > 6 && !is.null(interaction_sizes(model$interaction))) {
    pairs <- pairs[grep("(^|, )([^:, ]+):\\2($|, )", names(pairs))]
  } else if (length(model$interaction$types) > 3) {
    return(plot_type_pairs(model, pairs, ...))
  }
  if (inherits(pairs, "fv")) {
    pairs <- list(pairs)
  }
  observed <- lapply(model[["pairs"]]$groups, `[[`, "observed")
  labels <- pair_plot_labels(model)
  highest <- max(
    vapply(pairs, highest_factor, 0), unlist(lapply(observed, `[[`, "g")), na.rm = TRUE
  )
  with_defaults(graphics::plot.default, list(...), pairs[[1]]$r, pairs[[1]]$est,
    type = "n", ylim = c(0, highest), main = labels$main, xlab = labels$x, ylab = labels$y, las = 1
  )
  colours <- if (length(pairs) == 1) "black" else group_colours(length(pairs))
  Map(function(pair, colour) draw_band(pair$r, pair$lo, pair$hi, colour), pairs, colours)
  graphics::abline(h = 1, lty = 3)
  Map(
    function(pair, colour) graphics::lines(pair$r, pair$est, lwd = 2, col = colour), pairs, colours
  )
  for (term in interaction_terms(model$interaction)) {
    graphics::abline(v = term$stationary$atom[1], lwd = 2, col = colours[term$group %||% 1])
  }
  for (group in seq_along(observed)) {
    graphics::points(observed[[group]]$r, observed[[group]]$g, col = colours[group])
  }
  if (length(pairs) > 1) {
    corner <- if (highest > 2) "topright" else "bottomright"
    graphics::legend(corner, names(pairs), col = colours, lwd = 2, bty = "n")
  }
}

pair_plot_labels <- function(model) {
  distance <- if (is_anisotropic(model$interaction)) "Elliptical distance" else "Distance"
  x <- distance_label(distance, model)
  if (is_second_order(model$interaction)) {
    list(main = "Pair correlation", x = x, y = "g(r)")
  } else {
    list(main = "Pair function", x = x, y = "Factor for a pair")
  }
}

# A very wide band would flatten the curves.
highest_factor <- function(pair) {
  max(1.05, pair$est, pmin(pair$hi, 3 * max(pair$est)), na.rm = TRUE)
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
  offsets = plot_offsets,
  profile = plot_profiles,
  matrix = function(model, ...) plot_matrices(model, ...)
)
