//! The penalty on pair functions of free shape, chosen from the data.
//!
//! A curve's log factor is a spline. The second differences of its coefficients, continued by zeros
//! beyond the range, have a Student t prior: most are tiny, and a few may be large. So a curve
//! can be flat in one place and jump in another, and without evidence it shrinks to no interaction.
//! Variational EM on the criterion's quadratic approximation finds each difference's precision.

use std::ops::Range;

use faer::linalg::solvers::DenseSolveCore;
use faer::{Col, Mat, Side};
use rayon::prelude::*;

use super::block::{Iterate, PenaltyBlock};
use super::penalty::Penalty;
use crate::{Error, Result};

/// A Cauchy prior. The study `pair-functions` shows how well these settings recover known curves.
const TAIL_DF: f64 = 1.0;
const INITIAL_PRECISION: f64 = 4.0;
const LEAST_SCALE: f64 = 1e-3;
/// Where no pairs are seen the prior would widen without end, and the maximum recede with it. A
/// second difference of this standard deviation already lets the factor fall to nothing in one knot.
const MOST_DEVIATION: f64 = 3.0;
/// The precisions are themselves uncertain, and a gentle bend that they took for none would leave a
/// band that took them as known. So errors are stated for precisions this many times lower.
const RELAXATION: f64 = 16.0;
/// A factor that falls to zero has a logarithm that bends ever more, where there are ever fewer
/// pairs to show it. So a second difference may also be this share of how far that lies below -1.
const RELATIVE_BEND: f64 = 0.25;
const ITERATIONS: usize = 60;
const MAX_UPDATES: usize = 5;
/// The gain from which the maximum is too far for the quadratic approximation to tell the curves.
const NEAR: f64 = 2.0;
/// The move, in standard errors, at which the precisions have settled.
const SETTLED: f64 = 0.3;

/// A second difference: where it starts, and how many of its three coefficients are in the curve.
#[derive(Debug, Clone)]
struct Difference {
    span: Range<usize>,
    precision: f64,
}

impl Difference {
    fn entries(&self) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.span.clone().zip([1.0, -2.0, 1.0])
    }

    fn pairs(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.entries().flat_map(|(i, a)| self.entries().map(move |(j, b)| (i, j, a * b)))
    }
}

/// The differences of the curve whose coefficients begin at `start`.
#[derive(Debug, Clone)]
struct Curve {
    start: usize,
    differences: Vec<Difference>,
}

impl Curve {
    /// Terms that sum to its prior precision.
    fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.differences.iter().flat_map(|difference| {
            difference.pairs().map(|(i, j, entry)| (i, j, difference.precision * entry))
        })
    }

    /// Adds a multiple of that precision to a matrix.
    fn added(&self, mut matrix: Mat<f64>, factor: f64) -> Mat<f64> {
        self.entries().for_each(|(i, j, entry)| matrix[(i, j)] += factor * entry);
        matrix
    }

    /// Updates the precisions from a maximum under the current ones and the inverse Hessian there,
    /// whose rows are zero for coefficients that were held. The other curves keep their priors.
    /// Returns the largest move that this implies, in standard errors.
    fn tune(
        &mut self,
        coefficients: &[f64],
        inverse_hessian: &[Vec<f64>],
        dispersion: f64,
    ) -> Result<f64> {
        let (size, coefficients) = (self.differences.len(), &coefficients[self.start..]);
        let entry = |i: usize, j: usize| inverse_hessian[self.start + i][self.start + j];
        let covariance = Mat::from_fn(size, size, |i, j| {
            let held = f64::from(i == j && entry(i, i) == 0.0);
            dispersion * (entry(i, j) + entry(j, i)) / 2.0 + held
        });
        let posterior = inverse(&covariance)?;
        let evidence = &posterior * Col::from_fn(size, |i| coefficients[i]);
        let (information, mut moved) = (self.added(posterior, -1.0), 0.0);
        for _ in 0..ITERATIONS {
            let Ok(covariance) = inverse(&self.added(information.clone(), 1.0)) else { break };
            let mean = &covariance * &evidence;
            let shift = |i: usize| (mean[i] - coefficients[i]).abs() / covariance[(i, i)].sqrt();
            moved = (0..size).map(shift).fold(0.0, f64::max);
            update(&mut self.differences, &mean, &covariance);
        }
        Ok(moved)
    }
}

/// The penalty of the curves among the last parameters.
#[derive(Debug, Clone)]
pub struct CurvePenalty {
    curves: Vec<Curve>,
    /// The index of the first of those parameters.
    pub first: usize,
    /// The factor by which the criterion overstates the evidence on them.
    pub dispersion: f64,
    /// The updates that may still be made.
    updates_left: usize,
}

