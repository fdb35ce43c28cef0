#' Which types of point sit together?
#'
#' Estimates an association for every pair of up to 40 types, such as the cell types of multiplexed
#' images, and tests whether it differs between groups of patients. The model explains each point's
#' type given where all the points are, so it needs no window, and holes or uneven density do no
#' harm. `vignette("tissue", "throng")` goes through an analysis.
#'
#' @section The model:
#' Given all locations and the types of all other points, point \eqn{i} of pattern \eqn{p} is of
#' type \eqn{k} with a probability proportional to
#' \deqn{\exp\Big(a_{pk} + \sum_l \theta_{kl} \, s_l(i) +
#'   \sum_w \sum_l \theta^{(w)}_{kl} \, s_{wl}(i)\Big),}{
#'   exp(a[p, k] + sum_l theta[k, l] s_l(i) + sum_w sum_l theta_w[k, l] s_wl(i)),}
#' where \eqn{s_l(i)} is the number of its neighbours of type \eqn{l} within the distance `r`, and
#' \eqn{\theta}{theta} is symmetric (Jensen et al., 2025). The intercepts \eqn{a_{pk}}{a[p, k]}
#' absorb how common each type is in each pattern.
#'
#' The last sum is the *context*. Types that share a compartment, such as an islet or a tumour, are
#' often neighbours for that reason alone. So for each of the widths \eqn{w = 2r} and \eqn{w = 4r},
#' \eqn{s_{wl}(i)}{s_wl(i)} adds up \eqn{1 - (d/w)^2} over the neighbours of type \eqn{l} at
#' distances \eqn{d \le w}{d <= w}. These terms absorb the local mixture of types, and
#' \eqn{\theta}{theta} is then what direct neighbours show *in excess of their surroundings*.
#' `context = FALSE` leaves them out, and \eqn{\theta}{theta} then includes the compartments.
#'
#' The *association* of two types is \eqn{\theta_{kl}}{theta[k, l]} centred by rows and columns:
#' \deqn{\theta_{kl} - \sum_g \pi_g \theta_{kg} - \sum_g \pi_g \theta_{gl} +
#'   \sum_{g,h} \pi_g \pi_h \theta_{gh},}{
#'   theta[k, l] - sum_g pi[g] theta[k, g] - sum_g pi[g] theta[g, l] +
#'   sum_gh pi[g] pi[h] theta[g, h],}
#' where \eqn{\pi_g}{pi[g]} is the share of type \eqn{g} among all points. It is what a neighbour of
#' type \eqn{l}, in place of an average neighbour, adds to the log odds that a point is of type
#' \eqn{k} rather than of an average type. Zero means no preference, and a type's liking for crowded
#' places does not count. Associations are relative: if one rises, others of the same types fall a
#' little, the more so the commoner the types are.
#'
#' Several radii divide the distances into bins, each with its own \eqn{\theta}{theta}, which gives
#' a curve for each pair. The context then follows the largest radius.
#'
#' @section Estimates and tests:
#' Each block is fitted by itself, by maximum pseudolikelihood, which here is a multinomial logistic
#' regression. For each pair, the blocks' estimates are then regressed on the terms of `varying`,
#' with the weights of a random-effects meta-regression. Standard errors are a sandwich over the
#' blocks with the CR2 correction, and tests have Satterthwaite's degrees of freedom (Pustejovsky
#' and Tipton, 2018). So the evidence comes from the number of patients, however many cells they
#' have. A variable may differ between the patterns of a block, but not within a pattern.
#'
#' Without `blocks` each pattern is one. With neither `blocks` nor `varying`, the estimate is that
#' of one regression for all patterns. If those are fewer than five, or there is a single block, the
#' standard errors come from within the patterns, as twice the inverse Hessian. They then describe
#' these patterns only, and rely on the model.
#'
#' Weak normal priors, centred on a fit to all patterns, keep the coefficients of rare types finite.
#' Each pair is reported as if its own coefficient had no prior, so it is not shrunk;
#' `vignette("method", "throng")` has the details.
#'
#' A block that never has both types in one pattern says nothing about their pair. A term is `NA`
#' unless the other blocks determine it, and would still do so without any one of them. A rare type
#' gets wide intervals. If the reference group lacks a type, the intercept and the contrasts with
#' that group are `NA` for it; a warning then says to choose another reference. An ordered
#' factor has no reference level, so all its terms are `NA` for such a type.
#'
#' A point's neighbours are a sample of the *other* points, so they lack its own type a little. A
#' regression then understates a type's association with itself by about \eqn{1/m}, if patterns have
#' \eqn{m} points of that type. To correct this, each of a pattern's \eqn{n} points counts as its
#' own neighbour, with \eqn{1/(n - 1)} of the weight of all its others. Only a fit with no context,
#' `blocks` or `varying` is left as the plain regression, and it warns if that matters. With
#' context, some of the bias remains where a whole block has only tens of points of the type, so
#' distrust a change in such a type's association with itself if its abundance changes too.
#'
#' @param X Point patterns with types, in any form that [as_patterns()] takes. A table needs no
#'   window.
#' @param r `NULL`, or up to 20 positive numbers in the data's unit: the distance within which
#'   points are neighbours. The default is the median distance to the sixth nearest point, since a
#'   cell in a tissue touches about six others. It does not depend on the types, so the tests stay
#'   valid.
#' @param varying `NULL`, or a one-sided formula of variables with one value for each pattern, such
#'   as `~ arm + age`. There is always an intercept. As in [lm()], a factor is compared with its
#'   first level, and the intercept is the association where all other terms are zero. `~
#'   relevel(arm, "control")` chooses that reference level. The intercept is the association where
#'   every term is zero, so centre a number, as in `~ I(age - 50)`.
#' @param data `NULL`, or a data frame of such variables beyond the [pattern_variables()], with a
#'   row for each pattern or for each patient. Rows are matched as [as_patterns()] describes.
#' @param ... Must be empty.
#' @param blocks `NULL`; a vector with a label for each pattern, such as its patient; or the name of
#'   such a variable, as a string or a formula. Different blocks are taken as independent.
#' @param context `TRUE` or `FALSE`: whether to adjust for each point's surroundings.
#' @param marks `TRUE` to find the mark that gives the types, or a string that names it.
#' @return An object of class `throng_types_fit`, which is plain data. See [throng_types_fit] for
#'   its tables, [plot.throng_types_fit()] for its heat map, and [simulate.throng_types_fit()] and
#'   [check_fit()] to check it.
#' @references Jensen, I. T., Coeurjolly, J.-F. and Waagepetersen, R. (2025). Semi-parametric Markov
#'   models for multi-type point patterns. arXiv:2510.11226.
#'
#'   Pustejovsky, J. E. and Tipton, E. (2018). Small-sample methods for cluster-robust variance
#'   estimation and hypothesis testing in fixed effects models. *Journal of Business and Economic
#'   Statistics* 36, 672-683.
#' @examples
#' # Six species of tree keep to different parts of a wood,
#' woods <- spatstat.data::lansing
#' fit_types(woods, context = FALSE)
#'
#' # but within those parts they mix freely.
#' fit_types(woods)
#'
#' # Do two proteins on influenza virions mix differently in a mutant?
#' flu <- subset(spatstat.data::flu, stain == "M2-M1")
#' plot(fit_types(flu, varying = ~virustype))
#' @export
fit_types <- function(X, r = NULL, varying = NULL, data = NULL, ..., blocks = NULL, context = TRUE,
                      marks = TRUE) {
  call <- current_env()
  check_no_dots(...)
  r <- check_radii(r, call)
  varying <- check_varying(varying, call)
  context <- check_flag(context)
  # A subset of a table keeps its factors' levels, which would be empty images of no patient.
  X <- if (is.data.frame(X) && !inherits(X, "sf")) droplevels(X) else X
  patterns <- collect_patterns(X, if (needs_no_window(X)) "rectangle", "X", call)
  columns <- variables_of(X, patterns)
  request <- list(
    columns = columns, data = align_data(data, patterns, columns, call),
    options = list(blocks = blocks, varying = varying, conditional = TRUE), patterns = patterns
  )
  typed <- with_common_types(patterns, marks, call)
  types <- levels(typed[[1]]$marks)
  design <- types_design(request, call)
  fit <- structure(class = "throng_types_fit", list(
    format_version = format_version, patterns = with_request_variables(typed, request),
    types = types, r = r %||% contact_radius(typed, call), is_chosen = is.null(r),
    context = context, varying = varying, design = design
  ))
  check_types_size(fit, call)
  raise_notes(with_associations(fit, call))
}

