//! The log pseudolikelihood at given irregular parameters, less the offset at the points. It is a
//! sum over strata and types, each with a table of its own.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::layout::Layout;
use super::score::{Score, Scored};
use crate::linalg::{add_scaled, dot};
use crate::optimise::{Criterion, Evaluation, Hessian};
use crate::quadrature::{
    ConditionalIntensity, Position, Table, Tabulation, Tiling, Totals, Trend, plus,
};
use crate::runtime::Monitor;
use crate::{Error, Result, vector_math};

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

    /// For each stratum, terms (i, j, value) that sum to its negative Hessian between some numbered
    /// directions.
    pub fn hessians_by_stratum(
        &self,
        parameters: &[f64],
        directions: &[(usize, Vec<f64>)],
    ) -> Result<Vec<Vec<(usize, usize, f64)>>> {
        let of_part = |part: &Part| {
            let moving: Vec<_> =
                directions.iter().filter(|(_, direction)| self.moves(part, direction)).collect();
            let along = moving
                .par_iter()
                .map(|(_, direction)| self.count_rates(part, parameters, direction));
            let along = along.map(|result| {
                result.map(|(totals, trend, rates)| (totals.statistics, trend, rates))
            });
            let along: Vec<_> = along.collect::<Result<_>>()?;
            let mut terms = Vec::new();
            for ((i, direction), (_, trend, _)) in moving.iter().zip(&along) {
                for ((j, _), (statistics, _, rates)) in moving.iter().zip(&along) {
                    let coefficients = part
                        .table
                        .coefficients()
                        .iter()
                        .map(|index| direction[self.trend.size() + index]);
                    let interaction: f64 = coefficients
                        .zip(statistics)
                        .map(|(rate, statistic)| rate * statistic[1])
                        .sum();
                    terms.push((*i, *j, interaction + vector_math::dot(trend, rates)));
                }
            }
            Ok(terms)
        };
        let mut hessians = vec![Vec::new(); self.trend.data.strata.len()];
        for (part, terms) in
            self.parts.iter().zip(self.parts.par_iter().map(of_part).collect::<Result<Vec<_>>>()?)
        {
            hessians[part.stratum].extend(terms);
        }
        Ok(hessians)
    }

    /// Folds some parts in pieces that depend on the data alone.
    fn fold<T: Send>(
        parts: &[&Part],
        empty: impl Fn() -> T + Sync,
        add: impl Fn(&mut T, &Part) -> Result<()> + Sync,
    ) -> Result<Vec<T>> {
        let fold = |piece: &[&Part]| {
            let mut sum = empty();
            piece.iter().try_for_each(|part| add(&mut sum, part)).map(|()| sum)
        };
        parts.par_chunks(parts.len().div_ceil(MAX_PIECES).max(1)).map(fold).collect()
    }

    fn zeros(&self) -> Evaluation<Expected> {
        let (trend, size) = (self.trend, self.observed.len());
        Evaluation {
            parameters: Vec::new(),
            value: 0.0,
            gradient: vec![0.0; size],
            hessian: Hessian::zeros(
                trend.spline.as_ref(),
                trend.marks.len(),
                size - trend.spline_size(),
            ),
            details: Expected {
                statistics: vec![0.0; self.limits.len()],
                crowding: vec![0.0; trend.marks.len()],
            },
        }
    }

    /// Adds a part's normalisers. Its matrix leaves out how the expected terms vary from one
    /// point's integral to another's, which is little and would fill the band; an unconditional one
    /// is exact.
    fn add_part(
        &self,
        part: &Part,
        parameters: &[f64],
        sum: &mut Evaluation<Expected>,
    ) -> Result<()> {
        let (trend, stratum, surface) = (self.trend, part.stratum, part.surface);
        let (mesh, (totals, cells)) =
            (&trend.meshes[stratum], self.totals(part, parameters, None)?);
        let counts = self.weigh(part, &cells, |_, tile| totals.exposure[tile][0].max(0.0));
        sum.value -= totals.cost;
        sum.details.crowding[surface] += totals.crowding;
        trend.add_projection(
            stratum,
            surface,
            &counts.iter().map(|count| -count).collect::<Vec<_>>(),
            &mut sum.gradient,
        );
        let hessian = &mut sum.hessian;
        mesh.basis.iter().for_each(|basis| hessian.splines[surface].gram.add_grid(basis, &counts));

        let first_covariate = trend.ranges(surface)[1].start - trend.spline_size();
        let total: f64 = counts.iter().sum();
        for (column, covariate) in (first_covariate..).zip(&trend.data.strata[stratum].covariates) {
            let mut field = mesh.spread(covariate);
            let mean = if trend.data.conditional && total > 0.0 {
                dot(&field, &counts) / total
            } else {
                0.0
            };
            field
                .iter_mut()
                .zip(&counts)
                .for_each(|(value, count)| *value = (*value - mean) * count);
            let products = trend.project(stratum, &field, hessian.border(surface, column));
            add_scaled(
                &mut hessian.dense.col_as_slice_mut(column)[first_covariate..],
                1.0,
                &products,
            );
        }
        let (coefficients, first) = (part.table.coefficients(), trend.size() - trend.spline_size());
        for (place, &index) in coefficients.iter().enumerate() {
            sum.details.statistics[index] += totals.statistics[place][0];
            let slopes = self.weigh(part, &cells, |_, tile| {
                totals.exposure_slopes[tile * coefficients.len() + place]
            });
            let products = trend.project(stratum, &slopes, hessian.border(surface, first + index));
            for (row, product) in (first_covariate..).zip(products) {
                hessian.dense[(row, first + index)] += product;
                hessian.dense[(first + index, row)] += product;
            }
            for (&other, slope) in
                coefficients.iter().zip(&totals.statistic_slopes[place * coefficients.len()..])
            {
                hessian.dense[(first + other, first + index)] += slope;
            }
        }
        Ok(())
    }
}

