//! The penalty S = λx Sx + λy Sy + λd I. For the spline, bᵀ Sx b sums the squared second differences
//! of the coefficients along x (Eilers and Marx, 2003), which leaves 1, x, y and xy unpenalised.
//! The coefficients of the details have the ridge λd. A layer that only deviates from another has
//! a ridge λs on its spline too, so that it shrinks to nothing without evidence.

use std::ops::Range;

use faer::{Mat, Side};

use crate::model::activity::Basis;
use crate::{Error, Result};

const DIFFERENCE: [f64; 3] = [1.0, -2.0, 1.0];

/// λx, λy, λd and λs.
pub type Smoothing = [f64; 4];

/// The penalty of one or more surfaces whose splines have the same knots.
#[derive(Debug, Clone)]
pub struct Roughness {
    shape: [usize; 2],
    /// Where each surface's coefficients lie.
    pub ranges: Vec<Range<usize>>,
    /// The eigenvalues of each axis's own penalty, ascending from two zeros.
    spectra: [Vec<f64>; 2],
    /// Whether λs applies.
    pub is_deviation: bool,
    /// Whether λs leaves each spline's level alone, as a conditional criterion does. The matrix's
    /// entries still hold that level, to keep it invertible.
    pub ignores_level: bool,
}

fn spectrum(size: usize) -> Result<Vec<f64>> {
    let entry = |i: usize, j: usize| [6.0, -4.0, 1.0].get(i.abs_diff(j)).copied().unwrap_or(0.0);
    let positive = Mat::from_fn(size - 2, size - 2, entry)
        .self_adjoint_eigenvalues(Side::Lower)
        .map_err(|_| Error::Internal("The penalty has no eigenvalues.".into()))?;
    Ok([vec![0.0; 2], positive].concat())
}

impl Roughness {
    /// The penalty of the layers `own`, where smooths of so many `layers` follow each other.
    pub fn new(bases: &[Basis], layers: usize, own: Range<usize>) -> Result<Self> {
        let (shape, mut ranges, mut start) = (bases[0].spline.shape(), Vec::new(), 0);
        for size in bases.iter().map(Basis::size) {
            ranges
                .extend(own.clone().map(|layer| start + layer * size..start + (layer + 1) * size));
            start += layers * size;
        }
        let spectra = [spectrum(shape[0])?, spectrum(shape[1])?];
        Ok(Self { shape, ranges, spectra, is_deviation: own.start > 0, ignores_level: false })
    }

    /// The number of coefficients of all the splines.
    pub fn spline_size(&self) -> usize {
        self.shape[0] * self.shape[1] * self.ranges.len()
    }

    /// The number of unpenalised directions.
    pub fn null_dimension(&self) -> f64 {
        if self.is_deviation { 0.0 } else { 4.0 * self.ranges.len() as f64 }
    }

    /// The coefficients in each second difference along a side, for some surfaces.
    fn triples(&self, side: usize, ranges: &[Range<usize>]) -> impl Iterator<Item = [usize; 3]> {
        let [columns, rows] = self.shape;
        let (stride, columns_used, rows_used) =
            if side == 0 { (1, columns - 2, rows) } else { (columns, columns, rows - 2) };
        (ranges.iter())
            .flat_map(move |range| (range.start..).step_by(columns).take(rows_used))
            .flat_map(move |first| first..first + columns_used)
            .map(move |first| [first, first + stride, first + 2 * stride])
    }

    /// The coefficients of some surfaces' details.
    pub fn details(&self, ranges: &[Range<usize>]) -> impl Iterator<Item = usize> {
        ranges.iter().flat_map(|range| range.start + self.shape[0] * self.shape[1]..range.end)
    }

    /// The coefficients of some surfaces' splines, if they have a ridge.
    fn shrunk(&self, ranges: &[Range<usize>]) -> impl Iterator<Item = Range<usize>> {
        let all = ranges.iter().filter(|_| self.is_deviation);
        all.map(|range| range.start..range.start + self.shape[0] * self.shape[1])
    }

    /// Each of those, with the part of its value that the ridge acts on.
    fn deviations(&self, coefficients: &[f64]) -> impl Iterator<Item = (usize, f64)> {
        self.shrunk(&self.ranges).flat_map(move |range| {
            let mean = coefficients[range.clone()].iter().sum::<f64>() / range.len() as f64;
            let level = if self.ignores_level { mean } else { 0.0 };
            range.map(move |index| (index, coefficients[index] - level))
        })
    }

