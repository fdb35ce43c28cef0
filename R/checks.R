describe_value <- function(x) {
  if (is.null(x)) {
    "NULL"
  } else if (is.atomic(x) && !is.object(x) && length(x) %in% 1:5) {
    toString(if (is.character(x)) encodeString(x, quote = "\"") else x)
  } else {
    paste("an object of class", class(x)[1], "and length", length(x))
  }
}

is_finite_numbers <- function(x, several) {
  is.numeric(x) && all(is.finite(x)) && if (several) length(x) > 0 else length(x) == 1
}

# `valid` is given the numbers once they are known to be finite; `what` describes a valid value.
check_numbers <- function(x, what, valid, several = FALSE, null = FALSE,
                          arg = rlang::caller_arg(x), call = caller_env()) {
  force(arg)
  if (is.null(x) && null) {
    return(NULL)
  }
  if (!(is_finite_numbers(x, several) && all(valid(x)))) {
    fail("{.arg {arg}} must be {what}, not {describe_value(x)}.", call = call)
  }
  as.double(x)
}

check_positive <- function(x, ..., arg = rlang::caller_arg(x), call = caller_env()) {
  check_numbers(x, "a positive, finite number", function(x) x > 0, ..., arg = arg, call = call)
}

check_non_negative <- function(x, ..., arg = rlang::caller_arg(x), call = caller_env()) {
  check_numbers(x, "a finite number, 0 or more", function(x) x >= 0, ..., arg = arg, call = call)
}

check_whole <- function(x, least, most = .Machine$integer.max, ..., arg = rlang::caller_arg(x),
                        call = caller_env()) {
  what <- paste("a whole number from", least, "to", format(most, scientific = FALSE))
  valid <- function(x) x == round(x) & x >= least & x <= most
  check_numbers(x, what, valid, ..., arg = arg, call = call)
}

check_level <- function(level, call = caller_env()) {
  check_numbers(level, "a number between 0 and 1", function(x) x > 0 & x < 1, call = call)
}

check_flag <- function(x, arg = rlang::caller_arg(x), call = caller_env()) {
  if (!rlang::is_bool(x)) {
    fail("{.arg {arg}} must be TRUE or FALSE, not {describe_value(x)}.", call = call)
  }
  x
}

# Like match.arg(): the whole set of choices stands for the first.
check_choice <- function(x, choices, arg = rlang::caller_arg(x), call = caller_env()) {
  if (identical(x, choices)) {
    return(choices[1])
  }
  if (!(rlang::is_string(x) && x %in% choices)) {
    fail("{.arg {arg}} must be one of {toString(dQuote(choices, FALSE))}, not {describe_value(x)}.",
      call = call
    )
  }
  x
}

check_no_dots <- function(..., call = caller_env()) {
  if (...length() > 0) {
    given <- ...names() %||% rep("", ...length())
    given[!nzchar(given)] <- "(unnamed)"
    fail("Unknown argument{?s}: {.arg {given}}.", call = call)
  }
}

has_area <- function(window) {
  all(is.finite(c(window$xrange, window$yrange))) && !is.empty(window) &&
    diff(window$xrange) > 0 && diff(window$yrange) > 0
}

is_spatial <- function(value) {
  is.im(value) || is.function(value) || is.owin(value) || inherits(value, "tess")
}
