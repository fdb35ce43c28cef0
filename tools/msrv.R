# Finds cargo, and stops with a plain message if it is missing or too old.

find_cargo <- function() {
  requirements <- read.dcf("DESCRIPTION", "SystemRequirements")
  needed <- sub(".*rustc >= ([0-9.]+).*", "\\1", requirements)
  advice <- paste0("throng needs Rust ", needed, " or later; rustup installs it.")
  candidates <- Sys.which(c("cargo", path.expand("~/.cargo/bin/cargo")))
  cargo <- unname(candidates[nzchar(candidates)][1])
  if (is.na(cargo)) {
    stop("cargo was not found. ", advice, call. = FALSE)
  }
  banner <- suppressWarnings(system2(cargo, "--version", stdout = TRUE))[1]
  if (is.na(banner)) {
    stop(cargo, " does not run. ", advice, call. = FALSE)
  }
  version <- regmatches(banner, regexpr("[0-9]+\\.[0-9]+(\\.[0-9]+)?", banner))
  if (length(version) == 0 || numeric_version(version) < needed) {
    stop("Found ", banner, ". ", advice, call. = FALSE)
  }
  message("Using ", banner)
  beside <- Sys.which(c(file.path(dirname(cargo), "rustc"), "rustc"))
  message("Using ", system2(beside[nzchar(beside)][1], "--version", stdout = TRUE))
  cargo
}
