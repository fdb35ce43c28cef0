//! A negative Hessian with the structure of a model's parameters: splines that do not meet each
//! other, and then a dense part, of which each spline meets only some.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use faer::Mat;

use super::spline_factor::SplineFactor;
use crate::linalg::{add_scaled, dot};
use crate::model::activity::Gram;

/// The rows of one surface's basis.
#[derive(Clone)]
pub struct SplineBlock {
    /// Where its coefficients lie among the parameters.
    pub range: Range<usize>,
    pub gram: Arc<Gram>,
    /// If the Gram matrix serves several Hessians under one penalty, the factor that they share.
    pub factor: Option<Arc<OnceLock<SplineFactor>>>,
    /// Its columns with the dense parameters that it meets, by their index in the dense part.
    pub border: BTreeMap<usize, Vec<f64>>,
}

pub struct Hessian {
    pub splines: Vec<SplineBlock>,
    /// The symmetric block of the last parameters.
    pub dense: Mat<f64>,
}

impl Hessian {
    /// The index of the first dense parameter.
    pub fn first_dense(&self) -> usize {
        self.splines.last().map_or(0, |block| block.range.end)
    }

    /// The product with a vector. Further entries of the vector meet nothing.
    pub fn product(&self, vector: &[f64]) -> Vec<f64> {
        let (first, mut product) = (self.first_dense(), vec![0.0; vector.len()]);
        let (smooth, dense) = product.split_at_mut(first);
        for block in &self.splines {
            let (part, rows) = (&vector[block.range.clone()], &mut smooth[block.range.clone()]);
            let moves = part.iter().any(|&entry| entry != 0.0);
            if moves {
                block.gram.add_product(part, rows);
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
