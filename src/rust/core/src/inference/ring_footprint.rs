//! The footprint of a pattern under rings: the terms at each node, and their edits on leaving
//! out each point.

use super::Pattern;
use super::footprint::OWN_WEIGHT;
use super::spans::{self, Cover};
use super::tiling::Tiling;
use crate::Result;
use crate::geometry::{CellList, Window};
use crate::interaction::{Crowd, NOBODY, Near, Rings, Term};
use crate::runtime::Monitor;

/// Lists laid end to end.
#[derive(Debug)]
pub struct Runs<T> {
    items: Vec<T>,
    starts: Vec<u32>,
}

impl<T> Runs<T> {
    fn new() -> Self {
        Self { items: Vec::new(), starts: vec![0] }
    }

    fn close(&mut self) {
        self.starts.push(self.items.len() as u32);
    }

    #[inline(always)]
    pub fn run(&self, index: usize) -> &[T] {
        &self.items[self.starts[index] as usize..self.starts[index + 1] as usize]
    }

    pub fn size(&self) -> usize {
        self.items.len()
    }
}

impl<T: Copy> Runs<T> {
    fn of(lists: &[Vec<T>]) -> Self {
        let mut runs = Self::new();
        runs.items.reserve_exact(lists.iter().map(Vec::len).sum());
        for list in lists {
            runs.items.extend(list);
            runs.close();
        }
        runs
    }
}

/// A share of a tile; the tiles of each type follow those of the type before.
#[derive(Debug, Clone, Copy)]
pub struct Site {
    pub tile: u32,
    pub share: f32,
}

/// A term that a site gains. Those of one site are consecutive.
#[derive(Debug, Clone, Copy)]
pub struct Edit {
    pub site: u32,
    pub term: Term,
}

#[derive(Debug)]
pub struct RingFootprint {
    /// `nodes` sites for each type, then the own site of each point in the domain.
    pub sites: Vec<Site>,
    pub nodes: usize,
    /// The types of the points in the domain.
    pub types: Vec<u8>,
    /// By site.
    pub terms: Runs<Term>,
    /// By point and then type.
    pub edits: Runs<Edit>,
    /// By point, the edits to the other points' own sites.
    pub induced: Runs<Term>,
}

/// Builds footprints, reusing its buffers from one pattern to the next.
pub struct RingBuilder<'a> {
    tiling: &'a Tiling,
    domain: &'a Window,
    rings: &'a Rings,
    cover: Cover,
    /// By node, the points that reach it with their squared distances.
    reached: Vec<Vec<(u32, f64)>>,
    near: Vec<Near>,
    edits: Vec<Vec<Edit>>,
}

fn reset<T>(lists: &mut Vec<Vec<T>>, count: usize) {
    lists.resize_with(count.max(lists.len()), Vec::new);
    lists[..count].iter_mut().for_each(Vec::clear);
}

impl<'a> RingBuilder<'a> {
    pub fn new(tiling: &'a Tiling, domain: &'a Window, rings: &'a Rings) -> Self {
        let (cover, reached, near, edits) = Default::default();
        Self { tiling, domain, rings, cover, reached, near, edits }
    }

    fn find_nodes(&mut self, pattern: &Pattern) {
        let (grid, reach) = (self.tiling.nodes, self.rings.reach());
        self.cover.spans.clear();
        if reach > 0.0 {
            spans::within_reach(&grid, &pattern.points, reach, &mut self.cover.spans);
        }
        self.cover.number_nodes(self.tiling, self.domain);
        reset(&mut self.reached, self.cover.nodes.len());
        for span in &self.cover.spans {
            let [x, y] = pattern.points[span.point];
            let rise = (grid.y.centre(span.row) - y).powi(2);
            for (column, list) in (span.first..).zip(&mut self.reached[span.slot..][..span.length])
            {
                list.push((span.point as u32, rise + (grid.x.centre(column) - x).powi(2)));
            }
        }
    }

    pub fn build(&mut self, pattern: &Pattern, monitor: &Monitor) -> Result<RingFootprint> {
        let (kinds, used, reach) = (self.rings.types(), pattern.used, self.rings.reach());
        let types: Vec<u8> = (0..pattern.points.len()).map(|i| pattern.type_of(i) as u8).collect();
        let crowd = Crowd::new(self.rings, CellList::of(&pattern.points, reach), types);
        self.find_nodes(pattern);
        reset(&mut self.edits, used * kinds);
        let (mut sites, mut terms) = (Vec::new(), Runs::new());
        let (near, edits, tiles) = (&mut self.near, &mut self.edits, self.tiling.tiles.size());
        for kind in 0..kinds {
            let nodes = self.cover.nodes.iter().zip(&self.reached);
            for (node, reached) in nodes.filter(|(node, _)| node.share > 0.0) {
                monitor.check()?;
                near.clear();
                near.extend(
                    reached.iter().map(|&(i, far)| crowd.near(kind as u8, i as usize, far)),
                );
                crowd.for_each_term(near, NOBODY, |term| terms.items.push(term));
                terms.close();
                let site = sites.len() as u32;
                crowd.for_each_edit(near, NOBODY, |point, term| {
                    if (point as usize) < used {
                        edits[point as usize * kinds + kind].push(Edit { site, term });
                    }
                });
                sites.push(Site { tile: (kind * tiles) as u32 + node.tile, share: node.share });
            }
        }
        let (nodes, mut induced) = (sites.len() / kinds, vec![Vec::new(); used]);
        for (index, (&point, &kind)) in pattern.points[..used].iter().zip(crowd.types()).enumerate()
        {
            if reach > 0.0 {
                crowd.gather(point, kind, index, near);
                crowd.for_each_term(near, index, |term| terms.items.push(term));
                crowd.for_each_edit(near, index, |other, term| {
                    induced.get_mut(other as usize).into_iter().for_each(|list| list.push(term));
                });
            }
            terms.close();
            sites.push(Site {
                tile: (usize::from(kind) * tiles + self.tiling.tiles.locate(point)) as u32,
                share: if reach > 0.0 { OWN_WEIGHT * self.tiling.node_share() } else { 0.0 },
            });
        }
        sites.shrink_to_fit();
        terms.items.shrink_to_fit();
        let (edits, induced) = (Runs::of(&edits[..used * kinds]), Runs::of(&induced));
        Ok(RingFootprint {
            sites,
            nodes,
            types: crowd.types()[..used].to_vec(),
            terms,
            edits,
            induced,
        })
    }
}
