# The families that are described by their pair correlation: a stationary process, thinned to an
# intensity. A member takes the place of a model's interaction, and its `stationary` element holds
# its intensity before thinning and its reach.

# `parameters` are in Rust's order. Those in `from_intensity` cannot be fixed in a fit. `spatstat`
# is the name of a cluster model or of a determinantal family there. `hard_core` names a parameter
# that is estimated by the smallest distance.
new_family <- function(title, parameters, shows = "repulsion", spatstat = NULL,
                       from_intensity = NULL, hard_core = NULL) {
  as.list(environment())
}

families <- list(
  thomas = new_family("Thomas cluster", c("kappa", "scale"), "clustering", "Thomas"),
  matern_cluster = new_family("Matern cluster", c("kappa", "scale"), "clustering", "MatClust"),
  lgcp = new_family("Log-Gaussian Cox", c("var", "scale"), "clustering"),
  gauss_poisson = new_family(
    "Gauss-Poisson", c("kappa", "r", "p2"), "pairing", from_intensity = c("kappa", "p2")
  ),
  matern_inhibition = new_family(
    "Matern inhibition", c("kappa", "r", "type"), from_intensity = "kappa", hard_core = "r"
  ),
  ginibre = new_family("Ginibre determinantal", "thinning"),
  dppGauss = new_family("Gaussian determinantal", "alpha", spatstat = "Gaussian"),
  dppMatern = new_family(
    "Whittle-Matern determinantal", c("alpha", "nu"), spatstat = "Whittle-Matern"
  ),
  dppCauchy = new_family("Cauchy determinantal", c("alpha", "nu"), spatstat = "Cauchy"),
  dppBessel = new_family("Bessel determinantal", c("alpha", "sigma"), spatstat = "Bessel"),
  dppPowerExp = new_family(
    "Power Exponential Spectral determinantal", c("alpha", "nu"),
    spatstat = "Power Exponential Spectral"
  )
)

family_role <- function(name, value, family, call) {
  check <- function(what, valid) {
    check_numbers(value, what, valid, null = TRUE, arg = name, call = call)
  }
  if (name == "type") {
    return(constant_role(check("1 or 2", function(x) x %in% 1:2)))
  }
  most <- if (name %in% c("thinning", "p2")) 1 else Inf
  value <- if (most == 1) {
    check("above 0 and at most 1, the largest valid value", function(x) x > 0 & x <= 1)
  } else {
    check("a positive number", function(x) x > 0 | (x == 0 & name == "sigma"))
  }
  if (name %in% family$hard_core) {
    return(hard_core_role(value))
  }
  list(value = value, role = "family", link = "log", limits = c(-Inf, log(most)))
}

# `given` is a list of the parameters that are known.
new_process <- function(kind, given = list(), call = caller_env()) {
  family <- families[[kind]]
  unknown <- setdiff(rlang::names2(given), family$parameters)
  if (length(unknown) > 0 || anyDuplicated(names(given))) {
    fail(c(
      if (length(unknown) == 0) "A parameter is given twice.",
      if (length(unknown) > 0) "Unknown argument{?s}: {.arg {sub('^$', '(unnamed)', unknown)}}.",
      i = "The {family$title} family has {.arg {family$parameters}}.",
      i = if ("mu" %in% unknown) "The mean cluster size is the intensity over {.arg kappa}."
    ), call = call)
  }
  roles <- lapply(rlang::set_names(family$parameters), function(name) {
    family_role(name, given[[name]], family, call)
  })
  process <- rlang::inject(new_term(
    kind, family$title, !!!roles, hidden = intersect(names(roles), "type"), class = "stationary"
  ))
  replace(process, "stationary", list(list()))
}

is_second_order <- function(interaction) {
  inherits(interaction_terms(interaction)[1][[1]], "throng_stationary")
}

family_of <- function(interaction) {
  families[[interaction_terms(interaction)[[1]]$kind]]
}

# Whether a family's parameters refer to the intensity before thinning.
depends_on_peak <- function(interaction) {
  !is.null(family_of(interaction)$from_intensity) ||
    identical(family_of(interaction), families$ginibre)
}

is_spatstat_family <- function(family) {
  inherits(family, c("detpointprocfamily", "detpointprocfamilyfun"))
}

# From a name, a family of spatstat's, or a process.
as_process <- function(family, given, call) {
  if (inherits(family, "throng_interaction") && is_second_order(migrate_interaction(family))) {
    term <- interaction_terms(migrate_interaction(family))[[1]]
    known <- Filter(Negate(is.null), process_values(term))
    return(new_process(term$kind, replace(known, rlang::names2(given), given), call))
  }
  if (is_spatstat_family(family)) {
    return(from_spatstat_family(if (is.function(family)) family() else family, given, call))
  }
  # spatstat's own names for the cluster and Cox models serve too.
  others <- c(Thomas = "thomas", MatClust = "matern_cluster", LGCP = "lgcp")
  family <- if (rlang::is_string(family, names(others))) others[[family]] else family
  new_process(check_choice(family %||% NA, names(families), "family", call), given, call)
}

from_spatstat_family <- function(family, given, call) {
  kind <- names(Filter(function(known) identical(known$spatstat, family$name), families))
  if (length(kind) == 0) {
    fail("A spatstat family must come from {.fn {grep('^dpp', names(families), value = TRUE)}}.",
         call = call)
  }
  if (family$fixedpar[["d"]] %||% 2 != 2 || !is.null(family$thin)) {
    fail("The family must be planar and unthinned; the activity or the trend can vary its
          intensity.", call = call)
  }
  known <- family$fixedpar[!names(family$fixedpar) %in% c("lambda", "d")]
  new_process(kind, c(known, given), call)
}

# The intensity that a spatstat family was given, if any.
family_intensity <- function(family) {
  if (inherits(family, "detpointprocfamily")) family$fixedpar[["lambda"]]
}

process_values <- function(process) {
  lapply(rlang::set_names(names(process$roles)), term_value, term = process)
}

# An unknown parameter is NaN.
process_for_rust <- function(process) {
  list(
    family = process$kind, intensity = process$stationary$intensity %||% NaN,
    parameters = unname(vapply(process_values(process), `%||%`, 0, NaN))
  )
}

# Gives a process an intensity, unless its parameters determine one, and finds its reach. It must
# exist at that intensity.
with_intensity <- function(process, intensity, call) {
  process$stationary$intensity <- intensity
  found <- rust_describe_process(process_for_rust(process))
  if (!isTRUE(found$intensity > 0)) {
    fail("A {process$title} process needs a positive {.arg activity}.", call = call)
  }
  limit <- if (found$valid[1] < process$parameters[[1]] * (1 - 1e-9)) {
    "At intensity {format_number(intensity)}, the largest valid scale is {.arg alpha} =
     {format_number(found$valid[1])}."
  } else if (found$intensity < intensity * (1 - 1e-6)) {
    "It cannot reach the intensity {format_number(intensity)}."
  }
  if (!is.null(limit)) {
    fail(c("No {process$title} process exists with these parameters.", i = limit), "model",
         call = call)
  }
  replace(process, "stationary", list(found[names(found) != "valid"]))
}

#' @export
describe_term.throng_stationary <- function(term) { # nolint: object_name.
  if (!is.null(term[["type"]])) paste("type", strrep("I", term$type)) else character()
}

#' @export
term_log_factor.throng_stationary <- function(term, distances) { # nolint: object_name.
  log(pmax(rust_pair_correlation(process_for_rust(term), as.double(distances)), 0))
}
