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

mod by_pairs;
mod curve;
mod free_shape;
mod ladder;
mod pair_counts;
mod posterior;
mod probe;
mod search;

pub use free_shape::settle_on_sample;
pub use posterior::{Profile, search_p_value};

use faer::Mat;

use super::fitter::Fitter;
use crate::Result;
use crate::model::Component;

/// Estimates the irregular parameters, and leaves the fitter ready for the last fit.
pub fn estimate(fitter: &mut Fitter) -> Result<Vec<Profile>> {
    let profiles = match by_pairs::search_by_pairs(fitter)? {
        Some(profiles) => profiles,
        None => search::search(fitter)?,
    };
    free_shape::settle(fitter)?;
    // Neither the pairs of types nor a sample have shown how the whole model fits.
    if !fitter.estimate.curves_are_tuned
        && (fitter.data.types > 1 || fitter.settings.components.iter().any(Component::is_curve))
    {
        fitter.approach()?;
    }
    Ok(profiles)
}

/// Scales down the evidence of searches that saw only part of the model, given the `covariance` of
/// the whole one.
pub fn discount(profiles: &mut [Profile], fitter: &Fitter, covariance: &Mat<f64>) {
    let sought =
        fitter.settings.irregular.iter().filter(|irregular| search::has_profile(irregular));
    for (profile, irregular) in profiles.iter_mut().zip(sought) {
        let whole = fitter.estimate.wald(irregular.components[0], covariance);
        if let Some((whole, alone)) =
            whole.zip(profile.wald_alone).filter(|(whole, alone)| whole < alone)
        {
            profile.set_statistic(profile.statistic * whole / alone);
        }
    }
}
