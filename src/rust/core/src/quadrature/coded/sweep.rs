//! One pass over a coded table: the normalisers of the criterion, their gradient, and the rate at
//! which both change along one direction in parameter space.

use std::array::from_fn;
use std::ops::Add;

use rayon::prelude::*;

use super::changes::{Change, Changes, PointStatistic};
use super::state::{Coding, FREE, Factors, State, factor_table};
use crate::Result;
use crate::model::Slot;
use crate::quadrature::table::{
    ConditionalIntensity, Dual, Position, Table, Totals, plus, reciprocal, times,
};
use crate::quadrature::tiling::OWN_WEIGHT;
use crate::runtime::Monitor;
use crate::vector_math::vectorised;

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

/// Changes whose states index one list of factors.
pub struct CodedTable {
    coding: Coding,
    slot: Slot,
    observed: f64,
    highest_state: State,
    patterns: Vec<Changes>,
}

struct Sweep<'a> {
    /// The activity of each tile.
    tiles: &'a [Dual],
    activity: Dual,
    table: Vec<Factors>,
    coefficient_rate: f64,
    conditional: bool,
}

impl Sweep<'_> {
    #[inline(always)]
    fn gain(&self, change: &Change) -> Factors {
        let (from, to) = (self.table[usize::from(change.from)], self.table[usize::from(change.to)]);
        from_fn(|power| f64::from(change.share) * (to[power] - from[power]))
    }

    /// What a list of changes adds to the integrals.
    #[inline(always)]
    fn integrate(&self, changes: &[Change]) -> Integrals {
        let (mut sums, mut rates): (Factors, Factors) = Default::default();
        for change in changes {
            let (gain, [activity, rate]) = (self.gain(change), self.tiles[change.tile as usize]);
            sums = from_fn(|power| sums[power] + activity * gain[power]);
            rates = from_fn(|power| rates[power] + rate * gain[power]);
        }
        // Using every lane keeps the compiler from taking the vectors apart.
        let (sums, rates) = std::hint::black_box((sums, rates));
        let dual =
            |power: usize| [sums[power], rates[power] + self.coefficient_rate * sums[power + 1]];
        Integrals { mass: dual(0), statistic: dual(1) }
    }

    /// The integrals given the whole pattern.
    #[inline(always)]
    fn whole(&self, pattern: &Changes) -> Integrals {
        let mut whole = self.integrate(pattern.whole())
            + Integrals { mass: self.activity, ..Default::default() };
        // Rounding can take a window that is full below zero.
        if whole.mass[0] < 0.0 {
            whole.mass[0] = 0.0;
        }
        whole
    }

    /// In a sequence, each point's integrals given the earlier ones.
    #[inline(always)]
    fn in_turn(&self, pattern: &Changes) -> Vec<Integrals> {
        let (mut sum, mut all) = (self.whole(pattern), Vec::new());
        for changes in pattern.removals() {
            sum = sum + self.integrate(changes);
            sum.mass[0] = sum.mass[0].max(f64::MIN_POSITIVE);
            all.push(sum);
        }
        all
    }

    #[inline(always)]
    fn expose(&self, changes: &[Change], weight: Dual, exposure: &mut [Dual]) {
        let by_statistic = weight[0] * self.coefficient_rate;
        for change in changes {
            let (gain, tile) = (self.gain(change), &mut exposure[change.tile as usize]);
            *tile =
                plus(*tile, [weight[0] * gain[0], weight[1] * gain[0] + by_statistic * gain[1]]);
        }
    }

    /// Adds a pattern to the totals, all but its exposure of every tile alike, which it returns.
    #[inline(always)]
    fn add_pattern(&self, pattern: &Changes, totals: &mut Totals) -> Dual {
        let whole = self.whole(pattern);
        let mut add_statistic = |integrals: &Integrals, weight: Dual| {
            totals.statistics[0] = plus(totals.statistics[0], times(weight, integrals.statistic));
        };
        let mut pattern_weight = [0.0; 2];
        if pattern.arrivals.is_some() {
            for (integrals, changes) in self.in_turn(pattern).iter().zip(pattern.removals()).rev() {
                let weight = reciprocal(integrals.mass);
                totals.cost += integrals.mass[0].ln();
                add_statistic(integrals, weight);
                pattern_weight = plus(pattern_weight, weight);
                self.expose(changes, pattern_weight, &mut totals.exposure);
            }
        } else if self.conditional {
            for removal in pattern.own_removals() {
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
        self.expose(pattern.whole(), pattern_weight, &mut totals.exposure);
        for own in pattern.own_removals().filter_map(<[Change]>::last) {
            let activity = self.tiles[own.tile as usize][0] / f64::from(OWN_WEIGHT);
            totals.crowding += pattern_weight[0] * activity * self.gain(own)[0];
        }
        pattern_weight
    }

    fn sweep_piece(&self, piece: &[Changes], monitor: &Monitor) -> Result<Totals> {
        let (statistics, exposure) = (vec![[0.0; 2]], vec![[0.0; 2]; self.tiles.len()]);
        let mut totals = Totals { statistics, exposure, ..Totals::default() };
        let mut everywhere = [0.0; 2];
        for pattern in piece {
            monitor.check()?;
            let weight = vectorised(
                #[inline(always)]
                || self.add_pattern(pattern, &mut totals),
            );
            everywhere = plus(everywhere, weight);
        }
        totals.exposure.iter_mut().for_each(|tile| *tile = plus(*tile, everywhere));
        Ok(totals)
    }
}

impl CodedTable {
    pub fn new(coding: Coding, slot: Slot, patterns: Vec<Changes>) -> Self {
        let highest_state =
            patterns.iter().map(|changes| changes.highest_state).max().unwrap_or(FREE);
        let observed =
            patterns.iter().flat_map(|changes| &changes.at_points).map(|near| near.all).sum();
        Self { coding, slot, highest_state, observed, patterns }
    }

    fn coefficient(&self, at: &Position) -> Dual {
        if let Slot::Known(value) = self.slot { [value, 0.0] } else { at.coefficients[0] }
    }

    fn sweep<'a>(&self, at: &'a Position, [coefficient, rate]: Dual) -> Sweep<'a> {
        Sweep {
            tiles: &at.tiles,
            activity: at.activity,
            table: factor_table(self.highest_state, self.coding, coefficient),
            coefficient_rate: rate,
            conditional: at.conditional,
        }
    }

    fn along(&self, at: &Position) -> Vec<ConditionalIntensity> {
        let (coefficient, sweep) = (self.coefficient(at), self.sweep(at, self.coefficient(at)));
        let factor = |near: &PointStatistic| match near.is_forbidden {
            true => [f64::NEG_INFINITY, 0.0],
            false => log_factor(coefficient, near.all),
        };
        let of_pattern = |pattern: &Changes| {
            let near = || pattern.at_points.iter();
            if let Some((used, points)) = &pattern.arrivals {
                let all = points.iter().zip(sweep.in_turn(pattern)).zip(near());
                let all = all.map(|((&point, sums), near)| (point, sums.mass, factor(near)));
                return ConditionalIntensity::of_arrivals(*used, all);
            }
            ConditionalIntensity {
                whole: sweep.whole(pattern).mass,
                removals: pattern.removals().map(|changes| sweep.integrate(changes).mass).collect(),
                induced: near().map(|near| coefficient[1] * near.used).collect(),
                log_factors: near().filter(|near| !near.is_foreign).map(factor).collect(),
            }
        };
        self.patterns.par_iter().map(of_pattern).collect()
    }
}

