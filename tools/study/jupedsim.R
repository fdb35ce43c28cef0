# The round trip through JuPedSim: place agents on the Eindhoven platform, let them board, and read
# the simulator's output back. PYTHON names an interpreter that has the package jupedsim.

source("tools/scenarios.R")

python <- Sys.getenv("PYTHON", "python3")
if (system2(python, c("-c", shQuote("import jupedsim")), stderr = FALSE) != 0) {
  message("Skipped: JuPedSim was not found; pip installs it.")
  quit(save = "no")
}

fit <- fit_crowd(reference_patterns("eindhoven-waiting", eindhoven_window))
area <- tempfile(fileext = ".wkt")
# The platform with the café, a slanted end, and a pillar where people like to wait.
writeLines(con = area, paste(
  "POLYGON ((0 -0.5, 75 -0.5, 78.5 12.2, 0 12.2, 0 -0.5),",
  "(33.2 4, 57.6 4, 57.6 8.1, 33.2 8.1, 33.2 4), (20 8.5, 20.6 9.1, 20 9.7, 19.4 9.1, 20 8.5))"
))

round_trip <- function(n) {
  files <- tempfile(fileext = c(".csv", ".sqlite"))
  # The largest crowds are far beyond the fitted ones, which tries the spacing hardest.
  agents <- suppressWarnings(place_agents(fit, n, area, files[1], seed = n))
  accepted <- system2(python, shQuote(c("tools/study/jupedsim_run.py", area, files)), stdout = TRUE)
  tracks <- suppressMessages(read_trajectories(files[2]))
  starts <- tracks[!duplicated(tracks$id), ]
  data.frame(
    placed = n, least_spacing = min(dist(agents[c("x", "y")])), accepted = as.integer(accepted),
    read_back = nrow(starts), start_error = max(abs(starts[c("x", "y")] - agents[c("x", "y")])),
    seconds_to_board = max(tracks$time)
  )
}
show_table("Agents in JuPedSim", lapply(c(15, 60, 150, 400), round_trip), digits = 3)
