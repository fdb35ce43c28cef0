#' @rdname fit_iid
#' @export
simulate.throng_iid <- function(object, nsim = 1, seed = NULL, n = NULL, ...) {
  call <- current_env()
  check_no_dots(...)
  check_format(object)
  nsim <- check_whole(nsim, 0, 1e7)
  n <- check_whole(n, 0, 1e7, several = TRUE, null = TRUE)
  layout <- object$layout
  with_seed(seed, {
    counts <- rep_len(n %||% draw_counts(object$count, nsim), nsim)
    check_simulated_size(sum(counts), call)
    table <- draw_features(object, sum(counts), call)
    rows <- split_by_counts(seq_len(nrow(table)), counts)
    names(rows) <- sprintf("Simulation %d", seq_len(nsim))
    if (!is.null(layout$window)) {
      marks <- if (ncol(table) > 2) table[-(1:2)]
      return(new_pattern_list(lapply(rows, function(members) {
        finish_pattern(
          list(x = table$x[members], y = table$y[members], marks = marks[members, ]), layout$window
        )
      })))
    }
    table <- if (length(layout$categorical) == 0) do.call(cbind, table) else table
    lapply(rows, function(members) `rownames<-`(table[members, , drop = FALSE], NULL))
  })
}

draw_counts <- function(law, nsim) {
  chances <- c(law$extra, 1 - sum(law$extra))
  chosen <- sample.int(length(chances), nsim, TRUE, chances) - 1
  rates <- if (is.finite(law$size)) stats::rgamma(nsim, law$size, law$size / law$mean) else law$mean
  ifelse(chosen < length(law$extra), chosen, stats::rpois(nsim, rates))
}

draw_features <- function(model, count, call) {
  layout <- model$layout
  known <- utils::head(model$chances, -1)
  category <- if (length(known) > 0) {
    sample.int(length(known), count, TRUE, known)
  } else {
    numeric(count)
  }
  values <- matrix(0, count, model$dimension, dimnames = list(NULL, layout$numeric))
  open <- seq_len(count * (model$dimension > 0))
  for (attempt in seq_len(1000)) {
    for (rows in split(open, category[open])) {
      values[rows, ] <- draw_gaussians(gaussians_of(model, category[rows[1]]), length(rows))
    }
    open <- if (!is.null(layout$window)) {
      open[!inside.owin(values[open, 1], values[open, 2], layout$window)]
    }
    if (length(open) == 0) {
      return(
        list2DF(c(as.data.frame(values), lapply(layout$categories, `[`, category)))[layout$columns]
      )
    }
  }
  fail("The Gaussians lie almost wholly outside the window.", "model", call = call)
}

draw_gaussians <- function(gaussians, count) {
  size <- ncol(gaussians$means)
  component <- sample.int(length(gaussians$weights), count, TRUE, gaussians$weights)
  values <- matrix(stats::rnorm(count * size), count)
  for (rows in split(seq_len(count), component)) {
    root <- chol(matrix(gaussians$covariances[, , component[rows[1]]], size))
    values[rows, ] <- values[rows, , drop = FALSE] %*% root
  }
  values + gaussians$means[component, , drop = FALSE]
}
