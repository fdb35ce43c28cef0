# Tracking files of delimited text. The head gives the layout. A regular body is read by
# data.table; any other goes through parse_table(), which is slower and can name the fault.

head_bytes <- 2^18

read_track_text <- function(file, options, call) {
  head <- suppressMessages(read_lines(file, options$encoding, call, head_bytes))
  header <- track_header(head, options, call)
  at <- settle_roles(header$names, options, call)
  first <- parse_table(utils::head(head, header$line + 50), header, call)
  found <- read_regular_body(file, header, first, at, options, call)
  if (is.null(found)) {
    body <- parse_table(read_lines(file, options$encoding, call), header, call)
    values <- lapply(at, function(index) body$table[[index]])
    found <- list(
      values = values, locate = function(row) paste("Line", body$lines[row]),
      decimal = options$decimal %||% detect_decimal(c(values$x, values$y), header$sep, call)
    )
  }
  units <- split_names(header$names)$unit
  units[nzchar(first$units)] <- first$units[nzchar(first$units)]
  notes <- head[seq_len(first$lines[1] - 1)]
  c(found, list(
    units = stats::setNames(units[at], names(at)), fps = stated_rate(notes),
    stated_unit = stated_unit(notes)
  ))
}

track_header <- function(lines, options, call) {
  names_all <- function(names) length(missing_roles(track_roles(names, options$columns))) == 0
  if (length(missing_roles(track_roles(character(30), options$columns))) == 0 ||
    max(0, unlist(Filter(is.numeric, options$columns))) > 30) {
    return(header_by_position(lines, options$columns, call))
  }
  by_name <- Filter(is.character, options$columns)
  header <- find_header(lines, function(names) names_all(names) && !any(is_number(names))) %||%
    find_header(lines, function(names) !anyNA(track_roles(names, by_name)[c("x", "y")]))
  if (is.null(header) && any(grepl("petrack", utils::head(lines, 20), ignore.case = TRUE))) {
    header <- header_by_position(lines, list(x = 3, y = 4), call)
    header$names[1:4] <- c("id", "frame", "x", "y")
  }
  if (is.null(header)) {
    refuse_header(
      lines, "Give names or positions, as in {.code columns = c(frame = 1, id = 2, x = 3, y = 4)}.",
      call
    )
  }
  header
}

# The first row with numbers for x and y, and the line above it if that could be its header.
header_by_position <- function(lines, columns, call) {
  width <- max(unlist(columns))
  is_row <- function(fields) {
    length(fields) >= width && all(is_number(fields[c(columns$x, columns$y)]))
  }
  row <- find_header(replace(lines, grepl("^\\s*#", lines), ""), is_row, c("\t", ";", "|", "", ","))
  if (is.null(row)) {
    refuse_header(lines, "No row has numbers at the positions in {.arg columns}.", call)
  }
  fits <- function(names) length(names) == length(row$names) && any(nzchar(names))
  near <- replace(lines[seq_len(row$line - 1)], seq_len(max(0, row$line - 3)), "")
  above <- find_header(near, function(names) fits(names) && !any(is_number(names)), row$sep)
  above %||%
    list(
      line = row$line - 1, sep = row$sep, names = paste0("column_", seq_along(row$names)),
      ragged = TRUE
    )
}

stated_rate <- function(notes) {
  number <- "(\\d+(?:[.,]\\d+)?)"
  form <- paste0("^.*?(?:(?:frame[ _]?rate|fps)[^\\w]*", number, "|", number, " *fps).*$")
  notes <- notes[grepl(form, notes, perl = TRUE, ignore.case = TRUE)]
  rates <- as.double(chartr(",", ".", sub(form, "\\1\\2", notes, perl = TRUE, ignore.case = TRUE)))
  if (isTRUE(rates[1] > 0)) rates[1]
}

stated_unit <- function(notes) {
  form <- "^\\W*#.*?(?:\\bx/|\\bunits?\\W+|coordinates \\(?in )(\\w+).*$"
  units <- sub(
    form, "\\1", tolower(grep(form, notes, perl = TRUE, ignore.case = TRUE, value = TRUE)),
    perl = TRUE
  )
  utils::head(units[!is.na(unit_size(units, length_units))], 1)
}

# NULL unless data.table reads the body without complaint, and begins it as `first` does.
read_regular_body <- function(file, header, first, at, options, call) {
  text <- unlist(first$table[at[c("x", "y")]])
  decimal <- options$decimal %||% if (any(grepl(",", text, fixed = TRUE))) NA else "."
  if (!identical(decimal, ".") || !is.null(options$encoding) || first$shifted) {
    return(NULL)
  }
  tabbed <- header$sep == "" && grepl("\t", first$text, fixed = TRUE)
  plain <- plain_file(file, call)
  table <- fread_quietly(plain,
    sep = if (tabbed) "\t" else if (nzchar(header$sep)) header$sep else " ",
    skip = first$lines[1] - 1, select = unname(at), header = FALSE, blank.lines.skip = TRUE,
    integer64 = "character", tz = "UTC", encoding = "UTF-8"
  )
  if (length(table) != length(at)) {
    return(NULL)
  }
  values <- stats::setNames(as.list(table), names(at))
  if (is_regular(values, lapply(first$table[at[c("x", "y")]], parse_numbers, "."))) {
    list(values = values, decimal = ".", locate = function(row) paste("Row", row))
  }
}

is_regular <- function(values, first) {
  begins_as <- function(all, some) is.numeric(all) && isTRUE(all.equal(all[seq_along(some)], some))
  is_clean <- function(column) {
    !anyNA(column) && (!is.character(column) || all(validUTF8(column) & nzchar(column)))
  }
  !isTRUE(is.character(values$id) && is_number(values$id[1]) > is_number(rev(values$id)[1])) &&
    begins_as(values$x, first[[1]]) && begins_as(values$y, first[[2]]) &&
    all(vapply(values, is_clean, NA))
}

# data.table must be left to finish, so its warnings are noted and not caught.
fread_quietly <- function(file, ...) {
  complained <- FALSE
  read <- function() {
    data.table::fread(
      file = file, ..., data.table = FALSE, showProgress = FALSE, nThread = thread_count()
    )
  }
  note_complaint <- function(cause) {
    complained <<- TRUE
    invokeRestart("muffleWarning")
  }
  table <- tryCatch(
    withCallingHandlers(read(), warning = note_complaint), error = function(cause) NULL
  )
  if (!complained) table
}
