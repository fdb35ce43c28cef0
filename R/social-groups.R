#' Find social groups, and merge their members
#'
#' `find_groups()` takes two people as companions if they are near each other, with nearly the same
#' velocity, for half of the longer of their stays. Strangers who wait side by side seldom arrive
#' and leave together. A group is everyone linked through companions. In a dense queue strangers do
#' stay together, and a warning says when that makes groups implausibly large.
#'
#' `merge_groups()` replaces the members of a group in each snapshot by their mean position: the
#' macro-pedestrians of Sickert Karam et al. (2026, section 8).
#'
#' @inheritParams flag_waiting
#' @param distance A positive number of metres within which people are near, or `NULL` to adapt it
#'   to the crowd around them at each moment: 0.7 times the distance to the fifth neighbour, but
#'   from 1 to 1.35 m.
#' @param speed A positive number of metres a second, the most by which companions' velocities
#'   differ. A large one leaves distance as the only rule.
#' @param share A number between 0 and 1, the least share of the longer stay.
#' @param duration A number of seconds, 0 or more: the least time near each other.
#' @param snapshots The result of [snapshots()], or some of its rows.
#' @param groups A data frame with the columns `id` and `group`, or a list with a vector of ids for
#'   each group. Anyone not listed is alone. If recordings use the same ids, the data frame needs
#'   the column `recording` too.
#' @param mark A string. `"size"` marks each point with the number of members that it stands for,
#'   for [sized()]. `"type"` marks it `single` or `group`, which makes the patterns [multitype()].
#'   Any times of settling stay as a second mark, in which a party has its earliest.
#' @return `find_groups()` gives a data frame with a row for each person: `id` and the number of
#'   their `group`, which for someone alone is theirs only, and any `recording`. `merge_groups()`
#'   gives `snapshots` with new `points`, `n` and `ids`.
#' @examples
#' recording <- simulate_platform(trains = 2, seed = 1)
#' groups <- find_groups(recording)
#' table(size = table(groups$group))
#' merged <- merge_groups(snapshots(recording, attr(recording, "window")), groups)
#' plot(merged$points[[1]], main = "")
#' @export
find_groups <- function(trajectories, ..., distance = NULL, share = 0.5, duration = 2,
                        speed = 0.6) {
  call <- current_env()
  check_no_dots(...)
  distance <- check_positive(distance, null = TRUE)
  speed <- check_positive(speed)
  share <- check_numbers(share, "a number from 0 to 1", function(x) x >= 0 & x <= 1)
  duration <- check_non_negative(duration)
  groups <- data.frame(id = NULL, group = integer())
  for (table in split_recordings(check_trajectories(trajectories, call))) {
    tracks <- sort_tracks(table[c("id", "time", "x", "y")], call)
    found <- run_job(
      rust_find_groups, tracks_for_rust(tracks), distance, speed, share, duration, call = call
    )
    id <- tracks$table$id[c(TRUE, diff(tracks$id) != 0)]
    people <- data.frame(id = id, group = found + max(0L, groups$group))
    people$recording <- table[["recording"]][1]
    groups <- rbind(groups, people)
  }
  largest <- max(tabulate(groups$group))
  if (largest == 1 && nrow(groups) > 50) {
    tell("None of the {nrow(groups)} people has a companion. Are the positions in metres?")
  }
  if (largest > 12) {
    caution(c(
      "The largest group has {largest} people, who may be strangers in a dense crowd.",
      i = "Give a {.arg distance} below 1, or raise {.arg share}."
    ), "groups")
  }
  groups
}

#' @rdname find_groups
#' @export
merge_groups <- function(snapshots, groups, mark = c("size", "type")) {
  call <- current_env()
  mark <- check_choice(mark, c("size", "type"))
  columns <- if (inherits(snapshots, "hyperframe")) as.list(snapshots)
  if (!all(c("points", "ids") %in% names(columns)) ||
    !all(lengths(columns$ids) == pattern_counts(columns$points))) {
    fail("{.arg snapshots} must come from {.fn snapshots}, with its points and ids unchanged.")
  }
  numbers <- group_numbers(check_group_table(groups, call), columns, call)
  merged <- Map(
    merge_members, columns$points, columns$ids, split_by_counts(numbers, lengths(columns$ids)),
    mark, columns[["settled"]] %||% list(NULL)
  )
  points <- new_pattern_list(unname(lapply(merged, `[[`, "points")))
  columns[c("points", "n", "ids")] <- list(
    points, pattern_counts(points), unname(lapply(merged, `[[`, "ids"))
  )
  columns$settled <- if (!is.null(columns[["settled"]])) unname(lapply(merged, `[[`, "settled"))
  new_snapshots(attr(snapshots, "occupancy"), c(columns, list(row.names = row.names(snapshots))))
}

