# The pairs of types of a cross-type summary.

# A named column for each ordered pair, with the numbers of its types; 0 stands for any.
ordered_pairs <- function(from, to, types, call) {
  numbers <- function(given, arg) {
    given <- if (is.factor(given)) as.character(given) else given
    if (is.null(given) || isTRUE(given)) {
      return(if (is.null(given)) 0 else as.double(seq_along(types)))
    }
    if (!is.character(given) || length(given) == 0 || !all(given %in% types)) {
      fail(c(
        "{.arg {arg}} must be NULL, TRUE or the names of types, not {describe_value(given)}.",
        i = "The points have the types {quoted_list(types)}."
      ), call = call)
    }
    as.double(match(unique(given), types))
  }
  from <- numbers(from, "from")
  to <- numbers(to, "to")
  pairs <- rbind(rep(from, each = length(to)), to, deparse.level = 0)
  names <- c("any", types)
  `colnames<-`(pairs, paste(names[pairs[1, ] + 1], names[pairs[2, ] + 1], sep = ":"))
}

# The fv of each pair, from a band with the rows that Rust gives. Making one takes longer than
# computing it, so all are copies of the first.
cross_functions <- function(band, settings, name, patterns) {
  labels <- colnames(settings$pairs)
  r <- settings$r
  columns <- lapply(band, matrix, length(r))
  band_of <- function(pair) lapply(columns, function(values) values[, pair])
  template <- summary_fv(
    r, band_of(which.max(colSums(!is.na(columns$lo)))), correction_columns[[settings$correction]],
    c(name[1], paste(c("cross", name[-1]), collapse = ".")), "pooled estimate of %s", patterns,
    reference = c(lab = "mean of %s under random labelling")
  )
  functions <- lapply(stats::setNames(seq_along(labels), labels), function(pair) {
    `attributes<-`(c(list(r), unname(band_of(pair))), attributes(template))
  })
  if (length(functions) == 1) {
    return(functions[[1]])
  }
  names <- c("any", settings$types)
  types <- lapply(asplit(settings$pairs, 1), function(numbers) names[unique(numbers) + 1])
  functions <- as.anylist(functions)
  structure(functions, types = types, class = c("throng_cross_functions", class(functions)))
}

#' @export
plot.throng_cross_functions <- function(x, ...) {
  types <- attr(x, "types")
  has_formula <- !all(nzchar(...names() %||% character(...length()))) || "fmla" %in% ...names()
  if (length(x) <= 9 || length(x) != prod(lengths(types)) || has_formula) {
    return(NextMethod())
  }
  curves <- lapply(x, function(fv) {
    fv <- unclass(fv)
    c(fv["r"], lapply(list(est = fv[[2]], lo = fv$lo, hi = fv$hi), `-`, fv$theo))
  })
  extents <- vapply(curves, function(curve) max(0, abs(finite_values(curve$est))), 0)
  limit <- common_extent(extents)
  places <- t(expand.grid(lapply(rev(types), seq_along)))[2:1, ]
  title <- paste(attr(x[[1]], "fname")[1], "minus its mean under random labelling")
  with_defaults(draw_curve_matrix, list(...), curves, places, types, 0, "",
    main = title, ylim = limit * c(-1, 1)
  )
  invisible(x)
}
