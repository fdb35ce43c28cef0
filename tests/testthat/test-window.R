points <- data.frame(pattern = c("a", "b"), x = c(0.5, 10.5), y = 0.5)
window_of <- function(window) Window(as_patterns(points[1, ], window)[[1]])
ell <- data.frame(x = c(0, 4, 4, 2, 2, 0), y = c(0, 0, 2, 2, 4, 4))
hole <- data.frame(x = c(1, 1.5, 1.5, 1), y = c(1, 1, 3, 3))
wkt <- "POLYGON ((0 0, 4 0, 4 2, 2 2, 2 4, 0 4, 0 0), (1 1, 1.5 1, 1.5 3, 1 3, 1 1))"
geojson <- '{"type": "Polygon", "coordinates": [[[0,0],[4,0],[4,2],[2,2],[2,4],[0,4],[0,0]],
  [[1,1],[1.5,1],[1.5,3],[1,3],[1,1]]]}'

test_that("a table of corners is a polygon", {
  expect_equal(window_of(data.frame(x = c(0, 1, 1, 0), y = c(0, 0, 1, 1))), square(1))
  expect_equal(window_of(expand.grid(x = 0:1, y = 0:1)), square(1))
  expect_equal(window_of(c(xmin = 0, ymin = 0, xmax = 2, ymax = 1)), owin(c(0, 2), c(0, 1)))
  for (corners in list(ell, ell[6:1, ], ell[c(1:6, 1), 2:1], as.matrix(ell), as.list(ell))) {
    expect_equal(area(window_of(corners)), 12)
  }
  expect_input_error(window_of(data.frame(x = 1:3, y = 1:3)), "no area")
  mask <- as.mask(disc(1), dimyx = 16)
  expect_equal(window_of(as.data.frame(mask, drop = FALSE))$m, mask$m)
})

test_that("every form of a polygon with a hole gives the same window", {
  skip_if_not_installed("jsonlite")
  skip_if_not_installed("sf")
  rings <- cbind(rbind(ell, hole), ring = rep(1:2, c(6, 4)))
  table <- withr::local_tempfile()
  write.csv2(rings, table)
  forms <- list(
    rings, cbind(rings, hole = rings$ring == 2), rbind(ell, NA, hole), rbind(ell, ell[1, ], hole),
    table, wkt, write_bytes(wkt, "UTF-16"), geojson, write_bytes(geojson), sf::st_as_sfc(wkt),
    sf::st_coordinates(sf::st_as_sfc(wkt)), paste0("GEOMETRYCOLLECTION (", wkt, ")"),
    sprintf(
      '{"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": %s}]}', geojson
    )
  )
  for (form in forms) {
    window <- window_of(form)
    expect_equal(area(window), 11)
    expect_equal(inside.owin(c(1.2, 3, 3), c(2, 1, 3), window), c(FALSE, TRUE, FALSE))
  }
  expect_input_error(window_of("POLYGON ((0 0, 1 0, 1 one))"), "WKT")
  expect_input_error(window_of('{"type": "Point", "coordinates": [1, 2]}'), "GeoJSON")
  expect_input_error(window_of("outlines"), "existing file")
})

