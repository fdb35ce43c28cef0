# The models and data sets that the benchmarks and the studies share.

suppressPackageStartupMessages(library(throng))
source("tools/crowd-models.R")
source("tools/tissue.R")
options(width = 140)

bumps_window <- square(100)

# Section 6.3 of Sickert Karam et al. (2026).
bumps_activity <- function(x, y) {
  bump <- function(x0, y0, spread) exp(-((x - x0)^2 + (y - y0)^2) / (2 * spread^2))
  0.001 + 0.04 * bump(30, 30, 7.5) + 0.06 * bump(70, 70, 10) + 0.03 * bump(30, 70, 5) +
    0.05 * bump(70, 30, 5)
}

platform_window <- setminus.owin(owin(c(0, 80), c(0, 12)), owin(c(30, 44), c(4, 8)))

eindhoven_window <- setminus.owin(owin(c(0, 78.5), c(-0.5, 12.2)), owin(c(33.2, 57.6), c(4, 8.1)))

# The final model of that platform. Its ellipse lies along it.
fit_crowd <- function(patterns) fit_by_occupancy(patterns, company(1, angle = 3, ratio = 6))

platform_activity <- function(x, y) {
  0.02 + 0.5 * plogis(x - 10) * exp(-x / 45) * exp(-(y - 9.3)^2 / (2 * 1.1^2)) +
    1.5 * exp(-(x - 54)^2 / (2 * 2^2) - (y - 6.5)^2 / (2 * 0.5^2)) +
    0.6 * exp(-((x - 21)^2 + (y - 6)^2) / (2 * 1.2^2))
}

# THRONG_DATA names the folder of the reference files: real data, and patterns that other software
# simulated.
find_reference <- function(name) {
  folder <- Sys.getenv("THRONG_DATA", "../shared/data")
  list.files(folder, paste0("^", name, "[.]"), full.names = TRUE)
}

reference_file <- function(name) {
  file <- find_reference(name)
  if (length(file) != 1) {
    message("Skipped: ", name, " was not found; set THRONG_DATA to its folder.")
    quit(save = "no")
  }
  file
}

# The truth behind a simulated file, or NULL for real data.
reference_model <- function(name) {
  in_bumps <- function(interaction) gibbs_model(interaction, bumps_activity, bumps_window)
  switch(name,
    "bumps-poisson" = in_bumps(Poisson()),
    "bumps-strauss" = in_bumps(strauss(5, 0.5)),
    "bumps-dgs" = in_bumps(dgs(5, 2)),
    "bumps-dpp" = dpp_model(dpp_gauss(10), lattice_activity, lattice_window, 4),
    "platform-strauss" = gibbs_model(strauss(0.4, 0.15), platform_activity, platform_window)
  )
}

# Without its file, a simulated data set is drawn anew, with the same model and size.
reference_patterns <- function(name, window = bumps_window) {
  model <- if (length(find_reference(name)) == 0) reference_model(name)
  if (is.null(model)) {
    return(read_patterns(reference_file(name), window))
  }
  message(name, " was not found in THRONG_DATA, so throng simulates it.")
  if (name != "platform-strauss") {
    return(simulate(model, 1000, seed = 1))
  }
  # Counts with the file's mean and spread, in an order that has no trend.
  counts <- 1 + qnbinom((seq_len(2118) * (sqrt(5) - 1) / 2) %% 1, size = 1.85, mu = 49)
  simulate(model, length(counts), seed = 1, n = counts)
}

batches <- function(patterns, size = 100) {
  lapply(split(seq_along(patterns), (seq_along(patterns) - 1) %/% size), function(i) patterns[i])
}

show_table <- function(title, rows, digits = 4) {
  cat("\n", title, "\n", sep = "")
  print(do.call(rbind, rows), digits = digits, row.names = FALSE)
}

# The value of `code` and the median of its elapsed times.
timed <- function(code, repeats = 7) {
  code <- substitute(code)
  env <- parent.frame()
  seconds <- numeric(repeats)
  for (run in seq_len(repeats)) {
    seconds[run] <- system.time(value <- eval(code, env))[["elapsed"]]
  }
  list(value = value, seconds = median(seconds))
}

# The lattice of the same section: 25 by 25 cells, with centres at 0, 4, ..., 96.
lattice_window <- owin(c(-2, 98), c(-2, 98))
lattice_activity <- function(x, y) 20 * bumps_activity(x, y) - 0.01

