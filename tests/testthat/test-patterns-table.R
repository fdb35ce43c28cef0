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

# The patterns of a table, which must be the same from the data frame and from its file.
read_both_ways <- function(table) {
  file <- withr::local_tempfile()
  write.csv(table, file, row.names = FALSE)
  X <- suppressMessages(read_patterns(file, unit))
  outline <- function(X) lapply(unname(X), function(own) list(own$x, paste(type_marks(own))))
  expect_equal(outline(suppressMessages(as_patterns(table, unit))), outline(X))
  X
}

places <- data.frame(x = 1:300 / 301, y = sqrt(1:300 / 301))
images <- cbind(places, image = rep(c("a", "b"), each = 150), class = c("T", "B"))

test_that("a column that is filled in only here and there is no key and no type", {
  expect_as_without <- function(table, ...) {
    X <- read_both_ways(cbind(table, ...))
    expect_equal(counts_of(X), c(a = 150, b = 150))
    expect_equal(as.character(type_marks(X[[2]])), rep(c("T", "B"), 75))
  }
  for (gap in c("", NA, " ", "#N/A", "NULL")) {
    for (first in c(0, 280)) {
      sparse <- function(label) replace(rep(gap, 300), first + 1:20, label)
      expect_as_without(images, treatment = sparse("drug"), ROI = sparse("islet"))
      expect_as_without(images, frame = sparse("f1"), phenotype = sparse("Treg"))
      renamed <- stats::setNames(images, c("x", "y", "fov", "Sorte"))
      expect_as_without(renamed, sample = sparse("s1"), notes = sparse("check"))
    }
  }
  expect_as_without(images, dose = rep(c(NA, 2), c(280, 20)))
  for (odd in c("Area", NA)) {
    expect_as_without(images, ROI = replace(rep(c("Polygon", "Ellipse"), 150), c(140, 290), odd))
  }
  annotated <- cbind(images[1:3], treatment = rep(c("", "drug"), c(280, 20)))
  expect_message(as_patterns(annotated, unit), "If it divides")
  blank <- cbind(images, stage = replace(images$image, 5, NA))
  expect_input_error(fit_types(read_both_ways(blank), varying = ~stage), "missing for some")
})

test_that("a sparse column keeps its role if it has no real rival", {
  some <- rep(c(NA, NA, NA, "T", "B"), 60)
  types <- function(...) {
    as.character(type_marks(read_both_ways(cbind(places, ..., area = 1:300 / 7))[[1]]))
  }
  expect_equal(types(kind = some), some)
  expect_equal(types(phenotype = some, species = "mouse"), some)
  expect_equal(types(phenotype = some, species = replace(rep("mouse", 300), 7, NA)), some)
  expect_equal(types(Type = some, class = images$class), some)
  scored <- cbind(images, phenotype = some, type = 1:300 / 7)
  expect_equal(marks(read_both_ways(scored)[[1]])$file_type, 1:150 / 7)
  mutants <- cbind(places, replicate = 1, genotype = rep(c("null", "wt"), c(200, 100)))
  expect_equal(counts_of(read_both_ways(mutants)), c(null = 200, wt = 100))
})

test_that("an unused column yields to any full one, and the chosen type is announced", {
  X <- read_both_ways(cbind(places, replicate = NA, image = "a", phenotype = NA, class = "T"))
  expect_equal(as.character(type_marks(X$a)), rep("T", 300))
  announces <- function(text, ...) {
    expect_message(as_patterns(cbind(images[1:3], ...), unit), text, fixed = TRUE)
  }
  announces('type is "kind", not "type"', type = places$x, kind = images$class)
  announces('type is "phenotype"', phenotype = c("1.1", "1.2", "T"), region = c("u", "v"))
  rare <- rep(c("odd", NA), c(5, 295))
  announces('type is "class"', phenotype = rare, class = images$class, species = c("u", "v", "w"))
})

