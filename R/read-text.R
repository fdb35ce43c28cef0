# From a file's bytes to lines of UTF-8 text.

read_lines <- function(file, encoding, call) {
  if (!rlang::is_string(file)) {
    fail("{.arg file} must be a single path, not {describe_value(file)}.", call = call)
  }
  if (!is.null(encoding) && !rlang::is_string(encoding)) {
    fail("{.arg encoding} must be a string, not {describe_value(encoding)}.", call = call)
  }
  if (!file.exists(file) || dir.exists(file)) {
    fail("There is no file {.file {file}}.", "file", call = call)
  }
  text <- decode_bytes(read_bytes(file, call), encoding, call)
  text <- gsub("\r\n?", "\n", text, perl = TRUE, useBytes = TRUE)
  lines <- strsplit(text, "\n", fixed = TRUE, useBytes = TRUE)[[1]]
  Encoding(lines) <- "UTF-8"
  # Byte-order marks, zero-width spaces and the DOS end-of-file mark.
  gsub("[\ufeff\u200b\u001a]", "", lines, perl = TRUE)
}

read_bytes <- function(file, call) {
  unreadable <- function(cause) {
    fail("{.file {file}} is damaged or cannot be read.", "file", call = call, parent = cause)
  }
  read_all <- function() {
    connection <- gzfile(file, "rb")
    on.exit(close(connection))
    chunks <- list(raw())
    while (length(chunk <- readBin(connection, "raw", 2^22)) > 0) {
      chunks[[length(chunks) + 1]] <- chunk
    }
    unlist(chunks)
  }
  tryCatch(read_all(), error = unreadable, warning = unreadable)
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
