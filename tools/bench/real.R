# The default fits, and a check of each, on every planar pattern and list of patterns in
# spatstat.data and on the Eindhoven platform. THRONG_SETS may name some of them, with commas.

source("tools/scenarios.R")

time_limit <- 75

# The patterns in an object, as lists that are each fitted together.
pattern_sets <- function(object, name) {
  parts <- if (is.list(object) && !is.ppp(object)) as.list(object)
  are_patterns <- length(parts) > 0 && all(vapply(parts, is.ppp, NA))
  if (is.ppp(object) || are_patterns) {
    return(stats::setNames(list(if (are_patterns) parts else list(object)), name))
  }
  if (is.hyperframe(object) || identical(class(object), "list")) {
    do.call(c, unname(Map(pattern_sets, parts, sprintf("%s$%s", name, rlang::names2(parts)))))
  }
}

objects <- as.list(asNamespace("spatstat.data")$.__NAMESPACE__.$lazydata, sorted = TRUE)
sets <- do.call(c, unname(Map(pattern_sets, objects, names(objects))))
chosen <- strsplit(Sys.getenv("THRONG_SETS"), ",")[[1]]
sets <- sets[length(chosen) == 0 | sub("[$].*", "", names(sets)) %in% chosen]
if (length(chosen) == 0 || "eindhoven" %in% chosen) {
  sets$eindhoven <- reference_patterns("eindhoven-waiting", eindhoven_window)
}

fitters <- list(
  poisson = fit_poisson, strauss = fit_gibbs, smooth_pair = function(X) fit_gibbs(X, smooth_pair()),
  dpp = fit_dpp
)

# The value of `code` or its error, and its time.
attempt <- function(code) {
  setTimeLimit(elapsed = time_limit)
  on.exit(setTimeLimit())
  start <- proc.time()[["elapsed"]]
  seconds <- function() proc.time()[["elapsed"]] - start
  # A limit that strikes just as Rust asks R whether to go on comes back as an interrupt.
  cut_off <- function(...) {
    if (seconds() < time_limit - 1) stop("Interrupted.") else simpleError("elapsed time limit")
  }
  value <- tryCatch(quietly(code), error = identity, interrupt = cut_off)
  list(value = value, seconds = seconds())
}

measure <- function(X, data, model) {
  fit <- attempt(fitters[[model]](X))
  check <- if (!inherits(fit$value, "error")) attempt(check_fit(fit$value, 39))
  last <- (if (is.null(check)) fit else check)$value
  outcome <- if (!inherits(last, "error")) {
    toString(names(fit$value$notes))
  } else if (grepl("elapsed time limit", conditionMessage(last))) {
    "cut off:"
  } else {
    kind <- if (inherits(last, "throng_error") && !inherits(last, "throng_error_internal")) {
      "refused:"
    } else {
      "FAILED:"
    }
    paste(kind, substr(gsub("\\s+", " ", conditionMessage(last)), 1, 60))
  }
  row <- data.frame(
    data, points = sum(vapply(X, npoints, 0)), model, fit = fit$seconds,
    check = c(check$seconds, NA)[1], outcome
  )
  message(paste(format(row, digits = 2), collapse = " "))
  row
}

set.seed(1)
rows <- do.call(rbind, Map(function(X, data) {
  do.call(rbind, Map(measure, list(X), data, names(fitters)))
}, sets, names(sets)))

# Data sets are of one size if their counts are within the same half power of ten.
total <- rowSums(rows[c("fit", "check")], na.rm = TRUE)
refused <- startsWith(rows$outcome, "refused")
rows$over_median <- total / ave(
  replace(total, refused, NA), floor(2 * log10(rows$points)), rows$model,
  FUN = function(seconds) median(seconds, na.rm = TRUE)
)
cat("\n", length(sets), " data sets; a fit and its check take ", median(total[!refused]),
    " s in the median\n", sep = "")
show_table("The ten slowest, in seconds", list(head(rows[order(-total), ], 10)), digits = 2)
show_table("Over ten times the median for the size", list(rows[which(rows$over_median > 10), ]), 2)
show_table("Refused, cut off or failed", list(rows[grepl(":", rows$outcome), ]), digits = 2)

if (any(startsWith(rows$outcome, "FAILED"))) quit(save = "no", status = 1)
