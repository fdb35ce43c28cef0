//! The changes that a pattern makes under a determinantal kernel. The factor at a node is the
//! conditional variance there; nodes are taken in square blocks, each with the points that matter
//! to it.

use std::array::from_fn;

use rayon::prelude::*;

use super::changes::{Change, Changes, PointStatistic, record};
use super::state::{BLOCKED, Coding, FREE, State, VARIANCE_QUANTUM, sloped_state, state};
use crate::Result;
use crate::geometry::{Axis, CellList, Point, Window, squared_distance};
use crate::model::determinantal::{Inverse, Kernel, NUGGET};
use crate::quadrature::data::Pattern;
use crate::quadrature::tiling::{Node, Tiling};
use crate::runtime::Monitor;
use crate::vector_math::{ln, vectorised};

const SIDE: usize = 6;
const NODES: usize = SIDE * SIDE;
/// A point does not lower the variance at nodes where its correlation is below this.
const FAINT: f64 = 0.005;
/// The relative error in a node's variance that may be ignored.
const NEGLIGIBLE: f64 = 1e-4;
/// Leaving out a point is felt within this many times the range of its correlations.
const FELT_RANGES: f64 = 1.5;
/// The step in log σ for slopes.
const PROBE: f64 = 0.01;

const BLOCKS_PER_PIECE: usize = 32;

/// Where a run of changes ends, and the point whose leaving makes them; none for the whole pattern.
type RunEnd = (Option<usize>, usize);
type Values = [f64; NODES];

/// A kernel and a pattern's inverse under it.
struct Conditioned {
    kernel: Kernel,
    inverse: Inverse,
}

/// A pattern under the kernel and perhaps a stretched one, with lists of the points that are
/// correlated with a block and of those whose leaving it feels.
struct KernelPattern<'a> {
    pattern: &'a Pattern,
    plain: Conditioned,
    stretched: Option<Conditioned>,
    list: CellList,
    wider: CellList,
}

/// The kernel between a block's nodes and the points near it.
struct Links<'a> {
    inverse: &'a Inverse,
    near: &'a [usize],
    correlations: Vec<Values>,
    peaks: Vec<f64>,
    variances: Values,
}

impl<'a> Links<'a> {
    #[inline(always)]
    fn new(
        conditioned: &'a Conditioned,
        points: &[Point],
        near: &'a [usize],
        nodes: &[Point; NODES],
    ) -> Self {
        let (mut correlations, mut peaks) =
            (Vec::with_capacity(near.len()), Vec::with_capacity(near.len()));
        for &point in near {
            let (mut squares, mut least) = ([0.0; NODES], f64::INFINITY);
            for (squared, &node) in squares.iter_mut().zip(nodes) {
                *squared = squared_distance(points[point], node);
                least = if *squared < least { *squared } else { least };
            }
            conditioned.kernel.correlate(&mut squares);
            correlations.push(squares);
            peaks.push(conditioned.kernel.correlation(least));
        }
        let mut links = Self {
            inverse: &conditioned.inverse,
            near,
            correlations,
            peaks,
            variances: [1.0; NODES],
        };
        for (position, &point) in near.iter().enumerate() {
            let weights = links.weights(point);
            links.variances = from_fn(|node| {
                links.variances[node] - weights[node] * links.correlations[position][node]
            });
        }
        links.variances = links.variances.map(|variance| variance.max(NUGGET));
        links
    }

    #[inline(always)]
    fn weights(&self, point: usize) -> Values {
        let (column, mut weights) = (self.inverse.matrix.col_as_slice(point), [0.0; NODES]);
        for (&other, correlations) in self.near.iter().zip(&self.correlations) {
            crate::linalg::add_scaled(&mut weights, column[other], correlations);
        }
        weights
    }

    /// A bound on the variance that leaving out a point adds.
    #[inline(always)]
    fn most_freed(&self, point: usize) -> f64 {
        let column = self.inverse.matrix.col_as_slice(point);
        let bound: f64 = self
            .near
            .iter()
            .zip(&self.peaks)
            .map(|(&other, peak)| column[other].abs() * peak)
            .sum();
        bound * bound * self.inverse.variance(point)
    }

    #[inline(always)]
    fn variances_without(&self, point: usize) -> Values {
        let (weights, variance) = (self.weights(point), self.inverse.variance(point));
        from_fn(|node| self.variances[node] + weights[node] * weights[node] * variance)
    }
}

