# Tracks from files: which of them make one recording, and who is who across them.

# The parts of a file: one, or one for each of its recordings. Each is a table of tracks.
read_track_parts <- function(files, index, options, call) {
  file <- files[[index]]
  tracks <- naming_file(file, {
    table <- with_ind_metadata(read_table(file, track_reading(options), call), file, call)
    convert_tracks(table, options, call, person = if (length(files) > 1) names(files)[index])
  }, length(files))
  lapply(split_recordings(tracks), `attr<-`, "wkt", attr(tracks, "wkt"))
}

# inD keeps the frame rate in a file beside that of the tracks.
with_ind_metadata <- function(table, file, call) {
  beside <- sub("_tracks([.]csv.*)$", "_recordingMeta\\1", file)
  if (beside != file && file.exists(beside)) {
    table$fps <- column_values(read_table(beside, whole_reading(NULL), call)$columns[["frameRate"]])
  }
  table
}

# The ids matter only if there are `several` parts in all.
describe_parts <- function(parts, file, several = TRUE) {
  Map(function(part, label) {
    list(
      file = file, label = label, span = extent(part$time), ids = if (several) unique(part$id),
      wkt = attr(part, "wkt")
    )
  }, unname(parts), rlang::names2(parts))
}

# For each part, its `recording` and the `prefix` of its ids, or "". Parts belong together unless
# their recordings' labels differ, or they use the same ids over the same stretch of time.
plan_recordings <- function(parts, files) {
  labels <- vapply(parts, `[[`, "", "label")
  sources <- basename(files)[vapply(parts, `[[`, 0L, "file")]
  if (anyDuplicated(basename(files))) sources <- unname(files)[vapply(parts, `[[`, 0L, "file")]
  ids <- lapply(parts, `[[`, "ids")
  together <- overlapping(vapply(parts, `[[`, numeric(2), "span")) & outer(labels, labels, `==`)
  pairs <- which(together, arr.ind = TRUE)
  are_shared <- anyDuplicated(unlist(ids)) > 0
  clash <- are_shared &&
    !is.na(Position(function(pair) any(ids[[pair[1]]] %in% ids[[pair[2]]]), asplit(pairs, 1)))
  if (clash && all(lengths(ids) == 1)) {
    tell("Each file holds one person, and their ids are the same, so each id begins with its file.")
    return(list(recording = labels, prefix = sources))
  }
  if (clash) {
    tell(
      "The files use the same ids at the same times, so each is a {.field recording} of its own."
    )
    labels <- ifelse(nzchar(labels) & duplicated(sources) | duplicated(sources, fromLast = TRUE),
      paste0(sources, ":", labels), sources
    )
  }
  if (!clash && nrow(pairs) > 0 && any(lengths(ids) > 1)) {
    tell("The files cover the same times with other ids, so they are joined into one crowd.")
  }
  by_recording <- lapply(split(ids, labels), function(ids) unique(unlist(ids)))
  list(recording = labels, prefix = if (anyDuplicated(unlist(by_recording))) labels else "")
}

# Some parts as one table, with their ids as the `plan` has them.
join_parts <- function(parts, plan, members = seq_along(parts)) {
  recordings <- unique(plan$recording)
  parts <- Map(function(part, recording, prefix) {
    if (nzchar(prefix)) {
      ids <- distinct_values(part$id)
      part$id <- paste0(prefix, ":", as_labels(ids$distinct))[ids$codes]
    }
    labels <- if (length(recordings) > 1) factor(recording, recordings)
    part$recording <- rep(labels, length(part$id))
    part
  }, unname(parts), plan$recording[members], rep_len(plan$prefix, length(plan$recording))[members])
  if (length(parts) == 1) parts[[1]] else as.list(data.table::rbindlist(parts, fill = TRUE))
}

# The walkable area that the parts state, if they all do.
stated_window <- function(parts, call) {
  texts <- lapply(parts, `[[`, "wkt")
  unreadable <- function(cause) {
    caution("The file's walkable area cannot be read, and is not used.", "window")
    NULL
  }
  window <- if (all(lengths(texts) > 0)) {
    tryCatch(check_window(unique(unlist(texts)), call = call), throng_error = unreadable)
  }
  if (!is.null(window)) with_unit(window, c("metre", "metres"))
}
