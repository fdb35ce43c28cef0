# From paths to tables: delimited text, workbooks, SQLite, HDF5 and Parquet.

table_extensions <- "csv|tsv|txt|tab|dat|xlsx?|xlsm|traj|pp|parquet|sqlite|db|h5|hdf5"
image_extensions <- "(qp)?tiff?|png|jpe?g|czi|nd2|lif|lsm|bmp|gif|svs|ndpi|im3"

# What every reader of files is told.
file_options <- function(encoding = NULL, decimal = NULL, sheet = NULL, call) {
  if (!is.null(encoding) && !rlang::is_string(encoding)) {
    fail("{.arg encoding} must be a string, not {describe_value(encoding)}.", call = call)
  }
  list(
    encoding = encoding,
    decimal = if (!is.null(decimal)) check_choice(decimal, c(".", ","), call = call),
    sheet = if (rlang::is_string(sheet)) sheet else check_whole(sheet, 1, null = TRUE, call = call)
  )
}

# The files that some paths of files and folders stand for, named by their labels.
list_table_files <- function(paths, call, extensions = table_extensions) {
  if (!is.character(paths) || length(paths) == 0 || anyNA(paths)) {
    fail("Expected one or more paths, not {describe_value(paths)}.", call = call)
  }
  files <- unlist(lapply(unname(paths), function(path) {
    if (dir.exists(path)) folder_files(path, extensions, call) else path
  }))
  twice <- files[duplicated(normalizePath(files, mustWork = FALSE))]
  if (length(twice) > 0) {
    fail("{.file {twice[1]}} is given twice.", call = call)
  }
  stems <- sub("(.)[.][[:alpha:]][[:alnum:]]*$", "\\1", sub("[.](gz|bz2|xz)$", "", basename(files)))
  labels <- list(
    if (length(files) == length(paths) && rlang::is_named(paths)) names(paths), stems,
    basename(files), file.path(basename(dirname(files)), stems), files
  )
  stats::setNames(files, Find(function(names) length(names) > 0 && !anyDuplicated(names), labels))
}

folder_files <- function(folder, extensions, call) {
  names <- list.files(folder)
  is_read <- grepl(paste0("^[^~].*[.](", extensions, ")([.](gz|bz2|xz))?$"), names, TRUE) &
    !dir.exists(file.path(folder, names)) & !grepl("^readme[.]|_\\w+Meta[.]csv", names, TRUE)
  if (!any(is_read)) {
    fail("The folder {.file {folder}} holds no file that is named as a table.", "file", call = call)
  }
  if (!all(is_read)) {
    tell("These are not read from the folder: {quoted_list(names[!is_read], 10)}.")
  }
  # Padding the numbers puts image2 before image10.
  padded <- gsub("0*(\\d{12})", "\\1", gsub("(\\d+)", "000000000000\\1", names[is_read]))
  file.path(folder, names[is_read][order(tolower(padded), method = "radix")])
}

# Errors name the file, since it may be one of many.
naming_file <- function(file, code, among = 1) {
  withCallingHandlers(code, throng_error = function(error) {
    error$body <- c(
      error$body, i = cli::format_inline("While reading {.file {file}}."),
      i = if (among > 1) "If it is a file of another kind, give the paths of the others."
    )
    stop(error)
  })
}

# `reading` holds the file_options(), and two functions of the columns' names: `roles_of` gives the
# role of each or NA, and `wanted` says which to read.
read_table <- function(file, reading, call) {
  bytes <- read_bytes(file, call)
  format <- binary_format(bytes)
  if (is.null(format)) {
    return(parse_table(decode_bytes(bytes, reading$encoding, call), reading, call))
  }
  is_workbook <- format == "a zip archive" && length(grepRaw("xl/workbook", bytes)) > 0
  read <- switch(format,
    SQLite = read_sqlite, HDF5 = read_hdf5, Parquet = read_parquet,
    if (is_workbook || format == "an Excel 97 workbook") read_workbook
  ) %||% refuse_format(format, call)
  if (is_compressed(file)) {
    file <- tempfile()
    on.exit(unlink(file))
    writeBin(bytes, file)
  }
  rlang::try_fetch(read(file, reading, call), error = function(cause) {
    if (inherits(cause, "throng_error")) {
      return(rlang::zap())
    }
    fail("The file begins as {if (is_workbook) 'a spreadsheet' else format} does, but cannot be read
          as one. Is it damaged? ({strtrim(conditionMessage(cause), 60)})", "file", call = call,
      parent = NA
    )
  })
}

whole_reading <- function(roles, columns = NULL) {
  list(roles_of = role_guesser(roles, columns), wanted = function(names) TRUE)
}

need_package <- function(packages, format, call) {
  Find(rlang::is_installed, packages) %||%
    fail("Reading {format} needs the package {.pkg {packages[1]}}.", "file", call = call)
}

read_parquet <- function(file, reading, call) {
  package <- need_package(c("nanoparquet", "arrow"), "Parquet", call)
  as_table(getExportedValue(package, "read_parquet")(file), call)
}

