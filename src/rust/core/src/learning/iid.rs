//! The IID-cluster model. Its count and its features are estimated apart (Vo et al., 2018,
//! proposition 1).
//!
//! With categories, each has its own Gaussians for the numeric features. These lean on the pooled
//! ones in proportion to how rare the category is, and one never seen has only those.

use puruspe::ln_gamma;
use rayon::prelude::*;

use super::count::{Count, CountFamily};
use super::features::{Features, Points};
use super::gaussian::{EmState, Gaussian, Gaussians, Shrinkage, log_sum_exp};
use crate::Result;
use crate::runtime::{Monitor, Stream};

/// The pseudo-points that a category borrows from the pooled Gaussians.
const BORROWED: f64 = 1.0;
/// A category gets one more component for so many points in each dimension, up to the number asked.
const POINTS_PER_COMPONENT: f64 = 20.0;
const CATEGORY_STEPS: (usize, f64) = (30, 1e-4);

/// What to fit.
#[derive(Debug, Clone)]
pub struct Recipe {
    /// The law of the count.
    pub family: CountFamily,
    /// The number of Gaussians.
    pub components: usize,
    /// The most EM steps, and the gain for each point at which they stop.
    pub steps: (usize, f64),
}

/// A fitted model.
#[derive(Debug, Clone)]
pub struct Iid {
    /// The law of the count.
    pub count: Count,
    /// The chance of each category; empty if there are none.
    pub chances: Vec<f64>,
    /// The Gaussians of all points.
    pub pooled: Gaussians,
    /// Those of each category; empty for one that has the pooled ones.
    pub by_category: Vec<Gaussians>,
    /// The effective number of parameters.
    pub edf: f64,
    /// Whether a Gaussian has too few distinct points to give its covariance.
    pub collapsed: bool,
    /// The EM steps taken.
    pub iterations: usize,
}

fn total_weight(points: &Points, weights: &[f64]) -> f64 {
    points.owners.iter().map(|&owner| weights[owner as usize]).sum()
}

/// The covariance within categories, as a prior for each.
fn usual_covariance(features: &Features, weights: &[f64], pooled: &Gaussians) -> Vec<f64> {
    let mut sum = vec![0.0; pooled.0[0].covariance.len()];
    pooled.0.iter().for_each(|gaussian| {
        crate::linalg::add_scaled(&mut sum, gaussian.weight, &gaussian.covariance)
    });
    let mut total = 1.0;
    for points in features.by_category.iter().filter(|points| points.count() > 1) {
        let (weight, none) =
            (total_weight(points, weights), Shrinkage { count: 0.0, covariance: &sum });
        if weight > 1.0 {
            let fitted =
                EmState::from_labels(points, weights, &vec![0; points.count()], 1, Some(none));
            crate::linalg::add_scaled(&mut sum, weight, &fitted.mixture.0[0].covariance);
            total += weight - 1.0;
        }
    }
    sum.iter().map(|entry| entry / total).collect()
}

fn fit_category(
    points: &Points,
    weights: &[f64],
    pooled: &Gaussians,
    usual: &[f64],
    monitor: &Monitor,
) -> Result<Gaussians> {
    let (weight, dimension) = (total_weight(points, weights), points.columns.len() as f64);
    if weight < 1e-3 {
        return Ok(Gaussians::default());
    }
    let components = pooled.0.len().min(1 + (weight / POINTS_PER_COMPONENT / dimension) as usize);
    let covariance: Vec<f64> = usual.iter().map(|entry| entry / components as f64).collect();
    let shrinkage = Some(Shrinkage { count: dimension + 1.0, covariance: &covariance });
    let (mut order, mut labels) =
        ((0..points.count()).collect::<Vec<usize>>(), vec![0; points.count()]);
    order.sort_by(|&a, &b| points.columns[0][a].total_cmp(&points.columns[0][b]));
    order
        .iter()
        .enumerate()
        .for_each(|(rank, &row)| labels[row] = rank * components / points.count());
    let steps = if components > 1 { CATEGORY_STEPS } else { (0, 0.0) };
    let fitted = EmState::from_labels(points, weights, &labels, components, shrinkage)
        .improve(points, weights, shrinkage, steps, monitor)?;
    let scaled = |share: f64| {
        move |gaussian: &Gaussian| Gaussian {
            weight: share * gaussian.weight / (weight + BORROWED),
            ..gaussian.clone()
        }
    };
    Ok(Gaussians(
        fitted
            .mixture
            .0
            .iter()
            .map(scaled(weight))
            .chain(pooled.0.iter().map(scaled(BORROWED)))
            .collect(),
    ))
}

