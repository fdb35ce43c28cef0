//! The Gauss-Poisson process (Newman, 1970). Parents are Poisson with intensity κ. With chance p₂ a
//! parent is replaced by two points at the distance r, so K jumps there by 2p₂ / (κ (1 + p₂)²).
//!
//! The pair correlation is singular, so the estimator scans for the run of bins with the clearest
//! excess of pairs. Their distance gives r, and their number the jump.

use std::ops::Range;

use rand::RngExt;
use rand_distr::UnitCircle;

use crate::Result;
use crate::estimate::search_p_value;
use crate::geometry::{Frame, Point};
use crate::sample::{check_size, poisson_count};
use crate::second_order::composite::{Estimate, Task};
use crate::second_order::family::{Family, Sampler};
use crate::second_order::pairs::Pairs;

/// A run spans a factor of two in distance at most, and is doubted if it has more than a few bins.
const LONGEST_RUN: usize = 32;
const NARROW_RUN: usize = 8;
/// The scan makes about as many false finds as so many independent tests.
const TESTS: usize = 400;

pub struct GaussPoisson;

/// Among the `allowed` runs of bins, that with the clearest excess: the log composite likelihood of
/// a higher level there, and the level outside it.
fn scan(pairs: &Pairs, allowed: impl Fn(&Range<usize>) -> bool) -> ([f64; 2], Range<usize>) {
    let (total, exposure) = (pairs.total(), pairs.exposure.iter().sum::<f64>());
    let of_run = |run: Range<usize>| {
        let inside = [&pairs.counts, &pairs.exposure].map(|of| of[run.clone()].iter().sum::<f64>());
        let outside = [total - inside[0], exposure - inside[1]];
        let term = |[count, of]: [f64; 2]| count * (count / of * exposure / total).max(1e-300).ln();
        let level = outside[0].max(0.5) / outside[1];
        // A single pair is no sign of a common distance.
        let is_excess = inside[0] > (level * inside[1]).max(1.5);
        ([if is_excess { term(inside) + term(outside) } else { 0.0 }, level], run)
    };
    let runs = (0..pairs.bins.count)
        .flat_map(|last| (last.saturating_sub(LONGEST_RUN)..=last).map(move |at| at..last + 1));
    runs.filter(allowed).map(of_run).max_by(|a, b| a.0[0].total_cmp(&b.0[0])).unwrap_or_default()
}

fn p_value(likelihood: f64) -> f64 {
    search_p_value(2.0 * likelihood, 0.0, TESTS)
}

/// Whether the excess of pairs is wide, or not all in its `run`.
fn is_spread(pairs: &Pairs, run: Range<usize>) -> bool {
    let mut others = pairs.clone();
    others.counts[run.clone()].fill(0.0);
    others.exposure[run.clone()].fill(0.0);
    run.len() > NARROW_RUN || p_value(scan(&others, |_| true).0[0]) < 0.01
}

impl Family for GaussPoisson {
    fn correlation(&self, _: &[f64], _: f64, _: f64) -> f64 {
        1.0
    }

    fn atom(&self, parameters: &[f64]) -> Option<[f64; 2]> {
        let (kappa, paired) = (parameters[0], parameters[2]);
        Some([parameters[1], 2.0 * paired / (kappa * (1.0 + paired).powi(2))])
    }

    fn intensity(&self, parameters: &[f64]) -> Option<f64> {
        Some(parameters[0] * (1.0 + parameters[2]))
    }

    fn estimate(&self, task: &Task) -> Result<Estimate> {
        let (pairs, bins, given) = (task.pairs, task.pairs.bins, task.given[1]);
        let known = task.start.map_or(given, |start| start[1]);
        let held = bins.locate(known * known).min(bins.count - 1);
        let ([likelihood, level], run) = scan(pairs, |run| known.is_nan() || run.contains(&held));
        let chance = |bin: usize| level * pairs.exposure[bin];
        let excess: f64 = run.clone().map(|bin| pairs.counts[bin] - chance(bin)).sum();
        let squares: f64 = run
            .clone()
            .map(|bin| pairs.squares[bin] - chance(bin) * bins.middle(bin).powi(2))
            .sum();
        let [low, high] = [run.start.max(1), run.end].map(|bin| bins.edge(bin));
        let distance = (squares / excess).sqrt().max(low).min(high);
        let density = run.clone().map(chance).sum::<f64>()
            / run.clone().map(|bin| bins.area(bin)).sum::<f64>();
        // The share of the points that have a partner is 2p₂ / (1 + p₂).
        let partnered = if likelihood > 0.0 { task.intensity * excess / density } else { 0.0 };
        let partnered = partnered.clamp(1e-6, 1.9);
        let paired = partnered / (2.0 - partnered);
        let parameters = vec![
            task.intensity / (1.0 + paired),
            if given.is_nan() { distance } else { given },
            paired,
        ];
        let doubt = (task.start.is_none() && is_spread(pairs, run)).then_some("spread");
        Ok(Estimate {
            p_value: p_value(likelihood),
            ..Estimate::new(parameters, likelihood, doubt)
        })
    }

    fn make_valid(&self, parameters: &mut [f64], intensity: f64) {
        if parameters[2] > 1.0 {
            (parameters[0], parameters[2]) = (intensity / 2.0, 1.0);
        }
    }

    fn sampler(&self, parameters: &[f64], intensity: f64, frame: &Frame) -> Result<Sampler> {
        let (kappa, radius, paired) = (parameters[0], parameters[1] / 2.0, parameters[2]);
        let around = frame.grown(radius);
        check_size(intensity * around.area())?;
        Ok(Box::new(move |rng, _| {
            let mut points = Vec::new();
            for _ in 0..poisson_count(kappa * around.area(), rng)? {
                let [x, y] = around.draw(rng);
                if rng.random::<f64>() < paired {
                    let [across, up] = rng.sample::<Point, _>(UnitCircle).map(|of| radius * of);
                    points.extend([[x + across, y + up], [x - across, y - up]]);
                } else {
                    points.push([x, y]);
                }
            }
            Ok(points)
        }))
    }
}
