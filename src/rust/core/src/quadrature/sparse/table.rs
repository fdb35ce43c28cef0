//! A sparse table: its codes under the map to the free coefficients, and its totals.

use rayon::prelude::*;

use super::rows::Rows;
use super::slopes::{Evaluated, Slopes};
use super::sweep::{Entry, Nodes, Sweep};
use crate::Result;
use crate::linalg::add_scaled;
use crate::model::{Code, Gibbs, Slot};
use crate::quadrature::table::{ConditionalIntensity, Dual, Position, Table, Totals, plus};
use crate::runtime::Monitor;
use crate::vector_math::vectorised;

/// Leaving a point out divides by its factor, so a hard core's is tiny instead of zero.
const HARD_CORE: f64 = -40.0;
/// Products of two such factors, or of their reciprocals, are still normal numbers.
const LEAST_LOG_FACTOR: f64 = -300.0;

pub struct SparseTable {
    patterns: Vec<Rows>,
    /// By code. The codes are numbered afresh, so that a table holds only those that it uses.
    entries: Vec<Entry>,
    coefficients: Vec<usize>,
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
