//! What the criterion asks of a stratum's patterns, however their interaction is held.

use rayon::prelude::*;

use crate::Result;
use crate::linalg::add_scaled;
use crate::runtime::Monitor;

/// A quantity, and its rate of change along a direction in parameter space.
pub type Dual = [f64; 2];

#[inline(always)]
pub fn plus(a: Dual, b: Dual) -> Dual {
    [a[0] + b[0], a[1] + b[1]]
}

#[inline(always)]
pub fn times(a: Dual, b: Dual) -> Dual {
    [a[0] * b[0], a[0] * b[1] + a[1] * b[0]]
}

#[inline(always)]
pub fn reciprocal([value, rate]: Dual) -> Dual {
    [value.recip(), -rate / value / value]
}

/// The parameters and the direction, as one stratum sees them.
pub struct Position<'a> {
    /// The activity of each tile, type by type.
    pub tiles: Vec<Dual>,
    /// The whole activity of each type.
    pub activities: Vec<Dual>,
    pub strengths: &'a [f64],
    pub rates: &'a [f64],
    pub conditional: bool,
}

/// Sums over the patterns of a stratum.
#[derive(Debug, Clone, Default)]
pub struct Totals {
    /// What the normalisers take from the criterion.
    pub cost: f64,
    /// The sum, over the points, of the expected count at the node nearest to each.
    pub crowding: f64,
    /// For each strength, the expected sum of its statistic over the points.
    pub statistics: Vec<Dual>,
    /// For each tile, the expected count per unit of activity.
    pub exposure: Vec<Dual>,
    /// If asked for, the slope of `exposure` in each strength, tile by tile.
    pub exposure_slopes: Vec<f64>,
    /// If asked for, the slope of each of `statistics` in each strength.
    pub statistic_slopes: Vec<f64>,
}

/// What a pattern's points meet, one by one.
#[derive(Debug, Default)]
pub struct View {
    /// For each type, the integral of the conditional intensity given the whole pattern.
    pub whole: Vec<Dual>,
    /// For each point and then type, what leaving the point out adds to that.
    pub removals: Vec<Dual>,
    /// For each point, the log of the interaction's factor.
    pub log_factors: Vec<Dual>,
    /// For each point, the rate of what it adds to the others' log factors.
    pub induced: Vec<f64>,
}

/// The footprints of a stratum's patterns.
pub trait Footprints: Send + Sync {
    /// For each strength, the sum of its statistic over the points.
    fn observed(&self) -> Vec<f64>;

    /// With `slopes`, the direction is ignored and the slopes in the strengths are filled in.
    fn totals(&self, at: &Position, slopes: bool, monitor: &Monitor) -> Result<Totals>;

    fn views(&self, at: &Position) -> Vec<View>;
}

impl Totals {
    /// Sums pieces of the patterns in parallel. Each piece has its own maps, so it must bring
    /// far more `work` than there are tiles.
    pub fn over<F: Sync>(
        footprints: &[F],
        work: usize,
        at: &Position,
        sweep: impl Fn(&[F]) -> Result<Self> + Sync + Send,
    ) -> Result<Self> {
        let pieces = (work / (8 * at.tiles.len())).clamp(2, 32).next_power_of_two();
        let length = footprints.len().div_ceil(pieces).max(1);
        let swept: Vec<Self> = footprints.par_chunks(length).map(sweep).collect::<Result<_>>()?;
        Ok(swept.into_iter().reduce(Self::merge).unwrap_or_default())
    }

    fn merge(mut self, other: Self) -> Self {
        self.cost += other.cost;
        self.crowding += other.crowding;
        add_scaled(self.statistics.as_flattened_mut(), 1.0, other.statistics.as_flattened());
        add_scaled(self.exposure.as_flattened_mut(), 1.0, other.exposure.as_flattened());
        add_scaled(&mut self.exposure_slopes, 1.0, &other.exposure_slopes);
        add_scaled(&mut self.statistic_slopes, 1.0, &other.statistic_slopes);
        self
    }
}