test_that("each pattern finds its own polygon", {
  skip_if_not_installed("sf")
  skip_if_not_installed("jsonlite")
  shapes <- c(b = "POLYGON ((10 0, 13 0, 10 2, 10 0))", a = wkt)
  areas <- function(window, x = points) {
    unname(sapply(as_patterns(x, window), function(p) area(Window(p))))
  }
  corners <- rbind(
    data.frame(image = "b", x = c(10, 13, 10), y = c(0, 0, 2)), cbind(image = "a", ell)
  )
  expect_equal(areas(corners), c(12, 3))
  folder <- withr::local_tempdir()
  Map(writeLines, shapes, file.path(folder, c("b.wkt", "a.wkt")))
  polygons <- sf::st_sf(size = 1:2, Probe = names(shapes), sf::st_as_sfc(unname(shapes)))
  features <- file.path(folder, "all.geojson")
  sf::st_write(polygons, features, quiet = TRUE)
  forms <- list(
    shapes, as.list(shapes), polygons, data.frame(pattern = names(shapes), wkt = unname(shapes)),
    list.files(folder, "wkt$", full.names = TRUE), features
  )
  for (form in forms) expect_equal(areas(form), c(11, 3))
  expect_message(expect_equal(areas(sf::st_geometry(polygons)[2:1]), c(11, 3)), "position")
  expect_message(expect_equal(areas(sf::st_geometry(polygons)), c(14, 14)), "joined")
  expect_input_error(areas(transform(polygons, Probe = c("b", "c"))), "\"a\".*\"c\"")

  placed <- sf::st_as_sf(points, coords = 2:3, crs = 32631)
  degrees <- sf::st_transform(sf::st_set_crs(polygons, 32631), 4326)
  expect_message(expect_equal(areas(degrees, placed), c(11, 3), tolerance = 1e-6), "transformed")
  expect_input_error(areas(degrees), "degrees")
})

test_that("an inferred outline follows the points and their holes", {
  withr::local_seed(1)
  truth <- setminus.owin(owin(poly = ell * 1000), disc(500, c(1000, 1000)))
  truth <- shift(truth, c(4e5, 5e6))
  for (X in list(runifpoint(3000, truth), rSSI(45, 2000, truth))) {
    window <- Window(as_patterns(X, "outline")[[1]])
    expect_equal(area(window), area(truth), tolerance = 0.03)
    expect_gt(area(intersect.owin(window, truth)), 0.97 * area(truth))
    expect_equal(summary(window)$nhole, 1)
  }
  expect_message(as_patterns(rbind(points, list("a", 1, 1)), "outline"), "too few points")
})

test_that("windows are found by any column that names the patterns, and take their unit", {
  areas <- function(window, x = points) {
    unname(sapply(suppressMessages(as_patterns(x, window)), function(p) area(Window(p))))
  }
  limits <- data.frame(image = c("b.tif", "a.tif"), xmin = 0, xmax = c(12, 2), ymin = 0, ymax = 1)
  expect_equal(areas(limits), c(2, 12))
  expect_input_error(areas(transform(limits, image = c("p", "q"))), "\"a\".*\"p\"")
  expect_input_error(areas(limits[1, ]), "no window for pattern \"a\"")
  corners <- data.frame(id = rep(c("b", "a"), each = 3), x = c(0, 30, 0, 0, 2, 0), y = c(0, 0, 2))
  expect_equal(areas(corners), c(2, 30))
  mice <- data.frame(points[c(1, 1, 2, 2), ], mouse = rep(c("m", "n"), each = 2))
  mice$y <- c(0.25, 0.5)
  expect_equal(areas(data.frame(mouse = rep(c("n", "m"), each = 3), corners[-1]), mice), c(2, 30))
  metres <- stats::setNames(points, c("pattern", "x_m", "y_m"))
  centimetres <- data.frame(corners[1], x_cm = 100 * corners$x, y_mm = 1000 * corners$y)
  expect_equal(areas(centimetres, metres), c(2, 30))
  expect_equal(areas(owin(c(0, 1200), c(0, 100), unitname = "cm"), metres), c(12, 12))
  folder <- withr::local_tempdir()
  Map(writeLines, c(wkt, "POLYGON ((10 0, 13 0, 10 2))"), file.path(folder, c("a.wkt", "b.wkt")))
  expect_equal(areas(folder, transform(points, pattern = paste0(pattern, ".ome.tif"))), c(11, 3))
  skip_if_not_installed("sf")
  shapefile <- file.path(folder, "outline.shp")
  sf::st_write(sf::st_as_sfc(wkt, crs = 32631), shapefile, quiet = TRUE)
  expect_equal(areas(shapefile, data.frame(x_km = 5e-4, y_km = 5e-4)), 11e-6)
})

test_that("a window on another scale than its points is noticed", {
  cells <- strauss_cells()
  expect_warning(as_patterns(cells, square(4)), "same unit", class = "throng_warning_window")
  expect_silent(as_patterns(cells, owin(c(-2, 3), c(-2, 3))))
})
