//! The sampling variance of the covariates' coefficients and θ, with the spline profiled out.
//!
//! A coefficient's error is, to first order, the score along its column of the inverse Hessian.
//! That score is a sum over patterns, which gives a sandwich estimate when there are many.
//!
//! With few, the Georgii-Nguyen-Zessin identity gives the variance within patterns. For a score
//! U = Σᵢ eᵢ - compensator, E U² = E Σᵢ eᵢ (U(X) - U(X∖xᵢ)), and the difference is a sum over
//! the disc of xᵢ. This is the variance of Coeurjolly and Rubak (2013), in a form that also holds
//! with a hard core. Given the counts, it is right up to terms of order 1/n.

use rayon::prelude::*;

use super::Pattern;
use super::curvature::Curvature;
use super::footprint::Footprint;
use super::newton::{Estimate, penalty_product};
use super::objective::{Evaluation, Objective};
use super::sweep::{Dual, Sweep};
use crate::Result;
use crate::linalg::dot;

/// The ingredients of a covariance matrix. A coefficient that does not vary has zeros throughout.
#[derive(Debug, Clone)]
pub struct Uncertainty {
    /// The inverse of the penalised Hessian, which is a variance only without interaction.
    pub inverse_hessian: Vec<Vec<f64>>,
    /// The covariance from within patterns, with the allowance for smoothing.
    pub within: Vec<Vec<f64>>,
    /// The allowance for smoothing bias, from reading the penalty as a prior.
    pub smoothing_bias: Vec<Vec<f64>>,
    /// For each coefficient, what each pattern adds to its error.
    pub influence: Vec<Vec<f64>>,
    /// The ratio of the score's variance to the Hessian along the fitted trend.
    pub trend_dispersion: f64,
}

/// The score along one direction.
#[derive(Default)]
struct Score {
    by_pattern: Vec<f64>,
    /// For each point, eᵢ.
    own: Vec<f64>,
    /// For each point, U(X) - U(X∖xᵢ) - eᵢ.
    induced: Vec<f64>,
}

impl Score {
    fn along(objective: &Objective, parameters: &[f64], direction: &[f64]) -> Result<Self> {
        let (table, mut score) = (objective.table(parameters), Self::default());
        for (index, stratum) in objective.trend.data.strata.iter().enumerate() {
            objective.monitor.check()?;
            let (sweep, ..) = objective.sweep(index, parameters, direction, &table);
            let patterns = stratum.patterns.par_iter().zip(&objective.footprints[index]);
            let parts = patterns.map(|(pattern, footprint)| {
                Self::of_pattern(objective, &sweep, direction, pattern, footprint)
            });
            for part in parts.collect::<Vec<_>>() {
                score.by_pattern.extend(part.by_pattern);
                score.own.extend(part.own);
                score.induced.extend(part.induced);
            }
        }
        Ok(score)
    }

    fn of_pattern(
        objective: &Objective,
        sweep: &Sweep,
        direction: &[f64],
        pattern: &Pattern,
        footprint: &Footprint,
    ) -> Self {
        let strength_rate = direction[objective.strength_index()];
        let whole = sweep.whole(footprint).mass;
        let removals: Vec<Dual> =
            footprint.removals().map(|changes| sweep.integrate(changes).mass).collect();
        // Given the count, point i's density is λ times `weight`, under which the term has `mean`.
        let weight =
            |removal: &Dual| if sweep.conditional { (whole[0] + removal[0]).recip() } else { 0.0 };
        let mean = |removal: &Dual| weight(removal) * (whole[1] + removal[1]);
        let total_weight = if sweep.conditional { removals.iter().map(weight).sum() } else { 1.0 };
        let overall_mean =
            removals.iter().map(|removal| weight(removal) * mean(removal)).sum::<f64>()
                / total_weight;

        let mut score = Self::default();
        for (index, (removal, neighbours)) in
            removals.iter().zip(&footprint.neighbourhoods).enumerate()
        {
            let term = objective.trend.at_point(direction, pattern, index)
                + strength_rate * neighbours.all;
            let freed = (total_weight - weight(removal)) * (removal[1] - overall_mean * removal[0]);
            score.own.push(term - mean(removal));
            score.induced.push(strength_rate * neighbours.used + freed);
        }
        let compensator = if sweep.conditional { 0.0 } else { whole[1] };
        score.by_pattern.push(score.own.iter().sum::<f64>() - compensator);
        score
    }

    /// What the interaction adds to the covariance of two scores, beyond the Hessian.
    fn excess(&self, other: &Self) -> f64 {
        (dot(&self.own, &other.induced) + dot(&other.own, &self.induced)) / 2.0
    }
}

impl Uncertainty {
    pub(super) fn new(
        objective: &Objective,
        estimate: &Estimate,
        at: &Evaluation,
        strength_varies: bool,
    ) -> Result<Self> {
        let (first, last) = (objective.trend.spline_size(), objective.strength_index());
        let curvature = Curvature::new(objective, at, estimate.smoothing, !strength_varies)?;
        let product = |direction: &[f64]| estimate.hessian_product(objective, direction);
        let columns = (first..=last)
            .map(|index| curvature.solve_exactly(&objective.unit_direction(index), 1e-6, product));
        let columns: Vec<Vec<f64>> = columns.collect::<Result<_>>()?;
        let scores =
            columns.iter().map(|column| Score::along(objective, &estimate.parameters, column));
        let scores: Vec<Score> = scores.collect::<Result<_>>()?;
        let matrix = |entry: &dyn Fn(usize, usize) -> f64| -> Vec<Vec<f64>> {
            (0..columns.len()).map(|i| (0..columns.len()).map(|j| entry(i, j)).collect()).collect()
        };
        let inverse = |i: usize, j: usize| (columns[i][first + j] + columns[j][first + i]) / 2.0;
        Ok(Self {
            inverse_hessian: matrix(&inverse),
            within: matrix(&|i, j| inverse(i, j) + scores[i].excess(&scores[j])),
            smoothing_bias: matrix(&|i, j| {
                dot(&columns[i], &penalty_product(objective, estimate.smoothing, &columns[j]))
            }),
            trend_dispersion: trend_dispersion(objective, estimate)?,
            influence: scores.into_iter().map(|score| score.by_pattern).collect(),
        })
    }
}

fn trend_dispersion(objective: &Objective, estimate: &Estimate) -> Result<f64> {
    let mut direction = estimate.parameters.clone();
    direction[objective.strength_index()] = 0.0;
    let score = Score::along(objective, &estimate.parameters, &direction)?;
    let dispersion = 1.0 + score.excess(&score) / dot(&score.own, &score.own);
    Ok(if dispersion.is_finite() { dispersion.max(1.0) } else { 1.0 })
}
