# From a file to its bytes, their format, and UTF-8 text.

# The bytes of a file, decompressed.
read_bytes <- function(file, call) {
  if (!file.exists(file) || dir.exists(file) || file.access(file, 4) != 0) {
    fail("There is no file {.file {file}} that can be read.", "file", call = call)
  }
  unreadable <- function(cause) {
    fail("{.file {file}} is damaged or cannot be read.", "file", call = call, parent = cause)
  }
  read_all <- function() {
    if (!is_compressed(file) && file.size(file) > 0) {
      return(readBin(file, "raw", file.size(file)))
    }
    connection <- gzfile(file, "rb")
    on.exit(close(connection))
    chunks <- list()
    while (length(chunk <- readBin(connection, "raw", 2^22)) > 0) {
      chunks[[length(chunks) + 1]] <- chunk
    }
    as.raw(unlist(chunks))
  }
  bytes <- tryCatch(read_all(), error = unreadable, warning = unreadable)
  if (is_cut_gzip(file, length(bytes))) {
    fail("{.file {file}} is a gzip file that has been cut short.", "file", call = call)
  }
  bytes
}

leading_hex <- function(bytes) {
  paste(utils::head(bytes, 16), collapse = "")
}

is_compressed <- function(file) {
  grepl("^(1f8b|425a68|fd377a)", leading_hex(readBin(file, "raw", 3)))
}

# R reads such a file without complaint. A whole one ends with the size of its last part.
is_cut_gzip <- function(file, size) {
  connection <- file(file, "rb", raw = TRUE)
  on.exit(close(connection))
  if (leading_hex(readBin(connection, "raw", 2)) != "1f8b") {
    return(FALSE)
  }
  seek(connection, max(0, file.size(file) - 4))
  sum(as.double(readBin(connection, "raw", 4)) * 256^(0:3)) > size
}

# How files of each format begin, in hexadecimal.
file_signatures <- c(
  SQLite = "53514c69746520666f726d6174", HDF5 = "894844460d0a", Parquet = "50415231",
  "an Excel 97 workbook" = "d0cf11e0", "a zip archive" = "504b0304", "a PDF" = "255044462d",
  "a PNG image" = "89504e47", "a JPEG image" = "ffd8ff", "a GIF image" = "47494638[37][79]61",
  "a TIFF image" = "49492[ab]00|4d4d002[ab]", "a video" = ".{8}66747970|52494646.{8}415649",
  "an object from saveRDS()" = "580a000000", "a workspace from save()" = "5244583[23]0a",
  "a MATLAB file" = "4d41544c414220352e30", "a NumPy array" = "934e554d5059",
  "a Python pickle" = "800[2-5]", "an Arrow or Feather file" = "4152524f5731",
  "a shapefile" = "0000270a", "a netCDF file" = "4344460[125]", "a ROS bag" = "23524f53424147",
  "an archive (7z, RAR or Zstandard)" = "377abcaf|526172211a|28b52ffd"
)

# NULL for what may be text.
binary_format <- function(bytes) {
  found <- vapply(paste0("^(", file_signatures, ")"), grepl, NA, leading_hex(bytes))
  if (any(found)) names(file_signatures)[found][1]
}

refuse_format <- function(format, call) {
  fail(c(
    "The file is {format}, not a table that throng reads.",
    i = "Save the table as CSV, or load it into a data frame and pass that.",
    i = if (format == "JSON") "{.code jsonlite::fromJSON()} loads JSON.",
    i = if (format == "a zip archive") "Unpack it; or, if it is a spreadsheet, save it as xlsx."
  ), "file", call = call)
}

# UTF-16 without a mark gives itself away by the zero in every other byte.
marked_encoding <- function(bytes) {
  start <- leading_hex(bytes)
  zero <- utils::head(bytes, 400) == 0
  if (startsWith(start, "fffe0000")) {
    "UTF-32LE"
  } else if (startsWith(start, "0000feff")) {
    "UTF-32BE"
  } else if (startsWith(start, "fffe") || isTRUE(mean(zero[c(FALSE, TRUE)]) > 0.7)) {
    "UTF-16LE"
  } else if (startsWith(start, "feff") || isTRUE(mean(zero[c(TRUE, FALSE)]) > 0.7)) {
    "UTF-16BE"
  }
}

# Line by line, since a file may have been added to by another program. NA if that fails.
from_legacy <- function(bytes) {
  lines <- strsplit(rawToChar(bytes), "\n", fixed = TRUE, useBytes = TRUE)[[1]]
  legacy <- !validUTF8(lines)
  Encoding(lines) <- "UTF-8"
  lines[legacy] <- iconv(lines[legacy], "CP1252", "UTF-8")
  if (anyNA(lines)) NA else paste(lines, collapse = "\n")
}

# The same text in UTF-8, still as bytes.
decode_bytes <- function(bytes, encoding, call) {
  from <- encoding %||% marked_encoding(bytes)
  if (is.null(from) && rust_is_text(bytes)) {
    return(bytes)
  }
  text <- tryCatch(
    if (is.null(from)) from_legacy(bytes) else iconv(list(bytes), from, "UTF-8"),
    error = function(cause) NA
  )
  decoded <- if (!is.na(text)) charToRaw(text)
  if (is.null(decoded) || !rust_is_text(decoded)) {
    if (is.null(encoding) && any(utils::head(bytes, 4096) == 0)) {
      refuse_format("binary data (it has NUL bytes) of an unknown format", call)
    }
    fail("The file is not text in {from %||% 'a known encoding'}: check {.arg encoding}.", "file",
      call = call
    )
  }
  if (is.null(from)) {
    tell("The file is not UTF-8, so it is read as Windows-1252; {.arg encoding} overrides that.")
  }
  decoded
}
