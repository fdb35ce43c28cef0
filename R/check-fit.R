#' Check a fit against its simulations
#'
#' Simulates data sets with the observed counts, and compares eight features of them with the
#' data's. These are D1 to D4 of Sickert Karam et al. (2026): the mean distance to the nearest and
#' the second nearest neighbour against the count, the densities of those distances, the
#' [ball_count()], and the pooled L-function, plain and inhomogeneous. The eighth is the share of
#' the close pairs in each of eight directions, where pairs are close within the median distance to
#' the nearest neighbour. These take the points together, whatever their types. In tables they are
#' called `nn1_mean`, `nn2_mean`, `nn1_density`, `nn2_density`, `ball_count`, `L`, `L_inhom` and
#' `direction`.
#'
#' With types, two more features check how they mix: `L_within` is the L-function of each type, and
#' `L_between` the cross-type L-function of each pair, at 12 short distances. Each has one p-value,
#' from the largest standardised deviation over all its curves. The plot shows the worst curves and
#' a heat map of all pairs, in which a square grows as the data near the edge of the envelope. A fit
#' from [fit_types()] keeps the locations, so it has only these two features.
#'
#' A fit from [fit_second_order()] is compared with simulations whose counts come from the model.
#' The mean distances are then taken over all patterns together.
#'
#' A fit with `context` is compared with simulations that keep the data's counts in small tiles, and
#' its curves end at 1.5 times the interaction's range.
#'
#' The inhomogeneous L weights the data and the simulations by the same intensity. Interaction makes
#' the intensity flatter or sharper than the activity \eqn{\beta}{beta}, so it is taken to be
#' proportional to \eqn{\beta^p}{beta^p}, with the power \eqn{p} fitted to the data.
#'
#' Each of the eight gets a global envelope test by extreme rank length (Myllymäki et al., 2017), so
#' the data leave the band somewhere only when the p-value is at most `1 - level`. The p-values are
#' not adjusted for each other. On the data that were fitted they can be conservative, or with a
#' smooth trend reject too often, as `vignette("accuracy", "throng")` measures; `newdata` avoids
#' both. Only a few simulated data sets are held at a time. If the simulations collapse into clumps
#' of hundreds of points, unlike the data, a warning says so and their chains are cut short.
#'
#' @param fit A `throng_fit`, or a fit from [fit_types()].
#' @param nsim A whole number of simulated data sets. At the default `level`, fewer than 19 cannot
#'   reject any fit.
#' @param by `NULL`; a vector with a group for each pattern; the name of a column of the patterns'
#'   hyperframe or of the fit's `data`, as a string or a formula; or `"occupancy"` for thirds of the
#'   patterns by their counts.
#' @inheritParams compare_fits
#' @param ... Not used.
#' @param level A number between 0 and 1, the level of the envelopes.
#' @param x A `throng_check`.
#' @param row.names,optional Not used.
#' @return An object of class `throng_check`. `plot()` draws the features and a map of Pearson
#'   residuals in one figure. `as.data.frame()` gives `statistic`, `group` and `p_value`, and the
#'   element `curves` holds the values drawn.
#' @references Myllymäki, M., Mrkvička, T., Grabarnik, P., Seijo, H. and Hahn, U. (2017). Global
#'   envelope tests for spatial processes. *Journal of the Royal Statistical Society B* 79, 381-404.
#' @examples
#' fit <- fit_gibbs(spatstat.data::pyramidal, dgs(0.06), ~1, context = TRUE)
#' check <- check_fit(fit, nsim = 39)
#' check
#' plot(check)
#' @export
check_fit <- function(fit, nsim = 99, by = NULL, newdata = NULL, ..., level = 0.95) {
  call <- current_env()
  check_no_dots(...)
  nsim <- check_whole(nsim, 1)
  level <- check_level(level)
  subject_of <- if (inherits(fit, "throng_types_fit")) types_subject else gibbs_subject
  subject <- subject_of(fit, newdata, call)
  patterns <- subject$patterns
  groups <- check_groups(by %||% rep("all", length(patterns)), subject$columns, patterns, call)
  members <- split(seq_along(patterns), groups)
  features <- lapply(members, function(group) subject$features(patterns[group]))
  measure <- feature_measurer(features, members, subject$intensity(), call)
  values <- cbind(measure(patterns), simulated_features(subject, nsim, measure))
  curves <- do.call(
    rbind, Map(function(feature, group) cbind(group, feature$layout), features, names(members))
  )
  least_sd <- unlist(lapply(features, `[[`, "least_sd"), use.names = FALSE)
  keys <- paste(curves$statistic, curves$group)
  parts <- split(seq_along(keys), match(keys, keys))
  tests <- lapply(unname(parts), function(rows) {
    compared <- values[rows, , drop = FALSE]
    floors <- least_sd[rows]
    if (anyNA(floors)) {
      rank_envelope(compared, level)
    } else {
      deviation_envelope(compared, level, floors)
    }
  })
  curves <- cbind(curves, do.call(rbind, lapply(tests, `[[`, "band")))
  first <- vapply(parts, `[`, 0L, 1)
  structure(class = "throng_check", list(
    tests = data.frame(
      statistic = curves$statistic[first], group = curves$group[first],
      p_value = vapply(tests, `[[`, 0, "p_value")
    ),
    curves = `rownames<-`(curves, NULL), residuals = subject$residuals(), title = subject$title,
    nsim = nsim, level = level, types = subject$types
  ))
}

