//! Mixtures of Gaussians with full covariances, fitted by EM.

use std::f64::consts::TAU;

use faer::linalg::solvers::Llt;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Mat, Par, Side};
use rand::RngExt;
use rayon::prelude::*;

use super::features::Points;
use crate::Result;
use crate::linalg::add_scaled;
use crate::runtime::{Monitor, Stream, parallel_streams};

/// No component is thinner than this variance, in standardised units.
const LEAST_VARIANCE: f64 = 1e-9;
const STARTS: usize = 6;
const START_ITERATIONS: usize = 40;
/// Starts are tried on no more points than this for each component.
const START_POINTS: usize = 1000;

/// One component.
#[derive(Debug, Clone)]
pub struct Gaussian {
    /// Its share of the points.
    pub weight: f64,
    /// Its mean.
    pub mean: Vec<f64>,
    /// Its covariance matrix.
    pub covariance: Vec<f64>,
}

/// A mixture.
#[derive(Debug, Clone, Default)]
pub struct Gaussians(pub Vec<Gaussian>);

/// Weighted sums of deviations from some centre; only the lower triangle of `second` is kept.
#[derive(Debug, Clone)]
pub struct Moments {
    pub weight: f64,
    pub first: Vec<f64>,
    pub second: Vec<f64>,
}

/// A component ready to be evaluated: `rows` is the inverse of its Cholesky factor.
pub struct Whitener {
    pub mean: Vec<f64>,
    pub rows: Vec<Vec<f64>>,
    pub log_height: f64,
}

/// Pseudo-points with this covariance, which every component gets.
#[derive(Debug, Clone, Copy)]
pub struct Shrinkage<'a> {
    pub count: f64,
    pub covariance: &'a [f64],
}

pub fn cholesky(dimension: usize, entry: impl Fn(usize, usize) -> f64) -> Option<Llt<f64>> {
    Mat::from_fn(dimension, dimension, entry).llt(Side::Lower).ok()
}

impl Moments {
    pub fn zeros(dimension: usize) -> Self {
        Self { weight: 0.0, first: vec![0.0; dimension], second: vec![0.0; dimension * dimension] }
    }

    pub fn add(&mut self, factor: f64, other: &Self) {
        self.weight += factor * other.weight;
        add_scaled(&mut self.first, factor, &other.first);
        add_scaled(&mut self.second, factor, &other.second);
    }

    pub fn add_point(&mut self, weight: f64, point: &[f64]) {
        self.weight += weight;
        add_scaled(&mut self.first, weight, point);
        for (i, row) in self.second.chunks_mut(point.len().max(1)).enumerate() {
            add_scaled(&mut row[..=i], weight * point[i], point);
        }
    }

    /// The M-step, and whether the component has collapsed. Its weight is left as a count.
    fn maximise(&self, centre: &[f64], shrinkage: Option<Shrinkage>) -> (Gaussian, bool) {
        let (size, weight) = (centre.len(), self.weight.max(1e-300));
        let too_few = self.weight < size as f64 + 1.0 - 1e-9;
        let prior = shrinkage.map_or(f64::from(too_few), |prior| prior.count);
        let entry = |slot: usize| {
            let (i, j) = ((slot / size).max(slot % size), (slot / size).min(slot % size));
            let scatter = self.second[i * size + j] - self.first[i] / weight * self.first[j];
            (scatter + prior * shrinkage.map_or(f64::from(i == j), |prior| prior.covariance[slot]))
                / (weight + prior)
        };
        let mut covariance: Vec<f64> = (0..size * size).map(entry).collect();
        let thin =
            cholesky(size, |i, j| covariance[i * size + j] - f64::from(i == j) * LEAST_VARIANCE)
                .is_none();
        if thin {
            covariance.iter_mut().step_by(size + 1).for_each(|variance| {
                *variance = variance.max(0.0) * (1.0 + 1e-12) + LEAST_VARIANCE
            });
        }
        let mean =
            centre.iter().zip(&self.first).map(|(centre, first)| centre + first / weight).collect();
        (
            Gaussian { weight: self.weight, mean, covariance },
            thin || (too_few && shrinkage.is_none()),
        )
    }
}

fn whitener(mean: &[f64], weight: f64, covariance: impl Fn(usize, usize) -> f64) -> Whitener {
    let size = mean.len();
    let mut inverse = Mat::identity(size, size);
    // Rounding can spoil a thin covariance on its way to other units, but never its diagonal.
    let factor = [0.0, 1e-12, 1e-6, 1.0].iter().find_map(|extra| {
        cholesky(size, |i, j| covariance(i, j) * (1.0 + f64::from(i == j) * extra))
    });
    factor
        .iter()
        .for_each(|factor| solve_lower_triangular_in_place(factor.L(), inverse.as_mut(), Par::Seq));
    let log_scale: f64 = (0..size).map(|i| inverse[(i, i)].ln() - TAU.ln() / 2.0).sum();
    let rows = (0..size).map(|i| (0..=i).map(|j| inverse[(i, j)]).collect()).collect();
    Whitener { mean: mean.to_vec(), rows, log_height: weight.max(1e-300).ln() + log_scale }
}

/// A mixture in the course of EM.
#[derive(Debug, Clone)]
pub struct EmState {
    pub mixture: Gaussians,
    pub likelihood: f64,
    pub collapsed: bool,
    pub iterations: usize,
}

