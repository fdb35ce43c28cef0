# The R half of tools/run.

suppressPackageStartupMessages(library(throng))
options(warn = 1)

parse_arguments <- function(words) {
  words <- unlist(lapply(words, function(word) {
    if (startsWith(word, "--")) regmatches(word, regexpr("=", word), invert = TRUE)[[1]] else word
  }))
  settings <- list()
  while (length(words) > 0) {
    if (!startsWith(words[1], "--")) {
      words <- c("--file", words)
    }
    name <- substring(words[1], 3)
    if (!name %in% c("file", "window", "hole", "interaction", "out") || length(words) < 2) {
      stop("Cannot use ", words[1], "; see tools/run --help.")
    }
    if (name != "hole" && name %in% names(settings)) {
      stop("More than one ", name, " was given.")
    }
    settings[[name]] <- c(settings[[name]], words[2])
    words <- words[-(1:2)]
  }
  settings
}

parse_rectangle <- function(text) {
  limits <- suppressWarnings(as.double(strsplit(text, ",", fixed = TRUE)[[1]]))
  if (length(limits) != 4 || !all(is.finite(limits)) || any(limits[c(1, 3)] >= limits[c(2, 4)])) {
    stop("A rectangle is XMIN,XMAX,YMIN,YMAX, not ", text, ".")
  }
  as.owin(limits)
}

load_patterns <- function(settings) {
  rectangles <- lapply(c(settings$window, settings$hole), parse_rectangle)
  if (!is.null(settings$hole) && is.null(settings$window)) {
    stop("--hole needs --window.")
  }
  window <- Reduce(setminus.owin, rectangles)
  if (is.null(settings$file)) {
    as_patterns(spatstat.data::pyramidal, window)
  } else {
    read_patterns(settings$file, window)
  }
}

save_plot <- function(folder, name, draw, width = 900, height = 650) {
  path <- file.path(folder, name)
  grDevices::png(gsub("%", "%%", path, fixed = TRUE), width, height, res = 110)
  on.exit(grDevices::dev.off())
  force(draw)
  cat("Wrote ", path, "\n", sep = "")
}

check_with_envelope <- function(fit, patterns, folder) {
  distances <- seq(0, min(5 * reach(fit), shortside(Frame(Window(fit))) / 4), length.out = 129)
  set.seed(1)
  pooled <- envelope(fit, Lest, r = distances)
  title <- sprintf("L envelope, pooled over %d patterns", length(patterns))
  save_plot(folder, "envelope.png", plot(pooled, . - r ~ r, main = title))
  cat("\n", title, ": DCLF test p = ", dclf.test(pooled)$p.value, "\n", sep = "")
}

main <- function(settings) {
  interactions <- list(
    strauss = strauss, dgs = dgs, hard_core = hard_core, strauss_hard = strauss_hard
  )
  interaction <- interactions[[c(settings$interaction, "strauss")[1]]]
  if (is.null(interaction)) {
    stop("--interaction must be one of ", toString(names(interactions)), ".")
  }
  patterns <- load_patterns(settings)
  folder <- c(settings$out, "throng-output")[1]
  if (!dir.exists(folder) && !dir.create(folder, recursive = TRUE, showWarnings = FALSE)) {
    stop("Cannot create the folder ", folder, ".")
  }
  fit <- fit_gibbs(patterns, interaction())
  print(summary(fit))
  cat("\n")
  sides <- sidelengths(Frame(Window(fit)))
  height <- round(min(900, 250 + 1000 * sides[2] / sides[1]))
  save_plot(folder, "activity.png", plot(fit, "activity"), 1200, height)
  save_plot(folder, "pair-function.png", plot(fit, "pair"))
  if ("r" %in% names(coef(fit))) {
    save_plot(folder, "profile.png", plot(fit, "profile"))
  }
  check_with_envelope(fit, patterns, folder)
}

tryCatch(main(parse_arguments(commandArgs(trailingOnly = TRUE))), error = function(error) {
  message("Error: ", conditionMessage(error))
  quit(save = "no", status = 1)
})
