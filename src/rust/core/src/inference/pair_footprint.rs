//! The footprint of a pattern under a pair interaction.

use super::Pattern;
use super::footprint::{Change, Footprint, Neighbourhood, OWN_WEIGHT, record};
use super::spans::{self, Cover};
use super::state::{BLOCKED, BLOCKING_LEVEL, FREE, state};
use super::tiling::Tiling;
use crate::Result;
use crate::geometry::{CellList, Point, Window};
use crate::interaction::Pair;
use crate::runtime::Monitor;

/// Builds footprints, reusing its buffers from one pattern to the next.
pub struct PairBuilder<'a> {
    tiling: &'a Tiling,
    domain: &'a Window,
    pair: Pair,
    quantum: f64,
    /// Whether every node within reach gets a level of one.
    is_flat: bool,
    cover: Cover,
    /// The level that each span's point adds at each of the span's nodes.
    own_levels: Vec<u64>,
    changes: Vec<Change>,
}

impl<'a> PairBuilder<'a> {
    pub fn new(tiling: &'a Tiling, domain: &'a Window, pair: Pair) -> Self {
        let quantum = pair.quantum();
        let (cover, own_levels, changes) = Default::default();
        let is_flat = pair.hard_core == 0.0 && pair.shape.is_some_and(|shape| shape.counts_pairs());
        Self { tiling, domain, pair, quantum, is_flat, cover, own_levels, changes }
    }

    pub fn build(&mut self, pattern: &Pattern, monitor: &Monitor) -> Result<Footprint> {
        if self.pair.reach() == 0.0 {
            let alone = vec![Neighbourhood::default(); pattern.used];
            return Ok(Footprint::new(Vec::new(), vec![0; pattern.used + 1], alone));
        }
        self.cover.spans.clear();
        let add_spans = if self.is_flat { spans::of_equal_area } else { spans::within_reach };
        add_spans(&self.tiling.nodes, &pattern.points, self.pair.reach(), &mut self.cover.spans);
        monitor.check()?;
        self.cover.number_nodes(self.tiling, self.domain);
        monitor.check()?;
        self.add_levels(&pattern.points);
        monitor.check()?;
        Ok(self.list_changes(pattern))
    }

    fn add_levels(&mut self, points: &[Point]) {
        let (grid, pair, per_quantum) = (self.tiling.nodes, self.pair, self.quantum.recip());
        self.own_levels.clear();
        for span in &self.cover.spans {
            let [x, y] = points[span.point];
            let rise = (grid.y.centre(span.row) - y).powi(2);
            let level = |column: usize| {
                let distance = rise + (grid.x.centre(column) - x).powi(2);
                if pair.forbids(distance) {
                    return BLOCKING_LEVEL;
                }
                u64::from((pair.statistic(distance) * per_quantum + 0.5) as u32)
            };
            let start = self.own_levels.len();
            if self.is_flat {
                self.own_levels.resize(start + span.length, 1);
            } else {
                self.own_levels.extend((span.first..span.first + span.length).map(level));
            }
            for (node, own) in
                self.cover.nodes[span.slot..].iter_mut().zip(&self.own_levels[start..])
            {
                node.level += own;
            }
        }
    }

    fn list_changes(&mut self, pattern: &Pattern) -> Footprint {
        let changes = &mut self.changes;
        changes.clear();
        for node in &self.cover.nodes {
            record(changes, 0, node, FREE, state(node.level));
        }
        let mut ends = vec![changes.len()];
        let neighbourhoods = neighbourhoods(pattern, self.pair);
        let (mut spans, mut own_levels) =
            (self.cover.spans.iter().peekable(), self.own_levels.iter());
        for (point, neighbourhood) in neighbourhoods.iter().enumerate() {
            while let Some(span) = spans.next_if(|span| span.point == point) {
                for (node, own) in
                    self.cover.nodes[span.slot..][..span.length].iter().zip(&mut own_levels)
                {
                    record(changes, ends[point], node, state(node.level), state(node.level - own));
                }
            }
            changes.push(Change {
                tile: self.tiling.tiles.locate(pattern.points[point]) as u32,
                share: OWN_WEIGHT * self.tiling.node_share(),
                from: BLOCKED,
                to: state((neighbourhood.all / self.quantum).round() as u64),
            });
            ends.push(changes.len());
        }
        Footprint::new(changes.clone(), ends, neighbourhoods)
    }
}

fn neighbourhoods(pattern: &Pattern, pair: Pair) -> Vec<Neighbourhood> {
    let list = CellList::of(&pattern.points, pair.reach());
    let of_point = |point: usize| {
        let mut sums = Neighbourhood::default();
        list.for_each_near(pattern.points[point], |other, distance| {
            if other != point {
                let statistic = pair.statistic(distance);
                sums.all += statistic;
                sums.used += if other < pattern.used { statistic } else { 0.0 };
            }
        });
        sums
    };
    (0..pattern.used).map(of_point).collect()
}
