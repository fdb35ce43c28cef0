//! The statistics at the nodes near a pattern's points, and their leave-one-out differences.

use crate::Result;
use crate::geometry::{CellList, Point, Window};
use crate::model::{Code, Gibbs, Site, TIE_SLACK};
use crate::quadrature::data::Pattern;
use crate::quadrature::spans::{self, Cover};
use crate::quadrature::tiling::{Node, Tiling};
use crate::runtime::Monitor;

const NODES_BETWEEN_CHECKS: usize = 256;

/// Lists laid end to end.
#[derive(Debug, Default)]
pub struct Runs<T> {
    pub items: Vec<T>,
    /// Where each list begins, and where the last one ends.
    pub(super) starts: Vec<u32>,
}

impl<T: Copy + Default> Runs<T> {
    /// Sorts items into `count` lists by their keys, keeping their order. `source` is called twice
    /// and must offer the same keys both times.
    #[inline(always)]
    pub fn sorted<I: Iterator<Item = (usize, T)>>(count: usize, source: impl Fn() -> I) -> Self {
        let mut starts = vec![0u32; count + 2];
        source().for_each(|(key, _)| starts[key + 2] += 1);
        (1..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let mut items = vec![T::default(); starts[count + 1] as usize];
        source().for_each(|(key, item)| {
            items[starts[key + 1] as usize] = item;
            starts[key + 1] += 1;
        });
        starts.pop();
        Self { items, starts }
    }

    #[inline(always)]
    pub fn run(&self, index: usize) -> &[T] {
        &self.items[self.starts[index] as usize..self.starts[index + 1] as usize]
    }
}

/// A code that a node gains. Those of one node are consecutive.
#[derive(Debug, Clone, Copy, Default)]
pub struct Difference {
    pub node: u32,
    pub code: Code,
}

/// One pattern's part of a table.
#[derive(Debug, Default)]
pub struct Rows {
    /// The nodes near points, and then a node at each of the `explained` points.
    pub nodes: Vec<Node>,
    /// The points in the domain that are of the table's type.
    pub explained: Vec<u32>,
    /// By node.
    pub statistics: Runs<Code>,
    /// By point in the domain, the differences at the nodes on leaving it out.
    pub differences: Runs<Difference>,
    /// Whether no point has more than one at a node, as under a pair potential.
    pub has_single_differences: bool,
    /// The same at the other explained points.
    pub induced: Runs<Code>,
    pub used: usize,
    /// In a sequence, `explained` is in the order of arrival, and a node near points comes once for
    /// each state that it has. This is the run of `explained` that meets each.
    pub lives: Option<Vec<[u32; 2]>>,
}

impl Rows {
    /// The number of nodes before those at the points.
    pub fn first_own(&self) -> usize {
        self.nodes.len() - self.explained.len()
    }

    pub fn for_each_code(&mut self, visit: impl FnMut(&mut Code)) {
        let differences = self.differences.items.iter_mut().map(|difference| &mut difference.code);
        self.statistics
            .items
            .iter_mut()
            .chain(differences)
            .chain(&mut self.induced.items)
            .for_each(visit);
    }
}

/// Makes rows, reusing its buffers from one pattern to the next.
pub struct RowBuilder<'a> {
    pub(super) tiling: &'a Tiling<'a>,
    domain: &'a Window,
    pub(super) gibbs: &'a Gibbs,
    pub(super) mark: u8,
    pub(super) cover: Cover,
    pub(super) locations: Vec<Point>,
    pub(super) codes: Vec<Code>,
    /// The differences as the terms give them, and the node of each.
    changes: Vec<(u32, Code)>,
    changed_nodes: Vec<u32>,
}

impl<'a> RowBuilder<'a> {
    pub fn new(tiling: &'a Tiling, domain: &'a Window, gibbs: &'a Gibbs, mark: u8) -> Self {
        let (cover, locations, codes, changes, changed_nodes) = Default::default();
        Self { tiling, domain, gibbs, mark, cover, locations, codes, changes, changed_nodes }
    }

