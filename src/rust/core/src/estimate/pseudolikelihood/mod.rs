//! The log pseudolikelihood at given irregular parameters, less the offset at the points. It is a
//! sum over strata and types, each with a table of its own.

mod contributions;
mod derivatives;
mod grams;

use std::f64::consts::PI;
use std::sync::Arc;

use rayon::prelude::*;

use super::layout::Layout;
use crate::optimise::Evaluation;
use crate::quadrature::{
    ConditionalIntensity, Position, Table, Tabulation, Tiling, Totals, Trend, plus,
};
use crate::runtime::Monitor;
use crate::{Error, Result};
pub use grams::KeptGrams;

/// About 6 GB of tables.
const MAX_NODE_VISITS: f64 = 2.5e8;
/// The most runs of parts whose results are held at once.
const MAX_RUNS: usize = 16;
/// The parts that share a mesh are divided into at most this many runs.
const RUNS_PER_MESH: usize = 8;

/// The points of one type in one stratum.
pub struct Part<'a> {
    pub stratum: usize,
    pub surface: usize,
    tiling: Tiling<'a>,
    table: Box<dyn Table>,
    /// The map M: for each of the table's coefficients, the parameters that it is a sum of, with
    /// their weights. The first is its value where the variables are zero.
    map: Vec<Vec<(usize, f64)>>,
}

/// What the model expects.
#[derive(Debug, Clone)]
pub struct Expected {
    /// For each free coefficient, the sum of its statistic over the points.
    pub statistics: Vec<f64>,
    /// For each surface, the count at the node next to a point, summed over its points.
    pub crowding: Vec<f64>,
    /// For each mesh and anchor, the count in each cell; empty without a smooth, or if no part uses it.
    pub counts: Vec<Vec<f64>>,
}

pub struct Pseudolikelihood<'a> {
    pub trend: &'a Trend<'a>,
    monitor: &'a Monitor,
    pub parts: Vec<Part<'a>>,
    /// The sum of each parameter's term over the points.
    pub observed: Vec<f64>,
    limits: Vec<[f64; 2]>,
    interacts: bool,
    /// The criterion of the strata that were left out, to second order in the trend.
    pub rest: Option<&'a Evaluation<Expected>>,
    /// Gram matrices from like criteria, which are used for as long as they are close.
    pub kept: Option<&'a KeptGrams>,
}

impl Part<'_> {
    fn place(&self) -> [usize; 2] {
        [self.stratum, self.surface]
    }

    /// The table's coefficients at some parameters, or their rates along a direction.
    fn coefficients(&self, parameters: &[f64]) -> impl Iterator<Item = f64> {
        self.map
            .iter()
            .map(|terms| terms.iter().map(|&(index, weight)| weight * parameters[index]).sum())
    }
}

/// Parameters and perhaps a direction, with their smooths on one mesh.
pub struct Smooths<'a> {
    parameters: &'a [f64],
    direction: Option<&'a [f64]>,
    values: Arc<Vec<f64>>,
    /// Empty unless the direction moves the mesh's smooth.
    rates: Vec<f64>,
}

/// A part's activity in each cell, and the rate of its logarithm if that changes.
struct Cells {
    masses: Arc<Vec<f64>>,
    slopes: Option<Vec<f64>>,
}

