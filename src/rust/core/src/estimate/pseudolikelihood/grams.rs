//! The smooths' blocks of the Hessian.
//!
//! Such a block depends only on the expected counts, and near any maximum those follow the points,
//! whatever the interaction. So one Gram matrix and its factor can guide all the fits of a search.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::{Expected, Pseudolikelihood};
use crate::model::activity::Gram;
use crate::optimise::{Coupling, Evaluation, SplineBlock};

/// A block is made afresh once the count that a basis function expects has changed by this share.
const DRIFT: f64 = 0.3;

/// The block of each layer of a smooth, and their couplings.
type Blocks = (Vec<SplineBlock>, Vec<Coupling>);

/// Those, with the sums of the basis that were expected when they were made.
type Kept = (Vec<f64>, Blocks);

/// The last blocks of each smooth, for fits that share a trend and its smoothing.
pub struct KeptGrams(Vec<Mutex<Option<Kept>>>);

impl KeptGrams {
    pub fn new(surfaces: usize) -> Self {
        Self((0..surfaces).map(|_| Mutex::default()).collect())
    }
}

impl Pseudolikelihood<'_> {
    /// A smooth's Gram matrix under the expected counts that belong to an anchor.
    fn anchor_gram(&self, smooth: usize, anchor: usize, counts: &[Vec<f64>]) -> Gram {
        let (trend, anchors) = (self.trend, self.trend.anchors.weights.len());
        let mut gram = Gram::zeros(&trend.bases[smooth]);
        for mesh in trend.mesh_numbers(smooth) {
            if !counts[mesh * anchors + anchor].is_empty() {
                gram.add_mesh(&trend.meshes[mesh], &counts[mesh * anchors + anchor]);
            }
        }
        if let Some(rest) = self.rest.map(|rest| &rest.hessian) {
            let coupled = rest.couplings.get(smooth * anchors + anchor);
            gram.add(
                1.0,
                coupled.map_or_else(|| &rest.splines[smooth].gram, |coupling| &coupling.gram),
            );
        }
        gram
    }

    fn new_blocks(&self, smooth: usize, counts: &[Vec<f64>]) -> Blocks {
        let (trend, layers) = (self.trend, self.trend.places.layers);
        let block = |layer: usize, gram: Arc<Gram>| SplineBlock {
            range: trend.places.layer(smooth, layer),
            gram,
            factor: self.kept.map(|_| Arc::default()),
            border: BTreeMap::new(),
        };
        let coupling = |(anchor, weights): (usize, &Vec<f64>)| Coupling {
            gram: Arc::new(self.anchor_gram(smooth, anchor, counts)),
            layers: (0..layers).map(|l| (trend.places.layer(smooth, l), weights[l])).collect(),
        };
        let couplings: Vec<_> =
            trend.anchors.weights.par_iter().enumerate().map(coupling).collect();
        if layers == 1 {
            return (vec![block(0, couplings[0].gram.clone())], Vec::new());
        }
        let diagonal = |layer: usize| {
            let mut gram = Gram::zeros(&trend.bases[smooth]);
            couplings
                .iter()
                .for_each(|coupling| gram.add(coupling.layers[layer].1.powi(2), &coupling.gram));
            block(layer, Arc::new(gram))
        };
        ((0..layers).into_par_iter().map(diagonal).collect(), couplings)
    }

    /// A smooth's blocks, given an evaluation that so far holds only the normalisers.
    pub(super) fn smooth_blocks(
        &self,
        smooth: usize,
        at: &Evaluation<Expected>,
        borders: Vec<BTreeMap<usize, Vec<f64>>>,
    ) -> Blocks {
        let slopes = &at.gradient[self.trend.places.layer(smooth, 0)];
        let expected: Vec<f64> = slopes.iter().map(|slope| -slope).collect();
        let lock = || Some(self.kept?.0[smooth].lock().unwrap_or_else(PoisonError::into_inner));
        let is_near = |(before, _): &Kept| {
            expected.iter().zip(before).all(|(now, then)| (now - then).abs() < DRIFT * (then + 1.0))
        };
        let kept = lock().and_then(|kept| kept.clone()).filter(is_near);
        let (mut blocks, couplings) = kept.map(|kept| kept.1).unwrap_or_else(|| {
            let made = self.new_blocks(smooth, &at.details.counts);
            lock().into_iter().for_each(|mut kept| *kept = Some((expected.clone(), made.clone())));
            made
        });
        blocks.iter_mut().zip(borders).for_each(|(block, border)| block.border = border);
        (blocks, couplings)
    }
}
