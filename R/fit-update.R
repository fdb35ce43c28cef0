#' @rdname throng_fit
#' @export
update.throng_fit <- function(object, ...) {
  call <- current_env()
  changes <- name_changes(list(...), call)
  request <- check_format(object)$request
  parameters <- names(changes) %in% unlist(lapply(families, `[[`, "parameters"))
  if (is_second_order(request$interaction)) {
    family <- changes[["interaction"]] %||% request$interaction
    request$interaction <- as_process(family, changes[parameters], call)
    changes <- changes[!parameters & names(changes) != "interaction"]
  }
  if (!is.null(changes[["X"]])) {
    request <- following_patterns(request, changes[["X"]], call)
  }
  check_same_order(request, changes, call)
  if (!is.null(changes[["trend"]])) {
    request$trend <- update_trend(request$trend, changes[["trend"]], call, has_own_trends(object))
  }
  if (!is.null(changes[["interaction"]])) {
    given <- changes[["interaction"]]
    kernel <- inherits(given, "throng_interaction") && !is_gibbs(migrate_interaction(given))
    request$interaction <- if (kernel) check_fit_kernel(given) else check_fit_interaction(given)
  }
  if ("data" %in% names(changes)) {
    request["data"] <- changes["data"]
  }
  options <- changes[!names(changes) %in% c("X", "trend", "interaction", "data")]
  kept <- request$options
  options <- c(options, kept[setdiff(names(kept), c(names(options), "types", "repetition"))])
  request$options <- do.call(fit_options, c(options, list(call = call)), quote = TRUE)
  X <- changes[["X"]] %||% request$patterns
  columns <- if (is.null(changes[["X"]])) request$columns
  fit_joint(X, request$interaction, request$trend, request$data, request$options, call, columns)
}

check_same_order <- function(request, changes, call) {
  order <- changes[["order"]]
  if (!is.null(order) && is.null(changes[["X"]]) && !identical(order, request$options$order)) {
    fail("A fit keeps its points in one order: give {.arg X} again to change it.", call = call)
  }
}

# If X has some of the fit's patterns by name, they keep their rows of data, groups and blocks.
following_patterns <- function(request, X, call) {
  labels <- names(quietly(pattern_pieces(X, "X", call)))
  members <- match(labels, names(request$patterns), incomparables = "")
  count <- length(request$patterns)
  if (anyNA(members) || is_serial(labels) || count == 1) {
    return(request)
  }
  follow <- function(value) {
    is_each <- length(value) == count & (is.atomic(value) | is_plain_list(value))
    if (is_each) value[members] else value
  }
  if (inherits(request$data, c("data.frame", "hyperframe"))) {
    request$data <- request$data[members, , drop = FALSE]
  } else if (is_plain_list(request$data)) {
    request$data[] <- lapply(request$data, follow)
  }
  request$options[c("by", "blocks")] <- lapply(request$options[c("by", "blocks")], function(value) {
    if (is.null(names(value))) follow(value) else value
  })
  request
}

name_changes <- function(changes, call) {
  guess <- function(value) {
    if (rlang::is_formula(value)) {
      "trend"
    } else if (inherits(value, c("throng_interaction", "interact")) || is_spatstat_family(value) ||
      rlang::is_string(value, names(families))) {
      "interaction"
    } else {
      "X"
    }
  }
  names <- rlang::names2(changes)
  names[!nzchar(names)] <- vapply(changes[!nzchar(names)], guess, "")
  names[names %in% c("kernel", "family")] <- "interaction"
  if (anyDuplicated(names)) {
    fail("{.arg {names[duplicated(names)]}} is given twice.", call = call)
  }
  stats::setNames(changes, names)
}

# Whether each type has every term to itself, unless the trend names `marks`.
has_own_trends <- function(fit) {
  is.multitype(fit) && is.null(interaction_sizes(check_format(fit)$interaction))
}

# Variables are sought where the new formula was written, and then among the old formula's.
update_trend <- function(old, new, call, by_type = FALSE) {
  if (!rlang::is_formula(new)) {
    fail("{.arg trend} must be a formula, not {describe_value(new)}.", call = call)
  }
  new <- rlang::new_formula(NULL, rlang::f_rhs(new), environment(new))
  kept <- as.list(environment(old))
  if (by_type && "marks" %in% setdiff(all.vars(new), all.vars(old))) {
    crossed <- c(".", "marks", sprintf("marks:%s", labels(stats::terms(old))))
    old <- stats::update.formula(old, stats::reformulate(crossed))
  }
  updated <- stats::update.formula(old, new)
  environment(updated) <- list2env(kept[!names(kept) %in% all.names(new) |
    !vapply(names(kept), exists, NA, envir = environment(new))], parent = environment(new))
  updated
}
