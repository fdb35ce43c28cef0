#' Fit a cluster, Cox, inhibition or stationary determinantal model
#'
#' Fits a model by its intensity and its pair correlation, to one point pattern or to many. This
#' extends [kppm()] and [dppm()] to replicated patterns, with standard errors for every parameter.
#'
#' Each model is a stationary process that is thinned independently to an intensity
#' \eqn{\lambda(u)}{lambda(u)}. Pairs of points at \eqn{u} and \eqn{v} then occur at the rate
#' \eqn{\lambda(u) \lambda(v) g(|u - v|)}{lambda(u) lambda(v) g(|u - v|)}. The pair correlation
#' \eqn{g} is above one where points cluster, and below one where they repel each other.
#'
#' @section Families:
#' Below, \eqn{d} is a distance, \eqn{\rho}{rho} the intensity before thinning, which is the largest
#' value of \eqn{\lambda}{lambda}, and \eqn{A_R(d)} the overlap of two discs of radius \eqn{R} whose
#' centres lie \eqn{d} apart.
#'
#' `"thomas"` and `"matern_cluster"` suit points that come in groups, such as seedlings around
#' parent trees. Unseen parents have the intensity `kappa`, and each has a Poisson number of
#' offspring with mean \eqn{\rho / \kappa}{rho / kappa} before thinning. Their offsets are Gaussian
#' with the standard deviation `scale`, \eqn{s}, or uniform in a disc of that radius. For the Thomas
#' and the Matérn cluster process respectively,
#' \deqn{g(d) = 1 + \frac{\exp(-d^2 / 4s^2)}{4 \pi \kappa s^2}, \qquad
#'   g(d) = 1 + \frac{A_s(d)}{\kappa \pi^2 s^4}.}{
#'   g(d) = 1 + exp(-d^2 / (4 s^2)) / (4 pi kappa s^2),   g(d) = 1 + A_s(d) / (kappa pi^2 s^4).}
#'
#' `"lgcp"`, the log-Gaussian Cox process, suits points that follow an unseen environment. They are
#' Poisson given a random intensity, whose logarithm is a Gaussian field with the variance `var`,
#' \eqn{\sigma^2}{sigma^2}, and a correlation that decays exponentially with the `scale` \eqn{s}:
#' \deqn{g(d) = \exp(\sigma^2 e^{-d / s}).}{g(d) = exp(sigma^2 exp(-d / s)).}
#'
#' `"gauss_poisson"` suits single points mixed with pairs at one distance. Parents have the
#' intensity `kappa`, and with the probability `p2` one is replaced by two points that lie `r`
#' apart. Then \eqn{g} is one, but the K-function jumps at \eqn{r} by
#' \eqn{2 p_2 / (\kappa (1 + p_2)^2)}{2 p2 / (kappa (1 + p2)^2)}.
#'
#' `"matern_inhibition"` suits a hard core with little else. From a Poisson process with the
#' intensity `kappa`, `type = 1` deletes every point that has another within `r`, and `type = 2`
#' every point that has an earlier one. So \eqn{g} is zero below \eqn{r} and one beyond \eqn{2r}.
#' The intensities of type 1 and of type 2 are
#' \deqn{\rho = \kappa e^{-\kappa \pi r^2}, \qquad \rho = \frac{1 - e^{-\kappa \pi r^2}}{\pi r^2}.}{
#'   rho = kappa exp(-kappa pi r^2),   rho = (1 - exp(-kappa pi r^2)) / (pi r^2).}
#' Without `type`, the fit takes type 1 unless the data clearly favour type 2, and
#' prints which. Sparse patterns cannot tell the two apart, and the interval of `kappa` does not
#' allow for that.
#'
#' `"ginibre"` suits smooth repulsion, as of antenna sites. It is the Ginibre process, thinned to
#' the share `thinning`, \eqn{p}, and shrunk back to its intensity. It is most regular at \eqn{p =
#' 1}: \deqn{g(d) = 1 - \exp(-\pi \rho d^2 / p).}{g(d) = 1 - exp(-pi rho d^2 / p).}
#'
#' spatstat's [dppGauss], [dppMatern], [dppCauchy], [dppBessel] and [dppPowerExp] are determinantal
#' too, with \eqn{g(d) = 1 - C(d / \alpha)^2}{g(d) = 1 - C(d / alpha)^2} for the family's
#' correlation function \eqn{C} and its scale `alpha`. Their shape, `nu` or `sigma`, is sought from
#' 0.5 (1 for the last) to 20. It is often poorly determined, so fix it if you can, as in
#' `dppMatern(nu = 2)`. Their `lambda` comes from the trend.
#'
#' @section The estimator:
#' The trend is fitted first, by [fit_poisson()] with free counts (Waagepetersen, 2007). The
#' family's parameters then maximise the second-order composite likelihood of Guan (2006),
#' \deqn{\sum_{d_{ij} \le R} \log g(d_{ij}) - N \log \int_0^R g(d) \, \mathrm{d}E(d).}{
#'   sum_(d_ij <= R) log(g(d_ij)) - N log(integral of g(d) dE(d) from 0 to R).}
#' The sum runs over the
#' \eqn{N} pairs of points within patterns that lie within the `range` \eqn{R}. \eqn{E(d)} is the
#' number of pairs within \eqn{d} that the trend, the windows and the counts would give if points
#' were independent, so it holds the edge correction. Distances are counted in bins 2% wide, and
#' points in exactly one place make no pair. For one pattern this is `kppm(method = "clik2")`, whose
#' default weights mean `range = rmax / 2`. With covariates, `kppm()` may need finer pixels than its
#' default to agree.
#'
#' By default a first fit uses the pairs within a few mean spacings, where the mean spacing is one
#' over the square root of the intensity. \eqn{R} is then set to 1.5 times the distance at which the
#' fitted \eqn{g} is within 1% of one, or longer if the clusters are large, and this is done twice.
#' It is at most half the side of a square with the window's area, and 32 mean spacings. Real
#' patterns often cluster at several scales, and the estimates then depend on \eqn{R}: `plot()`
#' shows the fit beside the data.
#'
#' Two families need other estimators. For inhibition, `r` is the smallest distance in the data and
#' `kappa` follows from the intensity. For Gauss-Poisson, `r` is the distance with the clearest
#' excess of pairs, and `p2` follows from their number.
#'
#' A warning says when the data show no clustering or no repulsion, and the parameters then print as
#' "undetermined". If the data ask for parameters with which no process exists, the fit has the
#' nearest valid ones, and a warning gives both.
#'
#' @section Trend or clusters:
#' A trend lies in the same places in every pattern, and clusters do not. With several patterns,
#' `s(x, y)` is therefore smoothed with allowance for the fitted clustering, and the two steps are
#' repeated until they agree. A fit whose trend is too smooth warns that different patterns cluster
#' in the same places. One pattern cannot tell a smooth trend from clusters, which a warning says.
#'
#' If the counts vary more than the model allows, the trend `~ pattern` gives each pattern a level
#' of its own. That changes simulations, but hardly the estimates, for every family but three. The
#' parameters of the Gauss-Poisson, inhibition and Ginibre families refer to \eqn{\rho}{rho}, which
#' a trend with many parameters overstates. For those keep the trend simple, and with `by` let it
#' name the groups.
#'
#' @section Standard errors:
#' With declared `blocks`, or with five or more patterns in every group, the errors are from a
#' jackknife over blocks, and a sandwich for the trend. They hold even if the model is only an
#' approximation. With fewer, they are from a parametric bootstrap, which relies on the model. It
#' has a seed of its own, so a fit is repeatable. For speed, it draws a determinantal process in
#' independent tiles of about 100 points. Intervals are made on the logarithmic scale.
#'
#' @inheritParams fit_gibbs
#' @param family A string that names a family, or one of spatstat's determinantal families.
#' @param trend A one-sided formula for the log intensity, as in [fit_gibbs()].
#' @param ... Parameters of the family to hold fixed, as named numbers.
#' @param range `NULL` to choose it from the data, or a positive number: the largest distance of the
#'   pairs that are used.
#' @param by `NULL`, or groups of patterns as in [fit_gibbs()]. Each has its own parameters at one
#'   common range, and [anova()][anova.throng_fit] tests whether they differ. The trend is shared
#'   unless it names the groups.
#' @param domain `NULL`, or a window or one for each pattern. The fit uses and describes only that
#'   part.
#' @param variance A string: `"auto"`, or `"sandwich"` to force the errors from between blocks, or
#'   `"within"` to force the bootstrap.
#' @param nsim A whole number of data sets for the bootstrap: 0, or 10 or more.
#' @return A `throng_fit`, which is also a [model][second_order_model]. `coef()` has the family's
#'   parameters and then the trend's coefficients. [pair_function()] gives the pair correlation with
#'   a confidence band. [simulate()][simulate.throng_model], [envelope()][envelope.throng_fit] and
#'   [check_fit()] draw the counts from the model. Marks are not used. There is no likelihood, and
#'   so no `AIC()` or [compare_fits()]: judge between families with [check_fit()].
#' @seealso [throng_fit] for the methods, [clusterfield()][second_order_model],
#'   `vignette("throng", "throng")`.
#' @references Guan, Y. (2006). A composite likelihood approach in fitting spatial point process
#'   models. *Journal of the American Statistical Association* 101, 1502-1512.
#'
#'   Waagepetersen, R. (2007). An estimating function approach to inference for inhomogeneous
#'   Neyman-Scott processes. *Biometrics* 63, 252-258.
#' @examples
#' seedlings <- fit_second_order(spatstat.data::redwood, "thomas")
#' seedlings
#' plot(seedlings)
#'
#' fit_second_order(spatstat.data::bei, "lgcp", ~ elev + grad, spatstat.data::bei.extra)
#'
#' # Do neurons repel each other differently in the three diagnoses?
#' neurons <- fit_second_order(spatstat.data::pyramidal, dppGauss, ~pattern, by = "group")
#' anova(neurons)
#' @export
fit_second_order <- function(X, family, trend = ~1, data = NULL, ..., range = NULL, by = NULL,
                             blocks = NULL, domain = NULL, window = NULL,
                             variance = c("auto", "sandwich", "within"), nsim = 50) {
  call <- current_env()
  process <- as_process(if (!missing(family)) family, list(...), call)
  options <- fit_options(
    conditional = FALSE, range = range, by = by, blocks = blocks, domain = domain, window = window,
    variance = variance, nsim = nsim, call = call
  )
  fit_joint(X, process, trend, data, options, call)
}

check_second_order_options <- function(interaction, options, call) {
  if (!is_second_order(interaction)) {
    given <- names(Filter(Negate(is.null), options[c("range", "nsim")]))
    if (length(given) > 0) {
      fail("{.arg {given}} {?applies/apply} only to {.fn fit_second_order}.", call = call)
    }
    return()
  }
  plain <- fit_options(conditional = FALSE, call = call)
  others <- c("method", "conditional", "edge", "varying", "context", "sequential", "criterion")
  changed <- others[!mapply(identical, options[others], plain[others])]
  if (length(changed) > 0) {
    fail("{.arg {changed}} {?has/have} no meaning for {.fn fit_second_order}.", call = call)
  }
  fixed <- setdiff(family_of(interaction)$from_intensity, open_names(interaction))
  if (length(fixed) > 0) {
    fail("{.arg {fixed}} cannot be fixed, since the fitted intensity determines {?it/them}.",
         call = call)
  }
}
