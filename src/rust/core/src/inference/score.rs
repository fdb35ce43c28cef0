//! The score along one direction, and its variance from within patterns.
//!
//! For a score U = Σᵢ eᵢ - compensator, the Georgii-Nguyen-Zessin identity gives
//! E U² = E Σᵢ eᵢ (U(X) - U(X∖xᵢ)), and the difference is a sum over the disc of xᵢ. This is the
//! variance of Coeurjolly and Rubak (2013), in a form that also holds with a hard core. Given the
//! counts, it is right up to terms of order 1/n.

use rayon::prelude::*;

use super::Pattern;
use super::footprint::Footprint;
use super::objective::Objective;
use super::sweep::{Dual, Sweep};
use crate::Result;
use crate::linalg::dot;

/// The score along one direction.
#[derive(Default)]
pub struct Score {
    pub by_pattern: Vec<f64>,
    /// For each point, eᵢ.
    own: Vec<f64>,
    /// For each point, U(X) - U(X∖xᵢ) - eᵢ.
    induced: Vec<f64>,
}

impl Score {
    pub fn along(objective: &Objective, parameters: &[f64], direction: &[f64]) -> Result<Self> {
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
    pub fn excess(&self, other: &Self) -> f64 {
        (dot(&self.own, &other.induced) + dot(&other.own, &self.induced)) / 2.0
    }
}

/// The factor, at least one, by which the score's variance exceeds the Hessian along the trend's
/// part of a direction.
pub fn dispersion(objective: &Objective, parameters: &[f64], direction: &[f64]) -> Result<f64> {
    if !objective.interacts {
        return Ok(1.0);
    }
    let direction = [&direction[..objective.strength_index()], &[0.0]].concat();
    let score = Score::along(objective, parameters, &direction)?;
    let dispersion = 1.0 + score.excess(&score) / dot(&score.own, &score.own);
    Ok(if dispersion.is_finite() { dispersion.max(1.0) } else { 1.0 })
}