impl<'a> Pseudolikelihood<'a> {
    /// The criterion of some strata. With `scale_slopes`, each group's kernel is taken to first
    /// order in log σ, and that change is its coefficient.
    pub fn new(
        trend: &'a Trend<'a>,
        layout: &Layout,
        strata: &[usize],
        scale_slopes: bool,
        monitor: &'a Monitor,
    ) -> Result<Self> {
        let data = trend.data;
        let all = (0..trend.marks.len())
            .flat_map(|surface| strata.iter().map(move |&stratum| (stratum, surface)));
        let counts = |&(stratum, surface): &(usize, usize)| {
            !data.conditional || data.strata[stratum].used_of(trend.marks[surface]) > 0
        };
        let tile = |(stratum, surface): (usize, usize)| {
            let (mesh, members) = (trend.mesh(stratum, surface), &data.strata[stratum]);
            let [step, range] = [&layout.steps, &layout.ranges]
                .map(|by_group| by_group[members.group][usize::from(trend.marks[surface])]);
            let step = if data.on_lattice { mesh.root().x.step } else { step };
            let tiling = Tiling::new(mesh, trend.areas(stratum, surface), step);
            let reached = (PI * range * range).min(members.domain.frame().area());
            (members.used() as f64 * reached / tiling.nodes.cell_area(), (stratum, surface, tiling))
        };
        let (visits, tilings): (Vec<f64>, Vec<_>) =
            all.filter(counts).collect::<Vec<_>>().into_par_iter().map(tile).unzip();
        let visits: f64 = visits.iter().sum();
        if visits > MAX_NODE_VISITS {
            return Err(Error::TooLarge(format!(
                "The quadrature needs {visits:.1e} nodes near points; the limit is {MAX_NODE_VISITS:.1e}."
            )));
        }
        let tabulate = |(stratum, surface, tiling): (usize, usize, Tiling<'a>)| {
            let (members, mark) = (&data.strata[stratum], trend.marks[surface]);
            let scale_index = scale_slopes.then_some(members.group);
            let tabulation =
                Tabulation { data, stratum: members, mark, tiling: &tiling, scale_index };
            let table = tabulation.build(&layout.interactions[members.group], monitor)?;
            let variables = &members.variables[trend.places.layers - 1..];
            let terms = |&index: &usize| {
                let slopes = layout.slopes.get(index).into_iter().flatten().zip(variables);
                let all = [(&index, &1.0)].into_iter().chain(slopes);
                all.map(|(index, &weight)| (trend.size() + index, weight)).collect()
            };
            let map = table.coefficients().iter().map(terms).collect();
            Ok(Part { stratum, surface, tiling, table, map })
        };
        let parts: Vec<Part> = tilings.into_par_iter().map(tabulate).collect::<Result<_>>()?;

        let unlimited = vec![[f64::NEG_INFINITY, f64::INFINITY]; data.groups()];
        let mut limits = if scale_slopes { unlimited } else { layout.limits.clone() };
        let mut observed = vec![0.0; trend.size() + limits.len()];
        let mut is_seen = vec![false; limits.len()];
        for part in &parts {
            trend.add_observed(part.stratum, part.surface, &mut observed);
            for (terms, [sum, size]) in part.map.iter().zip(part.table.observed()) {
                for &(index, weight) in terms {
                    observed[index] += weight * sum;
                    is_seen[index - trend.size()] |= size > 0.0;
                }
            }
        }
        // A statistic that is zero at every point has its maximum at the lower limit.
        for ([low, high], is_seen) in limits.iter_mut().zip(is_seen) {
            *high = if !is_seen && low.is_finite() { *low } else { *high };
        }
        let interacts = layout.longest_step().is_finite();
        Ok(Self { trend, monitor, parts, observed, limits, interacts, rest: None, kept: None })
    }

    fn moves_smooth(&self, part: &Part, direction: &[f64]) -> bool {
        direction[self.trend.places.smooth(part.surface)].iter().any(|&rate| rate != 0.0)
    }

    fn moves_covariates(&self, part: &Part, direction: &[f64]) -> bool {
        self.trend.places.linear(part.surface).any(|index| direction[index] != 0.0)
    }

    fn moves(&self, part: &Part, direction: &[f64]) -> bool {
        part.coefficients(direction).any(|rate| rate != 0.0)
            || self.moves_covariates(part, direction)
            || self.moves_smooth(part, direction)
    }

