#' @section Options:
#' `options(throng.threads = )` sets the number of threads, a whole number. The default is every
#' core that the process's CPU affinity and cgroup allow, no more than Slurm, PBS, Grid Engine, LSF
#' or `OMP_THREAD_LIMIT` grant, and two at most under `R CMD check`. Results do not depend on it.
#'
#' They can depend on the processor, whose vector instructions decide how sums are rounded. This
#' matters for exact determinantal draws on a lattice: rounding picks the eigenvectors of equal
#' eigenvalues, so a seed can give other patterns, from the same distribution, on another machine.
#'
#' @section Several machines:
#' If a plan of the package future is set, these run on its workers: the blocks of [fit_types()] and
#' [test_groups()], [bootstrap_fit()], the folds of
#' [compare_fits()] and [fit_novelty()], the simulations of [check_fit()] and
#' [envelope()][envelope.throng_fit], the starts of [barycenter()] and [fit_mixture()], and blocks
#' of [pattern_dist()]. Results are the same as without a plan. Each worker needs throng installed
#' and uses only the cores that future grants it. On one machine, threads are quicker than a plan.
#'
#' ```
#' future::plan(future.batchtools::batchtools_slurm, workers = 20)
#' ```
#'
#' @section Limits:
#' Beyond these a job is refused before it takes the memory.
#'
#' | what | limit |
#' |---|---|
#' | pixels of a map | 8,192 a side |
#' | cells of a space-time estimate | 270 million |
#' | quadrature | 200 million cells; 250 million nodes near points |
#' | knots of a smooth with a given spacing | 160 by 160, or more along a narrow window |
#' | details (narrow bumps) of a smooth | 1,500; fewer for each of several types |
#' | knots of a space-time background | 2,500 |
#' | points of a determinantal pattern | 4,000 |
#' | cells of a lattice | 8,000 to simulate on, 2,500 for the exact likelihood |
#' | simulated points | 10 million a pattern; 100 million a call |
#' | groups of patterns; types of point | 30; 40 |
#' | coefficients of `fit_types()`: pairs of types times (radii + 2) | 6,000 |
#' | pairs close enough to match | 150 million |
#' | patterns in `pattern_dist()` | 30,000 |
#'
#' @section Conditions:
#' Errors have the class `throng_error`, and one of `throng_error_input` (an argument or a
#' pattern is at fault), `throng_error_file`, `throng_error_model` (the model cannot be fitted or
#' simulated), `throng_error_packing`, `throng_error_rank`, `throng_error_limit`,
#' `throng_error_worker` and
#' `throng_error_internal`. Warnings have the class `throng_warning` and messages
#' `throng_message`.
#'
#' @keywords internal
#' @useDynLib throng, .registration = TRUE
#' @import spatstat.geom spatstat.random spatstat.explore spatstat.model
#' @importFrom rlang %||% %|% caller_env current_env
#' @importFrom stats anova coef confint formula logLik nobs predict profile residuals simulate
#' @importFrom stats AIC extractAIC fitted model.frame model.matrix terms update vcov
"_PACKAGE"
