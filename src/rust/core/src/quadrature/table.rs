//! What a criterion asks of the table of statistics for one stratum and one type of point.

use std::array::from_fn;

use rayon::prelude::*;

use crate::Result;
use crate::linalg::add_scaled;
use crate::runtime::Monitor;

/// A quantity, and its rate of change along a direction in parameter space.
pub type Dual = [f64; 2];

// These serve a quantity followed by its rates along any number of directions, or none.

#[inline(always)]
pub fn plus<const N: usize>(a: [f64; N], b: [f64; N]) -> [f64; N] {
    from_fn(|lane| a[lane] + b[lane])
}

#[inline(always)]
pub fn times<const N: usize>(a: [f64; N], b: [f64; N]) -> [f64; N] {
    from_fn(|lane| a[0] * b[lane] + if lane == 0 { -0.0 } else { a[lane] * b[0] })
}

#[inline(always)]
pub fn reciprocal<const N: usize>(a: [f64; N]) -> [f64; N] {
    from_fn(|lane| if lane == 0 { a[0].recip() } else { -a[lane] / a[0] / a[0] })
}

/// The most directions that a table follows in one pass.
pub const DIRECTIONS_AT_ONCE: usize = 7;
/// A table with more coefficients than this is wide.
pub const WIDE_TABLE: usize = 12;

/// The parameters and the direction, as one table sees them.
pub struct Position {
    /// The activity of each tile.
    pub tiles: Vec<Dual>,
    /// Its sum.
    pub activity: Dual,
    /// The table's own free coefficients.
    pub coefficients: Vec<Dual>,
    pub conditional: bool,
}

/// Sums over the patterns of a stratum.
#[derive(Debug, Clone, Default)]
pub struct Totals {
    /// The normalisers, less the known part of the points' own log factors.
    pub cost: f64,
    /// The sum, over the points, of the expected count at the node nearest to each.
    pub crowding: f64,
    /// For each coefficient, the expected sum of its statistic over the points.
    pub statistics: Vec<Dual>,
    /// For each tile, the expected count per unit of activity.
    pub exposure: Vec<Dual>,
    /// If asked for, the slope of `exposure` in each coefficient, one coefficient after another.
    pub exposure_slopes: Vec<f64>,
    /// If asked for, the slope of each of `statistics` in each coefficient.
    pub statistic_slopes: Vec<f64>,
}

/// The conditional intensity of the table's type in one pattern.
#[derive(Debug, Default)]
pub struct ConditionalIntensity {
    /// Its integral given the whole pattern.
    pub whole: Dual,
    /// For each point in the domain, of any type, what leaving it out adds to that.
    pub removals: Vec<Dual>,
    /// For each of them, the rate of what it adds to the log factors of the type's other points.
    pub induced: Vec<f64>,
    /// For each of them that is of this type, the log of the interaction's factor.
    pub log_factors: Vec<Dual>,
}

impl ConditionalIntensity {
    /// In a sequence with `used` points in the domain, from the index of each one of the table's
    /// type, its integral given the earlier points, and its log factor. The integrals stand as
    /// `removals` from nothing, and nothing is `induced`.
    pub fn of_arrivals(used: usize, arrivals: impl Iterator<Item = (usize, Dual, Dual)>) -> Self {
        let (mut removals, mut log_factors) = (vec![[0.0; 2]; used], vec![None; used]);
        for (index, integral, log_factor) in arrivals {
            (removals[index], log_factors[index]) = (integral, Some(log_factor));
        }
        Self {
            removals,
            log_factors: log_factors.into_iter().flatten().collect(),
            ..Self::default()
        }
    }
}

/// The statistics at the quadrature nodes of a stratum's patterns, for one type of point.
pub trait Table: Send + Sync {
    /// The free coefficients that it depends on, in ascending order.
    fn coefficients(&self) -> &[usize];

    /// For each of them, the sum of its statistic over the points, and the sum of its sizes. They
    /// differ under saturation, where a point displaces other neighbours.
    fn observed(&self) -> Vec<[f64; 2]>;

    /// With `slopes`, the direction is ignored and the slopes in the coefficients are filled in.
    fn totals(&self, at: &Position, slopes: bool, monitor: &Monitor) -> Result<Totals>;

    /// By position and pattern. The positions differ only in their directions, and there are at
    /// most [`DIRECTIONS_AT_ONCE`].
    fn conditional_intensities(&self, at: &[Position]) -> Vec<Vec<ConditionalIntensity>>;
}

impl Totals {
    /// Sums pieces of the patterns in parallel. Each piece has its own maps, so it must bring
    /// far more `work` than there are tiles.
    pub fn over<F: Sync>(
        patterns: &[F],
        work: usize,
        at: &Position,
        sweep: impl Fn(&[F]) -> Result<Self> + Sync + Send,
    ) -> Result<Self> {
        let pieces = (work / (8 * at.tiles.len())).clamp(2, 32).next_power_of_two();
        let length = patterns.len().div_ceil(pieces).max(1);
        let swept: Vec<Self> = patterns.par_chunks(length).map(sweep).collect::<Result<_>>()?;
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
