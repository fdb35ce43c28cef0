//! A potential of free shape: a quadratic B-spline on equally spaced knots from 0 to r.

use super::potential::PairPotential;
use crate::model::component::Component;

pub struct SplinePotential {
    range: f64,
    size: usize,
}

impl SplinePotential {
    pub fn new(component: &Component) -> Self {
        Self { range: component.value("r"), size: component.coefficients.len() }
    }
}

impl PairPotential for SplinePotential {
    fn range(&self) -> f64 {
        self.range
    }

    fn basis(&self, distance: f64) -> Vec<f64> {
        let place = distance / self.range * (self.size - 2) as f64;
        let bump = |index: usize| match (place + 0.5 - index as f64).abs() {
            gap if gap < 0.5 => 0.75 - gap * gap,
            gap => (1.5 - gap).max(0.0).powi(2) / 2.0,
        };
        (0..self.size).map(bump).collect()
    }
}
