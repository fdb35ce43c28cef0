//! The whole fit, from data to estimates with their uncertainty.

use super::fitter::Fitter;
use super::likelihood::{self, Maximum};
use super::newton::{Goal, maximise};
use super::objective::Objective;
use super::{Data, Profile, RadiusChoice, Settings, Uncertainty, radius};
use crate::Result;
use crate::activity::Spline;
use crate::interaction::Interaction;
use crate::runtime::Monitor;

/// A remaining gain of this size is a thousandth of a standard error.
const TOLERANCE: f64 = 1e-6;

/// The fitted spline.
#[derive(Debug, Clone)]
pub struct Surface {
    /// The basis.
    pub spline: Spline,
    /// The coefficients.
    pub coefficients: Vec<f64>,
    /// The smoothing parameters along x and y.
    pub smoothing: [f64; 2],
    /// The effective number of parameters, the level included.
    pub freedom: f64,
    /// Whether the data asked for more knots than the limits allow.
    pub knots_exhausted: bool,
}

/// A fitted model.
#[derive(Debug, Clone)]
pub struct Fit {
    /// The spline, if there is one.
    pub surface: Option<Surface>,
    /// The coefficients of the covariates, then θ or, for a kernel, log σ.
    pub coefficients: Vec<f64>,
    /// The limits that θ was kept within.
    pub strength_limits: [f64; 2],
    /// The interaction's radius, or the kernel's scale.
    pub radius: f64,
    /// The search for the radius, unless it was given.
    pub profile: Option<Profile>,
    /// The ingredients of the covariance of `coefficients`.
    pub uncertainty: Uncertainty,
    /// The criterion, less the offset at the points.
    pub value: f64,
    /// The sum of the interaction statistic over the points.
    pub observed_statistic: f64,
    /// Its expectation.
    pub expected_statistic: f64,
    /// The distance between quadrature nodes that was aimed for.
    pub step: f64,
    /// Whether the last maximisation met its tolerance.
    pub converged: bool,
}

/// Fits a model by penalised pseudolikelihood.
pub fn fit(data: &Data, settings: &Settings, monitor: &Monitor) -> Result<Fit> {
    let mut fitter = Fitter::new(data, settings, monitor)?;
    // Without interaction a step is cheap, and it gives the costly ones a good start.
    fitter.fit_quadrature(Interaction::default())?;
    let profile = radius::search(&mut fitter)?;
    let mut radius =
        profile.as_ref().map_or(settings.interaction.radius(), |profile| profile.estimate);
    let interaction = settings.interaction.with_radius(radius);
    if profile.is_none() {
        fitter.fit_knots(interaction)?;
    }

    let (step, mut limits) = (fitter.step(interaction), fitter.limits(interaction));
    let trend = fitter.trend(step)?;
    let objective = Objective::new(&trend, interaction, step, monitor)?;
    let (mut estimate, last, observed_statistic) =
        (fitter.estimate, objective.strength_index(), objective.observed_statistic);
    let optimum = maximise(
        &objective,
        &mut estimate,
        Goal { limits, tune_smoothing: true, tolerance: TOLERANCE },
    )?;
    let with_uncertainty = |uncertainty: Uncertainty| Maximum {
        value: optimum.evaluation.value,
        flexibility: optimum.flexibility,
        uncertainty,
        converged: optimum.converged,
    };
    let maximum = match interaction {
        Interaction::Pairwise(_) => with_uncertainty(Uncertainty::new(
            &objective,
            &estimate,
            &optimum.evaluation,
            estimate.strength() > limits[0],
        )?),
        Interaction::Determinantal(kernel) if settings.exact_likelihood => {
            let free_scale = matches!(settings.radius, RadiusChoice::UpTo(_));
            estimate.parameters[last] = radius.ln();
            let maximum = likelihood::maximise(&trend, kernel, &mut estimate, free_scale, monitor)?;
            radius = if free_scale { estimate.strength().exp() } else { radius };
            maximum
        }
        Interaction::Determinantal(kernel) => {
            drop(objective);
            let slopes = Objective::of_slopes(&trend, kernel, step, monitor)?;
            estimate.parameters[last] = 0.0;
            with_uncertainty(Uncertainty::new(
                &slopes,
                &estimate,
                &slopes.evaluate(&estimate.parameters)?,
                profile.is_some(),
            )?)
        }
    };
    if let Interaction::Determinantal(_) = interaction {
        (estimate.parameters[last], limits) = (radius.ln(), [f64::NEG_INFINITY, f64::INFINITY]);
    }

    let coefficients = estimate.parameters.split_off(trend.spline_size());
    let surface = fitter.spline.map(|spline| Surface {
        spline,
        coefficients: estimate.parameters,
        smoothing: estimate.smoothing,
        freedom: maximum.flexibility.map_or(0.0, |flexibility| flexibility.parameters()),
        knots_exhausted: fitter.knots_exhausted,
    });
    Ok(Fit {
        surface,
        coefficients,
        strength_limits: limits,
        radius,
        profile,
        uncertainty: maximum.uncertainty,
        value: maximum.value,
        observed_statistic,
        expected_statistic: optimum.evaluation.expected_statistic,
        step,
        converged: maximum.converged,
    })
}
