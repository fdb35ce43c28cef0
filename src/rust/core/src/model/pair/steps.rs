//! A step potential, with a coefficient for each interval up to one of its `breaks`.

use super::potential::PairPotential;
use crate::model::TIE_SLACK;
use crate::model::component::Component;

pub struct Steps {
    breaks: Vec<f64>,
}

impl Steps {
    pub fn new(component: &Component) -> Self {
        Self { breaks: component.values("breaks").to_vec() }
    }
}

impl PairPotential for Steps {
    fn range(&self) -> f64 {
        self.breaks.last().copied().unwrap_or(0.0)
    }

    fn basis(&self, distance: f64) -> Vec<f64> {
        let step = self.breaks.partition_point(|edge| edge * TIE_SLACK < distance);
        (0..self.breaks.len()).map(|other| f64::from(other == step)).collect()
    }

    fn edges(&self) -> Vec<f64> {
        self.breaks.clone()
    }
}
