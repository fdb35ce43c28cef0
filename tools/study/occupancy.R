# Varying interactions and smooths, ellipses and sequences, against known truths: the bias, the
# coverage of 95% intervals, and how often the 5% tests reject where there is no effect.

source("tools/scenarios.R")

rounds <- as.integer(Sys.getenv("THRONG_ROUNDS", 100))
hall <- owin(c(0, 20), c(0, 8))
counts <- round(exp(seq(log(30), log(150), length.out = 40)))
centre <- stats::weighted.mean(log(counts), counts)
hill <- function(x, y) -((x - 8)^2 / 40 + (y - 5)^2 / 12)
ridge <- function(x, y) sin(x / 3) * cos(y / 4)

# For each round a pattern of each count, from the model that `model_of` gives for its centred
# logarithm.
crowds <- function(model_of) {
  by_count <- lapply(counts, function(n) simulate(model_of(log(n) - centre), rounds, n = n))
  lapply(seq_len(rounds), function(round) lapply(by_count, `[[`, round))
}

activity <- function(slope) {
  as.im(function(x, y) exp(hill(x, y) + slope * ridge(x, y)), hall, eps = 0.1)
}

# How much the log of the activity's ratio between two places grows with log(n).
change <- function(fit) {
  places <- list(x = c(5, 14), y = c(3, 3))
  at_count <- function(n) predict(fit, locations = places, newdata = list(n = n))
  logs <- log(sapply(c(50, 120), at_count))
  diff(logs[1, ] - logs[2, ]) / log(120 / 50)
}

companions <- function(...) step_pair(c(0.35, 0.7), ...)
plain <- function(z) gibbs_model(strauss(0.5, 0.4), activity(0))
cases <- list(
  varying = list(
    model = function(z) gibbs_model(strauss(0.5, 0.4 * exp(-0.6 * z)), activity(0)),
    fit = function(X) fit_gibbs(X, strauss(), varying = ~ log(n)),
    truth = c(gamma = 0.4, r = 0.5, `gamma:log(n)` = -0.6)
  ),
  by = list(
    model = function(z) gibbs_model(strauss(0.5, 0.4), activity(z)),
    fit = function(X) fit_gibbs(X, strauss(0.5), ~ s(x, y) + s(x, y, by = log(n))),
    truth = c(gamma = 0.4), change = ridge(5, 3) - ridge(14, 3)
  ),
  `anisotropic Strauss` = list(
    model = function(z) gibbs_model(anisotropic(strauss(0.5, 0.3), 1, 2), activity(0)),
    fit = function(X) fit_gibbs(X, anisotropic(strauss())),
    truth = c(gamma = 0.3, r = 0.5, angle = 1, ratio = 2)
  ),
  `anisotropic DGS` = list(
    model = function(z) gibbs_model(anisotropic(dgs(0.8, 1.5), 2, 1.5), activity(0)),
    fit = function(X) fit_gibbs(X, anisotropic(dgs(0.8))),
    truth = c(alpha = 1.5, angle = 2, ratio = 1.5)
  ),
  `sequential Strauss` = list(
    model = function(z) sequential_model(strauss(0.5, 0.3), activity(0)),
    fit = function(X) fit_sequential(X, strauss()), truth = c(gamma = 0.3, r = 0.5)
  ),
  `sequential companions` = list(
    model = function(z) sequential_model(companions(c(0.2, 3), 2), activity(0)),
    fit = function(X) fit_sequential(X, companions(NULL, 2)), truth = c(gamma1 = 0.2, gamma2 = 3)
  )
)
days <- list(day = gl(4, 1, 40))
tests <- list(
  varying = function(X) fit_gibbs(X, strauss(0.5), varying = ~ log(n)),
  `by a number` = function(X) fit_gibbs(X, strauss(0.5), ~ s(x, y, by = log(n))),
  `by a factor` = function(X) fit_gibbs(X, strauss(0.5), ~ s(x, y, by = day), days),
  anisotropic = function(X) fit_gibbs(X, anisotropic(strauss(0.5)))
)

set.seed(1)
each_round <- function(data_sets, fun) {
  force(data_sets)
  do.call(rbind, parallel::mclapply(data_sets, function(X) {
    options(throng.threads = 1)
    suppressWarnings(fun(X))
  }))
}

recover <- function(case, name) {
  truth <- case$truth
  results <- each_round(crowds(case$model), function(X) {
    fit <- case$fit(X)
    limits <- confint(fit)[names(truth), , drop = FALSE]
    covers <- limits[, 1] <= truth & truth <= limits[, 2]
    c(covers, coef(fit)[names(truth)], if (!is.null(case$change)) change(fit))
  })
  truth <- c(truth, change = case$change)
  errors <- t(t(results[, -seq_along(case$truth), drop = FALSE]) / truth - 1)
  data.frame(
    case = name, parameter = names(truth), truth, bias_percent = 100 * colMeans(errors),
    its_error = 100 * apply(errors, 2, stats::sd) / sqrt(rounds),
    covered_percent = 100 * colMeans(results)[seq_along(case$truth)][seq_along(truth)]
  )
}
show_table("Forty patterns of 30 to 150 points", Map(recover, cases, names(cases)), digits = 3)

last_p_value <- function(fit) utils::tail(anova(fit)[[3]], 1)
p_values <- cbind(
  each_round(crowds(plain), function(X) vapply(tests, function(fit) last_p_value(fit(X)), 0)),
  each_round(crowds(function(z) sequential_model(Poisson(), activity(0))), function(X) {
    c(sequential = last_p_value(fit_sequential(X, strauss(0.5))))
  })
)
show_table("Without the effect", list(
  data.frame(test = colnames(p_values), rejected_percent = 100 * colMeans(p_values <= 0.05))
))

few_pairs <- function(gamma, r) {
  model <- gibbs_model(strauss(r, gamma), 1, square(1))
  data_sets <- replicate(rounds, simulate(model, 10, n = 70), simplify = FALSE)
  each_round(data_sets, function(X) {
    fit <- fit_gibbs(X, anisotropic(strauss(r)), ~1)
    c(warned = !is.null(fit$notes$ellipse), rejected = last_p_value(fit) <= 0.05)
  })
}
grid <- expand.grid(gamma = c(0, 0.3, 0.7), r = c(0.015, 0.03, 0.06))
results <- as.data.frame(do.call(rbind, Map(few_pairs, grid$gamma, grid$r)))
show_table("A round interaction in ten patterns of 70 points", list(data.frame(
  warned = c(FALSE, TRUE), data_sets = tabulate(1 + results$warned),
  rejected_percent = 100 * tapply(results$rejected, results$warned, mean, na.rm = TRUE)
)))
