//! The changes that a pattern makes under a single pair potential.

use super::changes::{Change, Changes, PointStatistic, record};
use super::state::{BLOCKED, BLOCKING_QUANTA, FREE, State, state};
use crate::Result;
use crate::geometry::{CellList, Point, Window};
use crate::model::pair::{Form, SinglePair};
use crate::quadrature::data::Pattern;
use crate::quadrature::spans::{self, Cover};
use crate::quadrature::tiling::{Node, Tiling};
use crate::runtime::Monitor;
use crate::slices::take;

/// Lists the changes, reusing its buffers from one pattern to the next.
pub struct PairBuilder<'a> {
    tiling: &'a Tiling<'a>,
    domain: &'a Window,
    pair: SinglePair,
    /// If the potential acts between two types, the one that the table explains.
    explained: Option<u8>,
    quantum: f64,
    /// Whether every node within reach gets one quantum.
    is_flat: bool,
    cover: Cover,
    /// The statistic at each node, in quanta.
    quanta: Vec<u64>,
    /// What each span's point adds to it at each of the span's nodes, unless that is one.
    added: Vec<u64>,
    changes: Vec<Change>,
}

impl<'a> PairBuilder<'a> {
    pub fn new(
        tiling: &'a Tiling,
        domain: &'a Window,
        pair: SinglePair,
        explained: Option<u8>,
    ) -> Self {
        let quantum = pair.quantum();
        let (cover, quanta, added, changes) = Default::default();
        let is_flat = pair.hard_core == 0.0 && pair.form == Form::Strauss;
        Self { tiling, domain, pair, explained, quantum, is_flat, cover, quanta, added, changes }
    }

    pub fn build(&mut self, pattern: &Pattern, monitor: &Monitor) -> Result<Changes> {
        if self.pair.reach() == 0.0 {
            let alone = (0..pattern.used).map(|point| self.alone(pattern, point)).collect();
            return Ok(Changes::new(Vec::new(), vec![0; pattern.used + 1], alone));
        }
        self.cover.spans.clear();
        let (nodes, reach) = (&self.tiling.nodes, self.pair.reach());
        let (arrivals, explained) = (pattern.arrivals(), self.explained);
        let all = arrivals.iter().map(|&point| (point, pattern.points[point]));
        let sources = all.filter(|&(point, _)| explained != Some(pattern.marks[point]));
        if self.is_flat {
            spans::of_equal_area(nodes, sources, reach, &mut self.cover.spans);
        } else {
            spans::within_reach(nodes, sources, |_| reach, &mut self.cover.spans);
        }
        monitor.check()?;
        self.cover.number_nodes(self.tiling, self.domain);
        monitor.check()?;
        self.add_quanta(&pattern.points);
        monitor.check()?;
        Ok(match pattern.ranks.is_empty() {
            true => self.list_changes(pattern),
            false => self.list_arrivals(pattern, arrivals),
        })
    }

