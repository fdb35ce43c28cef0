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
  expect_message(tracks <- read_trajectories(reference_file("pathfinder")), "300 rows.*inactive")
  expect_equal(c(nrow(tracks), length(unique(tracks$id))), c(11820, 150))
  expect_equal(summarise("grand-central", fps = 25), c(163897, 4528, 1999.2))
  positions <- c(frame = 1, id = 2, x = 3, y = 5)
  expect_equal(summarise("ucy-students03-obsmat", 25, columns = positions), c(21846, 428, 215.6))
})

test_that("simulators' and archives' files come with their walkable area", {
  skip_if_not_installed("RSQLite")
  skip_if_not_installed("hdf5r")
  expected <- list(jupedsim = c(8083, 30, 19.6), "juelich-single-file" = c(30701, 46, 37.68))
  for (name in names(expected)) {
    tracks <- expect_silent(read_trajectories(file <- reference_file(name)))
    expect_equal(
      c(nrow(tracks), length(unique(tracks$id)), diff(range(tracks$time))), expected[[name]]
    )
    for (source in list(tracks, file)) {
      crowd <- suppressWarnings(suppressMessages(snapshots(source, every = 5, who = "all")))
      expect_equal(Window(crowd$points[[1]]), attr(tracks, "window"))
    }
  }
  expect_equal(summary(attr(tracks, "window"))$nhole, 2)
  expect_equal(nrow(suppressMessages(read_trajectories(reference_file("vadere")))), 470)
})

test_that("SQLite and HDF5 are read, and other formats are named", {
  skip_if_not_installed("RSQLite")
  skip_if_not_installed("hdf5r")
  area <- "POLYGON ((0 -3, 10 -3, 0 30, 0 -3))"
  frames <- data.frame(frame = as.integer(10 * walks$time), walks[-2])
  file <- withr::local_tempfile(pattern = c("a", "b"))
  database <- RSQLite::dbConnect(RSQLite::SQLite(), file[1])
  tables <- list(
    trajectory_data = stats::setNames(frames, c("frame", "id", "pos_x", "pos_y")),
    metadata = data.frame(key = "fps", value = "10.0"), geometry = data.frame(wkt = area)
  )
  Map(RSQLite::dbWriteTable, list(database), names(tables), tables)
  RSQLite::dbDisconnect(database)
  archive <- hdf5r::H5File$new(file[2], "w")
  archive$create_dataset("trajectory", frames)$create_attr("fps", 10)
  archive$create_attr("wkt_geometry", area)
  archive$close_all()
  for (tracks in lapply(file, read_trajectories)) {
    expect_walks(tracks)
    expect_equal(area(attr(tracks, "window")), 165)
  }
  writeBin(readBin(file[1], "raw", 16), file[1])
  expect_input_error(read_trajectories(file[1]), "SQLite")
  saveRDS(walks, file[2])
  expect_input_error(read_trajectories(file[2]), "saveRDS")
  writeBin(as.raw(c(1, 0, 0, 200, 7, 0, 0, 0, 0, 9)), file[2])
  expect_input_error(read_trajectories(file[2]), "binary")
  expect_input_error(read_walks('{"track": {"f": 1, "p": 1, "x": 1.5, "y": 2.5}}'), "JSON")
})

test_that("Viswalk, Vadere, inD and TrackMate need no argument", {
  read <- function(...) suppressMessages(read_walks(c(...)))
  expect_walks(read(
    "$VISION", "* Table: Pedestrians", "*", "* No;SimSec;CoordCentX;CoordCentY", "*",
    walk_lines("$PEDESTRIAN:NO;SIMSEC;COORDCENTX;COORDCENTY", ";")
  ))
  expect_walks(read(
    "#IDXCOL=2,DATACOL=6,SEP=' '",
    "pedestrianId simTime endTime-PID1 startX-PID1 startY-PID1 endX-PID1",
    with(walks, paste(id, time, time + 0.5, x, y, 0))
  ))
  ind <- c(
    "recordingId,trackId,frame,xCenter,yCenter",
    paste0("0,", walk_lines(NULL, time = 25 * walks$time))
  )
  expect_walks(read(ind))
  folder <- withr::local_tempdir()
  writeLines(ind, file <- file.path(folder, "00_tracks.csv"))
  writeLines(
    c("recordingId,frameRate,speedLimit", "0,50,13.9"), sub("tracks", "recordingMeta", file)
  )
  expect_equal(max(suppressMessages(read_trajectories(file))$time), 1.25)
  expect_walks(read(
    "ID,TRACK_ID,POSITION_T,POSITION_X,POSITION_Y", "Spot ID,Track ID,T,X,Y", ",,(sec),(cm),(cm)",
    paste0(1:8, ",", walk_lines(NULL, scale = 100))
  ))
})

