//! The Strauss (1975) interaction: each pair within the radius brings a factor γ = exp(θ).

use super::Shape;

/// The Strauss shape, s = 1.
#[derive(Debug, Clone, Copy)]
pub struct Strauss;

impl Shape for Strauss {
    fn statistic(&self, _squared_distance: f64) -> f64 {
        1.0
    }

    fn quantum(&self) -> f64 {
        1.0
    }

    fn strength_limits(&self) -> [f64; 2] {
        [-20.0, 20.0]
    }

    fn counts_pairs(&self) -> bool {
        true
    }
}