    fn add_quanta(&mut self, points: &[Point]) {
        let (grid, pair, per_quantum) = (self.tiling.nodes, self.pair, self.quantum.recip());
        self.added.clear();
        self.quanta.clear();
        self.quanta.resize(self.cover.nodes.len() + 1, 0);
        if self.is_flat {
            for span in &self.cover.spans {
                let end = span.slot + span.length;
                self.quanta[span.slot] = self.quanta[span.slot].wrapping_add(1);
                self.quanta[end] = self.quanta[end].wrapping_sub(1);
            }
            let mut sum = 0u64;
            for quanta in &mut self.quanta {
                sum = sum.wrapping_add(*quanta);
                *quanta = sum;
            }
            return;
        }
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
            self.added.extend((span.first..span.first + span.length).map(of_node));
            for (node, added) in self.quanta[span.slot..].iter_mut().zip(&self.added[start..]) {
                *node += added;
            }
        }
    }

    fn alone(&self, pattern: &Pattern, point: usize) -> PointStatistic {
        let is_foreign = self.explained.is_some_and(|mark| mark != pattern.marks[point]);
        PointStatistic { is_foreign, ..PointStatistic::default() }
    }

    fn at_points(&self, pattern: &Pattern) -> Vec<PointStatistic> {
        let (pair, list) = (self.pair, CellList::of(&pattern.points, self.pair.reach()));
        let crosses = self.explained.is_some();
        let of_point = |point: usize| {
            let mut sums = self.alone(pattern, point);
            list.for_each_near(pattern.points[point], |other, distance| {
                let pairs = !crosses || pattern.marks[other] != pattern.marks[point];
                if pairs && pattern.is_given(point, other) {
                    let statistic = pair.statistic(distance);
                    sums.is_forbidden |= pair.forbids(distance);
                    sums.all += if sums.is_foreign { 0.0 } else { statistic };
                    let is_explained = other < pattern.used && crosses == sums.is_foreign;
                    sums.used += if is_explained { statistic } else { 0.0 };
                }
            });
            sums
        };
        (0..pattern.used).map(of_point).collect()
    }

    fn list_changes(&mut self, pattern: &Pattern) -> Changes {
        let at_points = self.at_points(pattern);
        let (changes, joins) = (&mut self.changes, self.tiling.nodes_per_tile[0] > 1);
        changes.clear();
        let reached = self.cover.nodes.iter().zip(&self.quanta);
        record_all(changes, joins, reached.map(|(node, &quanta)| (node, FREE, state(quanta))));
        let mut ends = vec![changes.len()];
        let (mut spans, mut added) = (self.cover.spans.iter().peekable(), self.added.as_slice());
        for (point, at_point) in at_points.iter().enumerate() {
            while let Some(span) = spans.next_if(|span| span.point == point) {
                let nodes = self.cover.nodes[span.slot..][..span.length]
                    .iter()
                    .zip(&self.quanta[span.slot..]);
                let less = |((node, &quanta), lost): ((_, &u64), u64)| {
                    (node, state(quanta), state(quanta - lost))
                };
                if self.is_flat {
                    record_all(changes, joins, nodes.map(|node| less((node, 1))));
                } else {
                    let lost = take(&mut added, span.length);
                    record_all(changes, joins, nodes.zip(lost.iter().copied()).map(less));
                }
            }
            let own = own_change(self.tiling, pattern.points[point], at_point.all / self.quantum);
            changes.extend((!at_point.is_foreign).then_some(own));
            ends.push(changes.len());
        }
        Changes::new(changes.clone(), ends, at_points)
    }

    fn list_arrivals(&mut self, pattern: &Pattern, arrivals: Vec<usize>) -> Changes {
        let all = self.at_points(pattern);
        let (changes, joins) = (&mut self.changes, self.tiling.nodes_per_tile[0] > 1);
        changes.clear();
        self.quanta.fill(0);
        let (mut ends, mut explained) = (vec![0], Vec::new());
        let (mut spans, mut added) = (self.cover.spans.iter().peekable(), self.added.iter());
        for point in arrivals {
            if let Some(near) = all.get(point).filter(|near| !near.is_foreign) {
                let own = own_change(self.tiling, pattern.points[point], near.all / self.quantum);
                changes.extend([own, Change { from: own.to, to: own.from, ..own }]);
                ends.push(changes.len() - 1);
                explained.push(point);
            }
            while let Some(span) = spans.next_if(|span| span.point == point) {
                let nodes = self.cover.nodes[span.slot..][..span.length].iter();
                let moves = nodes.zip(&mut self.quanta[span.slot..]).map(|(node, quanta)| {
                    let before = std::mem::replace(quanta, *quanta + added.next().unwrap_or(&1));
                    (node, state(before), state(*quanta))
                });
                record_all(changes, joins, moves);
            }
        }
        let at_points = explained.iter().map(|&point| all[point]).collect();
        let mut listed = Changes::new(changes.clone(), ends, at_points);
        listed.arrivals = Some((pattern.used, explained));
        listed
    }
}

/// The node that a point with a statistic of so many `quanta` is of its own integral.
fn own_change(tiling: &Tiling, point: Point, quanta: f64) -> Change {
    let Node { tile, share } = tiling.own_node(point);
    Change { tile, share, from: BLOCKED, to: state(quanta.round() as u64) }
}

/// Appends changes. Unless nodes can be joined, that is quickest without looking at them.
#[inline(always)]
fn record_all<'a>(
    changes: &mut Vec<Change>,
    joins: bool,
    moves: impl Iterator<Item = (&'a Node, State, State)>,
) {
    let start = changes.len();
    if joins {
        moves.for_each(|(node, from, to)| record(changes, start, node, from, to));
    } else {
        changes.extend(moves.map(|(&Node { tile, share }, from, to)| Change {
            tile,
            share,
            from,
            to,
        }));
    }
}
