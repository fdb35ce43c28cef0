# One small object of every kind that can be saved.
saved_kinds <- function() {
  set.seed(1)
  X <- hill_patterns(6)
  mixing <- gibbs_model(strauss(0.05, 0.5), list(a = 30, b = 20), square(1))
  hawkes <- hawkes_model(5, 0.4, 0.5, 0.03, square(1), c(0, 30))
  events <- simulate(hawkes)
  tables <- lapply(X, function(own) data.frame(side = own$x > 0.5, y = own$y)[1:20, ])
  gibbs <- function(X) fit_gibbs(X, strauss(0.06), ~1)
  suppressWarnings(list(
    poisson = fit_poisson(X, ~x, conditional = FALSE), gibbs = fit_gibbs(X, dgs()),
    dpp = fit_dpp(X[1:2], dpp_gauss(0.03), ~x),
    steps = fit_gibbs(X, step_pair(c(0.03, 0.06), NULL, 2), ~1),
    curve = fit_gibbs(X, smooth_pair(0.1, Inf), ~1),
    by = fit_gibbs(X, strauss(0.06), ~1, by = gl(2, 3)),
    types = fit_gibbs(simulate(mixing, 3), strauss(0.05), ~x), types_model = mixing,
    geyer = fit_gibbs(X, geyer(saturation = 1:2), ~1, blocks = gl(3, 2)),
    hybrid = fit_gibbs(X, hybrid(hard_core(), area_interaction(0.03)), ~1, by = gl(2, 3)),
    soft_core = fit_gibbs(X[1:2], Softcore(0.4), ~1),
    iid = fit_iid(tables, "categorical"), classifier = fit_classifier(X[1:4], gl(2, 2), gibbs),
    novelty = fit_novelty(tables, level = 0.2, folds = 2), mixture = fit_mixture(tables, 2),
    barycenter = barycenter(X[1:3], 0.1, starts = 1), hawkes_model = hawkes,
    hawkes = fit_hawkes(events, square(1), c(0, 30), ~ s(x, y)),
    regression = fit_spacetime(events, square(1), c(0, 30), ~ x + seasonal(t, 10)),
    intensity = spacetime_intensity(
      events, square(1), c(0, 30), bandwidth = c(0.2, 5), dimyx = 8, slices = 8
    ),
    context = fit_gibbs(X, strauss(0.05), ~1, context = TRUE),
    associations = fit_types(simulate(mixing, 4), blocks = 1:4),
    clusters = fit_second_order(X, "thomas", ~x, by = gl(2, 3)),
    inhibition = fit_second_order(X, "matern_inhibition")
  ))
}

# Numbers that an object must keep giving.
fingerprint <- function(object) {
  points <- list(ppp(c(0.2, 0.5, 0.7), c(0.6, 0.4, 0.9)))
  table <- list(data.frame(side = c(TRUE, FALSE), y = c(0.3, 0.8)))
  utils::capture.output(print(object))
  maps <- function(own) unlist(lapply(if (is.im(own)) list(own) else own, `[[`, "v"))
  fitted <- if (inherits(object, c("throng_fit", "throng_spacetime_fit"))) confint(object)
  c(fitted, switch(rev(class(object))[1],
    throng_model = c(coef(object), maps(predict(object, dimyx = 2))),
    throng_spacetime = c(coef(object), maps(predict(object, 20, dimyx = 2))),
    throng_spacetime_intensity = maps(predict(object, 20)),
    throng_classifier = round(predict(object, points, "prob"), 1),
    throng_novelty = predict(object, table, "score"),
    throng_barycenter = object$cost,
    throng_types_fit = c(confint(object), table(simulate(object)[[1]]$marks)),
    log_density(object, table)
  ))
}

# Runs code in a new R process with throng attached, and gives its value.
in_new_process <- function(code, ..., before = "") {
  files <- withr::local_tempfile(pattern = c("in", "out"))
  saveRDS(list(code = substitute(code), data = list(...)), files[1])
  script <- "suppressMessages(library(throng)); files <- commandArgs(TRUE);
    job <- readRDS(files[1]); saveRDS(eval(job$code, job$data), files[2])"
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), R_TESTS = "")
  words <- shQuote(c(file.path(R.home("bin"), "Rscript"), "-e", gsub("\n", "", script), files))
  expect_equal(system(paste(before, paste(words, collapse = " ")), timeout = 120), 0)
  readRDS(files[2])
}
