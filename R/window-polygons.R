# Polygonal windows from rings of corners, and to and from WKT and GeoJSON.

# A ring is a matrix of x and y. spatstat wants it open, and clockwise only if it is a hole.
oriented_ring <- function(ring, is_hole, call) {
  ring <- ring[c(TRUE, rowSums(diff(ring[, 1:2, drop = FALSE]) != 0) > 0), 1:2, drop = FALSE]
  if (isTRUE(all(ring[1, ] == ring[nrow(ring), ]))) {
    ring <- ring[-nrow(ring), , drop = FALSE]
  }
  area <- if (nrow(ring) >= 3) signed_area(ring[, 1], ring[, 2])
  if (!isTRUE(is.finite(area) && area != 0)) {
    fail(c(
      "A polygon of the window encloses no area.",
      i = "It needs three or more finite corners, in their order along the boundary."
    ), call = call)
  }
  order <- if ((area < 0) == is_hole) seq_len(nrow(ring)) else rev(seq_len(nrow(ring)))
  list(x = unname(ring[order, 1]), y = unname(ring[order, 2]))
}

signed_area <- function(x, y) {
  after <- c(seq_along(x)[-1], 1)
  sum((x - x[1]) * (y[after] - y[1]) - (x[after] - x[1]) * (y - y[1])) / 2
}

# spatstat's `repair` of crossing and overlapping rings moves every corner a little, so it is kept
# only where it changes the area.
rings_window <- function(rings, holes, call, repair = TRUE) {
  rings <- unname(Map(oriented_ring, rings, holes, list(call)))
  window <- owin(poly = rings, check = FALSE)
  if (repair) {
    repaired <- tryCatch(owin(poly = rings), error = function(cause) {
      fail("The corners make no window.", call = call, parent = cause)
    })
    if (abs(area(repaired) - area(window)) > 1e-6 * area(repaired)) window <- repaired
  }
  rescue.rectangle(window)
}

# Each polygon is a list of rings: its outline, and then its holes.
polygons_window <- function(polygons, call) {
  if (sum(lengths(polygons)) == 0) {
    fail("The window has no polygon.", call = call)
  }
  rings_window(do.call(c, polygons), sequence(lengths(polygons)) > 1, call)
}

# For each ring, the others that hold all its corners.
enclosing_rings <- function(rings, call) {
  insides <- lapply(rings, function(ring) {
    owin(poly = oriented_ring(ring, FALSE, call), check = FALSE)
  })
  limits <- vapply(insides, function(inside) c(inside$xrange, inside$yrange) * c(-1, 1), numeric(4))
  lapply(seq_along(rings), function(index) {
    around <- setdiff(which(colSums(limits >= limits[, index]) == 4), index)
    Filter(function(other) {
      all(inside.owin(rings[[index]][, 1], rings[[index]][, 2], insides[[other]]))
    }, around)
  })
}

# A ring within an odd number of others is a hole.
nested_window <- function(rings, call, repair = TRUE) {
  rings_window(rings, lengths(enclosing_rings(rings, call)) %% 2 == 1, call, repair)
}

# `corners` has x, y, `ring` and perhaps `hole`. A blank row, or a return to the first corner, also
# ends a ring.
corners_window <- function(corners, call) {
  sides <- lapply(corners[c("x", "y")], function(values) sort(unique(values)))
  if (nrow(corners) %in% c(2, 4) && all(lengths(sides) == 2) && !anyDuplicated(corners)) {
    return(owin(sides$x, sides$y))
  }
  corners$ring <- combined_codes(c(corners[-(1:2)], list(cumsum(is.na(corners$x)))))
  corners <- corners[!is.na(corners$x) | !is.na(corners$y), ]
  rings <- do.call(c, lapply(unname(split(corners, corners$ring)), closed_rings))
  places <- lapply(rings, function(ring) as.matrix(ring[c("x", "y")]))
  holes <- vapply(rings, function(ring) c(ring$hole, NA)[1], NA)
  if (anyNA(holes)) nested_window(places, call) else rings_window(places, holes, call)
}

closed_rings <- function(corners) {
  returns <- which(corners$x == corners$x[1] & corners$y == corners$y[1])
  end <- returns[returns > 3 & returns <= nrow(corners) - 3][1]
  if (is.na(end)) list(corners) else c(list(corners[1:end, ]), closed_rings(corners[-(1:end), ]))
}

