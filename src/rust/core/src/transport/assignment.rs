//! The sparse assignment problem in which a row may stay unmatched at a fixed cost.
//!
//! Shortest augmenting paths keep a dual for each row and column, such that an edge's cost plus the
//! duals of its ends is never negative, and zero if the edge is matched. The matching is optimal
//! once every unmatched vertex has its dual on its side's floor. That holds from any start, so the
//! duals of a similar problem make a warm one.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::Result;
use crate::runtime::Monitor;

/// The mate of an unmatched vertex.
pub const NONE: u32 = u32::MAX;

/// The edges of each row: a column and a cost.
#[derive(Debug, Clone, Default)]
pub struct Graph {
    ends: Vec<usize>,
    edges: Vec<(u32, f64)>,
    pub columns: usize,
}

impl Graph {
    pub fn reset(&mut self, columns: usize) {
        self.ends.clear();
        self.edges.clear();
        self.columns = columns;
    }

    #[inline]
    pub fn push(&mut self, column: u32, cost: f64) {
        self.edges.push((column, cost));
    }

    #[inline]
    pub fn end_row(&mut self) {
        self.ends.push(self.edges.len());
    }

    pub fn rows(&self) -> usize {
        self.ends.len()
    }

    pub fn size(&self) -> usize {
        self.edges.len()
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[(u32, f64)] {
        &self.edges[if row == 0 { 0 } else { self.ends[row - 1] }..self.ends[row]]
    }

    /// The cost of an edge, if there is one.
    pub fn cost(&self, row: usize, column: u32) -> Option<f64> {
        self.row(row).iter().find(|edge| edge.0 == column).map(|edge| edge.1)
    }

    pub fn costs_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        self.edges.iter_mut().map(|edge| &mut edge.1)
    }

