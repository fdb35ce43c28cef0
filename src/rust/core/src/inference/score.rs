//! The score along one direction, and its variance from within patterns.
//!
//! For a score U = Σᵢ eᵢ - compensator, the Georgii-Nguyen-Zessin identity gives
//! E U² = E Σᵢ eᵢ (U(X) - U(X∖xᵢ)), and the difference is a sum over the disc of xᵢ. This is the
//! variance of Coeurjolly and Rubak (2013), in a form that also holds with a hard core. Given the
//! counts, it is right up to terms of order 1/n.

use rayon::prelude::*;

use super::Pattern;
use super::footprints::View;
use super::objective::Objective;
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
        let mut score = Self::default();
        for (index, stratum) in objective.trend.data.strata.iter().enumerate() {
            objective.monitor.check()?;
            let patterns =
                stratum.patterns.par_iter().zip(objective.views(index, parameters, direction));
            let parts = patterns
                .map(|(pattern, view)| Self::of_pattern(objective, direction, pattern, &view));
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
        direction: &[f64],
        pattern: &Pattern,
        view: &View,
    ) -> Self {
        let (conditional, kinds) = (objective.trend.data.conditional, view.whole.len());
        // Given the count, point i's density is λ times `weight`, under which the term has `mean`.
        let moments = |index: usize| {
            let kind = pattern.type_of(index);
            let (whole, removal) = (view.whole[kind], view.removals[index * kinds + kind]);
            let weight = if conditional { (whole[0] + removal[0]).recip() } else { 0.0 };
            (kind, weight, weight * (whole[1] + removal[1]))
        };
        let mut sums = vec![[f64::from(!conditional), 0.0]; kinds];
        for (kind, weight, mean) in (0..pattern.used).map(moments) {
            sums[kind] = [sums[kind][0] + weight, sums[kind][1] + weight * mean];
        }

        let mut score = Self::default();
        for (index, removals) in view.removals.chunks(kinds).enumerate() {
            let (own_kind, weight, mean) = moments(index);
            let freed = sums.iter().zip(removals).enumerate().filter(|(_, (sum, _))| sum[0] > 0.0);
            let freed = freed.map(|(kind, ([total, weighted], removal))| {
                let others = total - if kind == own_kind { weight } else { 0.0 };
                others * (removal[1] - weighted / total * removal[0])
            });
            let term =
                objective.trend.at_point(direction, pattern, index) + view.log_factors[index][1];
            score.own.push(term - mean);
            score.induced.push(view.induced[index] + freed.sum::<f64>());
        }
        let compensator = if conditional { 0.0 } else { view.whole.iter().map(|own| own[1]).sum() };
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
    let mut direction = direction.to_vec();
    direction[objective.strength_index()..].fill(0.0);
    let score = Score::along(objective, parameters, &direction)?;
    let dispersion = 1.0 + score.excess(&score) / dot(&score.own, &score.own);
    Ok(if dispersion.is_finite() { dispersion.max(1.0) } else { 1.0 })
}
