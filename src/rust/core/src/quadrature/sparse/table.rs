//! A sparse table: its codes under the map to the free coefficients, and its totals.

use rayon::prelude::*;

use super::rows::Rows;
use super::slopes::{Evaluated, Slopes};
use super::sweep::{Entry, LEAST_LOG_FACTOR, Nodes, Sweep, dual};
use crate::Result;
use crate::model::{Code, Gibbs, Slot};
use crate::quadrature::table::{
    ConditionalIntensity, DIRECTIONS_AT_ONCE, Position, Table, Totals, plus,
};
use crate::runtime::Monitor;
use crate::vector_math::vectorised;

/// Leaving a point out divides by its factor, so a hard core's is tiny instead of zero.
const HARD_CORE: f64 = -40.0;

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
                        entry.is_hard_core |= theta == f64::NEG_INFINITY && value > 0.0;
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

    /// With no direction, it fills in the slopes.
    fn sweep_piece<const N: usize>(
        &self,
        piece: &[Rows],
        sweep: &Sweep<N>,
        tiles: usize,
        monitor: &Monitor,
    ) -> Result<Totals> {
        let width = if N == 1 { self.coefficients.len() } else { 0 };
        let mut totals = Totals {
            statistics: vec![[0.0; 2]; self.coefficients.len()],
            exposure: vec![[0.0; 2]; tiles],
            ..Totals::default()
        };
        let (mut nodes, mut counts) = (Nodes::default(), vec![[0.0; N]; self.entries.len()]);
        let (mut exposure, mut slopes) =
            ([0.0; N], Slopes::new(&self.entries, width, tiles, &self.patterns));
        for rows in piece.iter().filter(|rows| !(sweep.conditional && rows.explained.is_empty())) {
            monitor.check()?;
            let [whole, common] = sweep.add_pattern(rows, &mut nodes, &mut totals, &mut counts);
            exposure = plus(exposure, common);
            if width > 0 && common[0] > 0.0 {
                let whole = whole[0].max(f64::MIN_POSITIVE);
                vectorised(
                    #[inline(always)]
                    || slopes.add(&Evaluated { sweep, rows, nodes: &nodes, whole }, common[0]),
                );
            }
            totals.cost -= Self::at_points(rows)
                .flatten()
                .map(|code| self.entries[code.index()].offset)
                .sum::<f64>();
        }
        totals.exposure.iter_mut().for_each(|sum| *sum = plus(*sum, dual(exposure, 1)));
        [totals.exposure_slopes, totals.statistic_slopes] = slopes.finish();
        // A code and its negation come in turn; their counts cancel before they are scaled.
        for (pair, entry) in counts.chunks(2).zip(self.entries.iter().step_by(2)) {
            let count = dual(plus(pair[0], pair[1].map(|part| -part)), 1);
            for (sum, value) in totals.statistics[entry.first..].iter_mut().zip(&entry.values) {
                *sum = plus(*sum, count.map(|part| value * part));
            }
        }
        Ok(totals)
    }

    fn sum<const N: usize>(&self, at: &Position, monitor: &Monitor) -> Result<Totals> {
        let codes: usize = self.patterns.iter().map(|rows| rows.statistics.items.len()).sum();
        let work = codes / if N == 1 { 1 + self.coefficients.len() / 4 } else { 1 };
        let sweep = Sweep::<N>::new(&self.entries, std::slice::from_ref(at));
        Totals::over(&self.patterns, work, at, |piece| {
            self.sweep_piece(piece, &sweep, at.tiles.len(), monitor)
        })
    }

    /// A pattern's conditional intensity along each of the first so many `directions`.
    #[inline(always)]
    fn intensities<const N: usize>(
        &self,
        rows: &Rows,
        sweep: &Sweep<N>,
        nodes: &mut Nodes<N>,
        directions: usize,
    ) -> Vec<ConditionalIntensity> {
        let whole = sweep.whole(rows, nodes);
        let log_factor = |codes: &[Code]| {
            let mut sum = sweep.product(codes.iter().copied());
            let of_code = |code: &Code| match self.entries[code.index()].is_hard_core {
                true => f64::NEG_INFINITY,
                false => sweep.factors[code.index()][0].ln(),
            };
            sum[0] = codes.iter().map(of_code).sum();
            sum
        };
        let log_factors: Vec<[f64; N]> = Self::at_points(rows).map(log_factor).collect();
        if let Some(lives) = &rows.lives {
            let integrals = sweep.in_turn(rows, lives, nodes);
            let along = |lane: usize| {
                let all = rows.explained.iter().zip(&integrals).zip(&log_factors);
                let all =
                    all.map(|((&i, &sum), &log)| (i as usize, dual(sum, lane), dual(log, lane)));
                ConditionalIntensity::of_arrivals(rows.used, all)
            };
            return (1..=directions).map(along).collect();
        }
        let mut removals = vec![[0.0; N]; rows.used];
        for (point, removal) in removals.iter_mut().enumerate() {
            *removal = sweep.removal(rows, nodes, point);
        }
        for (&point, &mass) in rows.explained.iter().zip(&nodes.masses[rows.first_own()..]) {
            removals[point as usize] = plus(removals[point as usize], mass);
        }
        let induced = |point: usize| sweep.product(rows.induced.run(point).iter().copied());
        let induced: Vec<[f64; N]> = (0..rows.used).map(induced).collect();
        let along = |lane: usize| ConditionalIntensity {
            whole: dual(whole, lane),
            removals: removals.iter().map(|&removal| dual(removal, lane)).collect(),
            induced: induced.iter().map(|rates| -rates[lane]).collect(),
            log_factors: log_factors.iter().map(|&sum| dual(sum, lane)).collect(),
        };
        (1..=directions).map(along).collect()
    }

    fn along<const N: usize>(&self, at: &[Position]) -> Vec<Vec<ConditionalIntensity>> {
        let sweep = Sweep::<N>::new(&self.entries, at);
        let of_pattern = |nodes: &mut Nodes<N>, rows: &Rows| {
            vectorised(
                #[inline(always)]
                || self.intensities(rows, &sweep, nodes, at.len()).into_iter(),
            )
        };
        let mut all: Vec<_> =
            self.patterns.par_iter().map_init(Nodes::default, of_pattern).collect();
        at.iter().map(|_| all.iter_mut().filter_map(Iterator::next).collect()).collect()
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

    fn observed(&self) -> Vec<[f64; 2]> {
        let mut sums = vec![[0.0; 2]; self.coefficients.len()];
        let codes = self.patterns.iter().flat_map(Self::at_points).flatten();
        for entry in codes.map(|code| &self.entries[code.index()]) {
            for (sum, &value) in sums[entry.first..].iter_mut().zip(&entry.values) {
                *sum = plus(*sum, [value, value.abs()]);
            }
        }
        sums
    }

    fn totals(&self, at: &Position, slopes: bool, monitor: &Monitor) -> Result<Totals> {
        if slopes { self.sum::<1>(at, monitor) } else { self.sum::<2>(at, monitor) }
    }

    fn conditional_intensities(&self, at: &[Position]) -> Vec<Vec<ConditionalIntensity>> {
        match at.len() {
            1 => self.along::<2>(at),
            _ => self.along::<{ DIRECTIONS_AT_ONCE + 1 }>(at),
        }
    }
}
