#' Plot a model
#'
#' @param x A `throng_model`, which may be a fit.
#' @param type `NULL`, or any of the strings `"activity"`, `"intensity"`, `"pair"` (the pair
#'   function with its confidence band) and `"profile"` (of an estimated radius, with its 95%
#'   interval). The default draws the activity, the pair function and the profile, where they
#'   apply, in one figure.
#' @param ... Passed to [plot.im()] for maps and to [plot.default()] for curves.
#' @return `x`, invisibly.
#' @examples
#' fit <- fit_gibbs(spatstat.data::pyramidal, strauss())
#' plot(fit)
#' plot(fit, "profile")
#' @export
plot.throng_model <- function(x, type = NULL, ...) {
  call <- current_env()
  type <- type %||% c("activity", if (reach(x) > 0) "pair", if (!is.null(x$profile)) "profile")
  type <- vapply(type, check_choice, "", names(model_panels), arg = "type", call = call)
  maps <- max(1, length(x$interaction$types))
  local_panels(sum(ifelse(type %in% c("activity", "intensity"), maps, 1)), maps)
  for (panel in type) {
    model_panels[[panel]](x, ...)
  }
  invisible(x)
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
  highest <- max(1.05, vapply(pairs, function(pair) max(pmin(pair$hi, 3 * max(pair$est))), 0))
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

plot_profile <- function(model, ...) {
  if (is.null(model$profile)) {
    fail("This model has no profile, because no radius was estimated.", call = NULL)
  }
  profile <- model$profile
  with_defaults(graphics::plot.default, list(...), profile$r, profile$value,
    type = "n", log = "x", main = paste("Profile of", radius_name(model$interaction)),
    xlab = distance_label(radius_name(model$interaction), model), ylab = "Log pseudolikelihood"
  )
  limits <- confint(model, radius_name(model$interaction))
  height <- graphics::par("usr")[3:4]
  graphics::rect(limits[1], height[1], limits[2], height[2], col = "grey85", border = NA)
  graphics::abline(v = interaction_radii(model$interaction), lty = 3)
  candidates <- length(profile$r) == length(profile$fitted)
  graphics::lines(profile$r, profile$value, type = if (candidates) "b" else "l")
  graphics::box()
}

model_panels <- list(
  activity = function(model, ...) plot_map(model, "activity", "Activity", ...),
  intensity = function(model, ...) plot_map(model, "intensity", "Intensity", ...),
  pair = plot_pair,
  profile = plot_profile
)
