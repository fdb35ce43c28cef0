//! A Dirichlet-process mixture of Poisson patterns with one Gaussian for each category.
//!
//! The priors are conjugate (gamma, Dirichlet and normal-inverse-Wishart), so a cluster's
//! parameters integrate out and the chain runs on partitions alone. Gibbs sweeps move one pattern
//! at a time, and the sequentially allocated merge-split of Dahl and Newcomb (2022) moves many.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use puruspe::ln_gamma;
use rand::RngExt;
use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::features::{Features, pick};
use super::gaussian::{Moments, cholesky, log_sum_exp};
use crate::Result;
use crate::runtime::{Monitor, Stream, parallel_streams};

const CHAINS: usize = 2;
const MERGE_SPLITS_PER_SWEEP: usize = 2;
/// A cluster's mean is known beforehand as well as from this many points.
const MEAN_PRIOR: f64 = 0.1;
/// Its variances are expected to be this share of the pooled ones.
const VARIANCE_PRIOR: f64 = 0.5;

/// The posterior of the partition.
#[derive(Debug, Clone)]
pub struct Partitions {
    /// The number of clusters after each sweep that was kept.
    pub sizes: Vec<usize>,
    /// The most probable partition seen with the most frequent number of clusters.
    pub labels: Vec<usize>,
}

/// What is known of some patterns.
#[derive(Debug, Clone, Default)]
struct Cluster {
    patterns: f64,
    points: f64,
    /// By category: the moments, and their log marginal likelihood.
    groups: BTreeMap<usize, (Moments, f64)>,
}

struct Model {
    patterns: Vec<Cluster>,
    concentration: f64,
    mean_count: f64,
    /// The prior weight of all categories, and of one.
    category_prior: [f64; 2],
}

impl Model {
    fn new(features: &Features, concentration: f64) -> Self {
        let mut patterns =
            vec![Cluster { patterns: 1.0, ..Cluster::default() }; features.counts.len()];
        for (category, points) in features.groups().iter().enumerate() {
            for (row, &owner) in points.owners.iter().enumerate() {
                let (summary, zeros) =
                    (&mut patterns[owner as usize], || (Moments::zeros(features.dimension()), 0.0));
                summary.points += 1.0;
                summary
                    .groups
                    .entry(category)
                    .or_insert_with(zeros)
                    .0
                    .add_point(1.0, &points.row(row));
            }
        }
        let categories = features.groups().len() as f64;
        let each = (50.0 / categories).min(0.5);
        let mean_count = (features.pooled.count() as f64).max(0.5) / patterns.len() as f64;
        Self { patterns, concentration, mean_count, category_prior: [each * categories, each] }
    }

    /// The log marginal likelihood of one category's points, given as two lots of moments.
    fn of_group(&self, a: &Moments, sign: f64, b: Option<&Moments>) -> f64 {
        let sum = |part: &dyn Fn(&Moments) -> f64| sign * part(a) + b.map_or(0.0, part);
        let (size, count) = (a.first.len(), sum(&|moments| moments.weight));
        let scatter = |i: usize, j: usize| {
            let shift = sum(&|moments| moments.first[i]) * sum(&|moments| moments.first[j])
                / (MEAN_PRIOR + count);
            f64::from(i == j) * VARIANCE_PRIOR
                + sum(&|moments| moments.second[i.max(j) * size + i.min(j)])
                - shift
        };
        let log_root: f64 = match size {
            1 => scatter(0, 0).ln() / 2.0,
            2 => (scatter(0, 0) * scatter(1, 1) - scatter(1, 0).powi(2)).ln() / 2.0,
            _ => cholesky(size, scatter)
                .map_or(0.0, |factor| (0..size).map(|i| factor.L()[(i, i)].ln()).sum()),
        };
        let (d, prior_df) = (size as f64, size as f64 + 2.0);
        let gammas = (0..size).map(|i| {
            ln_gamma((prior_df + count - i as f64) / 2.0) - ln_gamma((prior_df - i as f64) / 2.0)
        });
        let volume = d / 2.0
            * (prior_df * VARIANCE_PRIOR.ln() + (MEAN_PRIOR / (MEAN_PRIOR + count)).ln()
                - count * PI.ln());
        let category = ln_gamma(self.category_prior[1] + count) - ln_gamma(self.category_prior[1]);
        gammas.sum::<f64>() + volume - (prior_df + count) * log_root + category
    }

