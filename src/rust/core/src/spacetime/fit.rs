//! Maximum likelihood, with the spline's smoothing tuned along the way.

use std::f64::consts::TAU;

use super::imputation::score_correction;
use super::likelihood::Likelihood;
use super::scan::scan;
use super::sites::Places;
use crate::Result;
use crate::linalg::{add_scaled, dot};
use crate::model::activity::Basis;
use crate::optimise::{
    Criterion, Evaluation, Hessian, PenaltyBlock, Roughness, SurfacePenalty, TOLERANCE, maximise,
};
use crate::runtime::Monitor;

const INITIAL_SMOOTHING: f64 = 10.0;
/// Smaller gains drown in the rounding of a long sum, where a line search would only stall.
const TOLERANCE_PER_EVENT: f64 = 2e-10;
/// With cells in parts, the Monte Carlo error of the corrected score is larger than this.
const TOLERANCE_IN_PARTS: f64 = 0.01;
/// The gain in log-likelihood that chance gives the best kernel about once in a hundred times.
const EVIDENCE: f64 = 6.5;
/// The largest volume of the kernel without such evidence, and with it.
const VOLUMES: [f64; 2] = [0.3, 100.0];
/// The weight of the squared excess of the log volume over its limit.
const VOLUME_PENALTY: f64 = 1e3;
/// Cells are taken in parts if the kernel's variance is below this multiple of theirs. The score is
/// then corrected so many times, each at the maximum that the last one gave.
const NARROW_KERNEL: f64 = 16.0;
const CORRECTIONS: usize = 2;
/// A correction holds only near where it was found, so no logarithm may move further than this.
const MOST_CORRECTION: f64 = 0.5;
/// The kernel's variance is sought down to this multiple of the spots'. Under a narrower one the
/// Gaussian spots overlap where cells do not, and would seem to explain more than their share.
const NARROWEST_KERNEL: f64 = 1.5;
/// The mean delay is sought down to this share of a step of the times.
const SHORTEST_DELAY: f64 = 0.01;
const LEAST_BRANCHING: f64 = 1e-6;

/// A maximum of the likelihood.
#[derive(Debug, Clone)]
pub struct Fit {
    /// The parameters.
    pub parameters: Vec<f64>,
    /// The covariance of those after the spline, by column. A parameter at a limit has zeros.
    pub covariance: Vec<Vec<f64>>,
    /// The log-likelihood.
    pub value: f64,
    /// What it gains over the Poisson fit.
    pub gain: f64,
    /// The effective degrees of freedom of the spline.
    pub spline_edf: f64,
    /// Whether the events showed no self-excitation, so that only short ranges were tried.
    pub no_evidence: bool,
    /// Whether a scale ended at a limit.
    pub at_limit: bool,
    /// Whether the search met its tolerance.
    pub converged: bool,
    /// How the places were taken.
    pub places: Places,
    smoothing: f64,
}

/// The likelihood, minus a penalty on kernels that hold too many unrelated events.
struct Search<'a> {
    likelihood: Likelihood<'a>,
    /// The limits of the last parameters.
    limits: Vec<[f64; 2]>,
    /// The largest log τ + 2 log σ.
    max_log_volume: f64,
    /// What is added to the score; empty for nothing.
    score_correction: Vec<f64>,
}

impl Criterion for Search<'_> {
    /// The log-likelihood itself.
    type Details = f64;

    fn monitor(&self) -> &Monitor {
        self.likelihood.monitor
    }

    fn limits(&self) -> &[[f64; 2]] {
        &self.limits
    }

    fn evaluate(&self, parameters: Vec<f64>) -> Result<Option<Evaluation<f64>>> {
        let (mut at, excess) =
            (self.likelihood.evaluate(&parameters)?, self.excess_log_volume(&parameters).max(0.0));
        add_scaled(&mut at.gradient, 1.0, &self.score_correction);
        if excess > 0.0 {
            let time = parameters.len() - 2;
            add_scaled(&mut at.gradient[time..], -VOLUME_PENALTY * excess, &[1.0, 2.0]);
            for (i, j, entry) in [(0, 0, 1.0), (0, 1, 2.0), (1, 0, 2.0), (1, 1, 4.0)] {
                at.information[(time + i, time + j)] += VOLUME_PENALTY * entry;
            }
        }
        let (value, hessian) = (
            at.value + dot(&self.score_correction, &parameters)
                - VOLUME_PENALTY * excess * excess / 2.0,
            Hessian::of_dense(at.information),
        );
        Ok(Some(Evaluation {
            parameters,
            value,
            gradient: at.gradient,
            hessian,
            details: at.value,
        }))
    }

    /// No scale, nor the volume beyond its bound, grows by more than a factor of e.
    fn longest_step(&self, parameters: &[f64], step: &[f64]) -> f64 {
        let changes = step[step.len() - self.limits.len()..].iter().map(|change| change.abs());
        let growth = if self.limits.is_empty() {
            0.0
        } else {
            self.excess_log_volume(step) + self.max_log_volume
        };
        changes
            .fold(1.0f64, f64::max)
            .max(growth / (1.0 - self.excess_log_volume(parameters).min(0.0)))
            .recip()
    }
}

