//! The value of the pseudolikelihood, its gradient and its Hessian.

use std::collections::BTreeMap;

use faer::Mat;
use rayon::prelude::*;

use super::{Expected, Part, Pseudolikelihood, Smooths};
use crate::Result;
use crate::estimate::score::Scored;
use crate::linalg::{add_scaled, dot};
use crate::optimise::{Criterion, Evaluation, Hessian};
use crate::quadrature::Totals;
use crate::runtime::Monitor;

/// The most that a coefficient without limits moves in one step.
const LONGEST_STEP: f64 = 8.0;
/// A step that gains this much changes the log conditional intensity by about 0.2.
const TRUSTED_PER_POINT: f64 = 0.02;

/// What a part adds to the normalisers, but for the smooth.
struct PartSums {
    /// Without its maps.
    totals: Totals,
    /// The expected sum of each covariate, and its slopes in each of the part's dense parameters.
    covariates: Vec<f64>,
    covariate_slopes: Vec<Vec<f64>>,
}

/// What the parts of a run add to the smooth's rows.
#[derive(Default)]
struct SmoothSums {
    /// The expected count in each cell.
    counts: Vec<f64>,
    /// Its slopes, by the parameter: first in each cell, then projected on the basis.
    slopes: BTreeMap<usize, Vec<f64>>,
}

/// Adds a vector to a sum, which is empty until it has a term.
fn accumulate(sum: &mut Vec<f64>, term: Vec<f64>) {
    if sum.is_empty() { *sum = term } else { add_scaled(sum, 1.0, &term) }
}

/// The same for a multiple of one.
fn accumulate_scaled(sum: &mut Vec<f64>, factor: f64, term: &[f64]) {
    sum.resize(term.len(), 0.0);
    add_scaled(sum, factor, term);
}

impl Part<'_> {
    /// Terms that sum to Mᵀ A M, for a matrix A between the table's coefficients.
    pub(super) fn products(&self, matrix: &[f64]) -> impl Iterator<Item = (usize, usize, f64)> {
        let terms = || {
            (0..)
                .zip(&self.map)
                .flat_map(|(place, terms)| terms.iter().map(move |term| (place, term)))
        };
        terms().flat_map(move |(column, &(j, b))| {
            terms().map(move |(row, &(i, a))| (i, j, a * b * matrix[column * self.map.len() + row]))
        })
    }

    /// Calls `add(index, term)` with the terms of Mᵀ times a value for each of the table's
    /// coefficients.
    fn add_back(&self, values: impl Iterator<Item = f64>, mut add: impl FnMut(usize, f64)) {
        for (terms, value) in self.map.iter().zip(values) {
            terms.iter().for_each(|&(index, weight)| add(index, weight * value));
        }
    }
}

