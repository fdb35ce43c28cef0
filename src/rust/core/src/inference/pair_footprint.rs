//! The footprint of a pattern under a pair interaction.

use super::Pattern;
use super::footprint::{Change, Footprint, Neighbourhood, Node, OWN_WEIGHT, record};
use super::spans::{self, Span};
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
    spans: Vec<Span>,
    order: Vec<(usize, usize, usize)>,
    nodes: Vec<Node>,
    /// The level that each span's point adds at each of the span's nodes.
    own_levels: Vec<u64>,
    changes: Vec<Change>,
}

impl<'a> PairBuilder<'a> {
    pub fn new(tiling: &'a Tiling, domain: &'a Window, pair: Pair) -> Self {
        let quantum = pair.shape.map_or(1.0, |shape| shape.quantum());
        let (spans, order, nodes, own_levels, changes) = Default::default();
        let is_flat = pair.hard_core == 0.0 && pair.shape.is_some_and(|shape| shape.counts_pairs());
        Self { tiling, domain, pair, quantum, is_flat, spans, order, nodes, own_levels, changes }
    }

    pub fn build(&mut self, pattern: &Pattern, monitor: &Monitor) -> Result<Footprint> {
        if self.pair.reach() == 0.0 {
            let alone = vec![Neighbourhood::default(); pattern.used];
            return Ok(Footprint::new(Vec::new(), vec![0; pattern.used + 1], alone));
        }
        self.spans.clear();
        let add_spans = if self.is_flat { spans::of_equal_area } else { spans::within_reach };
        add_spans(&self.tiling.nodes, &pattern.points, self.pair.reach(), &mut self.spans);
        monitor.check()?;
        self.number_nodes();
        monitor.check()?;
        self.add_levels(&pattern.points);
        monitor.check()?;
        Ok(self.list_changes(pattern))
    }

    /// Gives each reached node one slot, by walking along the spans in reading order.
    fn number_nodes(&mut self) {
        let (tiling, [across, up]) = (self.tiling, self.tiling.nodes_per_tile);
        self.order.clear();
        self.order.extend(
            self.spans.iter().enumerate().map(|(index, span)| (span.row, span.first, index)),
        );
        self.order.sort_unstable_by_key(|&(row, first, _)| (row as u128) << 64 | first as u128);
        self.nodes.clear();
        let (mut current_row, mut end) = (usize::MAX, 0);
        for &(row, first, index) in &self.order {
            if row != current_row || first > end {
                (current_row, end) = (row, first);
            }
            let span = &mut self.spans[index];
            span.slot = self.nodes.len() - (end - first);
            let (mut tile, mut left) =
                (row / up * tiling.tiles.x.count + end / across, across - end % across);
            for column in end..first + span.length {
                if left == 0 {
                    (tile, left) = (tile + 1, across);
                }
                left -= 1;
                let location = || [tiling.nodes.x.centre(column), tiling.nodes.y.centre(row)];
                let share = tiling.share(tile, self.domain, location);
                self.nodes.push(Node { tile: tile as u32, share, level: 0 });
            }
            end = end.max(first + span.length);
        }
    }

    fn add_levels(&mut self, points: &[Point]) {
        let (grid, pair, per_quantum) = (self.tiling.nodes, self.pair, self.quantum.recip());
        self.own_levels.clear();
        for span in &self.spans {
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
            for (node, own) in self.nodes[span.slot..].iter_mut().zip(&self.own_levels[start..]) {
                node.level += own;
            }
        }
    }

    fn list_changes(&mut self, pattern: &Pattern) -> Footprint {
        let changes = &mut self.changes;
        changes.clear();
        for node in &self.nodes {
            record(changes, 0, node, FREE, state(node.level));
        }
        let mut ends = vec![changes.len()];
        let neighbourhoods = neighbourhoods(pattern, self.pair);
        let (mut spans, mut own_levels) = (self.spans.iter().peekable(), self.own_levels.iter());
        for (point, neighbourhood) in neighbourhoods.iter().enumerate() {
            while let Some(span) = spans.next_if(|span| span.point == point) {
                for (node, own) in
                    self.nodes[span.slot..][..span.length].iter().zip(&mut own_levels)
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
