//! The whole fit, from data to estimates with their uncertainty.

use std::collections::BTreeMap;

use super::fitter::{Estimate, Fitter, Solution, Tuning, surface_penalty};
use super::irregular::{self, Profile};
use super::lattice_likelihood::LatticeLikelihood;
use super::layout::Layout;
use super::pseudolikelihood::Pseudolikelihood;
use super::sandwich::{Sample, Sandwich};
use super::settings::{Search, Settings};
use super::variance::Errors;
use crate::Result;
use crate::linalg::columns;
use crate::model::Component;
use crate::model::activity::Spline;
use crate::model::determinantal::Kernel;
use crate::optimise::{
    Criterion, CurvePenalty, Penalty, PenaltyBlock, SurfacePenalty, TOLERANCE, maximise,
};
use crate::quadrature::{Data, Trend};
use crate::runtime::Monitor;

/// Up to this many parameters, the sandwich finds the leverages of all together.
const ONE_CLUSTER: usize = 64;
/// The lattice likelihood's gradient is a difference quotient, good to about this gain.
const LIKELIHOOD_TOLERANCE: f64 = 1e-4;

/// The fitted splines.
#[derive(Debug, Clone)]
pub struct Surface {
    /// The basis.
    pub spline: Spline,
    /// The coefficients, type by type.
    pub coefficients: Vec<f64>,
    /// The smoothing parameters along x and y.
    pub smoothing: [f64; 2],
    /// The effective degrees of freedom, the levels included.
    pub edf: f64,
    /// Whether the data asked for more knots than the limits allow.
    pub knots_exhausted: bool,
}

/// A fitted model. Its matrices are over the covariates' coefficients, type by type, and then the
/// free interaction coefficients or, for kernels, each group's log σ.
#[derive(Debug, Clone)]
pub struct Fit {
    /// The splines, if there are any.
    pub surface: Option<Surface>,
    /// The coefficients of the covariates.
    pub covariates: Vec<f64>,
    /// The interaction, with the limits that its coefficients were kept within.
    pub components: Vec<Component>,
    /// The profile of each irregular parameter that has one, in their order.
    pub profiles: Vec<Profile>,
    /// The effective degrees of freedom that their penalty takes from the curves.
    pub curve_shrinkage: f64,
    /// The inverse of the penalised Hessian.
    pub inverse_hessian: Vec<Vec<f64>>,
    /// The covariance from within patterns.
    pub within: Vec<Vec<f64>>,
    /// The covariance from between blocks.
    pub sandwich: Sandwich,
    /// The ratio of the score's variance to the Hessian along the fitted trend.
    pub trend_dispersion: f64,
    /// The criterion, less the offset at the points.
    pub value: f64,
    /// For each free coefficient, the sum of its statistic over the points: observed, and expected.
    pub statistics: [Vec<f64>; 2],
    /// The longest distance between quadrature nodes that was aimed for.
    pub step: f64,
    /// Whether the last maximisation met its tolerance.
    pub converged: bool,
}

/// For each point: its pattern, and the ratio of the expected count of its type there to the
/// observed one.
fn point_weights(criterion: &Pseudolikelihood, parameters: &[f64]) -> Vec<(usize, f64)> {
    let (trend, data) = (criterion.trend, criterion.trend.data);
    let mut ratios: Vec<Vec<f64>> =
        data.strata.iter().map(|own| vec![1.0; own.patterns.len() * data.types]).collect();
    for part in criterion.parts.iter().filter(|_| !data.conditional) {
        let of_type = ratios[part.stratum][usize::from(trend.marks[part.surface])..]
            .iter_mut()
            .step_by(data.types);
        for (ratio, intensity) in
            of_type.zip(criterion.conditional_intensities(part, parameters, None))
        {
            *ratio = intensity.whole[0] / intensity.log_factors.len() as f64;
        }
    }
    let patterns = data.patterns().zip(ratios.iter().flat_map(|ratios| ratios.chunks(data.types)));
    let points = patterns.enumerate().flat_map(|(number, (pattern, ratios))| {
        pattern.marks[..pattern.used].iter().map(move |&mark| (number, ratios[usize::from(mark)]))
    });
    points.collect()
}

fn sandwich(
    fitter: &Fitter,
    [errors, working]: [&Errors; 2],
    points: Vec<(usize, f64)>,
) -> Result<Sandwich> {
    let (settings, size, covariates) =
        (fitter.settings, errors.within.nrows(), fitter.data.covariate_count());
    let first = settings.marks.len() * covariates;
    let of_type = |surface: usize| {
        settings.contrasts.iter().map(move |weights| (surface * covariates, weights.clone()))
    };
    let units = (first..size).map(|index| (index, vec![1.0]));
    let contrasts: Vec<_> = (0..settings.marks.len()).flat_map(of_type).chain(units).collect();
    let mut clusters = vec![(0..size).collect()];
    if size > ONE_CLUSTER && settings.marks.len() > 1 {
        let mut by_pair: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        for (component, run) in fitter.estimate.components.iter().zip(fitter.estimate.runs()) {
            by_pair.entry(component.marks).or_default().extend(run.map(|index| first + index));
        }
        let trends = (0..settings.marks.len())
            .map(|surface| (surface * covariates..(surface + 1) * covariates).collect());
        clusters = trends.chain(by_pair.into_values()).collect();
    }
    let sample = Sample { blocks: &settings.blocks, points };
    Sandwich::new(errors, working, &sample, &clusters, &contrasts, fitter.monitor)
}

