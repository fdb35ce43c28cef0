spacetime_title <- function(model) {
  if (is.null(model$trigger)) "Space-time Poisson" else "Hawkes"
}

describe_period <- function(period, clock) {
  paste(format(period_as_given(period, clock)), collapse = " to ")
}

#' @export
print.throng_spacetime <- function(x, ...) {
  check_format(x)
  writeLines(c(
    paste("Hawkes model:", toString(paste(trigger_names, "=", format_number(x$trigger)))),
    paste("Window:", x$window$type, "in", describe_frame(x$window)),
    paste("Period:", trimws(describe_period(x$periods[1, ], x$clock)))
  ))
  invisible(x)
}

#' @rdname throng_spacetime
#' @export
summary.throng_spacetime_fit <- function(object, level = 0.95, ...) {
  sequences <- nrow(object$periods)
  likelihood <- logLik(object)
  units <- c(
    time = clock_unit(object$clock),
    length = if (is_named_unit(unitname(object$window))) as.character(unitname(object$window))
  )
  new_summary(
    object, level,
    heading = c(
      paste0(
        spacetime_title(object), " model fitted to ", count_of(nobs(object), "event"),
        if (sequences > 1) paste(" in", sequences, "sequences")
      ),
      paste("Background:", deparse1(object$trend$formula)),
      if (length(units) > 0) paste("Units:", toString(units))
    ),
    noise = if (object$no_evidence) trigger_names[-1],
    details = c(
      trend_details(object$trend),
      if (object$resolution > 0) {
        paste("Times taken as rounded to steps of", format_number(object$resolution))
      },
      if (isTRUE(object$places != "exact")) "Places repeat, so each stands for the area around it",
      if (excites(object)) {
        paste("Expected background events:", format_number(sum(object$background_probability)))
      },
      likelihood_line("Log-likelihood", likelihood)
    )
  )
}

#' @export
print.throng_spacetime_fit <- function(x, ...) {
  print_briefly(x)
}

#' @rdname throng_spacetime
#' @export
plot.throng_spacetime <- function(x, type = NULL, ...) {
  call <- current_env()
  panels <- c("background", "count", "residuals")
  type <- vapply(
    type %||% if (is.null(x$table)) panels[1] else panels, check_choice, "", panels, arg = "type",
    call = call
  )
  local_panels(length(type), as.double(type[1] == "background"), window = x$window)
  parts <- if (any(type != "background")) assess_model(x, NULL, NULL, NULL, call)
  for (panel in type) {
    switch(panel,
      background = draw_map(
        predict(x, clock_times(mean(x$periods[1, ]), x$clock), "background"),
        "Background at mid-period", ..., of_several = length(type) > 1
      ),
      count = plot_expected_count(x, parts, ...),
      residuals = plot_gaps(
        rescaled_gaps(parts), ...
      )
    )
  }
  invisible(x)
}

# Of the longest sequence.
plot_expected_count <- function(fit, parts, ...) {
  longest <- which.max(tabulate(fit$table$sequence))
  times <- sort(fit$table$t[fit$table$sequence == longest])
  shown <- unique(round(seq(1, length(times), length.out = 2000)))
  expected <- sort(parts[[longest]]$rescaled)[shown]
  at <- clock_times(times[shown], fit$clock)
  with_defaults(graphics::plot, list(...), at, shown,
    type = "l", lwd = 2, col = plot_colours[1], ylim = range(0, shown, expected), main = "Count",
    xlab = "Time", ylab = "Events so far"
  )
  graphics::lines(at, expected, lwd = 2, lty = 2, col = plot_colours[2])
  graphics::legend("topleft", c("data", "model"), col = plot_colours, lty = 1:2, lwd = 2, bty = "n")
}

# The distribution of the gaps less the exponential one, with the 95% band of Kolmogorov's test.
plot_gaps <- function(gaps, ...) {
  shares <- seq(0, 1, length.out = 501)
  excess <- stats::ecdf(stats::pexp(gaps))(shares) - shares
  limit <- 1.358 / sqrt(length(gaps))
  with_defaults(graphics::plot.default, list(...), shares, excess,
    type = "n", ylim = range(excess, -limit, limit), main = "Rescaled gaps",
    xlab = "Probability under the model", ylab = "Observed minus model"
  )
  draw_band(0:1, rep(-limit, 2), rep(limit, 2), "black")
  graphics::lines(shares, excess, lwd = 2, col = plot_colours[1])
}
