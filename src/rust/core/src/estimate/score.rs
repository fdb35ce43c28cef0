//! The score along one direction, and its variance from within patterns.
//!
//! For a score U = Σᵢ eᵢ - compensator, the Georgii-Nguyen-Zessin identity gives
//! E U² = E Σᵢ eᵢ (U(X) - U(X∖xᵢ)), and the difference is a sum over the disc of xᵢ. This is the
//! variance of Coeurjolly and Rubak (2013), in a form that also holds with a hard core. Given the
//! counts, it is right up to terms of order 1/n.

use crate::Result;
use crate::optimise::{Criterion, Evaluation};
use crate::quadrature::ConditionalIntensity;

/// The score along one direction. Points are numbered through the domains of all patterns.
#[derive(Clone, Default)]
pub struct Score {
    pub by_pattern: Vec<f64>,
    /// eᵢ, for the points at which the direction changes anything.
    pub terms: Vec<(u32, f64)>,
    /// For each point, U(X) - U(X∖xᵢ) - eᵢ; empty for a likelihood.
    pub induced: Vec<f32>,
}

/// A criterion whose score is a sum over patterns.
pub trait Scored: Criterion {
    /// The scores along a few directions.
    fn scores(&self, at: &Evaluation<Self::Details>, directions: &[Vec<f64>])
    -> Result<Vec<Score>>;
}

impl Score {
    /// Adds the points of one type in the pattern numbered `pattern`, whose first point is numbered
    /// `first`. `explained` gives their indices, with the direction's trend at each.
    pub fn add(
        &mut self,
        [pattern, first]: [usize; 2],
        explained: &[(usize, f64)],
        intensity: &ConditionalIntensity,
        conditional: bool,
    ) {
        let ConditionalIntensity { whole, removals, induced, log_factors } = intensity;
        // Given the count, point i's density is λ times `weight`, under which the term has `mean`.
        let (mut total, mut weighted, mut weights) =
            (f64::from(!conditional), 0.0, vec![0.0; removals.len()]);
        for (&(index, trend), log_factor) in explained.iter().zip(log_factors) {
            let weight = if conditional { (whole[0] + removals[index][0]).recip() } else { 0.0 };
            let mean = weight * (whole[1] + removals[index][1]);
            (total, weighted, weights[index]) = (total + weight, weighted + weight * mean, weight);
            self.terms.push(((first + index) as u32, trend + log_factor[1] - mean));
            self.by_pattern[pattern] += trend + log_factor[1] - mean;
        }
        self.by_pattern[pattern] -= if conditional { 0.0 } else { whole[1] };
        for (index, removal) in
            removals.iter().enumerate().filter(|_| total > 0.0 && !induced.is_empty())
        {
            let freed = (total - weights[index]) * (removal[1] - weighted / total * removal[0]);
            self.induced[first + index] += (induced[index] + freed) as f32;
        }
    }

    /// Σᵢ eᵢ times the other score's induced change: half of what the interaction adds to their
    /// covariance beyond the Hessian, if the two are taken in both orders.
    pub fn excess(&self, other: &Self) -> f64 {
        self.terms
            .iter()
            .map(|&(point, term)| term * f64::from(other.induced[point as usize]))
            .sum()
    }
}
