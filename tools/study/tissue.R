# Patterns that do not share an activity: the context of a Gibbs fit, and types given the locations.

source("tools/scenarios.R")

has_note <- function(fit) !is.null(fit$notes$sharing)

set.seed(1)
fields <- list(none = c(1, 0), `scale 10 r` = c(0.25, 0.8), `scale 5 r` = c(0.125, 0.8))
show_table("Gamma 0.4 in 20 data sets of 40 patterns", digits = 3, Map(function(field, name) {
  results <- replicate(20, {
    X <- sections(field[1], field[2])
    shared <- quietly(fit_gibbs(X))
    context <- quietly(fit_gibbs(X, context = TRUE))
    limits <- confint(context, "gamma")
    c(
      shared = coef(shared)[[1]], noted = has_note(shared), context = coef(context)[[1]],
      r = coef(context)[["r"]], covered = limits[1] < 0.4 && 0.4 < limits[2]
    )
  })
  data.frame(field = name, t(rowMeans(results)), sd = sd(results["context", ]))
}, fields, names(fields)))

bumps <- gibbs_model(strauss(5, 0.5), bumps_activity, bumps_window)
sharing <- list(
  `Strauss, bumps, 100 patterns` = list(bumps, 100),
  `the same, 5 patterns` = list(bumps, 5),
  `Poisson, 20 patterns` = list(poisson_model(200, square(1)), 20),
  `Geyer clusters, 20 patterns` = list(gibbs_model(geyer(0.04, 1.6, 3), 40, square(1)), 20)
)
show_table("Default fits to 25 data sets that share an activity", Map(function(case, name) {
  notes <- replicate(25, has_note(quietly(fit_gibbs(simulate(case[[1]], case[[2]])))))
  data.frame(data = name, noted = mean(notes))
}, sharing, names(sharing)))

show_table("Features rejected at 5%, in 5 data sets", Map(function(field, name) {
  p_values <- replicate(5, {
    fit <- fit_gibbs(sections(field[1], field[2]), strauss(0.025), ~1, context = TRUE)
    check_fit(fit, 39)$tests$p_value
  })
  data.frame(field = name, rejected = mean(p_values <= 0.05))
}, fields, names(fields)))

cells <- utils::read.csv(reference_file("diabetes-imc"))
places <- as_patterns(cells[1:3], "rectangle")[seq(1, 120, 5)]
cases <- expand.grid(truth = c(0, 0.3), field = names(hidden_fields), stringsAsFactors = FALSE)
show_table("Three types in 24 real images, 5 times", digits = 2, Map(function(truth, field) {
  contrasts <- replicate(5, {
    X <- lapply(places, draw_types, one_association(truth), hidden_fields[[field]])
    sapply(c(FALSE, TRUE), function(context) first_contrast(fit_types(X, 15, context = context)))
  })
  data.frame(
    field, truth, plain = round(mean(contrasts[1, ]), 3), context = round(mean(contrasts[2, ]), 3),
    worst = round(max(abs(contrasts[2, ] - truth)), 3)
  )
}, cases$truth, cases$field))
