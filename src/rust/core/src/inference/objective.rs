//! The log pseudolikelihood at one radius, with its derivatives.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::Pattern;
use super::footprint::Footprint;
use super::kernel_footprint::KernelBuilder;
use super::pair_footprint::PairBuilder;
use super::state::{Coding, FREE, Factors, ROOM_QUANTUM, factor_table};
use super::sweep::{Sweep, Totals};
use super::tiling::Tiling;
use super::trend::{Mesh, Trend};
use crate::activity::Gram;
use crate::interaction::Interaction;
use crate::kernel::Kernel;
use crate::linalg::{add_scaled, dot};
use crate::runtime::Monitor;
use crate::{Error, Result};

/// About 6 GB of footprints.
const MAX_NODE_VISITS: f64 = 2.5e8;
const MAX_PIECES: usize = 16;

/// The unpenalised criterion, less the offset at the points.
pub struct Objective<'a> {
    pub trend: &'a Trend<'a>,
    pub monitor: &'a Monitor,
    pub interacts: bool,
    coding: Coding,
    tilings: Vec<Tiling>,
    /// By stratum and pattern.
    pub footprints: Vec<Vec<Footprint>>,
    /// The sum of the interaction statistic over the points.
    pub observed_statistic: f64,
}

/// The criterion and its derivatives at some parameters.
///
/// `gram` and `border` make up a matrix that is never less than the negative Hessian, and equal
/// to it for an unconditional fit and in θ's column. It leaves out how the expected terms vary
/// from one point's integral to another's, which is little and would fill the band.
pub struct Evaluation {
    pub value: f64,
    pub gradient: Vec<f64>,
    /// The spline's block.
    pub gram: Option<Gram>,
    /// The whole columns of the covariates and of θ.
    pub border: Vec<Vec<f64>>,
    /// The expected sum of the interaction statistic.
    pub expected_statistic: f64,
    /// The mean expected count at a node next to a point.
    pub crowding: f64,
}

/// A stratum's expected count in each cell, with its rate of change along a direction.
pub struct Expectation {
    pub counts: Vec<f64>,
    rates: Vec<f64>,
    totals: Totals,
}

impl<'a> Objective<'a> {
    /// Prepares the criterion with nodes about `step` apart.
    pub fn new(
        trend: &'a Trend<'a>,
        interaction: Interaction,
        step: f64,
        monitor: &'a Monitor,
    ) -> Result<Self> {
        let quantum = match interaction {
            Interaction::Pairwise(pair) => pair.shape.map_or(1.0, |shape| shape.quantum()),
            Interaction::Determinantal(_) => ROOM_QUANTUM,
        };
        Self::with_coding(trend, interaction, Coding::Levels(quantum), step, monitor)
    }

    /// The criterion to first order around a kernel, with the change in log σ as θ.
    pub fn of_slopes(
        trend: &'a Trend<'a>,
        kernel: Kernel,
        step: f64,
        monitor: &'a Monitor,
    ) -> Result<Self> {
        Self::with_coding(trend, Interaction::Determinantal(kernel), Coding::Slopes, step, monitor)
    }

    fn with_coding(
        trend: &'a Trend<'a>,
        interaction: Interaction,
        coding: Coding,
        step: f64,
        monitor: &'a Monitor,
    ) -> Result<Self> {
        let (strata, on_lattice, reach) =
            (&trend.data.strata, trend.data.on_lattice, interaction.reach());
        let tiling =
            |mesh: &Mesh| Tiling::new(mesh, if on_lattice { mesh.cells.x.step } else { step });
        let tilings: Vec<Tiling> = trend.meshes.par_iter().map(tiling).collect();
        let visits = strata.iter().zip(&tilings).map(|(stratum, tiling)| {
            let reached = (PI * reach * reach).min(stratum.domain.frame().area());
            stratum.used() as f64 * reached / tiling.nodes.cell_area()
        });
        let visits: f64 = visits.sum();
        if visits > MAX_NODE_VISITS {
            return Err(Error::TooLarge(format!(
                "The quadrature needs {visits:.1e} nodes near points; the limit is {MAX_NODE_VISITS:.1e}."
            )));
        }
        let footprints = strata.par_iter().zip(&tilings).map(|(stratum, tiling)| {
            let (domain, patterns) = (&stratum.domain, stratum.patterns.par_iter());
            match interaction {
                Interaction::Pairwise(pair) => {
                    let build = |builder: &mut PairBuilder, pattern: &Pattern| {
                        builder.build(pattern, monitor)
                    };
                    patterns.map_init(|| PairBuilder::new(tiling, domain, pair), build).collect()
                }
                Interaction::Determinantal(kernel) => {
                    let builder = KernelBuilder { tiling, domain, kernel, coding, on_lattice };
                    patterns.map(|pattern| builder.build(pattern, monitor)).collect()
                }
            }
        });
        let footprints: Vec<Vec<Footprint>> = footprints.collect::<Result<_>>()?;
        let neighbourhoods =
            footprints.iter().flatten().flat_map(|footprint| &footprint.neighbourhoods);
        let observed_statistic = neighbourhoods.map(|neighbourhood| neighbourhood.all).sum();
        let interacts = reach > 0.0;
        Ok(Self { trend, monitor, interacts, coding, tilings, footprints, observed_statistic })
    }

