# Models of a waiting crowd, for tools/run and the studies.

quietly <- function(code) suppressMessages(suppressWarnings(code))

fit_by_occupancy <- function(patterns, interaction, fit = fit_gibbs) {
  fit(patterns, interaction, ~ s(x, y) + s(x, y, by = log(n)), varying = ~ log(n))
}

# A pair curve; a narrow ellipse for those who stand side by side; and counts of the nearest
# neighbours, for those who seek company. `spacing` is the usual distance between neighbours.
company <- function(spacing, angle = NULL, ratio = NULL) {
  hybrid(
    smooth_pair(4 * spacing, Inf), side = anisotropic(strauss(0.55 * spacing), angle, ratio),
    near = geyer(1.25 * spacing, saturation = 1), mid = geyer(2.5 * spacing, saturation = 1),
    far = geyer(5 * spacing, saturation = 2)
  )
}

# From the plainest to the fullest, as functions that fit them.
crowd_models <- list(
  plain = function(patterns) fit_gibbs(patterns, smooth_pair()),
  occupancy = function(patterns) fit_by_occupancy(patterns, smooth_pair()),
  anisotropic = function(patterns) fit_by_occupancy(patterns, anisotropic(smooth_pair())),
  company = function(patterns) {
    spacing <- stats::median(unlist(lapply(patterns, nndist)))
    fit_by_occupancy(patterns, company(signif(spacing, 1)))
  }
)
