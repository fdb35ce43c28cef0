//! Which table serves an interaction.

use rayon::prelude::*;

use super::coded::{CodedTable, Coding, KernelBuilder, PairBuilder, VARIANCE_QUANTUM};
use super::data::{Data, Stratum};
use super::sparse::{RowBuilder, SparseTable};
use super::table::Table;
use super::tiling::Tiling;
use crate::Result;
use crate::model::{Interaction, Slot};
use crate::runtime::Monitor;

/// Whether an interaction has one statistic, and so a coded table.
pub fn is_coded(interaction: &Interaction) -> bool {
    !matches!(interaction, Interaction::Gibbs(gibbs) if gibbs.single.is_none())
}

/// The root mean square of the ranges within which the points matter to a further one of type
/// `mark`, given the number of points of each type. It sets the number of nodes near points.
pub fn typical_range(interaction: &Interaction, mark: u8, counts: &[usize]) -> f64 {
    match interaction {
        Interaction::Gibbs(gibbs) if gibbs.single.is_none() => {
            let squares =
                gibbs.ranges(mark).iter().zip(counts).map(|(range, &n)| range * range * n as f64);
            (squares.sum::<f64>() / counts.iter().sum::<usize>().max(1) as f64).sqrt()
        }
        Interaction::Gibbs(gibbs) => gibbs.single.map_or(0.0, |pair| pair.reach()),
        Interaction::Determinantal(kernel) => kernel.reach(),
    }
}

/// What a table is for.
pub struct Tabulation<'a> {
    pub data: &'a Data,
    pub stratum: &'a Stratum,
    pub mark: u8,
    pub tiling: &'a Tiling<'a>,
    /// A kernel's factor is the conditional variance, which is exp(θ t) with θ = -1. With this
    /// index, the table instead holds the kernel to first order, and the coefficient is a change in
    /// log σ.
    pub scale_index: Option<usize>,
}

impl Tabulation<'_> {
    pub fn build(&self, interaction: &Interaction, monitor: &Monitor) -> Result<Box<dyn Table>> {
        let (tiling, domain, patterns) =
            (self.tiling, &self.stratum.domain, self.stratum.patterns.par_iter());
        let gibbs = match *interaction {
            Interaction::Gibbs(ref gibbs) => gibbs,
            Interaction::Determinantal(kernel) => {
                let (coding, slot) = match self.scale_index {
                    Some(index) => (Coding::Slopes, Slot::Free(index)),
                    None => (Coding::Quanta(VARIANCE_QUANTUM), Slot::Known(-1.0)),
                };
                let builder = KernelBuilder {
                    tiling,
                    domain,
                    kernel,
                    coding,
                    on_lattice: self.data.on_lattice,
                };
                let built = patterns.map(|pattern| builder.build(pattern, monitor));
                return Ok(Box::new(CodedTable::new(coding, slot, built.collect::<Result<_>>()?)));
            }
        };
        if let Some(pair) = gibbs.single {
            let builder =
                || PairBuilder::new(tiling, domain, pair, (gibbs.types == 2).then_some(self.mark));
            let built =
                patterns.map_init(builder, |builder, pattern| builder.build(pattern, monitor));
            let slot = gibbs.slots.first().copied().unwrap_or(Slot::Known(0.0));
            let coding = Coding::Quanta(pair.quantum());
            return Ok(Box::new(CodedTable::new(coding, slot, built.collect::<Result<_>>()?)));
        }
        let builder = || RowBuilder::new(tiling, domain, gibbs, self.mark);
        let built = patterns.map_init(builder, |builder, pattern| {
            builder.build(pattern, self.data.conditional, monitor)
        });
        Ok(Box::new(SparseTable::new(gibbs, built.collect::<Result<_>>()?)))
    }
}