max_radii <- 20
max_type_coefficients <- 6000

check_radii <- function(r, call) {
  r <- check_distances(r, call = call)
  if (length(r) > max_radii) {
    fail("{.arg r} may have {max_radii} radii at most, not {length(r)}.", call = call)
  }
  r
}

needs_no_window <- function(X) {
  is_table(X) || (is_plain_list(X) && all(vapply(X, is_table, NA)))
}

# The patterns with the request's per-pattern variables as their own, which simulations then keep.
with_request_variables <- function(patterns, request) {
  columns <- request_columns(request)
  is_kept <- function(column) is.atomic(column) && length(column) == length(patterns)
  columns <- Filter(is_kept, columns[!duplicated(names(columns))])
  for (index in seq_along(patterns)[length(columns) > 0]) {
    attr(patterns[[index]], "variables") <- lapply(columns, `[`, index)
  }
  patterns
}

# In a tissue a cell touches six others on average, as the faces of any planar map do.
contact_neighbours <- 6

contact_radius <- function(patterns, call) {
  distances <- finite_values(neighbour_distances(contact_neighbours, patterns, call))
  if (!any(distances > 0)) {
    fail("There are too few distinct points to choose a radius: give {.arg r}.", call = call)
  }
  stats::median(distances[distances > 0])
}

coefficient_count <- function(fit) {
  choose(length(fit$types) + 1, 2) * (length(fit$r) + length(context_widths) * fit$context)
}

check_types_size <- function(fit, call) {
  diagonals <- vapply(fit$patterns, function(pattern) diameter(Frame(pattern)), 0)
  if (!fit$is_chosen && max(fit$r) > 0.6 * max(diagonals)) {
    fail(c(
      "Within {format_number(max(fit$r))}, nearly all points of a pattern are neighbours.",
      i = "Is {.arg r} in the data's unit? The largest pattern is {format_number(max(diagonals), 3)}
           across."
    ), call = call)
  }
  size <- coefficient_count(fit)
  if (size > max_type_coefficients) {
    fail(c(
      "{length(fit$types)} types at {length(fit$r)} radii have {size} coefficients; the limit is
       {max_type_coefficients}.", i = "Use fewer radii, or merge some types."
    ), "limit", call = call)
  }
}
