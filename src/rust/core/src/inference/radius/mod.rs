//! The radius, from the profile of the criterion.
//!
//! A rough scan over all plausible radii finds the peak, and exact fits are added around it until
//! the interpolated profile is accurate wherever it matters. The pseudolikelihood counts each pair
//! twice, so exp(profile / 2) acts as the likelihood of the radius. With a flat prior in log r,
//! its centre is the estimate and its quantiles give the interval. This holds for Strauss too,
//! whose profile jumps at every pair and has no Hessian: the radius is then a change point, for
//! which such intervals are asymptotically exact (Ibragimov and Has'minskii, 1981).

mod curve;
mod pair_counts;
mod posterior;
mod search;

pub use posterior::{Draw, Profile};
pub(super) use search::search;

/// How the radius of an interaction is found.
#[derive(Debug, Clone, PartialEq)]
pub enum RadiusChoice {
    /// It is known.
    Given,
    /// It is the best of these, in ascending order.
    Among(Vec<f64>),
    /// It is estimated, and no more than this, which may be infinite.
    UpTo(f64),
}
