# Tables 1 and 2 and the consistency curves of Sickert Karam et al. (2026), by both methods. Writes
# the results that the accuracy vignette shows.

source("tools/scenarios.R")

continuous <- function(interaction) gibbs_model(interaction, bumps_activity, bumps_window)
lattice <- function(sigma) dpp_model(dpp_gauss(sigma), lattice_activity, lattice_window, 4)
cases <- list(
  Strauss = list(
    without = continuous(Poisson()), with = continuous(strauss(5, 0.5)),
    fit = function(X, ...) fit_gibbs(X, strauss(), ...)
  ),
  DGS = list(
    without = continuous(Poisson()), with = continuous(dgs(5, 2)),
    fit = function(X, ...) fit_gibbs(X, dgs(), ...)
  ),
  DPP = list(without = lattice(0.01), with = lattice(10), fit = function(X, ...) {
    fit_dpp(X, spacing = 4, ...)
  })
)

# A row for each iteration, method and parameter.
estimates <- function(X, fit, iterations) {
  steps <- suppressWarnings(fit(X, method = "kernel", iterations = iterations))$iterations
  kernel <- data.frame(method = paste("kernel", steps$iteration), utils::stack(steps[-1]))
  joint <- data.frame(method = "joint", utils::stack(coef(suppressWarnings(fit(X)))))
  stats::setNames(rbind(kernel, joint), c("method", "value", "parameter"))
}

results <- list()
for (model in names(cases)) {
  for (interaction in c("without", "with")) {
    X <- simulate(cases[[model]][[interaction]], 1000, seed = 1)
    run <- function(study, members, iterations) {
      data.frame(
        study, model, interaction, patterns = length(members),
        estimates(X[members], cases[[model]]$fit, iterations)
      )
    }
    sizes <- c(5, 20, 100, 500, if (interaction == "with") c(10, 50, 200, 1000))
    results <- c(
      results, lapply(0:9, function(batch) run("batches", 100 * batch + 1:100, 2)),
      lapply(sizes, function(size) run("growth", seq_len(size), 1))
    )
  }
}
results <- do.call(rbind, results)
results$value <- signif(results$value, 4)
utils::write.csv(results, "inst/extdata/crowd-paper-study.csv", row.names = FALSE, quote = FALSE)
in_batches <- results[results$study == "batches", ]
show_table(
  "Means over ten batches",
  list(aggregate(value ~ method + parameter + interaction + model, in_batches, mean))
)
