# The options of a fit, and which of them go together.

fit_options <- function(..., method = "joint", conditional = TRUE, domain = NULL, edge = "none",
                        window = NULL, blocks = NULL, variance = "auto", refine = 1,
                        spacing = NULL, criterion = "pseudolikelihood", folds = 5,
                        multipliers = 2^(-3:3 / 4), iterations = 1, by = NULL, marks = TRUE,
                        search = "auto", varying = NULL, sequential = FALSE, order = NULL,
                        context = FALSE, range = NULL, nsim = NULL, call) {
  check_no_dots(..., call = call)
  if (!is.null(order) && !rlang::is_string(order)) {
    fail("{.arg order} must be NULL or the name of a mark.", call = call)
  }
  portable <- function(x) {
    if (rlang::is_formula(x)) `environment<-`(x, portable_environment(x)) else x
  }
  list(
    method = check_choice(method, c("joint", "kernel"), call = call),
    folds = check_whole(folds, 2, call = call),
    multipliers = check_positive(multipliers, several = TRUE, call = call),
    iterations = check_whole(iterations, 0, 100, call = call),
    conditional = check_flag(conditional, call = call),
    domain = domain,
    edge = check_choice(edge, c("none", "border"), call = call),
    window = window,
    blocks = portable(blocks),
    by = portable(by),
    varying = check_varying(varying, call),
    context = check_flag(context, call = call),
    sequential = check_flag(sequential, call = call),
    order = order,
    range = check_positive(range, null = TRUE, call = call),
    nsim = check_numbers(nsim, "0, or a whole number from 10 to 100000", null = TRUE, call = call,
      function(x) x == round(x) & (x == 0 | (x >= 10 & x <= 1e5))
    ),
    search = check_choice(search, c("auto", "repulsion", "attraction", "both"), call = call),
    marks = if (rlang::is_string(marks)) marks else check_flag(marks, call = call),
    spacing = check_positive(spacing, null = TRUE, call = call),
    criterion = check_choice(criterion, c("pseudolikelihood", "likelihood"), call = call),
    variance = check_choice(variance, c("auto", "sandwich", "within"), call = call),
    refine = check_numbers(refine, "a number from 0.25 to 16", function(x) x >= 0.25 & x <= 16,
      call = call
    )
  )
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

check_grouping_options <- function(interaction, options, call) {
  grouped <- length(c(options$by, options$varying, interaction$types)) > 0
  if (grouped && (options$method == "kernel" || options$criterion == "likelihood")) {
    fail("Groups, types and {.arg varying} need the joint method and the pseudolikelihood.",
         call = call)
  }
  if (!is.null(options$by) && length(interaction$parameters) == 0) {
    fail(c(
      "{.arg by} varies the interaction, and this model has none.",
      i = "To vary the activity, put the group into the trend, as in {.code ~ group:x}."
    ), call = call)
  }
}
