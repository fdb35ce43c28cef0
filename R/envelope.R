#' Simulation envelopes for a fit
#'
#' Compares a summary function, pooled over the patterns, with the same pooled function of data
#' sets simulated from the fit. Each simulated data set mirrors the real one pattern by pattern:
#' the same windows and covariates and, for a conditional fit, the same counts.
#'
#' A fit with `context` keeps the data's counts in small tiles, so its simulations agree with the
#' data at long distances whatever the model. Judge it only up to about 1.5 times the interaction's
#' range, for example with `rmax`.
#'
#' Pooling is a weighted mean of the function's recommended estimate. An L-function is pooled on
#' the scale of K. [Kest()], [Lest()] and [pcf()] with their usual options are computed as by
#' [pooled_K()], which is far quicker than calling `fun` for every pattern of every data set.
#' As for any fitted model, the tests are conservative
#' because the parameters were estimated from the same data.
#'
#' @param Y A `throng_fit`.
#' @param fun A function that takes a `ppp` and distances `r` and returns an `fv`, such as
#'   [Lest()], [Gest()] or [pcf()]; or its name.
#' @param nsim A whole number of simulated data sets, 3 or more.
#' @param pattern `NULL` to pool all patterns, or the numbers or names of one or more.
#' @param ... Arguments of [envelope()], such as `global`, `nrank` and `transform`. The others go
#'   to `fun`. Its `lambda` may be a fit, which is not fitted again to each data set.
#' @param funargs A list of further arguments for `fun`.
#' @param weights A string. `"pairs"` weights a pattern of \eqn{n} points by \eqn{n(n - 1)},
#'   `"points"` by \eqn{n} and `"equal"` by one. `"auto"` is `"pairs"` for K, L and pair
#'   correlation functions, and `"points"` for the rest.
#' @param savefuns `TRUE` keeps the simulated functions, which [dclf.test()] and [mad.test()] need.
#' @param verbose `TRUE` reports progress.
#' @return A spatstat `envelope`.
#' @examples
#' fit <- fit_gibbs(spatstat.data::waterstriders, strauss(), ~ 1)
#' set.seed(1)
#' pooled <- envelope(fit, Lest, nsim = 19)
#' plot(pooled, . - r ~ r)
#' dclf.test(pooled)
#' @export
envelope.throng_fit <- function(Y, fun = Lest, nsim = 99, pattern = NULL, ..., funargs = list(),
                                weights = c("auto", "pairs", "points", "equal"), savefuns = TRUE,
                                verbose = interactive()) {
  call <- current_env()
  name <- deparse1(substitute(Y), nlines = 1)
  fun <- check_summary_function(fun)
  nsim <- check_whole(nsim, 3)
  weights <- check_choice(weights, c("auto", "pairs", "points", "equal"))
  Y <- check_format(Y)
  chosen <- choose_patterns(Y, pattern) %||% seq_along(Y$strata)
  dots <- list(...)
  is_envelope <- rlang::names2(dots) %in% names(formals(utils::getS3method("envelope", "ppp")))
  refused <- intersect(names(dots), c("simulate", "fix.n", "fix.marks", "funYargs", "clipdata"))
  if (isTRUE(dots[["savepatterns"]]) || length(refused) > 0) {
    fail(c(
      "{.arg {c(refused, 'savepatterns')[1]}} does not apply to the envelope of a fit.",
      i = "Use {.code envelope(pattern, simulate = simulate(fit, 99))} to control the patterns."
    ))
  }
  fitted <- setdiff(names(Filter(function(value) inherits(value, "throng_model"), dots)), "lambda")
  if (length(fitted) > 0) {
    fail(c(
      "Only {.arg lambda} takes a fit, not {.arg {fitted}}.",
      i = "For a type's intensity, give its element of {.code predict(fit, \"intensity\")}."
    ))
  }
  observed <- fit_patterns_of(Y)[chosen]
  pool <- summary_pooler(fun, c(dots[!is_envelope], funargs), observed, weights, call)
  draw <- prepare_draws(Y, chosen, call)

  # spatstat builds the envelope from one pattern at a time, so a token stands for each data set.
  token <- new_pattern(numeric(), numeric(), Window(observed[[1]]))
  summarise <- function(X, ...) attr(X, "summary") %||% pool(observed)
  ready <- list()
  next_token <- function(...) {
    if (length(ready) == 0) {
      seeds <- replicate(if (plan_workers() > 0) nsim else 1, draw_seed())
      ready <<- map_tasks(seeds, compose(pool, draw), uses = fun, call = call)
    }
    on.exit(ready <<- ready[-1])
    structure(token, summary = ready[[1]])
  }
  build <- function(...) {
    envelope(token, summarise, nsim, ...,
      simulate = next_token, clipdata = FALSE, savefuns = check_flag(savefuns, call = call),
      verbose = verbose
    )
  }
  result <- with_defaults(build, dots[is_envelope], Yname = name)
  # Without these, spatstat would take the tokens for patterns when asked for more simulations.
  attr(result, "datapattern") <- NULL
  result
}

check_summary_function <- function(fun, call = caller_env()) {
  if (rlang::is_string(fun)) {
    fun <- get0(fun, globalenv(), "function") %||% get0(fun, topenv(), "function")
  }
  if (!is.function(fun)) {
    fail("{.arg fun} must be a summary function such as {.fn Lest}.", call = call)
  }
  fun
}
