//! The Ginibre process, thinned to a share β of its points and shrunk back to its intensity λ. Its
//! one parameter is β, and g(r) = 1 - exp(-πλr² / β). Its eigenfunctions on the plane are known
//! (Goldman, 2010), so draws need no torus.

use std::f64::consts::{PI, TAU};

use rand::RngExt;
use rand_distr::{Distribution, Gamma};

use crate::Result;
use crate::geometry::{Frame, Point};
use crate::runtime::Stream;
use crate::sample::projection::{self, Features, MAX_RANK};
use crate::second_order::composite::{self, Estimate, Task};
use crate::second_order::family::{Family, Sampler};

pub struct Ginibre;

/// The functions zʲ exp(-|z|² / 2) / √j!.
struct Monomials {
    centre: Point,
    unit: f64,
    /// Each j with log √j!.
    kept: Vec<[f64; 2]>,
}

impl Features for Monomials {
    const COMPLEX: bool = true;

    fn rank(&self) -> usize {
        self.kept.len()
    }

    fn propose(&mut self, rng: &mut Stream, features: &mut [f64]) -> Point {
        let degree = self.kept[rng.random_range(0..self.kept.len())][0];
        let squared: f64 = Gamma::new(degree + 1.0, 1.0).expect("a positive shape").sample(rng);
        let (log_radius, angle) =
            (squared.max(f64::MIN_POSITIVE).ln() / 2.0, TAU * rng.random::<f64>());
        for (feature, &[degree, log_norm]) in
            pulp::as_arrays_mut(features).0.iter_mut().zip(&self.kept)
        {
            let log_size = degree * log_radius - squared / 2.0 - log_norm;
            *feature = if log_size < -40.0 {
                [0.0; 2]
            } else {
                [(degree * angle).cos(), (degree * angle).sin()].map(|part| part * log_size.exp())
            };
        }
        let radius = self.unit * squared.sqrt();
        [self.centre[0] + radius * angle.cos(), self.centre[1] + radius * angle.sin()]
    }
}

impl Family for Ginibre {
    fn is_determinantal(&self) -> bool {
        true
    }

    fn correlation(&self, parameters: &[f64], intensity: f64, distance: f64) -> f64 {
        -(-PI * intensity * distance * distance / parameters[0]).exp_m1()
    }

    fn estimate(&self, task: &Task) -> Result<Estimate> {
        composite::estimate(task, &[[1e-3, 100.0]], &|at, r| {
            self.correlation(at, task.intensity, r)
        })
    }

    fn make_valid(&self, parameters: &mut [f64], _: f64) {
        parameters[0] = parameters[0].min(1.0);
    }

    fn sampler(&self, parameters: &[f64], intensity: f64, frame: &Frame) -> Result<Sampler> {
        let thinning = parameters[0];
        let unit = (thinning / (PI * intensity)).sqrt();
        // Higher degrees put under 1e-8 points into the disc around the frame.
        let covered = (frame.diagonal() / (2.0 * unit)).powi(2);
        let degrees = covered + 7.0 * covered.sqrt() + 15.0;
        if degrees * thinning > MAX_RANK as f64 {
            return Err(projection::too_many((degrees * thinning) as usize));
        }
        let centre = [0, 1].map(|side| (frame.low[side] + frame.high[side]) / 2.0);
        Ok(Box::new(move |rng, monitor| {
            let gap =
                |rng: &mut Stream| ((-rng.random::<f64>()).ln_1p() / (-thinning).ln_1p()).floor();
            let kept =
                std::iter::successors(Some(gap(rng)), |degree| Some(degree + 1.0 + gap(rng)));
            let kept = kept
                .take_while(|&degree| degree < degrees)
                .map(|degree| [degree, puruspe::ln_gamma(degree + 1.0) / 2.0])
                .collect();
            projection::draw(Monomials { centre, unit, kept }, rng, monitor)
        }))
    }
}
