clean <- "pattern,x,y\ncaf\u00e9,1.5,2.25\ncaf\u00e9,-3,1000.5\nb,0.125,4\n"
box <- c(-5, 5, 0, 2000)
expected <- as_patterns(
  data.frame(
    pattern = c("caf\u00e9", "caf\u00e9", "b"), x = c(1.5, -3, 0.125), y = c(2.25, 1000.5, 4)
  ),
  box
)

test_that("files read the same however they were saved", {
  semicolons <- chartr(",.", ";,", clean)
  texts <- c(
    clean, semicolons, chartr(",", "\t", clean), gsub(",", "   ", clean), gsub(",", " | ", clean),
    gsub("\n", "\r\n", clean), gsub("\n", "\r", clean), gsub("\n", ",,\n\n,,,,\n", clean),
    paste0("\ufeff", clean), paste0("Survey, day 1\n\n# a comment\n", clean, "# the end\n"),
    sub("pattern,x,y", "# Pattern, X (m), Y (m)", clean), gsub("([^,\n]+)", "\"\\1\"", clean),
    sub("1000,5", "1.000,5", semicolons), sub("1000.5", "\"1,000.5\"", clean),
    sub("-", "\u2212", clean)
  )
  for (text in texts) {
    expect_equal(read_patterns(write_bytes(text), box), expected, info = text)
  }
  for (encoding in c("UTF-16", "UTF-16LE", "UTF-16BE")) {
    expect_equal(read_patterns(write_bytes(clean, encoding), box), expected)
  }
  expect_message(legacy <- read_patterns(write_bytes(clean, "CP1252"), box), "1252")
  expect_equal(legacy, expected)
  mixed <- write_bytes("pattern,x,y\ncaf\u00e9,1.5,2.25\n")
  added <- iconv(sub("^.*2.25\n", "", clean), "UTF-8", "CP1252", toRaw = TRUE)[[1]]
  writeBin(c(readBin(mixed, "raw", 99), added), mixed)
  expect_equal(suppressMessages(read_patterns(mixed, box)), expected)
  expect_equal(read_patterns(write_bytes(clean, "CP850"), box, encoding = "CP850"), expected)
})

test_that("R's own writers and compression are understood", {
  table <- utils::read.csv(text = clean, encoding = "UTF-8")
  file <- withr::local_tempfile()
  for (write in list(utils::write.csv, utils::write.csv2, utils::write.table)) {
    write(table, gzfile(file, encoding = "UTF-8"))
    expect_equal(read_patterns(file, box), expected)
  }
})

test_that("columns can be named, and labels stay text", {
  file <- write_bytes("week,east,north,x\n007,1,2,a\n#8,2,3,b\nNA,2,3,b\n")
  columns <- c(pattern = "week", x = "east", y = "north")
  suppressMessages(expect_warning(patterns <- read_patterns(file, box, columns = columns), "NA"))
  expect_named(patterns, c("007", "#8", "NA"))
  expect_equal(c(patterns[[1]]$x, as.character(marks(patterns[[1]]))), c("1", "a"))
})

test_that("a file that cannot be read names the cause", {
  read <- function(text, ...) read_patterns(write_bytes(text), box, ...)
  expect_input_error(read_patterns(tempfile()), "no file")
  expect_input_error(read(""), "empty")
  expect_input_error(read("pattern,x,y\n"), "no rows")
  expect_input_error(read("1,2,3\n"), "header")
  expect_input_error(read("pattern,x,y\n1,2,3\n\n1,two,3\n"), "Line 4 .*two")
  expect_input_error(read("pattern,x,y\n1,2,5,3,5\n"), "Line 2 has 5 fields")
  expect_input_error(read("pattern,x,y\n1,2,3\nThe end\n"), "Line 3 has 1 field")
  expect_input_error(read("pattern,x,y\n1,2,3\n1,2\n"), "Pattern 1 .*missing")
  expect_input_error(read("pattern,x,y\n1,2,3\n,2,3\n"), "Line 3 names no pattern")
  expect_input_error(read("pattern,x,y\n\"a,2,3\nb,2,3\n"), "line 2")
  expect_input_error(read("pattern,x,y\n1,2,\"1,234\"\n"), "decimal")
  expect_equal(read("pattern,x,y\n1,2,\"1,234\"\n", decimal = ".")[[1]]$y, 1234)
  expect_input_error(read("pattern,x,y\na,2,3\nb,2,3\nTotal,4,6\n"), "Line 4 .*Total")
  expect_input_error(read("PK\003\004"), "spreadsheet")
})