    fn difference(coefficients: &[f64], triple: [usize; 3]) -> f64 {
        triple.iter().zip(DIFFERENCE).map(|(&index, weight)| weight * coefficients[index]).sum()
    }

    /// What each λ multiplies.
    pub fn parts(&self, coefficients: &[f64]) -> [f64; 4] {
        let along = |side: usize| {
            let triples = self.triples(side, &self.ranges);
            triples.map(|triple| Self::difference(coefficients, triple).powi(2)).sum()
        };
        let details = self.details(&self.ranges).map(|index| coefficients[index].powi(2));
        let deviations = self.deviations(coefficients).map(|(_, value)| value * value);
        [along(0), along(1), details.sum(), deviations.sum()]
    }

    /// Adds S b to `target`.
    pub fn add_product(&self, smoothing: Smoothing, coefficients: &[f64], target: &mut [f64]) {
        for (side, lambda) in smoothing.into_iter().enumerate().take(2) {
            self.triples(side, &self.ranges).for_each(|triple| {
                let pull = lambda * Self::difference(coefficients, triple);
                triple
                    .iter()
                    .zip(DIFFERENCE)
                    .for_each(|(&index, weight)| target[index] += weight * pull);
            });
        }
        self.details(&self.ranges)
            .for_each(|index| target[index] += smoothing[2] * coefficients[index]);
        self.deviations(coefficients)
            .for_each(|(index, value)| target[index] += smoothing[3] * value);
    }

    /// Calls `visit(i, j, value)` with terms that sum to one triangle of S for some surfaces.
    pub fn for_each_term(
        &self,
        smoothing: Smoothing,
        ranges: &[Range<usize>],
        mut visit: impl FnMut(usize, usize, f64),
    ) {
        for (side, lambda) in smoothing.into_iter().enumerate().take(2) {
            self.triples(side, ranges).for_each(|triple| {
                for (a, b) in [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)] {
                    visit(triple[a], triple[b], lambda * DIFFERENCE[a] * DIFFERENCE[b]);
                }
            });
        }
        self.details(ranges).for_each(|index| visit(index, index, smoothing[2]));
        self.shrunk(ranges).flatten().for_each(|index| visit(index, index, smoothing[3]));
    }

    /// The logarithm of the product of the positive eigenvalues of S. A spline's part is a
    /// Kronecker sum.
    pub fn log_determinant(&self, smoothing: Smoothing) -> f64 {
        let ridge = if self.is_deviation { smoothing[3] } else { 0.0 };
        let sums = self.spectra[0].iter().flat_map(|x| {
            self.spectra[1].iter().map(move |y| smoothing[0] * x + smoothing[1] * y + ridge)
        });
        let spline: f64 = sums.filter(|&eigenvalue| eigenvalue > 0.0).map(f64::ln).sum();
        spline * self.ranges.len() as f64
            + self.details(&self.ranges).count() as f64 * smoothing[2].ln()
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
    use crate::model::activity::{Detail, Spline};

    #[test]
    fn the_closed_form_determinant_matches_the_matrix() {
        let frame = Frame { low: [0.0, 0.0], high: [1.0, 1.0] };
        let spline = Spline { knots: Grid::over(&frame, [4, 2]) };
        let basis = Basis::new(spline, vec![Detail { levels: [1, 0], knot: [3, 1] }]);
        let (size, bases, smoothing) = (basis.size(), [basis], [0.7, 3.0, 0.2, 0.1]);
        for (layer, unpenalised) in [(0, 4), (1, 0)] {
            let penalty = Roughness::new(&bases, 2, layer..layer + 1).unwrap();
            let mut matrix = Mat::<f64>::zeros(size, size);
            penalty.for_each_term(smoothing, &penalty.ranges, |i, j, value| {
                matrix[(i.max(j) % size, i.min(j) % size)] += value
            });
            let eigenvalues = matrix.self_adjoint_eigenvalues(Side::Lower).unwrap();
            assert!(eigenvalues[..unpenalised].iter().all(|value| value.abs() < 1e-10));
            let direct: f64 = eigenvalues[unpenalised..].iter().map(|value| value.ln()).sum();
            assert!((penalty.log_determinant(smoothing) - direct).abs() < 1e-8);
        }
    }
}
