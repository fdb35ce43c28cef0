use extendr_api::prelude::*;
use throng_core::geometry::count_repeats;
use throng_core::model::activity::Mesh;
use throng_core::summary::all_neighbour_distances;

use crate::convert::{self, Converted};
use crate::{job, surface};

#[extendr]
fn rust_coverage(window: Robj, grid: Robj) -> Converted<Vec<f64>> {
    Ok(convert::window(&window)?.coverage(&convert::grid(&grid)?))
}

#[extendr]
fn rust_contains(window: Robj, points: Robj) -> Converted<Vec<bool>> {
    let window = convert::window(&window)?;
    Ok(convert::points(&points)?.into_iter().map(|point| window.contains(point)).collect())
}

#[extendr]
fn rust_smooth_means(surface: Robj, grid: Robj) -> Converted<Vec<f64>> {
    let (basis, coefficients) = surface::from_r(&surface)?;
    Ok(Mesh::new(convert::grid(&grid)?, Some(&basis), 1.0).log_means(&coefficients))
}

#[extendr]
fn rust_smooth_values(surface: Robj, places: Robj) -> Converted<Vec<f64>> {
    let (basis, coefficients) = surface::from_r(&surface)?;
    Ok(convert::points(&places)?.into_iter().map(|at| basis.value(&coefficients, at)).collect())
}

#[extendr]
fn rust_neighbour_distances(job: Robj, patterns: Robj, order: f64) -> Converted<List> {
    let patterns = convert::pooled_patterns(&patterns)?;
    job::run(
        &job,
        |monitor| all_neighbour_distances(&patterns, order as usize, monitor),
        |all| all.concat(),
    )
}

#[extendr]
fn rust_count_repeats(patterns: Robj) -> Converted<Vec<f64>> {
    let patterns = convert::pooled_patterns(&patterns)?;
    Ok(patterns.iter().map(|points| count_repeats(points) as f64).collect())
}

extendr_module! {
    mod geometry;
    fn rust_coverage;
    fn rust_contains;
    fn rust_count_repeats;
    fn rust_smooth_means;
    fn rust_smooth_values;
    fn rust_neighbour_distances;
}