test_that("the frame rate and the header are found among the comments", {
  petrack <- function(notes, rate = 10) {
    c(notes, walk_lines("# id frame x/m y/m", " ", rate * walks$time))
  }
  expect_walks(read_walks(petrack(c("# PeTrack project: hall_25fps.pet", "# framerate: 10 fps"))))
  expect_walks(read_walks(petrack(c("# video: hall 25 fps.mp4", "# recorded at 10 fps"))))
  expect_walks(read_walks(petrack("# framerate: 30000/1001 fps", 30000 / 1001)))
  expect_walks(read_walks(petrack(c("# framerate: 10 fps", sprintf("# %d|a note", 1:3000)))))
  expect_input_error(read_walks(petrack("# project: hall_25fps.pet")), "fps")
  expect_input_error(read_walks(petrack(c("# fps: 10", "# fps: 25"))), "states 10 and 25")
})

test_that("times are read as they are written", {
  start <- as.double(as.POSIXct("2022-04-13 18:00:00", "UTC"))
  forms <- c(
    "13/04/2022 18:00:%04.1f", "4/13/22 6:00:%04.1f PM", "13-Apr-2022 18:00:%04.1f",
    "20220413T1800%04.1f",
    "Wed Apr 13 18:00:%04.1f 2022", "2022-04-13 20:00:%04.1f CEST", "2022-04-13 13:00:%04.1f -0500",
    "2022-04-13T23:30:%04.1f+05:30", "2022-04-13 20:00:%04.1f Europe/Berlin",
    "2022-04-13T18:00:%04.1fZ",
    "\"April 13, 2022 6:00:%04.1f p.m.\"", "2022-04-13 20:00:%04.1f GMT+2"
  )
  stamped <- function(form, ...) read_walks(walk_lines(time = sprintf(form, walks$time)), ...)
  for (form in forms) expect_walks(stamped(form), start)
  expect_walks(stamped("2022-04-13 20:00:%04.1f", tz = "Europe/Berlin"), start)
  expect_walks(
    stamped("04/01/2022 18:00:%04.1f", time_format = "%m/%d/%Y %H:%M:%S"), start - 12 * 86400
  )
  expect_input_error(
    stamped("04/01/2022 18:00:%04.1f", time_format = "%m/%d/%Y %H:%M"), "time_format"
  )
  expect_input_error(stamped("2022-04-13 18:00:%04.1f XYZ"), "Line 2")
  expect_walks(stamped("12:%04.1f"), 720)

  read <- function(header, time) suppressMessages(read_walks(walk_lines(header, time = time)))
  late <- format(.POSIXct(86399 + walks$time, "UTC"), "%H:%M:%OS1")
  expect_walks(read("id,time,x,y", late), 86399)
  expect_walks(read("id,date,time,x,y", paste0(1 + (walks$time >= 1), ".1.1970,", late)), 86399)
  expect_walks(read("id,time,x,y", sprintf("%.10f", 25569 + (start + walks$time) / 86400)), start)
  expect_walks(
    read("id,sec,nsec,x,y", sprintf("%.0f,%.0f", floor(walks$time), walks$time %% 1 * 1e9))
  )
  expect_walks(read("id,hour,minute,second,x,y", paste0("1,2,", walks$time)), 3720)
})

