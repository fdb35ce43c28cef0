#' Simulate the recording of a station platform
#'
#' Made-up tracks with a known truth, for examples and for trying out settings. No real people are
#' behind them. Parties of one to three walk from the stairs to a place on a platform of 40 by 8
#' metres, wait, and board. Their places follow a Strauss process that favours a bench and the edge
#' nearest the stairs. Others alight or pass through. The tracker adds 2 cm of noise and loses some
#' people for a few seconds. Walkers do not avoid each other.
#'
#' @param trains A whole number of trains, about `headway` seconds apart.
#' @param passengers A positive number: the mean number who wait for a train.
#' @param headway A number of seconds, 200 or more.
#' @param fps A positive number of rows a second.
#' @inheritParams simulate.throng_model
#' @return [Trajectories][read_trajectories] with the further columns `truly_waiting` and
#'   `true_group`. The attribute `trains` holds the times at which the doors open, and `window` the
#'   platform.
#' @examples
#' recording <- simulate_platform(trains = 2, seed = 1)
#' recording
#' attr(recording, "trains")
#' @export
simulate_platform <- function(trains = 10, passengers = 40, headway = 300, fps = 5, seed = NULL) {
  trains <- check_whole(trains, 1)
  passengers <- check_numbers(passengers, "a number from 1 to 150", function(x) x >= 1 & x <= 150)
  headway <- check_numbers(headway, "200 seconds or more", function(x) x >= 200)
  fps <- check_positive(fps)
  if (trains * (passengers + 20) * headway * fps > 2e8) {
    fail("The recording would have over a hundred million rows.", "limit")
  }
  window <- owin(c(0, 40), c(0, 8), unitname = c("metre", "metres"))
  with_seed(seed, {
    doors <- headway * (seq_len(trains) + stats::runif(trains, -0.1, 0.1))
    parties <- c(
      waiting_parties(doors, passengers, headway, window),
      passing_parties(doors, passengers, max(doors) + 120)
    )
    structure(
      track_parties(parties, fps), trains = doors, window = window, simulated = TRUE
    )
  })
}

platform_appeal <- function(x, y) {
  clear <- x > 4 & x < 39 & y > 1 & y < 7
  bench <- 2 * exp(-(x - 26)^2 / 8 - (y - 3)^2 / 0.8)
  clear * (0.1 + exp(-x / 25 - (y - 6)^2 / 2) + bench)
}

# A party follows straight legs between `x`, `y` at the given times. It waits on leg `waits`.
new_party <- function(size, start, x, y, pause_until = NULL) {
  legs <- sqrt(diff(x)^2 + diff(y)^2) / stats::runif(1, 1, 1.6)
  if (!is.null(pause_until)) {
    legs[2] <- max(pause_until - start - legs[1], 0.01)
  }
  list(size = size, time = start + cumsum(c(0, legs)), x = x, y = y, waits = !is.null(pause_until))
}

waiting_parties <- function(doors, passengers, headway, window) {
  counts <- 1 +
    stats::rpois(length(doors), passengers / 1.4 * stats::runif(length(doors), 0.6, 1.4))
  model <- gibbs_model(strauss(1.5, 0.1), platform_appeal, window)
  do.call(c, unname(Map(function(places, opens) {
    Map(function(x, y) {
      new_party(
        sample(3, 1, prob = c(0.65, 0.3, 0.05)), opens - stats::runif(1, 40, 0.75 * headway),
        c(0.6, x, x, x), c(stats::runif(1, 3, 5), y, y, 7.4), opens + stats::runif(1, 8, 20)
      )
    }, places$x, places$y)
  }, simulate(model, nsim = length(doors), n = counts), doors)))
}

passing_parties <- function(doors, passengers, duration) {
  walk <- function(start, x, y) {
    new_party(sample(2, 1, prob = c(0.8, 0.2)), start, c(x, 0.6), c(y, stats::runif(1, 3, 5)))
  }
  alighting <- rep(doors, stats::rpois(length(doors), passengers / 4))
  through <- c(0, duration - 20, stats::runif(stats::rpois(1, duration / 20), 0, duration - 20))
  c(
    lapply(
      alighting, function(opens) walk(opens + stats::runif(1, 0, 8), stats::runif(1, 8, 38), 7.4)
    ),
    lapply(through, function(start) walk(start, 39.4, stats::runif(1, 1, 4)))
  )
}

track_parties <- function(parties, fps) {
  people <- do.call(c, Map(function(party, group) {
    angles <- stats::runif(1, 0, 2 * pi) + 2 * pi * seq_len(party$size) / party$size
    radius <- (party$size > 1) * stats::runif(1, 0.27, 0.42)
    lapply(angles, function(angle) {
      c(track_member(party, radius * exp(1i * angle), fps), true_group = group)
    })
  }, parties, seq_along(parties)))
  table <- data.table::rbindlist(
    Filter(function(person) length(person$time) > 0, people), idcol = "id"
  )
  new_trajectories(as.list(table))
}

track_member <- function(party, offset, fps) {
  time <- seq(floor(party$time[1] * fps), max(party$time) * fps) / fps
  if (stats::runif(1) < 0.1) {
    time <- time[abs(time - stats::runif(1, min(time), max(time))) > 1.5]
  }
  along <- function(corners, shift) {
    sway <- 0.03 * sin(time / stats::runif(1, 1, 3) + stats::runif(1, 0, 2 * pi))
    path <- stats::approx(party$time, corners, time, rule = 2)$y
    round(path + shift + sway + stats::rnorm(length(time), sd = 0.02), 3)
  }
  list(
    time = time, x = along(party$x, Re(offset)), y = along(party$y, Im(offset)),
    truly_waiting = party$waits & findInterval(time, party$time) == 2
  )
}
