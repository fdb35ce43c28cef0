//! One pass over a sparse table. A forward step multiplies out each node's factor and sums the
//! normalisers; a backward step hands the expected counts to the tiles and the codes.
//!
//! Each quantity has `N` lanes: its value, and then its rates along some directions.

use std::array::from_fn;

use super::rows::{Difference, Rows};
use crate::model::Code;
use crate::quadrature::table::{Dual, Position, Totals, plus, reciprocal, times};
use crate::quadrature::tiling::OWN_WEIGHT;

/// Products of two such factors, or of their reciprocals, are still normal numbers.
pub const LEAST_LOG_FACTOR: f64 = -300.0;

/// A code's statistics under the map to the table's free coefficients.
#[derive(Debug, Clone)]
pub struct Entry {
    /// The known part of the log factor.
    pub offset: f64,
    pub first: usize,
    pub values: Vec<f64>,
    pub is_hard_core: bool,
}

pub struct Sweep<const N: usize> {
    /// The activity of each tile, and its sum.
    tiles: Vec<[f64; N]>,
    activity: [f64; N],
    pub conditional: bool,
    /// By code, the factor and the rates of its logarithm.
    pub factors: Vec<[f64; N]>,
}

/// A pattern's nodes at the current parameters.
#[derive(Default)]
pub struct Nodes<const N: usize> {
    pub factors: Vec<f64>,
    /// The integral of the conditional intensity.
    pub masses: Vec<[f64; N]>,
    /// The expected count per unit of mass.
    pub weights: Vec<[f64; N]>,
}

/// A quantity's value, with its rate in one lane or else zero.
#[inline(always)]
pub fn dual<const N: usize>(lanes: [f64; N], lane: usize) -> Dual {
    [lanes[0], lanes.get(lane).copied().unwrap_or(0.0)]
}

/// A factor with its own rates, from those of its logarithm.
#[inline(always)]
fn with_own_rates<const N: usize>(factor: [f64; N]) -> [f64; N] {
    from_fn(|lane| if lane == 0 { factor[0] } else { factor[0] * factor[lane] })
}

#[inline(always)]
fn less_one<const N: usize>(mut factor: [f64; N]) -> [f64; N] {
    factor[0] -= 1.0;
    factor
}

impl<const N: usize> Sweep<N> {
    /// With the direction of each position in a lane, as far as there are lanes.
    pub fn new(entries: &[Entry], at: &[Position]) -> Self {
        fn lanes<const N: usize>(at: &[Position], of: impl Fn(&Position) -> Dual) -> [f64; N] {
            from_fn(|lane| at.get(lane.saturating_sub(1)).map_or(0.0, |at| of(at)[lane.min(1)]))
        }
        let coefficients: Vec<[f64; N]> =
            (0..at[0].coefficients.len()).map(|i| lanes(at, |at| at.coefficients[i])).collect();
        let of_entry = |entry: &Entry| {
            let terms = entry.values.iter().zip(&coefficients[entry.first..]);
            let mut factor = terms.fold([0.0; N], |sum, (value, coefficient)| {
                plus(sum, coefficient.map(|part| part * value))
            });
            let mut negated = factor.map(|part| -part);
            factor[0] = (entry.offset + factor[0]).max(LEAST_LOG_FACTOR).exp();
            negated[0] = factor[0].recip();
            [factor, negated]
        };
        Self {
            tiles: (0..at[0].tiles.len()).map(|tile| lanes(at, |at| at.tiles[tile])).collect(),
            activity: lanes(at, |at| at.activity),
            conditional: at[0].conditional,
            factors: entries.iter().step_by(2).flat_map(of_entry).collect(),
        }
    }

    /// The product of some codes' factors, and the rates of its logarithm.
    #[inline(always)]
    pub fn product(&self, codes: impl Iterator<Item = Code>) -> [f64; N] {
        let (mut factor, mut rates) = (1.0, [0.0; N]);
        for code in codes {
            let entry = self.factors[code.index()];
            (factor, rates) = (factor * entry[0], plus(rates, entry));
        }
        rates[0] = factor;
        rates
    }

    /// Fills in the nodes, and returns the integral given the whole pattern.
    #[inline(always)]
    pub fn whole(&self, rows: &Rows, nodes: &mut Nodes<N>) -> [f64; N] {
        nodes.factors.resize(rows.nodes.len(), 0.0);
        nodes.masses.resize(rows.nodes.len(), [0.0; N]);
        let (mut sum, first_own) = (self.activity, rows.first_own());
        for (index, node) in rows.nodes.iter().enumerate() {
            let factor = with_own_rates(self.product(rows.statistics.run(index).iter().copied()));
            let activity = self.tiles[node.tile as usize].map(|part| part * f64::from(node.share));
            let mass = times(activity, factor);
            (nodes.factors[index], nodes.masses[index]) = (factor[0], mass);
            if index < first_own {
                sum = plus(sum, from_fn(|lane| mass[lane] - activity[lane]));
            }
        }
        // Rounding can take a window that is full below zero.
        if sum[0] < 0.0 {
            sum[0] = 0.0;
        }
        sum
    }

