model <- gibbs_model(strauss(0.8, 0.5), function(x, y) exp(-y / 3), owin(c(0, 20), c(0, 6)))
hall <- "POLYGON ((0 0, 20 0, 20 6, 0 6, 0 0), (8 1, 12 1, 12 3, 8 3, 8 1))"
walkable <- setminus.owin(Window(model), owin(c(8, 12), c(1, 3)))

test_that("agents keep their spacing and their margin, and the file holds them", {
  file <- withr::local_tempfile(fileext = ".csv")
  for (own in list(model, sequential_model(strauss(0.8, 2), 1, Window(model)))) {
    agents <- place_agents(own, 150, hall, file, seed = 1, spacing = 0.5, margin = 0.3)
    expect_equal(utils::read.csv(file), agents)
    X <- ppp(agents$x, agents$y, window = walkable)
    expect_equal(npoints(X), 150)
    expect_true(minnndist(X) > 0.5 && min(bdist.points(X)) > 0.3)
  }
})

test_that("the spacing holds between types", {
  typed <- gibbs_model(strauss(0.8, 0.5), list(adult = 1, child = 1), Window(model))
  agents <- place_agents(typed, c(adult = 100, child = 50), seed = 1)
  expect_equal(c(table(agents$type)), c(adult = 100, child = 50))
  expect_gt(min(dist(agents[c("x", "y")])), 0.4)
})

test_that("the clearances are in the model's unit, and a start is not placed again", {
  small <- poisson_model(1, owin(c(0, 4000), c(0, 4000), unitname = "mm"))
  expect_gt(min(dist(place_agents(small, 30, seed = 1)[c("x", "y")])), 400)
  arrivals <- sequential_model(Poisson(), 1, square(4))
  there <- ppp(c(2, 2.1), c(2, 2), window = square(4))
  agents <- place_agents(arrivals, 20, start = there, seed = 1)
  expect_equal(agents$id, 3:22)
  expect_gt(min(crossdist(agents$x, agents$y, there$x, there$y)), 0.4)
})

test_that("what cannot be placed is refused", {
  expect_error(place_agents(model, 2000, hall), "do not fit", class = "throng_error_packing")
  expect_input_error(place_agents(model, 5, c(100, 110, 0, 5)), "same unit")
  expect_message(place_agents(model, 5, c(0, 40, 0, 6)), "covers 50%")
})