test_that("a sparse column that may be a key does not pool the patterns", {
  again <- cbind(places, fov = rep(c(1, 2, 1, 2), c(100, 100, 50, 50)))
  for (name in c("treatment", "sample")) {
    again[name] <- rep(c("", "drug"), c(200, 100))
    expect_length(suppressMessages(as_patterns(again, unit)), 4)
    expect_error(read_both_ways(again), paste("Line 2 names no pattern: its", name))
    again[name] <- replace(rep("", 300), c(1, 201), c("none", "drug"))
    expect_error(read_both_ways(again), paste("Line 3 names no pattern: its", name))
    again[name] <- NULL
  }
  unnamed <- cbind(places, image = rep(c(NA, "b"), c(200, 100)), slice = 1)
  expect_error(read_both_ways(unnamed), "its image")
})

test_that("a column of units yields to the header, and must have no gaps if it varies", {
  stated <- stats::setNames(images[1:3], c("x (um)", "y (um)", "image"))
  for (units in list(c("mm", "cm"), c("mm", "mm"))) {
    stated$Unit <- replace(rep(NA, 300), c(1, 151), units)
    X <- read_both_ways(stated)
    expect_equal(pool_points(X)$x, places$x)
    expect_equal(unitname(X[[1]]), unitname(read_both_ways(stated[1:3])[[1]]))
    expect_message(as_patterns(stated, unit), "\"Unit\" is left out")
  }
  bare <- cbind(images, unit = replace(rep(NA, 300), c(1, 151), c("mm", "cm")))
  expect_input_error(as_patterns(bare, unit), "Row 2 has no unit")
  bare$unit <- factor(replace(rep("mm", 300), 3, NA), c("mm", "cm"))
  expect_equal(pool_points(read_both_ways(bare))$x, places$x)
  mixed <- data.frame(x_mm = places$x, y_cm = places$y / 10, unit = "mm")
  expect_equal(read_both_ways(mixed)[[1]]$y, places$y)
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

test_that("marks stay marks, and a column that may divide the patterns is named", {
  read <- function(table, ...) suppressMessages(as_patterns(table, unit, ...))
  frames <- transform(cells, frame = pattern, pattern = NULL, case = seq_along(x) %% 2 == 0)
  expect_length(read(frames), 6)
  expect_true(is.multitype(read(cbind(cells, type = "T"))[[1]]))
  expect_message(as_patterns(cbind(cells, type = letters[cells$pattern]), unit), "whole patterns")
  nested <- transform(cells, pattern = pattern %% 3, Tier = pattern > 3, type = "T")
  expect_message(as_patterns(nested, unit), "\"Tier\" varies")
  expect_named(read(transform(cells, image = 1 + pattern / 10, pattern = NULL)), paste0("1.", 1:6))
  expect_message(as_patterns(cbind(cells[1:8, ], type = c("CD8", "CD8 ")), unit), "kept apart")
  expect_length(read(transform(cells, pattern = factor(pattern))[0, ]), 6)
  cells$m <- cbind(a = cells$x, b = cells$y)
  expect_named(marks(read(cells)[[1]]), c("m.a", "m.b"))
})

test_that("a list of tables keeps the classes of its columns", {
  table <- cbind(cells[1:4, 2:3], m = factor(2:1, 2:1))
  expect_equal(marks(suppressMessages(as_patterns(list(table, table), unit))[[2]]), table$m)
  dated <- transform(table, m = as.Date("2020-01-01") + 1:4)
  expect_length(suppressMessages(as_patterns(list(table, dated), unit)), 2)
})

test_that("coordinates come in pairs, or in one column", {
  expected <- pool_points(as_patterns(cells, unit))
  points <- function(table, ...) pool_points(suppressMessages(as_patterns(table, unit, ...)))
  both <- transform(cells, XM = x, YM = y, x = x / 2, y = y / 2)
  expect_equal(points(both, columns = c(x = "XM")), expected)
  for (form in c("%.17g %.17g 0", "POINT (%.17g %.17g)", "[%.17g, %.17g]")) {
    expect_equal(points(data.frame(cells[1], position = sprintf(form, cells$x, cells$y))), expected)
  }
  projected <- data.frame(lon = 5e5 + cells$x, lat = 54e5 + cells$y)
  expect_equal(suppressMessages(as_patterns(projected))[[1]]$x, projected$lon)
})
