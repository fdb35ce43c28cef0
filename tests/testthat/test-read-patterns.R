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
  patterns <- read_patterns(file, box, columns = c(pattern = "week", x = "east", y = "north"))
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
  expect_input_error(read("PK\003\004"), "spreadsheet")
})
