# The definition, as a full assignment with a stand-in for every point.
assignment_distance <- function(distances, penalty, p) {
  sizes <- dim(distances)
  if (min(sizes) == 0) {
    return(penalty * max(sizes)^(1 / p))
  }
  costs <- matrix(0, sum(sizes), sum(sizes))
  costs[seq_len(sizes[1]), ] <- costs[, seq_len(sizes[2])] <- penalty^p
  costs[seq_len(sizes[1]), seq_len(sizes[2])] <- distances^p
  sum(costs[cbind(seq_len(sum(sizes)), clue::solve_LSAP(costs))])^(1 / p)
}

cross_distances <- function(x, y) {
  as.matrix(dist(rbind(x, y)))[seq_len(nrow(x)), nrow(x) + seq_len(nrow(y)), drop = FALSE]
}

random_set <- function(dimension, most = 25, digits = 1) {
  matrix(round(runif(sample(0:most, 1) * dimension), digits), ncol = dimension)
}

test_that("distances equal a full assignment, and are metrics", {
  skip_if_not_installed("clue")
  set.seed(1)
  for (round in 1:150) {
    sets <- replicate(3, random_set(round %% 4 + 1, digits = sample(c(1, 9), 1)), FALSE)
    p <- sample(c(1, 2, 3.5), 1)
    penalty <- sample(c(0.05, 0.2, 5), 1)
    between <- cross_distances(sets[[1]], sets[[2]])
    expected <- assignment_distance(between, penalty, p)
    expect_equal(tt_dist(sets[[2]], sets[[1]], penalty, p), expected, tolerance = 1e-9)
    expect_equal(tt_dist(between, penalty = penalty, p = p), expected, tolerance = 1e-9)
    all <- pattern_dist(c(sets, sets[1]), penalty, p, relative = round %% 2 == 0)
    expect_true(all[3] == 0 && 2 * max(all[c(1, 2, 4)]) <= sum(all[c(1, 2, 4)]) * (1 + 1e-12))
  }
})

test_that("distances equal the reference values in any unit", {
  neurons <- spatstat.data::pyramidal$Neurons
  both <- function(...) c(tt_dist(...), tt_dist(..., relative = TRUE))
  expect_equal(both(neurons[[1]], neurons[[7]], 0.1), c(8.602117925, 0.081152056), tolerance = 1e-8)
  moved <- lapply(neurons[c(1, 7)], affine, diag(1e3, 2), c(4e6, 5e6))
  expect_equal(both(moved[[1]], moved[[2]], 50, 2), c(516.697203, 50.186069), tolerance = 1e-8)
  expect_equal(as.matrix(pattern_dist(neurons, 0.05, 2, TRUE))[7, 1], 0.050186069, tolerance = 1e-8)
  expect_equal(tt_dist(c(0, 1), c(1.1, 0.2), 1e12, 60), (0.1^60 + 0.2^60)^(1 / 60))
})

test_that("OSPA and spike-time distances are special cases", {
  expect_equal(tt_dist(c(0, 10), c(1, 13, 30), 2, 2, TRUE, cutoff = 2), sqrt((1 + 4 + 4) / 3))
  matching <- tt_match(c(0, 10), c(1, 14, 30), c(add = 1, delete = 2))
  expect_equal(matching$distance, 1 + 2 + 2 * 1)
  expect_equal(matching[c("deleted", "added")], list(deleted = 2, added = 2:3))
  withr::local_pdf(NULL)
  expect_no_error(plot(matching))
})

test_that("networks use shortest paths", {
  skip_if_not_installed("spatstat.linnet")
  loadNamespace("spatstat.linnet")
  crimes <- split(spatstat.data::chicago)
  expect_equal(tt_dist(crimes$theft, crimes$assault, 200), 5206.5662, tolerance = 1e-8)
  paths <- crossdist(crimes$theft, crimes$damage)
  for (penalty in c(20, 5000)) {
    expect_equal(
      tt_dist(crimes$theft, crimes$damage, penalty, 2), tt_dist(paths, penalty = penalty, p = 2)
    )
  }
  set.seed(1)
  streets <- spatstat.data::simplenet
  expect_input_error(
    tt_dist(crimes$theft, spatstat.linnet::runiflpp(3, streets), 1), "same network"
  )

  singles <- spatstat.linnet::runiflpp(1, streets, nsim = 5)
  everywhere <- spatstat.linnet::lpp(expand.grid(seg = 1:10, tp = 0:400 / 400), streets)
  reached <- vapply(singles, function(own) c(crossdist(everywhere, own)), numeric(4010))
  for (p in 1:2) {
    expect_equal(barycenter(singles, 2, p)$cost, min(rowSums(reached^p)), tolerance = 1e-3)
    typical <- barycenter(crimes, 150, p, starts = 2)
    expect_equal(typical$cost, sum(vapply(crimes, tt_dist, 0, typical$pattern, 150, p)^p))
  }
  expect_equal(npoints(barycenter(singles, 1e-6)$pattern), 0)
})

