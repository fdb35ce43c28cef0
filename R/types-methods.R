#' Read the associations between types
#'
#' The tables of a fit from [fit_types()].
#'
#' @param x,object A `throng_types_fit`.
#' @param by_block `TRUE` gives the estimate of each block in place of the table of tests.
#' @param conf.level,level A number between 0 and 1, the level of the intervals, which are not
#'   adjusted for each other.
#' @param parm A character or numeric vector of the coefficients wanted; all by default.
#' @param n A whole number: how many pairs to print for each term, those with the least p-values.
#' @param row.names,optional,... Not used.
#' @return `as.data.frame()` has a row for each unordered pair of types and each term, with the
#'   columns:
#'
#'   - `from` and `to`, the two types, and with several radii `r`, the upper end of the bin;
#'   - `term`, which is `"(Intercept)"` or a column of the model matrix of `varying`;
#'   - `estimate`, the association or its change, on the scale of log odds;
#'   - `std.error`, its degrees of freedom `df`, and the `p.value` of a two-sided t-test;
#'   - `p.adjusted`, by the method of Benjamini and Hochberg over all rows of that term.
#'
#'   `tidy()` and `summary()` add `conf.low` and `conf.high`. `coef()` and `confint()` name the rows
#'   like `armtreated[B:T]`.
#'
#'   With `by_block = TRUE`, there is a row for each pair and block: `from`, `to`, `block`, the
#'   variables of `varying`, the `estimate`, and a `std.error` from within that block. A block whose
#'   patterns differ in those variables has a row for each value.
#' @examples
#' fit <- fit_types(spatstat.data::lansing)
#' head(as.data.frame(fit))
#' confint(fit, "(Intercept)[hickory:maple]")
#' @name throng_types_fit
NULL

# The generics fix the dotted names of these arguments.
# nolint start: object_name.

#' @rdname throng_types_fit
#' @export
as.data.frame.throng_types_fit <- function(x, row.names = NULL, optional = FALSE, ...,
                                           by_block = FALSE) {
  fit <- check_format(x)
  if (check_flag(by_block)) unit_table(fit) else fit$table
}

#' @rdname throng_types_fit
#' @method tidy throng_types_fit
#' @export
tidy.throng_types_fit <- function(x, conf.level = 0.95, ...) {
  limits <- unname(confint(x, level = conf.level))
  data.frame(as.data.frame(x), conf.low = limits[, 1], conf.high = limits[, 2])
}

# nolint end

unit_table <- function(fit) {
  pairs <- fit$table[seq_len(nrow(fit$estimates)), names(fit$table) %in% c("from", "to", "r")]
  unit <- c(col(fit$estimates))
  columns <- c(
    lapply(pairs, rep, ncol(fit$estimates)),
    lapply(c(list(block = fit$design$block), fit$design$variables), `[`, unit),
    list(estimate = c(fit$estimates), std.error = sqrt(c(fit$variances)))
  )
  list2DF(stats::setNames(columns, rev(make.unique(rev(names(columns))))))
}

#' @rdname throng_types_fit
#' @export
summary.throng_types_fit <- function(object, level = 0.95, ...) {
  tidy(object, level)
}

#' @rdname throng_types_fit
#' @export
coef.throng_types_fit <- function(object, ...) {
  table <- as.data.frame(object)
  bin <- if (!is.null(table[["r"]])) paste0(", ", format_number(table$r))
  stats::setNames(table$estimate, labelled(table$term, paste0(table$from, ":", table$to, bin)))
}

#' @rdname throng_types_fit
#' @export
confint.throng_types_fit <- function(object, parm, level = 0.95, ...) {
  table <- as.data.frame(object)
  tails <- level_tails(check_level(level))
  limits <- table$estimate + table$std.error * t(outer(tails, table$df, stats::qt))
  dimnames(limits) <- list(names(coef(object)), tail_labels(tails))
  choose_rows(limits, if (!missing(parm)) parm)
}

#' @export
nobs.throng_types_fit <- function(object, ...) {
  sum(pattern_counts(object$patterns))
}

#' @method glance throng_types_fit
#' @export
glance.throng_types_fit <- function(x, ...) {
  data.frame(
    types = length(x$types), patterns = length(x$patterns), blocks = nlevels(x$design$block),
    nobs = nobs(x), r = max(x$r), context = x$context, converged = x$converged
  )
}

discovery_rate <- 0.05

#' @rdname throng_types_fit
#' @export
print.throng_types_fit <- function(x, n = 6, ...) {
  fit <- check_format(x)
  n <- check_whole(n, 1)
  writeLines(types_heading(fit))
  for (term in unique(fit$table$term)) {
    table <- fit$table[fit$table$term == term, names(fit$table) != "term"]
    tested <- !is.na(table$p.value)
    writeLines(c("", paste0(
      term_title(fit, term), ": ", sum(table$p.adjusted[tested] <= discovery_rate), " of ",
      sum(tested), " pairs significant at a false discovery rate of ", 100 * discovery_rate, "%",
      if (!all(tested)) paste0("; ", sum(!tested), " have too few points to test")
    )))
    shown <- table[utils::head(order(table$p.value), n), ]
    numbers <- vapply(shown, is.double, NA)
    shown[numbers] <- lapply(shown[numbers], format_number, 3)
    print(shown, row.names = FALSE)
  }
  errors <- if (ncol(fit$estimates) == 1) {
    "from within patterns, so they do not speak for other patterns"
  } else {
    paste("from the variation between", count_of(nlevels(fit$design$block), fit$design$kind))
  }
  print_footer(list(
    errors = c(paste("Standard errors:", errors), "as.data.frame() gives every pair."),
    notes = unlist(fit$notes)
  ))
  invisible(x)
}

types_heading <- function(fit) {
  unit <- unitname(fit$patterns[[1]])
  c(
    paste0(
      "Associations of ", length(fit$types), " types given the locations, in ",
      count_of(length(fit$patterns), "pattern"), " with ", count_of(nobs(fit), "point")
    ),
    paste0(
      "Neighbours: within ", toString(format_number(fit$r, 3)),
      if (fit$is_chosen) ", the median distance to the sixth nearest point"
    ),
    if (fit$context) describe_context(max(fit$r)),
    if (is_named_unit(unit)) paste("Unit of length:", as.character(unit))
  )
}

# With `varying`, the intercept is the association where all other terms are zero.
term_title <- function(fit, term) {
  design <- fit$design
  if (term != "(Intercept)") {
    return(paste("Change with", term_phrase(design, term)))
  }
  reference <- reference_units(design)
  if (is.null(fit$varying)) {
    "Association"
  } else if (length(reference) > 0) {
    paste("Association at", values_label(lapply(design$variables, `[`, reference[1])))
  } else {
    values <- reference_values(design)
    if (length(values) > 0) {
      paste0("Association at ", values_label(values), ", other terms zero")
    } else {
      "Association with all terms at zero"
    }
  }
}

# "arm = treated" for the column "armtreated" of a factor.
term_phrase <- function(design, term) {
  label <- design$labels[match(term, colnames(design$matrix))]
  level <- substring(term, nchar(label) + 1)
  variable <- without_relevel(label)
  values <- design$variables[[variable]]
  if (!is.numeric(values) && level %in% values) paste(variable, "=", level) else term
}

# The name of the variable in a term that is that variable, with any reference level; otherwise the
# term's own label.
without_relevel <- function(label) {
  term <- str2lang(label)
  is_one <- length(all.vars(term)) == 1 && (is.name(term) || rlang::is_call(term, "relevel"))
  if (is_one) all.vars(term) else label
}
