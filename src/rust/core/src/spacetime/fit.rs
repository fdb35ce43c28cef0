//! Maximum likelihood by Newton's method, with the spline's smoothing tuned along the way by the
//! Fellner-Schall update.

use std::f64::consts::TAU;

use faer::linalg::solvers::{DenseSolveCore, Llt, Solve};
use faer::{Col, Mat, Side};

use super::likelihood::{Evaluation, Likelihood};
use super::scan::scan;
use crate::activity::Penalty;
use crate::linalg::{add_scaled, dot};
use crate::{Error, Result};

const MAX_ITERATIONS: usize = 100;
const MAX_UPDATES: usize = 30;
const TOLERANCE: f64 = 1e-6;
/// Smaller gains drown in the rounding of a long sum, where a line search would only stall.
const TOLERANCE_PER_EVENT: f64 = 2e-10;
/// The gain in log-likelihood that chance gives the best kernel about once in a hundred times.
const EVIDENCE: f64 = 6.5;
/// The largest volume of the kernel without such evidence, and with it.
const VOLUMES: [f64; 2] = [0.3, 100.0];
const WALL_STIFFNESS: f64 = 1e3;
const LEAST_BRANCHING: f64 = 1e-6;

/// A maximum of the likelihood.
#[derive(Debug, Clone)]
pub struct Fit {
    /// The parameters.
    pub parameters: Vec<f64>,
    /// Their covariance, by column. A parameter at a limit has zeros.
    pub covariance: Vec<Vec<f64>>,
    /// The log-likelihood.
    pub value: f64,
    /// What it gains over the Poisson fit.
    pub gain: f64,
    /// The effective number of parameters of the spline.
    pub spline_freedom: f64,
    /// Whether the events showed no self-excitation, so that only short ranges were tried.
    pub no_evidence: bool,
    /// Whether a scale ended at a limit.
    pub at_limit: bool,
    /// Whether the search met its tolerance.
    pub converged: bool,
    smoothing: f64,
}

struct Search<'a> {
    likelihood: Likelihood<'a>,
    penalty: Option<Penalty>,
    /// The limits of the last parameters.
    limits: Vec<[f64; 2]>,
    /// The largest log τ + 2 log σ.
    wall: f64,
}

