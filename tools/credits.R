# Prints inst/COPYRIGHTS: the authors and licences of the crates in the lock file.

arguments <- c("metadata", "--format-version 1 --locked --manifest-path src/rust/Cargo.toml")
crates <- jsonlite::parse_json(paste(system2("cargo", arguments, stdout = TRUE), collapse = ""))
crates <- Filter(function(crate) !is.null(crate$source), crates$packages)
crates <- crates[order(vapply(crates, `[[`, "", "name"), method = "radix")]

describe <- function(crate) {
  authors <- unique(trimws(sub("<.*", "", unlist(crate$authors))))
  authors <- if (any(nzchar(authors))) toString(authors) else "the crate's contributors"
  files <- grep("^(licen[cs]e|copying|unlicense)", list.files(dirname(crate$manifest_path)), TRUE)
  c(
    "", paste(crate$name, crate$version),
    paste("  Authors:", authors),
    paste0("  Licence: ", crate$license, if (length(files) == 0) " (no licence file)")
  )
}

mit <- readLines("LICENSE.md")
writeLines(useBytes = TRUE, c(
  "throng is built with the Rust crates below. Their copyright is their authors'. A bundled",
  "tarball holds their sources and licence files in src/rust/vendor.tar.xz.",
  unlist(lapply(crates, describe)),
  "", "The crates that come with no licence file are used under the MIT licence:", "",
  mit[grep("^Permission is hereby granted", mit):length(mit)]
))
