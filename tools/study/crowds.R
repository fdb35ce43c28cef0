# Two real crowds: each model is fitted to the first half and judged on the second.

source("tools/scenarios.R")

# The shares of the nearest-neighbour distances in bins of 0.2 m up to 3 m.
neighbour_shares <- function(patterns) {
  distances <- unlist(lapply(patterns, nndist))
  tabulate(pmax(1, ceiling(distances / 0.2)), 15) / sum(is.finite(distances))
}

judge <- function(title, tracks, every) {
  patterns <- quietly(snapshots(tracks, every = every, who = "all"))$points
  first <- seq_len(length(patterns) / 2)
  train <- patterns[first]
  test <- patterns[-first]
  fits <- suppressWarnings(list(
    poisson = fit_poisson(train), strauss = fit_gibbs(train, strauss()),
    dgs = fit_gibbs(train, dgs()), dpp = fit_dpp(train),
    unsaturated = fit_gibbs(train, smooth_pair(saturation = Inf)),
    smooth = fit_gibbs(train, smooth_pair())
  ))
  table <- do.call(compare_fits, c(fits, list(newdata = test)))
  gaps <- vapply(fits, function(fit) {
    sets <- batches(simulate(fit, 20 * length(test), 1, vapply(test, npoints, 0)), length(test))
    shares <- vapply(sets, neighbour_shares, numeric(15))
    gap <- function(observed) sum(abs(observed - rowMeans(shares)))
    c(gap = gap(neighbour_shares(test)), gap_if_true = mean(apply(shares, 2, gap)))
  }, numeric(2))
  show_table(title, list(cbind(table[c(1, 2, 4, 5)], t(gaps))))
  print(fits$smooth$interaction)
}

square <- read_trajectories(
  reference_file("ucy-students03-obsmat"), 25, columns = c(frame = 1, id = 2, x = 3, y = 5)
)
judge("UCY square", square, 4)
judge("Grand Central", read_trajectories(reference_file("grand-central"), 25), 20)
