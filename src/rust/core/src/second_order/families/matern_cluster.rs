//! Matérn's cluster process: offspring are uniform in a disc around their parent. Its parameters
//! are κ and the radius R, and g(r) = 1 + A(r) / (κπ²R⁴), where two discs r apart overlap by A(r).

use std::f64::consts::PI;

use rand::RngExt;
use rand_distr::UnitDisc;

use super::clusters;
use crate::Result;
use crate::geometry::{Frame, Point, disc_overlap};
use crate::second_order::composite::{self, Estimate, Task};
use crate::second_order::family::{Family, Sampler};

pub struct MaternCluster;

impl Family for MaternCluster {
    fn is_cox(&self) -> bool {
        true
    }

    fn correlation(&self, parameters: &[f64], _: f64, distance: f64) -> f64 {
        let (kappa, radius) = (parameters[0], parameters[1]);
        1.0 + disc_overlap(radius, distance) / (kappa * (PI * radius * radius).powi(2))
    }

    fn estimate(&self, task: &Task) -> Result<Estimate> {
        composite::estimate(task, &clusters::limits(task), &|at, r| self.correlation(at, 0.0, r))
    }

    fn sampler(&self, parameters: &[f64], intensity: f64, frame: &Frame) -> Result<Sampler> {
        let radius = parameters[1];
        clusters::sampler([parameters[0], intensity], frame, radius, move |rng| {
            rng.sample::<Point, _>(UnitDisc).map(|coordinate| radius * coordinate)
        })
    }
}
