#' @rdname throng_fit
#' @export
summary.throng_fit <- function(object, level = 0.95, ...) {
  fit <- check_format(object)
  table <- fit$table[fit$table$shown, ]
  noise <- noise_terms(fit)
  chosen <- table$estimated & table$role %in% c("radius", "range", "choice") &
    diag(vcov(fit)) %in% 0
  summary <- new_summary(
    fit, level,
    heading = fit_heading(fit), fixed = table$label[!table$estimated], chosen = table$label[chosen],
    noise = table$label[table$term %in% noise & table$estimated & table$role != "hard_core"],
    errors = variance_line(fit), df = table$df, slopes = table$role == "slope",
    details = c(trend_details(fit$trend), estimator_lines(fit)$detail)
  )
  errors <- lapply(c("model", "robust"), function(type) sqrt(diag(vcov(fit, type))))
  summary$coefficients[c("se_model", "se_robust", "df")] <- c(errors, list(table$df))
  summary
}

# The linear terms come last among the coefficients, and they and any `slopes` are tested against
# zero.
new_summary <- function(fit, level, ..., df = Inf, slopes = FALSE) {
  intervals <- confint(fit, level = level)
  table <- data.frame(
    estimate = coef(fit), se = sqrt(diag(vcov(fit))),
    lower = intervals[, 1], upper = intervals[, 2], row.names = rownames(intervals)
  )
  linear <- rev(seq_len(nrow(table))) <= length(fit$trend$coefficients)
  table$z <- replace(table$estimate / table$se, !(linear | slopes), NA)
  table$p_value <- 2 * stats::pt(-abs(table$z), df)
  structure(
    list(coefficients = table, level = level, notes = unlist(fit$notes), ...),
    class = "summary.throng_fit"
  )
}

fit_heading <- function(fit) {
  centre <- fit$trend$varying$centre
  counts <- pattern_counts(fit_patterns_of(fit))
  c(
    paste0(
      model_name(fit), " model fitted to ", count_of(length(counts), "pattern"), " with ",
      count_of(sum(counts), "point"), if (fit$conditional) ", given the counts"
    ),
    paste("Trend:", deparse1(formula(fit))),
    if (!is.null(centre)) {
      paste0(
        "Interaction: varies with ", deparse1(fit$request$options$varying[[2]]), "; shown at ",
        if (length(centre) > 1 || length(fit$trend$varying$levels) > 0) {
          "the mean over all points"
        } else {
          paste(names(centre), "=", format_number(centre, 3))
        }
      )
    },
    estimator_lines(fit)$shape,
    if (has_context(fit$interaction)) describe_context(context_radius(fit$interaction)),
    if (!is.null(fit$iterations)) {
      bandwidth <- format_number(rev(fit$iterations$bandwidth)[1])
      paste("Kernel method with bandwidth", bandwidth, "(biased if the points interact)")
    },
    if (!is.null(fit$spacing)) paste("Lattice spacing:", format_number(fit$spacing)),
    if (is_named_unit(unitname(fit))) paste("Unit of length:", as.character(unitname(fit)))
  )
}

shape_lines <- function(interaction) {
  terms <- interaction_terms(interaction)
  shapes <- vapply(terms, function(term) paste(describe_term(term), collapse = "; "), "")
  titles <- if (length(unique(shapes)) == 1) {
    "Pair function"
  } else {
    vapply(names(interaction$parts), labelled, "", names = "Pair function")
  }
  is_hybrid <- any(lengths(lapply(interaction_cells(interaction), `[[`, "terms")) > 1)
  parts <- if (is_hybrid) paste0(" of the part \"", vapply(terms, `[[`, "", "title"), "\" alone")
  unique(paste0(titles, parts, ": ", shapes)[nzchar(shapes)])
}

variance_line <- function(fit) {
  if (any(!is.na(fit$table$place))) paste("Standard errors:", estimator_lines(fit)$errors)
}

# What a summary says of a fit's `shape`, of the source of its `errors`, and in `detail`. That
# depends on the kind of its terms.
estimator_lines <- function(fit) {
  UseMethod("estimator_lines", c(interaction_terms(fit$interaction), list(fit$interaction))[[1]])
}

