//! The smoothing parameters, by the Fellner-Schall update (Wood and Fasiolo, 2017). It climbs the
//! Laplace approximation to the marginal criterion: λⱼ ← φ eⱼ / bᵀSⱼb, where eⱼ is the derivative
//! of log|S| - log|H + S| in log λⱼ, the effective number of parameters that penalty j leaves.
//!
//! Under repulsion the score varies more than the Hessian says, by a dispersion φ. Ignoring that
//! would read noise as activity, and with few patterns the two then feed each other: a rougher
//! activity implies stronger repulsion. φ depends on the scale, so it is measured along the
//! smoothing bias, which has the scale that the penalty decides on.

use std::ops::Range;

use super::block::{Iterate, PenaltyBlock};
use super::hessian::Hessian;
use super::penalty::{Penalty, penalty_product};
use super::roughness::{Roughness, Smoothing};
use crate::Result;
use crate::linalg::dot;

/// The step in log λ for the derivative of the determinants.
const PROBE: f64 = 0.01;
/// Second differences then have a standard deviation of ten; more lets a surface run wild where
/// there are no points.
const MIN_SMOOTHING: f64 = 0.01;
/// At the largest λ, the penalty outweighs the data by this factor even for the gentlest bend.
const STIFFEST: f64 = 100.0;
/// The limits of λd. Details are there because they looked large, so their sizes overstate their
/// variance; the largest λd leaves them a standard deviation of 3%.
pub const LEAST_RIDGE: f64 = 2.0;
const MOST_RIDGE: f64 = 1e3;
/// The least λs, under which a deviation is as good as free.
const LEAST_SHRINKAGE: f64 = 1e-4;
const MAX_LOG_STEP: f64 = 2.5;
/// A gain in the marginal criterion too small to be worth another update: of a cheap criterion, and
/// of a costly one.
const SETTLED: [f64; 2] = [0.01, 0.05];
/// From the second time that a λ turns back, its longest step shrinks by this factor. A noisy
/// dispersion can otherwise drive it round a cycle.
const DAMPING: f64 = 3.0;
/// After this many updates, the smoothing stays as it is.
const MAX_UPDATES: usize = 40;

/// How smooth the splines are under the current penalty.
#[derive(Debug, Clone, Copy, Default)]
pub struct Smoothness {
    /// The effective degrees of freedom, the unpenalised surfaces included.
    pub edf: f64,
    pub dispersion: f64,
    /// log|H + S| - log|S|.
    log_ratio: f64,
}

/// The penalty of splines that lead the parameters and share their smoothing.
#[derive(Debug, Clone)]
pub struct SurfacePenalty {
    roughness: Roughness,
    pub smoothing: Smoothing,
    /// Whether it is to be estimated.
    pub is_tuned: bool,
    /// Whether λx and λy are equal, and stay so.
    pub is_isotropic: bool,
    /// The number of points, and the factor by which their repetition overstates the evidence.
    evidence: [f64; 2],
    /// Known once the smoothing has been tuned.
    pub smoothness: Smoothness,
    /// For each λ, its last logarithm and the plain update there.
    previous: [Option<(f64, f64)>; 4],
    /// For each λ, how often that update has changed its sign.
    turns: [i32; 4],
    updates: usize,
}

impl SurfacePenalty {
    pub fn new(roughness: Roughness, smoothing: Smoothing, points: usize, repetition: f64) -> Self {
        let evidence = [points as f64, repetition];
        let (smoothness, previous, turns, updates) = Default::default();
        Self {
            roughness,
            smoothing,
            is_tuned: true,
            is_isotropic: false,
            evidence,
            smoothness,
            previous,
            turns,
            updates,
        }
    }

    /// Twice the log of the factor by which the marginal criterion, in Laplace's approximation at a
    /// maximum, exceeds that without these surfaces.
    pub fn marginal_ratio(&self, hessian: &Hessian, parameters: &[f64]) -> f64 {
        let mut penalised_part = vec![0.0; parameters.len()];
        for range in &self.roughness.ranges {
            penalised_part[range.clone()].copy_from_slice(&parameters[range.clone()]);
        }
        let gain = dot(&penalised_part, &hessian.product(&penalised_part))
            + dot(&penalised_part, &penalty_product(&[self], &penalised_part));
        gain / self.smoothness.dispersion - self.smoothness.log_ratio
    }

