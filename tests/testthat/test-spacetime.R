brute_likelihood <- function(events, rate, trigger, end) {
  lags <- outer(events$t, events$t, `-`)
  squared <- as.matrix(dist(events[c("x", "y")]))^2
  kernel <- dexp(lags, 1 / trigger[2]) * exp(
    -squared / (2 * trigger[3]^2)
  ) / (2 * pi * trigger[3]^2)
  share <- function(along) pnorm(1, along, trigger[3]) - pnorm(0, along, trigger[3])
  sum(log(rate + trigger[1] * rowSums(kernel * (lags > 0)))) - rate * end -
    trigger[1] * sum(pexp(end - events$t, 1 / trigger[2]) * share(events$x) * share(events$y))
}

test_that("the Hawkes likelihood is the plain sum, and the fit is its maximum", {
  model <- hawkes_model(6, 0.5, 0.8, 0.05, square(1), c(0, 40))
  events <- simulate(model, seed = 1)[[1]]
  expect_equal(
    c(logLik(model, events)), brute_likelihood(events, 6, c(0.5, 0.8, 0.05), 40), tolerance = 1e-7
  )
  fit <- fit_hawkes(events[rev(seq_len(nrow(events))), ], square(1), c(0, 40))
  brute <- function(values) brute_likelihood(events, exp(values[4]), values[1:3], 40)
  expect_equal(c(logLik(fit)), brute(coef(fit)), tolerance = 1e-7, ignore_attr = TRUE)
  hessian <- optimHess(coef(fit), brute, control = list(ndeps = 1e-4 * abs(coef(fit))))
  expect_equal(vcov(fit), solve(-hessian), tolerance = 1e-3)
  expect_equal(sum(fit$background_probability), 40 * exp(coef(fit)[[4]]), tolerance = 1e-4)
  expect_gt(cor(rev(fit$background_probability), events$generation == 0), 0.5)
  early <- events$t < 25
  parts <- logLik(model, events[early, ], c(0, 25)) +
    logLik(model, events[!early, ], c(25, 40), events)
  expect_equal(c(parts), c(logLik(model, events)), tolerance = 1e-7)
})

test_that("a covariate, a season and a smooth are recovered from several sequences in a polygon", {
  rate <- function(x, y, t) hill(x, y) / 8 * exp(0.6 * sin(2 * pi * t / 20))
  model <- hawkes_model(rate, 0.4, 0.5, 0.02, holed_window(), c(0, 60))
  events <- simulate(model, 3, seed = 1)
  truth <- c(branching = 0.4, time_scale = 0.5, space_scale = 0.02, `seasonal(t, 20)sin1` = 0.6)
  known <- fit_hawkes(events, holed_window(), c(0, 60), ~ log(hill) + seasonal(t, 20))
  expect_recovers(known, truth, `log(hill)` = 1)
  smooth <- fit_hawkes(events, holed_window(), c(0, 60), ~ s(x, y) + seasonal(t, 20))
  expect_recovers(smooth, truth)
  map <- predict(smooth, 0, "background")
  expect_lt(integral(abs(map - as.im(hill, as.owin(map)) / 8)) / integral(map), 0.15)
  expect_gt(ks.test(residuals(known), "pexp")$p.value, 0.001)
  poisson <- fit_spacetime(events, holed_window(), c(0, 60), ~ log(hill) + seasonal(t, 20))
  expect_lt(anova(poisson, known)[2, 5], 1e-10)
  withr::local_pdf(NULL)
  expect_no_error(plot(smooth))
})

test_that("regression with time terms matches a GLM on cells", {
  set.seed(1)
  cells <- expand.grid(east = c(FALSE, TRUE), day = as.Date("2021-03-01") + 0:69)
  cells$weekend <- format(cells$day, "%u") > "5"
  cells$n <- rpois(
    140, 3 * exp(cells$east + 0.5 * cells$weekend - 0.7 * cells$east * cells$weekend)
  )
  row <- rep(1:140, cells$n)
  events <- data.frame(
    x = cells$east[row] + runif(length(row)), y = runif(length(row)), t = cells$day[row]
  )
  fit <- function(trend) {
    fit_spacetime(events, c(0, 2, 0, 1), range(cells$day), trend, list(east = owin(1:2, 0:1)))
  }
  pairs <- list(
    c(~ east + I(format(t, "%u") > "5"), n ~ east + weekend),
    c(~ east * I(format(t, "%u") > "5"), n ~ east * weekend)
  )
  for (trends in pairs) {
    theirs <- glm(trends[[2]], poisson, cells)
    expect_equal(coef(fit(trends[[1]])), coef(theirs), tolerance = 0.01, ignore_attr = TRUE)
    expect_equal(vcov(fit(trends[[1]])), vcov(theirs), tolerance = 0.01, ignore_attr = TRUE)
  }
  weeks <- cut_events(events, "week", c(0, 2, 0, 1), as.Date(c("2021-02-27", "2021-05-09")))
  expect_equal(weeks$n, c(0, colSums(matrix(cells$n, 14))))
  expect_equal(weeks$duration, c(2, rep(7, 10)))
})

