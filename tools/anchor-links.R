# Names the package in each link of the help pages to a topic of spatstat, as CRAN asks. Before
# version 7.3.3, roxygen2 does not.

packages <- paste0("spatstat.", c("geom", "random", "explore", "model"))
topics <- lapply(packages, function(package) {
  names(readRDS(system.file("help", "aliases.rds", package = package)))
})
owners <- stats::setNames(rep(packages, lengths(topics)), unlist(topics))

files <- list.files("man", "[.]Rd$", full.names = TRUE)
pages <- lapply(files, readLines)
own <- sub("^\\\\alias\\{(.*)\\}$", "\\1", grep("^\\\\alias", unlist(pages), value = TRUE))

anchored <- function(links) {
  topic <- sub("\\\\link\\[=(.*)\\]", "\\1", links)
  is_foreign <- topic %in% setdiff(names(owners), own)
  replace(links, is_foreign, sprintf("\\link[%s:%s]", owners[topic], topic)[is_foreign])
}

for (index in seq_along(files)) {
  lines <- pages[[index]]
  links <- gregexpr("\\\\link\\[=[^]]*\\]", lines)
  regmatches(lines, links) <- lapply(regmatches(lines, links), anchored)
  writeLines(lines, files[index])
}