fn inverse(matrix: &Mat<f64>) -> Result<Mat<f64>> {
    let undetermined = |_| Error::Invalid("The points do not determine the pair function.".into());
    Ok(matrix.llt(Side::Lower).map_err(undetermined)?.inverse())
}

impl CurvePenalty {
    /// The prior of curves that take up these runs of the last parameters, not to be tuned.
    pub fn new(curves: &[Range<usize>], dispersion: f64) -> Self {
        let of_run = |run: &Range<usize>| {
            let span = |first: usize| first..run.len().min(first + 3);
            let difference = |first| Difference { span: span(first), precision: INITIAL_PRECISION };
            Curve { start: run.start, differences: (0..run.len()).map(difference).collect() }
        };
        Self { curves: curves.iter().map(of_run).collect(), first: 0, dispersion, updates_left: 0 }
    }

    /// Has the precisions estimated in the next maximisation, or not.
    pub fn set_tuned(&mut self, is_tuned: bool) {
        self.updates_left = if is_tuned { MAX_UPDATES } else { 0 };
    }

    /// Widens the prior to the one under which errors are stated.
    pub fn relax(&mut self) {
        let all = self.curves.iter_mut().flat_map(|curve| &mut curve.differences);
        let least = MOST_DEVIATION.powi(-2);
        all.for_each(|difference| {
            difference.precision = (difference.precision / RELAXATION).max(least)
        });
    }

    /// The degrees of freedom that the penalty takes, given the coefficients' inverse Hessian.
    pub fn shrinkage(&self, inverse_hessian: &[Vec<f64>]) -> f64 {
        self.entries().map(|(i, j, value)| value * inverse_hessian[i][j]).sum()
    }

    /// Terms that sum to the whole matrix, on the criterion's scale.
    fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.curves.iter().flat_map(|curve| {
            let placed =
                |(i, j, entry)| (curve.start + i, curve.start + j, self.dispersion * entry);
            curve.entries().map(placed)
        })
    }
}

impl Penalty for CurvePenalty {
    fn for_each_entry(&self, within: Range<usize>, visit: &mut dyn FnMut(usize, usize, f64)) {
        if within.contains(&self.first) {
            let lower = self.entries().filter(|(i, j, _)| i >= j);
            lower.for_each(|(i, j, value)| visit(self.first + i, self.first + j, value));
        }
    }

    fn add_product(&self, vector: &[f64], product: &mut [f64]) {
        self.entries()
            .for_each(|(i, j, value)| product[self.first + i] += value * vector[self.first + j]);
    }
}

impl PenaltyBlock for CurvePenalty {
    fn as_penalty(&self) -> &dyn Penalty {
        self
    }

    fn update(&mut self, at: &Iterate) -> Result<bool> {
        if self.updates_left == 0 || at.gain >= NEAR || !at.others_settled {
            return Ok(false);
        }
        let inverse_hessian = at.factor.inverse_from(self.first, at.ahead.len());
        let tune = |curve: &mut Curve| {
            curve.tune(&at.ahead[self.first..], &inverse_hessian, self.dispersion)
        };
        let moves: Vec<f64> = self.curves.par_iter_mut().map(tune).collect::<Result<_>>()?;
        let moved = moves.into_iter().fold(0.0, f64::max);
        self.updates_left = if moved < SETTLED { 0 } else { self.updates_left - 1 };
        Ok(true)
    }
}

/// One step for one curve, in the form of MacKay (1992), which settles far sooner than plain EM.
fn update(curve: &mut [Difference], mean: &Col<f64>, covariance: &Mat<f64>) {
    let moments = curve.iter().map(|difference| {
        let value: f64 = difference.entries().map(|(i, entry)| entry * mean[i]).sum();
        let variance: f64 =
            difference.pairs().map(|(i, j, entry)| entry * covariance[(i, j)]).sum();
        (value * value, (1.0 - difference.precision * variance).clamp(1e-9, 1.0))
    });
    let moments: Vec<(f64, f64)> = moments.collect();
    let (mut energy, mut edf, mut total) = (0.0, 0.0, 0.0);
    for (difference, (square, determined)) in curve.iter().zip(&moments) {
        energy += difference.precision * square;
        edf += determined;
        total += difference.precision;
    }
    let stretch = (energy / edf).clamp(0.5, 2.0);
    let squared_scale = (stretch * curve.len() as f64 / total).max(LEAST_SCALE * LEAST_SCALE);
    for (difference, (square, determined)) in curve.iter_mut().zip(moments) {
        let variance = (TAIL_DF * squared_scale + square) / (TAIL_DF + determined);
        let bend = RELATIVE_BEND * (mean[difference.span.start] + 1.0).min(0.0);
        difference.precision = variance.max(bend * bend).min(MOST_DEVIATION.powi(2)).recip();
    }
}
