//! Quadratic penalties.

use std::ops::Range;

use crate::linalg::add_scaled;

/// A quadratic form bᵀSb, half of which the criterion loses.
pub trait Penalty: Sync {
    /// Calls `visit(i, j, value)` with terms that sum to one triangle of S, as far as it lies
    /// `within` some parameters. Those are one spline, or all that follow the banded splines.
    fn for_each_entry(&self, within: Range<usize>, visit: &mut dyn FnMut(usize, usize, f64));

    /// Adds S `vector` to `product`.
    fn add_product(&self, vector: &[f64], product: &mut [f64]);
}

/// The sum of some penalties' matrices, times a vector.
pub fn penalty_product(penalties: &[&dyn Penalty], vector: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; vector.len()];
    penalties.iter().for_each(|penalty| penalty.add_product(vector, &mut product));
    product
}

/// The penalised Hessian times a vector, from the `product` of the unpenalised one with it.
pub fn penalised(mut product: Vec<f64>, penalties: &[&dyn Penalty], vector: &[f64]) -> Vec<f64> {
    add_scaled(&mut product, 1.0, &penalty_product(penalties, vector));
    product
}