test_that("Poisson events have no branching, and daily records are spread over their day", {
  events <- simulate(hawkes_model(20, 0, 1, 1, square(1), c(0, 100)), seed = 1)
  expect_warning(fit <- fit_hawkes(events, square(1), c(0, 100)), "no more self-excitation")
  expect_lt(confint(fit, "branching")[2], 0.15)
  year <- as.Date(c("2020-01-01", "2020-12-31"))
  events <- simulate(hawkes_model(4e-6, 0.5, 3, 20, square(1000), year), seed = 1)[[1]]
  events$t <- as.Date(format(events$t))
  expect_recovers(
    fit_hawkes(events, square(1000), year), branching = 0.5, time_scale = 3, space_scale = 20
  )
})

test_that("forecasts and the conditional intensity carry on from the history", {
  model <- hawkes_model(1, 0.5, 2, 0.01, square(1), c(0, 10))
  burst <- data.frame(x = rep(0.5, 40), y = 0.5, t = 9)
  expect_equal(
    integral(predict(model, 10, history = burst)), 1 + 40 * 0.5 * dexp(1, 1 / 2), tolerance = 1e-6
  )
  # The excitation decays at rate (1 - 0.5) / 2 towards its stationary mean of 1.
  expected <- 2 * 4 + (10 * exp(-0.5) - 1) * 4 * (1 - exp(-1))
  expect_same_mean(forecast_events(model, c(10, 14), 2000, 1, burst)$counts, rep(expected, 2))
})

test_that("the kernel estimate is the direct sum and integrates to the count", {
  set.seed(1)
  events <- data.frame(x = rbeta(300, 2, 3), y = runif(300), t = 50 * rbeta(300, 1, 2))
  estimate <- spacetime_intensity(events, square(1), c(0, 50), bandwidth = c(0.1, 4), dimyx = 64)
  kernel <- function(at, values, spread, end) {
    dnorm(at, values, spread) / (pnorm(end, values, spread) - pnorm(0, values, spread))
  }
  direct <- sum(
    kernel(4.5 / 64, events$x, 0.1, 1) * kernel(
      39.5 / 64, events$y, 0.1, 1
    ) * kernel(3, events$t, 4, 50)
  )
  expect_equal(predict(estimate, 3)$v[40, 5], direct, tolerance = 1e-3)
  inside <- events[inside.owin(events$x, events$y, holed_window()), ]
  for (options in list(list(), list(separable = TRUE), list(cycle = 20))) {
    estimate <- do.call(
      spacetime_intensity, c(list(inside, holed_window(), c(0, 50), dimyx = 32), options)
    )
    expect_equal(sum(vapply(predict(estimate), integral, 0) * estimate$durations), nrow(inside))
  }
  # Hours that the period covers twice are no busier for it.
  hours <- data.frame(
    x = runif(3600), y = runif(3600),
    t = as.POSIXct("2021-06-01", "Asia/Tokyo") + 36 * (1:3600 - 0.5)
  )
  daily <- suppressMessages(spacetime_intensity(
    hours, square(1), bandwidth = c(0.2, 0.5), cycle = "day", dimyx = 16
  ))
  expect_equal(daily$time[c(30, 100)], c(100, 100), tolerance = 0.01)
})

test_that("the test of separability holds its level and finds a moving map", {
  set.seed(1)
  draw <- function(drift) {
    transform(data.frame(x = rbeta(200, 2, 2), y = runif(200), t = rexp(200)), x = x + drift * t)
  }
  expect_same_mean(replicate(40, test_separability(draw(0), nsim = 39)$p.value), 1:40 / 40)
  expect_lt(test_separability(draw(0.3))$p.value, 0.01)
})

