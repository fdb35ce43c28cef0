# Writes src/Makevars from its template. Set CARGO_TARGET_DIR to keep cargo's
# work somewhere that outlives the build.

source("tools/msrv.R")

makevars <- if (.Platform$OS.type == "windows") "src/Makevars.win" else "src/Makevars"
target <- Sys.getenv("CARGO_TARGET_DIR")
linux <- Sys.info()[["sysname"]] == "Linux"

# A tarball from tools/bundle holds every crate, and builds without the network.
offline <- file.exists("src/rust/vendor.tar.xz")
if (offline) {
  utils::untar("src/rust/vendor.tar.xz", exdir = "src/rust", tar = "internal")
}
settings <- c(
  "@CARGO_FLAGS@" = if (offline) "--offline --jobs 2 --config ./rust/vendor/config.toml" else "",
  "@CARGO@" = normalizePath(dirname(find_cargo()), winslash = "/"),
  "@TARGET_DIR@" = if (nzchar(target)) target else "./rust/target",
  # Most of the static library is code that nothing calls, and Rust's own debugging data.
  "@LINK_FLAGS@" = if (linux) "-Wl,--gc-sections,--exclude-libs,ALL,--strip-debug" else ""
)
lines <- readLines(paste0(makevars, ".in"))
for (placeholder in names(settings)) {
  lines <- gsub(placeholder, settings[[placeholder]], lines, fixed = TRUE)
}
# Binary mode keeps the line ends that make expects on Windows too.
output <- file(makevars, "wb")
writeLines(lines, output)
close(output)
