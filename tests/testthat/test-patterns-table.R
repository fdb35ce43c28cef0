cells <- strauss_cells()
unit <- square(1)
gamma_of <- function(X, ...) coef(fit_gibbs(X, strauss(0.05), ~1, ...))

test_that("further columns do not switch the types off, and the type can be chosen", {
  withr::local_seed(1)
  cells$type <- sample(c("T", "B"), nrow(cells), TRUE)
  expected <- gamma_of(cells, window = unit)
  expect_length(expected, 6)
  cells$area <- runif(nrow(cells))
  expect_equal(expect_silent(gamma_of(cells, window = unit)), expected)
  names(cells)[4] <- "Sorte"
  expect_message(expect_equal(gamma_of(cells, window = unit), expected), "type is \"Sorte\"")
  cells$zone <- sample(c("core", "rim"), nrow(cells), TRUE)
  expect_message(expect_length(gamma_of(cells, window = unit), 2), "marks = \"Sorte\"")
  expect_equal(gamma_of(cells, window = unit, marks = "Sorte"), expected)
  expect_equal(gamma_of(as_patterns(cells, unit, columns = c(type = 4))), expected)
  expect_input_error(gamma_of(cells, window = unit, marks = "sort"), "no mark.*Sorte")
  names(cells)[c(4, 6)] <- c("cell_type", "Phenotype")
  expect_message(expect_length(gamma_of(cells, window = unit), 2), "name one of")
})

test_that("a column that is constant in each pattern describes it", {
  cells$arm <- ifelse(cells$pattern <= 3, "control", "drug")
  cells$mouse <- (cells$pattern + 1) %/% 2
  X <- as_patterns(cells, unit)
  expect_null(marks(X[[1]]))
  frame <- hyperframe(points = solapply(X, function(p) ppp(p$x, p$y)), mouse = rep(1:3, each = 2))
  frame$arm <- rep(c("control", "drug"), each = 3)
  expect_equal(pattern_variables(X[6:1]), as.data.frame(frame[6:1, 3:2]), ignore_attr = "levels")
  fit <- function(X, ...) fit_gibbs(X, strauss(0.05), ~arm, ..., conditional = FALSE, by = "arm")
  expect_equal(vcov(fit(X, blocks = "mouse")), vcov(fit(frame, blocks = "mouse")))
  expect_equal(coef(fit(cells, window = unit)), coef(fit(frame)))
  expect_named(pooled_K(X, by = "arm"), c("control", "drug"))
  expect_equal(fit_classifier(X, "arm")$sizes, c(control = 3L, drug = 3L))
})

test_that("patterns that are numbered afresh are told apart", {
  sizes <- as.double(table(cells$pattern))
  nested <- transform(
    cells, pattern = (pattern - 1) %% 3 + 1, treatment = letters[1 + (pattern > 3)]
  )
  expect_message(X <- as_patterns(nested, unit), "\"treatment\" with \"pattern\"")
  expect_equal(counts_of(X), stats::setNames(sizes, paste0(rep(c("a:", "b:"), each = 3), 1:3)))
  expect_equal(pattern_variables(X)$treatment, rep(c("a", "b"), each = 3))
  shuffled <- nested[order(nested$x), ]
  expect_message(expect_length(as_patterns(shuffled, unit), 3), "varies within") |>
    suppressMessages()
  names(shuffled)[1] <- "replicate"
  expect_equal(counts_of(suppressMessages(as_patterns(shuffled, unit)))[names(X)], counts_of(X))
  names(shuffled)[4] <- "Behandlung"
  chosen <- as_patterns(shuffled, unit, columns = list(pattern = c("Behandlung", "replicate")))
  expect_equal(counts_of(chosen)[names(X)], counts_of(X))
  people <- transform(cells, frame = pattern, pattern = NULL, subject = seq_along(x) %% 90)
  expect_length(suppressMessages(as_patterns(people, unit)), 6)
})

test_that("rows of data are matched by name", {
  counts <- c(s1 = 90, s2 = 90, s3 = 30, s4 = 30)
  points <- data.frame(pattern = rep(names(counts), counts), cells[1:240, 2:3])
  arm <- c(s1 = "control", s2 = "control", s3 = "treated", s4 = "treated")
  effect <- function(data) {
    coef(fit_poisson(points, ~arm, data, window = unit, conditional = FALSE))[[2]]
  }
  sheets <- list(
    data.frame(pattern = names(arm), arm = unname(arm))[4:1, ],
    data.frame(arm)[4:1, , drop = FALSE],
    data.frame(Probe = c("s9", "s3", "s1", "s4", "s2"), arm = unname(arm[c(1, 3, 1, 4, 2)])),
    hyperframe(arm = unname(rev(arm)), row.names = rev(names(arm))), list(arm = rev(arm)),
    data.frame(arm = unname(arm))
  )
  for (sheet in sheets) expect_equal(effect(sheet), log(30 / 90), tolerance = 1e-6)
  expect_input_error(effect(data.frame(pattern = paste0("S", 1:4), arm)[-5, ][c(1, 2)] |>
    `rownames<-`(NULL)), "s1.*S1")
  expect_input_error(effect(data.frame(arm)[-2, , drop = FALSE]), "no row for pattern \"s2\"")
  expect_input_error(
    effect(data.frame(pattern = c("s1", "s1", "s3", "s4"), arm = unname(arm))), "s2"
  )
})

