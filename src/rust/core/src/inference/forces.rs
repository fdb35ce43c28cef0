//! The interactions of a fit, level by level, and how the strengths θ enter them.

use super::footprints::Footprints;
use super::kernel_footprint::KernelBuilder;
use super::pair_footprint::PairBuilder;
use super::ring_footprint::RingBuilder;
use super::ring_sweep::RingFootprints;
use super::state::{Coding, ROOM_QUANTUM};
use super::sweep::CodedFootprints;
use super::tiling::Tiling;
use super::{Data, Stratum};
use crate::Result;
use crate::interaction::{Interaction, Rings};
use crate::runtime::Monitor;
use rayon::prelude::*;

/// Log factors on rings that are linear in the strengths.
#[derive(Debug, Clone)]
pub struct RingModel {
    /// The rings.
    pub rings: Rings,
    /// The known part of each log factor.
    pub offset: Vec<f64>,
    /// For each strength, its multiplier in each log factor.
    pub columns: Vec<Vec<f64>>,
}

/// An interaction for each level of the strata, or one for all. Each has its own run of θ.
#[derive(Debug, Clone)]
pub enum Forces {
    /// One type of point, and one strength a level.
    Simple(Vec<Interaction>),
    /// Kernels to first order, with the change in log σ as the strength.
    Slopes(Vec<Interaction>),
    /// Any number of types and strengths.
    Ringed(Vec<RingModel>),
}

impl From<Interaction> for Forces {
    fn from(interaction: Interaction) -> Self {
        Self::Simple(vec![interaction])
    }
}

impl Forces {
    /// No interaction among some types.
    pub(super) fn none(types: usize) -> Self {
        let rings = Rings::new(&[], types, None);
        Self::Ringed(vec![RingModel { rings, offset: Vec::new(), columns: Vec::new() }])
    }

    /// The reach and the number of strengths of each level.
    fn levels(&self) -> Vec<(f64, usize)> {
        match self {
            Self::Simple(levels) | Self::Slopes(levels) => {
                levels.iter().map(|interaction| (interaction.reach(), 1)).collect()
            }
            Self::Ringed(levels) => {
                levels.iter().map(|model| (model.rings.reach(), model.columns.len())).collect()
            }
        }
    }

    pub(super) fn strength_count(&self) -> usize {
        self.levels().iter().map(|level| level.1).sum()
    }

    pub(super) fn level_of(&self, stratum: &Stratum) -> usize {
        stratum.level.min(self.levels().len() - 1)
    }

    pub(super) fn strengths_of(&self, level: usize) -> std::ops::Range<usize> {
        let levels = self.levels();
        let first = levels[..level].iter().map(|level| level.1).sum();
        first..first + levels[level].1
    }

    pub(super) fn reach_of(&self, level: usize) -> f64 {
        self.levels()[level].0
    }

    /// The longest reach.
    pub(super) fn reach(&self) -> f64 {
        self.levels().iter().map(|level| level.0).fold(0.0, f64::max)
    }

    /// The fewest quadrature nodes along the reach. Rings have features finer than it.
    pub(super) fn least_nodes(&self) -> f64 {
        if let Self::Ringed(_) = self { 6.0 } else { 4.0 }
    }

    /// The nodes along the reach for a model that is only evaluated, which affords more.
    pub(super) fn nodes_when_known(&self) -> f64 {
        if let Self::Ringed(_) = self { 12.0 } else { self.least_nodes() }
    }

    pub(super) fn with_saturation(&self, saturation: Option<usize>) -> Self {
        let mut forces = self.clone();
        if let Self::Ringed(levels) = &mut forces {
            levels.iter_mut().for_each(|model| model.rings.saturation = saturation);
        }
        forces
    }

    pub(super) fn footprints(
        &self,
        data: &Data,
        stratum: &Stratum,
        tiling: &Tiling,
        monitor: &Monitor,
    ) -> Result<Box<dyn Footprints>> {
        let (level, domain, patterns) =
            (self.level_of(stratum), &stratum.domain, stratum.patterns.par_iter());
        let (interaction, slopes) = match self {
            Self::Simple(levels) => (levels[level], false),
            Self::Slopes(levels) => (levels[level], true),
            Self::Ringed(levels) => {
                let builder = || RingBuilder::new(tiling, domain, &levels[level].rings);
                let built = patterns.map_init(builder, |builder, own| builder.build(own, monitor));
                let built = built.collect::<Result<_>>()?;
                return Ok(Box::new(RingFootprints::new(&levels[level], built)));
            }
        };
        Ok(Box::new(match interaction {
            Interaction::Pairwise(pair) => {
                let builder = || PairBuilder::new(tiling, domain, pair);
                let built = patterns.map_init(builder, |builder, own| builder.build(own, monitor));
                CodedFootprints::new(Coding::Levels(pair.quantum()), built.collect::<Result<_>>()?)
            }
            Interaction::Determinantal(kernel) => {
                let coding = if slopes { Coding::Slopes } else { Coding::Levels(ROOM_QUANTUM) };
                let on_lattice = data.on_lattice;
                let builder = KernelBuilder { tiling, domain, kernel, coding, on_lattice };
                let built = patterns.map(|pattern| builder.build(pattern, monitor));
                CodedFootprints::new(coding, built.collect::<Result<_>>()?)
            }
        }))
    }
}