impl Search<'_> {
    fn beyond_wall(&self, parameters: &[f64]) -> f64 {
        let scales = parameters.last_chunk().filter(|_| !self.limits.is_empty());
        scales.map_or(0.0, |[time, space]| (time + 2.0 * space - self.wall).max(0.0))
    }

    fn penalised(&self, mut at: Evaluation, parameters: &[f64], smoothing: f64) -> Evaluation {
        if let Some(penalty) = &self.penalty {
            at.value -= smoothing
                * (penalty.roughness(0, parameters) + penalty.roughness(1, parameters))
                / 2.0;
            penalty.add_product([-smoothing; 2], parameters, &mut at.gradient);
            penalty.for_each_term([smoothing; 2], |i, j, value| {
                at.information[(i.max(j), i.min(j))] += value
            });
        }
        let excess = self.beyond_wall(parameters);
        if excess > 0.0 {
            let time = parameters.len() - 2;
            at.value -= WALL_STIFFNESS * excess * excess / 2.0;
            add_scaled(&mut at.gradient[time..], -WALL_STIFFNESS * excess, &[1.0, 2.0]);
            [(0, 0, 1.0), (1, 0, 2.0), (1, 1, 4.0)].iter().for_each(|&(i, j, entry)| {
                at.information[(time + i, time + j)] += WALL_STIFFNESS * entry
            });
        }
        at
    }

    /// The parameters that lie at a limit and are pushed against it.
    fn held(&self, parameters: &[f64], gradient: &[f64]) -> Vec<usize> {
        let first = parameters.len() - self.limits.len();
        let is_held = |&(i, [low, high]): &(usize, &[f64; 2])| {
            if gradient[i] < 0.0 { parameters[i] <= *low } else { parameters[i] >= *high }
        };
        (first..).zip(&self.limits).filter(is_held).map(|own| own.0).collect()
    }

    /// Away from a maximum the likelihood need not be concave; a ridge then shortens the step.
    fn factorise(at: &Evaluation, held: &[usize]) -> Result<Llt<f64>> {
        let size = at.gradient.len();
        let with_ridge = |ridge: &f64| {
            let entry = |i: usize, j: usize| match (held.contains(&i) || held.contains(&j), i == j)
            {
                (true, diagonal) => f64::from(diagonal),
                (_, true) => at.information[(i, i)] + ridge * (at.information[(i, i)].abs() + 1e-3),
                _ => at.information[(i, j)],
            };
            Mat::from_fn(size, size, entry).llt(Side::Lower).ok()
        };
        let found = [1e-12, 1e-3, 0.03, 0.3, 2.0, 30.0, 1e3, 1e6].iter().find_map(with_ridge);
        found.ok_or_else(|| {
            Error::Invalid("The events do not determine the model's parameters.".into())
        })
    }

    /// The spline's penalised freedom, and the smoothing that would match it to the roughness.
    fn flexibility(&self, factor: &Llt<f64>, parameters: &[f64], smoothing: f64) -> (f64, f64) {
        let Some(penalty) = &self.penalty else { return (0.0, smoothing) };
        let (inverse, mut trace) = (factor.inverse(), 0.0);
        penalty.for_each_term([smoothing; 2], |i, j, value| {
            trace += value * inverse[(i, j)] * if i == j { 1.0 } else { 2.0 }
        });
        let freedom =
            (self.likelihood.background.spline_size() as f64 - penalty.null_dimension() - trace)
                .max(1e-6);
        let wanted =
            freedom / (penalty.roughness(0, parameters) + penalty.roughness(1, parameters));
        (freedom, wanted.clamp(smoothing / 10.0, smoothing * 10.0).clamp(1e-3, 1e8))
    }

    /// Backtracks from a step that changes no scale by more than a factor of e.
    fn advance(
        &self,
        parameters: &[f64],
        step: &[f64],
        smoothing: f64,
        from: f64,
    ) -> Result<Option<(Vec<f64>, Evaluation)>> {
        let first = parameters.len() - self.limits.len();
        let longest =
            step[first..].iter().fold(1.0f64, |longest, change| longest.max(change.abs()));
        for length in (0..25).map(|halvings| 0.5f64.powi(halvings) / longest) {
            let mut trial = parameters.to_vec();
            add_scaled(&mut trial, length, step);
            trial[first..]
                .iter_mut()
                .zip(&self.limits)
                .for_each(|(value, [low, high])| *value = value.clamp(*low, *high));
            if self.beyond_wall(&trial) > 1.0 + self.beyond_wall(parameters) {
                continue;
            }
            let at = self.likelihood.evaluate(&trial)?;
            if self.penalised(at.clone(), &trial, smoothing).value >= from - 1e-12 * from.abs() {
                return Ok(Some((trial, at)));
            }
        }
        Ok(None)
    }

    fn maximise(&self, mut parameters: Vec<f64>, mut smoothing: f64) -> Result<Fit> {
        let (mut plain, mut iteration) = (self.likelihood.evaluate(&parameters)?, 0);
        loop {
            iteration += 1;
            self.likelihood.monitor.advance();
            let at = self.penalised(plain.clone(), &parameters, smoothing);
            let held = self.held(&parameters, &at.gradient);
            let factor = Self::factorise(&at, &held)?;
            let step = factor.solve(Col::from_fn(parameters.len(), |i| {
                if held.contains(&i) { 0.0 } else { at.gradient[i] }
            }));
            let step: Vec<f64> = step.iter().copied().collect();
            let ahead: Vec<f64> =
                parameters.iter().zip(&step).map(|(value, change)| value + change).collect();
            let ((freedom, wanted), gain) =
                (self.flexibility(&factor, &ahead, smoothing), dot(&step, &at.gradient) / 2.0);
            let retune =
                iteration <= MAX_UPDATES && freedom * (wanted / smoothing).ln().powi(2) > 0.1;
            let events = self.likelihood.events.times.len() as f64;
            let converged = gain < TOLERANCE.max(TOLERANCE_PER_EVENT * events) && !retune;
            let next = if converged || iteration == MAX_ITERATIONS {
                None
            } else {
                self.advance(&parameters, &step, smoothing, at.value)?
            };
            if let Some(next) = next {
                (parameters, plain) = next;
                smoothing = if retune { wanted } else { smoothing };
                continue;
            }
            let (inverse, size) = (factor.inverse(), parameters.len());
            let column = |j: usize| {
                (0..size).map(|i| if held.contains(&j) { 0.0 } else { inverse[(i, j)] }).collect()
            };
            return Ok(Fit {
                covariance: (0..size).map(column).collect(),
                value: plain.value,
                gain: 0.0,
                spline_freedom: self
                    .penalty
                    .as_ref()
                    .map_or(0.0, |own| freedom + own.null_dimension()),
                no_evidence: false,
                at_limit: held.iter().any(|&index| index + 2 >= size)
                    || self.beyond_wall(&parameters) > 0.0,
                converged: converged || gain < 1e-3,
                parameters,
                smoothing,
            });
        }
    }
}

/// Fits the background from `start`, and then, if `excites`, all together. `constant` is the
/// direction in which log μ grows by one, and `duration` that of all sequences.
pub fn fit(
    likelihood: Likelihood,
    start: &[f64],
    constant: &[f64],
    duration: f64,
    excites: bool,
) -> Result<Fit> {
    let penalty =
        likelihood.background.spline.map(|spline| Penalty::new(&spline, 1)).transpose()?;
    let mut search = Search { likelihood, penalty, limits: Vec::new(), wall: 0.0 };
    let poisson = search.maximise(start.to_vec(), 10.0)?;
    if !excites {
        return Ok(poisson);
    }
    let events = likelihood.events;
    let (area, longest) = (
        events.window.area(),
        events.left.iter().copied().fold(0.0, f64::max).max(1e-9 * duration),
    );
    let density = events.times.len() as f64 / (area * duration);
    let candidates = scan(&likelihood, &poisson.parameters, density, longest / 4.0)?;
    let evident = candidates.iter().any(|own| own.gain > EVIDENCE);
    let volume = VOLUMES[usize::from(evident)];
    let best = candidates
        .iter()
        .filter(|own| own.volume <= volume)
        .max_by(|a, b| a.gain.total_cmp(&b.gain));
    let trigger = best.expect("the smallest volume is always tried").trigger;
    let limits = [
        [LEAST_BRANCHING, 1e3],
        [1e-12 * longest, longest],
        [1e-7 * area.sqrt(), events.window.frame().diagonal()],
    ];
    (search.limits, search.wall) =
        (limits.map(|own| own.map(f64::ln)).to_vec(), (volume / (TAU * density)).ln());
    let mut parameters = poisson.parameters.clone();
    add_scaled(&mut parameters, (1.0 - trigger.branching).ln(), constant);
    parameters.extend([trigger.branching, trigger.time_scale, trigger.space_scale].map(f64::ln));
    let fit = search.maximise(parameters, poisson.smoothing * 4.0)?;
    let gain = fit.value - poisson.value;
    Ok(Fit { gain, no_evidence: !evident && gain < EVIDENCE, ..fit })
}