# What a check needs of a fit. `draws` takes some of its patterns, and gives a function of a seed.
gibbs_subject <- function(fit, newdata, call) {
  fit <- check_fit_object(fit, call = call)
  if (!is.null(newdata)) {
    fit <- with_newdata(fit, new_patterns_for(fit, newdata, call), newdata, call)
  }
  patterns <- fit_patterns_of(fit)
  types <- fit$interaction$types
  list(
    patterns = patterns, types = types, title = model_name(fit),
    columns = if (is.null(newdata)) request_columns(fit$request) else fit$request$columns,
    features = function(patterns) features_to_check(patterns, fit$interaction, call),
    draws = function(sources) {
      if (is_second_order(fit$interaction)) {
        return(prepare_draws(fit, sources, call))
      }
      counts <- type_counts(patterns, types)[, sources, drop = FALSE]
      prepare_draws(fit, sources, call, counts, steps = steps_to_collapse(fit, call))
    },
    intensity = function() rough_intensity(fit, call),
    residuals = function() residuals(fit, "pearson")
  )
}

types_subject <- function(fit, newdata, call) {
  fit <- check_format(fit, call)
  if (!is.null(newdata)) {
    fail("Each block has its own coefficients in {.fn fit_types}, so there are none for
          {.arg newdata}.", call = call)
  }
  range <- max(fit$r) * if (fit$context) context_limit else 3
  list(
    patterns = fit$patterns, types = fit$types, title = "Type association",
    columns = variables_of(NULL, fit$patterns),
    features = function(patterns) mixing_features(patterns, fit$types, range),
    draws = function(sources) prepare_relabelling(fit, sources, call),
    intensity = function() NULL, residuals = function() NULL
  )
}

# Under unstable attraction a large pattern can collapse, and each proposal then meets every point.
# A short chain shows that long before the simulations would end. Its length, if so, or else NULL.
steps_to_collapse <- function(fit, call) {
  patterns <- fit_patterns_of(fit)
  largest <- which.max(pattern_counts(patterns))
  count <- patterns[[largest]]$n
  if (count < 5 * clump_size || is_sequential(fit) || has_context(fit$interaction) ||
    !is_unstable(fit$interaction)) {
    return()
  }
  counts <- type_counts(patterns[largest], fit$interaction$types)
  steps <- 16 * count
  both <- c(patterns[largest], draw_like(fit, largest, call, counts, steps = steps))
  radii <- vapply(neighbour_distances(clump_size, both, call), min, 0)
  if (radii[2] < min(interaction_range(fit$interaction), radii[1] / 2)) {
    caution(c(
      "The fit is plainly wrong: its attraction is unstable, and its simulations collapse into
       clumps of over {clump_size} points, which the data do not have. Their chains are cut short.",
      i = "A saturation keeps attraction bounded: try {.fn geyer} or {.fn smooth_pair}."
    ), "collapse")
    steps
  }
}

# A column for each of `nsim` data sets. Small ones are drawn several at a time, so that they share
# the preparation of the activity and keep every core busy.
simulated_features <- function(subject, nsim, measure) {
  counts <- pattern_counts(subject$patterns)
  batches <- ceiling(nsim / min(max_batch, ceiling(points_per_batch / sum(counts))))
  draw <- subject$draws(rep(seq_along(counts), ceiling(nsim / batches)))
  features <- map_tasks(replicate(batches, draw_seed()), compose(measure, draw), "Checking")
  do.call(cbind, features)[, seq_len(nsim), drop = FALSE]
}

clump_size <- 200
max_batch <- 20
points_per_batch <- 4e5
