use super::composite::{Estimate, Task};
use super::pairs::DistanceBins;
use crate::Result;
use crate::geometry::{Frame, Point};
use crate::runtime::{Monitor, Stream};

/// Draws a stationary process in a frame, and perhaps around it.
pub type Sampler = Box<dyn Fn(&mut Stream, &Monitor) -> Result<Vec<Point>> + Sync>;

/// A family of stationary, isotropic processes.
pub trait Family: Sync {
    /// Whether its points are Poisson given a random intensity. Its parameters then mean the same
    /// at any intensity.
    fn is_cox(&self) -> bool {
        false
    }

    /// Whether the time of a draw grows with the cube of its count.
    fn is_determinantal(&self) -> bool {
        false
    }

    /// The pair correlation at a distance, but for any [`atom`](Self::atom).
    fn correlation(&self, parameters: &[f64], intensity: f64, distance: f64) -> f64;

    /// The distance at which the K-function jumps, and by how much.
    fn atom(&self, _parameters: &[f64]) -> Option<[f64; 2]> {
        None
    }

    /// The intensity, if the parameters determine it.
    fn intensity(&self, _parameters: &[f64]) -> Option<f64> {
        None
    }

    /// Estimates the unknown parameters.
    fn estimate(&self, task: &Task) -> Result<Estimate>;

    /// Moves an estimate to the nearest parameters with which a process exists at an intensity.
    fn make_valid(&self, _parameters: &mut [f64], _intensity: f64) {}

    /// Prepares exact draws.
    fn sampler(&self, parameters: &[f64], intensity: f64, frame: &Frame) -> Result<Sampler>;
}

/// The distance beyond which a pair correlation is within a `tolerance` of one, or within that
/// share of its largest gap if that is below one.
pub fn reach(correlation: impl Fn(f64) -> f64, intensity: f64, tolerance: f64) -> f64 {
    let distance = |step: usize| 1e-5 * 1.02f64.powi(step as i32) / intensity.sqrt();
    let gaps: Vec<f64> = (0..1000).map(|step| (correlation(distance(step)) - 1.0).abs()).collect();
    let least = tolerance * gaps.iter().copied().fold(0.0, f64::max).min(1.0);
    gaps.iter().rposition(|&gap| gap > least).map_or(0.0, |last| distance(last + 1))
}

/// A member of a family.
#[derive(Clone)]
pub struct Process {
    /// The family.
    pub family: &'static dyn Family,
    /// In the family's order.
    pub parameters: Vec<f64>,
    /// The intensity before any thinning.
    pub intensity: f64,
}

impl Process {
    /// The pair correlation at a distance, but for any atom.
    pub fn correlation(&self, distance: f64) -> f64 {
        self.family.correlation(&self.parameters, self.intensity, distance)
    }

    /// The distance beyond which the pair correlation is within 1% of one.
    pub fn reach(&self) -> f64 {
        let [atom, _] = self.family.atom(&self.parameters).unwrap_or_default();
        reach(|distance| self.correlation(distance), self.intensity, 0.01).max(atom)
    }

    /// K(r) - πr² at the end of some bins. The pair correlation counts as one there, since closer
    /// pairs cannot tell its level.
    pub(super) fn excess(&self, bins: &DistanceBins) -> f64 {
        let level = self.correlation(bins.range()).max(1.0);
        let of_bin =
            |bin: usize| (self.correlation(bins.middle(bin)) / level - 1.0) * bins.area(bin);
        let [_, jump] = self.family.atom(&self.parameters).unwrap_or_default();
        (0..bins.count).map(of_bin).sum::<f64>() + jump
    }
}
