//! Processes that are fitted by their pair correlation g: cluster, Cox, inhibition and stationary
//! determinantal processes.
//!
//! Each is a stationary process, thinned independently to an intensity λ(u). Thinning leaves g as
//! it is, so pairs of points occur at the rate λ(u) λ(v) g(|u - v|) (Baddeley, Møller and
//! Waagepetersen, 2000). A family is one file in `families`.

mod composite;
mod design;
mod draw;
mod exposure;
mod families;
mod family;
mod fit;
mod fourier;
mod pairs;
mod resample;
mod sharing;
mod stratum;

pub use families::family_named;
pub use family::{Family, Process};
pub use fit::{Fit, GroupFit, Settings, fit};
pub use resample::Resampling;
pub use stratum::Stratum;

#[cfg(test)]
mod tests;
