# A function that does not compute again when it is called twice in a row with the same arguments.
last_value <- function(fun) {
  arguments <- value <- NULL
  function(...) {
    if (!identical(list(...), arguments)) {
      value <<- fun(...)
      arguments <<- list(...)
    }
    value
  }
}
