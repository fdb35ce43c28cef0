//! A stratum whose smooth is Σₗ wₗ fₗ adds w wᵀ ⊗ G to the Hessian, where G is the Gram matrix under
//! its expected counts. The matrices w wᵀ of a few strata, the anchors, span those of all: three
//! for a number, and one for each level of a factor. So only those need a Gram matrix.

use crate::linalg::dot;

/// The squared share of a matrix that the anchors may leave out.
const LEFT_OUT: f64 = 1e-6;

#[derive(Debug, Default)]
pub struct Anchors {
    /// The weights of the layers at each anchor.
    pub weights: Vec<Vec<f64>>,
    /// For each stratum, the multiples of the anchors' matrices that sum to its own.
    pub shares: Vec<Vec<(usize, f64)>>,
}

impl Anchors {
    /// From the weights in each stratum, by a Cholesky factor of the matrices' inner products.
    pub fn new(strata: impl Iterator<Item = Vec<f64>>) -> Self {
        let (mut anchors, mut rows) = (Self::default(), Vec::<Vec<f64>>::new());
        for weights in strata {
            let mut solved = Vec::new();
            for (anchor, row) in anchors.weights.iter().zip(&rows) {
                let rank = solved.len();
                let known = dot(&row[..rank], &solved);
                solved.push((dot(anchor, &weights).powi(2) - known) / row[rank]);
            }
            let whole = dot(&weights, &weights).powi(2);
            let left = whole - dot(&solved, &solved);
            if left > LEFT_OUT * whole {
                anchors.shares.push(vec![(rows.len(), 1.0)]);
                anchors.weights.push(weights);
                rows.push([solved, vec![left.sqrt()]].concat());
                continue;
            }
            for (rank, row) in rows.iter().enumerate().rev() {
                solved[rank] /= row[rank];
                (0..rank).for_each(|earlier| solved[earlier] -= row[earlier] * solved[rank]);
            }
            let shares = solved.into_iter().enumerate().filter(|(_, share)| share.abs() > 1e-9);
            anchors.shares.push(shares.collect());
        }
        anchors
    }
}