#' @export
estimator_lines.throng_interaction <- function(fit) {
  exact <- is.poisson(fit) || is_sequential(fit) || fit$request$options$criterion == "likelihood"
  list(
    shape = shape_lines(without_context(fit$interaction)),
    errors = if (fit$variance$method == "sandwich") {
      paste("sandwich over", count_of(fit$variance$blocks, "block"))
    } else {
      "from within patterns"
    },
    detail = c(
      if (isTRUE(fit$request$options$repetition > 1)) {
        paste(
          "Successive patterns share points, so for the smoothing each counts as 1 /",
          format_number(fit$request$options$repetition, 2), "of an observation"
        )
      },
      if (fit$border > 0) paste("Border:", format_number(fit$border)),
      if (fit$used < sum(pattern_counts(fit_patterns_of(fit)))) {
        paste("Points in the domain:", fit$used)
      },
      likelihood_line(
        paste0("Log", if (exact) "-" else " pseudo", "likelihood"), fitted_criterion(fit)
      )
    )
  )
}

trend_details <- function(trend) {
  surface <- trend$surface
  details <- length(surface$details$coefficient)
  c(
    if (!is.null(surface)) {
      paste0(
        "Smooth: ", format_number(surface$edf, 3), " effective degrees of freedom, knots ",
        paste(format_number(surface$knots$step, 3), collapse = " by "), " apart",
        if (details > 0) paste(", with", count_of(details, "local basis function"))
      )
    },
    sprintf(
      "%s has %s of those degrees of freedom", names(trend$layers),
      format_number(surface$deviations[1, ] %||% numeric(), 3)
    ),
    if (length(trend$dropped) > 0) paste("Left out of the trend:", toString(trend$dropped))
  )
}

likelihood_line <- function(name, likelihood) {
  paste0(
    name, ": ", format(round(as.double(likelihood), 1), nsmall = 1), " on ",
    format_number(attr(likelihood, "df"), 3), " degrees of freedom"
  )
}

# Each row gets the digits that its own standard error makes meaningful.
format_coefficients <- function(summary) {
  table <- summary$coefficients
  rows <- lapply(rownames(table), function(name) {
    row <- unlist(table[name, 1:4])
    if (is.na(row[[1]])) {
      return(c("NA", "", "", ""))
    }
    if (name %in% c(summary$fixed, summary$chosen)) {
      return(c(format_number(row[[1]]), if (name %in% summary$fixed) "fixed" else "chosen", "", ""))
    }
    if (name %in% summary$noise) {
      return(c("undetermined", "", "", ""))
    }
    digits <- 2 + ceiling(log10(abs(row[[1]]) / row[[2]]))
    text <- format(
      row[-2], digits = if (is.finite(digits)) min(max(digits, 3), 7) else 3, trim = TRUE
    )
    c(text[1], format_number(row[[2]], 2), text[-1])
  })
  limits <- paste0(c("lower ", "upper "), format(100 * summary$level), "%")
  text <- matrix(
    unlist(rows), ncol = 4, byrow = TRUE,
    dimnames = list(rownames(table), c("estimate", "se", limits))
  )
  if (is.null(summary$details) || all(is.na(table$z))) text else cbind(text, format_tests(table))
}

format_tests <- function(table) {
  both <- !is.null(table$se_robust) && any(is.finite(table$se_robust))
  errors <- if (both) {
    cbind(
      `model se` = format_number(table$se_model, 2), `robust se` = format_number(table$se_robust, 2)
    )
  }
  df <- if (any(is.finite(table$df))) cbind(df = format_number(table$df, 2))
  tests <- cbind(errors, df, p = format.pval(table$p_value, 2, 1e-4))
  tests[is.na(table$z), ] <- ""
  tests
}

#' @export
print.summary.throng_fit <- function(x, ...) {
  writeLines(x$heading)
  if (nrow(x$coefficients) > 0) {
    writeLines("")
    print(format_coefficients(x), quote = FALSE, right = TRUE)
  }
  print_footer(x)
  invisible(x)
}

print_footer <- function(x) {
  footer <- c(
    x$errors, x$details, if (length(x$notes) > 0) strwrap(paste("Note:", x$notes), exdent = 2)
  )
  if (length(footer) > 0) {
    writeLines(c("", footer))
  }
}

#' @export
print.throng_fit <- function(x, ...) {
  if (has_type_matrix(check_format(x))) print_matrices(check_format(x)) else print_briefly(x)
  invisible(x)
}

print_briefly <- function(x, call = caller_env()) {
  check_format(x, call)
  brief <- summary(x)
  brief$details <- NULL
  print(brief)
  invisible(x)
}
