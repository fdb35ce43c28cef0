recording <- simulate_platform(trains = 5, fps = 2, seed = 1)
platform <- attr(recording, "window")

standing <- function(x, y = 1, id = seq_along(x), time = 0:10) {
  data.frame(id = id, x = x, y = y, time = rep(time, each = length(x)))
}

test_that("speeds are those of a Savitzky-Golay filter and a rolling mean", {
  set.seed(1)
  track <- data.frame(id = 1, time = 0:99 / 10, x = cumsum(rnorm(100)), y = cumsum(rnorm(100)))
  weights <- solve(crossprod(outer(-5:5, 0:2, `^`)), t(outer(-5:5, 0:2, `^`)))[2, ] * 10
  slope <- function(values) stats::filter(values, rev(weights))
  expected <- c(stats::filter(sqrt(slope(track$x)^2 + slope(track$y)^2), rep(1 / 41, 41)))
  order <- sample(100)
  expect_equal(flag_waiting(track[order, ])$speed[order(order)][26:75], expected[26:75])
})

test_that("flags do not depend on the frame rate, and never reach across a gap", {
  for (fps in c(1, 8, 60)) {
    time <- seq(0, 40, 1 / fps)
    track <- data.frame(id = "a", time = time, x = 1.2 * pmin(time, 20), y = 0)
    flagged <- flag_waiting(track)
    expect_equal(min(time[flagged$waiting]), 20 + 2 / 3, tolerance = 0.02 + 0.03 / fps)
    apart <- rbind(standing(0), standing(50, time = 13:20), standing(9, time = 30))
    expect_equal(flag_waiting(apart)$speed, c(numeric(19), NA))
  }
})

test_that("the simulated recording's waiting people and trains are found", {
  flagged <- flag_waiting(recording)
  expect_gt(mean(flagged$waiting == flagged$truly_waiting), 0.97)
  taken <- snapshots(flagged, platform, split = TRUE)
  expect_lt(max(abs(taken$peak - attr(recording, "trains"))), 25)
  expect_equal(taken$time, taken$peak - 60)
  expect_equal(taken$n, taken$total * taken$waiting_share)
  expect_equal(
    taken$side == "above", vapply(taken$points, function(own) mean(own$y > 4) > 0.5, NA),
    ignore_attr = TRUE
  )
  passing <- snapshots(flagged, platform, who = "passing")
  expect_equal(taken$n + passing$n, taken$total)
  withr::local_pdf(NULL)
  expect_no_error(lapply(list(recording, flagged, taken), plot))
  expect_input_error(snapshots(standing(1:20, time = 0:600), platform), "every")
})

test_that("snapshots interpolate, merge duplicates and say what they leave out", {
  crowd <- rbind(standing(c(1, 1.1, 3, 50)), data.frame(id = 9, x = 5:15, y = 6, time = 0:10))
  expect_warning(
    expect_message(
      taken <- snapshots(crowd, platform, 2.5, who = "all", split = c(x = 4)), "outside"
    ),
    class = "throng_warning_overlap"
  )
  expect_equal(taken$points[[2]]$x, c(1.05, 3, 7.5))
  expect_equal(taken$ids[[2]], c(1, 3, 9))
  expect_equal(taken$merged, rep(1, 5))
  expect_true(all(taken$side == "left"))
})

test_that("snapshots say when they leave out nearly everyone, for passing by", {
  walkers <- data.frame(id = rep(2:21, each = 11), time = 0:10, x = 5:15)
  crowd <- rbind(standing(1), transform(walkers, y = id / 4))
  take <- function(who) suppressWarnings(snapshots(crowd, platform, 5, who = who))
  expect_message(take("waiting"), "Only 3 of the 63 people")
  expect_no_message(take("all"))
})

test_that("a recording in several files gives the same snapshots", {
  parts <- split(recording[1:4], findInterval(recording$time, c(231.7, 232, 600, 903)))
  files <- withr::local_tempfile(pattern = names(parts))
  Map(write.csv, parts, files, row.names = FALSE)
  for (every in list(NULL, 3)) {
    take <- function(source) suppressWarnings(snapshots(source, platform, every))
    expect_equal(take(files), take(recording), ignore_attr = "names")
  }
})

test_that("groups are found and merged", {
  pairs <- function(id, group) {
    unlist(lapply(Filter(function(own) length(own) > 1, split(id, group)), function(own) {
      utils::combn(sort(own), 2, paste, collapse = " ")
    }))
  }
  score <- function(found, truth) {
    found <- pairs(found$id, found$group)
    2 * sum(found %in% truth) / (length(found) + length(truth))
  }
  truth <- unique(recording[c("id", "true_group")])
  expect_gt(score(find_groups(recording), pairs(truth$id, truth$true_group)), 0.8)

  taken <- snapshots(standing(c(1, 2, 6, 9), id = c("a", "b", "c", "d")), platform, every = 60)
  merged <- merge_groups(taken, list(c("a", "b", "z"), "c"))
  expect_equal(
    as.data.frame(merged$points[[1]]), data.frame(x = c(1.5, 6, 9), y = 1, marks = c(2, 1, 1))
  )
  expect_true(is.multitype(merge_groups(taken, list(c("a", "b")), "type")$points[[1]]))
  expect_input_error(merge_groups(taken, list(c("a", "b"), c("b", "c"))), "more than one")

  file <- reference_file("ucy-students03-obsmat")
  listed <- strsplit(trimws(readLines(reference_file("ucy-students03-groups"))), " +")
  found <- find_groups(read_trajectories(file, 25, columns = c(frame = 1, id = 2, x = 3, y = 5)))
  truth <- unique(pairs(as.integer(unlist(listed)), rep(seq_along(listed), lengths(listed))))
  expect_gt(score(found, truth), 0.85)
})

