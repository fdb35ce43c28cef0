# Whatever the input, a call must give an answer or an error of throng's own.

surprise <- function(call, data) {
  outcome <- tryCatch(
    suppressMessages(suppressWarnings(utils::capture.output(print(eval(call, data))))),
    error = identity
  )
  if (inherits(outcome, "error")) {
    if (!inherits(outcome, "throng_error") || inherits(outcome, "throng_error_internal")) {
      conditionMessage(outcome)
    }
  } else if (any(grepl("NaN", outcome, fixed = TRUE))) {
    "prints NaN"
  }
}

expect_no_surprises <- function(calls, cases) {
  withr::local_pdf(NULL)
  # Thousands of errors are expected, and their backtraces take a third of the time.
  withr::local_options("rlang:::disable_trace_capture" = TRUE)
  found <- unlist(lapply(names(cases), function(case) {
    lapply(calls, function(call) {
      sprintf("%s, %s: %s", deparse1(call), case, surprise(call, cases[[case]]))
    })
  }))
  expect_equal(found, character())
}

awkward_patterns <- function() {
  set.seed(1)
  within <- function(window, counts = c(14, 9, 12, 11)) {
    simulate(poisson_model(1, window), length(counts), n = counts)
  }
  placed <- function(x, y) rep(list(ppp(x, y, check = FALSE)), 4)
  list(
    empty = within(square(1), numeric(4)), single = within(square(1), c(1, 0, 1, 1)),
    alone = within(square(1), 25), coincident = placed(rep(0.5, 12), rep(0.5, 12)),
    collinear = placed(1:12 / 13, rep(0.3, 12)), corners = placed(c(0, 1, 1, 0), c(0, 0, 1, 1)),
    sliver = within(owin(poly = list(x = c(0, 1, 1), y = c(0, 1, 1.001)))),
    holed = within(holed_window()), mask = within(as.mask(disc(), dimyx = 6)),
    tiny = within(square(1e-9)), far = within(owin(1e9 + c(0, 1e3), c(-1e9, 1e3 - 1e9))),
    thin = within(owin(c(0, 1e4), c(0, 0.1)))
  )
}

pattern_calls <- expression(
  as_patterns(X), summary(fit_poisson(X)), plot(fit_gibbs(X, trend = ~1)), fit_gibbs(X, dgs(r), ~x),
  fit_gibbs(X, strauss_hard(r), ~1, edge = "border"), anova(fit_gibbs(X, step_pair(), ~1)),
  pair_function(fit_gibbs(X, smooth_pair(r), ~1)), anova(fit_gibbs(X, strauss(), ~1, by = kinds)),
  fit_gibbs(typed, hybrid(geyer(saturation = 2), area_interaction(r)), ~1, blocks = kinds),
  simulate(fit_gibbs(X, Softcore(0.5), ~1)), plot(fit_gibbs(X, anisotropic(strauss(r)), ~1)),
  anova(fit_gibbs(X, strauss(r), ~1, varying = ~ log(n))),
  simulate(fit_sequential(turns, strauss(r), ~1)),
  simulate(fit_gibbs(typed, strauss(r), ~1)), simulate(fit_dpp(X, dpp_matern(r / 3), ~1)),
  plot(fit_second_order(X, "thomas", ~x, nsim = 10)),
  anova(fit_second_order(X, "lgcp", by = kinds, blocks = seq_along(X))),
  simulate(fit_second_order(X, "gauss_poisson", nsim = 10)),
  simulate(fit_second_order(X, "matern_inhibition", nsim = 10)),
  summary(fit_second_order(X, dppMatern, nsim = 0)),
  logLik(fit_dpp(X, dpp_cauchy(r), ~1, spacing = 2 * r)), check_fit(fit_poisson(X, ~1), 2),
  test_interaction(fit_poisson(X, ~1), 5), compare_fits(fit_poisson(X, ~x)),
  envelope(fit_poisson(X, ~1), nsim = 3), bootstrap_fit(fit_poisson(X, ~x), 2),
  predict(fit_poisson(X, ~x), se = TRUE, dimyx = 8), residuals(fit_poisson(X, ~1)),
  kernel_intensity(X, dimyx = 8), bw_likelihood(X), pooled_K(X), pooled_L(X), pooled_pcf(X),
  ball_count(X), nn_distances(X), pattern_dist(X, r), plot(tt_match(X[[1]], rev(X)[[1]], r)),
  plot(barycenter(X, r, 1, starts = 2)), frechet_test(X, kinds, r, nsim = 5),
  plot(fit_iid(X, "categorical", 1:2)), simulate(fit_iid(X)), log_density(fit_poisson(X, ~1), X),
  predict(fit_classifier(X, kinds), X, "prob"), predict(fit_novelty(X), X, "p_value"),
  fit_mixture(X), fit_mixture(X, method = "dirichlet", sweeps = 8),
  fit_hawkes(events, window, c(0, 9)), plot(fit_spacetime(events, window, c(0, 9), ~ x + t)),
  spacetime_intensity(events, window, c(0, 9), dimyx = 8),
  test_separability(events, window, nsim = 5),
  cut_events(events, 2, window),
  simulate(hawkes_model(1 / area(window), 0.5, 1, r, window, c(0, 9))),
  read_trajectories(tracks), plot(flag_waiting(tracks)), find_groups(tracks),
  plot(merge_groups(snapshots(tracks, window, 1, who = "all", split = TRUE), list(1:2)))
)

