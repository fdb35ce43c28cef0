# From a file's bytes to lines of UTF-8 text.

check_file <- function(file, encoding, call) {
  if (!rlang::is_string(file)) {
    fail("{.arg file} must be a single path, not {describe_value(file)}.", call = call)
  }
  if (!is.null(encoding) && !rlang::is_string(encoding)) {
    fail("{.arg encoding} must be a string, not {describe_value(encoding)}.", call = call)
  }
  if (!file.exists(file) || dir.exists(file) || file.access(file, 4) != 0) {
    fail("There is no file {.file {file}} that can be read.", "file", call = call)
  }
}

# With `limit`, only the whole lines within so many bytes.
read_lines <- function(file, encoding, call, limit = Inf) {
  check_file(file, encoding, call)
  chunks <- list(raw())
  read_chunks(file, function(chunk) chunks[[length(chunks) + 1]] <<- chunk, call, limit)
  bytes <- unlist(chunks)
  cut <- length(bytes) >= limit
  if (cut && is.null(marked_encoding(bytes)) && !isTRUE(grepl("16|32", encoding))) {
    bytes <- bytes[seq_len(max(which(bytes == 10 | bytes == 13), 1))]
  }
  text <- decode_bytes(bytes, encoding, call)
  text <- gsub("\r\n?", "\n", text, perl = TRUE, useBytes = TRUE)
  lines <- strsplit(text, "\n", fixed = TRUE, useBytes = TRUE)[[1]]
  Encoding(lines) <- "UTF-8"
  lines <- utils::head(lines, length(lines) - cut)
  # Byte-order marks, zero-width spaces and the DOS end-of-file mark.
  gsub("[\ufeff\u200b\u001a]", "", lines, perl = TRUE)
}

# Hands a file's bytes to `take`, a piece at a time and decompressed.
read_chunks <- function(file, take, call, limit = Inf) {
  unreadable <- function(cause) {
    fail("{.file {file}} is damaged or cannot be read.", "file", call = call, parent = cause)
  }
  read_all <- function() {
    connection <- gzfile(file, "rb")
    on.exit(close(connection))
    size <- 0
    while (size < limit && length(chunk <- readBin(connection, "raw", min(limit, 2^22))) > 0) {
      take(chunk)
      size <- size + length(chunk)
    }
    size
  }
  size <- tryCatch(read_all(), error = unreadable, warning = unreadable)
  if (size < limit && is_cut_gzip(file, size)) {
    fail("{.file {file}} is a gzip file that has been cut short.", "file", call = call)
  }
}

# R reads such a file without complaint. A whole one ends with the size of its last part.
is_cut_gzip <- function(file, size) {
  connection <- file(file, "rb", raw = TRUE)
  on.exit(close(connection))
  if (!starts_with_bytes(readBin(connection, "raw", 2), 0x1f, 0x8b)) {
    return(FALSE)
  }
  seek(connection, max(0, file.size(file) - 4))
  sum(as.double(readBin(connection, "raw", 4)) * 256^(0:3)) > size
}

# The file, or a decompressed copy that lasts until `env` ends.
plain_file <- function(file, call, env = caller_env()) {
  start <- readBin(file, "raw", 3)
  packed <- starts_with_bytes(start, 0x1f, 0x8b) || starts_with_bytes(start, 0x42, 0x5a, 0x68) ||
    starts_with_bytes(start, 0xfd, 0x37, 0x7a)
  if (!packed) {
    return(file)
  }
  copy <- tempfile()
  do.call(on.exit, list(rlang::call2(unlink, copy), add = TRUE), envir = env)
  connection <- file(copy, "wb")
  on.exit(close(connection))
  read_chunks(file, function(chunk) writeBin(chunk, connection), call)
  copy
}

starts_with_bytes <- function(bytes, ...) {
  identical(utils::head(bytes, ...length()), as.raw(c(...)))
}

# UTF-16 without a mark gives itself away by the zero in every other byte.
marked_encoding <- function(bytes) {
  zero <- utils::head(bytes, 400) == 0
  if (starts_with_bytes(bytes, 0xff, 0xfe, 0, 0)) {
    "UTF-32LE"
  } else if (starts_with_bytes(bytes, 0xff, 0xfe) || isTRUE(mean(zero[c(FALSE, TRUE)]) > 0.7)) {
    "UTF-16LE"
  } else if (starts_with_bytes(bytes, 0xfe, 0xff) || isTRUE(mean(zero[c(TRUE, FALSE)]) > 0.7)) {
    "UTF-16BE"
  }
}

decode_bytes <- function(bytes, encoding, call) {
  if (starts_with_bytes(bytes, 0x50, 0x4b, 3, 4) || starts_with_bytes(bytes, 0xd0, 0xcf, 0x11)) {
    fail("The file is a spreadsheet or a zip archive: save the table as CSV.", "file", call = call)
  }
  convert <- function(from) {
    tryCatch(iconv(list(bytes), from, "UTF-8"), error = function(cause) NA_character_)
  }
  encoding <- encoding %||% marked_encoding(bytes)
  text <- convert(encoding %||% "UTF-8")
  if (is.na(text) && is.null(encoding)) {
    text <- convert("CP1252")
    if (!is.na(text)) {
      tell("The file is not UTF-8, so it is read as Windows-1252; {.arg encoding} overrides that.")
    }
  }
  if (is.na(text)) {
    fail("The file is not text in {encoding %||% 'a known encoding'}: check {.arg encoding}.",
      "file",
      call = call
    )
  }
  text
}
