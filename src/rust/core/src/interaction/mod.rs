//! Pair interactions. Two points at distance d multiply the density by exp(θ s(d)), where θ is the
//! strength and s a [`Shape`] stretched to the radius, or by zero within a hard core.
//!
//! A new interaction is a file with a [`Shape`], and a line in [`shape_named`]. [`Rings`] hold
//! pair functions of any shape, between any types of point, and with saturation.

mod crowd;
mod dgs;
mod rings;
mod strauss;

use std::fmt::Debug;

use crate::kernel::Kernel;
#[cfg(test)]
pub(crate) use crowd::log_density;
pub use crowd::{Crowd, NOBODY, Near};
pub use dgs::Dgs;
pub use rings::{Rings, Term};
pub use strauss::Strauss;

/// Distances this close to the radius count as within it, so that ties in rounded coordinates
/// fall the same way in every unit.
const TIE_SLACK: f64 = 1.0 + 1e-8;

/// The statistic s of an interaction with radius one.
pub trait Shape: Debug + Sync {
    /// The statistic, never negative, at a squared distance from 0 to 1.
    fn statistic(&self, squared_distance: f64) -> f64;

    /// The unit in which quadrature may round the statistic.
    fn quantum(&self) -> f64;

    /// The strongest repulsion and attraction that an estimate may reach.
    fn strength_limits(&self) -> [f64; 2];

    /// Whether the statistic is one throughout. The pseudolikelihood then jumps each time the
    /// radius passes the distance of a pair.
    fn counts_pairs(&self) -> bool {
        false
    }
}

/// The shape that goes by a name.
pub fn shape_named(name: &str) -> Option<&'static dyn Shape> {
    match name {
        "strauss" => Some(&Strauss),
        "dgs" => Some(&Dgs),
        _ => None,
    }
}

/// An interaction but for its strength. The default is no interaction.
#[derive(Debug, Clone, Copy, Default)]
pub struct Pair {
    /// The soft part, if there is one.
    pub shape: Option<&'static dyn Shape>,
    /// The range of the soft part.
    pub radius: f64,
    /// The distance that no two points may fall below; zero for none.
    pub hard_core: f64,
}

impl Pair {
    /// The distance beyond which points do not interact.
    pub fn reach(&self) -> f64 {
        self.shape.map_or(0.0, |_| self.radius * TIE_SLACK).max(self.hard_core)
    }

    /// The unit in which quadrature may round the statistic.
    pub fn quantum(&self) -> f64 {
        self.shape.map_or(1.0, |shape| shape.quantum())
    }

    /// The statistic at a squared distance.
    #[inline]
    pub fn statistic(&self, squared_distance: f64) -> f64 {
        let relative = squared_distance / (self.radius * self.radius);
        match self.shape {
            Some(shape) if relative <= TIE_SLACK * TIE_SLACK => shape.statistic(relative.min(1.0)),
            _ => 0.0,
        }
    }

    /// Whether a squared distance breaks the hard core.
    #[inline]
    pub fn forbids(&self, squared_distance: f64) -> bool {
        squared_distance < self.hard_core * self.hard_core
    }

    /// The factor that a pair at `distance` brings to the density.
    pub fn factor(&self, strength: f64, distance: f64) -> f64 {
        match self.statistic(distance * distance) {
            _ if self.forbids(distance * distance) => 0.0,
            0.0 => 1.0,
            statistic => (strength * statistic).exp(),
        }
    }
}

/// How points treat each other, but for a strength.
#[derive(Debug, Clone, Copy)]
pub enum Interaction {
    /// Pair by pair.
    Pairwise(Pair),
    /// Through a determinant.
    Determinantal(Kernel),
}

impl Default for Interaction {
    fn default() -> Self {
        Pair::default().into()
    }
}

impl From<Pair> for Interaction {
    fn from(pair: Pair) -> Self {
        Self::Pairwise(pair)
    }
}

impl Interaction {
    /// The distance beyond which points do not interact, or barely.
    pub fn reach(&self) -> f64 {
        match self {
            Self::Pairwise(pair) => pair.reach(),
            Self::Determinantal(kernel) => kernel.reach(),
        }
    }

    /// The radius of a pair interaction or the scale of a kernel.
    pub fn radius(&self) -> f64 {
        match self {
            Self::Pairwise(pair) => pair.radius,
            Self::Determinantal(kernel) => kernel.scale,
        }
    }

    /// The same interaction at another radius.
    pub fn with_radius(&self, radius: f64) -> Self {
        match *self {
            Self::Pairwise(pair) => Self::Pairwise(Pair { radius, ..pair }),
            Self::Determinantal(kernel) => Self::Determinantal(Kernel { scale: radius, ..kernel }),
        }
    }

    /// The pairwise part; none for a kernel.
    pub fn pair(&self) -> Pair {
        if let Self::Pairwise(pair) = *self { pair } else { Pair::default() }
    }

    /// The factor for a pattern of two points at `distance`.
    pub fn factor(&self, strength: f64, distance: f64) -> f64 {
        match self {
            Self::Pairwise(pair) => pair.factor(strength, distance),
            Self::Determinantal(kernel) => 1.0 - kernel.correlation(distance * distance).powi(2),
        }
    }
}
