# A quick look at tracks, for what no parser can see.

# Over about a second, so that a tracker's jitter does not count; or as long as short tracks allow.
warn_of_speeds <- function(tracks) {
  table <- tracks$table
  sampled <- unique(round(seq(1, length(table$id), length.out = 20000)))
  for (lag in unique(pmax(1, round(min(1 / tracks$step, 100) / 2^(0:7))))) {
    rows <- sampled[(tracks$id[sampled + lag] == tracks$id[sampled]) %in% TRUE]
    if (length(rows) >= 0.2 * length(sampled)) break
  }
  change <- function(name) table[[name]][rows + lag] - table[[name]][rows]
  speeds <- sqrt(change("x")^2 + change("y")^2) / change("time")
  usual <- stats::quantile(speeds, c(0.9, 0.995), names = FALSE)
  if (isTRUE(usual[1] > 5 || usual[2] < 0.2)) {
    caution(c(
      "The faster people move at {format_number(usual[1], 2)} m/s, where walking is about 1.3 m/s.",
      i = "Check the {.arg unit} of length, and {.arg fps} or {.arg time_unit}."
    ), "speed")
  }
  if (isTRUE(usual[2] < 1e-3)) {
    warn_of_degrees(table)
  }
}

# The median distance between a person's successive rows, among the first of some columns: who,
# when, x and y. Inf if someone is often in two places at once.
usual_step <- function(columns) {
  columns <- lapply(unname(columns), utils::head, 50000)
  columns <- lapply(columns, `[`, order(columns[[1]], columns[[2]], method = "radix"))
  repeats <- function(values) values[-1] == values[-length(values)]
  same <- which(repeats(columns[[1]]))
  if (length(same) == 0 || !isTRUE(mean(repeats(columns[[2]])[same]) <= 0.1)) {
    return(Inf)
  }
  stats::median(sqrt(diff(columns[[3]])^2 + diff(columns[[4]])^2)[same])
}

# Swapped, a recording has more people than frames, and they move further than they stand apart.
warn_of_swap <- function(tracks) {
  first <- lapply(tracks[c("id", "time", "x", "y")], utils::head, 50000)
  if (is.numeric(first$id) && length(unique(first$id)) > length(unique(first$time)) &&
    isTRUE(usual_step(first[c(2, 1, 3, 4)]) < 0.8 * usual_step(first)) && anyDuplicated(first$id)) {
    caution(c(
      "The columns {.field id} and {.field frame} look swapped: there are more people than frames,
       and the paths are smoother the other way round.", i = "Check {.arg columns}."
    ), "swapped")
  }
}

# Game engines have y upwards.
warn_of_height <- function(tracks, names) {
  depth <- names[matches_whole("(pos|position|world)?z(pos|position)?", split_names(names)$stem)]
  if (length(depth) > 0 && diff(extent(tracks$y)) < 0.03 * diff(extent(tracks$x))) {
    caution(
      "Everyone keeps to a line. If {.field y} is the height, give
       {.code {columns_code(list(y = depth[1]))}}.", "line"
    )
  }
}

# Trackers write a place such as (0, 0) or (-9999, -9999) for someone whom they have lost.
warn_of_placeholder <- function(tracks) {
  table <- lapply(tracks$table[c("time", "x", "y")], utils::head, 1e6)
  rows <- which(table$x == table$y)
  value <- if (length(rows) > 0) most_common(table$x[rows])
  rows <- rows[table$x[rows] == value & rows > 1]
  arrivals <- rows[tracks$id[rows - 1] == tracks$id[rows] & !(rows - 1) %in% rows]
  change <- function(name) table[[name]][arrivals] - table[[name]][arrivals - 1]
  distances <- sqrt(change("x")^2 + change("y")^2)
  jumps <- distances > pmax(2, 10 * change("time"))
  if (sum(jumps) > max(1, length(jumps) / 2)) {
    caution(
      "People jump to ({value}, {value}) {sum(jumps)} times. If that stands for no position, remove
       those rows.", "placeholder"
    )
  }
}
