//! The log pseudolikelihood at given irregular parameters, less the offset at the points. It is a
//! sum over strata and types, each with a table of its own.

mod contributions;
mod derivatives;

use std::f64::consts::PI;

use rayon::prelude::*;

use super::layout::Layout;
use crate::optimise::Evaluation;
use crate::quadrature::{
    ConditionalIntensity, Position, Table, Tabulation, Tiling, Totals, Trend, plus,
};
use crate::runtime::Monitor;
use crate::{Error, Result};

/// About 6 GB of tables.
const MAX_NODE_VISITS: f64 = 2.5e8;
const MAX_PIECES: usize = 16;

/// The points of one type in one stratum.
pub struct Part {
    pub stratum: usize,
    pub surface: usize,
    tiling: Tiling,
    table: Box<dyn Table>,
}

/// What the model expects.
#[derive(Debug, Clone)]
pub struct Expected {
    /// For each free coefficient, the sum of its statistic over the points.
    pub statistics: Vec<f64>,
    /// For each surface, the count at the node next to a point, summed over its points.
    pub crowding: Vec<f64>,
}

pub struct Pseudolikelihood<'a> {
    pub trend: &'a Trend<'a>,
    monitor: &'a Monitor,
    pub parts: Vec<Part>,
    /// The sum of each parameter's term over the points.
    pub observed: Vec<f64>,
    limits: Vec<[f64; 2]>,
    interacts: bool,
    /// The criterion of the strata that were left out, to second order in the trend.
    pub rest: Option<&'a Evaluation<Expected>>,
}

/// A part's activity in each cell, and the rate of its logarithm.
struct Cells {
    masses: Vec<f64>,
    slopes: Vec<f64>,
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
            let (mesh, members) = (&trend.meshes[stratum], &data.strata[stratum]);
            let [step, range] = [&layout.steps, &layout.ranges]
                .map(|of| of[members.group][usize::from(trend.marks[surface])]);
            let tiling = Tiling::new(mesh, if data.on_lattice { mesh.cells.x.step } else { step });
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
        let tabulate = |(stratum, surface, tiling): (usize, usize, Tiling)| {
            let (members, mark) = (&data.strata[stratum], trend.marks[surface]);
            let scale_index = scale_slopes.then_some(members.group);
            let tabulation =
                Tabulation { data, stratum: members, mark, tiling: &tiling, scale_index };
            let table = tabulation.build(&layout.interactions[members.group], monitor)?;
            Ok(Part { stratum, surface, tiling, table })
        };
        let parts: Vec<Part> = tilings.into_par_iter().map(tabulate).collect::<Result<_>>()?;

        let unlimited = vec![[f64::NEG_INFINITY, f64::INFINITY]; data.groups()];
        let mut limits = if scale_slopes { unlimited } else { layout.limits.clone() };
        let mut observed = vec![0.0; trend.size() + limits.len()];
        for part in &parts {
            trend.add_observed(part.stratum, part.surface, &mut observed);
            for (index, sum) in part.table.coefficients().iter().zip(part.table.observed()) {
                observed[trend.size() + index] += sum;
            }
        }
        // A statistic that is zero at every point has its maximum at the lower limit.
        for ([low, high], &sum) in limits.iter_mut().zip(&observed[trend.size()..]) {
            *high = if sum == 0.0 && low.is_finite() { *low } else { *high };
        }
        let interacts = layout.longest_step().is_finite();
        Ok(Self { trend, monitor, parts, observed, limits, interacts, rest: None })
    }

    fn moves_trend(&self, part: &Part, direction: &[f64]) -> bool {
        self.trend.ranges(part.surface).into_iter().flatten().any(|index| direction[index] != 0.0)
    }

    fn moves(&self, part: &Part, direction: &[f64]) -> bool {
        let rates = &direction[self.trend.size()..];
        part.table.coefficients().iter().any(|&index| rates[index] != 0.0)
            || self.moves_trend(part, direction)
    }

    /// The parts that a direction changes. With many types, a coefficient changes only two.
    fn moved_parts(&self, direction: &[f64]) -> Vec<&Part> {
        self.parts.iter().filter(|part| self.moves(part, direction)).collect()
    }

    fn for_each_cell(&self, part: &Part, visit: impl FnMut(usize, usize)) {
        self.trend.meshes[part.stratum].cells.for_each_in_block(part.tiling.cells_per_tile, visit);
    }

    fn position(
        &self,
        part: &Part,
        parameters: &[f64],
        direction: Option<&[f64]>,
    ) -> (Position, Cells) {
        let (trend, first) = (self.trend, self.trend.size());
        let masses = trend.masses(part.stratum, part.surface, parameters);
        let slopes = match direction.filter(|direction| self.moves_trend(part, direction)) {
            Some(direction) => trend.field(part.stratum, part.surface, direction, false),
            None => vec![0.0; masses.len()],
        };
        let mut tiles = vec![[0.0; 2]; part.tiling.tiles.size()];
        self.for_each_cell(part, |cell, tile| {
            tiles[tile] = plus(tiles[tile], [masses[cell], masses[cell] * slopes[cell]]);
        });
        let coefficient = |index: &usize| {
            [parameters[first + index], direction.map_or(0.0, |rates| rates[first + index])]
        };
        let position = Position {
            activity: tiles.iter().copied().fold([0.0; 2], plus),
            tiles,
            coefficients: part.table.coefficients().iter().map(coefficient).collect(),
            conditional: trend.data.conditional,
        };
        (position, Cells { masses, slopes })
    }

    /// With no direction, the totals hold the slopes in the coefficients.
    fn totals(
        &self,
        part: &Part,
        parameters: &[f64],
        direction: Option<&[f64]>,
    ) -> Result<(Totals, Cells)> {
        let (position, cells) = self.position(part, parameters, direction);
        Ok((part.table.totals(&position, direction.is_none(), self.monitor)?, cells))
    }

    /// Each cell's mass times a function of the cell and its tile.
    fn weigh(&self, part: &Part, cells: &Cells, by: impl Fn(usize, usize) -> f64) -> Vec<f64> {
        let mut field = cells.masses.clone();
        self.for_each_cell(part, |cell, tile| field[cell] *= by(cell, tile));
        field
    }

    pub fn conditional_intensities(
        &self,
        part: &Part,
        parameters: &[f64],
        direction: Option<&[f64]>,
    ) -> Vec<ConditionalIntensity> {
        part.table.conditional_intensities(&self.position(part, parameters, direction).0)
    }

    /// The count that the model expects in each of a part's cells, given the points.
    pub fn expected_counts(&self, part: &Part, parameters: &[f64]) -> Result<Vec<f64>> {
        let (totals, cells) = self.totals(part, parameters, None)?;
        Ok(self.weigh(part, &cells, |_, tile| totals.exposure[tile][0].max(0.0)))
    }

    /// The totals along a direction, its trend on the cells, and the rate of their expected counts.
    fn count_rates(
        &self,
        part: &Part,
        parameters: &[f64],
        direction: &[f64],
    ) -> Result<(Totals, Vec<f64>, Vec<f64>)> {
        let (totals, cells) = self.totals(part, parameters, Some(direction))?;
        let rates = self.weigh(part, &cells, |cell, tile| {
            totals.exposure[tile][1] + totals.exposure[tile][0] * cells.slopes[cell]
        });
        Ok((totals, cells.slopes, rates))
    }
}
