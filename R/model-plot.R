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
  if (length(type) > 1) {
    before <- graphics::par(c("mfrow", "cex", "mar"))
    on.exit(graphics::par(before))
    rest <- seq_along(type)[-1]
    graphics::layout(if (length(type) == 2) matrix(1:2, 1) else rbind(1, rest))
    graphics::par(mar = c(4, 4, 2.5, 2))
  }
  for (panel in type) {
    model_panels[[panel]](x, ...)
  }
  invisible(x)
}

with_defaults <- function(fun, given, ...) {
  defaults <- list(...)
  do.call(fun, c(defaults[!rlang::names2(defaults) %in% setdiff(names(given), "")], given))
}

plot_map <- function(model, type, title, ...) {
  map <- predict(model, type)
  sides <- frame_sides(map)
  draw <- function(...) plot(map, ...)
  with_defaults(draw, list(...),
    main = title, col = grDevices::hcl.colors(256), box = FALSE,
    ribside = if (sides[1] > 2.5 * sides[2]) "bottom" else "right",
    ribsep = 0.06, ribwid = 0.04
  )
}

distance_label <- function(what, model) {
  paste(c(what, summary(unitname(model))$explain %||% if (!is.vanilla(unitname(model))) {
    paste0("(", unitname(model)$plural, ")")
  }), collapse = " ")
}

plot_pair <- function(model, ...) {
  pair <- pair_function(model)
  with_defaults(graphics::plot.default, list(...), pair$r, pair$est,
    type = "n", ylim = c(0, max(1.05, pmin(pair$hi, 3 * max(pair$est)))), main = "Pair function",
    xlab = distance_label("Distance", model), ylab = "Factor for a pair", las = 1
  )
  graphics::polygon(c(pair$r, rev(pair$r)), c(pair$lo, rev(pair$hi)), col = "grey85", border = NA)
  graphics::abline(h = 1, lty = 3)
  graphics::lines(pair$r, pair$est, lwd = 2)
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