# JuPedSim's output, or any database of a single table.
read_sqlite <- function(file, reading, call) {
  need_package("RSQLite", "SQLite", call)
  database <- RSQLite::dbConnect(
    RSQLite::SQLite(), file, flags = RSQLite::SQLITE_RO, synchronous = NULL, bigint = "character"
  )
  on.exit(RSQLite::dbDisconnect(database))
  names <- RSQLite::dbListTables(database)
  read <- function(name) {
    if (name %in% names) RSQLite::dbReadTable(database, name, check.names = FALSE)
  }
  rows <- read(if (length(names) == 1) names else "trajectory_data") %||% fail(c(
    "The SQLite database is not JuPedSim's, and has the tables {quoted_list(names)}.",
    i = "Load one with {.code DBI::dbReadTable()}, and pass the data frame."
  ), "file", call = call)
  metadata <- read("metadata")
  fps <- as.double(metadata$value[metadata$key == "fps"])
  c(as_table(rows, call), list(fps = if (length(fps) == 1) fps, wkt = read("geometry")$wkt))
}

# The layout of the pedestrian data archive of Forschungszentrum Juelich.
read_hdf5 <- function(file, reading, call) {
  need_package("hdf5r", "HDF5", call)
  archive <- hdf5r::H5File$new(file, "r")
  on.exit(archive$close_all())
  if (!"trajectory" %in% names(archive)) {
    fail(c(
      "The HDF5 file has no dataset {.val trajectory}, only {quoted_list(names(archive))}.",
      i = "Load its table with the package {.pkg hdf5r}, and pass the data frame."
    ), "file", call = call)
  }
  stated <- hdf5r::h5attributes(archive[["trajectory"]])
  table <- as_table(archive[["trajectory"]]$read(), call)
  # A column is described as in "pedestrian x-coordinate (meter [m])".
  for (name in intersect(names(stated), c("x", "y"))) {
    unit <- sub("^.*\\[(\\w+)\\].*$|^.*$", "\\1", stated[[name]])
    table$units[names(table$columns) == name] <- unit
  }
  c(table, list(fps = stated$fps, wkt = hdf5r::h5attributes(archive)$wkt_geometry))
}

# The sheet that was asked for, or else the first that names x and y.
read_workbook <- function(file, reading, call) {
  need_package("readxl", "a spreadsheet", call)
  sheets <- readxl::excel_sheets(file)
  sheet <- reading$sheet
  if (is.null(sheet) && length(sheets) > 1) {
    names_axes <- function(sheet) {
      lines <- sheet_lines(file, sheet, 60)
      length(lines) > 0 && !is.null(named_header(lines, "\t", reading$roles_of))
    }
    sheet <- Find(names_axes, sheets) %||% sheets[1]
    tell("Of the sheets {quoted_list(sheets)}, {.val {sheet}} is read; {.arg sheet} picks another.")
  }
  if (!all(sheet %in% if (is.character(sheet)) sheets else seq_along(sheets))) {
    fail("There is no sheet {.val {sheet}}, only {quoted_list(sheets)}.", "file", call = call)
  }
  text <- paste(sheet_lines(file, sheet %||% 1), collapse = "\n")
  parse_table(charToRaw(enc2utf8(text)), reading, call)
}

# A sheet becomes delimited text, so that its titles and cells are read as those of any file.
sheet_lines <- function(file, sheet, last_row = NA) {
  cells <- readxl::read_excel(
    file, sheet, readxl::cell_limits(c(1, 1), c(last_row, NA)), col_names = FALSE,
    col_types = "list", .name_repair = "minimal"
  )
  do.call(paste, c(unname(lapply(cells, sheet_text)), sep = "\t"))
}

sheet_text <- function(cells) {
  kinds <- vapply(cells, function(cell) class(cell)[1], "")
  values <- function(kind) unlist(cells[kinds == kind])
  text <- character(length(cells))
  text[kinds == "logical"] <- as.character(values("logical"))
  text[kinds == "numeric"] <- format_exactly(values("numeric"))
  text[kinds == "character"] <- quote_fields(as.character(values("character")), "[\t\r\n\"]")
  # A time of day alone stands on the last day of 1899.
  moments <- sub("^1899-12-3. ", "", format_moments(values("POSIXct"), 3))
  are_dates <- all(grepl(" 00:00:00$", moments))
  text[kinds == "POSIXct"] <- if (are_dates) substring(moments, 1, 10) else moments
  text %|% ""
}

# In UTC, with so many decimals of a second.
format_moments <- function(seconds, digits) {
  seconds <- round(as.double(seconds), digits)
  fraction <- sub("[.]?0*$", "", substring(sprintf("%.*f", digits, seconds %% 1), 2))
  ifelse(is.na(seconds), NA, paste0(format(.POSIXct(floor(seconds), "UTC"), "%F %T"), fraction))
}

# Puts the fields that match `risky` in quotation marks.
quote_fields <- function(text, risky) {
  quoted <- grepl(risky, text, perl = TRUE)
  replace(text, quoted, paste0("\"", gsub("\"", "\"\"", text[quoted], fixed = TRUE), "\""))
}
