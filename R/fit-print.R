#' @rdname throng_fit
#' @export
summary.throng_fit <- function(object, level = 0.95, ...) {
  intervals <- confint(object, level = level)
  parameters <- names(object$interaction$parameters)
  structure(
    list(
      heading = fit_heading(object),
      coefficients = data.frame(
        estimate = coef(object), se = sqrt(diag(vcov(object))),
        lower = intervals[, 1], upper = intervals[, 2], row.names = rownames(intervals)
      ),
      fixed = setdiff(parameters, object$estimated),
      chosen = parameters[diag(vcov(object))[parameters] == 0 & startsWith(c(parameters, character()), "r")],
      noise = if (radius_is_noise(object)) object$estimated,
      level = level,
      details = fit_details(object),
      notes = unlist(object$notes)
    ),
    class = "summary.throng_fit"
  )
}

count_of <- function(count, noun) {
  paste0(format(count, big.mark = ",", scientific = FALSE), " ", noun, if (count != 1) "s")
}

fit_heading <- function(fit) {
  counts <- pattern_counts(fit_patterns_of(fit))
  c(
    paste0(
      fit$interaction$title, " model fitted to ", count_of(length(counts), "pattern"), " with ",
      count_of(sum(counts), "point"), if (fit$conditional) ", given the counts"
    ),
    paste("Trend:", deparse1(formula(fit))),
    shape_lines(fit$interaction),
    if (!is.null(fit$iterations)) {
      bandwidth <- format_number(rev(fit$iterations$bandwidth)[1])
      paste("Kernel method with bandwidth", bandwidth, "(biased if the points interact)")
    },
    if (!is.null(fit$spacing)) paste("Lattice spacing:", format_number(fit$spacing)),
    if (!is.vanilla(unitname(fit))) paste("Unit of length:", as.character(unitname(fit)))
  )
}

shape_lines <- function(interaction) {
  parts <- interaction_parts(interaction)
  shapes <- vapply(parts, function(part) paste(describe_shape(part), collapse = "; "), "")
  if (length(unique(shapes)) == 1) {
    shapes <- unname(shapes[1])
  }
  paste0(labelled("Pair function", names(shapes)), ": ", shapes)[nzchar(shapes)]
}

fit_details <- function(fit) {
  surface <- fit$trend$surface
  likelihood <- fitted_criterion(fit)
  exact <- is.poisson(fit) || fit$request$options$criterion == "likelihood"
  c(
    if (!is.null(surface)) {
      paste0(
        "Smooth: ", format_number(surface$edf, 3), " effective parameters, knots ",
        paste(format_number(surface$knots$step, 3), collapse = " by "), " apart"
      )
    },
    if (isTRUE(fit$request$options$repetition > 1)) {
      paste(
        "Successive patterns share points, so the smooth discounts its evidence by",
        format_number(fit$request$options$repetition, 2)
      )
    },
    if (length(fit$trend$dropped) > 0) paste("Left out of the trend:", toString(fit$trend$dropped)),
    if (fit$border > 0) paste("Border:", format_number(fit$border)),
    if (fit$used < sum(pattern_counts(fit_patterns_of(fit)))) paste("Points explained:", fit$used),
    if (fit$uncertainty$method == "sandwich") {
      paste("Standard errors: sandwich over", count_of(fit$uncertainty$df + 1, "block"))
    } else {
      "Standard errors: from within patterns"
    },
    paste0(
      if (exact) "Log-likelihood: " else "Log pseudolikelihood: ",
      format(round(as.double(likelihood), 1), nsmall = 1), " on ",
      format_number(attr(likelihood, "df"), 3), " degrees of freedom"
    )
  )
}

# Each row gets the digits that its own standard error makes meaningful.
format_coefficients <- function(summary) {
  table <- summary$coefficients
  rows <- lapply(rownames(table), function(name) {
    row <- unlist(table[name, ])
    if (name %in% c(summary$fixed, summary$chosen)) {
      return(c(format_number(row[[1]]), if (name %in% summary$fixed) "fixed" else "chosen", "", ""))
    }
    if (name %in% setdiff(summary$noise, "h")) {
      return(c("undetermined", "", "", ""))
    }
    digits <- 2 + ceiling(log10(abs(row[[1]]) / row[[2]]))
    text <- format(
      row[-2], digits = if (is.finite(digits)) min(max(digits, 3), 7) else 3, trim = TRUE
    )
    c(text[1], format_number(row[[2]], 2), text[-1])
  })
  limits <- paste0(c("lower ", "upper "), format(100 * summary$level), "%")
  matrix(
    unlist(rows), ncol = 4, byrow = TRUE,
    dimnames = list(rownames(table), c("estimate", "se", limits))
  )
}

#' @export
print.summary.throng_fit <- function(x, ...) {
  writeLines(x$heading)
  if (nrow(x$coefficients) > 0) {
    writeLines("")
    print(format_coefficients(x), quote = FALSE, right = TRUE)
  }
  footer <- c(x$details, if (length(x$notes) > 0) strwrap(paste("Note:", x$notes), exdent = 2))
  if (length(footer) > 0) {
    writeLines(c("", footer))
  }
  invisible(x)
}

#' @export
print.throng_fit <- function(x, ...) {
  check_format(x)
  brief <- summary(x)
  brief$details <- NULL
  print(brief)
  invisible(x)
}