    /// The rest of a cluster's log marginal likelihood, with its factor in the prior.
    fn of_totals(&self, patterns: f64, points: f64) -> f64 {
        if patterns == 0.0 {
            return 0.0;
        }
        let (rate, all) = (self.mean_count.recip(), self.category_prior[0]);
        let counts = rate.ln() + ln_gamma(1.0 + points) - (1.0 + points) * (rate + patterns).ln();
        counts + ln_gamma(all) - ln_gamma(all + points)
            + self.concentration.ln()
            + ln_gamma(patterns)
    }

    fn score(&self, cluster: &Cluster) -> f64 {
        self.of_totals(cluster.patterns, cluster.points)
            + cluster.groups.values().map(|group| group.1).sum::<f64>()
    }

    /// What a cluster's score would gain from some more patterns.
    fn gain(&self, cluster: &Cluster, more: &Cluster) -> f64 {
        let of_group = |(category, (moments, _)): (&usize, &(Moments, f64))| {
            let before = cluster.groups.get(category);
            self.of_group(moments, 1.0, before.map(|group| &group.0))
                - before.map_or(0.0, |group| group.1)
        };
        let totals = self.of_totals(cluster.patterns + more.patterns, cluster.points + more.points);
        totals - self.of_totals(cluster.patterns, cluster.points)
            + more.groups.iter().map(of_group).sum::<f64>()
    }

    fn add(&self, cluster: &mut Cluster, sign: f64, more: &Cluster) {
        cluster.patterns += sign * more.patterns;
        cluster.points += sign * more.points;
        for (&category, (moments, _)) in &more.groups {
            let group = cluster
                .groups
                .entry(category)
                .or_insert_with(|| (Moments::zeros(moments.first.len()), 0.0));
            group.1 = self.of_group(moments, sign, Some(&group.0));
            group.0.add(sign, moments);
        }
    }
}

/// The last cluster is always empty, and stands for a new one.
struct Chain<'a> {
    model: &'a Model,
    labels: Vec<usize>,
    clusters: Vec<Cluster>,
    rng: Stream,
}

impl Chain<'_> {
    fn tidy(&mut self, cluster: usize) {
        if self.clusters[cluster].patterns == 0.0 {
            self.clusters.remove(cluster);
            self.labels.iter_mut().filter(|label| **label > cluster).for_each(|label| *label -= 1);
        }
        if self.clusters.last().is_none_or(|last| last.patterns > 0.0) {
            self.clusters.push(Cluster::default());
        }
    }

    fn move_pattern(&mut self, pattern: usize) {
        let (model, moving, old) =
            (self.model, &self.model.patterns[pattern], self.labels[pattern]);
        model.add(&mut self.clusters[old], -1.0, moving);
        self.tidy(old);
        let gains: Vec<f64> =
            self.clusters.iter().map(|cluster| model.gain(cluster, moving)).collect();
        let total = log_sum_exp(&gains);
        let new = pick(gains.iter().map(|gain| (gain - total).exp()), &mut self.rng);
        model.add(&mut self.clusters[new], 1.0, moving);
        self.labels[pattern] = new;
        self.tidy(new);
    }

    fn merge_or_split(&mut self) {
        let anchors = rand::seq::index::sample(&mut self.rng, self.labels.len(), 2).into_vec();
        let (model, [first, second]) = (self.model, [0, 1].map(|side| self.labels[anchors[side]]));
        let is_member = |pattern: &usize| {
            [first, second].contains(&self.labels[*pattern]) && !anchors.contains(pattern)
        };
        let mut members: Vec<usize> = (0..self.labels.len()).filter(is_member).collect();
        members.shuffle(&mut self.rng);
        let (mut halves, mut moved, mut log_chance) =
            ([Cluster::default(), Cluster::default()], vec![anchors[1]], 0.0);
        halves
            .iter_mut()
            .zip(&anchors)
            .for_each(|(half, &anchor)| model.add(half, 1.0, &model.patterns[anchor]));
        for member in members {
            let gains = [0, 1].map(|side| model.gain(&halves[side], &model.patterns[member]));
            let total = log_sum_exp(&gains);
            let goes = if first == second {
                self.rng.random::<f64>().ln() < gains[1] - total
            } else {
                self.labels[member] == second
            };
            log_chance += gains[usize::from(goes)] - total;
            model.add(&mut halves[usize::from(goes)], 1.0, &model.patterns[member]);
            moved.extend(goes.then_some(member));
        }
        let for_split = model.score(&halves[1]) - model.gain(&halves[0], &halves[1]) - log_chance;
        if self.rng.random::<f64>().ln() < if first == second { for_split } else { -for_split } {
            let target = if first == second { self.clusters.len() - 1 } else { first };
            model.add(&mut self.clusters[second], -1.0, &halves[1]);
            model.add(&mut self.clusters[target], 1.0, &halves[1]);
            moved.iter().for_each(|&pattern| self.labels[pattern] = target);
            self.tidy(second);
        }
    }
}