test_that("companions move alike, and may stand further apart where there is room", {
  time <- 0:40 / 2
  abreast <- data.frame(id = rep(1:2, each = 41), time, x = time, y = rep(c(0, 1.3), each = 41))
  expect_equal(find_groups(abreast)$group, c(1, 1))
  crowded <- standing(rep(0:3, 4) * 1.3, rep(0:3, each = 4) * 1.3)
  expect_lt(max(tabulate(find_groups(crowded[crowded$id %in% c(2:3, 5:12, 14:15), ])$group)), 3)
  dancing <- transform(abreast, x = 0.5 * cos(time + pi * id), y = 0.5 * sin(time + pi * id))
  expect_equal(find_groups(dancing)$group, 1:2)
  expect_equal(find_groups(dancing, speed = 2)$group, c(1, 1))
})

test_that("people are marked with the time at which they settled", {
  time <- 0:120 / 2
  stops <- c(10, 30, 20)
  tracks <- do.call(rbind, lapply(1:3, function(id) {
    data.frame(id, time, x = 1.2 * pmin(time, stops[id]), y = 2 * id)
  }))
  taken <- suppressWarnings(snapshots(tracks, c(-1, 50, 0, 8), 50, settled = TRUE))
  # The mean speed over four seconds falls below 0.4 two thirds of a second after a stop.
  expect_equal(marks(rev(taken$points)[[1]]), stops + 1)
  parties <- rev(merge_groups(taken, list(2:3))$points)[[1]]
  expect_equal(marks(parties), data.frame(size = 1:2, settled = c(11, 21)))
  expect_named(coef(fit_sequential(
    merge_groups(snapshots(recording, platform, settled = TRUE), find_groups(recording)),
    sized(strauss(1)), ~1
  )), c("gamma", "r"))
})

test_that("the map of passing people holds their mean number", {
  walkers <- data.frame(id = rep(1:2, each = 21), time = 0:20, x = 0:20, y = rep(2:3, each = 21))
  tracks <- rbind(walkers, standing(10, 9, "still", 0:20))
  map <- passing_density(tracks, c(-5, 25, -3, 12))
  expect_equal(integral(map), 2, tolerance = 0.01)
  expect_lt(map[list(x = 10, y = 9)], 1e-6)
})

test_that("recordings that reuse ids are flagged and drawn apart", {
  walk <- function(recording, speed) {
    data.frame(recording, id = 1, time = 0:9, x = speed * 0:9, y = 0)
  }
  flagged <- flag_waiting(rbind(walk("a", 1), walk("b", 0.1)))
  expect_equal(flagged$speed, rep(c(1, 0.1), each = 10))
  expect_equal(flagged$id, rep(1, 20))
  expect_output(print(flagged), "of 2 people")
  withr::local_pdf(NULL)
  expect_invisible(plot(flagged, "tracks"))
  runs <- rbind(walk("a", 1), transform(walk("b", 0.1), time = time + 0.2))
  names(runs)[1] <- "run"
  expect_warning(flag_waiting(runs), "differ in \"run\"", class = "throng_warning_recordings")
})

test_that("groups are merged within their own recording, if recordings reuse ids", {
  both <- rbind(
    cbind(standing(c(1, 1.5, 9)), recording = "a"), cbind(standing(c(1, 8.5, 9)), recording = "b")
  )
  taken <- suppressWarnings(snapshots(both, platform, 60, who = "all"))
  places <- function(groups) unname(lapply(merge_groups(taken, groups)$points, `[[`, "x"))
  expect_equal(places(find_groups(both)), list(c(1.25, 9), c(1, 8.75)))
  only_a <- data.frame(recording = "a", id = 1:2, group = 1)
  expect_equal(places(only_a), list(c(1.25, 9), c(1, 8.5, 9)))
  expect_no_warning(merge_groups(taken[taken$recording == "a", ], find_groups(both)))
  taken$recording <- as.character(taken$recording)
  expect_no_warning(places(only_a))
  expect_warning(places(list(1:2)), "several recordings")
  expect_warning(places(rbind(only_a, list("b.csv", 1, 2))), "lack the recording \"b.csv\"")
  first <- suppressWarnings(snapshots(subset(both, recording == "a"), platform, 60, who = "all"))
  expect_warning(merge_groups(first, rbind(only_a, list("b", 3, 2))), "by their ids alone")

  for (labels in list(c(1 / 3, 1e5), c("", "b"))) {
    renamed <- transform(both, recording = labels[1 + (recording == "b")])
    taken <- suppressWarnings(snapshots(renamed, platform, 60, who = "all"))
    expect_equal(places(find_groups(renamed)), list(c(1.25, 9), c(1, 8.75)))
  }
})
