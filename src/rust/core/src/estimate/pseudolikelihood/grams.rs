//! The smooths' blocks of the Hessian.
//!
//! Such a block depends only on the expected counts, and near any maximum those follow the points,
//! whatever the interaction. So one Gram matrix and its factor can guide all the fits of a search.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::{Expected, Pseudolikelihood};
use crate::model::activity::Gram;
use crate::optimise::{Evaluation, SplineBlock};

/// A block is made afresh once the count that a basis function expects has changed by this share.
const DRIFT: f64 = 0.3;

/// A block, with the sums of the basis that were expected when it was made.
type Kept = (Vec<f64>, SplineBlock);

/// The last block of each surface, for fits that share a trend and its smoothing.
pub struct KeptGrams(Vec<Mutex<Option<Kept>>>);

impl KeptGrams {
    pub fn new(surfaces: usize) -> Self {
        Self((0..surfaces).map(|_| Mutex::default()).collect())
    }
}

impl Pseudolikelihood<'_> {
    /// A surface's block, given an evaluation that so far holds only the normalisers.
    pub(super) fn spline_block(
        &self,
        surface: usize,
        at: &Evaluation<Expected>,
        border: BTreeMap<usize, Vec<f64>>,
    ) -> SplineBlock {
        let (trend, [range, _]) = (self.trend, self.trend.ranges(surface));
        let expected: Vec<f64> = at.gradient[range.clone()].iter().map(|slope| -slope).collect();
        let lock = || Some(self.kept?.0[surface].lock().unwrap_or_else(PoisonError::into_inner));
        let is_near = |before: &[f64]| {
            expected.iter().zip(before).all(|(now, then)| (now - then).abs() < DRIFT * (then + 1.0))
        };
        if let Some((_, block)) =
            lock().as_deref().and_then(Option::as_ref).filter(|kept| is_near(&kept.0))
        {
            return SplineBlock { border, ..block.clone() };
        }
        let mut gram = Gram::zeros(&trend.bases[surface]);
        for mesh in trend.mesh_numbers(surface).filter(|&mesh| !at.details.counts[mesh].is_empty())
        {
            gram.add_mesh(&trend.meshes[mesh], &at.details.counts[mesh]);
        }
        self.rest.iter().for_each(|rest| gram.add(&rest.hessian.splines[surface].gram));
        let factor = self.kept.map(|_| Arc::default());
        let block = SplineBlock { range, gram: Arc::new(gram), factor, border: BTreeMap::new() };
        if let Some(mut kept) = lock() {
            *kept = Some((expected, block.clone()));
        }
        SplineBlock { border, ..block }
    }
}
