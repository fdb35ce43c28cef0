//! A fit with several strengths at given radii: levels, types, steps or curves.

use std::ops::Range;

use super::curvature::Curvature;
use super::curve_prior::{CurvePrior, DISPERSION};
use super::fit::{Fit, TOLERANCE};
use super::fitter::{Fitter, INTERIM_TOLERANCE};
use super::forces::Forces;
use super::newton::{Estimate, Goal, Optimum, maximise};
use super::objective::Objective;
use super::{Data, Settings, Uncertainty};
use crate::Result;
use crate::interaction::Interaction;
use crate::linalg::dot;
use crate::runtime::Monitor;

const MAX_PRIOR_ROUNDS: usize = 5;
/// The move, in standard errors, at which the penalty of the curves has settled.
const SETTLED: f64 = 0.3;
/// A curve may swing this far above zero after a jump without any attraction.
const OVERSHOOT: f64 = 0.15;
/// The gain in the criterion by which another saturation must beat the first candidate.
const WORTHWHILE_GAIN: f64 = 3.0 * DISPERSION;

/// The interactions to fit.
#[derive(Debug, Clone)]
pub struct Several {
    /// The interactions.
    pub forces: Forces,
    /// The limits of each strength; equal limits fix it.
    pub limits: Vec<[f64; 2]>,
    /// The runs of strengths that are the coefficients of a curve.
    pub curves: Vec<Range<usize>>,
    /// The saturations to choose from; the first is preferred.
    pub saturations: Vec<Option<usize>>,
}

/// A maximum under one saturation.
struct Candidate {
    saturation: Option<usize>,
    estimate: Estimate,
    prior: CurvePrior,
    /// The criterion, less an allowance for the strengths' freedom.
    merit: f64,
    /// The freedom that the penalty takes from the curves.
    shrunk: f64,
    attracts: bool,
    converged: bool,
}

/// The strengths' block of the inverse Hessian.
fn inverse_hessian(
    objective: &Objective,
    estimate: &Estimate,
    optimum: &Optimum,
) -> Result<Vec<Vec<f64>>> {
    let curvature =
        Curvature::new(objective, &optimum.evaluation, estimate.smoothing, &optimum.free)?;
    let first = objective.strength_index();
    let column = |index: usize| curvature.solve(&objective.unit_direction(index)).split_off(first);
    Ok((first..objective.size()).map(column).collect())
}

impl Several {
    fn goal(&self, tolerance: f64) -> Goal {
        Goal { limits: self.limits.clone(), tune_smoothing: true, tolerance }
    }

    /// Whether some log factor lies clearly above zero.
    fn attracts(&self, strengths: &[f64], inverse_hessian: &[Vec<f64>]) -> bool {
        let clear = |(i, strength): (usize, &f64)| {
            *strength > OVERSHOOT + 2.0 * (DISPERSION * inverse_hessian[i][i]).sqrt()
        };
        strengths.iter().enumerate().any(clear)
    }

    fn candidate(
        &self,
        objective: &mut Objective,
        saturation: Option<usize>,
        mut estimate: Estimate,
    ) -> Result<Candidate> {
        let mut prior = CurvePrior::new(&self.curves, self.limits.len());
        let mut round = 0;
        loop {
            round += 1;
            objective.prior = prior.rows();
            let optimum = maximise(objective, &mut estimate, self.goal(INTERIM_TOLERANCE))?;
            let inverse = inverse_hessian(objective, &estimate, &optimum)?;
            let strengths = &estimate.parameters[objective.strength_index()..];
            let settled = self.curves.is_empty() || prior.tune(strengths, &inverse)? < SETTLED;
            let converged = optimum.converged;
            if settled || !converged || round == MAX_PRIOR_ROUNDS {
                let shrunk: f64 =
                    inverse.iter().zip(&objective.prior).map(|(a, b)| dot(a, b)).sum();
                let spline =
                    optimum.flexibility.map_or(0.0, |own| own.dispersion * own.parameters());
                let merit =
                    unpenalised(objective, &estimate, &optimum) + DISPERSION * shrunk - spline;
                let attracts = self.attracts(strengths, &inverse);
                return Ok(Candidate {
                    saturation,
                    estimate,
                    prior,
                    merit,
                    shrunk,
                    attracts,
                    converged,
                });
            }
        }
    }
}

fn unpenalised(objective: &Objective, estimate: &Estimate, optimum: &Optimum) -> f64 {
    let parameters = &estimate.parameters;
    optimum.evaluation.value + dot(&objective.prior_product(parameters), parameters) / 2.0
}

/// Fits by penalised pseudolikelihood. Saturation is tried only if the points attract.
pub fn fit_several(
    data: &Data,
    settings: &Settings,
    several: &Several,
    monitor: &Monitor,
) -> Result<Fit> {
    let mut fitter = Fitter::new(data, settings, monitor)?;
    fitter.fit_quadrature(&Forces::none(data.types), &[])?;
    fitter.prior = CurvePrior::new(&several.curves, several.limits.len()).rows();
    let forces = |saturation: Option<usize>| several.forces.with_saturation(saturation);
    let first = forces(several.saturations[0]);
    fitter.fit_knots(&first, &several.limits)?;

    let step = fitter.step(&first);
    let trend = fitter.trend(step)?;
    let prepare =
        |saturation: Option<usize>| Objective::new(&trend, &forces(saturation), step, monitor);
    let mut objective = prepare(several.saturations[0])?;
    let mut best =
        several.candidate(&mut objective, several.saturations[0], fitter.estimate.clone())?;
    if best.attracts && several.saturations.len() > 1 {
        drop(objective);
        best.merit += WORTHWHILE_GAIN;
        let (mut start, mut previous) = (best.estimate.clone(), f64::NEG_INFINITY);
        for &saturation in &several.saturations[1..] {
            let candidate = several.candidate(&mut prepare(saturation)?, saturation, start)?;
            // A perfect lattice has no maximum, and each further try would be slower to say so.
            if candidate.merit < previous || !(candidate.converged || best.converged) {
                break;
            }
            (start, previous) = (candidate.estimate.clone(), candidate.merit);
            best = if candidate.merit > best.merit { candidate } else { best };
        }
        objective = prepare(best.saturation)?;
    }

    let Candidate { saturation, mut estimate, prior, shrunk, .. } = best;
    objective.prior = prior.rows();
    let optimum = maximise(&objective, &mut estimate, several.goal(TOLERANCE))?;
    let (value, observed) =
        (unpenalised(&objective, &estimate, &optimum), objective.observed_statistics.clone());
    let uncertainty = match &several.forces {
        Forces::Simple(levels) if matches!(levels[0], Interaction::Determinantal(_)) => {
            drop(objective);
            Uncertainty::of_kernels(&trend, levels, step, &estimate, true, monitor)?
        }
        _ => Uncertainty::new(&objective, &estimate, &optimum.evaluation, &optimum.above_floor)?,
    };
    let (surface, coefficients) = fitter.split(estimate, optimum.flexibility);
    Ok(Fit {
        surface,
        coefficients,
        strength_limits: several.limits.clone(),
        radius: first.reach(),
        saturation,
        curve_freedom: several.curves.iter().map(Range::len).sum::<usize>() as f64 - shrunk,
        profile: None,
        uncertainty,
        value,
        observed_statistics: observed,
        expected_statistics: optimum.evaluation.expected_statistics,
        step,
        converged: optimum.converged,
    })
}
