//! One pass over a sparse table. A forward step multiplies out each node's factor and sums the
//! normalisers; a backward step hands the expected counts to the tiles and the codes.

use rayon::prelude::*;

use super::rows::{Difference, Rows};
use super::slopes::{Evaluated, Slopes};
use crate::Result;
use crate::linalg::add_scaled;
use crate::model::{Code, Gibbs, Slot};
use crate::quadrature::table::{
    ConditionalIntensity, Dual, OWN_WEIGHT, Position, Table, Totals, plus, reciprocal, times,
};
use crate::runtime::Monitor;
use crate::vector_math::vectorised;

/// Leaving a point out divides by its factor, so a hard core's is tiny instead of zero.
const HARD_CORE: f64 = -40.0;
/// Products of two such factors, or of their reciprocals, are still normal numbers.
const LEAST_LOG_FACTOR: f64 = -300.0;

/// A code's statistics under the map to the table's free coefficients.
#[derive(Debug, Clone)]
pub struct Entry {
    /// The known part of the log factor.
    offset: f64,
    pub first: usize,
    pub values: Vec<f64>,
    is_hard_core: bool,
}

pub struct SparseTable {
    patterns: Vec<Rows>,
    /// By code. The codes are numbered afresh, so that a table holds only those that it uses.
    entries: Vec<Entry>,
    coefficients: Vec<usize>,
}

pub struct Sweep<'a> {
    pub at: &'a Position,
    /// By code, the factor and the rate of its logarithm.
    factors: Vec<[f64; 2]>,
}

/// A pattern's nodes at the current parameters.
#[derive(Default)]
pub struct Nodes {
    pub factors: Vec<Dual>,
    /// The integral of the conditional intensity.
    pub masses: Vec<Dual>,
    /// The expected count per unit of mass.
    pub weights: Vec<Dual>,
}

impl Sweep<'_> {
    #[inline(always)]
    fn factor(&self, codes: impl Iterator<Item = Code>) -> Dual {
        let [factor, rate] = codes.fold([1.0, 0.0], |[factor, rate], code| {
            let entry = self.factors[code.index()];
            [factor * entry[0], rate + entry[1]]
        });
        [factor, factor * rate]
    }

    /// Fills in the nodes, and returns the integral given the whole pattern.
    fn whole(&self, rows: &Rows, nodes: &mut Nodes) -> Dual {
        nodes.factors.clear();
        nodes.masses.clear();
        let (mut sum, first_own) = (self.at.activity, rows.first_own());
        for (index, node) in rows.nodes.iter().enumerate() {
            let factor = self.factor(rows.statistics.run(index).iter().copied());
            let activity =
                self.at.tiles[node.tile as usize].map(|part| part * f64::from(node.share));
            let mass = times(activity, factor);
            nodes.factors.push(factor);
            nodes.masses.push(mass);
            if index < first_own {
                sum = plus(sum, [mass[0] - activity[0], mass[1] - activity[1]]);
            }
        }
        // Rounding can take a window that is full below zero.
        [if sum[0] < 0.0 { 0.0 } else { sum[0] }, sum[1]]
    }

    /// Calls `visit(node, differences, factor)` for each node that leaving out a point changes.
    #[inline(always)]
    pub fn for_each_change(
        &self,
        rows: &Rows,
        point: usize,
        mut visit: impl FnMut(usize, &[Difference], Dual),
    ) {
        for run in rows.differences.run(point).chunk_by(|a, b| a.node == b.node) {
            visit(run[0].node as usize, run, self.factor(run.iter().map(|change| change.code)));
        }
    }

    /// What leaving out a point adds to the integral, but for its own node.
    fn removal(&self, rows: &Rows, nodes: &Nodes, point: usize) -> Dual {
        let mut sum = [0.0; 2];
        self.for_each_change(rows, point, |node, _, [factor, rate]| {
            sum = plus(sum, times(nodes.masses[node], [factor - 1.0, rate]));
        });
        sum
    }

    /// Adds a pattern to the totals and to each code's expected count. Returns its integral, and
    /// its exposure of every tile alike, which is left for the caller to add.
    fn add_pattern(
        &self,
        rows: &Rows,
        nodes: &mut Nodes,
        totals: &mut Totals,
        counts: &mut [Dual],
    ) -> [Dual; 2] {
        let (whole, first_own) = (self.whole(rows, nodes), rows.first_own());
        nodes.weights.clear();
        nodes.weights.resize(rows.nodes.len(), [0.0; 2]);
        let mut common = [f64::from(!self.at.conditional), 0.0];
        if self.at.conditional {
            for (own_node, &point) in (first_own..).zip(&rows.explained) {
                let freed = plus(nodes.masses[own_node], self.removal(rows, nodes, point as usize));
                let integral = plus(whole, freed);
                let weight = reciprocal(integral);
                totals.cost += integral[0].ln();
                common = plus(common, weight);
                nodes.weights[own_node] = weight;
                self.for_each_change(rows, point as usize, |node, run, factor| {
                    let gain = times(weight, [factor[0] - 1.0, factor[1]]);
                    nodes.weights[node] = plus(nodes.weights[node], gain);
                    let count = times(times(weight, factor), nodes.masses[node]);
                    for change in run {
                        counts[change.code.index()] = plus(counts[change.code.index()], count);
                    }
                });
            }
        } else {
            totals.cost += whole[0];
        }
        for (index, node) in rows.nodes.iter().enumerate() {
            let common = if index < first_own { common } else { [0.0; 2] };
            let weight = plus(nodes.weights[index], common);
            let count = times(weight, nodes.masses[index]);
            for code in rows.statistics.run(index) {
                counts[code.index()] = plus(counts[code.index()], count);
            }
            let gain = plus(times(weight, nodes.factors[index]), common.map(|part| -part));
            let tile = &mut totals.exposure[node.tile as usize];
            *tile = plus(*tile, gain.map(|part| part * f64::from(node.share)));
        }
        let own_masses: f64 = nodes.masses[first_own..].iter().map(|mass| mass[0]).sum();
        totals.crowding += common[0] * own_masses / f64::from(OWN_WEIGHT);
        [whole, common]
    }
}

