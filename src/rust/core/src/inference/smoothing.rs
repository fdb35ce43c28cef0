//! The smoothing parameters, by the Fellner-Schall update (Wood and Fasiolo, 2017). It climbs the
//! Laplace approximation to the marginal criterion: λⱼ ← φ eⱼ / bᵀSⱼb, where eⱼ is the derivative
//! of log|S| - log|H + S| in log λⱼ, the effective number of parameters that penalty j leaves.
//!
//! Under repulsion the score varies more than the Hessian says, by a dispersion φ. Ignoring that
//! would read noise as activity, and with few patterns the two then feed each other: a rougher
//! activity implies stronger repulsion. φ depends on the scale, so it is measured along the
//! smoothing bias, which has the scale that the penalty decides on.

use super::curvature::Curvature;
use super::newton::{Estimate, penalty_product};
use super::objective::{Evaluation, Objective};
use super::score::dispersion;
use crate::Result;
use crate::activity::Penalty;

/// The step in log λ for the derivative of the determinants.
const PROBE: f64 = 0.01;
const MIN_SMOOTHING: f64 = 1e-4;
/// At the largest λ, the penalty outweighs the data by this factor even for the gentlest bend.
const STIFFEST: f64 = 100.0;
const MAX_LOG_STEP: f64 = 2.5;
/// A gain in the marginal criterion too small to be worth another update.
const SETTLED: f64 = 0.01;

/// How flexible the spline is at the current smoothing.
#[derive(Debug, Clone, Copy)]
pub struct Flexibility {
    /// The effective number of parameters that each penalty leaves.
    freedom: [f64; 2],
    unpenalised: f64,
    pub dispersion: f64,
    /// The determinants' part of the log marginal criterion, comparable between knot spacings.
    pub occam_factor: f64,
}

fn stiffer(mut smoothing: [f64; 2], side: usize) -> [f64; 2] {
    smoothing[side] *= PROBE.exp();
    smoothing
}

fn freedom(log_ratio: f64, probed: [f64; 2]) -> [f64; 2] {
    probed.map(|probed| ((probed - log_ratio) / PROBE).max(1e-6))
}

impl Flexibility {
    /// Measures it, and returns the curvature that this takes.
    pub fn measure(
        objective: &Objective,
        at: &Evaluation,
        penalty: &Penalty,
        estimate: &Estimate,
        free: &[usize],
    ) -> Result<(Curvature, Self)> {
        let Estimate { parameters, smoothing } = estimate;
        let log_ratio = |curvature: &Curvature, smoothing: [f64; 2]| {
            penalty.log_determinant(smoothing) - curvature.spline_log_determinant()
        };
        let stiffened = |side: usize| {
            let stiffer = stiffer(*smoothing, side);
            Curvature::new(objective, at, stiffer, &[])
                .map(|curvature| log_ratio(&curvature, stiffer))
        };
        let (curvature, (x, y)) = rayon::join(
            || Curvature::new(objective, at, *smoothing, free),
            || rayon::join(|| stiffened(0), || stiffened(1)),
        );
        let curvature = curvature?;
        let base = log_ratio(&curvature, *smoothing);
        let bias = curvature.solve(&penalty_product(objective, *smoothing, parameters));
        // The flat prior on the unpenalised surfaces must not widen with the number of
        // coefficients.
        let null_space = penalty.null_dimension() * (objective.trend.spline_size() as f64).ln();
        let flexibility = Self {
            freedom: freedom(base, [x?, y?]),
            unpenalised: penalty.null_dimension(),
            dispersion: objective.trend.data.repetition * dispersion(objective, parameters, &bias)?,
            occam_factor: (base - null_space) / 2.0,
        };
        Ok((curvature, flexibility))
    }

    /// The same for a true likelihood, from log|H + S| as a function of the smoothing.
    pub fn of_likelihood(
        penalty: &Penalty,
        smoothing: [f64; 2],
        dispersion: f64,
        log_determinant: impl Fn([f64; 2]) -> Result<f64>,
    ) -> Result<Self> {
        let log_ratio = |smoothing| {
            log_determinant(smoothing).map(|value| penalty.log_determinant(smoothing) - value)
        };
        let probed = [log_ratio(stiffer(smoothing, 0))?, log_ratio(stiffer(smoothing, 1))?];
        Ok(Self {
            freedom: freedom(log_ratio(smoothing)?, probed),
            unpenalised: penalty.null_dimension(),
            dispersion,
            occam_factor: 0.0,
        })
    }

    /// The effective number of parameters of the spline.
    pub fn parameters(&self) -> f64 {
        self.freedom[0] + self.freedom[1] + self.unpenalised
    }
}

/// Fellner-Schall updates, lengthened by a secant because they crawl where the data are weak.
#[derive(Debug, Default)]
pub struct Tuner {
    /// For each side, the last log λ and the plain update there.
    previous: [Option<(f64, f64)>; 2],
}

impl Tuner {
    /// The next smoothing parameters, or `None` once they have settled.
    pub fn update(
        &mut self,
        penalty: &Penalty,
        points_per_coefficient: f64,
        estimate: &Estimate,
        flexibility: &Flexibility,
    ) -> Option<[f64; 2]> {
        let mut gain = 0.0;
        let updated = [0, 1].map(|side| {
            let (lambda, freedom) = (estimate.smoothing[side], flexibility.freedom[side]);
            let here = lambda.ln();
            let roughness =
                lambda * penalty.roughness(side, &estimate.parameters) / flexibility.dispersion;
            let plain = (freedom / roughness).ln().clamp(-MAX_LOG_STEP, MAX_LOG_STEP);
            let stretch = match self.previous[side].replace((here, plain)) {
                Some((there, before)) if here != there => {
                    let slope = (before - plain) / (here - there);
                    slope.clamp(0.25, 2.0).recip()
                }
                _ => 1.0,
            };
            let highest = (STIFFEST * points_per_coefficient / penalty.gentlest(side)).max(1.0);
            let step = (stretch * plain).clamp(-MAX_LOG_STEP, MAX_LOG_STEP);
            let next = (here + step).clamp(MIN_SMOOTHING.ln(), highest.ln());
            gain += ((freedom - roughness) * (next - here)).abs() / 4.0;
            next.exp()
        });
        (gain > SETTLED).then_some(updated)
    }
}