is_wkt <- function(text) {
  grepl("^[\\s\"]*(SRID=\\d+;)?((MULTI)?POLYGON|GEOMETRYCOLLECTION)[\\sZM]*\\(", text, TRUE, TRUE)
}

is_json <- function(text) {
  grepl("^\\s*[[{]\\s*[\"{]", text)
}

# A ring is a list of numbers in brackets, and an outline if another bracket opens just before.
wkt_window <- function(text, call) {
  if (grepl("^\\W*SRID=4326", text, TRUE)) {
    refuse_degrees("The corners of the window are", call)
  }
  found <- regmatches(text, gregexpr("(\\(\\s*)?\\([^()]*\\)", text, perl = TRUE))[[1]]
  rings <- lapply(strsplit(gsub("[()]", "", found), ",", fixed = TRUE), function(corners) {
    numbers <- strsplit(trimws(corners), "\\s+")
    matrix(parse_numbers(unlist(lapply(numbers, `[`, 1:2)), "."), ncol = 2, byrow = TRUE)
  })
  balanced <- nchar(gsub("[^(]", "", text)) == nchar(gsub("[^)]", "", text))
  valid <- is_wkt(text) && balanced && !grepl("POINT|LINE|CURVE", text, TRUE)
  if (!valid || anyNA(unlist(rings))) {
    fail("The window is not the WKT of polygons: {.val {strtrim(text, 60)}}.", call = call)
  }
  polygons_window(unname(split(rings, cumsum(grepl("^\\(\\s*\\(", found)))), call)
}

window_wkt <- function(window, call) {
  rings <- lapply(as.polygonal(window)$bdry, function(ring) cbind(ring$x, ring$y))
  areas <- vapply(rings, function(ring) signed_area(ring[, 1], ring[, 2]), 0)
  # A hole belongs to the smallest outline around it.
  outline <- unlist(Map(function(index, around) {
    around <- around[areas[around] > 0]
    if (areas[index] > 0 || length(around) == 0) index else around[which.min(areas[around])]
  }, seq_along(rings), enclosing_rings(rings, call)))
  bracketed <- function(parts) paste0("(", toString(parts), ")")
  texts <- vapply(rings, function(ring) {
    closed <- c(seq_len(nrow(ring)), 1)
    bracketed(paste(format_exactly(ring[closed, 1]), format_exactly(ring[closed, 2])))
  }, "")
  order <- order(areas < 0)
  polygons <- vapply(split(texts[order], outline[order]), bracketed, "")
  if (length(polygons) == 1) {
    paste("POLYGON", polygons)
  } else {
    paste("MULTIPOLYGON", bracketed(polygons))
  }
}

# A shape for each feature, with its properties. Coordinates are taken as they stand.
geojson_shapes <- function(text, call) {
  need_package("jsonlite", "GeoJSON", call)
  ring <- function(corners) t(vapply(corners, function(corner) as.double(corner[1:2]), numeric(2)))
  polygons <- function(geometry) {
    switch(geometry$type,
      Polygon = list(lapply(geometry$coordinates, ring)),
      MultiPolygon = lapply(geometry$coordinates, lapply, ring),
      GeometryCollection = do.call(c, lapply(geometry$geometries, polygons)),
      Feature = polygons(geometry$geometry), stop("It holds a ", geometry$type, ".")
    )
  }
  found <- tryCatch(
    {
      parsed <- jsonlite::parse_json(text)
      features <- if (is.null(names(parsed))) parsed else parsed[["features"]] %||% list(parsed)
      if (length(features) == 0) stop("It has no feature.")
      list(features = features, shapes = lapply(features, polygons))
    },
    error = function(cause) {
      fail("The window is not the GeoJSON of polygons.", call = call, parent = cause)
    }
  )
  properties <- lapply(found$features, function(feature) {
    as.list(c(unlist(feature$properties), id = feature[["id"]] %||% NA))
  })
  list(
    windows = lapply(found$shapes, polygons_window, call),
    table = data.table::setDF(data.table::rbindlist(properties, fill = TRUE))
  )
}
