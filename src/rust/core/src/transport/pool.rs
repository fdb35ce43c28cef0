//! Many patterns in one index, so that one search from a place reaches them all.

use super::Space;
use super::assignment::Graph;
use crate::runtime::Monitor;
use crate::{Error, Result};

/// About 2.5 GB, and as much again while a graph is transposed.
const MAX_EDGES: usize = 150_000_000;

pub struct Pool<'a, S: Space> {
    pub space: &'a S,
    pub patterns: &'a [Vec<S::Place>],
    pub reach: f64,
    index: S::Index,
    /// The pattern of each indexed place, and its number there.
    pub owners: Vec<[u32; 2]>,
}

impl<'a, S: Space> Pool<'a, S> {
    pub fn new(space: &'a S, patterns: &'a [Vec<S::Place>], reach: f64) -> Self {
        let owners = (0..).zip(patterns).flat_map(|(pattern, places)| {
            (0..places.len() as u32).map(move |point| [pattern, point])
        });
        Self {
            space,
            patterns,
            reach,
            index: space.index(&patterns.concat(), reach),
            owners: owners.collect(),
        }
    }

    /// Calls `visit(pattern, point, squared distance)` for the points within `reach`.
    #[inline]
    pub fn for_each_within(
        &self,
        from: &S::Place,
        reach: f64,
        mut visit: impl FnMut(usize, u32, f64),
    ) {
        self.space.for_each_within(&self.index, from, reach, |number, squared| {
            let [pattern, point] = self.owners[number];
            visit(pattern as usize, point, squared)
        });
    }

    /// Refuses early if a sample of `places` shows that they have too many points within reach.
    pub fn check_size(&self, places: &[S::Place]) -> Result<()> {
        if places.len().saturating_mul(self.owners.len()) <= MAX_EDGES {
            return Ok(());
        }
        let (stride, mut sampled) = (places.len().div_ceil(200), 0);
        for place in places.iter().step_by(stride) {
            self.for_each_within(place, self.reach, |_, _, _| sampled += 1);
        }
        if sampled * stride <= MAX_EDGES {
            return Ok(());
        }
        let pairs = (sampled * stride) as f64;
        Err(Error::TooLarge(format!(
            "About {pairs:.1e} pairs are close enough to be matched; the limit is {MAX_EDGES:.1e}. A \
             lower penalty gives fewer."
        )))
    }

    /// Fills a graph for each of the last patterns, with `places` as its rows.
    pub fn connect(
        &self,
        places: &[S::Place],
        cost: impl Fn(f64) -> f64,
        graphs: &mut [Graph],
        monitor: &Monitor,
    ) -> Result<()> {
        let first = self.patterns.len() - graphs.len();
        graphs
            .iter_mut()
            .zip(&self.patterns[first..])
            .for_each(|(graph, pattern)| graph.reset(pattern.len()));
        for place in places {
            monitor.check()?;
            self.for_each_within(place, self.reach, |pattern, point, squared| {
                if let Some(graph) = graphs.get_mut(pattern.wrapping_sub(first)) {
                    graph.push(point, cost(squared));
                }
            });
            graphs.iter_mut().for_each(Graph::end_row);
        }
        Ok(())
    }
}
