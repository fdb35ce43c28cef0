use extendr_api::prelude::*;
use throng_core::model::activity::Spline;
use throng_core::summary::all_neighbour_distances;

use crate::convert::{self, Converted};
use crate::job;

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
fn rust_spline_surface(knots: Robj, coefficients: &[f64], grid: Robj) -> Converted<Vec<f64>> {
    let (spline, grid) = (Spline { knots: convert::grid(&knots)? }, convert::grid(&grid)?);
    let mut surface = vec![0.0; grid.size()];
    spline.on(&grid).add_surface(coefficients, &mut surface);
    Ok(surface)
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

extendr_module! {
    mod geometry;
    fn rust_coverage;
    fn rust_contains;
    fn rust_spline_surface;
    fn rust_neighbour_distances;
}