impl Iid {
    /// Fits with a weight for each pattern. EM starts from a component for each point, if given.
    pub fn fit(
        features: &Features,
        weights: &[f64],
        recipe: &Recipe,
        labels: Option<&[usize]>,
        rng: &mut Stream,
        monitor: &Monitor,
    ) -> Result<Self> {
        let start = match labels {
            Some(labels) => {
                EmState::from_labels(&features.pooled, weights, labels, recipe.components, None)
            }
            None => EmState::start(&features.pooled, weights, recipe.components, rng, monitor)?,
        };
        Self::fit_from(features, weights, recipe, start, monitor)
    }

    /// One more EM step under new weights.
    pub(super) fn refit(
        self,
        features: &Features,
        weights: &[f64],
        recipe: &Recipe,
        monitor: &Monitor,
    ) -> Result<Self> {
        let start =
            EmState { mixture: self.pooled, likelihood: 0.0, collapsed: false, iterations: 0 };
        Self::fit_from(
            features,
            weights,
            &Recipe { steps: (1, 0.0), ..recipe.clone() },
            start,
            monitor,
        )
    }

    fn fit_from(
        features: &Features,
        weights: &[f64],
        recipe: &Recipe,
        start: EmState,
        monitor: &Monitor,
    ) -> Result<Self> {
        let steps = if recipe.components > 1 { recipe.steps } else { (1, 0.0) };
        let EmState { mixture: pooled, collapsed, iterations, .. } =
            start.improve(&features.pooled, weights, None, steps, monitor)?;
        let totals: Vec<f64> =
            features.by_category.iter().map(|points| total_weight(points, weights)).collect();
        let seen = totals.iter().map(|total| total.min(1.0)).sum::<f64>();
        // As many pseudo-points as categories seen, at most half a point each.
        let smoothing = (seen.max(1.0) / totals.len() as f64).min(0.5);
        let all = totals.iter().map(|total| total + smoothing).sum::<f64>();
        let size = features.dimension() as f64;
        let by_category: Vec<Gaussians> = if size > 0.0 && !totals.is_empty() {
            let usual = usual_covariance(features, weights, &pooled);
            features
                .by_category
                .par_iter()
                .map(|points| fit_category(points, weights, &pooled, &usual, monitor))
                .collect::<Result<_>>()?
        } else {
            Vec::new()
        };
        let edf_of = |components: usize| {
            (components as f64 * (size + 1.0) * (size + 2.0) / 2.0 - 1.0).max(0.0)
        };
        let gaussians = match by_category.is_empty() {
            true => edf_of(pooled.0.len()),
            false => by_category
                .iter()
                .zip(&totals)
                .map(|(mixture, total)| {
                    edf_of(mixture.0.len().saturating_sub(pooled.0.len())).min(*total)
                })
                .sum(),
        };
        let count = Count::fit(recipe.family, &features.counts, weights);
        let edf = count.edf(recipe.family) + (seen - 1.0).max(0.0) + gaussians;
        let chances = totals.iter().map(|total| (total + smoothing) / all).collect();
        Ok(Self {
            count,
            chances,
            pooled,
            by_category,
            edf,
            collapsed: collapsed && size > 0.0,
            iterations,
        })
    }

    pub(super) fn gaussians(&self, category: usize) -> &Gaussians {
        self.by_category
            .get(category)
            .filter(|mixture| !mixture.0.is_empty())
            .unwrap_or(&self.pooled)
    }

    pub(super) fn log_chance(&self, category: usize) -> f64 {
        self.chances.get(category).map_or(0.0, |chance| chance.ln())
    }

    /// For each pattern, the sum of the log feature density over its points.
    pub fn log_features(&self, features: &Features) -> Vec<f64> {
        let mut sums = vec![0.0; features.counts.len()];
        for (category, points) in
            features.groups().iter().enumerate().filter(|group| group.1.count() > 0)
        {
            let log_chance = self.log_chance(category);
            for (log, &owner) in
                self.gaussians(category).log_densities(points).iter().zip(&points.owners)
            {
                sums[owner as usize] += log_chance + log;
            }
        }
        sums
    }

    /// The log density of each pattern.
    pub(super) fn log_densities(&self, features: &Features) -> Vec<f64> {
        let parts =
            self.log_features(features).into_iter().zip(self.count.log_chances(&features.counts));
        parts
            .zip(&features.counts)
            .map(|((points, count), &n)| points + count + ln_gamma(n as f64 + 1.0))
            .collect()
    }

    /// The logarithm of the squared L2 norm of the feature density.
    pub fn log_energy(&self) -> f64 {
        let of_category = |category: usize| {
            2.0 * self.log_chance(category) + self.gaussians(category).log_energy()
        };
        log_sum_exp(&(0..self.chances.len().max(1)).map(of_category).collect::<Vec<f64>>())
    }
}
