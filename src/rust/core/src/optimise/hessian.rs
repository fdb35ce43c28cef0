//! A negative Hessian with the structure of a model's parameters: splines that do not meet each
//! other, and then a dense part, of which each spline meets only some.

use std::collections::BTreeMap;

use faer::Mat;

use crate::linalg::{add_scaled, dot};
use crate::model::activity::{Gram, Spline};

/// The rows of one spline.
#[derive(Debug, Clone)]
pub struct SplineBlock {
    pub gram: Gram,
    /// Its columns with the dense parameters that it meets, by their index in the dense part.
    pub border: BTreeMap<usize, Vec<f64>>,
}

#[derive(Debug, Clone)]
pub struct Hessian {
    pub splines: Vec<SplineBlock>,
    /// The symmetric block of the last parameters.
    pub dense: Mat<f64>,
}

impl Hessian {
    pub fn zeros(spline: Option<&Spline>, surfaces: usize, dense: usize) -> Self {
        let block = |spline| SplineBlock { gram: Gram::zeros(spline), border: BTreeMap::new() };
        let splines = spline.map_or(Vec::new(), |spline| vec![block(spline); surfaces]);
        Self { splines, dense: Mat::zeros(dense, dense) }
    }

    /// The number of coefficients of one spline.
    pub fn block_size(&self) -> usize {
        self.splines.first().map_or(0, |block| block.gram.shape().iter().product())
    }

    /// The index of the first dense parameter.
    pub fn first_dense(&self) -> usize {
        self.splines.len() * self.block_size()
    }

    /// The column of a dense parameter in the rows of a spline; empty if there are no splines.
    pub fn border(&mut self, surface: usize, dense: usize) -> &mut [f64] {
        let size = self.block_size();
        let Some(block) = self.splines.get_mut(surface) else { return &mut [] };
        block.border.entry(dense).or_insert_with(|| vec![0.0; size])
    }

    /// Adds a matrix of the same splines, which may lack the last dense parameters.
    pub fn add(&mut self, other: &Self) {
        for (surface, block) in other.splines.iter().enumerate() {
            self.splines[surface].gram.add(&block.gram);
            for (&dense, column) in &block.border {
                add_scaled(self.border(surface, dense), 1.0, column);
            }
        }
        for column in 0..other.dense.ncols() {
            add_scaled(self.dense.col_as_slice_mut(column), 1.0, other.dense.col_as_slice(column));
        }
    }

    /// The product with a vector. Further entries of the vector meet nothing.
    pub fn product(&self, vector: &[f64]) -> Vec<f64> {
        let (size, first, mut product) =
            (self.block_size(), self.first_dense(), vec![0.0; vector.len()]);
        let (smooth, dense) = product.split_at_mut(first);
        for (surface, block) in self.splines.iter().enumerate() {
            let (part, rows) = (&vector[surface * size..][..size], &mut smooth[surface * size..]);
            let moves = part.iter().any(|&entry| entry != 0.0);
            if moves {
                block.gram.for_each_entry(|i, j, value| {
                    rows[i] += value * part[j];
                    rows[j] += if i == j { 0.0 } else { value * part[i] };
                });
            }
            for (&index, column) in &block.border {
                dense[index] += if moves { dot(column, part) } else { 0.0 };
                if vector[first + index] != 0.0 {
                    add_scaled(rows, vector[first + index], column);
                }
            }
        }
        for (column, &entry) in
            (0..self.dense.ncols()).zip(&vector[first..]).filter(|(_, entry)| **entry != 0.0)
        {
            add_scaled(dense, entry, self.dense.col_as_slice(column));
        }
        product
    }
}