    /// Calls `visit(node, differences, factor)` for each node that leaving out a point changes.
    #[inline(always)]
    pub fn for_each_change(
        &self,
        rows: &Rows,
        point: usize,
        mut visit: impl FnMut(usize, &[Difference], [f64; N]),
    ) {
        if rows.has_single_differences {
            for change in rows.differences.run(point) {
                let factor = with_own_rates(self.factors[change.code.index()]);
                visit(change.node as usize, std::slice::from_ref(change), factor);
            }
            return;
        }
        for run in rows.differences.run(point).chunk_by(|a, b| a.node == b.node) {
            let factor = with_own_rates(self.product(run.iter().map(|change| change.code)));
            visit(run[0].node as usize, run, factor);
        }
    }

    /// What leaving out a point adds to the integral, but for its own node.
    #[inline(always)]
    pub fn removal(&self, rows: &Rows, nodes: &Nodes<N>, point: usize) -> [f64; N] {
        let mut sum = [0.0; N];
        self.for_each_change(
            rows,
            point,
            #[inline(always)]
            |node, _, factor| sum = plus(sum, times(nodes.masses[node], less_one(factor))),
        );
        sum
    }

    /// In a sequence, each point's integral given the earlier ones, from the filled nodes.
    #[inline(always)]
    pub fn in_turn(&self, rows: &Rows, lives: &[[u32; 2]], nodes: &Nodes<N>) -> Vec<[f64; N]> {
        let mut changes = vec![[0.0; N]; rows.explained.len() + 1];
        for ((node, mass), life) in rows.nodes.iter().zip(&nodes.masses).zip(lives) {
            let (tile, [first, end]) =
                (self.tiles[node.tile as usize], life.map(|end| end as usize));
            let gain: [f64; N] = from_fn(|lane| mass[lane] - f64::from(node.share) * tile[lane]);
            changes[first] = plus(changes[first], gain);
            changes[end] = plus(changes[end], gain.map(|part| -part));
        }
        let mut sum = self.activity;
        let of_point = |(&change, &own): (&[f64; N], &[f64; N])| {
            sum = plus(sum, change);
            let mut integral = plus(sum, own);
            integral[0] = integral[0].max(own[0]);
            integral
        };
        changes.iter().zip(&nodes.masses[lives.len()..]).map(of_point).collect()
    }

    /// Adds a pattern to the totals and to each code's expected count. Returns its integral, and
    /// its exposure of every tile alike, which is left for the caller to add.
    pub fn add_pattern(
        &self,
        rows: &Rows,
        nodes: &mut Nodes<N>,
        totals: &mut Totals,
        counts: &mut [[f64; N]],
    ) -> [[f64; N]; 2] {
        let (whole, first_own) = (self.whole(rows, nodes), rows.first_own());
        nodes.weights.clear();
        nodes.weights.resize(rows.nodes.len(), [0.0; N]);
        let mut common = from_fn(|lane| f64::from(lane == 0 && !self.conditional));
        if let Some(lives) = &rows.lives {
            let mut running = vec![common];
            for (own_node, integral) in (first_own..).zip(self.in_turn(rows, lives, nodes)) {
                totals.cost += integral[0].ln();
                nodes.weights[own_node] = reciprocal(integral);
                common = plus(common, nodes.weights[own_node]);
                running.push(common);
            }
            for (weight, life) in nodes.weights.iter_mut().zip(lives) {
                let [before, after] = life.map(|end| running[end as usize]);
                *weight = from_fn(|lane| after[lane] - before[lane]);
            }
        } else if self.conditional {
            for (own_node, &point) in (first_own..).zip(&rows.explained) {
                let freed = plus(nodes.masses[own_node], self.removal(rows, nodes, point as usize));
                let integral = plus(whole, freed);
                let weight = reciprocal(integral);
                totals.cost += integral[0].ln();
                common = plus(common, weight);
                nodes.weights[own_node] = weight;
                self.for_each_change(
                    rows,
                    point as usize,
                    #[inline(always)]
                    |node, run, factor| {
                        let gain = times(weight, less_one(factor));
                        nodes.weights[node] = plus(nodes.weights[node], gain);
                        let count = times(times(weight, factor), nodes.masses[node]);
                        for change in run {
                            counts[change.code.index()] = plus(counts[change.code.index()], count);
                        }
                    },
                );
            }
        } else {
            totals.cost += whole[0];
        }
        for (index, node) in rows.nodes.iter().enumerate() {
            // The node's weight, and the part of it under which its tile counts as bare already.
            let (weight, common) = match (nodes.weights[index], index < first_own) {
                (weight, false) => (weight, [0.0; N]),
                (weight, true) if rows.lives.is_some() => (weight, weight),
                (weight, true) => (plus(weight, common), common),
            };
            let codes = rows.statistics.run(index);
            let (count, mut factor) = (times(weight, nodes.masses[index]), [0.0; N]);
            for code in codes {
                counts[code.index()] = plus(counts[code.index()], count);
                factor = plus(factor, self.factors[code.index()]);
            }
            factor[0] = nodes.factors[index];
            let gain = plus(times(weight, with_own_rates(factor)), common.map(|part| -part));
            let tile = &mut totals.exposure[node.tile as usize];
            *tile = plus(*tile, dual(gain, 1).map(|part| part * f64::from(node.share)));
        }
        let own_masses: f64 = nodes.masses[first_own..].iter().map(|mass| mass[0]).sum();
        totals.crowding += common[0] * own_masses / f64::from(OWN_WEIGHT);
        [whole, common]
    }
}
