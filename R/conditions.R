# Users' text enters these messages only through `{}` substitution, so it is never evaluated.

fail <- function(message, kind = "input", call = caller_env(), parent = NULL,
                 .envir = parent.frame()) {
  class <- c(paste0("throng_error_", kind), "throng_error")
  cli::cli_abort(message, class = class, call = call, parent = parent, .envir = .envir)
}

caution <- function(message, kind, .envir = parent.frame()) {
  class <- c(paste0("throng_warning_", kind), "throng_warning")
  cli::cli_warn(message, class = class, .envir = .envir)
}

tell <- function(message, .envir = parent.frame()) {
  cli::cli_inform(message, class = "throng_message", .envir = .envir)
}

# Four significant digits, or as many as a number's whole part needs.
format_number <- function(x, digits = 4) {
  vapply(x, format, "", digits = digits, USE.NAMES = FALSE)
}

count_of <- function(count, noun) {
  paste0(format(count, big.mark = ",", scientific = FALSE), " ", noun, if (count != 1) "s")
}

raise_notes <- function(fit) {
  for (kind in names(fit$notes)) {
    caution("{fit$notes[[kind]]}", kind)
  }
  fit
}
