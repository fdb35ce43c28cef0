#' @rdname throng_fit
#' @export
update.throng_fit <- function(object, ...) {
  call <- current_env()
  changes <- name_changes(list(...), call)
  request <- object$request
  if (!is.null(changes[["trend"]])) {
    request$trend <- update_trend(request$trend, changes[["trend"]], call)
  }
  if (!is.null(changes[["interaction"]])) {
    given <- changes[["interaction"]]
    kernel <- inherits(given, "throng_interaction") && is_determinantal(given)
    request$interaction <- if (kernel) check_fit_kernel(given) else as_interaction(given)
  }
  if ("data" %in% names(changes)) {
    request["data"] <- changes["data"]
  }
  options <- changes[!names(changes) %in% c("X", "trend", "interaction", "data")]
  options <- c(options, request$options[setdiff(names(request$options), names(options))])
  request$options <- do.call(fit_options, c(options, list(call = call)))
  if (is.null(changes[["X"]]) && is.null(changes[["window"]])) {
    return(fit_patterns(request, call))
  }
  X <- changes[["X"]] %||% request$patterns
  columns <- if (is.null(changes[["X"]])) request$columns else hyperframe_columns(X)
  fit_joint(X, request$interaction, request$trend, request$data, request$options, call, columns)
}

name_changes <- function(changes, call) {
  guess <- function(value) {
    if (rlang::is_formula(value)) {
      "trend"
    } else if (inherits(value, c("throng_interaction", "interact"))) {
      "interaction"
    } else {
      "X"
    }
  }
  names <- rlang::names2(changes)
  names[!nzchar(names)] <- vapply(changes[!nzchar(names)], guess, "")
  names[names == "kernel"] <- "interaction"
  if (anyDuplicated(names)) {
    fail("{.arg {names[duplicated(names)]}} is given twice.", call = call)
  }
  stats::setNames(changes, names)
}

# Variables are sought where the new formula was written, and then among the old formula's.
update_trend <- function(old, new, call) {
  if (!rlang::is_formula(new)) {
    fail("{.arg trend} must be a formula, not {describe_value(new)}.", call = call)
  }
  new <- rlang::new_formula(NULL, rlang::f_rhs(new), environment(new))
  kept <- as.list(environment(old))
  updated <- stats::update.formula(old, new)
  environment(updated) <- list2env(kept[!names(kept) %in% all.names(new) |
    !vapply(names(kept), exists, NA, envir = environment(new))], parent = environment(new))
  updated
}
