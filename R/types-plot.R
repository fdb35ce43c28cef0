#' Plot the associations between types
#'
#' Draws a heat map of all pairs for each term, or one pair in detail.
#'
#' A square's colour is the exponential of its estimate: the factor in the odds for each neighbour,
#' or the change in that factor. Red is above one and blue below. A dot marks a pair that is found
#' at a false discovery rate of 5%. The square of an uncertain estimate is drawn smaller, and a
#' cross is `NA`.
#'
#' With `from` and `to`, a fit at several radii shows each term against the distance, with its 95%
#' interval. A fit at one radius shows the estimate of each block with its own 95% interval,
#' against the variable that `term` names, or else the first of `varying`. Grey lines join the
#' estimates of one block.
#'
#' @param x A `throng_types_fit`.
#' @param term `NULL` for all terms, or a character vector of some. The name of a factor
#'   stands for all its terms.
#' @param ... Passed to [plot.default()].
#' @param from,to `NULL`, or strings that name the two types of one pair.
#' @param r For the heat maps of a fit at several radii, a numeric vector of some of them. The
#'   default is all if that makes six maps at most, and otherwise the first.
#' @return `x`, invisibly.
#' @examples
#' woods <- spatstat.data::lansing
#' plot(fit_types(woods))
#' plot(fit_types(woods, r = 1:4 / 50, context = FALSE), from = "hickory", to = "maple")
#' @export
plot.throng_types_fit <- function(x, term = NULL, ..., from = NULL, to = NULL, r = NULL) {
  call <- current_env()
  fit <- check_format(x)
  terms <- colnames(fit$design$matrix)
  labels <- vapply(fit$design$labels, without_relevel, "")
  known <- unique(c(terms, fit$design$labels, labels))
  term <- vapply(term %||% terms, check_choice, "", known, arg = "term", call = call)
  is_chosen <- terms %in% term | fit$design$labels %in% term | labels %in% term
  terms <- terms[is_chosen]
  if (is.null(c(from, to))) {
    plot_associations(fit, terms, choose_bins(fit, r, length(terms), call), ...)
    return(invisible(x))
  }
  pair <- sort(match(c(check_choice(from, fit$types), check_choice(to, fit$types)), fit$types))
  pair <- fit$types[pair]
  of_pair <- function(table) table[table$from == pair[1] & table$to == pair[2], ]
  title <- paste(from, "and", to)
  if (length(fit$r) > 1) {
    plot_bins(fit, of_pair(tidy(fit)), terms, title, ...)
  } else {
    named <- unlist(lapply(fit$design$labels[is_chosen], function(one) all.vars(str2lang(one))))
    plot_units(fit, of_pair(unit_table(fit)), named, title, ...)
  }
  invisible(x)
}

choose_bins <- function(fit, r, terms, call) {
  if (is.null(check_distances(r, call = call))) {
    return(if (terms * length(fit$r) <= 6) seq_along(fit$r) else 1)
  }
  bins <- match(signif(r, 8), signif(fit$r, 8))
  if (anyNA(bins)) {
    fail("{.arg r} must be among the fit's radii, {.val {fit$r}}.", call = call)
  }
  bins
}

plot_associations <- function(fit, terms, bins, ...) {
  panels <- expand.grid(bin = bins, term = terms, stringsAsFactors = FALSE)
  local_panels(nrow(panels), nrow(panels))
  Map(function(bin, term) {
    table <- fit$table[fit$table$term == term, ]
    errors <- table$std.error %|% Inf
    # Colours span what is plausibly there, and not the noise of rare types.
    typical <- stats::median(table$std.error, na.rm = TRUE)
    limit <- max(abs(table$estimate) - errors, 6 * typical, 0.01, na.rm = TRUE)
    limit <- min(limit, log(1000))
    rows <- rep(seq_along(fit$r), each = nrow(table) / length(fit$r)) == bin
    square <- function(values) type_matrix(values[rows], fit$types)
    distances <- paste(format_number(c(0, fit$r)[bin + 0:1], 3), collapse = " to ")
    draw_heat_map(
      square(table$estimate),
      square((table$p.adjusted <= discovery_rate) %|% FALSE), limit,
      toString(c(term_title(fit, term), if (length(fit$r) > 1) distances)),
      "Odds ratio for each neighbour", ..., sizes = square(pmin(pmax(limit / 6 / errors, 0.25), 1))
    )
  }, panels$bin, panels$term)
}

plot_bins <- function(fit, table, terms, title, ...) {
  table <- table[table$term %in% terms, ]
  edges <- rep(c(0, fit$r), each = 2)[-c(1, 2 * length(fit$r) + 2)]
  margins <- pmin(table$conf.high - table$estimate, 4 * table$std.error)
  with_defaults(graphics::plot.default, list(...), NA,
    xlim = range(edges), main = title, las = 1, ylab = "Log odds for each neighbour",
    ylim = range(0, table$estimate - margins, table$estimate + margins, finite = TRUE),
    xlab = distance_label("Distance", fit$patterns[[1]])
  )
  graphics::abline(h = 0, lty = 3)
  colours <- group_colours(length(terms))
  Map(function(term, colour) {
    rows <- table[table$term == term, ]
    shade <- grDevices::adjustcolor(colour, 0.17)
    inner <- c(0, utils::head(fit$r, -1))
    graphics::rect(inner, rows$conf.low, fit$r, rows$conf.high, col = shade, border = NA)
    graphics::lines(edges, rep(rows$estimate, each = 2), lwd = 2, col = colour)
  }, terms, colours)
  if (length(terms) > 1) {
    titles <- vapply(terms, term_title, "", fit = fit)
    graphics::legend("topright", titles, col = colours, lwd = 2, bty = "n")
  }
}

# Against the first variable among those `named`, or else the first of all.
plot_units <- function(fit, table, named, title, ...) {
  variables <- c(fit$design$variables, list(Block = fit$design$block))
  variable <- variables[which.max(names(variables) %in% named)]
  values <- variable[[1]]
  groups <- if (!is.numeric(values)) {
    reference <- as.character(reference_values(fit$design)[[names(variable)]])
    factor(values, union(reference, levels(factor(values))))
  }
  spread <- function(places) places + 0.6 * (seq_along(places) - 0.5) / length(places) - 0.3
  x <- if (is.null(groups)) values else stats::ave(as.double(groups), groups, FUN = spread)
  margins <- 1.96 * table$std.error
  shown <- pmin(margins, 2 * stats::median(margins, na.rm = TRUE))
  with_defaults(graphics::plot.default, list(...), x, table$estimate,
    xlim = if (is.null(groups)) range(x) else c(0.5, nlevels(groups) + 0.5), pch = 19, las = 1,
    ylim = range(0, table$estimate - shown, table$estimate + shown, finite = TRUE), main = title,
    xlab = names(variable), ylab = "Association",
    col = plot_colours[1], xaxt = if (is.null(groups)) "s" else "n"
  )
  if (!is.null(groups)) graphics::axis(1, seq_len(nlevels(groups)), levels(groups))
  graphics::abline(h = 0, lty = 3)
  for (units in Filter(function(units) length(units) > 1, split(seq_along(x), table$block))) {
    graphics::lines(sort(x[units]), table$estimate[units][order(x[units])], col = "grey70")
  }
  graphics::segments(x, table$estimate - margins, x, table$estimate + margins, plot_colours[1])
}
