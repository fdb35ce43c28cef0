//! The smoothing parameters, by the Fellner-Schall update (Wood and Fasiolo, 2017). It climbs the
//! Laplace approximation to the marginal criterion: λⱼ ← eⱼ / bᵀSⱼb, where eⱼ is the derivative of
//! log|S| - log|H + S| in log λⱼ, the effective number of parameters that penalty j leaves.

use super::curvature::Curvature;
use super::objective::{Evaluation, Objective};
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

/// The curvature at the current smoothing, and the parameters that each penalty leaves.
pub fn probe(
    objective: &Objective,
    at: &Evaluation,
    penalty: &Penalty,
    smoothing: [f64; 2],
    hold_strength: bool,
) -> Result<(Curvature, [f64; 2])> {
    let log_ratio = |curvature: &Curvature, smoothing: [f64; 2]| {
        penalty.log_determinant(smoothing) - curvature.spline_log_determinant()
    };
    let stiffened = |side: usize| {
        let mut stiffer = smoothing;
        stiffer[side] *= PROBE.exp();
        Curvature::new(objective, at, stiffer, true).map(|curvature| log_ratio(&curvature, stiffer))
    };
    let (curvature, (x, y)) = rayon::join(
        || Curvature::new(objective, at, smoothing, hold_strength),
        || rayon::join(|| stiffened(0), || stiffened(1)),
    );
    let curvature = curvature?;
    let base = log_ratio(&curvature, smoothing);
    Ok((curvature, [x?, y?].map(|probed| ((probed - base) / PROBE).max(1e-6))))
}

/// The part of the log marginal criterion that prices a spline's flexibility, in a form that
/// compares between knot spacings.
pub fn occam_factor(
    penalty: &Penalty,
    curvature: &Curvature,
    smoothing: [f64; 2],
    coefficients: &[f64],
) -> f64 {
    let roughness: f64 =
        (0..2).map(|side| smoothing[side] * penalty.roughness(side, coefficients)).sum();
    // The flat prior on the unpenalised surfaces must not widen with the number of coefficients.
    let null_space = Penalty::NULL_DIMENSION * (coefficients.len() as f64).ln();
    (penalty.log_determinant(smoothing)
        - curvature.spline_log_determinant()
        - roughness
        - null_space)
        / 2.0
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
        smoothing: [f64; 2],
        freedom: [f64; 2],
        coefficients: &[f64],
    ) -> Option<[f64; 2]> {
        let mut gain = 0.0;
        let updated = [0, 1].map(|side| {
            let here = smoothing[side].ln();
            let roughness = smoothing[side] * penalty.roughness(side, coefficients);
            let plain = (freedom[side] / roughness).ln().clamp(-MAX_LOG_STEP, MAX_LOG_STEP);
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
            gain += ((freedom[side] - roughness) * (next - here)).abs() / 4.0;
            next.exp()
        });
        (gain > SETTLED).then_some(updated)
    }
}
