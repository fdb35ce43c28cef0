#' Fit a Gibbs or Poisson model to replicated point patterns
#'
#' Estimates where points like to be (the activity) and how they treat each other (the
#' interaction) together, by maximum penalised pseudolikelihood. Choose it for patterns whose points
#' keep a distance from each other or form small groups. `fit_poisson()` fits the activity alone,
#' for points that do not interact.
#'
#' @section The model:
#' A pattern \eqn{\mathbf{x}}{X} of the points \eqn{x_1, \ldots, x_n}{x_1, ..., x_n} has the density
#' \deqn{f(\mathbf{x}) \propto \exp\{\theta^\top T(\mathbf{x})\} \prod_{i=1}^n \beta(x_i).}{
#'   f(X) proportional to exp(theta' T(X)) prod_i beta(x_i).}
#' The activity \eqn{\beta}{beta} comes from `trend`. The `interaction` defines the statistics
#' \eqn{T} and their coefficients \eqn{\theta}{theta}. For [strauss()], \eqn{T} counts the pairs
#' within a radius and \eqn{\theta = \log \gamma}{theta = log(gamma)}. In a Poisson model
#' \eqn{\theta = 0}{theta = 0}, and the activity is the intensity. The Papangelou conditional
#' intensity,
#' \deqn{\lambda(u \mid \mathbf{x}) = \beta(u) \exp\{\theta^\top t(u, \mathbf{x})\},}{
#'   lambda(u | X) = beta(u) exp(theta' t(u, X)),}
#' is the rate of points at a place \eqn{u}, given that the rest of the pattern is
#' \eqn{\mathbf{x}}{X}. Here \eqn{t(u, \mathbf{x})}{t(u, X)} is the change in \eqn{T} when a point
#' is added at \eqn{u}.
#'
#' By default the count of each pattern is taken as given, and the fit maximises the sum over all
#' patterns and their points of
#' \deqn{\log \lambda(x_i \mid \mathbf{x}_{-i}) -
#'   \log \int_W \lambda(u \mid \mathbf{x}_{-i}) \, du,}{
#'   log lambda(x_i | X[-i]) - log(integral over W of lambda(u | X[-i]) du),}
#' minus a penalty on the roughness of \eqn{\log \beta}{log beta}. Here \eqn{W} is the window, and
#' \eqn{\mathbf{x}_{-i}}{X[-i]} is the pattern without \eqn{x_i}. With `conditional = FALSE` it
#' maximises Besag's pseudolikelihood, as [mppm()] does. `vignette("method", "throng")` derives
#' both, with the choice of smoothing and the variance.
#'
#' @section The trend:
#' The trend is the logarithm of the activity. `s(x, y)` is a penalised spline whose smoothing
#' and knots are chosen from the data. It gets finer, local basis functions, called details, only
#' where the patterns agree on a sharp feature such as a bench or a wall. `s(x, y, spacing = 0.5)`
#' fixes the distance between the knots, and has no details. `~ 1` is a constant.
#'
#' Other terms work as in [ppm()]: the coordinates `x` and `y`, the variables in `data`,
#' the [pattern_variables()] of `X`, and `offset()`. A term that cannot be estimated is left out
#' with a warning. That happens if it is collinear with the smooth or with other terms, or if it is
#' constant within each pattern and the counts are given. A pixel with no value takes that of a
#' pixel next to it; larger gaps are an error.
#'
#' If successive patterns hold points in the same places, as snapshots of people standing still do,
#' a person who stays put counts only once when the smoothing is chosen. For that, keep such
#' patterns in time order.
#'
#' @section Patterns that do not share an activity:
#' One activity for all patterns suits snapshots of one place. Tissue sections are not aligned: each
#' has dense and sparse regions of its own, which look like attraction. A fit warns if it finds such
#' regions, from the correlation between the residuals of places that are too far apart to interact.
#' It cannot see regions that are no wider than the interaction.
#'
#' `context = TRUE` adds two statistics to the log conditional intensity at a place \eqn{u},
#' \deqn{\sum_j \max(0, 1 - |u - x_j|^2 / w^2) \quad \textrm{for } w = 2r \textrm{ and } w = 4r,}{
#'   sum_j max(0, 1 - |u - x_j|^2 / w^2) for w = 2r and w = 4r,}
#' where \eqn{r} is the interaction's range. They absorb the local level of the activity, and the
#' interaction is then what close points show *in excess of their surroundings*. If the range is
#' unknown, \eqn{r} is its estimate in a first fit without context. The widths then stay fixed while
#' the range is sought again, up to \eqn{1.5 r}. Each group and pair of types has its own context.
#' Its coefficients are left out of `coef()` and of the pair function, and
#' [anova()][anova.throng_fit] tests them in the row `(Context)`.
#'
#' The context does not model where the regions lie. So `simulate()` takes them from an observed
#' pattern: it keeps the number of points in each square tile of side \eqn{2r}, and draws their
#' places within the tiles from the fit, even if that is not conditional. `envelope()` and
#' [check_fit()] use such draws, and so check the interaction alone; `check_fit()` ends its curves
#' at \eqn{1.5 r}. With `n`, `window` or `newdata`, `simulate()` leaves the context out, and says
#' so.
#'
#' `s(x, y, by = pattern)` in the trend is the alternative. It estimates a map for each pattern,
#' which takes longer, and needs enough points in each.
#'
#' @section Clustered patterns:
#' A Strauss, DGS, hard-core or determinantal model cannot describe clusters, and its smooth may
#' take them for a trend. Such a fit warns if a Thomas process fits clearly better than its activity
#' alone does. Use [fit_second_order()] then, or [geyer()].
#'
#' @section Models that change from pattern to pattern:
#' `varying = ~ log(n)` makes each interaction coefficient, on its logarithmic scale, linear in some
#' variables that have one value for each pattern. `n` is the pattern's count, which only a
#' conditional fit may use. A coefficient such as `gamma` is then reported at the variables' mean
#' over all points, and its slope as `gamma:log(n)`: one more unit of `log(n)` multiplies `gamma` by
#' the exponential of that. For a [smooth_pair()], each slope is a penalised curve.
#'
#' `s(x, y, by = z)` in the trend adds a second surface that is multiplied by the number `z`, minus
#' its mean; or, for a factor, a surface for each level. It has the knots and the details of the
#' shared `s(x, y)`, which is always included, and its own smoothing, which shrinks it to nothing
#' without evidence. `z` may be `pattern`, the factor with a level for each pattern; a new pattern
#' then gets the shared surface.
#'
#' [anova()][anova.throng_fit] tests each part. [predict()][predict.throng_model],
#' [pair_function()] and [simulate()][simulate.throng_model] take new values as `newdata`, and warn
#' outside the fitted range. The knots, and the range of a [smooth_pair()], are chosen in a first
#' fit without these parts. That fit also picks the best finite saturation, which the full model
#' then compares with no saturation. If a variable has more than 20 values, the fit gives patterns
#' with nearly the same value their mean. That does not bias a slope, and loses 2% of its Fisher
#' information, or less with `refine`.
#'
#' @section Irregular parameters:
#' A radius does not enter the log conditional intensity linearly, so it is estimated from the
#' [profile pseudolikelihood][profile.throng_fit]. The estimate is the centre of the profile's peak,
#' or the nearest plausible value if that centre lies between two peaks. Intervals for the other
#' parameters allow for its uncertainty. If no radius shows more interaction than chance would, a
#' warning says that it may be noise, and it prints as "undetermined". `coef()`, plots and
#' simulations still use the best value found. Several unknown radii are sought in turn, each with
#' the others held.
#'
#' By default, [geyer()] and [area_interaction()] look for repulsion and attraction alike. A Strauss
#' interaction looks for repulsion, and turns to attraction if it finds evidence of that alone and
#' the model allows it: with fixed counts, a hard core, or between two types. `search` overrides
#' this. Attraction is sought up to three times the typical distance between neighbours, since
#' anything wider is a trend.
#'
#' An unknown hard core is estimated by the smallest distance in the data, so its interval lies
#' below the estimate.
#'
#' @section Groups of patterns and types of point:
#' `by` gives each group of patterns its own interaction over one shared activity, and
#' [anova()][anova.throng_fit] tests whether they differ. Coefficients are named like
#' `gamma[control]`.
#'
#' Points marked by a factor of 2 to 40 levels are of different types. Each type gets its own
#' activity, from the same trend and with the same smoothing, and each pair of types its own
#' interaction, named like `gamma[a:b]`; see [multitype()]. A conditional fit takes the count of
#' each type as given. Among several marks, the type is the one that is called `type`, `phenotype`
#' or the like, or that `marks` names. Other marks are not used. With more than two types, a
#' fit prints as a matrix and plots as a heat map, and `summary()` has every row. If the question is
#' only which types sit together, [fit_types()] is far quicker.
#'
#' If the trend names `marks`, the types share each term that is not crossed with it, as in
#' [ppm()]: `~ marks + x` has one slope, and `~ marks * x + y` one in `y` only. Given the counts,
#' `~ marks + s(x, y)` likewise has one smooth, unless a term in `x` and `y` is crossed with
#' `marks`.
#'
#' An unknown radius is estimated for each group and pair, with its own profile. That profile is
#' from the model with only that pair's types and terms, so other terms may account for the same
#' feature. Its likelihood ratio is therefore reduced in the proportion in which the Wald statistic
#' of the pair's coefficient falls in the whole model. It takes some 20 small fits for each pair.
#'
#' The parameters of a pair that never occurs in one pattern are `NA`, with a warning, and the pair
#' then counts as not interacting. So are the trend and the interactions of a type with fewer than 5
#' points, or fewer than the trend needs: one for each term, and 10 for a smooth.
#'
#' @section Standard errors:
#' Patterns from one patient or one day are not independent. Declare such `blocks`, and the variance
#' is the cluster-robust sandwich estimator over them, which holds even if the model is only an
#' approximation. It has the CR2 correction for few blocks, and each coefficient has its own degrees
#' of freedom (Pustejovsky and Tipton, 2018). A coefficient that a single block determines then has
#' no standard error.
#'
#' Without `blocks`, the sandwich is over runs of patterns if there are 15 or more. With fewer, down
#' to one pattern, the variance comes from the pairs of points within patterns and relies on the
#' model. A printed fit says which was used.
#'
#' @section The kernel method:
#' `method = "kernel"` is Algorithm 1 of Sickert Karam et al. (2026), for comparison with that
#' paper. The activity is the [kernel_intensity()] of the pooled points, and the interaction is
#' fitted afterwards. Each iteration multiplies the bandwidth by the factor that predicts held-out
#' runs of patterns best. The fit's element `iterations` is a data frame of each bandwidth and
#' its parameters, from the Poisson bandwidth as iteration 0.
#'
#' **This method is biased**, however many patterns there are, and its intervals ignore that.
#' `vignette("accuracy", "throng")` measures the bias beside that of the joint estimator.
#'
#' @param X Point patterns, in any form that [as_patterns()] takes.
#' @param interaction An [interaction][interactions], throng's or spatstat's.
#' @param trend A one-sided formula for the log activity.
#' @param data `NULL`; a named list of images (`im`), functions of `x` and `y`, windows,
#'   tessellations and numbers; or a data frame or hyperframe with a row for each pattern. Rows, and
#'   lists with an element for each pattern, are matched by name as [as_patterns()] describes.
#' @param ... For `fit_poisson()`, the arguments of `fit_gibbs()` from `method` on. For
#'   `fit_gibbs()`, must be empty.
#' @param method A string. `"joint"` is the estimator described here, and `"kernel"` the biased one
#'   described below.
#' @param folds,multipliers,iterations For `method = "kernel"`: a whole number of folds, positive
#'   numbers to multiply the bandwidth by, and a whole number of rounds.
#' @param conditional `TRUE` takes each pattern's count as given, so counts may vary for any
#'   reason, and the activity is identified only up to a constant factor. `FALSE` models the counts
#'   too, as [mppm()] does.
#' @param domain `NULL`, or a window or one for each pattern, in any form that [as_patterns()]
#'   takes. Only the points in it contribute terms to the pseudolikelihood; the others act as their
#'   neighbours.
#' @param edge A string. `"none"` suits a window bounded by walls. `"border"` suits a window cut
#'   from a larger pattern: it uses as `domain` the places further from the boundary than the
#'   interaction reaches. With `domain` or `"border"`, the coefficients come from that part, and a
#'   smooth is then refitted over the whole window with them held fixed. If the trend is defined
#'   only within that part, the fit's maps, simulations and checks stay there too.
#' @param by `NULL`; a vector with a group for each pattern; the name of a column of `data` or
#'   of one of the [pattern_variables()], as a string or a formula; or `"occupancy"` for thirds of
#'   the patterns by their counts.
#' @param varying `NULL`, or a one-sided formula of per-pattern variables, with which the
#'   interaction's coefficients vary.
#' @param context `TRUE` estimates the interaction in excess of each point's surroundings, for
#'   patterns that do not share an activity.
#' @param marks `TRUE` to model types of point if there are any, `FALSE` to ignore all marks, or a
#'   string that names the mark which gives the types.
#' @param window Passed to [as_patterns()].
#' @param blocks `NULL`; a vector with a label for each pattern; or the name of a column, as for
#'   `by`. Different blocks are taken as independent. The default for \eqn{m} patterns is blocks of
#'   \eqn{\lfloor \sqrt{m}/3 \rfloor}{floor(sqrt(m) / 3)} consecutive patterns, or of one if that is
#'   zero, since successive snapshots can hold the same people.
#' @param search A string: what the search for an unknown radius looks for. It is `"auto"`,
#'   `"repulsion"`, `"attraction"` or `"both"`.
#' @param variance A string: `"auto"`, or `"sandwich"` or `"within"` to force either method.
#' @param refine A number from 0.25 to 16 that divides every quadrature step. Estimates should
#'   barely move with `refine = 2`.
#' @return An object of class `throng_fit`, which is also a [model][gibbs_model]. It holds the
#'   patterns, the estimates and their covariance, and is plain data, so [saveRDS()] keeps it whole.
#'   `coef()`, `confint()` and `summary()` give the parameters, `predict()` the activity and
#'   [pair_function()] the interaction. Its element `interaction` is the fitted interaction, and
#'   `notes` holds the text of its warnings, such as for an estimate on the boundary or a fit that
#'   did not converge.
#' @seealso [throng_fit] for the methods, [predict.throng_model()], [pair_function()],
#'   [simulate.throng_model()], [envelope.throng_fit()].
#' @references Sickert Karam, L., Castro, R. M., Schoukens, M. and Corbetta, A. (2026). Modeling
#'   inhomogeneous spatial point configurations with applications to replicated patterns in
#'   waiting crowds. arXiv:2606.14532.
#'
#'   Pustejovsky, J. E. and Tipton, E. (2018). Small-sample methods for cluster-robust variance
#'   estimation and hypothesis testing in fixed effects models. *Journal of Business and Economic
#'   Statistics* 36, 672-683.
#' @examples
#' fit <- fit_gibbs(spatstat.data::waterstriders, strauss())
#' fit
#' plot(fit)
#'
#' # Sections of brain tissue are not aligned, so they share no activity
#' neurons <- spatstat.data::pyramidal
#' fit_gibbs(neurons, strauss(), ~1, context = TRUE)
#'
#' # Counts modelled too, with a level for each diagnosis
#' fit_gibbs(neurons, strauss(r = 0.04), ~ group, conditional = FALSE, context = TRUE)
#'
#' # Does the interaction differ between the diagnoses?
#' anova(fit_gibbs(neurons, strauss(r = 0.04), ~1, by = "group", context = TRUE))
#'
#' fit_poisson(spatstat.data::waterstriders, ~ x + y)
#' @export
fit_gibbs <- function(X, interaction = strauss(), trend = ~ s(x, y), data = NULL, ...,
                      method = c("joint", "kernel"), conditional = TRUE, domain = NULL,
                      edge = c("none", "border"), window = NULL, blocks = NULL,
                      variance = c("auto", "sandwich", "within"), refine = 1, folds = 5,
                      multipliers = 2^(-3:3 / 4), iterations = 1, by = NULL, marks = TRUE,
                      search = c("auto", "repulsion", "attraction", "both"), varying = NULL,
                      context = FALSE) {
  call <- current_env()
  check_no_dots(...)
  options <- fit_options(
    method = method, conditional = conditional, domain = domain, edge = edge, window = window,
    blocks = blocks, variance = variance, refine = refine, folds = folds,
    multipliers = multipliers, iterations = iterations, by = by, marks = marks, search = search,
    varying = varying, context = context, call = call
  )
  fit_joint(X, check_fit_interaction(interaction), trend, data, options, call)
}

#' @rdname fit_gibbs
#' @export
fit_poisson <- function(X, trend = ~ s(x, y), data = NULL, ...) {
  call <- current_env()
  fit_joint(X, no_interaction(), trend, data, fit_options(..., call = call), call)
}

# spatstat's interactions are converted once the types are known.
check_fit_interaction <- function(interaction, call = caller_env()) {
  if (inherits(interaction, "interact")) interaction else as_interaction(interaction, call)
}
