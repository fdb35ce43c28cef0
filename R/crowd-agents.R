#' Place agents for a pedestrian simulator
#'
#' Draws one waiting crowd from a model, within a walkable area and with the clearances that a
#' simulator demands, and can write it to a file. The least `spacing` enters the model as a hard
#' core, so the crowd is a draw from the model given that nobody stands closer.
#'
#' The defaults suit agents with a radius of 0.2 m, as JuPedSim's are. There, add each row with
#' `simulation.add_agent()` and its `position = (x, y)`.
#'
#' @param model A Poisson, Gibbs or sequential `throng_model`, which may be a fit.
#' @param n A whole number of agents or, with types, a vector of them named by type.
#' @param area `NULL` for the model's window, or the walkable area: WKT text, a file that holds it,
#'   or any other window that [as_patterns()] takes. Agents stand only where the model's own window
#'   overlaps it.
#' @param file `NULL`, or the path of a CSV file to write.
#' @param ... Passed to [simulate()][simulate.throng_model], such as `seed`, `pattern` or `newdata`.
#' @param spacing A number, 0 or more: the least distance between two agents.
#' @param margin A number, 0 or more: the least distance from the boundary of the area.
#' @return A data frame with the columns `id`, `x` and `y`, and `type` if the model has types;
#'   invisibly if it was written. A count that cannot be placed is an error of class
#'   `throng_error_packing`.
#' @examples
#' model <- gibbs_model(strauss(0.8, 0.3), function(x, y) exp(-y / 3), owin(c(0, 20), c(0, 6)))
#' hall <- "POLYGON ((0 0, 20 0, 20 6, 0 6, 0 0), (8 1, 12 1, 12 3, 8 3, 8 1))"
#' head(place_agents(model, 60, hall, seed = 1))
#' @export
place_agents <- function(model, n, area = NULL, file = NULL, ..., spacing = 0.4, margin = 0.2) {
  call <- current_env()
  if (!inherits(model, "throng_model") || is_determinantal(check_format(model)$interaction)) {
    fail(c(
      "{.arg model} must be a Poisson, Gibbs or sequential model or fit.",
      i = "A determinantal one cannot take a hard core; {.fn dgs} is the nearest interaction."
    ))
  }
  model <- check_format(model)
  check_whole(n, 0, several = TRUE)
  check_new_file(file, call)
  room <- standing_room(model, area, check_non_negative(margin), call)
  model$interaction <- with_least_spacing(model$interaction, check_non_negative(spacing))
  crowd <- tryCatch(
    simulate(model, 1, n = n, window = room, ..., drop = TRUE),
    throng_error_packing = function(cause) {
      fail("{sum(n)} agents do not fit into {format_number(spatstat.geom::area(room), 3)} square
            units at a {.arg spacing} of {spacing}.", "packing", call = call, parent = cause)
    }
  )
  agents <- data.frame(id = seq_len(crowd$n), x = crowd$x, y = crowd$y)
  marks <- crowd$marks
  agents$type <- if (is.multitype(model)) if (is.data.frame(marks)) marks[[1]] else marks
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

standing_room <- function(model, walkable, margin, call) {
  own <- Window(model)
  walkable <- if (is.null(walkable)) own else check_window(walkable, "area", call)
  unitname(walkable) <- unitname(own)
  inner <- explained_region(as.polygonal(walkable), NULL, clearance_allowance[["margin"]] * margin)
  room <- if (!is.null(inner)) explained_region(inner, as.polygonal(own), 0)
  if (is.null(room)) {
    fail("No part of {.arg area} lies in the model's window, {describe_frame(own)}, and {margin}
          from the boundary. Are both in the same unit?", call = call)
  }
  if (area(room) < 0.95 * area(inner)) {
    tell("The model's window covers {round(100 * area(room) / area(inner))}% of {.arg area}, and
          agents stand only there.")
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
