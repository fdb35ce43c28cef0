//! The P-spline penalty S = λx Sx + λy Sy, where bᵀ Sx b sums the squared second differences of
//! the coefficients along x (Eilers and Marx, 2003). It leaves 1, x, y and xy unpenalised.

use faer::{Mat, Side};

use crate::model::activity::Spline;
use crate::{Error, Result};

const DIFFERENCE: [f64; 3] = [1.0, -2.0, 1.0];

/// The roughness penalty of one or more splines on the same knots. Its methods take
/// the smoothing parameters (λx, λy).
#[derive(Debug, Clone)]
pub struct Roughness {
    shape: [usize; 2],
    surfaces: usize,
    /// The eigenvalues of each axis's own penalty, ascending from two zeros.
    spectra: [Vec<f64>; 2],
}

fn spectrum(size: usize) -> Result<Vec<f64>> {
    let entry = |i: usize, j: usize| [6.0, -4.0, 1.0].get(i.abs_diff(j)).copied().unwrap_or(0.0);
    let positive = Mat::from_fn(size - 2, size - 2, entry)
        .self_adjoint_eigenvalues(Side::Lower)
        .map_err(|_| Error::Internal("The penalty has no eigenvalues.".into()))?;
    Ok([vec![0.0; 2], positive].concat())
}

impl Roughness {
    /// The penalty of splines whose coefficients follow each other.
    pub fn new(spline: &Spline, surfaces: usize) -> Result<Self> {
        let shape = spline.shape();
        Ok(Self { shape, surfaces, spectra: [spectrum(shape[0])?, spectrum(shape[1])?] })
    }

    /// The number of coefficients of one spline, and the number of splines.
    pub fn shape(&self) -> [usize; 2] {
        [self.shape[0] * self.shape[1], self.surfaces]
    }

    /// The number of unpenalised directions.
    pub fn null_dimension(&self) -> f64 {
        4.0 * self.surfaces as f64
    }

    /// The coefficients in each second difference along a side, for the first few splines.
    fn triples(&self, side: usize, surfaces: usize) -> impl Iterator<Item = [usize; 3]> {
        let [columns, rows] = self.shape;
        let (stride, columns_used, rows_used) =
            if side == 0 { (1, columns - 2, rows) } else { (columns, columns, rows - 2) };
        (0..surfaces)
            .flat_map(move |surface| surface * rows..surface * rows + rows_used)
            .flat_map(move |row| row * columns..row * columns + columns_used)
            .map(move |first| [first, first + stride, first + 2 * stride])
    }

    fn difference(coefficients: &[f64], triple: [usize; 3]) -> f64 {
        triple.iter().zip(DIFFERENCE).map(|(&index, weight)| weight * coefficients[index]).sum()
    }

    /// bᵀ Sx b or bᵀ Sy b.
    pub fn along(&self, side: usize, coefficients: &[f64]) -> f64 {
        self.triples(side, self.surfaces)
            .map(|triple| Self::difference(coefficients, triple).powi(2))
            .sum()
    }

    /// Adds S b to `target`.
    pub fn add_product(&self, smoothing: [f64; 2], coefficients: &[f64], target: &mut [f64]) {
        for (side, lambda) in smoothing.into_iter().enumerate() {
            self.triples(side, self.surfaces).for_each(|triple| {
                let pull = lambda * Self::difference(coefficients, triple);
                triple
                    .iter()
                    .zip(DIFFERENCE)
                    .for_each(|(&index, weight)| target[index] += weight * pull);
            });
        }
    }

    /// Calls `visit(i, j, value)` with terms that sum to one triangle of S for one spline.
    pub fn for_each_term(&self, smoothing: [f64; 2], mut visit: impl FnMut(usize, usize, f64)) {
        for (side, lambda) in smoothing.into_iter().enumerate() {
            self.triples(side, 1).for_each(|triple| {
                for (a, b) in [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)] {
                    visit(triple[a], triple[b], lambda * DIFFERENCE[a] * DIFFERENCE[b]);
                }
            });
        }
    }

    /// The logarithm of the product of the positive eigenvalues of S, a Kronecker sum.
    pub fn log_determinant(&self, smoothing: [f64; 2]) -> f64 {
        let sums = self.spectra[0]
            .iter()
            .flat_map(|x| self.spectra[1].iter().map(move |y| smoothing[0] * x + smoothing[1] * y));
        sums.filter(|&eigenvalue| eigenvalue > 0.0).map(f64::ln).sum::<f64>() * self.surfaces as f64
    }

    /// The eigenvalue of the gentlest bend along a side.
    pub fn gentlest(&self, side: usize) -> f64 {
        self.spectra[side][2]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Frame, Grid};

    #[test]
    fn the_closed_form_determinant_matches_the_matrix() {
        let frame = Frame { low: [0.0, 0.0], high: [1.0, 1.0] };
        let spline = Spline { knots: Grid::over(&frame, [4, 2]) };
        let (penalty, smoothing) = (Roughness::new(&spline, 1).unwrap(), [0.7, 3.0]);
        let mut matrix = Mat::<f64>::zeros(spline.size(), spline.size());
        penalty.for_each_term(smoothing, |i, j, value| matrix[(i.max(j), i.min(j))] += value);
        let eigenvalues = matrix.self_adjoint_eigenvalues(Side::Lower).unwrap();
        assert!(eigenvalues[3].abs() < 1e-10);
        let direct: f64 = eigenvalues[4..].iter().map(|value| value.ln()).sum();
        assert!((penalty.log_determinant(smoothing) - direct).abs() < 1e-8);
    }
}
