//! One pass over a stratum's footprints: the normalisers of the criterion, their gradient, and
//! the rate at which both change along one direction in parameter space.

use std::ops::Add;

use rayon::prelude::*;

use super::footprint::{Change, Footprint, OWN_WEIGHT};
use super::state::Factors;
use crate::Result;
use crate::runtime::Monitor;

/// A quantity, and its rate of change along the direction.
pub type Dual = [f64; 2];

/// Integrals of the conditional intensity λ.
#[derive(Debug, Clone, Copy, Default)]
pub struct Integrals {
    /// ∫λ.
    pub mass: Dual,
    /// ∫λs, for the interaction statistic s.
    pub statistic: Dual,
}

impl Add for Integrals {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let sum = |a: Dual, b: Dual| [a[0] + b[0], a[1] + b[1]];
        Self { mass: sum(self.mass, other.mass), statistic: sum(self.statistic, other.statistic) }
    }
}

/// Sums over the patterns of a sweep.
#[derive(Debug, Clone, Default)]
pub struct Totals {
    /// What the normalisers take from the criterion.
    pub cost: f64,
    /// The expected sum of the interaction statistic over the points.
    pub statistic: Dual,
    /// The sum, over the points, of the expected count at the node nearest to each.
    pub crowding: f64,
    /// For each tile, the expected count per unit of activity.
    pub exposure: Vec<Dual>,
}

/// The parameters and the direction, as the footprints see them.
pub struct Sweep<'a> {
    /// The activity of each tile.
    tiles: Vec<Dual>,
    activity: Dual,
    table: &'a [Factors],
    strength_rate: f64,
    pub conditional: bool,
}

impl<'a> Sweep<'a> {
    pub fn new(
        tiles: Vec<Dual>,
        table: &'a [Factors],
        strength_rate: f64,
        conditional: bool,
    ) -> Self {
        let activity =
            tiles.iter().fold([0.0; 2], |sum, tile| [sum[0] + tile[0], sum[1] + tile[1]]);
        Self { tiles, activity, table, strength_rate, conditional }
    }

    #[inline]
    fn gain(&self, change: &Change) -> Factors {
        let (from, to) = (self.table[usize::from(change.from)], self.table[usize::from(change.to)]);
        [to[0] - from[0], to[1] - from[1], to[2] - from[2]]
    }

    /// What a list of changes adds to the integrals.
    #[inline]
    pub fn integrate(&self, changes: &[Change]) -> Integrals {
        let (mut mass, mut statistic, mut squares) = ([0.0; 2], [0.0; 2], 0.0);
        for change in changes {
            let gain = self.gain(change);
            let activity =
                self.tiles[change.tile as usize].map(|part| part * f64::from(change.share));
            mass = [mass[0] + activity[0] * gain[0], mass[1] + activity[1] * gain[0]];
            statistic =
                [statistic[0] + activity[0] * gain[1], statistic[1] + activity[1] * gain[1]];
            squares += activity[0] * gain[2];
        }
        mass[1] += self.strength_rate * statistic[0];
        statistic[1] += self.strength_rate * squares;
        Integrals { mass, statistic }
    }

    /// The integrals given the whole pattern.
    pub fn whole(&self, footprint: &Footprint) -> Integrals {
        let mut whole = self.integrate(footprint.whole())
            + Integrals { mass: self.activity, ..Default::default() };
        // Rounding can take a window with no room left below zero.
        if whole.mass[0] < 0.0 {
            whole.mass[0] = 0.0;
        }
        whole
    }

    #[inline]
    fn expose(&self, changes: &[Change], weight: Dual, exposure: &mut [Dual]) {
        let strength_weight = weight[0] * self.strength_rate;
        for change in changes {
            let (gain, share) = (self.gain(change), f64::from(change.share));
            let tile = &mut exposure[change.tile as usize];
            tile[0] += share * (weight[0] * gain[0]);
            tile[1] += share * (weight[1] * gain[0] + strength_weight * gain[1]);
        }
    }

    /// Adds a pattern to the totals, all but its exposure of every tile alike, which it returns.
    fn add_pattern(&self, footprint: &Footprint, totals: &mut Totals) -> Dual {
        let whole = self.whole(footprint);
        let mut add_statistic = |integrals: &Integrals, weight: Dual| {
            totals.statistic[0] += weight[0] * integrals.statistic[0];
            totals.statistic[1] +=
                weight[0] * integrals.statistic[1] + weight[1] * integrals.statistic[0];
        };
        let mut pattern_weight = [0.0; 2];
        if self.conditional {
            for removal in footprint.removals() {
                let integrals = whole + self.integrate(removal);
                let [mass, rate] = integrals.mass;
                let weight = [mass.recip(), -rate / mass / mass];
                totals.cost += mass.ln();
                add_statistic(&integrals, weight);
                self.expose(removal, weight, &mut totals.exposure);
                pattern_weight = [pattern_weight[0] + weight[0], pattern_weight[1] + weight[1]];
            }
        } else {
            pattern_weight = [1.0, 0.0];
            totals.cost += whole.mass[0];
            add_statistic(&whole, pattern_weight);
        }
        self.expose(footprint.whole(), pattern_weight, &mut totals.exposure);
        for own in footprint.removals().filter_map(<[Change]>::last) {
            let activity = self.tiles[own.tile as usize][0] * f64::from(own.share / OWN_WEIGHT);
            totals.crowding += pattern_weight[0] * activity * self.gain(own)[0];
        }
        pattern_weight
    }

    /// Sweeps the footprints in parallel.
    pub fn totals(&self, footprints: &[Footprint], monitor: &Monitor) -> Result<Totals> {
        // Every piece has its own exposure map, so it must bring far more changes than tiles.
        let changes: usize = footprints.iter().map(Footprint::size).sum();
        let pieces = (changes / (8 * self.tiles.len())).clamp(2, 32).next_power_of_two();
        let sweep_piece = |piece: &[Footprint]| {
            let mut totals =
                Totals { exposure: vec![[0.0; 2]; self.tiles.len()], ..Totals::default() };
            let mut everywhere = [0.0; 2];
            for footprint in piece {
                monitor.check()?;
                let weight = self.add_pattern(footprint, &mut totals);
                everywhere = [everywhere[0] + weight[0], everywhere[1] + weight[1]];
            }
            for tile in &mut totals.exposure {
                *tile = [tile[0] + everywhere[0], tile[1] + everywhere[1]];
            }
            Ok(totals)
        };
        let piece_length = footprints.len().div_ceil(pieces).max(1);
        let swept: Vec<Totals> =
            footprints.par_chunks(piece_length).map(sweep_piece).collect::<Result<_>>()?;
        Ok(swept.into_iter().reduce(Totals::merge).unwrap_or_default())
    }
}

impl Totals {
    fn merge(mut self, other: Self) -> Self {
        self.cost += other.cost;
        self.crowding += other.crowding;
        self.statistic = [0, 1].map(|part| self.statistic[part] + other.statistic[part]);
        crate::linalg::add_scaled(
            self.exposure.as_flattened_mut(),
            1.0,
            other.exposure.as_flattened(),
        );
        self
    }
}
