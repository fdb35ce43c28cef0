//! A negative Hessian with the structure of a model's parameters: splines that meet only the other
//! layers of their own smooth, and then a dense part, of which each spline meets only some.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use faer::Mat;

use super::spline_factor::SplineFactor;
use crate::linalg::{add_scaled, dot};
use crate::model::activity::Gram;

/// The rows of one layer of a smooth.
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

/// A term w wᵀ ⊗ `gram` of the block that the layers of a smooth form together.
#[derive(Clone)]
pub struct Coupling {
    pub gram: Arc<Gram>,
    /// Where each layer lies, and its entry of w.
    pub layers: Vec<(Range<usize>, f64)>,
}

pub struct Hessian {
    pub splines: Vec<SplineBlock>,
    /// If the smooths have layers, terms that sum to their blocks. `splines` has just the diagonal.
    pub couplings: Vec<Coupling>,
    /// The symmetric block of the last parameters.
    pub dense: Mat<f64>,
}

impl Hessian {
    /// With no splines.
    pub fn of_dense(dense: Mat<f64>) -> Self {
        Self { splines: Vec::new(), couplings: Vec::new(), dense }
    }

    /// The index of the first dense parameter.
    pub fn first_dense(&self) -> usize {
        self.splines.last().map_or(0, |block| block.range.end)
    }

    /// The product with a vector. Further entries of the vector meet nothing.
    pub fn product(&self, vector: &[f64]) -> Vec<f64> {
        let (first, mut product) = (self.first_dense(), vec![0.0; vector.len()]);
        let (smooth, dense) = product.split_at_mut(first);
        for Coupling { gram, layers } in &self.couplings {
            let (mut sum, mut rows) = (vec![0.0; layers[0].0.len()], vec![0.0; layers[0].0.len()]);
            layers
                .iter()
                .for_each(|(at, weight)| add_scaled(&mut sum, *weight, &vector[at.clone()]));
            if sum.iter().any(|&entry| entry != 0.0) {
                gram.add_product(&sum, &mut rows);
            }
            layers
                .iter()
                .for_each(|(at, weight)| add_scaled(&mut smooth[at.clone()], *weight, &rows));
        }
        for block in &self.splines {
            let (part, rows) = (&vector[block.range.clone()], &mut smooth[block.range.clone()]);
            let moves = part.iter().any(|&entry| entry != 0.0);
            if moves && self.couplings.is_empty() {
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