test_that("the usual exports need no argument", {
  exports <- list(
    qupath = c(
      "Image\tObject ID\tName\tClass\tROI\tCentroid X \u00b5m\tCentroid Y \u00b5m\tNucleus: Area",
      "a 1.tif\tu1\tT\tT\tPolygon\t1\t20\t5.5", "a 1.tif\tu2\tB\tB\tGeometry\t3\t40\t6.5",
      "b.tif\tu3\tB\tB\tPolygon\t4\t60\t7"
    ),
    inform = c(
      "Path\tSample Name\tTissue Category\tPhenotype\tCell ID\tCell X Position\tCell Y Position",
      "C:\\a\ts 1\tTumor\tT\t1\t1\t20", "C:\\a\ts 1\tStroma\tB\t2\t3\t40",
        "C:\\a\ts 2\tTumor\tB\t1\t4\t60"
    ),
    halo = c(
      "Image Location,Object Id,XMin,XMax,YMin,YMax,Classifier Label", "a,0,0,2,10,30,T",
      "a,1,2,4,39,41,B", "b,0,3.5,4.5,50,70,B"
    ),
    cellprofiler = c(
      "ImageNumber,AreaShape_Center_X,AreaShape_Center_Y,Location_Center_X,Location_Center_Y,Class",
      "1,0,0,1,20,T", "1,0,1,3,40,B", "2,2,2,4,60,B"
    ),
    imagej = c(
      " ,Label,Area,X,Y,XM,YM,Type", "1,a.tif:0001-0002,5,1,20,0,0,T",
      "2,a.tif:0003-0004,6,3,40,0,1,B",
      "3,b.tif:0001-0002,7,4,60,1,1,B"
    ),
    spicy = c("imageID,cellID,x,y,cellType", "A,c1,1,20,T", "A,c2,3,40,B", "B,c3,4,60,B")
  )
  for (lines in exports) {
    file <- write_lines_to(lines)
    mangled <- read.delim(file, sep = if (grepl("\t", lines[1])) "\t" else ",")
    for (X in suppressMessages(list(read_patterns(file, box), as_patterns(mangled, box)))) {
      expect_equal(unname(counts_of(X)), 2:1, info = lines[1])
      expect_equal(pool_points(X), list(x = c(1, 3, 4), y = c(20, 40, 60)))
      expect_equal(as.character(type_marks(X[[1]])), c("T", "B"))
    }
  }
})

test_that("an error about columns lists the real ones, with a call that works", {
  file <- write_lines_to(
    c("Bild Nr\tOst X um\tNord Y um\tUmfang", "1\t1.5\t20.5\t7", "1\t3.5\t40.5\t8")
  )
  expect_input_error(read_patterns(file), "\"Ost X um\"")
  for (columns in list(NULL, c(x = "Ost", y = "Nord Y \u00b5m"))) {
    columns <- proposed_columns(read_patterns(file, columns = columns))
    expect_equal(suppressMessages(read_patterns(file, box, columns = columns))[[1]]$x, c(1.5, 3.5))
  }
  expect_equal(
    read_patterns(write_lines_to(c("1 2", "3 4")), box, columns = c(x = 1, y = 2))[[1]]$y, c(2, 4)
  )
  twins <- write_lines_to(c("Nuclei_Center_X,Cells_Center_X,y", "1,2,3", "2,3,4"))
  expect_input_error(read_patterns(twins), "More than one column")
  expect_input_error(read_patterns(write_lines_to(c("Image name x y area", "a 1 2 3"))), "header")
})

test_that("labels are as typed, and a bare NA is missing", {
  lines <- c(
    "pattern,x,y,type,animal", "1.1,1,1,01,007", "1.1,2,1,NA,007", "1.10,1,1,1,7",
    "1.10,2,1,\"NA\",7"
  )
  X <- read_patterns(write_lines_to(lines), box)
  expect_named(X, c("1.1", "1.10"))
  expect_equal(
    unname(lapply(X, function(p) as.character(marks(p)))), list(c("01", NA), c("1", "NA"))
  )
  expect_equal(as.character(pattern_variables(X)$animal), c("007", "7"))
  expect_input_error(
    read_patterns(write_lines_to(sub("^1.10", "NA", lines)), box), "Line 4 names no"
  )
})

