# The heights of the curves that some code draws in a matrix, by "row, column" of their panels.
drawn_curves <- function(code) {
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  force(code)
  calls <- lapply(grDevices::recordPlot()[[1]], `[[`, 2)
  lines <- Filter(function(call) call[[1]]$name == "C_plotXY" && length(call[[2]]$x) > 2, calls)
  curves <- lapply(lines, `[[`, 2)
  panel <- function(curve) toString(ceiling(c(stats::na.omit(curve$y)[1], curve$x[1])))
  setNames(lapply(curves, function(curve) -curve$y %% 1), vapply(curves, panel, ""))
}

test_that("each pair of many types has its pair function in its own panel", {
  # The eighth pair is b:d.
  pairs <- lapply(1:10, function(pair) strauss(0.1, if (pair == 8) 0.5 else 1))
  interaction <- do.call(multitype, c(list(letters[1:4]), pairs))
  model <- gibbs_model(interaction, list(a = 1, b = 1, c = 1, d = 1), square(1))
  curves <- drawn_curves(plot(model, "pair"))
  expect_length(curves, 10)
  expect_equal(names(which(vapply(curves, function(y) diff(range(y)) > 0, NA))), "4, 2")
  # Limits are those of each panel.
  near <- drawn_curves(plot(model, "pair", xlim = c(0, 0.05), ylim = c(0, 2)))
  expect_equal(range(near[["4, 2"]]), rep(0.05 + 0.9 * 0.5 / 2, 2))
})

test_that("cross-type summaries are drawn with a row for each type `from`", {
  woods <- spatstat.data::lansing
  pairs <- pooled_L(woods, from = c("maple", "hickory"), to = TRUE)
  curves <- drawn_curves(plot(pairs, main = "Woods"))
  expect_length(curves, 12)
  # Hickories avoid maples, which gather.
  expect_lt(mean(curves[["2, 3"]]), 0.5)
  expect_gt(mean(curves[["1, 3"]]), 0.5)
  withr::local_pdf(NULL)
  expect_no_error(plot(pairs[1:2], . - theo ~ r))
})

test_that("maps of a long window get strips that hold every panel once", {
  withr::local_pdf(NULL)
  for (maps in 1:10) {
    for (rest in 0:4) {
      rows <- strip_layout(maps, rest, owin(c(0, 8), c(0, 1)))
      expect_setequal(setdiff(rows[[1]], 0), seq_len(maps + rest))
      expect_length(rows$heights, nrow(rows[[1]]))
      expect_equal(do.call(layout, rows), maps + rest)
    }
  }
})

test_that("a curve ends where it leaves its panel, and makes no plateau", {
  pairs <- lapply(1:10, function(pair) strauss(0.1, if (pair == 8) 50 else 1))
  interaction <- do.call(multitype, c(list(letters[1:4]), pairs))
  model <- gibbs_model(interaction, list(a = 1, b = 1, c = 1, d = 1), square(1))
  curves <- drawn_curves(plot(model, "pair"))
  expect_true(anyNA(curves[["4, 2"]]))
  expect_equal(range(curves[["4, 2"]], na.rm = TRUE), range(curves[["1, 1"]]))
  expect_gt(curves[["1, 1"]][1], 0.4)
})

test_that("panels are arranged to suit the device", {
  rows <- function(width, height) {
    withr::local_pdf(NULL, width, height)
    nrow(grid_layout(3, 0))
  }
  expect_equal(c(rows(12, 4), rows(7, 7), rows(4, 12)), 1:3)
})