# Every partition into clusters with at most one point of each pattern.
exhaustive_cost <- function(sets, penalty, p, weights) {
  best_from <- function(open) {
    first <- Position(length, open)
    if (is.na(first)) {
      return(0)
    }
    choices <- replace(lapply(open, c, 0), first, open[[first]][1])
    min(apply(expand.grid(choices), 1, function(chosen) {
      points <- do.call(rbind, Map(function(set, row) set[row, , drop = FALSE], sets, chosen))
      own <- weights[chosen > 0]
      spread <- function(centre) sum(own * colSums((t(points) - centre)^2)^(p / 2))
      centres <- rbind(points, colSums(own * points) / sum(own))
      kept <- min(apply(centres, 1, spread)) + penalty^p * sum(weights[chosen == 0])
      min(kept, penalty^p * sum(own)) + best_from(Map(setdiff, open, chosen))
    }))
  }
  best_from(lapply(sets, function(set) seq_len(nrow(set))))
}

test_that("tiny barycenters reach the exhaustive optimum", {
  set.seed(2)
  for (round in 1:30) {
    # In one dimension a median is one of the points.
    p <- round %% 2 + 1
    sets <- replicate(3, random_set(p, 2 + round %% 5 %/% 4, 9), FALSE)
    weights <- if (round > 15) runif(3) else rep(1, 3)
    penalty <- runif(1, 0.1, 0.6)
    found <- barycenter(
      sets, penalty, p, weights, method = c("plain", "improved")[round %% 3 %/% 2 + 1]
    )
    expect_equal(found$cost, exhaustive_cost(sets, penalty, p, weights), tolerance = 1e-7)
  }
  corners <- lapply(2 * pi * 1:3 / 3, function(angle) cbind(cos(angle), sin(angle)))
  expect_equal(barycenter(corners, 5, 1)$cost, 3, tolerance = 1e-7)
})

test_that("the reference barycenter is beaten, whatever the threads", {
  X <- read_patterns(reference_file("mixture-100x100"), c(-1, 2, -1, 2))
  found <- withr::with_seed(1, barycenter(X, 0.1))
  expect_lt(found$cost, 40.218)
  expect_equal(found$cost, sum(vapply(X, tt_dist, 0, found$pattern, 0.1, 2)^2))
  withr::local_options(throng.threads = 1)
  expect_identical(withr::with_seed(1, barycenter(X, 0.1)), found)
})

test_that("the analysis of variance matches R's for single numbers, and detects shifts", {
  set.seed(1)
  values <- rnorm(12)
  groups <- gl(3, 4)
  for (scatter in c("pairs", "barycenter")) {
    test <- frechet_test(as.list(values), groups, 100, nsim = 19, scatter = scatter)
    expect_equal(test$statistic[["F"]], anova(lm(values ~ groups))[1, 4])
  }
  draw <- function(count, shift) {
    replicate(12, matrix(rnorm(2 * rpois(1, count), shift), ncol = 2), FALSE)
  }
  expect_lt(frechet_test(c(draw(20, 0), draw(20, 0.5)), gl(2, 12), 1)$p.value, 0.01)
  expect_lt(frechet_test(c(draw(20, 0), draw(30, 0)), gl(2, 12), 1)$p.value, 0.01)
  p_values <- replicate(60, frechet_test(draw(8, 0), gl(2, 6), 1, nsim = 99)$p.value)
  expect_same_mean(p_values, 1:100 / 100)
})

test_that("bad input gets a clear error", {
  expect_input_error(tt_dist(1, 2, 0), "positive")
  expect_input_error(tt_dist(1, 2, 1, 0.5), "1 or more")
  expect_input_error(tt_dist(diag(2), diag(3), 1), "dimensions")
  expect_input_error(tt_dist(c(1, NA), 2, 1), "missing")
  expect_input_error(barycenter(list(1, 2), 1, 3), "1 or 2")
  expect_error(tt_dist(runif(2e4), runif(2e4), 5), class = "throng_error_limit")
})
