//! Irregular parameters, such as radii: those on which the criterion depends other than through a
//! coefficient.
//!
//! Each is estimated from the profile of the criterion, with the others held, in turn until they
//! settle. A rough scan over all plausible values finds the peak, and exact fits are added around
//! it until the interpolated profile is accurate wherever it matters. A pseudolikelihood overstates
//! the evidence by its dispersion φ, which is 2 for a pair potential, so exp(profile / φ) acts as
//! the likelihood. With a flat prior in log r, its centre is the estimate and its quantiles give
//! the interval. This holds for Strauss too, whose profile jumps at every pair and has no Hessian:
//! the radius is then a change point, for which such intervals are asymptotically exact (Ibragimov
//! and Has'minskii, 1981).
//!
//! The constants of the search decide how many fits it takes, and the studies `coverage` and
//! `terms` show that they are enough.

mod curve;
mod free_shape;
mod ladder;
mod pair_counts;
mod posterior;
mod probe;
mod search;

pub use free_shape::settle_on_sample;
pub use posterior::{Profile, search_p_value};
pub use search::estimate;
