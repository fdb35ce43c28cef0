#' Place agents for a pedestrian simulator
#'
#' Draws one waiting crowd from a model, within a walkable area and with the clearances that a
#' simulator demands, and can write it to a file. The least `spacing` enters the model as a hard
#' core. From a Gibbs model, the crowd is thus a draw given that nobody stands closer.
#'
#' The defaults suit agents with a radius of 0.2 m, as JuPedSim's are. There, add each row with
#' `simulation.add_agent()` and its `position = (x, y)`. All lengths are in the model's unit, which
#' is taken for metres unless its window names another.
#'
#' @param model A Poisson, Gibbs or sequential `throng_model`, which may be a fit.
#' @param n A whole number of agents or, with types, a vector of them named by type, in which a
#'   missing type has none.
#' @param area `NULL` for the model's window, or the walkable area: WKT text, a file that holds it,
#'   or any other window that [as_patterns()] takes. Agents stand only where the model's own window
#'   overlaps it.
#' @param file `NULL`, or the path of a CSV file to write.
#' @param ... Must be empty.
#' @param spacing `NULL` for 0.4 m, or a number, 0 or more: the least distance between two agents.
#' @param margin `NULL` for 0.2 m, or a number, 0 or more: the least distance from the boundary of
#'   the area.
#' @param seed,pattern,newdata As in [simulate()][simulate.throng_model].
#' @param start For a sequential model, `NULL` or a `ppp` of the agents that are there already. Only
#'   the `n` new ones are returned.
#' @return A data frame with the columns `id`, `x` and `y`, and `type` if the model has types;
#'   invisibly if it was written. A count that cannot be placed is an error of class
#'   `throng_error_packing`.
#' @examples
#' model <- gibbs_model(strauss(0.8, 0.3), function(x, y) exp(-y / 3), owin(c(0, 20), c(0, 6)))
#' hall <- "POLYGON ((0 0, 20 0, 20 6, 0 6, 0 0), (8 1, 12 1, 12 3, 8 3, 8 1))"
#' head(place_agents(model, 60, hall, seed = 1))
#' @export
place_agents <- function(model, n, area = NULL, file = NULL, ..., spacing = NULL, margin = NULL,
                         seed = NULL, pattern = NULL, newdata = NULL, start = NULL) {
  call <- current_env()
  check_no_dots(...)
  if (!inherits(model, "throng_model") || !is_gibbs(check_format(model)$interaction)) {
    fail(c(
      "{.arg model} must be a Poisson, Gibbs or sequential model or fit.",
      i = "A determinantal one cannot take a hard core; {.fn dgs} is the nearest interaction."
    ))
  }
  model <- check_format(model)
  check_whole(n, 0, several = TRUE)
  if (!is.null(names(n))) {
    n[setdiff(model$interaction$types, names(n))] <- 0
  }
  check_new_file(file, call)
  metre <- 1 / unit_metres(unitname(model)) %|% 1
  spacing <- check_non_negative(spacing, null = TRUE) %||% (0.4 * metre)
  margin <- check_non_negative(margin, null = TRUE) %||% (0.2 * metre)
  room <- standing_area(model, area, margin, call)
  model$interaction <- with_least_spacing(model$interaction, spacing)
  crowd <- tryCatch(
    simulate(model, 1, seed, n, room, pattern = pattern, newdata = newdata, start = start)[[1]],
    throng_error_packing = function(cause) {
      fail("{sum(n)} agents do not fit into {format_number(spatstat.geom::area(room), 3)} square
            units at a {.arg spacing} of {spacing}.", "packing", call = call, parent = cause)
    }
  )
  rows <- crowd$n - sum(n) + seq_len(sum(n))
  agents <- data.frame(id = rows, x = crowd$x[rows], y = crowd$y[rows])
  agents$type <- if (is.multitype(model)) as.data.frame(crowd$marks)[rows, 1]
  if (is.null(file)) {
    return(agents)
  }
  utils::write.csv(agents, file, row.names = FALSE, fileEncoding = "UTF-8")
  invisible(agents)
}

check_new_file <- function(file, call) {
  is_valid <- rlang::is_string(file) && dir.exists(dirname(file)) && !dir.exists(file)
  if (!is.null(file) && !is_valid) {
    fail("{.arg file} must be the path of a file in a folder that exists.", call = call)
  }
}

# Simulators compare distances strictly, and polygons are eroded with chords for arcs.
clearance_allowance <- c(spacing = 1.001, margin = 1.02)

standing_area <- function(model, walkable, margin, call) {
  window <- Window(model)
  walkable <- if (is.null(walkable)) window else check_window(walkable, "area", call)
  unitname(walkable) <- unitname(window)
  inner <- explained_region(as.polygonal(walkable), NULL, clearance_allowance[["margin"]] * margin)
  room <- if (!is.null(inner)) explained_region(inner, as.polygonal(window), 0)
  if (is.null(room)) {
    fail("No part of {.arg area} lies in the model's window, {describe_frame(window)}, and {margin}
          from the boundary. Are both in the same unit?", call = call)
  }
  if (area(room) < 0.95 * area(inner)) {
    tell("The model's window covers {round(100 * area(room) / area(inner))}% of {.arg area}, and
          agents stand only there.")
  }
  if (area(room) < 1e-3 * area(window)) {
    tell("{.arg area} is less than a thousandth of the model's window. Are both in the same unit?")
  }
  room
}

with_least_spacing <- function(interaction, spacing) {
  if (spacing == 0) {
    return(interaction)
  }
  core <- hard_core(clearance_allowance[["spacing"]] * spacing)
  core[c("blind", "prefix")] <- list(TRUE, "spacing")
  cores <- place_terms(core, NULL, interaction$levels)
  with_terms(interaction, c(interaction_terms(interaction), interaction_terms(cores)))
}
