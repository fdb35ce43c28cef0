# The context of an interaction: two further statistics that count a point's neighbours, with
# weights 1 - (d / width)^2. They take up the local level of the activity. Plain counts would leave
# the interaction the difference between a point's disc and the ring around it, which a smooth
# hidden field also makes. These weights fade as its correlation does.

# In multiples of the interaction's radius.
context_widths <- c(near = 2, far = 4)

context_term <- function(radius) {
  distances <- radius * max(context_widths) * seq_len(32) / 32
  values <- pmax(0, 1 - c(outer(distances, radius * context_widths, `/`))^2)
  role <- coefficient_role(NULL, per_pair = NA)
  term <- new_term(
    "table", "Context", near = role, far = role, hidden = names(context_widths), class = "context",
    constants = list(distances = distances, values = values, radius = radius)
  )
  replace(term, "prefix", "context")
}

is_context <- function(term) {
  inherits(term, "throng_context")
}

# The numbers of an interaction's context terms.
context_numbers <- function(interaction) {
  which(vapply(interaction_terms(interaction), is_context, NA))
}

has_context <- function(interaction) {
  length(context_numbers(interaction)) > 0
}

without_context <- function(interaction) {
  if (!has_context(interaction)) {
    return(interaction)
  }
  with_terms(interaction, Filter(Negate(is_context), interaction_terms(interaction)))
}

# The radius that an interaction's context was made for, or NULL.
context_radius <- function(interaction) {
  Find(is_context, interaction_terms(interaction))[["radius"]]
}

# A simulation keeps the number of points in each square tile of this side. That keeps each
# pattern's compartments, of which the model knows nothing, and bounds the context's attraction.
context_tile <- function(radius) {
  min(context_widths) * radius
}

# The context surrounds an interaction of up to this many radii. Further out it is only a rough
# picture of the hidden field, so searches and checks end here.
context_limit <- 1.5

describe_context <- function(radius) {
  widths <- paste(format_number(radius * context_widths, 3), collapse = " and ")
  paste("Context: adjusted for the neighbours within", widths)
}
