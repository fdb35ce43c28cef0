//! What one pattern changes in the integrand.

use super::state::{FREE, State};
use crate::quadrature::tiling::Node;

/// A share of a tile that passes from one state to another.
#[derive(Debug, Clone, Copy)]
pub struct Change {
    pub tile: u32,
    pub share: f32,
    pub from: State,
    pub to: State,
}

/// The interaction statistic of a point in the domain.
#[derive(Debug, Clone, Copy, Default)]
pub struct PointStatistic {
    /// With all other points.
    pub all: f64,
    /// What it adds to the statistics of the other points in the domain.
    pub used: f64,
    /// Whether it lies within another point's hard core.
    pub is_forbidden: bool,
    /// Whether it is of another type than the table's, and so only a neighbour.
    pub is_foreign: bool,
}

/// The changes that a pattern makes to the integrand.
#[derive(Debug)]
pub struct Changes {
    changes: Vec<Change>,
    /// Where the whole pattern's changes end, then where each point's do.
    ends: Vec<usize>,
    pub at_points: Vec<PointStatistic>,
    pub highest_state: State,
    /// For a sequence: the number of points in the domain, and those of the table's type as they
    /// arrive. `at_points` and `removals` follow these, and each of the latter leads from the
    /// integrand of the point before to its own.
    pub arrivals: Option<(usize, Vec<usize>)>,
}

impl Changes {
    pub fn new(changes: Vec<Change>, ends: Vec<usize>, at_points: Vec<PointStatistic>) -> Self {
        let highest_state =
            changes.iter().map(|change| change.from.max(change.to)).max().unwrap_or(FREE);
        Self { changes, ends, at_points, highest_state, arrivals: None }
    }

    /// The changes from no points to the whole pattern.
    pub fn whole(&self) -> &[Change] {
        &self.changes[..self.ends[0]]
    }

    /// For each point in the domain, the changes on leaving it out. Its own node, if it has one,
    /// comes last.
    pub fn removals(&self) -> impl DoubleEndedIterator<Item = &[Change]> + ExactSizeIterator {
        self.ends.windows(2).map(|ends| &self.changes[ends[0]..ends[1]])
    }

    /// Those of the points of the table's type.
    pub fn own_removals(&self) -> impl Iterator<Item = &[Change]> {
        let all = self.removals().zip(&self.at_points);
        all.filter(|(_, point)| !point.is_foreign).map(|(removal, _)| removal)
    }

    /// The number of changes.
    pub fn size(&self) -> usize {
        self.changes.len()
    }
}

/// Appends a change to the list that begins at `start`, joining it to a like one before it.
#[inline]
pub fn record(changes: &mut Vec<Change>, start: usize, node: &Node, from: State, to: State) {
    match changes[start..].last_mut() {
        Some(last) if (last.tile, last.from, last.to) == (node.tile, from, to) => {
            last.share += node.share
        }
        _ if from == to || node.share == 0.0 => {}
        _ => changes.push(Change { tile: node.tile, share: node.share, from, to }),
    }
}
