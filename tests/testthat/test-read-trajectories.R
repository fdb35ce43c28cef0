walks <- data.frame(
  id = rep(c(3L, 12L), each = 4), time = c(0:3, 2:5) / 2,
  x = c(0, 0.625, 1.25, 1.875, 9, 8.5, 8, 7.5), y = rep(c(1.5, -2.25), each = 4)
)

walk_lines <- function(header = "id,time,x,y", sep = ",", time = walks$time, scale = 1) {
  c(header, paste(walks$id, time, walks$x * scale, walks$y * scale, sep = sep))
}

read_walks <- function(lines, ..., saved_as = "UTF-8", end = "\n") {
  read_trajectories(write_bytes(paste0(lines, end, collapse = ""), saved_as), ...)
}

expect_walks <- function(tracks, start = 0) {
  expect_equal(as.list(transform(tracks, time = time - start)), as.list(walks), tolerance = 1e-6)
}

test_that("files as people save them read like the clean one", {
  expect_walks(read_walks(walk_lines()))
  expect_walks(read_walks(walk_lines("\ufeffID,Time,X,Y"), end = "\r\n"))
  expect_walks(read_walks(walk_lines("id\tt\tx\ty", "\t"), saved_as = "UTF-16", end = "\r"))
  expect_walks(read_walks(chartr(".", ",", walk_lines("id;time;x;y", ";"))))
  expect_walks(read_walks(c("Walks of 1 April", "", walk_lines("id time  x y", "   "), "", "")))
  expect_walks(suppressMessages(read_walks(c("Gr\u00fcn", walk_lines()), saved_as = "CP1252")))
  expect_walks(read_walks(walk_lines()[c(1, 9:2)]))
  packed <- withr::local_tempfile(fileext = ".gz")
  write.csv(walks, gzfile(packed))
  expect_walks(read_trajectories(packed))
  writeBin(utils::head(readBin(packed, "raw", 1000), -20), packed)
  expect_input_error(read_trajectories(packed), "cut short|damaged")
})

test_that("units and frame rates come from the file", {
  petrack <- walk_lines("# id frame x/cm y/cm", "\t", 10 * walks$time, 100)
  expect_walks(read_walks(c("# PeTrack project: a.pet", "# framerate: 10 fps", petrack)))
  expect_input_error(read_walks(petrack), "fps")
  expect_walks(read_walks(petrack, fps = 10))
  expect_walks(read_walks(gsub("\t", ";", petrack), fps = 10))
  with_units <- walk_lines(c("id,t,x,y", ",ms,mm,mm"), time = 1000 * walks$time, scale = 1000)
  expect_walks(read_walks(with_units))
  eindhoven <- "object_identifier,time_ms,x_position_mm,y_position_mm"
  expect_walks(read_walks(c(eindhoven, with_units[-(1:2)])))
  expect_input_error(read_walks(walk_lines("id,t,x [px],y [px]")), "unit")
  expect_warning(read_walks(walk_lines(scale = 100)), class = "throng_warning_speed")
  expect_warning(read_walks(walk_lines(time = 1000 * walks$time)), class = "throng_warning_speed")
})

test_that("date-times become seconds since 1970", {
  start <- as.double(as.POSIXct("2022-04-01 06:00:00", "UTC"))
  forms <- c("2022-04-01 06:00:%04.1f", "2022-04-01T08:00:%04.1f+02:00", "1.4.2022 6:00:%04.1f")
  for (form in forms) {
    stamps <- sprintf(form, walks$time)
    expect_walks(read_walks(walk_lines("id,date_time_utc,x,y", time = stamps)), start)
    expect_walks(read_trajectories(transform(walks, time = stamps)), start)
  }
  expect_input_error(read_walks(walk_lines(time = "01/04/2022 06:00:00")), "year first")
  expect_message(read_trajectories(transform(walks, time = 1000 * (start + time))), "milliseconds")
})

test_that("columns are mapped by name or position", {
  bare <- walk_lines(NULL, " ", 4 * walks$time)
  expect_input_error(read_walks(bare), "columns")
  expect_walks(read_walks(bare, fps = 4, columns = c(id = 1, frame = 2, x = 3, y = 4)))
  named <- walk_lines("who,when,east,north")
  expect_walks(read_walks(named, columns = c(id = 1, time = 2, x = 3, y = 4)))
  expect_walks(read_walks(named, columns = c(id = "WHO", time = 2, x = "east", y = "north")))
  expect_input_error(read_walks(walk_lines("who,time,x,y")), "No column was found for")
})

test_that("nothing is lost in silence", {
  expect_message(expect_walks(read_walks(c(walk_lines(), "3,9,,"))), "without a position")
  expect_message(expect_walks(read_walks(c(walk_lines(), "3,0,0,1.5"))), "repeated")
  expect_input_error(read_walks(c(walk_lines(), "3,0,7,7")), "two positions")
  expect_input_error(read_walks(c(walk_lines(), "3,9,{oops},1")), "Line 10.*oops")
  expect_input_error(read_walks(c(walk_lines(), "Total,9,1,1")), "Line 10.*Total")
  expect_input_error(read_walks(append(walk_lines(), "3,NaN,1,1", 1)), "no time")
  expect_input_error(read_walks(c(walk_lines(), ",9,1,1")), "no id")
  expect_input_error(read_walks(append(walk_lines(), "3,9,1,1,1", 1)), "5 fields")
})

test_that("several files are one recording, or are kept apart", {
  files <- withr::local_tempfile(pattern = c("a", "b"))
  writeLines(walk_lines()[c(1:3, 6)], files[1])
  writeLines(walk_lines()[-c(2:3, 6)], files[2])
  expect_walks(read_trajectories(files))
  lapply(files, writeLines, text = walk_lines())
  expect_message(both <- read_trajectories(files), "recording")
  expect_length(unique(both$id), 4)
  expect_equal(nrow(suppressMessages(snapshots(both, every = 10, who = "all"))), 2)
})

test_that("the real files have their rows, people and durations", {
  summarise <- function(name, ...) {
    tracks <- expect_silent(read_trajectories(reference_file(name), ...))
    c(nrow(tracks), length(unique(tracks$id)), diff(range(tracks$time)))
  }
  expect_equal(summarise("juelich-bottleneck"), c(63110, 75, 66.24))
  expect_equal(summarise("pathfinder")[1:2], c(12120, 150))
  expect_equal(summarise("grand-central", fps = 25), c(163897, 4528, 1999.2))
  positions <- c(frame = 1, id = 2, x = 3, y = 5)
  expect_equal(summarise("ucy-students03-obsmat", 25, columns = positions), c(21846, 428, 215.6))
})
