//! The Thomas process: offspring lie at Gaussian offsets from their parent. Its parameters are κ
//! and the standard deviation σ, and g(r) = 1 + exp(-r² / 4σ²) / (4πκσ²).

use std::f64::consts::PI;

use rand::RngExt;
use rand_distr::StandardNormal;

use super::clusters;
use crate::Result;
use crate::geometry::Frame;
use crate::second_order::composite::{self, Estimate, Task};
use crate::second_order::family::{Family, Sampler};

/// Parents further than so many σ outside a frame put three points in a million on its edge.
const MARGIN: f64 = 4.5;

pub struct Thomas;

impl Family for Thomas {
    fn is_cox(&self) -> bool {
        true
    }

    fn correlation(&self, parameters: &[f64], _: f64, distance: f64) -> f64 {
        let (kappa, spread) = (parameters[0], 4.0 * parameters[1].powi(2));
        1.0 + (-distance * distance / spread).exp() / (PI * kappa * spread)
    }

    fn estimate(&self, task: &Task) -> Result<Estimate> {
        composite::estimate(task, &clusters::limits(task), &|at, r| self.correlation(at, 0.0, r))
    }

    fn sampler(&self, parameters: &[f64], intensity: f64, frame: &Frame) -> Result<Sampler> {
        let sigma = parameters[1];
        clusters::sampler([parameters[0], intensity], frame, MARGIN * sigma, move |rng| {
            [
                sigma * rng.sample::<f64, _>(StandardNormal),
                sigma * rng.sample::<f64, _>(StandardNormal),
            ]
        })
    }
}
