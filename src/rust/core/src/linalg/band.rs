//! The Cholesky factor of a band matrix, in dense panels.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};

use super::{add_scaled, dot};
use crate::Result;
use crate::runtime::Monitor;
use crate::vector_math::vectorised;

/// A symmetric band matrix. Each panel of columns is stored densely from its diagonal down.
#[derive(Debug, Clone)]
pub struct Band {
    size: usize,
    panel_width: usize,
    panel_height: usize,
    values: Vec<f64>,
}

/// The Cholesky factor of a [`Band`].
#[derive(Debug, Clone)]
pub struct BandFactor(Band);

impl Band {
    /// A zero matrix whose entries may lie up to `bandwidth` below the diagonal.
    pub fn zeros(size: usize, bandwidth: usize) -> Self {
        let panel_width = if bandwidth < 128 { 16 } else { 32 };
        let panel_height = panel_width + bandwidth;
        Self { size, panel_width, panel_height, values: vec![0.0; size * panel_height] }
    }

    #[inline]
    fn diagonal(&self, column: usize) -> usize {
        column * self.panel_height + (column & (self.panel_width - 1))
    }

    /// Adds to the entry that joins `i` and `j`.
    #[inline]
    pub fn add(&mut self, i: usize, j: usize, value: f64) {
        let slot = self.diagonal(i.min(j)) + i.abs_diff(j);
        self.values[slot] += value;
    }

    /// A column from its diagonal down.
    #[inline(always)]
    fn column(&self, column: usize) -> &[f64] {
        let length = (self.panel_height - self.panel_width + 1).min(self.size - column);
        &self.values[self.diagonal(column)..][..length]
    }

    /// Factorises the matrix; `None` if it is not positive definite.
    pub fn factorise(mut self, monitor: &Monitor) -> Result<Option<BandFactor>> {
        let (size, width, height) = (self.size, self.panel_width, self.panel_height);
        let scratch = cholesky_in_place_scratch::<f64>(width, Par::Seq, Default::default());
        let mut scratch = MemBuffer::new(scratch);
        let mut panels: Vec<MatMut<'_, f64>> = (self.values.chunks_mut(width * height).enumerate())
            .map(|(index, values)| {
                let columns = values.len() / height;
                let rows = height.min(size - index * width);
                MatMut::from_column_major_slice_mut(values, height, columns).subrows_mut(0, rows)
            })
            .collect();
        let mut remaining = panels.as_mut_slice();
        while let Some((panel, later)) = remaining.split_first_mut() {
            monitor.check()?;
            let columns = panel.ncols();
            let (mut top, mut below) = panel.rb_mut().split_at_row_mut(columns);
            let stack = MemStack::new(&mut scratch);
            let (regularisation, tuning) = Default::default();
            if cholesky_in_place(top.rb_mut(), regularisation, Par::Seq, stack, tuning).is_err() {
                return Ok(None);
            }
            solve_lower_triangular_in_place(top.rb(), below.rb_mut().transpose_mut(), Par::Seq);
            for (first, target) in (0..below.nrows()).step_by(width).zip(later.iter_mut()) {
                let tall = below.rb().subrows(first, below.nrows() - first);
                let short = tall.subrows(0, width.min(tall.nrows()));
                let block = target.rb_mut().submatrix_mut(0, 0, tall.nrows(), short.nrows());
                matmul(block, Accum::Add, tall, short.transpose(), -1.0, Par::Seq);
            }
            remaining = later;
        }
        Ok(Some(BandFactor(self)))
    }
}

impl BandFactor {
    /// Solves the factorised system in place.
    pub fn solve(&self, vector: &mut [f64]) {
        self.forward(vector);
        self.backward(vector);
    }

    /// Multiplies by the inverse of the factor.
    pub fn forward(&self, vector: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for index in 0..self.0.size {
                    let column = self.0.column(index);
                    let solved = vector[index] / column[0];
                    vector[index] = solved;
                    add_scaled(&mut vector[index + 1..self.0.size], -solved, &column[1..]);
                }
            },
        );
    }

    /// The same for every column of a matrix.
    pub fn forward_all(&self, mut matrix: MatMut<f64>) {
        let Band { size, panel_width: width, panel_height: height, ref values } = self.0;
        for (first, values) in (0..).step_by(width).zip(values.chunks(width * height)) {
            let (columns, rows) = (values.len() / height, height.min(size - first));
            let panel = MatRef::from_column_major_slice(values, height, columns).subrows(0, rows);
            let (top, below) = panel.split_at_row(columns);
            let (mut solved, later) =
                matrix.rb_mut().subrows_mut(first, rows).split_at_row_mut(columns);
            solve_lower_triangular_in_place(top, solved.rb_mut(), Par::Seq);
            matmul(later, Accum::Add, below, solved.rb(), -1.0, Par::Seq);
        }
    }

    /// Multiplies by the inverse of the factor's transpose.
    pub fn backward(&self, vector: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for index in (0..self.0.size).rev() {
                    let column = self.0.column(index);
                    let known = dot(&column[1..], &vector[index + 1..]);
                    vector[index] = (vector[index] - known) / column[0];
                }
            },
        );
    }

    /// The logarithm of the determinant of the factorised matrix.
    pub fn log_determinant(&self) -> f64 {
        (0..self.0.size).map(|index| 2.0 * self.0.column(index)[0].ln()).sum()
    }
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use rand::RngExt;

    use super::*;
    use crate::runtime::streams;

    #[test]
    fn the_band_factor_matches_dense_algebra() {
        let shapes = [(1, 0), (5, 9), (40, 3), (67, 21), (300, 131)];
        for (mut rng, (size, bandwidth)) in streams(2).zip(shapes) {
            let (mut band, mut dense) = (Band::zeros(size, bandwidth), Mat::zeros(size, size));
            for i in 0..size {
                for j in i.saturating_sub(bandwidth)..=i {
                    let value = if i == j { 2.0 } else { rng.random_range(-0.05..0.05) };
                    band.add(i, j, value);
                    (dense[(i, j)], dense[(j, i)]) = (value, value);
                }
            }
            let factor = band.factorise(&Monitor::default()).unwrap().unwrap();
            assert!((factor.log_determinant() - dense.determinant().ln()).abs() < 1e-9);
            let mut solution = vec![1.0; size];
            let mut halfway = Mat::from_fn(size, 2, |_, _| 1.0);
            factor.forward_all(halfway.as_mut());
            factor.solve(&mut solution);
            assert!((halfway.col(1).squared_norm_l2() - solution.iter().sum::<f64>()).abs() < 1e-9);
            for i in 0..size {
                assert!((dot(dense.col_as_slice(i), &solution) - 1.0).abs() < 1e-10);
            }
        }
    }

    #[test]
    fn an_indefinite_matrix_has_no_factor() {
        let mut band = Band::zeros(2, 1);
        band.add(0, 1, 1.0);
        assert!(band.factorise(&Monitor::default()).unwrap().is_none());
    }
}
