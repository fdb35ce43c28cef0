//! The data of a fit, with their pairs counted block by block.

use super::composite::Estimate;
use super::family::Process;
use super::pairs::{DistanceBins, Pairs};
use super::stratum::{Expectations, Stratum};
use crate::Result;
use crate::runtime::Monitor;
use rayon::prelude::*;
use std::collections::BTreeMap;

/// The pairs of some patterns by group, and their score in the Poisson fit.
pub struct Tally {
    pub pairs: BTreeMap<usize, Pairs>,
    pub score: Vec<f64>,
}

/// The data, ready to be tallied in some bins.
pub struct Design<'a> {
    pub strata: &'a [Stratum],
    pub expected: &'a [Expectations],
    /// The chance of each bin for two independent points, for the first stratum of each shape.
    pub chances: Vec<Vec<f64>>,
    pub bins: DistanceBins,
    pub monitor: &'a Monitor,
}

/// A fitted group.
pub struct Group<'a> {
    /// The nearest valid process.
    pub process: Process,
    /// The estimate, valid or not.
    pub estimate: Estimate,
    pub given: &'a [f64],
    pub pairs: Pairs,
    /// The stratum with the highest intensity.
    pub peak: usize,
}

impl Design<'_> {
    /// Of patterns that each come with the number of their stratum.
    pub fn tally<P: AsRef<[[f64; 2]]>>(
        &self,
        patterns: impl Iterator<Item = Result<(usize, P)>>,
    ) -> Result<Tally> {
        let score = vec![0.0; self.strata[0].covariates.len()];
        let mut tally = Tally { pairs: BTreeMap::new(), score };
        for pattern in patterns {
            let (index, points) = pattern?;
            let (stratum, expected) = (&self.strata[index], &self.expected[index]);
            let pairs = tally.pairs.entry(stratum.group).or_insert_with(|| Pairs::none(self.bins));
            pairs.add_pattern(points.as_ref(), &self.chances[stratum.shape], self.monitor)?;
            stratum.add_score(points.as_ref(), expected, &mut tally.score);
        }
        Ok(tally)
    }

    pub fn tally_blocks(&self) -> Result<Vec<Tally>> {
        let mut blocks = BTreeMap::<usize, Vec<_>>::new();
        for (index, stratum) in self.strata.iter().enumerate() {
            for (points, &block) in stratum.patterns.iter().zip(&stratum.blocks) {
                blocks.entry(block).or_default().push((index, points));
            }
        }
        let blocks: Vec<_> = blocks.into_values().collect();
        blocks.par_iter().map(|patterns| self.tally(patterns.iter().copied().map(Ok))).collect()
    }
}
