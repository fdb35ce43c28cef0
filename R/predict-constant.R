# Kinhom() takes an image but no single number, so a constant intensity is both. It is a number to
# R's own functions, and an image to those that ask for its elements or its values at points.

plain_intensity <- function(x) {
  if (inherits(x, "throng_intensity")) c(unclass(x)) else x
}

#' @export
`$.throng_intensity` <- function(x, name) {
  attr(x, "image")[[name]]
}

#' @export
`[.throng_intensity` <- function(x, i, ...) {
  if (missing(i)) {
    return(plain_intensity(x))
  }
  if (is.list(i)) attr(x, "image")[i, ...] else plain_intensity(x)[i]
}

#' @export
as.owin.throng_intensity <- function(W, ..., fatal = TRUE) {
  attr(W, "window")
}

#' @export
as.im.throng_intensity <- function(X, W = NULL, ...) {
  as.im(plain_intensity(X), W %||% as.owin(X), ...)
}

#' @export
summary.throng_intensity <- function(object, ...) {
  summary(plain_intensity(object), ...)
}

#' @export
Ops.throng_intensity <- function(e1, e2) {
  do.call(.Generic, lapply(c(list(e1), if (!missing(e2)) list(e2)), plain_intensity)) # nolint
}

#' @export
Math.throng_intensity <- function(x, ...) {
  get(.Generic)(plain_intensity(x), ...) # nolint: object_usage.
}

#' @export
Summary.throng_intensity <- function(...) {
  do.call(.Generic, lapply(list(...), plain_intensity)) # nolint: object_usage.
}

#' @export
print.throng_intensity <- function(x, ...) {
  print(plain_intensity(x), ...)
  invisible(x)
}

#' @export
as.data.frame.throng_intensity <- function(x, ...) {
  as.data.frame(plain_intensity(x), ..., nm = deparse1(substitute(x)))
}

#' @method all.equal throng_intensity
#' @export
all.equal.throng_intensity <- function(target, current, ...) {
  all.equal(plain_intensity(target), plain_intensity(current), ...)
}

#' @exportS3Method waldo::compare_proxy
compare_proxy.throng_intensity <- function(x, path) { # nolint: object_name.
  list(object = plain_intensity(x), path = path)
}
