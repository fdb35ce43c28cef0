//! The log pseudolikelihood at given radii, with its derivatives.

use std::f64::consts::PI;
use std::ops::Range;

use rayon::prelude::*;

use super::footprints::{Dual, Footprints, Position, Totals, View, plus};
use super::forces::Forces;
use super::tiling::Tiling;
use super::trend::{Mesh, Trend};
use crate::activity::Gram;
use crate::linalg::{add_scaled, dot};
use crate::runtime::Monitor;
use crate::{Error, Result};

/// About 6 GB of footprints.
const MAX_NODE_VISITS: f64 = 2.5e8;
const MAX_PIECES: usize = 16;

struct Part {
    tiling: Tiling,
    footprints: Box<dyn Footprints>,
    /// Where the stratum's strengths lie among the parameters.
    strengths: Range<usize>,
}

/// The criterion, less the offset at the points and without the spline's penalty.
pub struct Objective<'a> {
    pub trend: &'a Trend<'a>,
    pub monitor: &'a Monitor,
    pub interacts: bool,
    parts: Vec<Part>,
    /// For each strength, the sum of its statistic over the points.
    pub observed_statistics: Vec<f64>,
    /// The rows of P, if the criterion is to lose θᵀPθ / 2.
    pub prior: Vec<Vec<f64>>,
}

/// The criterion and its derivatives at some parameters.
///
/// `grams` and `border` make up a matrix close to the negative Hessian, and equal to it for an
/// unconditional fit. It leaves out how the expected terms vary from one point's integral to
/// another's, which is little and would fill the band.
pub struct Evaluation {
    pub value: f64,
    pub gradient: Vec<f64>,
    /// The block of each type's spline.
    pub grams: Vec<Gram>,
    /// The whole columns of the covariates and of θ.
    pub border: Vec<Vec<f64>>,
    /// For each strength, the expected sum of its statistic.
    pub expected_statistics: Vec<f64>,
    /// The mean expected count at a node next to a point.
    pub crowding: f64,
}

/// A stratum's activity in each cell, type by type, and the rate of its logarithm.
struct Cells {
    masses: Vec<f64>,
    slopes: Vec<f64>,
}

impl<'a> Objective<'a> {
    /// Prepares the criterion with nodes about `step` apart where the reach is longest.
    pub fn new(
        trend: &'a Trend<'a>,
        forces: &Forces,
        step: f64,
        monitor: &'a Monitor,
    ) -> Result<Self> {
        let (data, first, longest) = (trend.data, trend.observed.len(), forces.reach());
        let reaches = data.strata.iter().map(|stratum| forces.reach_of(forces.level_of(stratum)));
        let reaches: Vec<f64> = reaches.collect();
        let tiling = |(mesh, &reach): (&Mesh, &f64)| {
            let own = if reach > 0.0 { step * (reach / longest) } else { step };
            Tiling::new(mesh, if data.on_lattice { mesh.cells.x.step } else { own })
        };
        let tilings: Vec<Tiling> = trend.meshes.par_iter().zip(&reaches).map(tiling).collect();
        let visits =
            data.strata.iter().zip(&tilings).zip(&reaches).map(|((own, tiling), reach)| {
                let reached = (PI * reach * reach).min(own.domain.frame().area());
                (own.used() * data.types) as f64 * reached / tiling.nodes.cell_area()
            });
        let visits: f64 = visits.sum();
        if visits > MAX_NODE_VISITS {
            return Err(Error::TooLarge(format!(
                "The quadrature needs {visits:.1e} nodes near points; the limit is {MAX_NODE_VISITS:.1e}."
            )));
        }
        let parts = data.strata.par_iter().zip(tilings).map(|(stratum, tiling)| {
            let own = forces.strengths_of(forces.level_of(stratum));
            let footprints = forces.footprints(data, stratum, &tiling, monitor)?;
            Ok(Part { tiling, footprints, strengths: first + own.start..first + own.end })
        });
        let parts: Vec<Part> = parts.collect::<Result<_>>()?;
        let mut observed_statistics = vec![0.0; forces.strength_count()];
        for part in &parts {
            let own = &mut observed_statistics[part.strengths.start - first..];
            add_scaled(own, 1.0, &part.footprints.observed());
        }
        let (interacts, prior) = (longest > 0.0, Vec::new());
        Ok(Self { trend, monitor, interacts, parts, observed_statistics, prior })
    }

    /// The index of the first strength; they are the last parameters.
    pub fn strength_index(&self) -> usize {
        self.trend.observed.len()
    }

    /// The number of parameters.
    pub fn size(&self) -> usize {
        self.strength_index() + self.observed_statistics.len()
    }

    /// The direction in which one parameter alone grows.
    pub fn unit_direction(&self, index: usize) -> Vec<f64> {
        (0..self.size()).map(|other| f64::from(other == index)).collect()
    }

