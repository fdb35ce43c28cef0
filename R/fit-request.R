# Changed copies of a fit's request, for bootstraps, cross-validation and tests.

# The request for the Poisson model with the same trend.
without_interaction <- function(request) {
  request$interaction <- no_interaction()
  request$options[c("by", "varying", "range", "nsim")] <- list(NULL)
  request
}

quiet_fit <- function(request, call) {
  quietly(fit_patterns(request, call))
}

# The request with only some of its patterns, and their blocks and domains.
with_members <- function(request, members) {
  request$patterns <- request$patterns[members]
  request$options[c("blocks", "domain")] <- list(
    request$blocks[members], domains_of(request$options$domain, members)
  )
  request
}

# The request for some of a fit's patterns, with their covariates as they were found. Their groups
# become the column `.group`.
subset_request <- function(fit, members) {
  request <- with_members(fit$request, members)
  columns <- fit$trend$covariates$by_pattern
  if (!is.null(fit$group)) {
    request$options$by <- ".group"
    columns$.group <- factor(fit$group, labels = fit$interaction$levels)
  }
  request[c("columns", "data")] <- list(
    lapply(columns, `[`, members),
    if (request$options$method == "joint") fit$trend$covariates$shared
  )
  request
}

# The user's functions that a refit calls, whose global variables a worker needs.
trend_functions <- function(fit) {
  covariates <- fit$trend$covariates
  found <- c(
    covariates$shared, as.list(environment(fit$trend$formula)),
    do.call(c, unname(Filter(is.list, covariates$by_pattern)))
  )
  unname(Filter(is.function, found))
}
