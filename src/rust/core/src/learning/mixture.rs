//! EM for a finite mixture of IID-clusters (Vo et al., 2018, section 5.1).

use std::ops::Range;

use rayon::prelude::*;

use super::features::{Features, Points, pick};
use super::gaussian::log_sum_exp;
use super::iid::{Iid, Recipe};
use crate::Result;
use crate::runtime::{Monitor, Stream, streams};

/// The EM steps for the Gaussians of a starting cluster.
const START_STEPS: usize = 15;
const MAX_STEPS: usize = 300;
/// The gain for each pattern at which EM stops.
const TOLERANCE: f64 = 1e-5;
/// A cluster of less weight than this has collapsed onto one pattern.
const LEAST_WEIGHT: f64 = 1.5;

/// A fitted mixture.
#[derive(Debug, Clone)]
pub struct Mixture {
    /// The clusters.
    pub clusters: Vec<Iid>,
    /// For each cluster, the posterior chance of each pattern.
    pub posterior: Vec<Vec<f64>>,
    /// The share of each cluster.
    pub shares: Vec<f64>,
    /// The log-likelihood.
    pub likelihood: f64,
    /// Whether a cluster rests on one pattern, or a Gaussian on too few points.
    pub collapsed: bool,
}

impl Mixture {
    fn e_step(clusters: Vec<Iid>, posterior: &[Vec<f64>], features: &Features) -> Self {
        let patterns = features.counts.len();
        let shares: Vec<f64> = posterior
            .iter()
            .map(|chances| chances.iter().sum::<f64>().max(1e-300) / patterns as f64)
            .collect();
        let mut posterior: Vec<Vec<f64>> =
            clusters.iter().map(|cluster| cluster.log_densities(features)).collect();
        let mut likelihood = 0.0;
        for pattern in 0..patterns {
            let logs: Vec<f64> = posterior
                .iter()
                .zip(&shares)
                .map(|(chances, share)| chances[pattern] + share.ln())
                .collect();
            let total = log_sum_exp(&logs);
            likelihood += total;
            // Subnormal weights would slow the next step.
            posterior.iter_mut().zip(logs).for_each(|(chances, log)| {
                chances[pattern] = if log - total > -40.0 { (log - total).exp() } else { 0.0 }
            });
        }
        let lonely =
            shares.len() > 1 && shares.iter().any(|share| share * (patterns as f64) < LEAST_WEIGHT);
        let collapsed = lonely || clusters.iter().any(|cluster| cluster.collapsed);
        Self { clusters, posterior, shares, likelihood, collapsed }
    }

    fn from_labels(
        features: &Features,
        labels: &[usize],
        count: usize,
        recipe: &Recipe,
        rng: &mut Stream,
        monitor: &Monitor,
    ) -> Result<Self> {
        let weights =
            |cluster: usize| labels.iter().map(|&label| f64::from(label == cluster)).collect();
        let posterior: Vec<Vec<f64>> = (0..count).map(weights).collect();
        let recipe = Recipe { steps: (START_STEPS, 1e-4), ..recipe.clone() };
        let clusters = posterior
            .iter()
            .map(|weights| Iid::fit(features, weights, &recipe, None, rng, monitor));
        Ok(Self::e_step(clusters.collect::<Result<_>>()?, &posterior, features))
    }

    fn improve(mut self, features: &Features, recipe: &Recipe, monitor: &Monitor) -> Result<Self> {
        for _ in 0..MAX_STEPS {
            let Self { clusters, posterior, likelihood: before, .. } = self;
            let clusters = clusters
                .into_par_iter()
                .zip(&posterior)
                .map(|(cluster, weights)| cluster.refit(features, weights, recipe, monitor));
            self = Self::e_step(clusters.collect::<Result<_>>()?, &posterior, features);
            if (self.likelihood - before).abs() < TOLERANCE * features.counts.len() as f64 {
                break;
            }
        }
        Ok(self)
    }
}

/// A point for each pattern: the root of its count, and its mean and mean square in each feature,
/// each on the scale of its sampling error.
fn summaries(features: &Features) -> Points {
    let (counts, pooled) = (&features.counts, &features.pooled);
    let typical = (pooled.count() as f64 / counts.len() as f64).sqrt();
    let mut columns =
        vec![counts.iter().map(|&count| 2.0 * (count as f64).sqrt()).collect::<Vec<f64>>()];
    for (column, power) in pooled.columns.iter().flat_map(|column| [(column, 1), (column, 2)]) {
        let mut means = vec![0.0; counts.len()];
        for (value, &owner) in column.iter().zip(&pooled.owners) {
            means[owner as usize] +=
                typical * value.powi(power) / (counts[owner as usize] * power as usize) as f64;
        }
        columns.push(means);
    }
    Points { columns, owners: vec![0; counts.len()] }
}

/// Labels from one-pattern models, each seeded where those before it explain the patterns worst.
/// Unlike the summaries, these see categories.
fn labels_from_seeds(
    features: &Features,
    count: usize,
    recipe: &Recipe,
    rng: &mut Stream,
    monitor: &Monitor,
) -> Result<Vec<usize>> {
    let (patterns, recipe) = (features.counts.len(), Recipe { components: 1, ..recipe.clone() });
    let background = 1.0 / patterns as f64;
    let base = Iid::fit(features, &vec![background; patterns], &recipe, None, rng, monitor)?
        .log_densities(features);
    let (mut labels, mut best) = (vec![0; patterns], vec![f64::NEG_INFINITY; patterns]);
    for cluster in 0..count {
        let shortfall = |(base, best): (&f64, &f64)| {
            if cluster == 0 { 1.0 } else { (base - best).max(1e-3).powi(2) }
        };
        let mut weights = vec![background; patterns];
        weights[pick(base.iter().zip(&best).map(shortfall), rng)] += 3.0;
        let logs =
            Iid::fit(features, &weights, &recipe, None, rng, monitor)?.log_densities(features);
        for ((label, best), log) in
            labels.iter_mut().zip(&mut best).zip(logs).filter(|entry| entry.1 > *entry.0.1)
        {
            (*label, *best) = (cluster, log);
        }
    }
    Ok(labels)
}

/// Fits `count` clusters from given labels, or else from the best of some random starts, each with
/// its own stream. One that has collapsed comes last.
pub fn fit_mixture(
    features: &Features,
    count: usize,
    recipe: &Recipe,
    labels: Option<&[usize]>,
    starts: Range<usize>,
    seed: u64,
    monitor: &Monitor,
) -> Result<Mixture> {
    let summaries = summaries(features);
    let run = |(start, mut rng): (usize, Stream)| {
        let labels = match labels {
            Some(labels) => labels.to_vec(),
            None if start % 2 == usize::from(features.by_category.is_empty()) => {
                labels_from_seeds(features, count, recipe, &mut rng, monitor)?
            }
            None => summaries.seed_labels(&[1.0], count, &mut rng),
        };
        Mixture::from_labels(features, &labels, count, recipe, &mut rng, monitor)?
            .improve(features, recipe, monitor)
    };
    let starts: Vec<(usize, Stream)> =
        streams(seed).enumerate().take(starts.end).skip(starts.start).collect();
    let runs: Vec<Mixture> = starts.into_par_iter().map(run).collect::<Result<_>>()?;
    let best = runs
        .into_iter()
        .min_by(|a, b| a.collapsed.cmp(&b.collapsed).then(b.likelihood.total_cmp(&a.likelihood)));
    Ok(best.expect("at least one start"))
}