test_that("no column that says who or when is dropped unseen", {
  runs <- rbind(cbind(walks, run = "a"), transform(walks, y = y + 0.5, run = "b"))
  expect_message(tracks <- read_trajectories(runs), "recording")
  expect_equal(unique(tracks$id), c("a:12", "a:3", "b:12", "b:3"))
  file <- withr::local_tempfile()
  write.csv(tracks, file, row.names = FALSE)
  expect_equal(read_trajectories(file), tracks)
  for (source in list(tracks, file)) {
    expect_equal(suppressMessages(snapshots(source, every = 9, who = "all"))$n, c(1, 1))
  }
  names(runs)[5] <- "Kamera"
  suppressMessages(expect_input_error(read_trajectories(runs), "columns"))
  expect_equal(read_trajectories(runs, columns = list(id = c("Kamera", "id")))$id, tracks$id)
  expect_message(read_trajectories(runs[1:8, ]), "Not read: \"Kamera\"")
  expect_equal(read_trajectories(runs[8:1, ], keep = "Kamera")$Kamera, rep("a", 8))
  expect_message(
    expect_walks(read_trajectories(data.frame(ID = 8:1, track = walks$id, walks[-1]))), "track"
  )
  expect_equal(unique(read_walks(sub("^3", "003", walk_lines()))$id), c("003", "12"))
  for (flag in list(c(",lost", ",0", ",1"), c(",active", ",True", ",False"),
    c(",status", ",1", ",LOST"))) {
    lines <- paste0(c(walk_lines(), "3,9,0,0"), rep(flag, c(1, 8, 1)))
    expect_message(expect_walks(read_walks(lines)), "1 row .*lost")
  }
})

test_that("lengths are converted or refused", {
  scale <- rep(c(1, 100), each = 4)
  expect_walks(
    read_trajectories(
      transform(walks, x = x * scale, y = y * scale, unit = c("m", "cm")[1 + (scale > 1)])
    )
  )
  expect_input_error(read_walks(walk_lines("id,time,lon,lat")), "degrees")
  expect_input_error(read_walks(walk_lines("id,time,x (deg),y (deg)")), "degrees")
  degrees <- transform(walks, x = 5.4 + x / 1e5, y = 51.4 + y / 1e5)
  expect_warning(expect_warning(read_trajectories(degrees), "m/s"), "degrees")
  expect_warning(read_walks(walk_lines(time = walks$time / 25)), class = "throng_warning_speed")
  skip_if_not_installed("sf")
  as_units <- getExportedValue("units", "as_units")
  measured <- data.frame(
    id = walks$id, time = as_units(walks$time / 60, "min"), x = as_units(1000 * walks$x, "mm"),
    y = as_units(walks$y, "m")
  )
  expect_walks(read_trajectories(measured))
  feet <- transform(walks, x = x * 3937 / 1200, y = y * 3937 / 1200)
  expect_walks(read_trajectories(sf::st_as_sf(feet, coords = 3:4, crs = 2263)))
})

walkers <- transform(expand.grid(frame = 0:39, id = 1:6), x = 0.13 * frame + 0.4 * id, y = 0.1 * id)

test_that("a file without a header gets the right advice, and a swap is noticed", {
  for (order in list(1:4, c(2, 1, 3, 4))) {
    file <- write_lines_to(do.call(paste, walkers[order]))
    columns <- proposed_columns(read_trajectories(file, fps = 10))
    expect_equal(unique(expect_silent(read_trajectories(file, 10, columns = columns))$id), 1:6)
    names(columns)[1:2] <- names(columns)[2:1]
    expect_warning(read_trajectories(file, 10, columns = columns), class = "throng_warning_swapped")
  }
})

test_that("a file for each person is one crowd, with or without ids", {
  take <- function(...) suppressWarnings(suppressMessages(snapshots(..., every = 1, who = "all")))
  for (columns in list(1:4, -2)) {
    files <- withr::local_tempfile(pattern = letters[1:6])
    Map(write.csv, split(walkers[columns], walkers$id), files, row.names = FALSE)
    expect_equal(take(files, fps = 10)$n, rep(6, 4))
    expect_equal(take(files, fps = 10)$points, take(read_trajectories(files, fps = 10))$points)
  }
})

