# Draws the README's picture from a simulated platform.

suppressPackageStartupMessages(library(throng))

tracks <- simulate_platform(trains = 60, fps = 1, seed = 1)
waiting <- snapshots(tracks, attr(tracks, "window"))
fit <- fit_gibbs(waiting, smooth_pair())

png("man/figures/overview.png", 1100, 380, res = 110)
layout(matrix(c(1, 2, 3, 3), 2), widths = c(3, 2))
par(mar = c(0.5, 0.5, 1.5, 0.5), cex.main = 1)
fullest <- waiting$points[[which.max(vapply(waiting$points, npoints, 0))]]
plot(fullest, pch = 20, main = paste("One of", nrow(waiting), "snapshots of a simulated platform"))
plot(fit, "activity", main = "Where people like to wait", ribbon = FALSE)
par(mar = c(4, 4, 1.5, 1))
plot(fit, "pair", main = "Companions close, strangers away")
invisible(dev.off())