/// A product that is zero if the statistic is, even for an infinite coefficient.
fn log_factor(coefficient: Dual, statistic: f64) -> Dual {
    if statistic == 0.0 { [0.0; 2] } else { coefficient.map(|part| part * statistic) }
}

impl Table for CodedTable {
    fn coefficients(&self) -> &[usize] {
        if let Slot::Free(index) = &self.slot { std::slice::from_ref(index) } else { &[] }
    }

    fn observed(&self) -> Vec<[f64; 2]> {
        vec![[self.observed, self.observed.abs()]; self.coefficients().len()]
    }

    fn totals(&self, at: &Position, slopes: bool, monitor: &Monitor) -> Result<Totals> {
        let [coefficient, rate] = self.coefficient(at);
        let sweep = self.sweep(at, [coefficient, if slopes { 1.0 } else { rate }]);
        let work = self.patterns.iter().map(Changes::size).sum();
        let mut totals =
            Totals::over(&self.patterns, work, at, |piece| sweep.sweep_piece(piece, monitor))?;
        if let Slot::Known(_) = self.slot {
            totals.cost -= log_factor([coefficient, 0.0], self.observed)[0];
            totals.statistics.clear();
        } else if slopes {
            totals.exposure_slopes = totals.exposure.iter().map(|tile| tile[1]).collect();
            totals.statistic_slopes = vec![totals.statistics[0][1]];
        }
        Ok(totals)
    }

    fn conditional_intensities(&self, at: &[Position]) -> Vec<Vec<ConditionalIntensity>> {
        at.iter().map(|at| self.along(at)).collect()
    }
}
