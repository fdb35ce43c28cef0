# Section 7 of Sickert Karam et al. (2026) on 120 of their snapshots, and then a model that changes
# with the occupancy. Writes the figures of the crowds vignette.

source("tools/scenarios.R")

eindhoven <- reference_patterns("eindhoven-waiting", eindhoven_window)
unitname(eindhoven_window) <- c("metre", "metres")
eindhoven <- solapply(eindhoven, `Window<-`, value = eindhoven_window)
rectangle <- solapply(eindhoven, `[`, owin(c(12, 32), c(4, 12), unitname = c("metre", "metres")))

fitters <- list(
  Strauss = function(X, ...) fit_gibbs(X, strauss(), ...),
  DGS = function(X, ...) fit_gibbs(X, dgs(), ...),
  DPP = function(X, ...) fit_dpp(X, spacing = 0.5, ...)
)
published <- list(
  Strauss = c(gamma = 0.15, r = 0.4, bandwidth = 0.296),
  DGS = c(alpha = 2.7, r = 0.6, bandwidth = 0.2975), DPP = c(sigma = 0.4505, bandwidth = 0.205)
)
by_kernel <- lapply(fitters, function(fit) quietly(fit(rectangle, method = "kernel")))
estimates <- function(fit) c(coef(fit), bandwidth = rev(fit$iterations$bandwidth)[1])
show_table("The paper's estimates, in metres", digits = 3, lapply(names(fitters), function(model) {
  names <- names(published[[model]])
  data.frame(
    model, parameter = names, published = published[[model]],
    kernel_on_rectangle = estimates(by_kernel[[model]])[names],
    joint_on_rectangle = coef(quietly(fitters[[model]](rectangle)))[names],
    joint_on_platform = coef(quietly(fitters[[model]](eindhoven)))[names]
  )
}))

# As in the paper: the rectangle's interaction, and its bandwidth for the whole platform.
on_platform <- function(model, fit = fit_gibbs, ...) {
  smoothed <- kernel_intensity(eindhoven, estimates(by_kernel[[model]])[["bandwidth"]])
  data <- list(smoothed = eval.im(pmax(smoothed, 1e-12)))
  quietly(fit(eindhoven, by_kernel[[model]]$interaction, ~ offset(log(smoothed)), data, ...))
}
fits <- c(
  list(
    `paper's Strauss` = on_platform("Strauss"), `paper's DGS` = on_platform("DGS"),
    `paper's DPP` = on_platform("DPP", fit_dpp, spacing = 0.5)
  ),
  lapply(crowd_models[1:3], function(fit) fit(eindhoven)), list(final = fit_crowd(eindhoven))
)
print(fits$anisotropic)
print(anova(fits$anisotropic))
print(fits$final)
print(anova(fits$final))

check <- function(fit, ...) {
  set.seed(1)
  quietly(check_fit(fit, nsim = 199, ...))
}
p_values <- function(check, name) {
  tests <- as.data.frame(check)
  groups <- factor(tests$group, unique(tests$group))
  table <- tapply(tests$p_value, list(groups, factor(tests$statistic, unique(tests$statistic))), c)
  data.frame(model = name, patterns = levels(groups), table)
}
checks <- lapply(fits, check)
show_table("check_fit(), 199 simulations", Map(p_values, checks, names(checks)))
thirds <- lapply(fits[c("paper's Strauss", "final")], check, by = "occupancy")
show_table("By thirds of occupancy", Map(p_values, thirds, names(thirds)))

odd <- eindhoven[seq(1, 120, 2)]
even <- eindhoven[seq(2, 120, 2)]
halves <- quietly(c(
  list(Poisson = fit_poisson(odd), DPP = fit_dpp(odd)),
  lapply(c(fitters[1:2], crowd_models[1:3], final = fit_crowd), function(fit) fit(odd))
))
show_table(
  "Fitted to the odd snapshots, judged on the even",
  list(do.call(compare_fits, c(halves, list(newdata = even))))
)
show_table("Its check there", list(p_values(check(halves$final, newdata = even), "final")))

# A check takes the fit as exact, though the odd snapshots are no more than the even ones.
if_true <- lapply(1:10, function(seed) {
  X <- simulate(fits$final, 120, seed, pattern = 1:120)
  p_values(check(quietly(fit_crowd(X[seq(1, 120, 2)])), newdata = X[seq(2, 120, 2)]), seed)
})
show_table("The same for data that the final model made", if_true)

grDevices::png("vignettes/figures/eindhoven-model.png", 1000, 820, res = 96)
plot(fits$final, newdata = data.frame(n = c(20, 100)))
grDevices::png("vignettes/figures/eindhoven-check.png", 1000, 760, res = 96)
plot(checks$final)
grDevices::graphics.off()