test_that("a folder or several files give a pattern each", {
  folder <- withr::local_tempdir()
  files <- file.path(folder, c("s1.csv", "s2.csv", "s10.txt", "s11.csv"))
  Map(
    writeLines,
    list(c("x,y,type", "1,2,a", "2,2,b"), c("Type;Y;X", "b;1,5;3"), c("x y", "4 5"), "x,y"), files
  )
  X <- read_patterns(folder, box)
  expect_equal(counts_of(X), c(s1 = 2, s2 = 1, s10 = 1, s11 = 0))
  expect_equal(as.data.frame(X$s2), data.frame(x = 3, y = 1.5, marks = factor("b", c("a", "b"))))
  expect_equal(read_patterns(files, box), X)
  expect_named(suppressMessages(as_patterns(lapply(files[1:3], read_patterns, box))), names(X)[1:3])
  lapply(files[1:2], writeLines, text = c("pattern,x,y", "1,1,1", "2,1,1"))
  expect_message(
    expect_named(read_patterns(files[1:2], box), c("s1:1", "s1:2", "s2:1", "s2:2")), "same"
  )
  writeLines(c("x,y", "1,one"), files[2])
  expect_input_error(read_patterns(folder, box), "Line 2.*s2.csv")
})

test_that("a workbook's titles and sheets are understood", {
  skip_if_not_installed("readxl")
  skip_if_not_installed("openxlsx")
  file <- withr::local_tempfile(fileext = ".xlsx")
  table <- utils::read.csv(text = clean, encoding = "UTF-8")
  openxlsx::write.xlsx(list(notes = "Survey", points = table), file, startRow = 3, startCol = 2)
  expect_equal(read_patterns(file, box, sheet = "points"), expected)
  expect_message(expect_equal(read_patterns(file, box), expected), "\"points\" is read")
  expect_input_error(read_patterns(file, box, sheet = 3), "no sheet")
})

test_that("the real exports have their cells", {
  halo <- suppressMessages(read_patterns(file <- reference_file("halo-export")))
  boxes <- read.csv(file)
  expect_equal(pool_points(halo), with(boxes, list(x = (XMin + XMax) / 2, y = (YMin + YMax) / 2)))
  tissue <- suppressWarnings(suppressMessages(read_patterns(reference_file("diabetes-imc"))))
  expect_equal(
    c(length(tissue), sum(counts_of(tissue)), nlevels(marks(tissue[[1]]))), c(120, 253777, 16)
  )
  expect_equal(lengths(lapply(pattern_variables(tissue), unique))[1:2], c(subject = 12, group = 3))
})

test_that("no row is swallowed or invented, and cells do not mislead about the separator", {
  read <- function(..., decimal = NULL) {
    suppressMessages(read_patterns(write_lines_to(c(...)), c(0, 2e4, 0, 2e4), decimal = decimal))
  }
  expect_input_error(read("x,y,note", "1,2,big", "2,3,\"", "3,3,\"", "4,4,z"), "line 3")
  expect_input_error(read(",Label,X,Y", "1,,1,2", "2,,3,6", "3,Mean,2,4", "4,SD,1,3"), "Line 4")
  expect_equal(read("x,y,near", "1.5,2.5,1;2;3", "2.5,3.5,4;5;6")[[1]]$y, c(2.5, 3.5))
  expect_named(read("x,y,pattern", "1.5,2.5,1 2", "2.5,3.5,1 2"), "1 2")
  expect_input_error(read("x;y", "1.234;2", "987;1"), "decimal")
  expect_equal(read("x;y", "1.234;2", "987;1", decimal = ",")[[1]]$x, c(1234, 987))
  expect_equal(read("x\ty", "1.125\t2", "150\t1")[[1]]$x, c(1.125, 150))
  clones <- read("pattern,x,y,clone", "a,1,2,1E5", "a,2,3,1E5", "b,3,3,3E1")
  expect_equal(as.character(pattern_variables(clones)$clone), c("1E5", "3E1"))
  files <- c(write_lines_to(c("image,x,y", "a,1,2", "a,2,3")), write_lines_to("sample,x,y\nc,1,2"))
  expect_input_error(suppressMessages(read_patterns(files, box)), "names no pattern")
})

test_that("a workbook may have a sheet for each pattern, and dates", {
  skip_if_not_installed("openxlsx")
  skip_if_not_installed("readxl")
  file <- withr::local_tempfile(fileext = ".xlsx")
  sheet <- data.frame(id = 1, day = as.Date("2023-10-29"), time = c("9:59:59", "10:00:00"), x = 1:2)
  openxlsx::write.xlsx(list(a = cbind(sheet, y = 1), b = cbind(sheet, y = 2)), file)
  X <- suppressMessages(read_patterns(file, box, sheet = c("b", "a")))
  expect_equal(lapply(X, `[[`, "y"), list(b = c(2, 2), a = c(1, 1)))
  expect_equal(read_trajectories(file, sheet = 1)$time |> suppressMessages(), 1698573600 - 1:0)
})