/// Runs chains of `sweeps` from all patterns in one cluster, and keeps the last three quarters.
pub fn sample_partitions(
    features: &Features,
    concentration: f64,
    sweeps: usize,
    seed: u64,
    monitor: &Monitor,
) -> Result<Partitions> {
    let model = Model::new(features, concentration);
    let run = |rng: Stream| {
        let (patterns, mut all) = (model.patterns.len(), Cluster::default());
        model.patterns.iter().for_each(|pattern| model.add(&mut all, 1.0, pattern));
        let mut chain = Chain {
            model: &model,
            labels: vec![0; patterns],
            clusters: vec![all, Cluster::default()],
            rng,
        };
        let (mut sizes, mut best) = (Vec::new(), BTreeMap::<usize, (f64, Vec<usize>)>::new());
        for sweep in 0..sweeps {
            (0..MERGE_SPLITS_PER_SWEEP)
                .filter(|_| patterns > 1)
                .for_each(|_| chain.merge_or_split());
            (0..patterns)
                .try_for_each(|pattern| monitor.check().map(|()| chain.move_pattern(pattern)))?;
            let (size, score) = (
                chain.clusters.len() - 1,
                chain.clusters.iter().map(|cluster| model.score(cluster)).sum(),
            );
            sizes.extend((sweep >= sweeps / 4).then_some(size));
            if best.get(&size).is_none_or(|kept| score > kept.0) {
                best.insert(size, (score, chain.labels.clone()));
            }
        }
        Ok((sizes, best))
    };
    let runs: Vec<_> = parallel_streams(seed, CHAINS).map(run).collect::<Result<_>>()?;
    let sizes: Vec<usize> = runs.iter().flat_map(|run| run.0.clone()).collect();
    let frequency = |size: &usize| sizes.iter().filter(|&other| other == size).count();
    let candidates = runs.iter().flat_map(|run| &run.1);
    let best =
        candidates.max_by(|a, b| frequency(a.0).cmp(&frequency(b.0)).then(a.1.0.total_cmp(&b.1.0)));
    Ok(Partitions {
        labels: best.map(|candidate| candidate.1.1.clone()).unwrap_or_default(),
        sizes,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chain_matches_the_enumerated_posterior() {
        let features = Features::new(
            vec![1, 3, 0, 2],
            vec![vec![-1.0, 0.4, 0.9, 1.2, -0.7, -1.4]],
            &[0, 1, 1, 0, 0, 1],
            2,
        );
        let (model, mut exact) = (Model::new(&features, 1.3), [0.0; 5]);
        for labels in
            (0..256usize).map(|code| [0, 1, 2, 3].map(|pattern| code >> (2 * pattern) & 3))
        {
            if (0..4).all(|i| labels[i] <= labels[..i].iter().max().map_or(0, |most| most + 1)) {
                let mut clusters = vec![Cluster::default(); labels.iter().max().unwrap() + 1];
                labels
                    .iter()
                    .zip(&model.patterns)
                    .for_each(|(&label, pattern)| model.add(&mut clusters[label], 1.0, pattern));
                exact[clusters.len()] +=
                    clusters.iter().map(|cluster| model.score(cluster)).sum::<f64>().exp();
            }
        }
        let sizes =
            sample_partitions(&features, 1.3, 20_000, 1, &Monitor::default()).unwrap().sizes;
        for size in 1..5 {
            let share =
                sizes.iter().filter(|&&seen| seen == size).count() as f64 / sizes.len() as f64;
            assert!((share - exact[size] / exact.iter().sum::<f64>()).abs() < 0.012);
        }
    }

    /// One point's marginal is a Student t with three degrees of freedom.
    #[test]
    fn the_marginal_of_a_point_is_student() {
        let model = Model::new(&Features::new(vec![1], vec![vec![0.8]], &[], 0), 1.0);
        let squared_scale = VARIANCE_PRIOR * (MEAN_PRIOR + 1.0) / MEAN_PRIOR / 3.0;
        let student =
            2.0 / (PI * (3.0 * squared_scale).sqrt()) / (1.0 + 0.64 / squared_scale / 3.0).powi(2);
        // The count is one with chance 1/4 under an exponential prior of mean one.
        assert!(
            (model.gain(&Cluster::default(), &model.patterns[0]).exp() - student / 4.0).abs()
                < 1e-9
        );
    }
}
