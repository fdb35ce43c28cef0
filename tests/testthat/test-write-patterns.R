awkward <- c(
  "007", "7", "1.10", "1.1", "1e5", "NA", "'NA", "", " a", "b ", "T", "TRUE", "=1+1", "-x", "+49",
  "@home", "#3", "SEPT2", "1-2", "'quoted", "'007", "a,b", "a;b", "say \"hi\"", "two\nlines",
  "a\tb",
  "back\\", "caf\u00e9", "\u7d30\u80de", "x", "Total", "12345678901234567890", "{stop()}", "Inf",
    "* a"
)

random_column <- function(count) {
  labels <- sample(awkward, 4)
  column <- switch(sample(8, 1),
    rnorm(count) * 10^sample(-300:300, count, TRUE), sample(-5:5, count, TRUE),
    sample(labels, count, TRUE), factor(sample(labels[1:3], count, TRUE), labels),
    runif(count) < 0.5, .Date(as.double(sample(1e4, count, TRUE))),
    .POSIXct(sample(1e9, count, TRUE) + 0.25, "Europe/Berlin"),
    ordered(sample(3, count, TRUE), 3:1)
  )
  replace(column, runif(count) < 0.1, NA)
}

random_patterns <- function() {
  counts <- c(sample(0:4, sample(0:4, 1), TRUE), sample(150, 1))
  columns <- function(names, count) {
    lapply(rlang::set_names(names), function(name) random_column(count))
  }
  names <- sample(c("type", "day", "frame", "X", "area (\u00b5m)", "=a", "a,b", "unit", "007"))
  marks <- list2DF(columns(names[seq_len(sample(c(0, 2, 3), 1))], sum(counts)))
  variables <- columns(names[3 + seq_len(sample(0:2, 1))], length(counts))
  shapes <- list(square(1), owin(c(-1, 1) / 3, c(0, 1e6)), holed_window(), disc(pi, npoly = 9))
  windows <- rep_len(sample(shapes, sample(c(1, 4), 1)), length(counts))
  unit <- sample(list(NULL, c("foot", "feet"), list("micron", "microns", 662)), 1)[[1]]
  rows <- split_by_counts(seq_len(sum(counts)), counts)
  patterns <- lapply(seq_along(counts), function(index) {
    pattern <- runifpoint(counts[index], with_unit(windows[[index]], unit))
    pattern <- new_pattern(pattern$x, pattern$y, pattern$window, mark_rows(marks, rows[[index]]))
    structure(pattern, variables = if (length(variables) > 0) lapply(variables, `[`, index))
  })
  new_pattern_list(stats::setNames(patterns, sample(setdiff(awkward, ""), length(counts))))
}

test_that("random patterns read back identical", {
  for (seed in 1:40) {
    X <- withr::with_seed(seed, random_patterns())
    file <- write_patterns(X, withr::local_tempfile(fileext = c(".csv", ".csv.gz")[seed %% 2 + 1]))
    back <- suppressMessages(read_patterns(file))
    for (part in c("x", "y", "marks")) {
      expect_identical(lapply(back, `[[`, part), lapply(X, `[[`, part), info = seed)
    }
    expect_identical(pattern_variables(back), pattern_variables(X), info = seed)
    outline <- function(pattern) list(vertices(Window(pattern)), unitname(pattern))
    expect_equal(lapply(back, outline), lapply(X, outline), tolerance = 0, info = seed)
  }
})

test_that("labels stay text in a spreadsheet", {
  labels <- c("=cmd|' /C calc'!A0", "+1", "-1", "@a", "007", "1e5", "MARCH1", "1/2", "\tx")
  X <- stats::setNames(rep(list(ppp(0.5, 0.5) %mark% factor("=2*3")), 9), labels)
  table <- read.csv(write_patterns(X, withr::local_tempfile()), colClasses = "character")
  expect_equal(table$pattern, paste0("'", labels))
  expect_equal(unique(table$type), "'=2*3")
})

test_that("spatstat's data read back the same", {
  file <- withr::local_tempfile()
  neurons <- spatstat.data::pyramidal
  back <- read_patterns(write_patterns(neurons, file))
  expect_identical(pool_points(back), pool_points(neurons$Neurons))
  expect_identical(pattern_variables(back)$group, neurons$group)
  for (X in list(spatstat.data::amacrine, spatstat.data::gordon, spatstat.data::finpines)) {
    expect_equal(as.data.frame(read_patterns(write_patterns(X, file))[[1]]), as.data.frame(X))
    expect_equal(area(Window(as_patterns(read.csv(file))[[1]])), area(Window(X)))
  }
  expect_input_error(write_patterns(list(a = X, a = X), file), "become one")
  expect_input_error(write_patterns(X, file.path(file, "a.csv")), "cannot be written")
})

test_that("random tables read the same from every writer", {
  skip_if_not_installed("readxl")
  skip_if_not_installed("openxlsx")
  writers <- list(
    write.csv, write.csv2, function(x, file) write.table(x, file, qmethod = "double"),
    data.table::fwrite, function(x, file) data.table::fwrite(x, file, sep = "\t", eol = "\r\n"),
    function(x, file) data.table::fwrite(x, file, sep = ";", dec = ",", bom = TRUE),
    openxlsx::write.xlsx
  )
  labels <- setdiff(awkward, c("", "NA", "'NA", "'007", " a", "b ", "back\\"))
  withr::local_seed(1)
  for (write in rep(writers, 3)) {
    table <- data.frame(
      pattern = sample(sample(labels, 3), 60, TRUE), x = sample(1e5, 60) / 64,
      y = sample(99, 60) - 50,
      type = factor(sample(c("A", sample(labels, 3)), 60, TRUE)), size = sample(1e4, 60) / 8
    )
    file <- withr::local_tempfile(fileext = ".dat")
    write(table, file)
    read <- function(reader, x) suppressMessages(reader(x, c(0, 2000, -50, 50)))
    expect_identical(read(read_patterns, file), read(as_patterns, table))
    tracks <- data.frame(id = table$pattern, time = 1:60, table[2:3])
    write(tracks, file)
    expect_identical(
      suppressWarnings(read_trajectories(file)), suppressWarnings(read_trajectories(tracks))
    )
  }
})

test_that("nothing is guessed about a written table, alone or among others", {
  read <- function(...) suppressMessages(read_patterns(c(...)))
  marks <- data.frame(unit = c("m", "cm"), crs = 1:2, wait = as.difftime(1:2 / 3, units = "days"))
  X <- solapply(list(a = 1:2, b = 2:1), ppp, y = 2:1, window = square(3), marks = marks)
  files <- c(tempfile(), tempfile())
  withr::defer(unlink(files))
  expect_equal(read(write_patterns(X, files[1])), X)
  empty <- solapply(X, function(pattern) unmark(pattern)[0])
  expect_equal(read(write_patterns(empty, files[2])), empty)
  wider <- stats::setNames(solapply(X, `Window<-`, value = square(4)), c("c", "d"))
  write_patterns(wider, files[2])
  expect_equal(unname(sapply(read(files), area)), c(9, 9, 16, 16))
  write_patterns(solapply(X, `unitname<-`, "m"), files[1])
  write_patterns(solapply(wider, `unitname<-`, "cm"), files[2])
  expect_input_error(read(files), "different units")
})