/// The statistic and the state, from the variance under the kernel and, for slopes, a stretched
/// one.
fn statistic(variance: f64, stretched: Option<f64>) -> f64 {
    stretched.map_or_else(|| -variance.ln(), |stretched| (stretched / variance).ln() / PROBE)
}

#[inline(always)]
fn encode(variance: f64, stretched: Option<f64>) -> State {
    match stretched {
        Some(_) => sloped_state(variance, statistic(variance, stretched)),
        None => state((-ln(variance) / VARIANCE_QUANTUM + 0.5) as u64),
    }
}

#[inline(always)]
fn encode_all(variances: &Values, stretched: Option<&Values>) -> [State; NODES] {
    if let Some(stretched) = stretched {
        return from_fn(|node| encode(variances[node], Some(stretched[node])));
    }
    let (mut quanta, mut states) = (*variances, [FREE; NODES]);
    quanta.iter_mut().for_each(|value| *value = -ln(*value) / VARIANCE_QUANTUM + 0.5);
    states.iter_mut().zip(quanta).for_each(|(to, quanta)| *to = state(quanta as i32 as u64));
    states
}

/// Lists the changes of one stratum.
pub struct KernelBuilder<'a> {
    pub tiling: &'a Tiling<'a>,
    pub domain: &'a Window,
    pub kernel: Kernel,
    pub coding: Coding,
    /// On a lattice every point lies on a node, and needs no node of its own.
    pub on_lattice: bool,
}

