# find_groups() against the groups that were published with five scenes. OPENTRAJ names the folder
# `datasets` of a checkout of OpenTraj (Amirian et al., 2020).

source("tools/scenarios.R")

folder <- Sys.getenv("OPENTRAJ")
if (!dir.exists(folder)) {
  message("Skipped: set OPENTRAJ to the folder of OpenTraj's data sets.")
  quit(save = "no")
}

scenes <- data.frame(
  path = c("UCY/students03", "ETH/seq_eth", "UCY/zara01", "ETH/seq_hotel", "UCY/zara02"),
  fps = c(25, 15, 25, 25, 25)
)

pairs_within <- function(groups) {
  unique(unlist(lapply(groups[lengths(groups) > 1], function(ids) {
    utils::combn(sort(ids), 2, toString)
  })))
}

score <- function(path, fps) {
  tracks <- suppressMessages(read_trajectories(
    file.path(folder, path, "obsmat.txt"), fps, columns = c(frame = 1, id = 2, x = 3, y = 5)
  ))
  lines <- readLines(file.path(folder, path, "groups.txt"), warn = FALSE)
  truth <- pairs_within(lapply(lines, function(line) unique(scan(text = line, quiet = TRUE))))
  f1 <- function(...) {
    groups <- suppressWarnings(find_groups(tracks, ...))
    found <- pairs_within(split(as.double(groups$id), groups$group))
    2 * sum(found %in% truth) / (length(found) + length(truth))
  }
  data.frame(
    scene = path, pairs = length(truth), default = f1(),
    by_distance_alone = f1(distance = 1.2, share = 0.6, speed = 100)
  )
}
show_table("F1 over pairs of companions", do.call(Map, c(score, scenes)), digits = 3)
