# The R half of tools/run.

suppressPackageStartupMessages(library(throng))
for (file in c("crowd-models.R", "job-options.R", "types-job.R")) {
  source(file.path(Sys.getenv("THRONG_TOOLS"), file))
}
options(warn = 1)

# NULL if the file is better read as a table of patterns.
load_tracks <- function(settings) {
  columns <- parse_columns(settings$columns)
  read <- function() {
    read_trajectories(settings$file, parse_number(settings$fps), settings$unit, columns)
  }
  if (any(tracking_options %in% names(settings), c("id", "time", "frame") %in% names(columns))) {
    return(read())
  }
  head <- if (utils::file_test("-f", settings$file)) {
    readLines(settings$file, 5, warn = FALSE, skipNul = TRUE)
  }
  pattern_column <- "^[^#]*\\b(pattern|snapshot|replicate)"
  if (any(grepl(pattern_column, head, TRUE, useBytes = TRUE), "pattern" %in% names(columns))) {
    return(NULL)
  }
  tryCatch(read(), throng_error = function(error) {
    reason <- conditionMessage(error)
    if (grepl("fps", reason)) {
      message("Each frame is read as a pattern. To read tracks instead, give --fps.")
    } else if (!grepl("No column|no file|is empty|no rows", reason)) {
      stop(error)
    }
    NULL
  })
}

take_snapshots <- function(tracks, window, settings, folder) {
  print(tracks)
  tracks <- flag_waiting(tracks)
  every <- parse_number(settings$every)
  taken <- if (is.null(every)) {
    who <- c(settings$who, "waiting")[1]
    tryCatch(snapshots(tracks, window, who = who), throng_error = function(error) {
      if (!grepl("no peak", conditionMessage(error))) stop(error)
    })
  }
  if (is.null(taken) || nrow(taken) < 5 || sum(taken$n) < 50) {
    if (is.null(every)) {
      every <- max(4, signif(diff(range(tracks$time)) / 100, 1))
      message("Too few peaks, or people at them: snapshots are taken every ", every, " s.")
    }
    taken <- snapshots(tracks, window, every, who = c(settings$who, "all")[1])
  }
  save_plot(folder, "speeds.png", plot(tracks))
  save_plot(folder, "occupancy.png", plot(taken), 1200, 550)
  cat("\n")
  taken$points
}

load_window <- function(settings) {
  if (!is.null(settings$hole) && is.null(settings$window)) {
    stop("--hole needs --window.")
  }
  # Anything but four numbers is a file or a way to infer the windows.
  if (is.null(settings$hole) && !all(grepl("^[-+., 0-9eE]*$", settings$window))) {
    return(settings$window)
  }
  Reduce(setminus.owin, lapply(c(settings$window, settings$hole), parse_rectangle))
}

# Types are modelled without a window, so nothing is said of the one that was inferred for them.
load_table <- function(settings, window) {
  read <- function(window) {
    read_patterns(settings$file, window, columns = parse_columns(settings$columns))
  }
  needs_none <- is.null(window) &&
    asks_for_types(quietly(read(NULL)), settings)
  read(if (needs_none) "rectangle" else window)
}

choose_interaction <- function(name) {
  known <- c(
    "strauss", "dgs", "hard_core", "strauss_hard", "step_pair", "smooth_pair", "geyer",
    "area_interaction"
  )
  if (!name %in% known) {
    stop("--interaction must be one of ", toString(c(known, "crowd")), ".")
  }
  getExportedValue("throng", name)()
}

check_with_envelope <- function(fit, patterns, folder) {
  # A context reaches four times as far as its interaction, which is all that the draws check.
  range <- reach(fit) * if (fit$request$options$context) 1.5 / 4 else 5
  distances <- seq(0, min(range, shortside(Frame(Window(fit))) / 4), length.out = 129)
  set.seed(1)
  pooled <- envelope(fit, Lest, r = distances)
  title <- sprintf("L envelope, pooled over %d patterns", length(patterns))
  save_plot(folder, "envelope.png", plot(pooled, . - r ~ r, main = title))
  cat("\n", title, ": DCLF test p = ", dclf.test(pooled)$p.value, "\n", sep = "")
}

occupancy_varies <- function(patterns) {
  counts <- vapply(patterns, npoints, 0)
  length(counts) >= 40 && stats::quantile(counts, 0.75) > 1.5 * stats::quantile(counts, 0.25) &&
    !is.multitype(patterns[[1]]) && length(unique(lapply(patterns, Window))) == 1
}

