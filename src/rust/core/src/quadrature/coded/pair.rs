//! The changes that a pattern makes under a single pair potential.

use super::changes::{Change, Changes, Neighbourhood, record};
use super::state::{BLOCKED, BLOCKING_QUANTA, FREE, state};
use crate::Result;
use crate::geometry::{CellList, Point, Window};
use crate::model::pair::{Form, SinglePair};
use crate::quadrature::data::Pattern;
use crate::quadrature::spans::{self, Cover};
use crate::quadrature::table::OWN_WEIGHT;
use crate::quadrature::tiling::Tiling;
use crate::runtime::Monitor;

/// Lists the changes, reusing its buffers from one pattern to the next.
pub struct PairBuilder<'a> {
    tiling: &'a Tiling,
    domain: &'a Window,
    pair: SinglePair,
    quantum: f64,
    /// Whether every node within reach gets one quantum.
    is_flat: bool,
    cover: Cover,
    /// The statistic at each node, in quanta.
    quanta: Vec<u64>,
    /// What each span's point adds to it at each of the span's nodes.
    added: Vec<u64>,
    changes: Vec<Change>,
}

impl<'a> PairBuilder<'a> {
    pub fn new(tiling: &'a Tiling, domain: &'a Window, pair: SinglePair) -> Self {
        let quantum = pair.quantum();
        let (cover, quanta, added, changes) = Default::default();
        let is_flat = pair.hard_core == 0.0 && pair.form == Form::Strauss;
        Self { tiling, domain, pair, quantum, is_flat, cover, quanta, added, changes }
    }

    pub fn build(&mut self, pattern: &Pattern, monitor: &Monitor) -> Result<Changes> {
        if self.pair.reach() == 0.0 {
            let alone = vec![Neighbourhood::default(); pattern.used];
            return Ok(Changes::new(Vec::new(), vec![0; pattern.used + 1], alone));
        }
        self.cover.spans.clear();
        let (nodes, reach) = (&self.tiling.nodes, self.pair.reach());
        if self.is_flat {
            spans::of_equal_area(nodes, &pattern.points, reach, &mut self.cover.spans);
        } else {
            spans::within_reach(nodes, &pattern.points, |_| reach, &mut self.cover.spans);
        }
        monitor.check()?;
        self.cover.number_nodes(self.tiling, self.domain);
        monitor.check()?;
        self.add_quanta(&pattern.points);
        monitor.check()?;
        Ok(self.list_changes(pattern))
    }

    fn add_quanta(&mut self, points: &[Point]) {
        let (grid, pair, per_quantum) = (self.tiling.nodes, self.pair, self.quantum.recip());
        self.added.clear();
        self.quanta.clear();
        self.quanta.resize(self.cover.nodes.len(), 0);
        for span in &self.cover.spans {
            let [x, y] = points[span.point];
            let rise = (grid.y.centre(span.row) - y).powi(2);
            let of_node = |column: usize| {
                let distance = rise + (grid.x.centre(column) - x).powi(2);
                if pair.forbids(distance) {
                    return BLOCKING_QUANTA;
                }
                u64::from((pair.statistic(distance) * per_quantum + 0.5) as u32)
            };
            let start = self.added.len();
            if self.is_flat {
                self.added.resize(start + span.length, 1);
            } else {
                self.added.extend((span.first..span.first + span.length).map(of_node));
            }
            for (node, own) in self.quanta[span.slot..].iter_mut().zip(&self.added[start..]) {
                *node += own;
            }
        }
    }

    fn list_changes(&mut self, pattern: &Pattern) -> Changes {
        let changes = &mut self.changes;
        changes.clear();
        for (node, &quanta) in self.cover.nodes.iter().zip(&self.quanta) {
            record(changes, 0, node, FREE, state(quanta));
        }
        let mut ends = vec![changes.len()];
        let neighbourhoods = neighbourhoods(pattern, self.pair);
        let (mut spans, mut added) = (self.cover.spans.iter().peekable(), self.added.iter());
        for (point, neighbourhood) in neighbourhoods.iter().enumerate() {
            while let Some(span) = spans.next_if(|span| span.point == point) {
                let nodes = self.cover.nodes[span.slot..][..span.length]
                    .iter()
                    .zip(&self.quanta[span.slot..]);
                for ((node, &quanta), own) in nodes.zip(&mut added) {
                    record(changes, ends[point], node, state(quanta), state(quanta - own));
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
        Changes::new(changes.clone(), ends, neighbourhoods)
    }
}

fn neighbourhoods(pattern: &Pattern, pair: SinglePair) -> Vec<Neighbourhood> {
    let list = CellList::of(&pattern.points, pair.reach());
    let of_point = |point: usize| {
        let mut sums = Neighbourhood::default();
        list.for_each_near(pattern.points[point], |other, distance| {
            if other != point {
                let statistic = pair.statistic(distance);
                sums.is_forbidden |= pair.forbids(distance);
                sums.all += statistic;
                sums.used += if other < pattern.used { statistic } else { 0.0 };
            }
        });
        sums
    };
    (0..pattern.used).map(of_point).collect()
}