impl Pseudolikelihood<'_> {
    /// The slopes leave out how the expected terms vary from one point's integral to another's,
    /// which is little and would fill the band; unconditional ones are exact.
    fn sum_part(
        &self,
        part: &Part,
        at: &Smooths,
        is_alone: bool,
        smooth: &mut SmoothSums,
    ) -> Result<PartSums> {
        let (trend, (totals, cells)) = (self.trend, self.totals(part, at)?);
        let counts = Self::weigh(part, &cells, |_, tile| totals.exposure[tile][0].max(0.0));
        let covariates = &trend.data.strata[part.stratum].covariates;
        let by_pixel =
            if covariates.is_empty() { Vec::new() } else { trend.gather(part.place(), &counts) };
        let products = |field: &[f64]| {
            covariates.iter().map(|covariate| dot(field, covariate)).collect::<Vec<_>>()
        };
        let (sums, total) = (products(&by_pixel), by_pixel.iter().sum::<f64>());
        let slopes = |place: usize| {
            let Some(covariate) = covariates.get(place) else {
                let first = (place - covariates.len()) * part.tiling.size();
                let field =
                    Self::weigh(part, &cells, |_, tile| totals.exposure_slopes[first + tile]);
                return (trend.covariate_products(part.place(), &field), field);
            };
            let mean =
                if trend.data.conditional && total > 0.0 { sums[place] / total } else { 0.0 };
            let centred = |values: &[f64], counts: &[f64]| -> Vec<f64> {
                values.iter().zip(counts).map(|(value, count)| (value - mean) * count).collect()
            };
            // Only a smooth needs the slopes cell by cell.
            let by_cell = (!trend.bases.is_empty())
                .then(|| centred(&trend.spread(part.place(), covariate), &counts));
            (products(&centred(covariate, &by_pixel)), by_cell.unwrap_or_default())
        };
        let linear = trend.places.linear(part.surface).map(|index| vec![(index, 1.0)]);
        let mut fields: Vec<Vec<_>> = (linear.chain(part.map.iter().cloned()))
            .map(|terms| {
                // The parts of a run may differ in their variables, but a run of one can wait.
                let kept = terms.into_iter().take(if is_alone { 1 } else { usize::MAX });
                kept.map(|(i, weight)| (i, weight, smooth.slopes.remove(&i).unwrap_or_default()))
                    .collect()
            })
            .collect();
        let covariate_slopes = fields.par_iter_mut().enumerate().map(|(place, sums)| {
            let (products, field) = slopes(place);
            sums[1..]
                .iter_mut()
                .for_each(|(_, weight, sum)| accumulate_scaled(sum, *weight, &field));
            accumulate(&mut sums[0].2, field);
            products
        });
        let covariate_slopes = covariate_slopes.collect();
        smooth.slopes.extend(fields.into_iter().flatten().map(|(index, _, sum)| (index, sum)));
        accumulate(&mut smooth.counts, counts);
        let totals = Totals { exposure: Vec::new(), exposure_slopes: Vec::new(), ..totals };
        Ok(PartSums { totals, covariates: sums, covariate_slopes })
    }

    /// The inner products of a field on a part's mesh with its basis.
    fn project(&self, part: &Part, field: &[f64]) -> Vec<f64> {
        let mut products = vec![0.0; self.trend.places.layer(part.surface, 0).len()];
        self.trend.mesh(part.stratum, part.surface).add_projection(field, &mut products);
        products
    }

    /// The sums of a run's parts, those on its mesh, and the expected sums of the basis.
    fn sum_run(
        &self,
        run: &[&Part],
        parameters: &[f64],
    ) -> Result<(Vec<PartSums>, SmoothSums, Vec<f64>)> {
        let (at, mut smooth) = (self.smooths(run[0], parameters), SmoothSums::default());
        let parts = run.iter().map(|part| self.sum_part(part, &at, run.len() == 1, &mut smooth));
        let parts = parts.collect::<Result<_>>()?;
        let ((), expected) = rayon::join(
            || {
                smooth
                    .slopes
                    .par_iter_mut()
                    .for_each(|(_, field)| *field = self.project(run[0], field))
            },
            || self.project(run[0], &smooth.counts),
        );
        for terms in run[0].map.iter().filter(|_| run.len() == 1) {
            for &(index, weight) in &terms[1..] {
                let column =
                    smooth.slopes[&terms[0].0].iter().map(|slope| weight * slope).collect();
                smooth.slopes.insert(index, column);
            }
        }
        Ok((parts, smooth, expected))
    }

    /// Takes a part's normalisers from the criterion.
    fn subtract(&self, part: &Part, sums: PartSums, from: &mut Evaluation<Expected>) {
        let PartSums { totals, covariates, covariate_slopes } = sums;
        from.value -= totals.cost;
        from.details.crowding[part.surface] += totals.crowding;
        let (first, linear) = (self.trend.spline_size(), || self.trend.places.linear(part.surface));
        linear().zip(&covariates).for_each(|(index, sum)| from.gradient[index] -= sum);
        part.add_back(totals.statistics.iter().map(|statistic| statistic[0]), |index, sum| {
            from.details.statistics[index - self.trend.size()] += sum;
        });
        let mut add =
            |i: usize, j: usize, value| from.hessian.dense[(i - first, j - first)] += value;
        let (own, crossed) = covariate_slopes.split_at(covariates.len());
        for (place, row) in linear().enumerate() {
            linear().zip(own).for_each(|(column, slopes)| add(row, column, slopes[place]));
            part.add_back(crossed.iter().map(|slopes| slopes[place]), |column, slope| {
                add(row, column, slope);
                add(column, row, slope);
            });
        }
        part.products(&totals.statistic_slopes).for_each(|(i, j, slope)| add(i, j, slope));
    }

    /// Takes a run's sums on its mesh from the criterion, and adds to the `borders` of its layers.
    fn subtract_smooth(
        &self,
        at: [usize; 2],
        (smooth, expected): (SmoothSums, Vec<f64>),
        from: &mut Evaluation<Expected>,
        borders: &mut [BTreeMap<usize, Vec<f64>>],
    ) {
        let trend = self.trend;
        trend.add_to_layers(at, -1.0, &expected, &mut from.gradient);
        let first = trend.mesh_number(at[0], at[1]) * trend.anchors.weights.len();
        for &(anchor, share) in &trend.anchors.shares[at[0]] {
            accumulate_scaled(&mut from.details.counts[first + anchor], share, &smooth.counts);
        }
        for (border, (_, weight)) in borders.iter_mut().zip(trend.layers(at)) {
            for (index, column) in &smooth.slopes {
                accumulate_scaled(
                    border.entry(index - trend.spline_size()).or_default(),
                    weight,
                    column,
                );
            }
        }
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
        let (trend, size) = (self.trend, self.observed.len());
        let dense = Mat::zeros(size - trend.spline_size(), size - trend.spline_size());
        let mut sum = Evaluation {
            parameters: Vec::new(),
            value: 0.0,
            gradient: vec![0.0; size],
            hessian: Hessian::of_dense(dense),
            details: Expected {
                statistics: vec![0.0; self.limits.len()],
                crowding: vec![0.0; trend.marks.len()],
                counts: vec![Vec::new(); trend.meshes.len() * trend.anchors.weights.len()],
            },
        };
        let mut borders = vec![vec![BTreeMap::new(); trend.places.layers]; trend.bases.len()];
        let of_run = |run: &[&Part]| self.sum_run(run, &parameters);
        self.for_each_run(
            |_| true,
            of_run,
            |run, (parts, smooth, expected)| {
                run.iter().zip(parts).for_each(|(part, sums)| self.subtract(part, sums, &mut sum));
                if let Some(borders) = borders.get_mut(trend.places.owner(run[0].surface)) {
                    self.subtract_smooth(run[0].place(), (smooth, expected), &mut sum, borders);
                }
            },
        )?;
        let smooths = borders.into_par_iter().enumerate();
        let smooths = smooths.map(|(smooth, borders)| self.smooth_blocks(smooth, &sum, borders));
        for (blocks, couplings) in smooths.collect::<Vec<_>>() {
            sum.hessian.splines.extend(blocks);
            sum.hessian.couplings.extend(couplings);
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
            for (block, other) in sum.hessian.splines.iter_mut().zip(&rest.hessian.splines) {
                for (&index, column) in &other.border {
                    accumulate(block.border.entry(index).or_default(), column.clone());
                }
            }
            let count = rest.hessian.dense.nrows();
            let mut covariates = sum.hessian.dense.submatrix_mut(0, 0, count, count);
            covariates += &rest.hessian.dense;
        }
        let is_finite =
            sum.hessian.dense.is_all_finite() && dot(&sum.gradient, &sum.gradient).is_finite();
        Ok(is_finite.then_some(Evaluation { parameters, ..sum }))
    }

    fn trusted_gain(&self) -> f64 {
        if self.interacts { 2.0 + TRUSTED_PER_POINT * self.trend.data.used() as f64 } else { 0.0 }
    }

    /// The tables bound their factors, and so misjudge coefficients that have run far off.
    fn longest_step(&self, _: &[f64], step: &[f64]) -> f64 {
        let changes = step[self.trend.size()..].iter().zip(&self.limits);
        let free = changes.filter(|(_, [low, _])| low.is_infinite());
        LONGEST_STEP / free.fold(LONGEST_STEP, |longest, (change, _)| longest.max(change.abs()))
    }

    fn hessian_product(&self, at: &Evaluation<Expected>, direction: &[f64]) -> Result<Vec<f64>> {
        let trend = self.trend;
        let of_run = |run: &[&Part]| {
            let smooths = self.along(run[0], &self.smooths(run[0], &at.parameters), direction);
            let (mut field, mut terms) = (Vec::new(), Vec::new());
            for part in run {
                let (totals, _, rates) = self.count_rates(part, &smooths)?;
                let statistics = totals.statistics.iter().map(|statistic| statistic[1]);
                let covariates = trend.covariate_products(part.place(), &rates);
                terms.extend(trend.places.linear(part.surface).zip(covariates));
                part.add_back(statistics, |index, term| terms.push((index, term)));
                accumulate(&mut field, rates);
            }
            Ok((self.project(run[0], &field), terms))
        };
        let mut product = match self.rest {
            Some(rest) => rest.hessian.product(direction),
            None => vec![0.0; direction.len()],
        };
        self.for_each_run(
            |part| self.moves(part, direction),
            of_run,
            |run, (smooth, terms)| {
                trend.add_to_layers(run[0].place(), 1.0, &smooth, &mut product);
                terms.into_iter().for_each(|(index, term)| product[index] += term);
            },
        )?;
        Ok(product)
    }

    fn dispersion(&self, at: &Evaluation<Expected>, direction: &[f64]) -> Result<f64> {
        if !self.interacts || self.trend.data.sequential {
            return Ok(1.0);
        }
        let mut direction = direction.to_vec();
        direction[self.trend.size()..].fill(0.0);
        let score = self.scores(at, &[direction])?.remove(0);
        let dispersion = 1.0
            + score.excess(&score) / score.terms.iter().map(|(_, term)| term * term).sum::<f64>();
        Ok(if dispersion.is_finite() { dispersion.max(1.0) } else { 1.0 })
    }
}