    /// The parts that are `wanted`, in runs that share a smooth's values and depend on the data
    /// alone.
    fn runs(&self, wanted: impl Fn(&Part) -> bool) -> Vec<Vec<&Part<'a>>> {
        let key = |part: &&Part| {
            let weights = self.trend.layers(part.place()).map(|(_, weight)| weight.to_bits());
            (self.trend.mesh_number(part.stratum, part.surface), weights.collect::<Vec<_>>())
        };
        let mut parts: Vec<&Part> = self.parts.iter().filter(|part| wanted(part)).collect();
        parts.sort_by_cached_key(key);
        let sharing = parts.chunk_by(|a, b| key(a) == key(b));
        let runs = sharing.flat_map(|parts| parts.chunks(parts.len().div_ceil(RUNS_PER_MESH)));
        runs.map(<[_]>::to_vec).collect()
    }

    /// Does `work` on runs of the parts that are `wanted` in parallel, and `merge`s the results in
    /// order.
    fn for_each_run<T: Send>(
        &self,
        wanted: impl Fn(&Part) -> bool,
        work: impl Fn(&[&Part]) -> Result<T> + Sync,
        mut merge: impl FnMut(&[&Part], T),
    ) -> Result<()> {
        for runs in self.runs(wanted).chunks(MAX_RUNS) {
            self.monitor.check()?;
            let results: Vec<T> = runs.par_iter().map(|run| work(run)).collect::<Result<_>>()?;
            runs.iter().zip(results).for_each(|(run, result)| merge(run, result));
        }
        Ok(())
    }

    /// The smooth on a part's mesh, with no direction.
    pub fn smooths<'b>(&self, part: &Part, parameters: &'b [f64]) -> Smooths<'b> {
        let values = Arc::new(self.trend.smooth(part.place(), parameters));
        Smooths { parameters, direction: None, values, rates: Vec::new() }
    }

    /// The same along a direction.
    fn along<'b>(&self, part: &Part, at: &Smooths<'b>, direction: &'b [f64]) -> Smooths<'b> {
        let moves = self.moves_smooth(part, direction);
        let rates = if moves { self.trend.smooth(part.place(), direction) } else { Vec::new() };
        Smooths { direction: Some(direction), values: at.values.clone(), rates, ..*at }
    }

    fn masses(&self, part: &Part, at: &Smooths) -> Arc<Vec<f64>> {
        Arc::new(self.trend.masses(part.place(), &at.values, at.parameters))
    }

    fn position(&self, part: &Part, at: &Smooths, masses: Arc<Vec<f64>>) -> (Position, Cells) {
        let trend = self.trend;
        let slopes = (at.direction)
            .filter(|direction| !at.rates.is_empty() || self.moves_covariates(part, direction))
            .map(|direction| trend.field(part.place(), &at.rates, direction, false));
        let mut tiles = vec![[0.0; 2]; part.tiling.size()];
        for (cell, (&tile, &mass)) in part.tiling.of_cell.iter().zip(masses.iter()).enumerate() {
            let (tile, slope) =
                (&mut tiles[tile as usize], slopes.as_ref().map_or(0.0, |slopes| slopes[cell]));
            *tile = plus(*tile, [mass, mass * slope]);
        }
        let mut rates = at.direction.into_iter().flat_map(|direction| part.coefficients(direction));
        let coefficient = |value: f64| [value, rates.next().unwrap_or(0.0)];
        let position = Position {
            activity: tiles.iter().copied().fold([0.0; 2], plus),
            tiles,
            coefficients: part.coefficients(at.parameters).map(coefficient).collect(),
            conditional: trend.data.conditional,
        };
        (position, Cells { masses, slopes })
    }

    /// With no direction, the totals hold the slopes in the coefficients.
    fn totals(&self, part: &Part, at: &Smooths) -> Result<(Totals, Cells)> {
        let (position, cells) = self.position(part, at, self.masses(part, at));
        Ok((part.table.totals(&position, at.direction.is_none(), self.monitor)?, cells))
    }

    /// Each cell's mass times a function of the cell and its tile.
    fn weigh(part: &Part, cells: &Cells, by: impl Fn(usize, usize) -> f64) -> Vec<f64> {
        let all = part.tiling.of_cell.iter().zip(cells.masses.iter()).enumerate();
        all.map(|(cell, (&tile, mass))| mass * by(cell, tile as usize)).collect()
    }

    /// Along each direction, for each pattern.
    pub fn conditional_intensities(
        &self,
        part: &Part,
        along: &[&Smooths],
    ) -> Vec<Vec<ConditionalIntensity>> {
        let masses = self.masses(part, along[0]);
        let positions: Vec<Position> =
            along.iter().map(|at| self.position(part, at, masses.clone()).0).collect();
        part.table.conditional_intensities(&positions)
    }

    /// The count that the model expects in each of a part's cells, given the points.
    pub fn expected_counts(&self, part: &Part, at: &Smooths) -> Result<Vec<f64>> {
        let (totals, cells) = self.totals(part, at)?;
        Ok(Self::weigh(part, &cells, |_, tile| totals.exposure[tile][0].max(0.0)))
    }

    /// The totals along a direction, its trend on the cells, and the rate of their expected counts.
    fn count_rates(
        &self,
        part: &Part,
        at: &Smooths,
    ) -> Result<(Totals, Option<Vec<f64>>, Vec<f64>)> {
        let (totals, cells) = self.totals(part, at)?;
        let rates = Self::weigh(part, &cells, |cell, tile| {
            let [exposure, rate] = totals.exposure[tile];
            rate + exposure * cells.slopes.as_ref().map_or(0.0, |slopes| slopes[cell])
        });
        Ok((totals, cells.slopes, rates))
    }
}