impl SparseTable {
    pub fn new(gibbs: &Gibbs, mut patterns: Vec<Rows>) -> Self {
        let (mut numbers, mut used) = (vec![u32::MAX; gibbs.dictionary.entries.len()], Vec::new());
        for rows in &mut patterns {
            rows.for_each_code(|code| {
                let number = &mut numbers[code.index() / 2];
                if *number == u32::MAX {
                    *number = 2 * used.len() as u32;
                    used.push(&gibbs.dictionary.entries[code.index() / 2]);
                }
                *code = Code(*number | code.0 & 1);
            });
        }
        let slots = used.iter().flat_map(|entry| &gibbs.slots[entry.first..][..entry.values.len()]);
        let free = |slot: &Slot| if let Slot::Free(index) = *slot { Some(index) } else { None };
        let mut coefficients: Vec<usize> = slots.filter_map(free).collect();
        coefficients.sort_unstable();
        coefficients.dedup();
        let mut entries = Vec::new();
        for statistics in used {
            let is_hard_core = statistics.offset.is_infinite();
            let mut entry = Entry {
                offset: statistics.offset.max(HARD_CORE),
                first: 0,
                values: Vec::new(),
                is_hard_core,
            };
            // One component's free coefficients are consecutive.
            for (&value, &slot) in statistics.values.iter().zip(&gibbs.slots[statistics.first..]) {
                match slot {
                    Slot::Known(theta) => {
                        entry.offset += value * if theta.is_finite() { theta } else { HARD_CORE }
                    }
                    Slot::Free(index) => {
                        entry.first = coefficients.partition_point(|&other| other < index)
                            - entry.values.len();
                        entry.values.push(value);
                    }
                }
            }
            entry.offset = entry.offset.max(LEAST_LOG_FACTOR);
            let values = entry.values.iter().map(|value| -value).collect();
            let negated = Entry { offset: -entry.offset, values, is_hard_core: false, ..entry };
            entries.extend([entry, negated]);
        }
        Self { patterns, entries, coefficients }
    }

    #[inline(always)]
    fn add_statistics(&self, codes: &[Code], weight: f64, sum: &mut [f64]) {
        for entry in codes.iter().map(|code| &self.entries[code.index()]) {
            add_scaled(&mut sum[entry.first..], weight, &entry.values);
        }
    }

