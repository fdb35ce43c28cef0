points <- data.frame(pattern = c(10, 9, 10), x = c(1, 2, 3), y = c(3, 2, 1))
box <- owin(c(0, 4), c(0, 4))

test_that("every container gives the same patterns", {
  expected <- solist(`9` = ppp(2, 2, window = box), `10` = ppp(c(1, 3), c(3, 1), window = box))
  expect_equal(as_patterns(points, box), expected)
  expect_equal(
    as_patterns(stats::setNames(points, c("Frame", "X [m]", "Y")), c(0, 4, 0, 4)), expected
  )
  expect_equal(as_patterns(as.matrix(points), box), expected)
  expect_equal(as_patterns(split(points[-1], points$pattern), box), expected)
  expect_equal(as_patterns(hyperframe(id = 1:2, p = expected, row.names = c(9, 10))), expected)
  expect_equal(as_patterns(expected[[2]])[[1]], expected[[2]])
  skip_if_not_installed("sf")
  expect_equal(as_patterns(sf::st_as_sf(points, coords = c("x", "y")), box), expected)
  expect_input_error(as_patterns(sf::st_as_sf(points, coords = 2:3, crs = 4326)), "longitude")
})

test_that("empty patterns and marks are kept", {
  table <- transform(points, pattern = factor(pattern, 8:10), size = 1:3)
  patterns <- as_patterns(table, box)
  expect_equal(sapply(patterns, npoints), c(`8` = 0, `9` = 1, `10` = 2))
  expect_equal(marks(patterns[["10"]]), c(1, 3))
  expect_message(patterns <- as_patterns(rbind(points, c(11, NA, NA)), box), "empty")
  expect_equal(npoints(patterns[["11"]]), 0)
  expect_message(as_patterns(rbind(points, c(12, 1, 1)), box), "skip 11")
})

test_that("a missing window is inferred with a message, and windows may differ", {
  expect_message(patterns <- as_patterns(points), "inferred", class = "throng_message")
  expect_equal(Window(patterns[[1]]), box)
  patterns <- as_patterns(points, list(`10` = box, `9` = disc(1, c(2, 2))))
  expect_equal(Window(patterns[["9"]])$type, "polygonal")
})

test_that("bad points are reported with their pattern", {
  expect_input_error(as_patterns(transform(points, x = c(1, NA, 3)), box), "Pattern 9 .*missing")
  expect_input_error(as_patterns(transform(points, y = c(1, 2, Inf)), box), "Pattern 10 .*infinite")
  expect_input_error(as_patterns(points, c(0, 2.5, 0, 4)), "Pattern 10 has 1 point outside")
  expect_input_error(as_patterns(list(suppressWarnings(ppp(c(0.5, 2), c(0.5, 2))))), "outside")
  expect_input_error(as_patterns(transform(points, x = "a"), box), "numeric")
  expect_input_error(as_patterns(points[-2], box), "no column")
  expect_input_error(as_patterns(list()), "no patterns")
  expect_input_error(as_patterns(list(1)), "Pattern 1")
  units <- list(ppp(0, 0, unitname = "m"), ppp(0, 0, unitname = "mm"))
  expect_input_error(as_patterns(units), "units")
})

test_that("a label is never evaluated in a message", {
  table <- data.frame(pattern = "{stop('evaluated')}", x = 9, y = 9)
  expect_input_error(as_patterns(table, box), "stop\\('evaluated'\\)")
})
