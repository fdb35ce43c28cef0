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
mod candidates;
mod curve;
mod ellipse;
mod free_shape;
mod pair_counts;
mod posterior;
mod probe;
mod search;

pub use ellipse::Ellipses;
pub use free_shape::settle_on_sample;
pub use posterior::{Profile, search_p_value};

use faer::Mat;

use super::fitter::Fitter;
use super::settings::{Irregular, Search, Settings};
use crate::Result;
use crate::model::Component;

/// The most times that radii and ellipses are sought in turn.
const MAX_PILOTS: usize = 3;

/// The fitter's settings with what a pilot fit without per-pattern variables can settle: the
/// ranges of free shapes, the two saturations that are worth comparing in the whole model, and a
/// start for the ellipses. Also updates its trend.
pub fn pilot(fitter: &mut Fitter) -> Result<Settings> {
    let mut settings = fitter.settings.clone();
    let has_free_shape = settings.irregular.iter().any(free_shape::is_free_shape);
    if Ellipses::new(&settings).is_empty() && (settings.variables.is_empty() || !has_free_shape) {
        return Ok(settings);
    }
    let mut rivals = Vec::new();
    for round in 0..MAX_PILOTS {
        let plain = settings.without_variables();
        let mut trial = fitter.moved_to(fitter.data, &plain, fitter.monitor, 0..plain.marks.len());
        estimate(&mut trial)?;
        let is_far = ellipse::approach(&mut trial, round == 0)?;
        let found = trial.estimate;
        for irregular in plain.irregular.iter().filter(|irregular| !search::has_profile(irregular))
        {
            let other = found.components[irregular.components[0]].values(free_shape::BEST_OTHER);
            if let (Search::Saturation(values), &[other]) = (&irregular.search, other) {
                rivals.push((irregular.clone(), [values[0], other]));
            }
            for &index in &irregular.components {
                let (asked, found) = (&mut settings.components[index], &found.components[index]);
                let given =
                    if let Search::Ellipse(given) = irregular.search { given } else { None };
                asked.set(&irregular.name, given.unwrap_or(found.value(&irregular.name)));
                let both = asked.coefficients.iter_mut().zip(&found.coefficients);
                both.for_each(|(asked, found)| asked.value = found.value);
            }
        }
        (fitter.estimate.trend, fitter.estimate.smoothing) = (found.trend, found.smoothing);
        settings.irregular.retain(|irregular| {
            search::has_profile(irregular) || irregular.search == Search::Ellipse(None)
        });
        if !(is_far && settings.irregular.iter().any(search::has_profile)) {
            break;
        }
    }
    for (irregular, values) in rivals.into_iter().filter(|_| !fitter.settings.variables.is_empty())
    {
        irregular
            .components
            .iter()
            .for_each(|&index| settings.components[index].set(&irregular.name, values[0]));
        settings
            .irregular
            .push(Irregular { search: Search::Saturation(values.into()), ..irregular });
    }
    Ok(settings)
}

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