    fn sweep<'a>(&self, at: &'a Position) -> Sweep<'a> {
        let of_entry = |entry: &Entry| {
            let terms = entry.values.iter().zip(&at.coefficients[entry.first..]);
            let [log_factor, rate] = terms
                .fold([entry.offset, 0.0], |sum, (value, coefficient)| {
                    plus(sum, coefficient.map(|part| part * value))
                });
            let factor = log_factor.max(LEAST_LOG_FACTOR).exp();
            [[factor, rate], [factor.recip(), -rate]]
        };
        Sweep { at, factors: self.entries.iter().step_by(2).flat_map(of_entry).collect() }
    }

    fn sweep_piece(
        &self,
        piece: &[Rows],
        sweep: &Sweep,
        slopes: bool,
        monitor: &Monitor,
    ) -> Result<Totals> {
        let (at, width) = (sweep.at, if slopes { self.coefficients.len() } else { 0 });
        let mut totals = Totals {
            statistics: vec![[0.0; 2]; self.coefficients.len()],
            exposure: vec![[0.0; 2]; at.tiles.len()],
            exposure_slopes: vec![0.0; at.tiles.len() * width],
            statistic_slopes: vec![0.0; width * width],
            ..Totals::default()
        };
        let (mut nodes, mut counts) = (Nodes::default(), vec![[0.0; 2]; self.entries.len()]);
        let (mut exposure, mut slopes) = ([0.0; 2], Slopes::new(&self.entries, width));
        for rows in piece.iter().filter(|rows| !(at.conditional && rows.explained.is_empty())) {
            monitor.check()?;
            let [whole, common] = sweep.add_pattern(rows, &mut nodes, &mut totals, &mut counts);
            exposure = plus(exposure, common);
            if width > 0 && common[0] > 0.0 {
                let pattern = Evaluated {
                    sweep,
                    rows,
                    nodes: &nodes,
                    whole: whole[0].max(f64::MIN_POSITIVE),
                };
                vectorised(
                    #[inline(always)]
                    || slopes.add(&pattern, common[0], &mut totals),
                );
            }
            totals.cost -= Self::at_points(rows)
                .flatten()
                .map(|code| self.entries[code.index()].offset)
                .sum::<f64>();
        }
        for (tile, sum) in totals.exposure.iter_mut().enumerate() {
            *sum = plus(*sum, exposure);
            add_scaled(&mut totals.exposure_slopes[tile * width..], 1.0, &slopes.everywhere);
        }
        for (row, column) in (0..width).flat_map(|row| (0..row).map(move |column| (row, column))) {
            totals.statistic_slopes[column * width + row] =
                totals.statistic_slopes[row * width + column];
        }
        // A code and its negation come in turn; their counts cancel before they are scaled.
        for (pair, entry) in counts.chunks(2).zip(self.entries.iter().step_by(2)) {
            for (sum, value) in totals.statistics[entry.first..].iter_mut().zip(&entry.values) {
                *sum = plus(*sum, [0, 1].map(|part| value * (pair[0][part] - pair[1][part])));
            }
        }
        Ok(totals)
    }

    /// The statistics of each explained point.
    fn at_points(rows: &Rows) -> impl Iterator<Item = &[Code]> {
        (rows.first_own()..rows.nodes.len()).map(|node| rows.statistics.run(node))
    }
}

impl Table for SparseTable {
    fn coefficients(&self) -> &[usize] {
        &self.coefficients
    }

    fn observed(&self) -> Vec<f64> {
        let mut sum = vec![0.0; self.coefficients.len()];
        for codes in self.patterns.iter().flat_map(Self::at_points) {
            self.add_statistics(codes, 1.0, &mut sum);
        }
        sum
    }

    fn totals(&self, at: &Position, slopes: bool, monitor: &Monitor) -> Result<Totals> {
        let codes: usize = self.patterns.iter().map(|rows| rows.statistics.items.len()).sum();
        let (sweep, work) =
            (self.sweep(at), codes / if slopes { 1 + self.coefficients.len() / 4 } else { 1 });
        Totals::over(&self.patterns, work, at, |piece| {
            self.sweep_piece(piece, &sweep, slopes, monitor)
        })
    }

    fn conditional_intensities(&self, at: &Position) -> Vec<ConditionalIntensity> {
        let sweep = self.sweep(at);
        let log_factor = |codes: &[Code]| {
            codes.iter().fold([0.0; 2], |sum, code| {
                let [factor, rate] = sweep.factors[code.index()];
                let is_hard_core = self.entries[code.index()].is_hard_core;
                plus(sum, [if is_hard_core { f64::NEG_INFINITY } else { factor.ln() }, rate])
            })
        };
        let of_pattern = |nodes: &mut Nodes, rows: &Rows| {
            let whole = sweep.whole(rows, nodes);
            let mut removals: Vec<Dual> =
                (0..rows.used).map(|point| sweep.removal(rows, nodes, point)).collect();
            for (&point, &mass) in rows.explained.iter().zip(&nodes.masses[rows.first_own()..]) {
                removals[point as usize] = plus(removals[point as usize], mass);
            }
            let lost = |point: usize| {
                rows.induced.run(point).iter().map(|code| -sweep.factors[code.index()][1]).sum()
            };
            ConditionalIntensity {
                whole,
                removals,
                induced: (0..rows.used).map(lost).collect(),
                log_factors: Self::at_points(rows).map(log_factor).collect(),
            }
        };
        self.patterns.par_iter().map_init(Nodes::default, of_pattern).collect()
    }
}