    /// Measures the smoothness, and returns the degrees of freedom that each λ leaves.
    fn measure(&mut self, at: &Iterate) -> Result<[f64; 4]> {
        let log_ratio = |smoothing, changed: Option<&dyn Penalty>| -> Result<f64> {
            let ranges = &self.roughness.ranges;
            Ok(at.factor.log_determinant(at.hessian, ranges, changed, at.monitor)?
                - self.roughness.log_determinant(smoothing))
        };
        let base = log_ratio(self.smoothing, None)?;
        let edf = |sides: Range<usize>| -> Result<f64> {
            let mut smoothing = self.smoothing;
            smoothing[sides].iter_mut().for_each(|lambda| *lambda *= PROBE.exp());
            let changed = log_ratio(smoothing, Some(&Self { smoothing, ..self.clone() }))?;
            Ok(((base - changed) / PROBE).max(1e-6))
        };
        let of_spline = || match self.is_isotropic {
            true => edf(0..2).map(|both| [both; 2]),
            false => {
                let (x, y) = rayon::join(|| edf(0..1), || edf(1..2));
                Ok([x?, y?])
            }
        };
        let has_details = self.roughness.details(&self.roughness.ranges).next().is_some();
        let others = || -> Result<[f64; 3]> {
            let bias = at.factor.solve(&penalty_product(&[self], at.parameters));
            Ok([
                if has_details { edf(2..3)? } else { 0.0 },
                if self.roughness.is_deviation { edf(3..4)? } else { 0.0 },
                (at.dispersion)(&bias)?,
            ])
        };
        let (of_spline, others) = rayon::join(of_spline, others);
        let ([x, y], [details, shrunk, dispersion]) = (of_spline?, others?);
        let penalised = x + if self.is_isotropic { 0.0 } else { y } + details + shrunk;
        self.smoothness = Smoothness {
            edf: self.roughness.null_dimension() + penalised,
            dispersion: self.evidence[1] * dispersion,
            log_ratio: base,
        };
        Ok([x, y, details, shrunk])
    }
}

impl Penalty for SurfacePenalty {
    fn for_each_entry(&self, within: Range<usize>, visit: &mut dyn FnMut(usize, usize, f64)) {
        let mut ranges = self.roughness.ranges.clone();
        ranges.retain(|range| within.contains(&range.start));
        self.roughness.for_each_term(self.smoothing, &ranges, visit);
    }

    fn add_product(&self, vector: &[f64], product: &mut [f64]) {
        self.roughness.add_product(self.smoothing, vector, product);
    }
}

impl PenaltyBlock for SurfacePenalty {
    fn as_penalty(&self) -> &dyn Penalty {
        self
    }

    /// A Fellner-Schall update, lengthened by a secant because it crawls where the data are weak.
    fn update(&mut self, at: &Iterate) -> Result<bool> {
        // Far from the maximum, the roughness ahead says little about the roughness there.
        if !self.is_tuned || at.gain >= 10.0 + 0.02 * self.evidence[0] {
            return Ok(false);
        }
        let edf = self.measure(at)?;
        let bends = self.roughness.parts(at.ahead);
        let stiffest = STIFFEST * self.evidence[0] / self.roughness.spline_size() as f64;
        let mut gain = 0.0;
        let mut updated = [0, 1, 2, 3].map(|side| {
            if edf[side] == 0.0 {
                return self.smoothing[side];
            }
            let bend = if self.is_isotropic { bends[0] + bends[1] } else { bends[side] };
            let (here, roughness) = (
                self.smoothing[side].ln(),
                self.smoothing[side] * bend / self.smoothness.dispersion,
            );
            let plain = (edf[side] / roughness).ln().clamp(-MAX_LOG_STEP, MAX_LOG_STEP);
            self.turns[side] +=
                i32::from(self.previous[side].is_some_and(|(_, before)| before * plain < 0.0));
            let longest = MAX_LOG_STEP / DAMPING.powi((self.turns[side] - 1).max(0));
            let stretch = match self.previous[side].replace((here, plain)) {
                Some((there, before)) if here != there => {
                    ((before - plain) / (here - there)).clamp(0.25, 2.0).recip()
                }
                _ => 1.0,
            };
            let [lowest, highest] = match side {
                2 => [LEAST_RIDGE, MOST_RIDGE],
                3 => [LEAST_SHRINKAGE, stiffest.max(1.0)],
                _ => [MIN_SMOOTHING, (stiffest / self.roughness.gentlest(side)).max(1.0)],
            };
            let step = (stretch * plain).clamp(-longest, longest);
            let next = (here + step).clamp(lowest.ln(), highest.ln());
            gain += ((edf[side] - roughness) * (next - here)).abs() / 4.0;
            next.exp()
        });
        if self.is_isotropic {
            let larger = updated[0].max(updated[1]);
            updated[..2].fill(larger);
        }
        self.updates += 1;
        let changes = gain > SETTLED[usize::from(at.is_costly)]
            && self.updates <= MAX_UPDATES
            && updated != self.smoothing;
        if changes {
            self.smoothing = updated;
        }
        Ok(changes)
    }
}