test_that("degenerate patterns and windows bring no surprise", {
  skip_on_cran()
  cases <- lapply(awkward_patterns(), function(X) {
    points <- pool_points(X)
    counts <- pattern_counts(X)
    time <- rep(seq_along(X), counts)
    list(
      X = X, window = Window(X[[1]]), r = max(frame_sides(X[[1]]$window)) / 10,
      kinds = rep_len(1:2, length(X)),
      typed = lapply(X, function(own) `marks<-`(own, value = factor(rep_len(1:2, own$n), 1:2))),
      turns = lapply(X, function(own) `marks<-`(own, value = seq_len(own$n))),
      events = data.frame(points, t = time),
      tracks = data.frame(points, time, id = sequence(counts))
    )
  })
  expect_no_surprises(pattern_calls, cases)
})

test_that("a wrong value for any argument of any export brings no surprise", {
  skip_on_cran()
  withr::local_dir(withr::local_tempdir())
  X <- hill_patterns(4)
  tracks <- data.frame(id = rep(1:3, 4), time = rep(1:4, each = 3), x = 1:12 / 3, y = 1:3)
  events <- data.frame(x = 1:12 / 13, y = 12:1 / 13, t = 1:12)
  data <- list(
    X = X, fit = fit_poisson(X, ~1), tracks = tracks, events = events, unit = square(1),
    span = c(0, 13), turns = X[[1]] %mark% seq_len(X[[1]]$n),
    typed = X[[1]] %mark% gl(2, 1, X[[1]]$n), model = hawkes_model(1, 0.5, 1, 0.1, square(1), 0:1),
    taken = suppressWarnings(snapshots(tracks, c(0, 5, 0, 5), 1, who = "all")),
    file = write_bytes("pattern,x,y\n1,0.1,0.2\n1,0.5,0.7\n")
  )
  valid <- expression(
    as_patterns(X), read_patterns(file), pattern_variables(X), write_patterns(X, tempfile()),
    strauss(), dgs(), hard_core(), strauss_hard(),
    step_pair(1),
    geyer(), area_interaction(), hybrid(strauss()), smooth_pair(), anisotropic(strauss()),
    sized(strauss()), sequential_model(hard_core(1), 1, unit), fit_sequential(turns, dgs(0.1), ~1),
    place_agents(fit, 2, spacing = 0.1), passing_density(tracks),
    multitype(c("a", "b"), strauss()), dpp_gauss(), dpp_matern(), dpp_cauchy(),
    dpp_ginibre(), fit_poisson(X, ~1), fit_gibbs(X, strauss(0.05), ~1),
    fit_dpp(X[1], dpp_gauss(0.01), ~1), fit_second_order(X[1], "thomas", nsim = 0),
    second_order_model("ginibre", 1, unit, thinning = 1),
    poisson_model(1, unit), gibbs_model(hard_core(1), 1, unit), dpp_model(dpp_gauss(1), 1, unit),
    pair_function(fit), as_ppm(fit, nd = 8), pooled_K(X), pooled_L(X), pooled_pcf(X), ball_count(X),
    nn_distances(X), kernel_intensity(X, 0.1), bw_likelihood(X), check_fit(fit, 1),
    fit_types(typed), test_groups(X, c(1, 1, 2, 2), nsim = 1), test_interaction(fit, 1),
    compare_fits(fit, folds = 2), bootstrap_fit(fit, 1),
    read_trajectories(tracks), flag_waiting(tracks),
    snapshots(tracks, every = 1), find_groups(tracks), merge_groups(taken, list()),
    simulate_platform(1, 1, fps = 0.2), tt_dist(1, 2, 1), tt_match(1, 2, 1), pattern_dist(X, 0.1),
    barycenter(list(1, 2), 1), frechet_test(X, c(1, 1, 2, 2), 0.1, nsim = 1), fit_iid(X),
    log_density(fit, X), fit_classifier(X, c(1, 1, 2, 2)), fit_novelty(X), fit_mixture(X, 1),
    cluster_scores(1, 1), spacetime_intensity(events, unit, span, bandwidth = 1:2, dimyx = 4),
    test_separability(events, nsim = 1), cut_events(events, 5), seasonal(1, 2),
    fit_spacetime(events, unit, span), fit_hawkes(events, unit, span),
    hawkes_model(1, 0.5, 1, 1, unit, span), forecast_events(model, span, 1)
  )
  names <- vapply(valid, function(call) as.character(call[[1]]), "")
  expect_setequal(c(names, "tidy", "glance"), getNamespaceExports("throng"))
  calls <- unlist(Map(function(call, fun) {
    lapply(setdiff(names(formals(fun)), "..."), function(name) {
      `[[<-`(match.call(fun, call), name, quote(wrong))
    })
  }, valid, lapply(names, get)))
  wrong <- list(
    missing = NA, text = "{a}", negative = -1, infinite = Inf, list = list(NULL, 1:2), fun = sum
  )
  expect_no_surprises(calls, lapply(wrong, function(value) c(data, list(wrong = value))))
})

