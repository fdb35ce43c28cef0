//! Determinantal processes on a finite set of cells: L-ensembles, and k-DPPs for fixed counts
//! (Kulesza and Taskar, 2012). Everything follows from one eigendecomposition of
//! L = √β Γ √β: a draw keeps a random set of eigenvectors, and then a point for each.

mod spectrum;
mod symmetric;

pub use spectrum::{Lattice, MAX_CELLS, Spectrum, log_eigenvalues};
pub use symmetric::Selection;

use crate::Result;
use crate::geometry::Point;
use crate::kernel::{Inverse, Kernel};

/// The log determinant of a pattern's kernel matrix, which is -∞ if that is singular.
pub fn log_determinant(kernel: &Kernel, points: &[Point]) -> Result<f64> {
    match Inverse::new(kernel, points, 0.0) {
        Err(crate::Error::Invalid(_)) => Ok(f64::NEG_INFINITY),
        other => other.map(|inverse| inverse.log_determinant),
    }
}
