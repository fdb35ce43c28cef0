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

# Evaluates `code`, and says all that it has to tell once, in one message.
in_one_message <- function(code) {
  told <- character()
  on.exit(if (length(told) > 0) rlang::inform(paste(told, collapse = "\n"), "throng_message"))
  withCallingHandlers(code, throng_message = function(message) {
    told <<- union(told, conditionMessage(message))
    invokeRestart("muffleMessage")
  })
}

quoted_list <- function(names, most = 200) {
  listed(encodeString(as.character(names), quote = "\""), most)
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

quietly <- function(code) {
  suppressMessages(suppressWarnings(code))
}

# A list in a sentence, cut short if it is long.
listed <- function(names, most = 8) {
  more <- if (length(names) > most) paste(" and", length(names) - most, "more")
  paste0(toString(utils::head(names, most)), more)
}

sentences <- function(...) {
  if (length(c(...)) > 0) paste(c(...), collapse = " ")
}
