test_that("one pattern's intensity matches density.ppp", {
  for (window in list(square(1), holed_window())) {
    X <- hill_patterns(1, window = window)[[1]]
    for (kernel in c("gaussian", "epanechnikov")) {
      for (edge in c("none", "global", "diggle")) {
        ours <- kernel_intensity(X, 0.08, kernel, edge, dimyx = 256)
        peer <- density(
          X, 0.08, kernel = kernel, edge = edge != "none", diggle = edge == "diggle", dimyx = 256
        )
        expect_lt(integral(abs(ours - peer)) / integral(peer), 0.015)
      }
    }
  }
})

test_that("the intensity is per pattern, also where windows differ", {
  X <- hill_patterns(10)
  expect_equal(integral(kernel_intensity(X)), mean(sapply(X, npoints)), tolerance = 2e-3)
  flat <- simulate(poisson_model(500, square(1)), 40, seed = 1)
  flat[1:20] <- solapply(flat[1:20], `[`, owin(c(0, 0.5), c(0, 1)))
  expect_equal(range(kernel_intensity(flat, 0.2, edge = "global")), c(500, 500), tolerance = 0.05)
})

test_that("the bandwidth maximises the cross-validated likelihood", {
  X <- hill_patterns(6)
  points <- pool_points(X)
  squares <- as.matrix(dist(cbind(points$x, points$y)))^2
  owner <- rep(1:6, sapply(X, npoints))
  for (leave_out in c("point", "pattern")) {
    others <- if (leave_out == "point") 1 - diag(length(owner)) else outer(owner, owner, `!=`)
    direct <- function(h) {
      mass <- function(at) pnorm((1 - at) / h) - pnorm(-at / h)
      sum(log((others * exp(-squares / (2 * h^2)) / h^2) %*% (1 / mass(points$x) / mass(points$y))))
    }
    best <- optimize(direct, c(0.02, 0.5), maximum = TRUE)$maximum
    expect_equal(bw_likelihood(X, leave_out = leave_out), best, tolerance = 0.02)
  }
  far <- solapply(X, function(pattern) shift(affine(pattern, diag(2) * 1e3), c(4e9, 4e9)))
  expect_equal(
    bw_likelihood(far, "epanechnikov") / 1e3, bw_likelihood(X, "epanechnikov"), tolerance = 1e-4
  )
  expect_input_error(bw_likelihood(X[[1]], leave_out = "pattern"), "two patterns")
  expect_error(kernel_intensity(X, 1e-9), class = "throng_error_limit")
})
