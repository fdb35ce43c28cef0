# Draws the README's picture, from the Eindhoven data of Sickert Karam et al. (2026).

source("tools/scenarios.R")

unitname(eindhoven_window) <- c("metre", "metres")
fit <- crowd_models$occupancy(reference_patterns("eindhoven-waiting", eindhoven_window))

png("man/figures/overview.png", 1120, 300, res = 100)
layout(matrix(1:2, 1), widths = c(5, 2))
par(mar = c(0.5, 0.5, 2, 2), cex.main = 1)
plot(fit, "activity", main = "Activity: where people like to wait")
par(mar = c(4, 4, 2, 1))
plot(fit, "pair", main = "Pair function, by count", xlim = c(0, 2.5),
     newdata = data.frame(n = c(20, 100)))
invisible(dev.off())
