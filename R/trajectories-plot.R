#' Plot trajectories and the moments of snapshots
#'
#' Draws a recording's tracks or speeds, or its occupancy with the moments that [snapshots()] chose.
#' Use them to check the threshold for waiting and the timing before a fit.
#'
#' @param x The result of [read_trajectories()], [flag_waiting()] or [snapshots()].
#' @param type `NULL`, or a string. `"speed"` is the distribution of the speeds with the threshold
#'   for waiting, and is the default once there are speeds. `"tracks"` draws up to 200 people.
#' @param e For snapshots, an expression to plot for each, as in [plot.hyperframe()]. Without it,
#'   the occupancy is drawn over time with the chosen moments.
#' @param ... Passed to [plot.default()].
#' @return `x`, invisibly.
#' @examples
#' recording <- simulate_platform(trains = 3, seed = 1)
#' plot(recording)
#' plot(snapshots(recording, attr(recording, "window")))
#' @export
plot.throng_trajectories <- function(x, type = NULL, ...) {
  call <- current_env()
  type <- type %||% if (is.null(x[["speed"]])) "tracks" else "speed"
  table <- check_trajectories(x, call, "x")
  if (check_choice(type, c("speed", "tracks")) == "tracks") {
    plot_tracks(table, call, ...)
  } else {
    plot_speeds(if (is.null(x[["speed"]])) flag_waiting(x) else x, ...)
  }
  invisible(x)
}

plot_tracks <- function(table, call, ...) {
  person <- person_codes(table)
  people <- unique(person)
  shown <- person %in% people[round(seq(1, length(people), length.out = 200))]
  tracks <- tracks_for_rust(sort_tracks(lapply(track_columns(table), `[`, shown), call))
  with_defaults(graphics::plot.default, list(...), range(table$x), range(table$y),
    type = "n", asp = 1, xlab = "x (m)", ylab = "y (m)", main = "Tracks", las = 1
  )
  segment <- cumsum(c(1, diff(tracks$id) != 0 | diff(tracks$time) > tracks$gap))
  broken <- function(values) {
    replace(NA + numeric(length(values) + max(segment)), seq_along(values) + segment, values)
  }
  graphics::lines(
    broken(tracks$x), broken(tracks$y), col = grDevices::adjustcolor(plot_colours[1], 0.35)
  )
}

plot_speeds <- function(x, ...) {
  threshold <- attr(x, "threshold") %||% max(0, x$speed[x$waiting], na.rm = TRUE)
  speeds <- x$speed[!is.na(x$speed)]
  width <- max(
    threshold / 10, 0.01, stats::quantile(speeds, 0.999, names = FALSE) / 200, na.rm = TRUE
  )
  bins <- ceiling(max(stats::quantile(speeds, 0.999), 2 * threshold, 1, na.rm = TRUE) / width)
  shares <- tabulate(floor(speeds / width) + 1, bins) / max(1, length(speeds))
  edges <- width * seq(0, bins)
  # A root scale keeps the walkers visible beside the far more numerous rows of those who wait.
  with_defaults(graphics::plot.default, list(...), range(edges), c(0, sqrt(max(shares))),
    type = "n", yaxt = "n", xlab = "Mean speed (m/s)", ylab = "Share of rows (root scale)",
    main = "Speeds"
  )
  ticks <- signif(pretty(c(0, sqrt(max(shares))))^2, 1)
  graphics::axis(2, sqrt(ticks), ticks)
  graphics::rect(edges[-1] - width, 0, edges[-1], sqrt(shares),
    col = plot_colours[1 + (edges[-1] - width / 2 < threshold)], border = NA
  )
  graphics::abline(v = threshold, lty = 2)
  graphics::legend(
    "topright", c("waiting", "passing"), fill = rev(plot_colours), border = NA, bty = "n"
  )
}

#' @rdname plot.throng_trajectories
#' @export
plot.throng_snapshots <- function(x, e, ...) {
  series <- attr(x, "occupancy")
  if (!missing(e) || is.null(series)) {
    return(NextMethod())
  }
  # Recordings are drawn one after another, with a grey line between them.
  lengths <- vapply(series, function(recording) length(recording$time), 0)
  starts <- cumsum(lengths) - lengths - vapply(series, function(recording) recording$time[1], 0)
  minutes <- function(name) {
    unlist(Map(function(recording, start) (recording[[name]] + start) / 60, series, starts))
  }
  counts <- lapply(c("total", "waiting"), function(name) unlist(lapply(series, `[[`, name)))
  with_defaults(graphics::plot.default, list(...),
    range(minutes("time")), c(0, 1.35 * max(1, counts[[1]])),
    type = "n", xlab = "Minutes from the start", ylab = "People", main = "Occupancy", las = 1
  )
  moments <- minutes("moments")
  if (length(moments) <= 40) graphics::abline(v = moments, lty = 3) else graphics::rug(moments)
  Map(graphics::lines, list(minutes("time")), counts, col = plot_colours)
  graphics::abline(v = cumsum(lengths)[-length(lengths)] / 60, col = "grey50", lwd = 2)
  graphics::legend("top", c("everyone", "waiting", "snapshot"),
    col = c(plot_colours, "black"), lty = c(1, 1, 3), horiz = TRUE, bg = "white", box.col = NA,
    inset = 0.01
  )
  invisible(x)
}