    pub fn transpose_into(&self, target: &mut Self) {
        target.reset(self.rows());
        target.ends.resize(self.columns, 0);
        target.edges.resize(self.size(), (0, 0.0));
        self.edges.iter().for_each(|edge| target.ends[edge.0 as usize] += 1);
        target.ends.iter_mut().fold(0, |start, end| start + std::mem::replace(end, start));
        for row in 0..self.rows() {
            for &(column, cost) in self.row(row) {
                target.edges[target.ends[column as usize]] = (row as u32, cost);
                target.ends[column as usize] += 1;
            }
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Side {
    pub mates: Vec<u32>,
    duals: Vec<f64>,
}

/// A matching with its duals.
#[derive(Debug, Clone, Default)]
pub struct Assignment {
    pub rows: Side,
    pub columns: Side,
}

/// Buffers that outlive one problem.
#[derive(Debug, Default)]
pub struct Solver {
    /// By far vertex: the length of the best path so far, and the near vertex that it comes from.
    labels: Vec<(f64, u32)>,
    touched: Vec<u32>,
    settled: Vec<(u32, f64)>,
    /// Lengths are never negative, so their bits order as they do.
    queue: BinaryHeap<Reverse<(u64, u32)>>,
    transposed: Graph,
}

impl Solver {
    /// Matches `source`, or brings its dual down to `floor`, by the shortest alternating path.
    fn augment(
        &mut self,
        graph: &Graph,
        near: &mut Side,
        far: &mut Side,
        floor: f64,
        source: usize,
    ) {
        // The path ends at a free far vertex, or by letting go of a near one.
        let (mut bound, mut last, mut target) = (f64::INFINITY, source, NONE);
        let (mut vertex, mut length) = (source, 0.0);
        loop {
            let base = length + near.duals[vertex];
            if base - floor < bound {
                (bound, last, target) = ((base - floor).max(length), vertex, NONE);
            }
            for &(other, cost) in graph.row(vertex) {
                let reached = (base + cost + far.duals[other as usize]).max(length) + 0.0;
                let label = &mut self.labels[other as usize];
                if reached < bound.min(label.0) {
                    if label.0 == f64::INFINITY {
                        self.touched.push(other);
                    }
                    *label = (reached, vertex as u32);
                    if far.mates[other as usize] == NONE {
                        (bound, last, target) = (reached, vertex, other);
                    } else {
                        self.queue.push(Reverse((reached.to_bits(), other)));
                    }
                }
            }
            let mut entries = std::iter::from_fn(|| self.queue.pop())
                .map(|Reverse((bits, other))| (other, f64::from_bits(bits)));
            let next = entries.find(|&(other, reached)| {
                reached >= bound || reached == self.labels[other as usize].0
            });
            let Some((other, reached)) = next.filter(|next| next.1 < bound) else { break };
            self.settled.push((other, reached));
            (vertex, length) = (far.mates[other as usize] as usize, reached);
        }
        near.duals[source] -= bound;
        for (other, reached) in self.settled.drain(..) {
            far.duals[other as usize] += bound - reached;
            near.duals[far.mates[other as usize] as usize] -= bound - reached;
        }
        if target == NONE {
            near.duals[last] = floor;
        }
        loop {
            if target != NONE {
                far.mates[target as usize] = last as u32;
            }
            target = std::mem::replace(&mut near.mates[last], target);
            if last == source {
                break;
            }
            last = self.labels[target as usize].1 as usize;
        }
        self.touched.drain(..).for_each(|other| self.labels[other as usize].0 = f64::INFINITY);
        self.queue.clear();
    }

    fn settle_side(
        &mut self,
        graph: &Graph,
        near: &mut Side,
        far: &mut Side,
        floor: f64,
        monitor: &Monitor,
    ) -> Result<()> {
        self.labels.resize(self.labels.len().max(graph.columns), (f64::INFINITY, NONE));
        for vertex in 0..graph.rows() {
            if near.mates[vertex] == NONE && near.duals[vertex] > floor {
                monitor.check()?;
                self.augment(graph, near, far, floor, vertex);
            }
        }
        Ok(())
    }

    /// Makes `assignment` optimal, starting from its columns' duals and its rows' mates. A match
    /// within `slack` of its row's best stays, which is quicker and costs at most that much.
    pub fn solve(
        &mut self,
        graph: &Graph,
        unmatched: f64,
        slack: f64,
        assignment: &mut Assignment,
        monitor: &Monitor,
    ) -> Result<()> {
        let Assignment { rows, columns } = assignment;
        rows.mates.resize(graph.rows(), NONE);
        rows.duals.resize(graph.rows(), 0.0);
        columns.duals.resize(graph.columns, 0.0);
        columns.mates.clear();
        columns.mates.resize(graph.columns, NONE);
        for (row, (mate, dual)) in rows.mates.iter_mut().zip(&mut rows.duals).enumerate() {
            let (mut best, mut mate_price) = (unmatched, f64::INFINITY);
            for &(column, cost) in graph.row(row) {
                let price = cost + columns.duals[column as usize];
                best = if price < best { price } else { best };
                mate_price = if column == *mate { price } else { mate_price };
            }
            if mate_price <= unmatched.min(best + slack) {
                (columns.mates[*mate as usize], *dual) = (row as u32, -mate_price);
            } else {
                (*mate, *dual) = (NONE, -best);
            }
        }
        self.settle_side(graph, rows, columns, -unmatched, monitor)?;
        if columns.mates.iter().zip(&columns.duals).any(|(&mate, &dual)| mate == NONE && dual > 0.0)
        {
            let mut transposed = std::mem::take(&mut self.transposed);
            graph.transpose_into(&mut transposed);
            self.settle_side(&transposed, columns, rows, 0.0, monitor)?;
            self.transposed = transposed;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::runtime::streams;

    fn cheapest(graph: &Graph, row: usize, taken: u32) -> f64 {
        if row == graph.rows() {
            return 0.0;
        }
        let open = graph.row(row).iter().filter(|edge| taken >> edge.0 & 1 == 0);
        let options =
            open.map(|&(column, cost)| cost + cheapest(graph, row + 1, taken | 1 << column));
        options.fold(1.0 + cheapest(graph, row + 1, taken), f64::min)
    }

    #[test]
    fn cold_and_warm_solutions_match_enumeration() {
        for mut rng in streams(5).take(300) {
            let (rows, columns) = (rng.random_range(0..7), rng.random_range(0..7));
            let (mut solver, mut assignment, mut graph) = <(Solver, Assignment, Graph)>::default();
            for levels in [4.0f64, 1e9, 3.0, 1e9] {
                graph.reset(columns);
                for _ in 0..rows {
                    for column in 0..columns as u32 {
                        let cost = (1.4 * levels * rng.random::<f64>()).floor() / levels;
                        if cost < 1.0 {
                            graph.push(column, cost);
                        }
                    }
                    graph.end_row();
                }
                solver.solve(&graph, 1.0, 0.0, &mut assignment, &Monitor::default()).unwrap();
                let mates = assignment.rows.mates.iter().enumerate();
                assert!(mates.clone().all(|(row, &mate)| mate == NONE
                    || assignment.columns.mates[mate as usize] == row as u32));
                let cost: f64 =
                    mates.map(|(row, &mate)| graph.cost(row, mate).unwrap_or(1.0)).sum();
                assert!((cost - cheapest(&graph, 0, 0)).abs() < 1e-12);
            }
        }
    }
}
