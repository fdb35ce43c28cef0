//! The matrix Bᵀ diag(w) B of a spline basis on a weighted grid. A coefficient meets only those
//! within three columns and rows of it.

use super::{GridBasis, Spline};
use crate::linalg::add_scaled;
use crate::vector_math::vectorised;

/// A coefficient's entries with those 0 to 3 rows up and -3 to 3 columns along.
type Stencil = [[f64; 7]; 4];

/// A weighted Gram matrix of spline basis functions.
#[derive(Debug, Clone)]
pub struct Gram {
    shape: [usize; 2],
    stencils: Vec<Stencil>,
}

impl Gram {
    /// The zero matrix.
    pub fn zeros(spline: &Spline) -> Self {
        Self { shape: spline.shape(), stencils: vec![Stencil::default(); spline.size()] }
    }

    /// The numbers of basis functions along x and y.
    pub fn shape(&self) -> [usize; 2] {
        self.shape
    }

    /// Adds another matrix of the same spline.
    pub fn add(&mut self, other: &Self) {
        let source = other.stencils.as_flattened().as_flattened();
        add_scaled(self.stencils.as_flattened_mut().as_flattened_mut(), 1.0, source);
    }

    /// Adds the cells of a grid with the given weights.
    pub fn add_grid(&mut self, basis: &GridBasis, weights: &[f64]) {
        vectorised(
            #[inline(always)]
            || self.add_rows(basis, weights),
        );
    }

    #[inline(always)]
    fn add_rows(&mut self, basis: &GridBasis, weights: &[f64]) {
        let width = basis.x.len();
        let mut rows = weights.chunks(width);
        // Rows between the same knots are summed first, for each pair of y basis functions.
        let mut sums = vec![0.0; 16 * width];
        for band in basis.y.chunk_by(|a, b| a.first == b.first) {
            sums.fill(0.0);
            let pairs = || (0..4).flat_map(|low| (low..4).map(move |high| (low, high)));
            for (y, row) in band.iter().zip(&mut rows) {
                for (low, high) in pairs() {
                    let factor = y.weights[low] * y.weights[high];
                    add_scaled(&mut sums[(4 * low + high) * width..], factor, row);
                }
            }
            for (low, high) in pairs() {
                let line = &sums[(4 * low + high) * width..][..width];
                self.add_line(basis, band[0].first + low, high - low, line);
            }
        }
    }

    #[inline(always)]
    fn add_line(&mut self, basis: &GridBasis, row: usize, up: usize, line: &[f64]) {
        let mut values = line.iter();
        for run in basis.x.chunk_by(|a, b| a.first == b.first) {
            let mut block = [[0.0; 4]; 4];
            for (x, value) in run.iter().zip(&mut values) {
                for (products, weight) in block.iter_mut().zip(x.weights) {
                    add_scaled(products, value * weight, &x.weights);
                }
            }
            for (along, products) in block.iter().enumerate() {
                let stencil = &mut self.stencils[row * self.shape[0] + run[0].first + along];
                add_scaled(&mut stencil[up][3 - along..], 1.0, products);
            }
        }
    }

    /// Calls `visit(i, j, value)` once for each pair of coefficients that meet.
    pub fn for_each_entry(&self, mut visit: impl FnMut(usize, usize, f64)) {
        let [columns, rows] = self.shape;
        for (index, stencil) in self.stencils.iter().enumerate() {
            let (column, row) = (index % columns, index / columns);
            for (up, entries) in stencil.iter().enumerate().take(rows - row) {
                let first = if up == 0 { column } else { column.saturating_sub(3) };
                for other in first..(column + 4).min(columns) {
                    visit(index, (row + up) * columns + other, entries[other + 3 - column]);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Frame, Grid};

    #[test]
    fn the_quadratic_form_is_the_weighted_sum_of_squares() {
        let frame = Frame { low: [0.0, 0.0], high: [2.0, 3.0] };
        let spline = Spline { knots: Grid::over(&frame, [3, 5]) };
        let basis = spline.on(&Grid::over(&frame, [11, 13]));
        let weights: Vec<f64> = (0..143).map(|cell| f64::from(cell % 7)).collect();
        let coefficients: Vec<f64> = (0..spline.size()).map(|index| (index as f64).cos()).collect();
        let mut surface = vec![0.0; 143];
        basis.add_surface(&coefficients, &mut surface);
        let direct: f64 = surface.iter().zip(&weights).map(|(value, w)| w * value * value).sum();

        let (mut gram, mut form) = (Gram::zeros(&spline), 0.0);
        gram.add_grid(&basis, &weights);
        gram.for_each_entry(|i, j, value| {
            form += if i == j { 1.0 } else { 2.0 } * value * coefficients[i] * coefficients[j];
        });
        assert!((form - direct).abs() < 1e-10);
    }
}