impl Criterion for Pseudolikelihood<'_> {
    type Details = Expected;

    const HAS_CHEAP_PRODUCT: bool = true;

    fn monitor(&self) -> &Monitor {
        self.monitor
    }

    fn limits(&self) -> &[[f64; 2]] {
        &self.limits
    }

    fn evaluate(&self, parameters: Vec<f64>) -> Result<Option<Evaluation<Expected>>> {
        let parts: Vec<&Part> = self.parts.iter().collect();
        let mut pieces =
            Self::fold(&parts, || self.zeros(), |sum, part| self.add_part(part, &parameters, sum))?
                .into_iter();
        let mut sum = pieces.next().unwrap_or_else(|| self.zeros());
        for piece in pieces {
            sum.value += piece.value;
            add_scaled(&mut sum.gradient, 1.0, &piece.gradient);
            add_scaled(&mut sum.details.statistics, 1.0, &piece.details.statistics);
            add_scaled(&mut sum.details.crowding, 1.0, &piece.details.crowding);
            sum.hessian.add(&piece.hessian);
        }
        sum.value += dot(&self.observed, &parameters);
        add_scaled(&mut sum.gradient, 1.0, &self.observed);
        add_scaled(&mut sum.gradient[self.trend.size()..], -1.0, &sum.details.statistics);
        if let Some(rest) = self.rest {
            let shift: Vec<f64> =
                parameters.iter().zip(&rest.parameters).map(|(now, then)| now - then).collect();
            let pull = rest.hessian.product(&shift);
            sum.value += rest.value + dot(&rest.gradient, &shift) - dot(&pull, &shift) / 2.0;
            add_scaled(&mut sum.gradient, 1.0, &rest.gradient);
            add_scaled(&mut sum.gradient, -1.0, &pull);
            sum.hessian.add(&rest.hessian);
        }
        Ok(Some(Evaluation { parameters, ..sum }))
    }

    fn hessian_product(&self, at: &Evaluation<Expected>, direction: &[f64]) -> Result<Vec<f64>> {
        let zeros = || vec![0.0; direction.len()];
        let pieces = Self::fold(&self.moved_parts(direction), zeros, |product, part| {
            let (totals, _, rates) = self.count_rates(part, &at.parameters, direction)?;
            self.trend.add_projection(part.stratum, part.surface, &rates, product);
            for (index, statistic) in part.table.coefficients().iter().zip(&totals.statistics) {
                product[self.trend.size() + index] += statistic[1];
            }
            Ok(())
        })?;
        let mut product = self.rest.map_or_else(zeros, |rest| rest.hessian.product(direction));
        pieces.iter().for_each(|piece| add_scaled(&mut product, 1.0, piece));
        Ok(product)
    }

    fn dispersion(&self, at: &Evaluation<Expected>, direction: &[f64]) -> Result<f64> {
        if !self.interacts {
            return Ok(1.0);
        }
        let mut direction = direction.to_vec();
        direction[self.trend.size()..].fill(0.0);
        let score = self.score(at, &direction)?;
        let dispersion = 1.0
            + score.excess(&score) / score.terms.iter().map(|(_, term)| term * term).sum::<f64>();
        Ok(if dispersion.is_finite() { dispersion.max(1.0) } else { 1.0 })
    }
}

impl Scored for Pseudolikelihood<'_> {
    fn score(&self, at: &Evaluation<Expected>, direction: &[f64]) -> Result<Score> {
        let (trend, data) = (self.trend, self.trend.data);
        let (mut firsts, mut next) = (Vec::new(), [0; 2]);
        for stratum in &data.strata {
            firsts.push(next);
            next = [next[0] + stratum.patterns.len(), next[1] + stratum.used()];
        }
        let mut score = Score {
            by_pattern: vec![0.0; next[0]],
            terms: Vec::new(),
            induced: vec![0.0; next[1]],
        };
        let of_part = |part: &&Part| {
            let intensities = self.conditional_intensities(part, &at.parameters, Some(direction));
            let explained = data.strata[part.stratum].patterns.par_iter().map(|pattern| {
                let at_point =
                    |index: usize| (index, trend.at_point(part.surface, direction, pattern, index));
                pattern.used_of(trend.marks[part.surface]).map(at_point).collect::<Vec<_>>()
            });
            explained.zip(intensities).collect::<Vec<_>>()
        };
        for parts in self.moved_parts(direction).chunks(MAX_PIECES) {
            self.monitor.check()?;
            for (part, patterns) in
                parts.iter().zip(parts.par_iter().map(of_part).collect::<Vec<_>>())
            {
                let mut first = firsts[part.stratum];
                for (explained, intensity) in patterns {
                    score.add(first, &explained, &intensity, data.conditional);
                    first = [first[0] + 1, first[1] + intensity.removals.len()];
                }
            }
        }
        Ok(score)
    }
}
