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
pub(super) const TOLERANCE: f64 = 1e-6;

/// The fitted spline.
#[derive(Debug, Clone)]
pub struct Surface {
    /// The basis.
    pub spline: Spline,
    /// The coefficients, type by type.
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
    /// The limits that each strength was kept within.
    pub strength_limits: Vec<[f64; 2]>,
    /// The interaction's radius, or the kernel's scale.
    pub radius: f64,
    /// The saturation of rings.
    pub saturation: Option<usize>,
    /// The effective number of parameters of the curves.
    pub curve_freedom: f64,
    /// The search for the radius, unless it was given.
    pub profile: Option<Profile>,
    /// The ingredients of the covariance of `coefficients`.
    pub uncertainty: Uncertainty,
    /// The criterion, less the offset at the points.
    pub value: f64,
    /// For each strength, the sum of its statistic over the points.
    pub observed_statistics: Vec<f64>,
    /// Their expectations.
    pub expected_statistics: Vec<f64>,
    /// The distance between quadrature nodes that was aimed for.
    pub step: f64,
    /// Whether the last maximisation met its tolerance.
    pub converged: bool,
}

/// Fits a model by penalised pseudolikelihood.
pub fn fit(data: &Data, settings: &Settings, monitor: &Monitor) -> Result<Fit> {
    let mut fitter = Fitter::new(data, settings, monitor)?;
    // Without interaction a step is cheap, and it gives the costly ones a good start.
    fitter.fit_quadrature(&Interaction::default().into(), &[[0.0; 2]])?;
    let profile = radius::search(&mut fitter)?;
    let mut radius =
        profile.as_ref().map_or(settings.interaction.radius(), |profile| profile.estimate);
    let interaction = settings.interaction.with_radius(radius);
    if profile.is_none() {
        fitter.fit_knots_for(interaction)?;
    }

    let (forces, limits) = (interaction.into(), vec![fitter.limits(interaction)]);
    let step = fitter.step(&forces);
    let trend = fitter.trend(step)?;
    let objective = Objective::new(&trend, &forces, step, monitor)?;
    let (mut estimate, last) = (fitter.estimate.clone(), objective.strength_index());
    let observed_statistics = objective.observed_statistics.clone();
    let goal = Goal { limits: limits.clone(), tune_smoothing: true, tolerance: TOLERANCE };
    let optimum = maximise(&objective, &mut estimate, goal)?;
    let with_uncertainty = |uncertainty: Uncertainty| Maximum {
        value: optimum.evaluation.value,
        flexibility: optimum.flexibility,
        uncertainty,
        converged: optimum.converged,
    };
    let unlimited = vec![[f64::NEG_INFINITY, f64::INFINITY]];
    let (maximum, strength_limits) = match interaction {
        Interaction::Pairwise(_) => {
            let (at, varying) = (&optimum.evaluation, &optimum.above_floor);
            (with_uncertainty(Uncertainty::new(&objective, &estimate, at, varying)?), limits)
        }
        Interaction::Determinantal(kernel) if settings.exact_likelihood => {
            let free_scale = matches!(settings.radius, RadiusChoice::UpTo(_));
            estimate.parameters[last] = radius.ln();
            let maximum = likelihood::maximise(&trend, kernel, &mut estimate, free_scale, monitor)?;
            radius = if free_scale { estimate.strength().exp() } else { radius };
            (maximum, unlimited)
        }
        Interaction::Determinantal(_) => {
            drop(objective);
            estimate.parameters[last] = radius.ln();
            let varies = profile.is_some();
            let uncertainty =
                Uncertainty::of_kernels(&trend, &[interaction], step, &estimate, varies, monitor)?;
            (with_uncertainty(uncertainty), unlimited)
        }
    };

    let (surface, coefficients) = fitter.split(estimate, maximum.flexibility);
    Ok(Fit {
        surface,
        coefficients,
        strength_limits,
        radius,
        saturation: None,
        curve_freedom: 0.0,
        profile,
        uncertainty: maximum.uncertainty,
        value: maximum.value,
        observed_statistics,
        expected_statistics: optimum.evaluation.expected_statistics,
        step,
        converged: maximum.converged,
    })
}
