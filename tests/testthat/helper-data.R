hill <- function(x, y) 30 + 250 * exp(-((x - 0.4)^2 + (y - 0.6)^2) / 0.08)

holed_window <- function() {
  owin(poly = list(
    list(x = c(0, 1, 1, 0.5, 0), y = c(0, 0, 0.8, 1, 1)),
    list(x = c(0.6, 0.6, 0.8, 0.8), y = c(0.2, 0.4, 0.4, 0.2))
  ))
}

hill_patterns <- function(nsim = 40, interaction = strauss(0.06, 0.4), window = square(1),
                          seed = 1) {
  simulate(gibbs_model(interaction, hill, window), nsim, seed = seed)
}

standard_errors <- function(fit) {
  sqrt(diag(vcov(fit)))
}

# A correct estimator misses these limits once in 1,000 runs or less. The error of a radius or a
# hard core has exponential tails, hence its wider limit. An inflated standard error would pass
# anything, so each must also be within a share of the truth, or of one for a truth of zero.
expect_recovers <- function(fit, ..., precision = 0.25) {
  truth <- c(...)
  errors <- standard_errors(fit)[names(truth)]
  is_distance <- grepl("(^|[.])[rh]($|\\[)", names(truth))
  relative <- errors / ifelse(truth == 0, 1, abs(truth))
  expect_lt(max(relative / ifelse(is_distance, 0.4, 1)), precision)
  expect_lt(max(abs(coef(fit)[names(truth)] - truth) / errors / ifelse(is_distance, 7, 3.5)), 1)
}

expect_same_mean <- function(a, b) {
  expect_lt(abs(mean(a) - mean(b)) / sqrt(var(a) / length(a) + var(b) / length(b)), 3.5)
}

expect_input_error <- function(code, pattern) {
  expect_error(code, pattern, class = "throng_error")
}

activity_error <- function(fit, truth) {
  map <- predict(fit)
  truth <- as.im(truth, as.owin(map))
  integral(abs(map / integral(map) - truth / integral(truth)))
}

reference_file <- function(name) {
  folder <- Sys.getenv("THRONG_DATA", "../../../shared/data")
  file <- list.files(folder, paste0("^", name, "[.]"), full.names = TRUE)
  skip_if_not(length(file) == 1, "The reference data are not here.")
  file
}

write_bytes <- function(text, encoding = "UTF-8", env = parent.frame()) {
  file <- withr::local_tempfile(.local_envir = env)
  writeBin(iconv(text, "UTF-8", encoding, toRaw = TRUE)[[1]], file)
  file
}

write_lines_to <- function(lines, env = parent.frame()) {
  write_bytes(paste0(lines, "\n", collapse = ""), env = env)
}

# Six Strauss patterns in the unit square, as a table.
strauss_cells <- function() {
  X <- simulate(gibbs_model(strauss(r = 0.05, gamma = 0.3), 120, square(1)), 6, seed = 1)
  data.frame(pattern = rep(1:6, pattern_counts(X)), pool_points(X))
}

counts_of <- function(patterns) {
  vapply(patterns, npoints, 0)
}

# The `columns` that an error proposes.
proposed_columns <- function(code) {
  text <- tryCatch(code, throng_error = conditionMessage)
  eval(str2lang(sub("(?s).*`columns = (.*?)`.*", "\\1", text, perl = TRUE)))
}
