# Builds the website in the folder that the command line names.

# TeX between its delimiters, outside of code.
formula_form <- paste0(
  "(?s)<(pre|code|script)\\b.*?</\\1>(*SKIP)(*FAIL)|",
  "\\\\\\(.+?\\\\\\)|\\\\\\[.+?\\\\\\]|\\$\\$.+?\\$\\$"
)

# Debian's pkgdown links to a MathJax that browsers refuse to load. MathML needs no script.
with_mathml <- function(page) {
  found <- gregexpr(formula_form, page, perl = TRUE)
  formulas <- gsub("\\s+", " ", regmatches(page, found)[[1]])
  if (length(formulas) > 0) {
    # pkgdown escapes some twice.
    formulas <- gsub("&amp;([gl]t;)", "&\\1", formulas)
    reader <- "html+tex_math_single_backslash+tex_math_dollars"
    converted <- system2(
      "pandoc", c("--from", reader, "--mathml", "--wrap=none", "--fail-if-warnings"), stdout = TRUE,
      input = paste0("<p>", formulas, "</p>")
    )
    stopifnot(length(converted) == length(formulas), startsWith(converted, "<p><math"))
    regmatches(page, found) <- list(gsub("^<p>|</p>$", "", converted))
  }
  gsub("<script[^>]*mathjax[^>]*></script>", "", page)
}

# The README's links are to files of the source, so that they work there.
with_site_links <- function(page) {
  page <- gsub("\"vignettes/([a-z-]+)[.]Rmd\"", "\"articles/\\1.html\"", page)
  sub("\"NEWS.html\"", "\"news/index.html\"", page, fixed = TRUE)
}

folder <- commandArgs(TRUE)[1]
options(pkgdown.internet = FALSE)
pkgdown::build_site(override = list(destination = folder), install = FALSE, new_process = FALSE)
for (file in list.files(folder, "[.]html$", full.names = TRUE, recursive = TRUE)) {
  writeLines(with_site_links(with_mathml(paste(readLines(file), collapse = "\n"))), file)
}