fn as_penalty(surface: &Option<SurfacePenalty>) -> Option<&dyn Penalty> {
    surface.as_ref().map(|penalty| penalty as _)
}

/// The errors of a determinantal fit, with each log σ as a regular parameter, and the dispersion.
fn kernel_errors(
    fitter: &Fitter,
    trend: &Trend,
    layout: &Layout,
    surface: &Option<SurfacePenalty>,
) -> Result<(Errors, f64)> {
    let slopes = Pseudolikelihood::new(trend, layout, &fitter.all_strata(), true, fitter.monitor)?;
    let parameters = [fitter.estimate.trend.clone(), vec![0.0; fitter.data.groups()]].concat();
    let end = if fitter.settings.irregular.is_empty() { trend.size() } else { parameters.len() };
    let at = slopes.evaluate(parameters)?.expect("a pseudolikelihood is defined everywhere");
    let varying: Vec<usize> = (trend.spline_size()..end).collect();
    let errors =
        Errors::new(&slopes, &at, (as_penalty(surface), None), trend.spline_size(), &varying)?;
    Ok((errors, slopes.dispersion(&at, &at.parameters)?))
}

/// Goes on from the pseudolikelihood's estimate to the maximum of the exact likelihood.
fn maximise_likelihood(
    estimate: &mut Estimate,
    trend: &Trend,
    fitter: &Fitter,
    kernel: Kernel,
) -> Result<(Solution<()>, Errors)> {
    let free_scale =
        fitter.settings.irregular.iter().any(|own| matches!(own.search, Search::UpTo(_)));
    let criterion = LatticeLikelihood::new(trend, kernel, free_scale, fitter.monitor)?;
    let mut surface = surface_penalty(trend, estimate.smoothing)?;
    let mut blocks: Vec<&mut dyn PenaltyBlock> =
        surface.iter_mut().map(|penalty| penalty as _).collect();
    let start = [estimate.trend.as_slice(), &[kernel.scale.ln()]].concat();
    let optimum = maximise(&criterion, start, &mut blocks, LIKELIHOOD_TOLERANCE)?;
    let varying: Vec<usize> =
        (trend.spline_size()..trend.size() + usize::from(free_scale)).collect();
    let errors = Errors::new(
        &criterion,
        &optimum.evaluation,
        (as_penalty(&surface), None),
        trend.spline_size(),
        &varying,
    )?;
    estimate.trend.copy_from_slice(&optimum.parameters[..trend.size()]);
    if free_scale {
        estimate.components[0].set("sigma", optimum.parameters[trend.size()].exp());
    }
    Ok((Solution { optimum: optimum.without_details(), surface }, errors))
}

/// Fits a model by penalised pseudolikelihood.
pub fn fit(data: &Data, settings: &Settings, monitor: &Monitor) -> Result<Fit> {
    let settings = &irregular::settle_on_sample(data, settings, monitor)?;
    let mut fitter = Fitter::new(data, settings, monitor)?;
    let profiles = irregular::estimate(&mut fitter)?;

    let layout = fitter.layout(&fitter.estimate.components)?;
    let trend = fitter.trend(&settings.marks, layout.longest_step())?;
    let criterion = Pseudolikelihood::new(&trend, &layout, &fitter.all_strata(), false, monitor)?;
    let tuning = if fitter.estimate.curves_are_tuned { Tuning::Surfaces } else { Tuning::All };
    let solution = fitter.estimate.maximise(&criterion, tuning, TOLERANCE)?;
    let at = &solution.optimum.evaluation;
    let statistics = [criterion.observed[trend.size()..].to_vec(), at.details.statistics.clone()];
    let points = point_weights(&criterion, &at.parameters);
    let kernel = fitter.estimate.components.iter().find_map(Kernel::of);
    let (working, mut trend_dispersion) = if kernel.is_some() {
        drop(criterion);
        kernel_errors(&fitter, &trend, &layout, &solution.surface)?
    } else {
        (fitter.estimate.errors(&criterion, &solution)?, criterion.dispersion(at, &at.parameters)?)
    };

    let (mut estimate, mut exact) = (fitter.estimate.clone(), None);
    let mut solution =
        Solution { optimum: solution.optimum.without_details(), surface: solution.surface };
    if let Some(kernel) = kernel.filter(|_| settings.exact_likelihood) {
        let (maximum, errors) = maximise_likelihood(&mut estimate, &trend, &fitter, kernel)?;
        (solution, exact, trend_dispersion) = (maximum, Some(errors), 1.0);
    }
    let errors = exact.as_ref().unwrap_or(&working);
    let Solution { optimum, surface } = solution;
    let shrinkage = |curves: &CurvePenalty| {
        curves.shrinkage(&optimum.factor.inverse_from(trend.size(), optimum.parameters.len()))
    };
    Ok(Fit {
        curve_shrinkage: estimate.curve_penalty().map_or(0.0, shrinkage),
        covariates: estimate.trend.split_off(trend.spline_size()),
        surface: fitter.spline.zip(surface).map(|(spline, penalty)| Surface {
            spline,
            coefficients: estimate.trend,
            smoothing: penalty.smoothing,
            edf: penalty.smoothness.edf,
            knots_exhausted: fitter.knots_exhausted,
        }),
        components: estimate.components,
        profiles,
        inverse_hessian: columns(&errors.inverse_hessian),
        within: columns(&errors.within),
        sandwich: sandwich(&fitter, [errors, &working], points)?,
        trend_dispersion,
        value: optimum.evaluation.value,
        statistics,
        step: layout.longest_step(),
        converged: optimum.converged,
    })
}