# `plain` is the plain model, if that has been fitted already.
best_crowd_model <- function(patterns, plain) {
  if (!is.null(plain)) {
    crowd_models$plain <- function(patterns) plain
  }
  if (sum(vapply(patterns, npoints, 0)) < 200) {
    message("With fewer than 200 people, only the plain model of a crowd is fitted.")
    crowd_models <- crowd_models["plain"]
  }
  fits <- Filter(Negate(is.null), Map(function(fit, name) {
    tryCatch(quietly(fit(patterns)), throng_error = function(error) {
      message("The model '", name, "' is left out: ", conditionMessage(error))
    })
  }, crowd_models, names(crowd_models)))
  criteria <- vapply(fits, function(fit) if (fit$converged) AIC(fit) else Inf, 0)
  cat("\nModels of a crowd, by their AIC above the best (--help describes them):\n")
  print(round(criteria - min(criteria), 1))
  cat("\n")
  fits[[which.min(criteria)]]
}

plot_crowds <- function(crowds) {
  sides <- sidelengths(Frame(crowds[[1]]))
  graphics::par(mfrow = if (sides[1] > 2 * sides[2]) 2:1 else 1:2, mar = c(0.5, 0.5, 2, 0.5))
  for (crowd in crowds) plot(crowd, pch = 20, main = paste("A simulated crowd of", npoints(crowd)))
}

show_crowd <- function(patterns, plain, folder) {
  fit <- best_crowd_model(patterns, plain)
  print(fit)
  print(anova(fit))
  counts <- stats::quantile(pmax(vapply(patterns, npoints, 0), 1), c(0.1, 0.9), type = 1)
  set.seed(1)
  drawn <- simulate(fit, 2, n = counts)
  occupancies <- if (!is.null(fit$trend$varying)) data.frame(n = counts)
  cat("\n")
  save_plot(folder, "crowd-model.png", plot(fit, newdata = occupancies), 1200, 1000)
  save_plot(folder, "crowds.png", plot_crowds(drawn), 1200, 600)
  check <- check_fit(fit)
  save_plot(folder, "check.png", plot(check), 1200, 950)
  cat("\n")
  print(check)
}

# Unless `context` is given, it is added if the patterns turn out not to share an activity.
fit_in_context <- function(context, ...) {
  if (!is.null(context)) {
    return(fit_gibbs(..., context = context))
  }
  tryCatch(fit_gibbs(...), throng_warning_sharing = function(cause) {
    message("The patterns do not share an activity, so they are fitted with context = TRUE.")
    fit_gibbs(..., context = TRUE)
  })
}

show_gibbs <- function(patterns, interaction, settings, folder) {
  # The neurons' sections are not aligned, so they share no sharp feature.
  is_neurons <- is.null(settings$file)
  trend <- if (is_neurons) ~ s(x, y, spacing = 0.25) else ~ s(x, y)
  context <- parse_context(settings$context, if (is_neurons) TRUE)
  fit <- fit_in_context(context, patterns, interaction, trend)
  print(summary(fit))
  cat("\n")
  sides <- sidelengths(Frame(Window(fit)))
  height <- round(min(900, 250 + 1000 * sides[2] / sides[1]))
  save_plot(folder, "activity.png", plot(fit, "activity"), 1200, height)
  save_plot(folder, "pair-function.png", plot(fit, "pair"))
  if (length(fit$profiles) > 0) {
    save_plot(folder, "profile.png", plot(fit, "profile"))
  }
  check_with_envelope(fit, patterns, folder)
  fit
}

main <- function(settings) {
  window <- load_window(settings)
  tracks <- if (!is.null(settings$file)) load_tracks(settings)
  default <- if (is.null(tracks)) "strauss" else "smooth_pair"
  interaction <- choose_interaction(c(setdiff(settings$interaction, "crowd"), default)[1])
  folder <- make_folder(c(settings$out, "throng-output")[1])
  patterns <- if (!is.null(tracks)) {
    take_snapshots(tracks, window, settings, folder)
  } else if (is.null(settings$file)) {
    as_patterns(spatstat.data::pyramidal, window)
  } else {
    load_table(settings, window)
  }
  if (is.null(tracks) && asks_for_types(patterns, settings)) {
    return(show_types(patterns, settings, folder))
  }
  fit <- show_gibbs(patterns, interaction, settings, folder)
  is_crowd <- !is.null(tracks) || occupancy_varies(patterns)
  if (identical(c(settings$interaction, if (is_crowd) "crowd")[1], "crowd")) {
    show_crowd(patterns, if (!is.null(tracks)) fit, folder)
  }
}

tryCatch(main(parse_arguments(commandArgs(trailingOnly = TRUE))), error = function(error) {
  message("Error: ", conditionMessage(error))
  quit(save = "no", status = 1)
})
