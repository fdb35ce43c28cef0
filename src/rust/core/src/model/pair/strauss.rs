//! The Strauss (1975) interaction: each pair within the radius brings a factor γ = exp(θ).

use super::potential::PairPotential;
use crate::model::component::Component;

pub struct Strauss {
    radius: f64,
}

impl Strauss {
    pub fn new(component: &Component) -> Self {
        Self { radius: component.value("r") }
    }
}

impl PairPotential for Strauss {
    fn range(&self) -> f64 {
        self.radius
    }

    fn basis(&self, _distance: f64) -> Vec<f64> {
        vec![1.0]
    }

    fn edges(&self) -> Vec<f64> {
        vec![self.radius]
    }
}
