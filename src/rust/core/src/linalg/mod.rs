//! Vector helpers, conjugate gradients and functions of a matrix.

mod band;

pub use band::{Band, BandFactor};
use faer::{Mat, Side};

use crate::{Error, Result};

const LANES: usize = 8;

/// The inner product, in sums that vector instructions can keep apart.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) =
        (pulp::as_arrays::<LANES, _>(&a[..length]), pulp::as_arrays::<LANES, _>(&b[..length]));
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    if a.is_empty() {
        return rest;
    }
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + rest
}

/// Adds `factor` times `source` to `target`.
#[inline(always)]
pub fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target += factor * source);
}

/// The columns of a matrix.
pub fn columns(matrix: &Mat<f64>) -> Vec<Vec<f64>> {
    (0..matrix.ncols()).map(|column| matrix.col_as_slice(column).to_vec()).collect()
}

/// The vector with a one at `index`.
pub fn unit_vector(index: usize, size: usize) -> Vec<f64> {
    (0..size).map(|other| f64::from(other == index)).collect()
}

const MAX_GRADIENT_STEPS: usize = 200;

/// Solves a system given by its `product` with a vector, until the squared residual has shrunk by
/// `reduction`. Entries that `precondition` sets to zero stay out of the system.
pub fn conjugate_gradients(
    vector: &[f64],
    reduction: f64,
    product: impl Fn(&[f64]) -> Result<Vec<f64>>,
    precondition: impl Fn(&[f64]) -> Vec<f64>,
) -> Result<Vec<f64>> {
    let (mut solution, mut residual) = (vec![0.0; vector.len()], vector.to_vec());
    let mut direction = precondition(&residual);
    let mut progress = dot(&residual, &direction);
    let goal = reduction * progress;
    for _ in 0..MAX_GRADIENT_STEPS {
        if progress <= goal {
            break;
        }
        let response = product(&direction)?;
        let length = progress / dot(&direction, &response);
        if !(length.is_finite() && length > 0.0) {
            break;
        }
        add_scaled(&mut solution, length, &direction);
        add_scaled(&mut residual, -length, &response);
        let mut next = precondition(&residual);
        let next_progress = dot(&residual, &next);
        add_scaled(&mut next, next_progress / progress, &direction);
        (direction, progress) = (next, next_progress);
    }
    Ok(solution)
}

/// A function of a symmetric matrix, through its eigenvalues.
pub fn spectral_function(matrix: &Mat<f64>, function: impl Fn(f64) -> f64) -> Result<Mat<f64>> {
    if matrix.nrows() == 0 {
        return Ok(matrix.clone());
    }
    let undefined =
        |_| Error::Invalid("The points do not determine the model's parameters.".into());
    let eigen = matrix.self_adjoint_eigen(Side::Lower).map_err(undefined)?;
    let values: Vec<f64> = eigen.S().column_vector().iter().map(|&value| function(value)).collect();
    Ok(Mat::from_fn(values.len(), values.len(), |i, j| eigen.U()[(i, j)] * values[j])
        * eigen.U().transpose())
}