impl EmState {
    fn from_moments<'a>(
        moments: &[Moments],
        centres: impl Iterator<Item = &'a [f64]>,
        shrinkage: Option<Shrinkage>,
    ) -> Self {
        let (mut components, collapsed): (Vec<Gaussian>, Vec<bool>) = moments
            .iter()
            .zip(centres)
            .map(|(sums, centre)| sums.maximise(centre, shrinkage))
            .unzip();
        let (total, count) =
            (moments.iter().map(|sums| sums.weight).sum::<f64>(), moments.len() as f64);
        components.iter_mut().for_each(|gaussian| {
            gaussian.weight = if total > 0.0 { gaussian.weight / total } else { count.recip() }
        });
        Self {
            mixture: Gaussians(components),
            likelihood: f64::NEG_INFINITY,
            collapsed: collapsed.contains(&true),
            iterations: 0,
        }
    }

    /// From a component for each point. `weights` go by owner.
    pub fn from_labels(
        points: &Points,
        weights: &[f64],
        labels: &[usize],
        components: usize,
        shrinkage: Option<Shrinkage>,
    ) -> Self {
        let (origin, mut point) = (vec![0.0; points.columns.len()], Vec::new());
        let mut moments = vec![Moments::zeros(origin.len()); components];
        for (row, (&label, &owner)) in labels.iter().zip(&points.owners).enumerate() {
            point.clear();
            point.extend(points.columns.iter().map(|column| column[row]));
            moments[label].add_point(weights[owner as usize], &point);
        }
        Self::from_moments(&moments, std::iter::repeat(origin.as_slice()), shrinkage)
    }

    /// Takes EM steps until one gains less than `tolerance` for each unit of weight.
    pub fn improve(
        mut self,
        points: &Points,
        weights: &[f64],
        shrinkage: Option<Shrinkage>,
        (steps, tolerance): (usize, f64),
        monitor: &Monitor,
    ) -> Result<Self> {
        for _ in 0..steps {
            let (moments, likelihood) = self.mixture.e_step(points, weights, monitor)?;
            let settled = (likelihood - self.likelihood).abs()
                < tolerance * moments.iter().map(|sums| sums.weight).sum::<f64>();
            let next = Self::from_moments(
                &moments,
                self.mixture.0.iter().map(|gaussian| gaussian.mean.as_slice()),
                shrinkage,
            );
            self = Self { likelihood, iterations: self.iterations + 1, ..next };
            if settled {
                break;
            }
        }
        Ok(self)
    }

    /// The best of several short runs on a sample, where one that has collapsed comes last.
    pub fn start(
        points: &Points,
        weights: &[f64],
        components: usize,
        rng: &mut Stream,
        monitor: &Monitor,
    ) -> Result<Self> {
        if components == 1 || points.count() == 0 {
            return Ok(Self::from_labels(
                points,
                weights,
                &vec![0; points.count()],
                components,
                None,
            ));
        }
        let rows = rand::seq::index::sample(
            rng,
            points.count(),
            points.count().min(START_POINTS * components),
        );
        let sample = points.select(&rows.into_vec());
        let run = |mut rng: Stream| {
            let labels = sample.seed_labels(weights, components, &mut rng);
            Self::from_labels(&sample, weights, &labels, components, None).improve(
                &sample,
                weights,
                None,
                (START_ITERATIONS, 1e-5),
                monitor,
            )
        };
        let runs: Vec<Self> =
            parallel_streams(rng.random(), STARTS).map(run).collect::<Result<_>>()?;
        let best = runs.into_iter().max_by(|a, b| {
            b.collapsed.cmp(&a.collapsed).then(a.likelihood.total_cmp(&b.likelihood))
        });
        Ok(Self {
            iterations: 0,
            likelihood: f64::NEG_INFINITY,
            ..best.expect("at least one start")
        })
    }
}

impl Gaussians {
    pub(super) fn whiteners(&self) -> Vec<Whitener> {
        self.0
            .iter()
            .map(|gaussian| {
                whitener(&gaussian.mean, gaussian.weight, |i, j| {
                    gaussian.covariance[i * gaussian.mean.len() + j]
                })
            })
            .collect()
    }

    /// The logarithm of the integral of the squared density: two Gaussians multiply to the density
    /// of the difference of their means under the sum of their covariances.
    pub(super) fn log_energy(&self) -> f64 {
        let overlap = |a: &Gaussian, b: &Gaussian| {
            let size = a.mean.len();
            let sum = whitener(&a.mean, a.weight * b.weight, |i, j| {
                a.covariance[i * size + j] + b.covariance[i * size + j]
            });
            let gap: Vec<f64> = a.mean.iter().zip(&b.mean).map(|(a, b)| a - b).collect();
            sum.log_height
                - sum
                    .rows
                    .iter()
                    .map(|row| crate::linalg::dot(row, &gap).powi(2) / 2.0)
                    .sum::<f64>()
        };
        log_sum_exp(
            &self
                .0
                .iter()
                .flat_map(|a| self.0.iter().map(move |b| overlap(a, b)))
                .collect::<Vec<f64>>(),
        )
    }
}

pub fn log_sum_exp(logs: &[f64]) -> f64 {
    let top = logs.iter().copied().fold(f64::MIN, f64::max);
    top + logs.iter().map(|log| (log - top).exp()).sum::<f64>().ln()
}
