# A fit with many types, printed as matrices.

print_matrices <- function(fit) {
  table <- fit$table
  types <- fit$interaction$types
  terms <- interaction_terms(fit$interaction)
  pairs <- vapply(type_pairs(length(types)), toString, "")
  text <- trimws(formatC(table$estimate, 3, format = "fg", flag = "#"), whitespace = "[ .]")
  text <- paste0(text, ifelse(shows_interaction(fit), "*", " "))
  noise <- noise_terms(fit)
  text[table$term %in% noise & table$estimated & table$role != "hard_core"] <- "? "
  writeLines(fit_heading(fit))
  rows <- which(table$shown & table$role != "trend")
  titles <- vapply(rows, function(row) {
    labelled(prefixed_names(terms[[table$term[row]]], table$name[row]), table$group[row])
  }, "")
  for (title in unique(titles)) {
    titled <- rows[titles == title]
    is_fixed <- !any(table$estimated[titled])
    if (table$types[titled[1]] == "" || (is_fixed && length(unique(table$estimate[titled])) == 1)) {
      value <- format_number(table$estimate[titled[1]])
      writeLines(c("", paste0(title, " = ", value, if (is_fixed) ", fixed")))
      next
    }
    at <- match(pairs, vapply(terms[table$term[titled]], function(term) toString(term$pair), ""))
    writeLines(c("", paste0(title, ":")))
    print(type_matrix(text[titled][at] %|% "", types), quote = FALSE, right = TRUE)
  }
  if (length(fit$trend$coefficients) > 0) {
    writeLines(c("", "Trend:"))
    labels <- list(types, fit$trend$columns)
    values <- fit$trend$coefficients[t(trend_places(fit$trend))]
    print(matrix(values, length(types), dimnames = labels), digits = 3)
  }
  legend <- c(
    if (any(endsWith(text, "*"))) {
      "* The 95% interval excludes no interaction; pairs are not adjusted for each other."
    },
    if (length(noise) > 0) "? Undetermined, since no radius shows more than chance would.",
    "summary() gives every standard error and interval."
  )
  print_footer(list(errors = c(legend, variance_line(fit)), notes = unlist(fit$notes)))
}