test_that("lists of windows, domains and covariates are matched by name", {
  X <- stats::setNames(as_patterns(cells, unit)[1:3], c("a", "b", "c"))
  slopes <- list(a = function(x, y) x, b = function(x, y) y, c = function(x, y) x * y)
  slope <- function(z) coef(fit_poisson(X, ~z, list(z = z)))
  expect_equal(slope(rev(slopes)), slope(unname(slopes)))
  expect_input_error(slope(stats::setNames(slopes, c("a", "b", "C"))), "\"c\".*\"C\"")
  levels <- list(a = 50, b = 70, c = 90)
  expect_equal(pooled_K(X, lambda = rev(levels)), pooled_K(X, lambda = unname(levels)))
  windows <- list(A = unit, B = unit, C = unit)
  expect_input_error(as_patterns(X, windows), "\"a\".*\"A\"")
  expect_input_error(as_patterns(cells[cells$pattern < 4, ], windows), "\"1\".*\"A\"")

  domains <- list(a = owin(c(0, 0.5), 0:1), b = owin(0:1, c(0.2, 1)), c = disc(0.4, c(0.5, 0.5)))
  fit <- fit_poisson(X, ~1, domain = rev(domains), conditional = FALSE)
  inside <- sum(counts_of(Map(`[`, X, domains)))
  expect_equal(exp(coef(fit)[[1]]), inside / sum(sapply(domains, area)), tolerance = 1e-3)
  fit <- fit_gibbs(X, strauss(0.05), ~x, domain = rev(domains))
  expect_equal(coef(update(fit, X = rev(X))), coef(fit), tolerance = 0.02)
  expect_true(is.finite(compare_fits(fit, folds = 3)$score))
  expect_s3_class(check_fit(fit, 1), "throng_check")
})

test_that("repeated points and separate fields are noticed", {
  twice <- rbind(cells, cells[seq(1, nrow(cells), 20), ])
  expect_warning(
    X <- as_patterns(twice, unit), "23 of the 471", class = "throng_warning_duplicates"
  )
  expect_warning(gamma_of(X), class = "throng_warning_duplicates")
  expect_no_warning(suppressMessages(as_patterns(cells)))
  apart <- transform(cells, x = x + 4 * (pattern - 1) %% 3, y = y + 4 * (pattern - 1) %/% 3)
  suppressMessages(
    expect_warning(as_patterns(apart), "small part", class = "throng_warning_window")
  )
  for (kind in c("rectangle", "outline")) {
    expect_equal(gamma_of(apart, window = kind), gamma_of(cells, window = unit), tolerance = 0.1)
  }
})

test_that("units are converted, and degrees are refused", {
  expected <- pool_points(as_patterns(cells, unit))
  points <- function(table) pool_points(suppressMessages(as_patterns(table, unit)))
  size <- ifelse(cells$pattern > 3, 1000, 1)
  mixed <- transform(cells, x = x * size, y = y * size, units = ifelse(size > 1, "\u00b5m", "mm"))
  expect_equal(points(mixed), expected)
  expect_equal(points(data.frame(cells[1], x_m = cells$x, y_cm = 100 * cells$y)), expected)
  expect_input_error(points(transform(mixed, units = ifelse(size > 1, "px", "mm"))), "one unit")
  expect_input_error(points(transform(cells, epsg = 32631 + (pattern > 3))), "coordinate systems")
  sites <- data.frame(lon = 144.9 + cells$x / 50, lat = -37.8 + cells$y / 50)
  expect_input_error(as_patterns(sites), "degrees")
  expect_input_error(as_patterns(sites, columns = c(x = "lon", y = "lat")), "degrees")
  names(sites) <- c("x", "y")
  suppressMessages(expect_warning(as_patterns(sites), class = "throng_warning_degrees"))
  skip_if_not_installed("sf")
  measured <- cells
  measured$x <- getExportedValue("units", "as_units")(cells$x, "m")
  measured$y <- getExportedValue("units", "as_units")(100 * cells$y, "cm")
  expect_equal(points(measured), expected)
  zones <- lapply(32631:32632, function(crs) sf::st_as_sf(cells[1:9, 2:3], coords = 1:2, crs = crs))
  expect_input_error(as_patterns(zones), "coordinate systems")
})

test_that("the column data of a SingleCellExperiment are a table", {
  skip_if_not_installed("SingleCellExperiment")
  data <- data.frame(
    imageID = cells$pattern, cells[2:3], cellType = rep_len(c("a", "b"), nrow(cells))
  )
  experiment <- SingleCellExperiment::SingleCellExperiment(
    list(counts = matrix(0, 1, nrow(data))), colData = data
  )
  expected <- suppressMessages(as_patterns(data, unit))
  expect_true(is.multitype(expected[[6]]))
  expect_equal(suppressMessages(as_patterns(experiment, unit)), expected)
  # This is where a SpatialExperiment keeps its coordinates.
  SingleCellExperiment::int_colData(experiment)$spatialCoords <- as.matrix(data[2:3])
  experiment$x <- experiment$y <- NULL
  expect_equal(suppressMessages(as_patterns(experiment, unit)), expected)
})

test_that("events may have their dates as text", {
  events <- data.frame(cells[2:3], date = as.Date("2023-01-01") + seq_len(nrow(cells)) %% 100)
  weeks <- function(events) cut_events(events, "week", unit, c("2023-01-01", "2023-04-11"))$n
  expect_equal(weeks(transform(events, date = format(date))), weeks(events))
  expect_equal(
    weeks(transform(events, date = format(date, "%d/%m/%Y"), time = "9:30")), weeks(events)
  )
  expect_input_error(weeks(transform(events, date = "soon")), "as.Date")
})

test_that("the advice about marks works", {
  X <- solapply(1:3, function(i) as_patterns(cells, unit)[[i]] %mark% 1)
  expect_message(pattern_dist(X, 0.1), "solapply(X, unmark)", fixed = TRUE)
  expect_silent(pattern_dist(solapply(X, unmark), 0.1))
})
