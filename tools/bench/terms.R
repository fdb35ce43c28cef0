# The Geyer and area interactions beside mppm() and rmh().

source("tools/scenarios.R")

# A fit's error is its distance from the limit of ever finer quadrature, in standard errors.
compare_fit <- function(case, label, patterns) {
  batch <- simulate(gibbs_model(case$truth, case_activity(case)), patterns, seed = 1)
  fit <- function(refine) {
    fit_gibbs(batch, case$fit, ~1, conditional = FALSE, edge = "border", refine = refine)
  }
  limit <- fit(3)
  error <- function(theta) {
    abs(theta - log(coef(limit)[[1]])) * coef(limit)[[1]] / sqrt(vcov(limit)[1, 1])
  }
  ours <- timed(fit(1))
  frame <- hyperframe(points = batch)
  peer <- timed(mppm(points ~ 1, frame, case$peer, correction = "border", rbord = reach(limit)), 1)
  data.frame(
    term = label, patterns, mppm_seconds = peer$seconds,
    mppm_error = error(coef(peer$value)[[2]]), seconds = ours$seconds,
    error = error(log(coef(ours$value)[[1]])), ratio = peer$seconds / ours$seconds
  )
}

compare_sampler <- function(case, label, n, steps = 3e5) {
  control <- list(expand = 1, nrep = steps, p = if (is.null(n)) 0.9 else 1)
  peer_model <- case_rmhmodel(case)
  model <- gibbs_model(case$truth, case_activity(case))
  peer <- timed(rmh(peer_model, list(n.start = 46), control, verbose = FALSE), 3)$seconds
  ours <- timed(simulate(model, 16, n = n, steps = steps), 3)$seconds / 16
  data.frame(
    term = label, count = if (is.null(n)) "free" else "fixed", rmh = steps / peer,
    throng = steps / ours, ratio = peer / ours
  )
}

cases <- term_cases[c("geyer", "area")]
show_table("Proposals a second", digits = 3, c(
  Map(compare_sampler, cases, names(cases), list(46)),
  Map(compare_sampler, cases, names(cases), list(NULL))
))
# mppm() takes seconds for each clustered pattern under the area interaction.
show_table(
  "Fitting with a constant trend", Map(compare_fit, cases, names(cases), c(100, 10)), digits = 3
)