test_that("stray events and explosive models get clear errors", {
  events <- data.frame(x = 1:12 / 13, y = 0.5, t = 1:12)
  expect_input_error(fit_hawkes(events, square(0.9), c(0, 20)), "1 event lies outside the window")
  expect_input_error(
    spacetime_intensity(events, square(1), c(0, 10)), "2 events lie outside the period"
  )
  expect_input_error(fit_hawkes(events, square(1), Sys.Date() + 0:1), "same kind")
  expect_input_error(simulate(hawkes_model(1, 1, 1, 1, square(1), 0:1)), "below 1")
})

test_that("snapped places and rounded times keep both scales", {
  model <- hawkes_model(6, 0.5, 1.5, 0.03, square(1), c(0, 200))
  events <- simulate(model, seed = 3)[[1]]
  snap <- function(along) (pmin(floor(20 * along), 19) + 0.5) / 20
  recorded <- transform(events, x = snap(x), y = snap(y), t = floor(t))
  fit_of <- function(...) fit_hawkes(recorded, square(1), c(0, 200), resolution = 1, ...)
  expect_message(fit <- fit_of(), "repeat a place")
  limits <- confint(fit, level = 0.99)[1:3, ]
  expect_true(all(limits[, 1] < c(0.5, 1.5, 0.03) & c(0.5, 1.5, 0.03) < limits[, 2]))
  expect_lt(coef(suppressWarnings(fit_of(snapped = FALSE)))[["space_scale"]], 0.003)
})

test_that("sites too far apart for the kernel give a warning, and a rough fit", {
  events <- simulate(hawkes_model(2, 0.5, 1.5, 0.02, square(1), c(0, 100)), seed = 3)[[1]]
  snap <- function(along) (pmin(floor(5 * along), 4) + 0.5) / 5
  recorded <- transform(events, x = snap(x), y = snap(y))
  expect_warning(fit <- fit_hawkes(recorded, square(1), c(0, 100), snapped = TRUE), "limit")
  expect_true(0.25 < coef(fit)[["branching"]] && coef(fit)[["branching"]] < 0.75)
  expect_lt(coef(fit)[["space_scale"]], 0.1)
})

test_that("a few chance repeats change next to nothing", {
  events <- simulate(hawkes_model(3, 0.5, 1.5, 0.03, square(1), c(0, 200)), seed = 4)[[1]]
  events[nrow(events), c("x", "y")] <- events[1, c("x", "y")]
  fit_of <- function(snapped) coef(fit_hawkes(events, square(1), c(0, 200), snapped = snapped))
  expect_equal(fit_of(TRUE), fit_of(FALSE), tolerance = 0.005)
})

test_that("short sequences share their sites, in the fit and after it", {
  model <- hawkes_model(6, 0.5, 1.5, 0.05, square(1), c(0, 10))
  snap <- function(along) (pmin(floor(12 * along), 11) + 0.5) / 12
  recorded <- lapply(simulate(model, 8, seed = 5), function(events) {
    transform(events, x = snap(events$x), y = snap(events$y))
  })
  fit <- fit_hawkes(recorded, square(1), c(0, 10), snapped = TRUE)
  expect_equal(c(logLik(fit, newdata = recorded)), c(logLik(fit)), tolerance = 1e-4)
})

test_that("lasting hot spots are not taken for triggering in silence", {
  withr::local_seed(1)
  towns <- runifpoint(15, owin(c(0.1, 0.9), c(0.1, 0.9)))[sample(15, 400, TRUE)]
  scatter <- function(along) along + rnorm(400, sd = 0.01)
  events <- data.frame(x = scatter(towns$x), y = scatter(towns$y), t = runif(400, 0, 100))
  fit <- suppressWarnings(fit_hawkes(events, square(1), c(0, 100)))
  expect_match(fit$notes$hot_spots, "shuffled")
})

test_that("intervals of several weeks begin at midnight, summer time or not", {
  times <- as.POSIXct("2022-03-07 12:00", "Europe/Berlin") + 86400 * 0:50
  events <- data.frame(x = 0.5, y = 0:50 / 50, t = times)
  for (by in c("week", "2 weeks", "3 days")) {
    starts <- cut_events(events, by, square(1), range(times))$start
    expect_setequal(format(starts, "%H:%M", tz = "Europe/Berlin"), "00:00")
  }
  expect_input_error(cut_events(events, "0 weeks", square(1), range(times)), "must be a number")
})