# The peak memory of this process so far, where Linux reports it.
peak_megabytes <- function() {
  status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status")
  as.double(gsub("\\D", "", c(grep("^VmHWM", status, value = TRUE), NA)[1])) / 1024
}

# Bias and coverage of the 95% intervals over data sets simulated from a model.
coverage <- function(label, model, patterns, ..., n = NULL, fit = fit_gibbs, repeats = 200) {
  set.seed(20)
  coverage_of(
    label, batches(simulate(model, patterns * repeats, n = n), patterns), model, ..., fit = fit
  )
}

coverage_of <- function(label, data_sets, model, ..., fit = fit_gibbs) {
  fits <- lapply(data_sets, function(X) {
    fitted <- suppressWarnings(fit(X, ...))
    summary(fitted)$coefficients[fitted$estimated, ]
  })
  rows <- lapply(rownames(fits[[1]]), function(name) {
    results <- do.call(rbind, lapply(fits, `[`, name, ))
    truth <- coef(model)[[name]]
    data.frame(
      fit = label, patterns = length(data_sets[[1]]), parameter = name, truth = truth,
      median = median(results$estimate), mean = mean(results$estimate),
      sd = sd(results$estimate), mean_se = mean(results$se),
      covered = mean(results$lower <= truth & truth <= results$upper)
    )
  })
  do.call(rbind, rows)
}

# The terms beyond pair potentials, in throng's words, ppm()'s and rmh()'s. `scale` multiplies the
# activity of the bumps, so that a pattern has about 46 points.
term_cases <- list(
  geyer = list(
    truth = geyer(5, 1.4, 2), fit = geyer(5, saturation = 2), peer = Geyer(5, 2), scale = 0.34,
    sought = geyer(), cif = "geyer", par = list(beta = 1, gamma = 1.4, r = 5, sat = 2)
  ),
  area = list(
    truth = area_interaction(3, 3), fit = area_interaction(3), peer = AreaInter(3), scale = 0.4,
    sought = area_interaction(), cif = "areaint", par = list(beta = 1, eta = 3, r = 3)
  ),
  hybrid = list(
    truth = hybrid(near = strauss(2, 0.3), far = geyer(6, 1.3, 3)),
    fit = hybrid(near = strauss(2), far = geyer(6, saturation = 3)),
    sought = hybrid(near = strauss(), far = geyer(saturation = 3)),
    peer = Hybrid(Strauss(2), Geyer(6, 3)), scale = 0.36, cif = c("strauss", "geyer"),
    par = list(list(beta = 1, gamma = 0.3, r = 2), list(beta = 1, gamma = 1.3, r = 6, sat = 3))
  )
)

case_activity <- function(case) {
  as.im(function(x, y) case$scale * bumps_activity(x, y), bumps_window, dimyx = 128)
}

case_rmhmodel <- function(case) {
  rmhmodel(cif = case$cif, par = case$par, w = bumps_window, trend = case_activity(case))
}

# Patterns that lie `apart` steps from each other in one long run of rmh().
rmh_patterns <- function(model, count, apart, n = NULL) {
  control <- list(
    nrep = apart * count + 1e5, nsave = apart, nburn = 1e5, expand = 1, periodic = FALSE,
    p = if (is.null(n)) 0.2 else 1
  )
  as.solist(
    unname(attr(rmh(model, list(n.start = c(n, 46)[1]), control, verbose = FALSE), "saved")[-1])
  )
}

# The mean count and K of two samples in the window of the bumps, and their gap in standard errors.
compare_patterns <- function(ours, peer) {
  # The K-function without edge correction.
  measure <- function(X) {
    distances <- dist(cbind(X$x, X$y))
    c(X$n, 1e4 * sapply(c(2.5, 5, 10), function(r) mean(distances <= r)))
  }
  both <- lapply(list(ours, peer), sapply, measure)
  errors <- sqrt(Reduce(`+`, lapply(both, function(values) apply(values, 1, var) / ncol(values))))
  data.frame(
    statistic = c("count", "K(2.5)", "K(5)", "K(10)"), throng = rowMeans(both[[1]]),
    rmh = rowMeans(both[[2]]), z = (rowMeans(both[[1]]) - rowMeans(both[[2]])) / errors
  )
}
