//! The distance between two patterns.

use std::ops::Range;

use rayon::prelude::*;

use super::Space;
use super::assignment::{Assignment, Graph, NONE, Solver};
use super::pool::Pool;
use crate::Result;
use crate::runtime::Monitor;

/// What it costs to turn one pattern into another.
#[derive(Debug, Clone, Copy)]
pub struct Metric {
    /// The penalty for deleting a point of the first, and for adding one of the second.
    pub penalties: [f64; 2],
    /// The order, at least one.
    pub p: f64,
    /// No move costs more than one over this distance.
    pub cutoff: f64,
}

/// An optimal matching.
#[derive(Debug, Clone)]
pub struct Matching {
    /// The matched points of the first and the second pattern, and the distance between them.
    pub pairs: Vec<(usize, usize, f64)>,
    /// The distance between the patterns.
    pub distance: f64,
}

#[inline]
pub(super) fn power(value: f64, p: f64) -> f64 {
    match p {
        1.0 => value,
        2.0 => value * value,
        _ => value.powf(p),
    }
}

/// The p-norm of values that occur so many times, without overflow.
fn norm(terms: impl Iterator<Item = (f64, usize)> + Clone, p: f64) -> f64 {
    let terms = terms.filter(|term| term.0 > 0.0 && term.1 > 0);
    let largest = terms.clone().map(|term| term.0).fold(0.0, f64::max);
    largest
        * terms
            .fold(0.0, |sum, (value, count)| sum + count as f64 * power(value / largest, p))
            .powf(p.recip())
}

impl Metric {
    /// Points further apart are not matched.
    pub fn reach(&self) -> f64 {
        norm(self.penalties.iter().map(|&penalty| (penalty, 1)), self.p).min(self.cutoff)
    }

    /// Solves a graph whose costs are distances, and turns these into their powers.
    fn solve(&self, graph: &mut Graph, solver: &mut Solver, monitor: &Monitor) -> Result<Matching> {
        let (counts, p) = ([graph.rows(), graph.columns], self.p);
        // If every pair can be matched, a higher penalty changes nothing but the rounding.
        let longest = graph.costs_mut().fold(0.0, |longest: f64, distance| longest.max(*distance));
        let complete = graph.size() == counts[0] * counts[1] && longest > 0.0;
        let scale =
            self.reach().min(if complete { 2f64.powf(p.recip()) * longest } else { f64::INFINITY });
        // Costs run up from far above one, so that high powers of short moves do not underflow.
        let unit = scale / 1e250f64.powf(p.recip()).min(1e20);
        graph.costs_mut().for_each(|cost| *cost = power(*cost / unit, p));
        // The searches of rows that find no column are the long ones.
        let (swapped, mut transposed) = (counts[0] > counts[1], Graph::default());
        if swapped {
            graph.transpose_into(&mut transposed);
        }
        let mut assignment = Assignment::default();
        solver.solve(
            if swapped { &transposed } else { graph },
            power(scale / unit, p),
            0.0,
            &mut assignment,
            monitor,
        )?;
        let mates = if swapped { assignment.columns.mates } else { assignment.rows.mates };
        let pair = |(row, mate): (usize, u32)| {
            let cost = graph.cost(row, mate).unwrap_or_default();
            (row, mate as usize, unit * if p == 2.0 { cost.sqrt() } else { power(cost, p.recip()) })
        };
        let pairs: Vec<_> =
            mates.into_iter().enumerate().filter(|matched| matched.1 != NONE).map(pair).collect();
        let fewer = counts[0].min(counts[1]);
        let rest = [
            (self.reach(), fewer - pairs.len()),
            (self.penalties[0], counts[0] - fewer),
            (self.penalties[1], counts[1] - fewer),
        ];
        Ok(Matching { distance: norm(pairs.iter().map(|pair| (pair.2, 1)).chain(rest), p), pairs })
    }

    /// Matches two patterns, given the matrix of their distances column by column.
    pub fn match_matrix(
        &self,
        distances: &[f64],
        [rows, columns]: [usize; 2],
        monitor: &Monitor,
    ) -> Result<Matching> {
        let (mut graph, reach) = (Graph::default(), self.reach());
        graph.reset(columns);
        for row in 0..rows {
            monitor.check()?;
            let candidates =
                (0..columns).map(|column| (column as u32, distances[column * rows + row]));
            candidates
                .filter(|edge| edge.1 < reach)
                .for_each(|(column, distance)| graph.push(column, distance));
            graph.end_row();
        }
        self.solve(&mut graph, &mut Solver::default(), monitor)
    }

    fn match_last<S: Space>(
        &self,
        pool: &Pool<S>,
        places: &[S::Place],
        count: usize,
        monitor: &Monitor,
    ) -> Result<Vec<Matching>> {
        pool.check_size(places)?;
        let (mut graphs, mut solver) = (vec![Graph::default(); count], Solver::default());
        pool.connect(places, f64::sqrt, &mut graphs, monitor)?;
        graphs.iter_mut().map(|graph| self.solve(graph, &mut solver, monitor)).collect()
    }

    /// Matches a pattern with each of some others.
    pub fn match_each<S: Space>(
        &self,
        space: &S,
        first: &[S::Place],
        others: &[Vec<S::Place>],
        monitor: &Monitor,
    ) -> Result<Vec<Matching>> {
        self.match_last(&Pool::new(space, others, self.reach()), first, others.len(), monitor)
    }

    /// For each pattern of `chosen`, its distances to all later ones.
    pub fn distances<S: Space>(
        &self,
        space: &S,
        patterns: &[Vec<S::Place>],
        chosen: Range<usize>,
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        // Blocks of later patterns keep the graphs in the cache, and bound their memory.
        let points: usize = patterns.iter().map(Vec::len).sum();
        let length = (POINTS_PER_BLOCK * patterns.len() / points.max(1)).max(1);
        let pools: Vec<Pool<S>> = patterns
            .par_chunks(length)
            .map(|block| Pool::new(space, block, self.reach()))
            .collect();
        let of_pattern = |first: usize| {
            let mut distances = Vec::new();
            for (block, pool) in pools.iter().enumerate().skip((first + 1) / length) {
                let count = pool.patterns.len() - (first + 1).saturating_sub(block * length);
                let matchings = self.match_last(pool, &patterns[first], count, monitor)?;
                distances.extend(matchings.iter().map(|matching| matching.distance));
            }
            monitor.advance();
            Ok(distances)
        };
        Ok(chosen
            .into_par_iter()
            .with_max_len(1)
            .map(of_pattern)
            .collect::<Result<Vec<_>>>()?
            .concat())
    }
}

const POINTS_PER_BLOCK: usize = 2000;