impl Search<'_> {
    fn excess_log_volume(&self, parameters: &[f64]) -> f64 {
        let scales = parameters.last_chunk().filter(|_| !self.limits.is_empty());
        scales.map_or(0.0, |[time, space]| time + 2.0 * space - self.max_log_volume)
    }

    fn maximise(&self, mut start: Vec<f64>, smoothing: f64) -> Result<Fit> {
        let (events, size) = (self.likelihood.events.times.len(), start.len());
        for (value, [low, high]) in start[size - self.limits.len()..].iter_mut().zip(&self.limits) {
            *value = value.clamp(*low, *high);
        }
        let spline = self.likelihood.background.spline;
        let mut penalty = spline
            .map(|spline| {
                let roughness = Roughness::new(&[Basis::new(spline, Vec::new())], 1, 0..1);
                roughness
                    .map(|roughness| SurfacePenalty::new(roughness, [smoothing; 4], events, 1.0))
            })
            .transpose()?;
        penalty.iter_mut().for_each(|penalty| penalty.is_isotropic = true);
        let mut blocks: Vec<&mut dyn PenaltyBlock> =
            penalty.iter_mut().map(|penalty| penalty as _).collect();
        let least =
            if self.likelihood.events.is_in_parts() { TOLERANCE_IN_PARTS } else { TOLERANCE };
        let optimum =
            maximise(self, start, &mut blocks, least.max(TOLERANCE_PER_EVENT * events as f64))?;
        let is_held = |index: usize| !optimum.factor.free.contains(&index);
        Ok(Fit {
            covariance: optimum.factor.inverse_from(self.likelihood.background.spline_size(), size),
            value: optimum.evaluation.details,
            gain: 0.0,
            spline_edf: penalty.as_ref().map_or(0.0, |penalty| penalty.smoothness.edf),
            no_evidence: false,
            at_limit: (size.saturating_sub(2)..size).any(is_held)
                || self.excess_log_volume(&optimum.parameters) > 0.0,
            converged: optimum.converged || optimum.gain < 1e-3,
            smoothing: penalty.map_or(smoothing, |penalty| penalty.smoothing[0]),
            places: Places::Exact,
            parameters: optimum.parameters,
        })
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
    let mut search = Search {
        likelihood,
        limits: Vec::new(),
        max_log_volume: 0.0,
        score_correction: Vec::new(),
    };
    let poisson = search.maximise(start.to_vec(), INITIAL_SMOOTHING)?;
    if !excites {
        return Ok(poisson);
    }
    let events = likelihood.events;
    let (area, longest) = (
        events.window.area(),
        events.left.iter().copied().fold(0.0, f64::max).max(1e-9 * duration),
    );
    let blur = events.blur(0.5);
    let density = events.times.len() as f64 / (area * duration);
    let candidates = scan(&likelihood, &poisson.parameters, density, longest / 4.0)?;
    let evident = candidates.iter().any(|candidate| candidate.gain > EVIDENCE);
    let volume = VOLUMES[usize::from(evident)];
    let best = candidates
        .iter()
        .filter(|candidate| candidate.volume <= volume)
        .max_by(|a, b| a.gain.total_cmp(&b.gain));
    let trigger = best.expect("the smallest volume is always tried").trigger;
    let narrowest = |blur: f64| (1e-7 * area.sqrt()).max((NARROWEST_KERNEL * blur).sqrt());
    let limits = [
        [LEAST_BRANCHING, 1e3],
        [(1e-12 * longest).max(SHORTEST_DELAY * events.resolution).min(longest), longest],
        [narrowest(blur), events.window.frame().diagonal()],
    ];
    (search.limits, search.max_log_volume) =
        (limits.map(|ends| ends.map(f64::ln)).to_vec(), (volume / (TAU * density)).ln());
    let mut parameters = poisson.parameters.clone();
    add_scaled(&mut parameters, (1.0 - trigger.branching).ln(), constant);
    parameters.extend([trigger.branching, trigger.time_scale, trigger.space_scale].map(f64::ln));
    let mut fit = search.maximise(parameters, poisson.smoothing * 4.0)?;
    if evident && (2.0 * fit.parameters[fit.parameters.len() - 1]).exp() < NARROW_KERNEL * blur {
        let events = &events.clone().taking(Places::CellsInParts);
        search.limits[2][0] = narrowest(events.blur(0.5)).ln();
        let mut search = Search { likelihood: Likelihood { events, ..likelihood }, ..search };
        fit = search.maximise(fit.parameters, fit.smoothing)?;
        let trigger = &fit.parameters[fit.parameters.len() - 3..];
        for ([low, high], value) in search.limits.iter_mut().zip(trigger) {
            (*low, *high) = (low.max(value - MOST_CORRECTION), high.min(value + MOST_CORRECTION));
        }
        for _ in 0..if fit.at_limit { 0 } else { CORRECTIONS } {
            search.score_correction = score_correction(&search.likelihood, &fit.parameters)?;
            fit = search.maximise(fit.parameters, fit.smoothing)?;
        }
        // The last step is not small enough here to leave the value as it was.
        fit.value = search.likelihood.evaluate(&fit.parameters)?.value;
        fit.places = Places::CellsInParts;
    } else if blur > 0.0 {
        fit.places = Places::Cells;
    }
    let gain = fit.value - poisson.value;
    Ok(Fit { gain, no_evidence: !evident && gain < EVIDENCE, ..fit })
}
