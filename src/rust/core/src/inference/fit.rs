//! The whole fit, from data to estimates with their uncertainty.

use super::fitter::Fitter;
use super::newton::{Goal, maximise};
use super::objective::Objective;
use super::{Data, Profile, Settings, Uncertainty, radius};
use crate::Result;
use crate::activity::Spline;
use crate::interaction::Pair;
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
    /// The coefficients of the covariates, then θ.
    pub coefficients: Vec<f64>,
    /// The limits that θ was kept within.
    pub strength_limits: [f64; 2],
    /// The interaction's radius.
    pub radius: f64,
    /// The search for the radius, unless it was given.
    pub profile: Option<Profile>,
    /// The ingredients of the covariance of `coefficients`.
    pub uncertainty: Uncertainty,
    /// The log pseudolikelihood, less the offset at the points.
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
    fitter.fit_quadrature(Pair::default())?;
    let profile = radius::search(&mut fitter)?;
    let radius = profile.as_ref().map_or(settings.pair.radius, |profile| profile.estimate);
    let pair = Pair { radius, ..settings.pair };
    if profile.is_none() {
        fitter.fit_knots(pair)?;
    }

    let (step, limits) = (fitter.step(pair), fitter.limits(pair));
    let trend = fitter.trend(step)?;
    let objective = Objective::new(&trend, pair, step, monitor)?;
    let mut estimate = fitter.estimate;
    let optimum = maximise(
        &objective,
        &mut estimate,
        Goal { limits, tune_smoothing: true, tolerance: TOLERANCE },
    )?;
    let strength_varies = estimate.strength() > limits[0];
    let uncertainty =
        Uncertainty::new(&objective, &estimate, &optimum.evaluation, strength_varies)?;

    let coefficients = estimate.parameters.split_off(trend.spline_size());
    let surface = fitter.spline.map(|spline| Surface {
        spline,
        coefficients: estimate.parameters,
        smoothing: estimate.smoothing,
        freedom: optimum.flexibility.map_or(0.0, |flexibility| flexibility.parameters()),
        knots_exhausted: fitter.knots_exhausted,
    });
    Ok(Fit {
        surface,
        coefficients,
        strength_limits: limits,
        radius,
        profile,
        uncertainty,
        value: optimum.evaluation.value,
        observed_statistic: objective.observed_statistic,
        expected_statistic: optimum.evaluation.expected_statistic,
        step,
        converged: optimum.converged,
    })
}
