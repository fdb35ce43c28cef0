factors <- function(interaction, r) pair_function(gibbs_model(interaction, 1, square(9)), r)$est

test_that("interactions have the stated factors", {
  r <- c(0, 0.5, 1, 1.5, 2, 3)
  expect_equal(factors(strauss(1.5, 0.3), r), c(0.3, 0.3, 0.3, 0.3, 1, 1))
  expect_equal(factors(strauss(1.5, 0), r), c(0, 0, 0, 0, 1, 1))
  expect_equal(factors(dgs(2, 1.5), r), sin(pi * pmin(r, 2) / 4)^3)
  expect_equal(factors(hard_core(1), r), c(0, 0, 1, 1, 1, 1))
  expect_equal(factors(strauss_hard(2, 1, 1.5), r), c(0, 0, 1.5, 1.5, 1.5, 1))
})

test_that("spatstat's interactions are understood", {
  closed <- function(term) replace(term, "ties", list(c(h = 1)))
  expect_equal(as_interaction(Strauss(2)), strauss(2))
  expect_equal(as_interaction(Hardcore()), hard_core())
  expect_equal(as_interaction(Hardcore(1)), closed(hard_core(1)))
  expect_equal(as_interaction(StraussHard(2)), strauss_hard(2))
  expect_equal(as_interaction(StraussHard(2, 1)), closed(strauss_hard(2, 1)))
  expect_equal(as_interaction(DiggleGatesStibbard(2)), dgs(2, 1))
  expect_equal(as_interaction(Poisson()), no_interaction())
  expect_input_error(as_interaction(LennardJones()), "not supported")
})

test_that("bad parameters are named", {
  for (r in list(0, -1, NA, Inf, "1", numeric())) {
    expect_input_error(strauss(r), "`r` must be a positive")
  }
  expect_input_error(dgs(1, -1), "alpha")
  expect_input_error(hard_core(0), "`h`")
  expect_input_error(strauss_hard(1, 2), "larger than the hard core")
  expect_input_error(gibbs_model(strauss(1), 1, square(1)), "gamma")
  expect_output(print(strauss(1:2)), "gamma to be estimated, r one of \\(1, 2\\)")
})
