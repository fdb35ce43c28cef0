//! Models of point patterns. A Gibbs model is a sum of terms, each of which gives a sparse vector
//! of sufficient statistics t at a marked location u:
//!
//! log λ(u | x) = log β(u) + θᵀ t(u, x).
//!
//! A model is described by a list of [`Component`]s, from which [`Interaction::new`] builds it.

pub mod activity;
mod area;
mod by_pair;
mod component;
mod configuration;
pub mod determinantal;
mod geyer;
mod gibbs;
mod interaction;
pub mod labelling;
pub mod pair;
mod papangelou;
mod saturated;
mod stability;
mod statistics;
mod term;

pub use component::{Coefficient, Component};
pub use configuration::{MarkedConfiguration, NOBODY, Neighbour, Site};
pub use gibbs::Gibbs;
pub use interaction::Interaction;
pub use papangelou::Place;
pub(crate) use statistics::Slot;
pub use statistics::{Code, Dictionary, Peaks, Statistics};
pub use term::Term;

/// The log factor within a hard core. It is finite, so that a saturated term's differences are
/// defined and a chain can work off overlaps.
pub(crate) const FORBIDDEN: f64 = -1e6;

/// The unordered pairs of so many types, those of a type with itself included.
pub(crate) fn type_pairs(types: usize) -> impl Iterator<Item = [u8; 2]> {
    (0..types as u8).flat_map(|a| (0..=a).map(move |b| [a, b]))
}

/// Distances this close to a radius count as within it, and this close to a hard core as outside
/// it, so that ties in rounded coordinates fall the same way in every unit.
pub const TIE_SLACK: f64 = 1.0 + 1e-8;

#[cfg(test)]
pub(crate) mod tests;