    /// Finds the nodes, and returns the points that reach each.
    pub(super) fn find_nodes(&mut self, points: &[Point], marks: &[u8]) -> Runs<u32> {
        let (grid, ranges) = (self.tiling.nodes, self.gibbs.ranges(self.mark));
        let range = |point: usize| ranges[usize::from(marks[point])] * TIE_SLACK;
        self.cover.spans.clear();
        spans::within_reach(
            &grid,
            points.iter().copied().enumerate(),
            range,
            &mut self.cover.spans,
        );
        self.cover.number_nodes(self.tiling, self.domain);
        self.locations.resize(self.cover.nodes.len(), [0.0; 2]);
        for span in &self.cover.spans {
            let locations = &mut self.locations[span.slot..][..span.length];
            for (column, location) in (span.first..).zip(locations) {
                *location = [grid.x.centre(column), grid.y.centre(span.row)];
            }
        }
        Runs::sorted(self.cover.nodes.len(), || {
            let spans = self.cover.spans.iter();
            spans.flat_map(|span| {
                (span.slot..span.slot + span.length).map(|node| (node, span.point as u32))
            })
        })
    }

    pub fn build(
        &mut self,
        pattern: &Pattern,
        conditional: bool,
        monitor: &Monitor,
    ) -> Result<Rows> {
        let (gibbs, mark, used) = (self.gibbs, self.mark, pattern.used);
        // Given the counts, a pattern without this type says nothing of it.
        let interacts = gibbs.ranges(mark).iter().any(|&range| range > 0.0)
            && (!conditional || pattern.used_of(mark).next().is_some());
        if interacts && !pattern.ranks.is_empty() {
            return self.build_in_turn(pattern, monitor);
        }
        let points = if interacts { pattern.points.as_slice() } else { &[] };
        let list = CellList::of(points, gibbs.search_radius());
        let configuration = gibbs.configuration(list, pattern.marks[..points.len()].to_vec());
        let reached = self.find_nodes(points, &pattern.marks);
        let mut site = Site::default();
        let (mut nodes, mut starts) =
            (Vec::with_capacity(self.cover.nodes.len() + used / gibbs.types), vec![0]);
        self.codes.clear();
        self.changes.clear();
        self.changed_nodes.clear();
        for (index, node) in
            self.cover.nodes.iter().enumerate().filter(|(_, node)| node.share > 0.0)
        {
            if index % NODES_BETWEEN_CHECKS == 0 {
                monitor.check()?;
            }
            let near = reached.run(index).iter().copied();
            site.set(self.locations[index], mark, near, points, &pattern.marks);
            gibbs.statistics(&configuration, &mut site, &mut self.codes);
            gibbs.differences(&configuration, &mut site, &mut self.changes);
            self.changed_nodes.resize(self.changes.len(), nodes.len() as u32);
            starts.push(self.codes.len() as u32);
            nodes.push(*node);
        }
        let differences = Runs::sorted(used, || {
            let all = self.changes.iter().zip(&self.changed_nodes);
            let kept = all.filter(|((point, _), _)| (*point as usize) < used);
            kept.map(|(&(point, code), &node)| (point as usize, Difference { node, code }))
        });

        self.changes.clear();
        let explained: Vec<u32> = pattern.used_of(mark).map(|index| index as u32).collect();
        for index in explained.iter().map(|&index| index as usize) {
            monitor.check()?;
            if interacts {
                configuration.gather_own(index, &mut site);
                gibbs.statistics(&configuration, &mut site, &mut self.codes);
                gibbs.differences(&configuration, &mut site, &mut self.changes);
            }
            starts.push(self.codes.len() as u32);
            let own = self.tiling.own_node(pattern.points[index]);
            nodes.push(if interacts { own } else { Node { share: 0.0, ..own } });
        }
        let induced = Runs::sorted(used, || {
            self.changes
                .iter()
                .map(|&(point, code)| (point as usize, code))
                .filter(|(point, _)| *point < used)
        });
        nodes.shrink_to_fit();
        starts.shrink_to_fit();
        let statistics = Runs { items: self.codes.clone(), starts };
        let is_single = |point: usize| differences.run(point).is_sorted_by(|a, b| a.node < b.node);
        let has_single_differences = (0..used).all(is_single);
        Ok(Rows {
            nodes,
            explained,
            statistics,
            differences,
            has_single_differences,
            induced,
            used,
            lives: None,
        })
    }
}
