# What tools/run does with a table of many types.

asks_for_types <- function(patterns, settings) {
  marks <- marks(patterns[[1]])
  is_type <- grepl("type|class|species", names(marks), ignore.case = TRUE)
  types <- max(nlevels(marks), vapply(marks[is_type], nlevels, 0))
  any(type_options %in% names(settings)) || (is.null(settings$interaction) && types > 2)
}

# The columns that an `option` names, or else the first that is usable and named like a `form`.
choose_columns <- function(option, settings, variables, form, is_usable) {
  given <- settings[[option]]
  if (is.null(given)) {
    named <- grepl(paste0("(^|[^a-z])(", form, ")(.?id)?$"), tolower(names(variables)))
    found <- utils::head(names(Filter(is_usable, variables[named])), 1)
    if (length(found) > 0) {
      message("Using --", option, " ", found, ".")
    } else if (length(variables) > 0) {
      message("Nothing was found for --", option, ". There are ", toString(names(variables)), ".")
    }
    return(found)
  }
  names <- if (given %in% names(variables)) given else setdiff(strsplit(given, ",")[[1]], "none")
  if (!all(names %in% names(variables))) {
    stop(
      "--", option, " needs columns with one value for each pattern. The table has ",
      if (length(variables) == 0) "none" else toString(names(variables)), "."
    )
  }
  names
}

with_reference <- function(variables, reference) {
  if (is.null(reference)) {
    usual <- "^(control|ctrl|healthy|normal|untreated|placebo|vehicle|wt|wild.?type|non.*)$"
    labels <- unlist(lapply(Filter(Negate(is.numeric), variables), as.character))
    reference <- grep(usual, labels, ignore.case = TRUE, value = TRUE)[1]
  } else if (!any(vapply(variables, function(column) reference %in% column, NA))) {
    stop("No column of --varying has the value ", reference, ".")
  }
  variables[] <- lapply(variables, function(column) {
    has_it <- !is.na(reference) && reference %in% column
    if (has_it) stats::relevel(factor(column), reference) else column
  })
  variables
}

show_types <- function(patterns, settings, folder) {
  variables <- pattern_variables(patterns)
  blocks <- choose_columns(
    "blocks", settings, variables, "subject|patient|donor|animal|mouse|case|individual",
    function(column) length(unique(column)) > 1
  )
  owners <- if (length(blocks) > 0) interaction(variables[blocks]) else rownames(variables)
  is_replicated <- function(column) {
    sizes <- tapply(owners, factor(column), function(own) length(unique(own)))
    length(sizes) > 1 && all(sizes > 1)
  }
  terms <- choose_columns(
    "varying", settings, variables,
    "group|arm|condition|treatment|stage|diagnosis|genotype|response", is_replicated
  )
  added <- Reduce(function(sum, term) call("+", sum, term), lapply(terms, as.name))
  fit <- fit_types(
    patterns, if (!is.null(settings$radius)) parse_number(strsplit(settings$radius, ",")[[1]]),
    if (length(terms) > 0) stats::as.formula(call("~", added)),
    if (length(terms) > 0) with_reference(variables[terms], settings$reference),
    blocks = if (length(blocks) > 0) owners,
    context = parse_context(settings$context, TRUE)
  )
  print(fit)
  cat("\n")
  save_table(folder, "associations.csv", tidy(fit))
  save_table(folder, "associations-by-block.csv", as.data.frame(fit, by_block = TRUE))
  size <- c(700, 650) * rev(grDevices::n2mfrow(length(unique(tidy(fit)$term)), asp = 2))
  save_plot(folder, "associations.png", plot(fit, r = fit$r[1]), size[1], size[2])
  set.seed(1)
  check <- check_fit(fit, 39)
  save_plot(folder, "check.png", plot(check), 1200, 850)
  cat("\n")
  print(check)
}

# A spreadsheet would take a label such as -CD8 for a formula.
save_table <- function(folder, name, table) {
  labels <- !vapply(table, is.numeric, NA)
  table[labels] <- lapply(table[labels], sub, pattern = "^([-+=@\t\r])", replacement = "'\\1")
  utils::write.csv(table, file.path(folder, name), row.names = FALSE, fileEncoding = "UTF-8")
  cat("Wrote ", file.path(folder, name), "\n", sep = "")
}