test_that("empty snapshots and a radius that comes from merging are pointed out", {
  tracks <- read_trajectories(walkers, fps = 10)
  expect_message(snapshots(tracks, square(9), every = 1), "who = \"all\"")
  withr::local_seed(1)
  people <- data.frame(
    id = 1:1200, start = rep(0:29, each = 40) * 20, x = runif(1200, 0, 8), y = runif(1200, 0, 8)
  )
  tracks <- transform(merge(people, data.frame(lag = 0:10)), time = start + lag)
  expect_message(crowd <- snapshots(tracks, square(8), every = 20, who = "all"), "merged")
  notes <- function(X, ...) names(suppressWarnings(fit_gibbs(X, strauss(...), ~1))$notes)
  expect_true("merged" %in% notes(crowd$points[1:20]))
  expect_false("merged" %in% notes(crowd, 0.5))
})

test_that("a clock is read as its logger meant it", {
  read <- function(time, ...) suppressMessages(read_walks(walk_lines(time = time), ...))
  moments <- .POSIXct(1649894399 + floor(walks$time), "UTC")
  shown <- function(form) paste0(format(moments, form), ifelse(walks$time %% 1 > 0, ".5", ""))
  expect_walks(read(shown("%H%M%S")), 86399)
  expect_walks(read(shown("%Y%m%d%H%M%S")), 1649894399)
  expect_walks(read(sub("59:59", "12:59", sub("^00:", "13:", shown("%M:%S")))), 779)
  expect_walks(read(paste(as.integer(walks$time >= 1), shown("days %T"))), 86399)
  expect_input_error(read(shown("%y/%m/%d %T")), "is ambiguous")
  expect_walks(read(shown("%d/%m/%y %T")), 1649894399)
  stated <- walk_lines("id,date_time_utc,x,y", time = shown("%F %T"))
  expect_walks(read_walks(stated, tz = "Europe/Berlin"), 1649894399)

  apart <- list(
    "date,time" = paste0(format(moments, "%F,"), (86399 + walks$time) %% 86400),
    "year,month,day,hour,minute,second" = shown("%Y,%m,%d,%H,%M,%S")
  )
  for (names in names(apart)) {
    lines <- walk_lines(paste0("id,", names, ",x,y"), time = apart[[names]])
    expect_message(expect_walks(read_walks(lines), 86399), "start again")
  }
  elapsed <- paste0(format(moments, "%F,"), walks$time, ",0")
  lines <- walk_lines("id,date,seconds,ms,x,y", time = elapsed)
  expect_message(expect_walks(read_walks(lines)), "run on")
})

test_that("a column of recordings counts even if it starts with many blanks", {
  walk <- data.frame(id = 1, time = 1:150, x = 1:150, y = sqrt(1:150))
  both <- rbind(cbind(walk, recording = ""), cbind(walk, recording = "b"))
  file <- withr::local_tempfile()
  write.csv(both, file, row.names = FALSE)
  for (source in list(both, file)) expect_length(unique(read_trajectories(source)$id), 2)
})

test_that("a given unit overrides a column of units, gaps and all", {
  marked <- cbind(walks, unit = rep_len(c("mm", "cm", NA), nrow(walks)))
  tracks <- suppressMessages(read_trajectories(marked, unit = "m"))
  expect_equal(tracks$x, read_trajectories(walks)$x)
})

test_that("rows without a recording stay, and odd positions are noticed", {
  expect_equal(nrow(read_trajectories(cbind(walks, recording = rep(c(NA, "a"), each = 4)))), 8)
  upright <- transform(walks, z = y, y = 1.7)
  expect_warning(read_trajectories(upright), "y.*\"z\"", class = "throng_warning_line")
  long <- data.frame(id = 1, time = 1:300, x = 20 + 1:300, y = 30)
  long[c(50, 90), c("x", "y")] <- 0
  expect_warning(read_trajectories(long), "2 times", class = "throng_warning_placeholder")
  tracks <- structure(read_trajectories(walks), window = square(9))
  expect_equal(attr(read_trajectories(subset(tracks, time > 0)), "window"), square(9))
})