    /// P times the strengths of a parameter vector, as such a vector.
    pub fn prior_product(&self, vector: &[f64]) -> Vec<f64> {
        let (first, mut product) = (self.strength_index(), vec![0.0; vector.len()]);
        for (entry, row) in product[first..].iter_mut().zip(&self.prior) {
            *entry = dot(row, &vector[first..]);
        }
        product
    }

    /// Calls `visit(cell, tile)` for a stratum's cells, type by type.
    fn for_each_cell(&self, stratum: usize, mut visit: impl FnMut(usize, usize)) {
        let (cells, tiling) = (self.trend.meshes[stratum].cells, &self.parts[stratum].tiling);
        for kind in 0..self.trend.data.types {
            let (first_cell, first_tile) = (kind * cells.size(), kind * tiling.tiles.size());
            cells.for_each_in_block(tiling.cells_per_tile, |cell, tile| {
                visit(first_cell + cell, first_tile + tile)
            });
        }
    }

    fn position<'p>(
        &self,
        stratum: usize,
        parameters: &'p [f64],
        direction: &'p [f64],
    ) -> (Position<'p>, Cells) {
        let (trend, part) = (self.trend, &self.parts[stratum]);
        let masses = trend.masses(stratum, parameters);
        let slopes = if direction[..self.strength_index()].iter().all(|&rate| rate == 0.0) {
            vec![0.0; masses.len()]
        } else {
            trend.surface(stratum, direction, false)
        };
        let mut tiles = vec![[0.0; 2]; trend.data.types * part.tiling.tiles.size()];
        self.for_each_cell(stratum, |cell, tile| {
            tiles[tile] = plus(tiles[tile], [masses[cell], masses[cell] * slopes[cell]]);
        });
        let sum = |own: &[Dual]| own.iter().copied().fold([0.0; 2], plus);
        let position = Position {
            activities: tiles.chunks(part.tiling.tiles.size()).map(sum).collect(),
            tiles,
            strengths: &parameters[part.strengths.clone()],
            rates: &direction[part.strengths.clone()],
            conditional: trend.data.conditional,
        };
        (position, Cells { masses, slopes })
    }

    fn totals(
        &self,
        stratum: usize,
        parameters: &[f64],
        direction: &[f64],
        slopes: bool,
    ) -> Result<(Totals, Cells)> {
        let (position, cells) = self.position(stratum, parameters, direction);
        Ok((self.parts[stratum].footprints.totals(&position, slopes, self.monitor)?, cells))
    }

    /// Each cell's mass times a function of the cell and its tile.
    fn weigh(&self, stratum: usize, cells: &Cells, by: impl Fn(usize, usize) -> f64) -> Vec<f64> {
        let mut field = cells.masses.clone();
        self.for_each_cell(stratum, |cell, tile| field[cell] *= by(cell, tile));
        field
    }

    /// What the points of each of a stratum's patterns meet.
    pub fn views(&self, stratum: usize, parameters: &[f64], direction: &[f64]) -> Vec<View> {
        self.parts[stratum].footprints.views(&self.position(stratum, parameters, direction).0)
    }

    /// The count that the model expects in each of a stratum's cells, given its points.
    pub fn expected_counts(&self, stratum: usize, parameters: &[f64]) -> Result<Vec<f64>> {
        let (totals, cells) = self.totals(stratum, parameters, &vec![0.0; self.size()], false)?;
        Ok(self.weigh(stratum, &cells, |_, tile| totals.exposure[tile][0].max(0.0)))
    }

    /// Folds the strata in pieces that depend on the data alone.
    fn fold_strata<T: Send>(
        &self,
        empty: impl Fn() -> T + Sync,
        add: impl Fn(&mut T, usize) -> Result<()> + Sync,
    ) -> Result<Vec<T>> {
        let strata: Vec<usize> = (0..self.parts.len()).collect();
        let fold = |piece: &[usize]| {
            let mut sum = empty();
            piece.iter().try_for_each(|&stratum| add(&mut sum, stratum)).map(|()| sum)
        };
        strata.par_chunks(strata.len().div_ceil(MAX_PIECES)).map(fold).collect()
    }

    /// The exact negative Hessian times `direction`.
    pub fn hessian_product(&self, parameters: &[f64], direction: &[f64]) -> Result<Vec<f64>> {
        let zeros = || vec![0.0; parameters.len()];
        let pieces = self.fold_strata(zeros, |product, stratum| {
            let (totals, cells) = self.totals(stratum, parameters, direction, false)?;
            let rates = self.weigh(stratum, &cells, |cell, tile| {
                totals.exposure[tile][1] + totals.exposure[tile][0] * cells.slopes[cell]
            });
            self.trend.add_projection(stratum, &rates, product);
            let own = &mut product[self.parts[stratum].strengths.clone()];
            own.iter_mut().zip(&totals.statistics).for_each(|(sum, total)| *sum += total[1]);
            Ok(())
        })?;
        let mut product = self.prior_product(direction);
        pieces.iter().for_each(|piece| add_scaled(&mut product, 1.0, piece));
        Ok(product)
    }

    /// For each strength, the expected sum of its statistic over the points.
    pub fn expected_statistics(&self, parameters: &[f64]) -> Result<Vec<f64>> {
        let (still, mut sums) = (vec![0.0; self.size()], vec![0.0; self.size()]);
        for (stratum, part) in self.parts.iter().enumerate() {
            let (totals, _) = self.totals(stratum, parameters, &still, false)?;
            let own = &mut sums[part.strengths.clone()];
            own.iter_mut().zip(&totals.statistics).for_each(|(sum, total)| *sum += total[0]);
        }
        Ok(sums.split_off(self.strength_index()))
    }

    /// The criterion and its derivatives.
    pub fn evaluate(&self, parameters: &[f64]) -> Result<Evaluation> {
        let (trend, first) = (self.trend, self.strength_index());
        let add = |sum: &mut Evaluation, stratum: usize| self.add_stratum(stratum, parameters, sum);
        let pieces = self.fold_strata(|| Evaluation::zeros(self), add)?;
        let mut sum = pieces.into_iter().reduce(Evaluation::merge).expect("at least one stratum");
        let observed = [trend.observed.as_slice(), &self.observed_statistics].concat();
        let pull = self.prior_product(parameters);
        sum.value += dot(&observed, parameters) - dot(&pull, parameters) / 2.0;
        add_scaled(&mut sum.gradient[first..], -1.0, &sum.expected_statistics);
        add_scaled(&mut sum.gradient, 1.0, &observed);
        add_scaled(&mut sum.gradient, -1.0, &pull);
        sum.crowding /= trend.data.used() as f64;
        let (covariates, strengths) = sum.border.split_at_mut(first - trend.spline_size());
        for (index, column) in strengths.iter_mut().enumerate() {
            for (other, &entry) in covariates.iter_mut().zip(&column[trend.spline_size()..]) {
                other[first + index] = entry;
            }
            self.prior
                .get(index)
                .into_iter()
                .for_each(|row| add_scaled(&mut column[first..], 1.0, row));
        }
        Ok(sum)
    }

    fn add_stratum(&self, stratum: usize, parameters: &[f64], sum: &mut Evaluation) -> Result<()> {
        let (trend, own) = (self.trend, self.parts[stratum].strengths.clone());
        let (totals, cells) = self.totals(stratum, parameters, &vec![0.0; self.size()], true)?;
        let counts = self.weigh(stratum, &cells, |_, tile| totals.exposure[tile][0].max(0.0));
        sum.value -= totals.cost;
        sum.crowding += totals.crowding;
        let mut expected = vec![0.0; sum.gradient.len()];
        trend.add_projection(stratum, &counts, &mut expected);
        add_scaled(&mut sum.gradient, -1.0, &expected);
        trend.add_curvature(stratum, &counts, &mut sum.grams, &mut sum.border);
        for (index, parameter) in own.clone().enumerate() {
            sum.expected_statistics[parameter - self.strength_index()] +=
                totals.statistics[index][0];
            let column = &mut sum.border[parameter - trend.spline_size()];
            let slope = |_, tile: usize| totals.exposure_slopes[tile * own.len() + index];
            trend.add_projection(stratum, &self.weigh(stratum, &cells, slope), column);
            add_scaled(
                &mut column[own.clone()],
                1.0,
                &totals.statistic_slopes[index * own.len()..],
            );
        }
        Ok(())
    }
}

impl Evaluation {
    fn zeros(objective: &Objective) -> Self {
        let (trend, zeros) = (objective.trend, vec![0.0; objective.size()]);
        Self {
            value: 0.0,
            grams: trend
                .spline
                .iter()
                .flat_map(|own| vec![Gram::zeros(own); trend.data.types])
                .collect(),
            border: vec![zeros.clone(); zeros.len() - trend.spline_size()],
            gradient: zeros,
            expected_statistics: vec![0.0; objective.observed_statistics.len()],
            crowding: 0.0,
        }
    }

    fn merge(mut self, other: Self) -> Self {
        self.value += other.value;
        self.crowding += other.crowding;
        add_scaled(&mut self.expected_statistics, 1.0, &other.expected_statistics);
        add_scaled(&mut self.gradient, 1.0, &other.gradient);
        for (sum, column) in self.border.iter_mut().zip(&other.border) {
            add_scaled(sum, 1.0, column);
        }
        self.grams.iter_mut().zip(&other.grams).for_each(|(sum, gram)| sum.add(gram));
        self
    }
}

#[cfg(test)]
#[path = "objective_tests.rs"]
mod tests;
