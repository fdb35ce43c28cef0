# Strata: the patterns that share a window, covariates and a group, cut to the region that a fit
# explains.

stratum_numbers <- function(patterns, covariates, group = NULL, domain = NULL) {
  windows <- c(list(pattern_parts(patterns, "window")), if (is_plain_list(domain)) list(domain))
  keys <- lapply(c(windows, covariates$by_pattern), group_identical)
  key <- do.call(paste, c(unname(keys), list(as.integer(group))))
  match(key, unique(key))
}

# NULL, one window, or a list with one for each pattern.
check_domain <- function(domain, patterns, call) {
  if (is.null(domain)) {
    return(NULL)
  }
  domains <- given_windows(domain, patterns, "domain", call)
  domains <- lapply(domains, check_window, "domain", call)
  if (length(domains) == 1) domains[[1]] else stats::setNames(domains, names(patterns))
}

domains_of <- function(domain, members) {
  if (is_plain_list(domain)) domain[members] else domain
}

domain_of <- function(domain, member) {
  if (is_plain_list(domain)) domain[[member]] else domain
}

# The window less a border, within the domain; NULL if nothing is left.
explained_region <- function(window, domain, border) {
  if (border > 0) {
    if (2 * border >= min(frame_sides(window))) {
      return(NULL)
    }
    window <- erosion(window, border)
  }
  if (!is.null(domain) && has_area(window)) {
    window <- intersect.owin(window, domain, fatal = FALSE)
  }
  if (!is.null(window) && has_area(window)) window
}

# A pattern's coordinates with the points in the region first. If they are `in_turn`, each keeps
# its rank.
order_points <- function(pattern, region, whole, types = NULL, in_turn = FALSE) {
  points <- list(x = pattern$x, y = pattern$y)
  points$ranks <- if (in_turn) as.double(seq_len(pattern$n))
  points$types <- if (!is.null(types)) point_types(pattern, types)
  if (whole) {
    return(c(points, used = as.double(pattern$n)))
  }
  inside <- inside.owin(pattern$x, pattern$y, region)
  c(lapply(points, `[`, order(!inside)), used = as.double(sum(inside)))
}

# Strata whose region is empty are left out, with a warning.
make_strata <- function(problem, call) {
  patterns <- problem$patterns
  numbers <- problem$numbers
  whole <- is.null(problem$domain) && problem$border == 0
  stratum <- function(members) {
    domain <- domain_of(problem$domain, members[1])
    region <- explained_region(patterns[[members[1]]]$window, domain, problem$border)
    if (!is.null(region)) {
      ordered <- lapply(
        unclass(patterns)[members], order_points, region, whole, problem$types,
        is_sequential(problem)
      )
      group <- if (!is.null(problem$group)) as.double(problem$group[members[1]])
      list(members = members, region = region, patterns = unname(ordered), group = group)
    }
  }
  strata <- lapply(unname(split(seq_along(patterns), numbers)), stratum)
  lost <- vapply(strata, is.null, NA)
  if (all(lost)) {
    fail(c(
      "Nothing of the window is left within {.arg domain} and the {.arg edge} border.",
      i = border_hint(problem)
    ), call = call)
  }
  if (any(lost)) {
    caution("Pattern{?s} {pattern_labels(patterns)[lost[numbers]]} {?has/have} no area within the
             domain and the border, and {?does/do} not count.", "dropped")
  }
  strata[!lost]
}

strata_for_rust <- function(strata, origin) {
  lapply(strata, function(stratum) {
    list(
      domain = window_for_rust(stratum$region, origin),
      grid = grid_for_rust(stratum$grid, origin),
      offset = stratum$offset,
      group = stratum$group,
      covariates = stratum$covariates,
      patterns = lapply(stratum$patterns, function(pattern) {
        pattern[c("x", "y")] <- points_for_rust(pattern, origin)
        pattern
      })
    )
  })
}

# The patterns, cut to the region that is explained. One that has no such region is left empty.
clip_patterns <- function(patterns, domain, border, keep_frames) {
  numbers <- stratum_numbers(patterns, NULL, domain = domain)
  regions <- lapply(which(!duplicated(numbers)), function(member) {
    window <- patterns[[member]]$window
    region <- explained_region(window, domain_of(domain, member), border)
    if (keep_frames && !is.null(region)) Frame(region) <- Frame(window)
    region %||% domain_of(domain, member)
  })
  new_pattern_list(Map(`[`, unclass(patterns), regions[numbers]))
}

border_hint <- function(problem) {
  if (problem$border > 0) {
    paste0("The border is as wide as the interaction reaches: ", format_number(problem$border), ".")
  }
}

# The type of each point that lies in its stratum's region.
point_types_used <- function(strata) {
  patterns <- do.call(c, lapply(strata, `[[`, "patterns"))
  used <- function(pattern) (pattern$types %||% rep(1, pattern$used))[seq_len(pattern$used)]
  as.double(unlist(lapply(patterns, used)))
}
