//! The statistics at the nodes near a pattern's points, and their leave-one-out differences.

use crate::Result;
use crate::geometry::{CellList, Point, Window};
use crate::model::{Code, Gibbs, NOBODY, Site, TIE_SLACK};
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
    starts: Vec<u32>,
}

impl<T: Copy + Default> Runs<T> {
    /// Sorts items into `count` lists by their keys, keeping their order. `source` is called twice
    /// and must offer the same keys both times.
    #[inline(always)]
    fn sorted<I: Iterator<Item = (usize, T)>>(count: usize, source: impl Fn() -> I) -> Self {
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
    tiling: &'a Tiling<'a>,
    domain: &'a Window,
    gibbs: &'a Gibbs,
    mark: u8,
    cover: Cover,
    locations: Vec<Point>,
    codes: Vec<Code>,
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
    fn find_nodes(&mut self, points: &[Point], marks: &[u8]) -> Runs<u32> {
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

    /// The rows of a sequence. Its points are numbered here by their arrival.
    fn build_in_turn(&mut self, pattern: &Pattern, monitor: &Monitor) -> Result<Rows> {
        let (gibbs, mark, order) = (self.gibbs, self.mark, pattern.arrivals());
        let (points, marks): (Vec<Point>, Vec<u8>) =
            order.iter().map(|&index| (pattern.points[index], pattern.marks[index])).unzip();
        let reached = self.find_nodes(&points, &marks);
        let discs = Runs::sorted(points.len(), || {
            (0..).zip(&self.cover.spans).map(|(index, span): (u32, _)| (span.point, index))
        });
        let list = CellList::around(&points, gibbs.search_radius());
        let mut configuration = gibbs.configuration(list, Vec::new());
        let (mut site, mut own_codes, mut own) = (Site::default(), Vec::new(), Vec::new());
        let (mut nodes, mut lives, mut starts) = (Vec::new(), Vec::<[u32; 2]>::new(), vec![0]);
        // For each node, its latest state and the last arrival that looked at it.
        let (mut latest, mut sources) = (vec![[NOBODY; 2]; self.cover.nodes.len()], Vec::new());
        self.codes.clear();
        for (arrival, &index) in order.iter().enumerate() {
            monitor.check()?;
            configuration.gather(points[arrival], marks[arrival], NOBODY, &mut site);
            if index < pattern.used && marks[arrival] == mark {
                gibbs.statistics(&configuration, &mut site, &mut own_codes);
                own.push((index as u32, self.tiling.own_node(points[arrival]), own_codes.len()));
            }
            configuration.place(&site);
            sources.clear();
            sources.push(arrival);
            gibbs.add_changed_neighbours(&configuration, arrival as u32, &mut sources);
            let spans = sources.iter().flat_map(|&source| discs.run(source));
            let spans = spans.map(|&span| self.cover.spans[span as usize]);
            for slot in spans.flat_map(|span| span.slot..span.slot + span.length) {
                let ([state, seen], location) = (latest[slot], self.locations[slot]);
                if seen == arrival || self.cover.nodes[slot].share == 0.0 {
                    continue;
                }
                latest[slot][1] = arrival;
                let earlier =
                    reached.run(slot).iter().take_while(|&&near| near as usize <= arrival);
                site.set(location, mark, earlier.copied(), &points, &marks);
                let first = self.codes.len();
                gibbs.statistics(&configuration, &mut site, &mut self.codes);
                let before = lives
                    .get(state)
                    .map_or(0..0, |_| starts[state] as usize..starts[state + 1] as usize);
                if self.codes[before] == self.codes[first..] {
                    self.codes.truncate(first);
                    continue;
                }
                lives.get_mut(state).into_iter().for_each(|life| life[1] = own.len() as u32);
                latest[slot][0] = nodes.len();
                nodes.push(self.cover.nodes[slot]);
                lives.push([own.len() as u32, u32::MAX]);
                starts.push(self.codes.len() as u32);
            }
        }
        lives.iter_mut().for_each(|life| life[1] = life[1].min(own.len() as u32));
        nodes.extend(own.iter().map(|own| own.1));
        starts.extend(own.iter().map(|own| (self.codes.len() + own.2) as u32));
        Ok(Rows {
            nodes,
            explained: own.iter().map(|own| own.0).collect(),
            statistics: Runs { items: [self.codes.as_slice(), &own_codes].concat(), starts },
            used: pattern.used,
            lives: Some(lives),
            ..Rows::default()
        })
    }
}