impl KernelBuilder<'_> {
    /// The blocks, as (row, column), in which some point lowers the variance.
    fn blocks(&self, points: &[Point]) -> Vec<(usize, usize)> {
        let (grid, range) = (self.tiling.nodes.merge([SIDE; 2]), self.kernel.range(FAINT));
        let around =
            |axis: Axis, centre: f64| axis.locate(centre - range)..=axis.locate(centre + range);
        let of_point = |&[x, y]: &Point| {
            around(grid.y, y)
                .flat_map(move |row| around(grid.x, x).map(move |column| (row, column)))
        };
        let mut blocks: Vec<(usize, usize)> = points.iter().flat_map(of_point).collect();
        blocks.sort_unstable();
        blocks.dedup();
        blocks
    }

    fn nodes(&self, (row, column): (usize, usize)) -> ([Point; NODES], [Node; NODES]) {
        let (tiling, grid) = (self.tiling, self.tiling.nodes);
        let index = |node: usize| [column * SIDE + node % SIDE, row * SIDE + node / SIDE];
        let locations =
            from_fn(|node| [grid.x.centre(index(node)[0]), grid.y.centre(index(node)[1])]);
        let node = |node: usize| {
            let [i, j] = index(node);
            let tile =
                j / tiling.nodes_per_tile[1] * tiling.tiles.x.count + i / tiling.nodes_per_tile[0];
            if i < grid.x.count && j < grid.y.count {
                tiling.node(tile, self.domain, || locations[node])
            } else {
                Node { tile: 0, share: 0.0 }
            }
        };
        (locations, from_fn(node))
    }

    pub fn build(&self, pattern: &Pattern, monitor: &Monitor) -> Result<Changes> {
        let points = &pattern.points;
        let condition = |kernel: Kernel| {
            Inverse::new(&kernel, points, NUGGET).map(|inverse| Conditioned { kernel, inverse })
        };
        let plain = condition(self.kernel)?;
        let stretched = (self.coding == Coding::Slopes)
            .then(|| condition(self.kernel.stretched(PROBE)))
            .transpose()?;
        // The inverse amplifies whatever is left out, and more so the less variance is left.
        let cutoff = self.kernel.range(NEGLIGIBLE * plain.inverse.least_variance().powf(1.5));
        let steps = self.tiling.nodes.steps();
        let margin = steps[0].hypot(steps[1]) * SIDE as f64 / 2.0;
        // Unless points are crowded, leaving one out is felt little further than it is correlated.
        let felt = cutoff * FELT_RANGES / plain.inverse.least_variance().sqrt();
        let [list, wider] = [cutoff, felt].map(|reach| CellList::of(points, reach + margin));

        let prepared = KernelPattern { pattern, plain, stretched, list, wider };
        let pieces = self.blocks(points).into_par_iter().chunks(BLOCKS_PER_PIECE).map(|blocks| {
            vectorised(
                #[inline(always)]
                || self.list_changes(&prepared, &blocks, monitor),
            )
        });
        let (mut whole, mut removals) = (Vec::new(), vec![Vec::new(); pattern.used]);
        for (changes, runs) in pieces.collect::<Result<Vec<_>>>()? {
            let mut start = 0;
            for (point, end) in runs {
                let list: &mut Vec<Change> = point.map_or(&mut whole, |point| &mut removals[point]);
                list.extend_from_slice(&changes[std::mem::replace(&mut start, end)..end]);
            }
        }
        let KernelPattern { plain, stretched, .. } = &prepared;
        let stretched = stretched.as_ref().map(|stretched| &stretched.inverse);
        Ok(self.assemble(pattern, &plain.inverse, stretched, whole, removals))
    }

    #[inline(always)]
    fn list_changes(
        &self,
        KernelPattern { pattern, plain, stretched, list, wider }: &KernelPattern,
        blocks: &[(usize, usize)],
        monitor: &Monitor,
    ) -> Result<(Vec<Change>, Vec<RunEnd>)> {
        let (mut changes, mut runs, mut near, mut around) =
            <(Vec<_>, Vec<_>, Vec<_>, Vec<_>)>::default();
        for &block in blocks {
            monitor.check()?;
            let (locations, nodes) = self.nodes(block);
            if nodes.iter().all(|node| node.share == 0.0) {
                continue;
            }
            near.clear();
            let centre = [0, 1].map(|side| (locations[0][side] + locations[NODES - 1][side]) / 2.0);
            list.for_each_near(centre, |point, _| near.push(point));
            let links = Links::new(plain, &pattern.points, &near, &locations);
            let other = stretched
                .as_ref()
                .map(|stretched| Links::new(stretched, &pattern.points, &near, &locations));
            let states = encode_all(&links.variances, other.as_ref().map(|other| &other.variances));
            let start = changes.len();
            nodes
                .iter()
                .zip(states)
                .for_each(|(node, to)| record(&mut changes, start, node, FREE, to));
            runs.push((None, changes.len()));
            let least = NEGLIGIBLE * links.variances.iter().copied().fold(1.0, f64::min);
            around.clear();
            wider.for_each_near(centre, |point, _| {
                around.extend((point < pattern.used).then_some(point))
            });
            for &point in &around {
                if links.most_freed(point) <= least {
                    continue;
                }
                let (variances, others) = (
                    links.variances_without(point),
                    other.as_ref().map(|other| other.variances_without(point)),
                );
                let (to, start) = (encode_all(&variances, others.as_ref()), changes.len());
                for node in (0..NODES)
                    .filter(|&node| variances[node] > links.variances[node] * (1.0 + NEGLIGIBLE))
                {
                    record(&mut changes, start, &nodes[node], states[node], to[node]);
                }
                runs.push((Some(point), changes.len()));
            }
        }
        Ok((changes, runs))
    }

    fn assemble(
        &self,
        pattern: &Pattern,
        plain: &Inverse,
        stretched: Option<&Inverse>,
        mut changes: Vec<Change>,
        removals: Vec<Vec<Change>>,
    ) -> Changes {
        let of_variance = |variance: &dyn Fn(&Inverse) -> f64| {
            statistic(variance(plain), stretched.map(variance))
        };
        let statistics: Vec<f64> = (0..pattern.used)
            .map(|point| of_variance(&|inverse| inverse.variance(point)))
            .collect();
        let (mut ends, mut at_points) = (vec![changes.len()], Vec::new());
        changes.reserve_exact(removals.iter().map(|removal| removal.len() + 1).sum());
        for (point, removal) in removals.into_iter().enumerate() {
            changes.extend(removal);
            let Node { tile, share } = self.tiling.own_node(pattern.points[point]);
            changes.push(Change {
                tile,
                share: if self.on_lattice { 0.0 } else { share },
                from: BLOCKED,
                to: encode(plain.variance(point), stretched.map(|inverse| inverse.variance(point))),
            });
            ends.push(changes.len());
            // Only the variance of σ needs what a point adds to the others' statistics.
            let others = (0..pattern.used).filter(|&other| other != point && stretched.is_some());
            let used = others
                .map(|other| {
                    statistics[other]
                        - of_variance(&|inverse| inverse.variance_without(other, point))
                })
                .sum();
            at_points.push(PointStatistic {
                all: statistics[point],
                used,
                ..PointStatistic::default()
            });
        }
        Changes::new(changes, ends, at_points)
    }
}
