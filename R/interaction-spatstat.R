# spatstat's interactions, by the function that made them. It writes NA for "estimate this".
spatstat_interactions <- list(
  Poisson = function(par) no_interaction(),
  Strauss = function(par) strauss(par$r),
  Hardcore = function(par) hard_core(par$hc),
  StraussHard = function(par) strauss_hard(par$r, par$hc),
  PairPiece = function(par) step_pair(par$r),
  DiggleGatesStibbard = function(par) dgs(par$rho, alpha = 1)
)

as_interaction <- function(interaction, call = caller_env()) {
  if (inherits(interaction, "throng_interaction")) {
    if (is_determinantal(interaction)) {
      fail("A determinantal kernel goes with {.fn fit_dpp} or {.fn dpp_model}.", call = call)
    }
    return(interaction)
  }
  if (!inherits(interaction, "interact")) {
    fail(
      "{.arg interaction} must be an interaction such as {.code strauss()}, not
       {describe_value(interaction)}.",
      call = call
    )
  }
  convert <- spatstat_interactions[[interaction$creator %||% "unknown"]]
  if (is.null(convert)) {
    fail(c(
      "spatstat's interaction {.val {interaction$name}} is not supported.",
      i = "These are: {.fn {names(spatstat_interactions)}}."
    ), call = call)
  }
  convert(Filter(Negate(anyNA), interaction$par))
}