    /// The index of θ, the last parameter.
    pub fn strength_index(&self) -> usize {
        self.trend.observed.len()
    }

    /// The direction in which one parameter alone grows.
    pub fn unit_direction(&self, index: usize) -> Vec<f64> {
        (0..=self.strength_index()).map(|other| f64::from(other == index)).collect()
    }

    /// The factors of every state in use.
    pub fn table(&self, parameters: &[f64]) -> Vec<Factors> {
        let highest =
            self.footprints.iter().flatten().map(|footprint| footprint.highest_state).max();
        factor_table(highest.unwrap_or(FREE), self.coding, parameters[self.strength_index()])
    }

    /// The sweep of a stratum, its cells' activity, and the rate of their log activity.
    pub fn sweep<'t>(
        &self,
        stratum: usize,
        parameters: &[f64],
        direction: &[f64],
        table: &'t [Factors],
    ) -> (Sweep<'t>, Vec<f64>, Vec<f64>) {
        let (trend, tiling) = (self.trend, &self.tilings[stratum]);
        let masses = trend.masses(stratum, parameters);
        let (trend_direction, strength_rate) = direction.split_at(self.strength_index());
        let slopes = if trend_direction.iter().all(|&rate| rate == 0.0) {
            vec![0.0; masses.len()]
        } else {
            trend.surface(stratum, direction, vec![0.0; trend.data.strata[stratum].raster.size()])
        };
        let mut tiles = vec![[0.0; 2]; tiling.tiles.size()];
        trend.meshes[stratum].cells.for_each_in_block(tiling.cells_per_tile, |cell, tile| {
            tiles[tile][0] += masses[cell];
            tiles[tile][1] += masses[cell] * slopes[cell];
        });
        (Sweep::new(tiles, table, strength_rate[0], trend.data.conditional), masses, slopes)
    }

    /// What the model expects of a stratum, given its points.
    pub fn expectation(
        &self,
        stratum: usize,
        parameters: &[f64],
        direction: &[f64],
        table: &[Factors],
    ) -> Result<Expectation> {
        let (sweep, mut counts, mut rates) = self.sweep(stratum, parameters, direction, table);
        let totals = sweep.totals(&self.footprints[stratum], self.monitor)?;
        let cells = self.trend.meshes[stratum].cells;
        cells.for_each_in_block(self.tilings[stratum].cells_per_tile, |cell, tile| {
            let [exposure, exposure_rate] = totals.exposure[tile];
            rates[cell] = counts[cell] * (exposure_rate + exposure * rates[cell]);
            counts[cell] *= exposure.max(0.0);
        });
        Ok(Expectation { counts, rates, totals })
    }

    /// Folds the strata in pieces that depend on the data alone.
    fn fold_strata<T: Send>(
        &self,
        empty: impl Fn() -> T + Sync,
        add: impl Fn(&mut T, usize) -> Result<()> + Sync,
    ) -> Result<Vec<T>> {
        let strata: Vec<usize> = (0..self.tilings.len()).collect();
        let fold = |piece: &[usize]| {
            let mut sum = empty();
            piece.iter().try_for_each(|&stratum| add(&mut sum, stratum)).map(|()| sum)
        };
        strata.par_chunks(strata.len().div_ceil(MAX_PIECES)).map(fold).collect()
    }

    fn add_rates(&self, stratum: usize, expectation: &Expectation, product: &mut [f64]) {
        self.trend.add_projection(stratum, &expectation.rates, product);
        product[self.strength_index()] += expectation.totals.statistic[1];
    }

    /// The exact negative Hessian times `direction`.
    pub fn hessian_product(&self, parameters: &[f64], direction: &[f64]) -> Result<Vec<f64>> {
        let (table, zeros) = (self.table(parameters), || vec![0.0; parameters.len()]);
        let pieces = self.fold_strata(zeros, |product, stratum| {
            self.add_rates(
                stratum,
                &self.expectation(stratum, parameters, direction, &table)?,
                product,
            );
            Ok(())
        })?;
        let mut product = zeros();
        pieces.iter().for_each(|piece| add_scaled(&mut product, 1.0, piece));
        Ok(product)
    }

    /// The criterion and its derivatives.
    pub fn evaluate(&self, parameters: &[f64]) -> Result<Evaluation> {
        let (trend, last) = (self.trend, self.strength_index());
        let (table, direction) = (self.table(parameters), self.unit_direction(last));
        let pieces = self.fold_strata(
            || Evaluation::zeros(trend),
            |sum, stratum| {
                self.add_stratum(
                    stratum,
                    &self.expectation(stratum, parameters, &direction, &table)?,
                    sum,
                );
                Ok(())
            },
        )?;
        let mut sum = pieces.into_iter().reduce(Evaluation::merge).expect("at least one stratum");
        let observed = [trend.observed.as_slice(), &[self.observed_statistic]].concat();
        sum.value += dot(&observed, parameters);
        sum.gradient[last] -= sum.expected_statistic;
        add_scaled(&mut sum.gradient, 1.0, &observed);
        sum.crowding /= trend.data.used() as f64;
        let (strength_column, covariate_columns) = sum.border.split_last_mut().expect("θ's column");
        for (column, &entry) in
            covariate_columns.iter_mut().zip(&strength_column[trend.spline_size()..])
        {
            column[last] = entry;
        }
        Ok(sum)
    }

    fn add_stratum(&self, stratum: usize, expectation: &Expectation, sum: &mut Evaluation) {
        let (trend, mesh, counts) = (self.trend, &self.trend.meshes[stratum], &expectation.counts);
        sum.value -= expectation.totals.cost;
        sum.expected_statistic += expectation.totals.statistic[0];
        sum.crowding += expectation.totals.crowding;
        let mut expected = vec![0.0; sum.gradient.len()];
        trend.add_projection(stratum, counts, &mut expected);
        add_scaled(&mut sum.gradient, -1.0, &expected);
        if let (Some(gram), Some(basis)) = (&mut sum.gram, &mesh.basis) {
            gram.add_grid(basis, counts);
        }
        let (strength_column, covariate_columns) = sum.border.split_last_mut().expect("θ's column");
        self.add_rates(stratum, expectation, strength_column);
        let observed = &trend.data.strata[stratum];
        let per_point =
            if trend.data.conditional { 1.0 / observed.used().max(1) as f64 } else { 0.0 };
        let totals = &expected[trend.spline_size()..];
        for ((column, covariate), total) in
            covariate_columns.iter_mut().zip(&observed.covariates).zip(totals)
        {
            let mut field = mesh.spread(covariate);
            field
                .iter_mut()
                .zip(counts)
                .for_each(|(value, count)| *value = (*value - total * per_point) * count);
            trend.add_projection(stratum, &field, column);
        }
    }
}

impl Evaluation {
    fn zeros(trend: &Trend) -> Self {
        let zeros = vec![0.0; trend.observed.len() + 1];
        Self {
            value: 0.0,
            gram: trend.spline.as_ref().map(Gram::zeros),
            border: vec![zeros.clone(); trend.data.covariate_count() + 1],
            gradient: zeros,
            expected_statistic: 0.0,
            crowding: 0.0,
        }
    }

    fn merge(mut self, other: Self) -> Self {
        self.value += other.value;
        self.expected_statistic += other.expected_statistic;
        self.crowding += other.crowding;
        add_scaled(&mut self.gradient, 1.0, &other.gradient);
        self.border
            .iter_mut()
            .zip(&other.border)
            .for_each(|(sum, column)| add_scaled(sum, 1.0, column));
        if let (Some(sum), Some(gram)) = (&mut self.gram, &other.gram) {
            sum.add(gram);
        }
        self
    }
}

#[cfg(test)]
#[path = "objective_tests.rs"]
mod tests;
