#' Fit a determinantal model to replicated point patterns
#'
#' Estimates the activity and the scale of a [kernel][kernels] together, in continuous space or on
#' a lattice. The trend, the standard errors and the methods are those of [fit_gibbs()].
#'
#' The pseudolikelihood needs one small matrix inverse for each pattern, which may have up to 4,000
#' points. On a lattice of up to 2,500 cells, `criterion = "likelihood"` goes on from there to
#' maximise the exact likelihood of the L-ensemble or, given the counts, the k-DPP. Several values
#' of `sigma` are chosen from by the pseudolikelihood. Where the data show no repulsion, the
#' interval for `sigma` starts at zero.
#'
#' @inheritSection fit_gibbs The kernel method
#' @inheritParams fit_gibbs
#' @param kernel [dpp_gauss()], [dpp_matern()] or [dpp_cauchy()].
#' @param ... `domain`, `edge`, `window`, `blocks`, `variance`, `refine`, `folds`, `multipliers` or
#'   `iterations`, as in [fit_gibbs()]. A border is as wide as the kernel's [reach][dpp_model].
#' @param spacing `NULL` for continuous space, or a positive number: the side of square cells laid
#'   from the lower left corner of the window's frame. Points move to the nearest cell centre in
#'   the window, and those that meet are merged, with a message.
#' @param criterion A string, `"pseudolikelihood"` or `"likelihood"`. As published, the kernel
#'   method on a lattice takes the likelihood by default.
#' @return An object of class `throng_fit`, which is also a [model][dpp_model].
#' @seealso [throng_fit] for the methods; `vignette("choosing-a-model", "throng")`.
#' @examples
#' fit <- fit_dpp(spatstat.data::waterstriders, dpp_gauss(), ~1)
#' fit
#' plot(pair_function(fit))
#' @export
fit_dpp <- function(X, kernel = dpp_gauss(), trend = ~ s(x, y), data = NULL, ..., spacing = NULL,
                    method = c("joint", "kernel"), conditional = TRUE,
                    criterion = c("pseudolikelihood", "likelihood"), by = NULL) {
  call <- current_env()
  if (missing(criterion) && identical(method, "kernel") && !is.null(spacing)) {
    criterion <- "likelihood"
  }
  options <- fit_options(...,
    method = method, conditional = conditional, spacing = spacing, criterion = criterion,
    by = by, call = call
  )
  fit_joint(X, check_fit_kernel(kernel), trend, data, options, call)
}

check_fit_kernel <- function(kernel, call = caller_env()) {
  kernel <- if (inherits(kernel, "throng_interaction")) without_place(migrate_interaction(kernel))
  if (!inherits(kernel, "throng_kernel")) {
    fail(c(
      "{.arg kernel} must be {.fn dpp_gauss}, {.fn dpp_matern} or {.fn dpp_cauchy}.",
      i = "{.fn fit_second_order} fits the Ginibre process and spatstat's stationary families."
    ), call = call)
  }
  kernel
}

# The options that go with one kind of interaction only.
check_model_options <- function(interaction, options, call) {
  if (!is_kernel(interaction) && !is.null(options$spacing)) {
    fail("{.arg spacing} applies only to a determinantal kernel.", call = call)
  }
  check_second_order_options(interaction, options, call)
  check_grouping_options(interaction, options, call)
  check_sequential_options(interaction, options, call)
  partial <- !is.null(options$domain) || options$edge == "border"
  if (options$criterion == "likelihood" && (is.null(options$spacing) || partial)) {
    fail(
      "The exact likelihood needs a lattice: give {.arg spacing}, and no {.arg domain} or border.",
      call = call
    )
  }
}

check_sequential_options <- function(interaction, options, call) {
  is_plain <- options$conditional && options$method == "joint" && !is_kernel(interaction)
  if (isTRUE(options$sequential) && !is_plain) {
    fail("A sequential model takes the counts as given, and needs the joint method and a Gibbs
          interaction.", call = call)
  }
}
