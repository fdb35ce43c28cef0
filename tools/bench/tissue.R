# Associations between the 16 cell types of 120 pancreas sections, beside ppjsdm and spatstat.

source("tools/scenarios.R")

cells <- utils::read.csv(reference_file("diabetes-imc"), stringsAsFactors = TRUE)
# Every stage lacks some rare type, which the fit warns of.
compare_stages <- function(cells) suppressWarnings(fit_types(cells, 15, ~group, blocks = "subject"))
ours <- timed(compare_stages(cells), 3)
megabytes <- peak_megabytes()

patterns <- as_patterns(cells[1:4], "rectangle")
counts <- sapply(patterns, npoints)
typical <- patterns[order(counts)[c(20, 60, 100)]]
scale_up <- sum(counts) / sum(sapply(typical, npoints))
row <- function(job, peer, ours) {
  data.frame(job, peer_seconds = peer, seconds = ours, ratio = peer / ours)
}

# With its default, stratified dummy points, summary() stops on some of the images.
with_ppjsdm <- function(X) {
  types <- droplevels(X$marks)
  fit <- ppjsdm::gibbsm(
    ppjsdm::Configuration(X$x, X$y, types),
    ppjsdm::Rectangle_window(Frame(X)$xrange, Frame(X)$yrange),
    short_range = matrix(15, nlevels(types), nlevels(types)), nthreads = 2,
    dummy_distribution = "binomial"
  )
  summary(fit)
}
fits <- if (requireNamespace("ppjsdm", quietly = TRUE)) {
  row("fits with errors", scale_up * timed(lapply(typical, with_ppjsdm), 1)$seconds, ours$seconds)
}

r <- seq(0, 60, length.out = 513)
with_kcross <- function(X) {
  types <- levels(droplevels(X$marks))
  for (i in types) for (j in types) Kcross(X, i, j, r = r, correction = "isotropic")
}
show_table("All 120 images", digits = 3, list(fits, row(
  "K for all pairs", timed(lapply(patterns, with_kcross), 1)$seconds,
  timed(pooled_K(patterns, r, from = TRUE, to = TRUE))$seconds
)))
cat("Peak memory of the fit:", round(megabytes), "MB\n")

# One image of each donor, and ten copies of each of those.
tenth <- cells[cells$pattern %in% cells$pattern[!duplicated(cells$subject)], ]
copies <- function(donors) {
  do.call(rbind, lapply(1:10, function(copy) {
    own <- tenth
    own$pattern <- paste(own$pattern, copy)
    own$subject <- paste(own$subject, if (donors) copy)
    own
  }))
}
tables <- list(`one image a donor` = tenth, `ten times the images` = copies(FALSE))
tables$`ten times the donors` <- copies(TRUE)
seconds <- sapply(tables, function(table) timed(compare_stages(table), 3)$seconds)
show_table("Growth", digits = 3, list(data.frame(
  data = names(tables), cells = sapply(tables, nrow), seconds, ratio = seconds / seconds[1]
)))

set.seed(1)
X <- replicate(16, packed_cells(460) %mark% factor(sample(40, 46^2, TRUE, 1 / 1:40)), FALSE)
seconds <- timed(fit_types(X, blocks = gl(4, 4)), 1)$seconds
cat("40 types in 34,000 cells of 4 patients:", seconds, "s\n")
