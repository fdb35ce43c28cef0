#' @section Options:
#' `options(throng.threads = )` sets the number of threads, a whole number. The default is every
#' core, and two at most under `R CMD check`. Results do not depend on it.
#'
#' @section Conditions:
#' Errors have the class `throng_error`, and one of `throng_error_input` (an argument or a
#' pattern is at fault), `throng_error_file`, `throng_error_model` (the model cannot be fitted or
#' simulated), `throng_error_packing`, `throng_error_rank`, `throng_error_limit` and
#' `throng_error_internal`. Warnings have the class `throng_warning` and messages
#' `throng_message`.
#'
#' @keywords internal
#' @useDynLib throng, .registration = TRUE
#' @import spatstat.geom spatstat.random spatstat.explore spatstat.model
#' @importFrom rlang %||% %|% caller_env current_env
#' @importFrom stats anova coef confint formula logLik nobs predict profile residuals simulate
#' @importFrom stats update vcov
"_PACKAGE"
