# EM beside mclust's, and the largest case of Vo et al. (2018, section 6.1.3), simulated.

source("tools/scenarios.R")
set.seed(1)

show_table("Milliseconds for each EM step on 300,000 points", Map(function(components, dimension) {
  centres <- matrix(rnorm(components * dimension, sd = 1.5), components)
  points <- centres[sample(components, 3e5, TRUE), ] + rnorm(3e5 * dimension)
  start <- sample(components, 3e5, TRUE)
  steps <- 40
  control <- mclust::emControl(tol = c(0, 0), itmax = c(steps, steps))
  memberships <- mclust::unmap(start)
  theirs <- timed(mclust::meVVV(points, memberships, control = control), 1)
  ours <- timed(
    fit_iid(points, "poisson", components, start = start, iterations = steps, tolerance = 0), 3
  )
  count <- dpois(3e5, 3e5, log = TRUE) + lfactorial(3e5)
  data.frame(
    components, dimension, mclust = 1000 * theirs$seconds / steps,
    throng = 1000 * ours$seconds / steps, ratio = theirs$seconds / ours$seconds,
    our_gain_in_likelihood = c(logLik(ours$value)) - count - theirs$value$loglik
  )
}, c(3, 8, 5), c(2, 2, 6)))

wifi <- function(patterns, tastes, strengths) {
  class <- sample(20, patterns, TRUE)
  counts <- 1 + rnbinom(patterns, 1, mu = 2 + class / 6)
  owner <- rep(class, counts)
  id <- integer(length(owner))
  for (own in 1:20) id[owner == own] <- sample(1271, sum(owner == own), TRUE, tastes[, own])
  reading <- round(strengths[cbind(id, owner)] + rnorm(length(id), sd = 4))
  list(
    X = data.frame(pattern = rep(seq_len(patterns), counts), id = factor(id, 1:1271), reading),
    y = class
  )
}
tastes <- matrix(rgamma(1271 * 20, 0.2), 1271) * rgamma(1271, 0.3)
strengths <- matrix(runif(1271, -90, -50) + rnorm(1271 * 20, sd = 3), 1271)
rows <- lapply(c(15500, 62000, 248000), function(patterns) {
  train <- wifi(patterns, tastes, strengths)
  test <- wifi(patterns, tastes, strengths)
  fit <- timed(fit_classifier(train$X, train$y, count = "categorical", components = 3), 1)
  predicted <- timed(predict(fit$value, test$X), 1)
  data.frame(
    patterns, features = nrow(train$X), train = fit$seconds, predict = predicted$seconds,
    accuracy = mean(predicted$value == test$y)
  )
})
show_table("20 classes and 1,271 categories with a reading", rows)
