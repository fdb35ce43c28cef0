# A term of an interaction. It names its `kind` in Rust, and gives each parameter a role, from which
# the parameter table, the searches and the intervals follow.

# `...` are the parameters in the order of coef(), each made by one of the functions below. Those
# named in `hidden` are left out of coef(). `constants` go to Rust as they are. `distinct` is TRUE
# if two points cannot coincide.
new_term <- function(kind, title, ..., hidden = NULL, constants = list(), distinct = FALSE,
                     class = kind) {
  roles <- list(...)
  values <- lapply(roles, `[[`, "value")
  term <- c(
    list(
      title = title, kind = kind, parameters = values[!names(values) %in% hidden],
      roles = lapply(roles, function(role) role[names(role) != "value"]),
      constants = names(constants), distinct = distinct
    ),
    values[hidden], constants
  )
  structure(term, class = c(paste0("throng_", class), "throng_interaction"))
}

# An interaction coefficient. Rust estimates theta within `limits`, from `start`. The `link` gives
# the parameter as exp(theta), as theta itself, or as scale * (-theta)^power. `per_pair` is the
# statistic of two close points alone, or NA if that varies with their distance.
coefficient_role <- function(value, link = "log", limits = c(-20, 20), scale = 1, power = 1,
                             start = 0, per_pair = 1, size = 1) {
  list(
    value = value, role = "coefficient", link = link, limits = limits, scale = scale, power = power,
    start = start, per_pair = per_pair, size = size
  )
}

# A distance that is estimated by its profile. `sign` is what the search looks for by default.
radius_role <- function(value, sign = "auto") {
  list(value = value, role = "radius", sign = sign)
}

hard_core_role <- function(value) {
  list(value = value, role = "hard_core")
}

# An irregular parameter that is the best of some `values`.
choice_role <- function(value, values, start) {
  list(value = value, role = "choice", values = as.double(values), start = start)
}

constant_role <- function(value) {
  list(value = value, role = "constant")
}

term_value <- function(term, name) {
  if (name %in% names(term$parameters)) term$parameters[[name]] else term[[name]]
}

with_value <- function(term, name, value) {
  if (name %in% names(term$parameters)) {
    term$parameters[name] <- list(value)
  } else {
    term[name] <- list(value)
  }
  term
}

role_names <- function(term, roles) {
  names(term$roles)[vapply(term$roles, `[[`, "", "role") %in% roles]
}

# NULL if it has none.
hard_core_of <- function(term) {
  term_value(term, c(role_names(term, "hard_core"), "h")[1])
}

# The parameters that have no value yet, or several to choose from.
open_names <- function(term) {
  is_open <- function(name) length(term_value(term, name)) != (term$roles[[name]]$size %||% 1)
  as.character(Filter(is_open, names(term$roles)))
}

# The term with NA for what it cannot estimate. It then stands for no interaction.
undetermined <- function(term, names = open_names(term)) {
  for (name in names) {
    term <- with_value(term, name, rep(NA_real_, term$roles[[name]]$size %||% 1))
  }
  term
}

# `link` is a coefficient's role, or rows of a parameter table.
to_natural <- function(theta, link) {
  kind <- rep_len(link$link, length(theta))
  powered <- link$scale * (0 - pmin(theta, 0))^link$power
  plain <- theta * ifelse(kind == "linear", link$scale %||% 1, 1)
  ifelse(kind == "log", exp(theta), ifelse(kind == "power", powered, plain))
}

to_canonical <- function(value, link) {
  switch(link$link,
    log = log(value), power = -(value / link$scale)^(1 / link$power), linear = value / link$scale,
    value
  )
}

natural_slope <- function(theta, link) {
  powered <- -link$scale * link$power * (0 - pmin(theta, 0))^(link$power - 1)
  plain <- ifelse(link$link == "linear", link$scale, 1)
  ifelse(link$link == "log", exp(theta), ifelse(link$link == "power", powered, plain))
}

# The term with the defaults that depend on the data; see pattern_spacing().
complete_term <- function(term, spacing) UseMethod("complete_term")

# Phrases for what the parameters do not say.
describe_term <- function(term) UseMethod("describe_term")

# A term with the same fitted distances whose coefficients have a plain Wald test.
testable_term <- function(term) UseMethod("testable_term")

#' @export
complete_term.throng_interaction <- function(term, spacing) {
  term
}

#' @export
describe_term.throng_interaction <- function(term) {
  character()
}

#' @export
testable_term.throng_interaction <- function(term) {
  term
}

check_distances <- function(x, arg = rlang::caller_arg(x), call = caller_env()) {
  distances <- check_positive(x, several = TRUE, null = TRUE, arg = arg, call = call)
  if (!is.null(distances)) sort(unique(distances))
}

format_term <- function(term) {
  describe <- function(name, value) {
    if (is.null(value)) {
      paste(name, "to be estimated")
    } else if (length(value) == 1) {
      paste(name, "=", format_number(value))
    } else {
      paste0(name, " one of (", toString(format_number(value), width = 50), ")")
    }
  }
  parameters <- toString(mapply(describe, names(term$parameters), term$parameters), width = 200)
  noun <- if (inherits(term, "throng_stationary")) " process: " else " interaction: "
  paste0(term$title, noun, paste(c(parameters, describe_term(term)), collapse = "; "))
}

# A `new` term where an `old` one stood in a sum.
in_place_of <- function(old, new) {
  place <- intersect(c("group", "pair", "prefix", "blind"), names(old))
  new <- if (has_ellipse(old)) with_ellipse(new, old$parameters[c("angle", "ratio")]) else new
  new <- if (!is.null(old[["sizes"]])) with_sizes(new, old$sizes, old[["scales"]]) else new
  replace(new, place, old[place])
}
