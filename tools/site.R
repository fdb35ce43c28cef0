# Builds the website in the folder that the command line names.

folder <- commandArgs(TRUE)[1]
options(pkgdown.internet = FALSE)
pkgdown::build_site(override = list(destination = folder), install = FALSE, new_process = FALSE)