test_that("damaged files bring no surprise", {
  skip_on_cran()
  set.seed(1)
  samples <- c(
    "Title\npattern;id;time;x;y\n1;1;0,5;1,5;2\n1;2;0,5;2,5;1\n2;1;1;1,75;2\n2;2;1;3;\"1,5\"\n",
    "# framerate: 2 fps\n# id frame x/cm y/cm\n1\t0\t10\t20\n1\t1\t70\t25\n2\t0\t5\t5\n",
    "id,date_time_utc,x,y\n,,m,m\na,2022-04-01 06:00:00.5,1,2\na,2022-04-01 06:00:01,1.5,3\n"
  )
  spice <- c(charToRaw(",;\t \n\r\"#.-:/[(e{09"), as.raw(c(0, 0x81, 0xc3, 0xff)))
  cases <- lapply(1:200, function(round) {
    bytes <- as.list(charToRaw(sample(samples, 1)))
    at <- sample(length(bytes), sample(4, 1))
    bytes[at] <- lapply(at, function(place) sample(spice, sample(0:2, 1)))
    bytes <- unlist(bytes)
    list(bytes = if (round %% 5 == 0) utils::head(bytes, sample(length(bytes), 1)) else bytes)
  })
  names(cases) <- vapply(
    cases, function(own) encodeString(rawToChar(own$bytes[own$bytes != 0])), ""
  )
  path <- withr::local_tempfile()
  save <- function(bytes) c(path, writeBin(bytes, path))
  calls <- expression(
    read_patterns(save(bytes)), read_trajectories(save(bytes)),
    read_trajectories(save(bytes), 2, columns = c(id = 1, frame = 2, x = 3, y = 4))
  )
  expect_no_surprises(calls, lapply(cases[!duplicated(names(cases))], c, save = save))
})
