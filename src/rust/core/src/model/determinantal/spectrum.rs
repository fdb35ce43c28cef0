//! Determinantal processes on a finite set of cells: L-ensembles, and k-DPPs for fixed counts
//! (Kulesza and Taskar, 2012). Everything follows from one eigendecomposition of
//! L = √β Γ √β: a draw keeps a random set of eigenvectors, and then a point for each.

use faer::{Mat, Side};

use super::kernel::Kernel;
use crate::geometry::Point;
use crate::linalg::{add_scaled, dot};
use crate::runtime::{Monitor, run_abandonable};
use crate::{Error, Result};

/// The most cells in a lattice; its decomposition then takes about 2 GB.
pub const MAX_CELLS: usize = 8000;

/// The cells of a lattice with positive activity.
#[derive(Debug, Clone)]
pub struct Lattice {
    /// Their centres.
    pub centres: Vec<Point>,
    /// The logarithm of the activity of each.
    pub log_weights: Vec<f64>,
}

/// The eigenvalues of L that are distinct from rounding error, and their eigenvectors.
#[derive(Debug, Clone)]
pub struct Spectrum {
    /// The logarithms of the eigenvalues, so that no scale of the activity overflows.
    pub log_values: Vec<f64>,
    /// The eigenvectors, one after another.
    pub vectors: Vec<f64>,
}

fn failed<E>(_: E) -> Error {
    Error::Internal("The eigendecomposition failed.".into())
}

/// The number of leading, ascending eigenvalues that are rounding error.
fn negligible(values: &[f64]) -> usize {
    let floor = values
        .last()
        .map_or(0.0, |largest| largest * f64::EPSILON * (values.len() as f64).sqrt() * 4.0);
    values.partition_point(|&value| value <= floor)
}

impl Lattice {
    /// The logarithm of the largest weight.
    pub fn log_peak(&self) -> f64 {
        self.log_weights.iter().copied().fold(f64::NEG_INFINITY, f64::max)
    }

    /// The matrix √β `correlation` √β, over the largest weight.
    pub fn matrix(&self, correlation: impl Fn(Point, Point) -> f64) -> Result<Mat<f64>> {
        let (size, peak) = (self.centres.len(), self.log_peak());
        if size > MAX_CELLS {
            return Err(Error::TooLarge(format!(
                "The lattice has {size} cells; the limit is {MAX_CELLS}."
            )));
        }
        let roots: Vec<f64> =
            self.log_weights.iter().map(|weight| ((weight - peak) / 2.0).exp()).collect();
        // Entries far below rounding error would only breed slow subnormal numbers.
        let flush = |entry: f64| if entry.abs() < 1e-30 { 0.0 } else { entry };
        Ok(Mat::from_fn(size, size, |i, j| {
            flush(roots[i] * roots[j] * correlation(self.centres[i], self.centres[j]))
        }))
    }
}

/// The [`Spectrum::log_values`] alone, which take a third of the time.
pub fn log_eigenvalues(lattice: &Lattice, kernel: &Kernel, monitor: &Monitor) -> Result<Vec<f64>> {
    let (matrix, peak) = (lattice.matrix(|a, b| kernel.between(a, b))?, lattice.log_peak());
    let values = run_abandonable(move || matrix.self_adjoint_eigenvalues(Side::Lower), monitor)?
        .map_err(failed)?;
    Ok(values[negligible(&values)..].iter().map(|value| value.ln() + peak).collect())
}

impl Spectrum {
    /// Decomposes a lattice's L.
    pub fn new(lattice: &Lattice, kernel: &Kernel, monitor: &Monitor) -> Result<Self> {
        let (matrix, peak) = (lattice.matrix(|a, b| kernel.between(a, b))?, lattice.log_peak());
        let eigen = run_abandonable(move || matrix.self_adjoint_eigen(Side::Lower), monitor)?
            .map_err(failed)?;
        let values: Vec<f64> = eigen.S().column_vector().iter().copied().collect();
        let kept = negligible(&values)..values.len();
        let mut vectors = Vec::with_capacity(kept.len() * values.len());
        kept.clone().for_each(|column| vectors.extend(eigen.U().col(column).iter()));
        Ok(Self {
            log_values: values[kept].iter().map(|value| value.ln() + peak).collect(),
            vectors,
        })
    }

    /// The eigenvectors.
    pub fn columns(&self) -> impl Iterator<Item = &[f64]> {
        self.vectors.chunks((self.vectors.len() / self.log_values.len().max(1)).max(1))
    }

    /// The expected count in each of `cells` cells, if each eigenvector is kept so often.
    pub fn expected_counts(&self, cells: usize, kept: &[f64]) -> Vec<f64> {
        let mut counts = vec![0.0; cells];
        for (vector, &times) in self.columns().zip(kept) {
            add_scaled(
                &mut counts,
                times,
                &vector.iter().map(|entry| entry * entry).collect::<Vec<_>>(),
            );
        }
        counts
    }

    /// The mean of a function of the cells under each eigenvector's square.
    pub fn means(&self, values: &[f64]) -> Vec<f64> {
        let mean = |vector: &[f64]| {
            dot(&vector.iter().map(|entry| entry * entry).collect::<Vec<_>>(), values)
        };
        self.columns().map(mean).collect()
    }

    /// The marginal kernel K of an L-ensemble that keeps each eigenvector with the given chance.
    pub fn marginal_kernel(&self, cells: usize, chances: &[f64]) -> Mat<f64> {
        let scaled = Mat::from_fn(cells, chances.len(), |cell, j| {
            self.vectors[j * cells + cell] * chances[j].sqrt()
        });
        &scaled * scaled.transpose()
    }
}
