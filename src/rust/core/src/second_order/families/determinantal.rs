//! spatstat's stationary determinantal families (Lavancier, Møller and Rubak, 2015; Biscio and
//! Lavancier, 2016). Their parameters are the scale α and perhaps a shape. With the kernel λ C(r /
//! α), g(r) = 1 - C(r / α)², and a process exists if the kernel's spectral density is at most one.

use std::f64::consts::{PI, TAU};

use puruspe::{Jn, Jnu_Ynu, ln_gamma};

use super::torus;
use crate::Result;
use crate::geometry::Frame;
use crate::model::determinantal::matern;
use crate::second_order::composite::{self, Estimate, Task};
use crate::second_order::family::{Family, Sampler, reach};

/// Wrapping round the torus changes no pair correlation by more than about this.
const WRAP_ERROR: f64 = 1e-4;
/// Beyond this argument of a Bessel function, a kernel counts as zero.
const LARGEST_ARGUMENT: f64 = 150.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Determinantal {
    Gauss,
    Matern,
    Cauchy,
    Bessel,
    PowerExponential,
}

/// Γ(a + 1) (2 / z)ᵃ Jₐ(z).
fn bessel(order: f64, z: f64) -> f64 {
    match z {
        ..0.01 => (-z * z / (4.0 * order + 4.0)).exp(),
        ..LARGEST_ARGUMENT => {
            (ln_gamma(order + 1.0) + order * (2.0 / z).ln()).exp() * Jnu_Ynu(order, z).0
        }
        _ => 0.0,
    }
}

/// The Hankel transform of exp(-kᵛ), which has no closed form, by the midpoint rule in √k.
fn power_exponential(nu: f64, distance: f64) -> f64 {
    let highest = 20f64.powf(nu.recip());
    let z = TAU * distance * highest;
    if z > LARGEST_ARGUMENT * nu.recip().max(1.0).powi(3) {
        return 0.0;
    }
    let nodes = 32 + (z + 2.0 * nu) as usize;
    let terms = (0..nodes).map(|node| {
        let root = (node as f64 + 0.5) / nodes as f64;
        let weight = root.powi(3) * (-20.0 * root.powf(2.0 * nu)).exp();
        [weight * Jn(0, z * root * root), weight]
    });
    let [sum, total] = terms.fold([0.0; 2], |sums, term| [sums[0] + term[0], sums[1] + term[1]]);
    sum / total
}

impl Determinantal {
    /// C at a distance, for α = 1.
    fn kernel(self, shape: f64, distance: f64) -> f64 {
        match self {
            Self::Gauss => (-distance * distance).exp(),
            Self::Matern => matern(shape, distance),
            Self::Cauchy => (1.0 + distance * distance).powf(-shape - 1.0),
            Self::Bessel => bessel(shape / 2.0 + 1.0, distance * (2.0 * shape + 4.0).sqrt()),
            Self::PowerExponential => power_exponential(shape, distance),
        }
    }

    /// The Fourier transform of C(r / α) at a frequency.
    fn spectral_density(self, parameters: &[f64], frequency: f64) -> f64 {
        let (alpha, shape) = (parameters[0], parameters[parameters.len() - 1]);
        let k = PI * alpha * frequency;
        let relative = match self {
            Self::Gauss => (-k * k).exp(),
            Self::Matern => 4.0 * shape * (1.0 + 4.0 * k * k).powf(-shape - 1.0),
            Self::Cauchy => matern(shape, 2.0 * k) / shape,
            Self::Bessel if k * k >= shape / 2.0 + 1.0 => 0.0,
            Self::Bessel => (1.0 - k * k / (shape / 2.0 + 1.0)).powf(shape / 2.0),
            Self::PowerExponential => {
                (-(k / PI).powf(shape) - ln_gamma(2.0 / shape + 1.0)).exp() / (PI * PI)
            }
        };
        PI * alpha * alpha * relative
    }
}

impl Family for Determinantal {
    fn is_determinantal(&self) -> bool {
        true
    }

    fn correlation(&self, parameters: &[f64], _: f64, distance: f64) -> f64 {
        1.0 - self.kernel(parameters[parameters.len() - 1], distance / parameters[0]).powi(2)
    }

    fn estimate(&self, task: &Task) -> Result<Estimate> {
        let range = task.pairs.bins.range();
        let limits = match self {
            Self::PowerExponential => [[range / 100.0, 10.0 * range], [1.0, 20.0]],
            _ => [[range / 1000.0, 2.0 * range], [0.5, 20.0]],
        };
        composite::estimate(task, &limits, &|at, r| self.correlation(at, 0.0, r))
    }

    fn make_valid(&self, parameters: &mut [f64], intensity: f64) {
        parameters[0] /= (intensity * self.spectral_density(parameters, 0.0)).max(1.0).sqrt();
    }

    fn sampler(&self, parameters: &[f64], intensity: f64, frame: &Frame) -> Result<Sampler> {
        let margin = reach(|r| self.correlation(parameters, intensity, r), intensity, WRAP_ERROR);
        torus::sampler(intensity, frame, margin, |k| {
            intensity * self.spectral_density(parameters, k)
        })
    }
}