check_group_table <- function(groups, call) {
  if (is.list(groups) && !is.data.frame(groups) && all(vapply(groups, is.atomic, NA))) {
    groups <- data.frame(
      id = c(unlist(groups), integer()), group = rep(seq_along(groups), lengths(groups))
    )
  }
  if (!is.data.frame(groups) || !all(c("id", "group") %in% names(groups))) {
    fail(
      "{.arg groups} must have the columns {.field id} and {.field group}, or be a list of ids.",
      call = call
    )
  }
  unique(as.data.frame(groups)[intersect(c("id", "group", "recording"), names(groups))])
}

# The group of each point in the `columns` of some snapshots, or NA.
group_numbers <- function(groups, columns, call) {
  everyone <- unlist(columns$ids)
  recordings <- rep(columns[["recording"]], lengths(columns$ids))
  named <- if (!is.null(groups[["recording"]])) droplevels(recording_labels(groups$recording))
  if (is.null(recordings)) {
    if (nlevels(named) > 1) {
      caution(c(
        "The snapshots are of one recording, so people are matched by their ids alone.",
        i = "If recordings use the same ids, give only this one's rows of {.arg groups}."
      ), "groups")
    }
  } else if (is.null(named)) {
    warn_of_reused_ids(everyone, recordings, groups$id)
  } else {
    warn_of_unknown_recordings(setdiff(levels(named), levels(as.factor(recordings))))
    groups$id <- paste_columns(list(named, groups$id), ":")
    everyone <- paste_columns(list(recordings, everyone), ":")
  }
  match_groups(everyone, unique(groups[c("id", "group")]), call)
}

match_groups <- function(everyone, groups, call) {
  if (anyDuplicated(groups$id)) {
    fail(
      "Person {.val {groups$id[anyDuplicated(groups$id)]}} is in more than one group.", call = call
    )
  }
  if (length(everyone) > 0 && nrow(groups) > 0 && !any(groups$id %in% everyone)) {
    caution("No id in {.arg groups} occurs in the snapshots, so everyone is alone.", "groups")
  }
  match(groups$group, groups$group, incomparables = NA)[match(everyone, groups$id)]
}

warn_of_unknown_recordings <- function(unknown) {
  if (length(unknown) > 0) {
    caution("The snapshots lack the recording{?s} {.val {unknown}} of {.arg groups}.", "groups")
  }
}

warn_of_reused_ids <- function(ids, recordings, listed) {
  people <- ids[!duplicated(row_codes(list(ids, recordings)))]
  reused <- intersect(people[duplicated(people)], listed)
  if (length(reused) > 0) {
    caution(c(
      "The id {.val {reused[1]}} occurs in several recordings, and has its group in all of them.",
      i = "If those are different people, give {.arg groups} the column {.field recording}."
    ), "groups")
  }
}

# `group` is NA for those who are alone. A party has `settled` once its first member has.
merge_members <- function(points, ids, group, mark, settled) {
  key <- ifelse(is.na(group), -seq_along(group), group)
  owner <- match(key, unique(key))
  marks <- points$marks
  members <- if (is.data.frame(marks)) marks$size else if (is.null(settled)) marks
  members <- if (is.numeric(members)) members else rep(1L, points$n)
  total <- function(values) as.double(rowsum(as.double(members) * values, owner))
  sizes <- total(1)
  first <- match(seq_along(sizes), owner)
  means <- list(x = total(points$x) / sizes, y = total(points$y) / sizes)
  means <- keep_inside(means, points, first, points$window)
  marks <- if (mark == "size") {
    as.integer(sizes)
  } else {
    factor(sizes > 1, c(FALSE, TRUE), c("single", "group"))
  }
  if (!is.null(settled)) {
    settled <- vapply(split(settled, owner), min, 0, USE.NAMES = FALSE)
    marks <- stats::setNames(data.frame(marks, settled), c(mark, "settled"))
  }
  merged <- new_pattern(means$x, means$y, points$window, marks)
  attr(merged, "merged") <- attr(points, "merged")
  list(points = merged, ids = ids[first], settled = settled)
}
