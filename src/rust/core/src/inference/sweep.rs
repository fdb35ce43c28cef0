//! One pass over footprints with a single strength: the normalisers of the criterion, their
//! gradient, and the rate at which both change along one direction in parameter space.

use std::ops::Add;

use rayon::prelude::*;

use super::footprint::{Change, Footprint, OWN_WEIGHT};
use super::footprints::{Dual, Footprints, Position, Totals, View, plus, reciprocal, times};
use super::state::{Coding, FREE, Factors, State, factor_table};
use crate::Result;
use crate::runtime::Monitor;

/// Integrals of the conditional intensity λ.
#[derive(Debug, Clone, Copy, Default)]
struct Integrals {
    /// ∫λ.
    mass: Dual,
    /// ∫λs, for the interaction statistic s.
    statistic: Dual,
}

impl Add for Integrals {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self { mass: plus(self.mass, other.mass), statistic: plus(self.statistic, other.statistic) }
    }
}

/// Footprints whose states index one table.
pub struct CodedFootprints {
    coding: Coding,
    highest_state: State,
    patterns: Vec<Footprint>,
}

struct Sweep<'a> {
    /// The activity of each tile.
    tiles: &'a [Dual],
    activity: Dual,
    table: Vec<Factors>,
    strength_rate: f64,
    conditional: bool,
}

impl Sweep<'_> {
    #[inline]
    fn gain(&self, change: &Change) -> Factors {
        let (from, to) = (self.table[usize::from(change.from)], self.table[usize::from(change.to)]);
        [to[0] - from[0], to[1] - from[1], to[2] - from[2]]
    }

    /// What a list of changes adds to the integrals.
    #[inline]
    fn integrate(&self, changes: &[Change]) -> Integrals {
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
    fn whole(&self, footprint: &Footprint) -> Integrals {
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
            totals.statistics[0] = plus(totals.statistics[0], times(weight, integrals.statistic));
        };
        let mut pattern_weight = [0.0; 2];
        if self.conditional {
            for removal in footprint.removals() {
                let integrals = whole + self.integrate(removal);
                let weight = reciprocal(integrals.mass);
                totals.cost += integrals.mass[0].ln();
                add_statistic(&integrals, weight);
                self.expose(removal, weight, &mut totals.exposure);
                pattern_weight = plus(pattern_weight, weight);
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

    fn sweep_piece(&self, piece: &[Footprint], monitor: &Monitor) -> Result<Totals> {
        let (statistics, exposure) = (vec![[0.0; 2]], vec![[0.0; 2]; self.tiles.len()]);
        let mut totals = Totals { statistics, exposure, ..Totals::default() };
        let mut everywhere = [0.0; 2];
        for footprint in piece {
            monitor.check()?;
            everywhere = plus(everywhere, self.add_pattern(footprint, &mut totals));
        }
        totals.exposure.iter_mut().for_each(|tile| *tile = plus(*tile, everywhere));
        Ok(totals)
    }
}

impl CodedFootprints {
    pub fn new(coding: Coding, patterns: Vec<Footprint>) -> Self {
        let highest_state = patterns.iter().map(|own| own.highest_state).max().unwrap_or(FREE);
        Self { coding, highest_state, patterns }
    }

    fn sweep<'a>(&self, at: &'a Position, strength_rate: f64) -> Sweep<'a> {
        Sweep {
            tiles: &at.tiles,
            activity: at.activities[0],
            table: factor_table(self.highest_state, self.coding, at.strengths[0]),
            strength_rate,
            conditional: at.conditional,
        }
    }
}

impl Footprints for CodedFootprints {
    fn observed(&self) -> Vec<f64> {
        vec![self.patterns.iter().flat_map(|own| &own.neighbourhoods).map(|near| near.all).sum()]
    }

    fn totals(&self, at: &Position, slopes: bool, monitor: &Monitor) -> Result<Totals> {
        let sweep = self.sweep(at, if slopes { 1.0 } else { at.rates[0] });
        let work = self.patterns.iter().map(Footprint::size).sum();
        let mut totals =
            Totals::over(&self.patterns, work, at, |piece| sweep.sweep_piece(piece, monitor))?;
        if slopes {
            totals.exposure_slopes = totals.exposure.iter().map(|tile| tile[1]).collect();
            totals.statistic_slopes = vec![totals.statistics[0][1]];
        }
        Ok(totals)
    }

    fn views(&self, at: &Position) -> Vec<View> {
        let (sweep, strength, rate) = (self.sweep(at, at.rates[0]), at.strengths[0], at.rates[0]);
        let log_factor = |statistic: f64| {
            if statistic == 0.0 { [0.0; 2] } else { [strength * statistic, rate * statistic] }
        };
        let view = |footprint: &Footprint| View {
            whole: vec![sweep.whole(footprint).mass],
            removals: footprint.removals().map(|changes| sweep.integrate(changes).mass).collect(),
            log_factors: footprint.neighbourhoods.iter().map(|near| log_factor(near.all)).collect(),
            induced: footprint.neighbourhoods.iter().map(|near| rate * near.used).collect(),
        };
        self.patterns.par_iter().map(view).collect()
    }
}
