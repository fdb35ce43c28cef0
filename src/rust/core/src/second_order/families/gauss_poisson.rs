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
const TESTS: usize = 700;

pub struct GaussPoisson;

/// An excess of pairs in a run of bins.
#[derive(Default)]
struct Excess {
    run: Range<usize>,
    /// The log composite likelihood of a higher level there.
    likelihood: f64,
    /// The ratio of the pairs to their exposure outside it.
    level: f64,
    pairs: f64,
    /// The jump of the K-function that it stands for.
    jump: f64,
}

/// The clearest excess among the `allowed` runs. No point has two partners, so a jump beyond
/// 1 / λ earns no more likelihood than that.
fn scan(pairs: &Pairs, intensity: f64, allowed: impl Fn(&Range<usize>) -> bool) -> Excess {
    let (bins, total, exposure) = (pairs.bins, pairs.total(), pairs.exposure.iter().sum::<f64>());
    let of_run = |run: Range<usize>| {
        let inside =
            [&pairs.counts, &pairs.exposure].map(|by_bin| by_bin[run.clone()].iter().sum::<f64>());
        let outside = [total - inside[0], exposure - inside[1]];
        let level = outside[0].max(0.5) / outside[1];
        // A single pair is no sign of a common distance.
        if inside[0] <= (level * inside[1]).max(1.5) {
            return Excess { run, level, ..Excess::default() };
        }
        let area: f64 = run.clone().map(|bin| bins.area(bin)).sum();
        let excess = inside[0] - level * inside[1];
        let jump = excess / (level * inside[1]) * area;
        let height = jump.min(intensity.recip()) / area;
        let likelihood =
            inside[0] * height.ln_1p() - total * (height * inside[1] / exposure).ln_1p();
        Excess { run, likelihood, level, pairs: excess, jump }
    };
    let runs = (0..bins.count)
        .flat_map(|last| (last.saturating_sub(LONGEST_RUN)..=last).map(move |at| at..last + 1));
    let best =
        runs.filter(allowed).map(of_run).max_by(|a, b| a.likelihood.total_cmp(&b.likelihood));
    best.unwrap_or_default()
}

fn p_value(likelihood: f64) -> f64 {
    search_p_value(2.0 * likelihood, 0.0, TESTS)
}

/// Whether the excess of pairs is wide, or not all in its `run`.
fn is_spread(task: &Task, run: Range<usize>) -> bool {
    let mut others = task.pairs.clone();
    others.counts[run.clone()].fill(0.0);
    others.exposure[run.clone()].fill(0.0);
    run.len() > NARROW_RUN || p_value(scan(&others, task.intensity, |_| true).likelihood) < 0.01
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
        let Excess { run, likelihood, level, pairs: excess, jump } =
            scan(pairs, task.intensity, |run| known.is_nan() || run.contains(&held));
        let by_chance = |bin: usize| level * pairs.exposure[bin] * bins.middle(bin).powi(2);
        let squares: f64 = run.clone().map(|bin| pairs.squares[bin] - by_chance(bin)).sum();
        let [low, high] = [run.start, run.end].map(|bin| bins.edge(bin.max(1)));
        let distance = (squares / excess).sqrt().max(low).min(high);
        // The share of the points that have a partner is λ times the jump, and 2p₂ / (1 + p₂).
        let partnered = (task.intensity * jump).clamp(1e-6, 1.9);
        let paired = partnered / (2.0 - partnered);
        let parameters = vec![
            task.intensity / (1.0 + paired),
            if given.is_nan() { distance } else { given },
            paired,
        ];
        let doubt = (task.start.is_none() && is_spread(task, run)).then_some("spread");
        Ok(Estimate {
            parameters,
            statistic: 2.0 * likelihood,
            p_value: p_value(likelihood),
            doubt,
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
                    let [across, up] =
                        rng.sample::<Point, _>(UnitCircle).map(|along| radius * along);
                    points.extend([[x + across, y + up], [x - across, y - up]]);
                } else {
                    points.push([x, y]);
                }
            }
            Ok(points)
        }))
    }
}
