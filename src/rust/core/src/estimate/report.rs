//! What is reported of the last maximum: the estimates with their uncertainty.

use std::collections::BTreeMap;

use super::fitter::Fitter;
use super::irregular::{self, Profile};
use super::lattice_likelihood::maximise_likelihood;
use super::layout::Layout;
use super::leverage::{Information, Subject};
use super::pseudolikelihood::{Expected, Pseudolikelihood};
use super::sandwich::Sandwich;
use super::unknowns::{Solution, Tuning};
use super::variance::Errors;
use crate::Result;
use crate::linalg::columns;
use crate::model::Component;
use crate::model::activity::Basis;
use crate::model::determinantal::Kernel;
use crate::optimise::{Criterion, CurvePenalty, Evaluation, Optimum, SurfacePenalty, undefined};
use crate::quadrature::Trend;

/// Up to this many parameters, the sandwich finds the leverages of all together.
const ONE_CLUSTER: usize = 64;

/// The fitted smooths.
#[derive(Debug, Clone)]
pub struct Surface {
    /// The basis of each type, or one for all. Their splines have the same knots.
    pub bases: Vec<Basis>,
    /// The coefficients, basis by basis and within that layer by layer.
    pub coefficients: Vec<f64>,
    /// The smoothing parameters along x and y, and the details' ridge.
    pub smoothing: [f64; 3],
    /// The effective degrees of freedom, the levels and all layers included.
    pub edf: f64,
    /// For each set of further layers: its effective degrees of freedom, and twice the log of the
    /// factor by which it raises the marginal criterion.
    pub deviations: Vec<[f64; 2]>,
    /// Whether the data asked for more details than the limits allow.
    pub knots_exhausted: bool,
}

/// A fitted model. Its matrices are over the covariates' coefficients, type by type and then the
/// shared ones; and over the free interaction coefficients or, for kernels, each group's log σ.
/// Last come the free parts of each ellipse's [turn](super::irregular::ellipse).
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
    /// Whether the last maximisation met its tolerance, and every ellipse came to rest.
    pub converged: bool,
}

/// The subject of each parameter after the splines.
fn subjects(fitter: &Fitter) -> Vec<Subject> {
    let places = fitter.places();
    let own = fitter.settings.marks.iter().flat_map(|&mark| vec![Some(mark); places.own]);
    let trends = own.chain(vec![None; places.shared]).map(Subject::Trend);
    let pairs = fitter
        .estimate
        .components
        .iter()
        .flat_map(|component| vec![Subject::Pairs(component.marks); component.free_count()]);
    trends.chain(pairs).collect()
}

fn sandwich(fitter: &Fitter, errors: &Errors, information: &Information) -> Result<Sandwich> {
    let (settings, size, places) = (fitter.settings, errors.within.nrows(), fitter.places());
    let first = places.spline_size();
    let mut contrasts: Vec<Vec<_>> = (0..size).map(|index| vec![(index, 1.0)]).collect();
    for surface in 0..settings.marks.len() {
        let linear = || places.linear(surface).map(|index| index - first);
        for (index, weights) in linear().zip(&settings.contrasts) {
            let terms = linear().zip(weights.iter().copied());
            contrasts[index] = terms.filter(|term| term.1 != 0.0).collect();
        }
    }
    let mut clusters = vec![(0..size).collect()];
    if size > ONE_CLUSTER && settings.marks.len() > 1 {
        let mut by_subject: BTreeMap<Subject, Vec<usize>> = BTreeMap::new();
        for (index, subject) in subjects(fitter).into_iter().enumerate() {
            by_subject.entry(subject).or_default().push(index);
        }
        clusters = by_subject.into_values().collect();
    }
    Sandwich::new(errors, information, &settings.blocks, &clusters, &contrasts, fitter.monitor)
}

/// What is reported of a maximum, whatever the criterion.
struct Outcome {
    value: f64,
    converged: bool,
    surface: Option<Surface>,
}

impl Outcome {
    fn new<D>(fitter: &Fitter, optimum: &Optimum<D>, penalties: &[SurfacePenalty]) -> Self {
        let at = &optimum.evaluation;
        let deviation = |penalty: &SurfacePenalty| {
            [penalty.smoothness.edf, penalty.marginal_ratio(&at.hessian, &optimum.parameters)]
        };
        let surface = penalties.split_first().map(|(first, others)| Surface {
            bases: fitter.bases.clone(),
            coefficients: optimum.parameters[..fitter.places().spline_size()].to_vec(),
            smoothing: [0, 1, 2].map(|part| first.smoothing[part]),
            edf: penalties.iter().map(|penalty| penalty.smoothness.edf).sum(),
            deviations: others.iter().map(deviation).collect(),
            knots_exhausted: fitter.knots_exhausted,
        });
        Self { value: at.value, converged: optimum.converged, surface }
    }
}

/// What a pseudolikelihood tells of the errors.
struct Uncertainty {
    errors: Errors,
    information: Information,
    trend_dispersion: f64,
}

impl Uncertainty {
    fn new(
        fitter: &Fitter,
        criterion: &Pseudolikelihood,
        at: &Evaluation<Expected>,
        errors: Errors,
    ) -> Result<Self> {
        let mut subjects = subjects(fitter);
        subjects.resize(errors.within.nrows(), Subject::Pairs(None));
        let information = Information::new(
            criterion,
            &at.parameters,
            &errors,
            &fitter.settings.blocks,
            &subjects,
        )?;
        Ok(Self {
            errors,
            information,
            trend_dispersion: criterion.dispersion(at, &at.parameters)?,
        })
    }
}

/// For a determinantal fit, with each log σ as a regular parameter.
fn kernel_uncertainty(
    fitter: &Fitter,
    trend: &Trend,
    layout: &Layout,
    surfaces: &[SurfacePenalty],
) -> Result<Uncertainty> {
    let slopes = Pseudolikelihood::new(trend, layout, &fitter.all_strata(), true, fitter.monitor)?;
    let parameters = [fitter.estimate.trend.clone(), vec![0.0; fitter.data.groups()]].concat();
    let end = if fitter.settings.irregular.is_empty() { trend.size() } else { parameters.len() };
    let at = slopes.evaluate(parameters)?.ok_or_else(undefined)?;
    let varying: Vec<usize> = (trend.spline_size()..end).collect();
    let errors = Errors::new(&slopes, &at, (surfaces, None), trend.spline_size(), &varying)?;
    Uncertainty::new(fitter, &slopes, &at, errors)
}

/// The fit at the last maximum.
pub fn report(
    fitter: &Fitter,
    layout: &Layout,
    criterion: Pseudolikelihood,
    solution: Solution,
    mut profiles: Vec<Profile>,
) -> Result<Fit> {
    let (trend, settings) = (criterion.trend, fitter.settings);
    let at = &solution.optimum.evaluation;
    let statistics = [criterion.observed[trend.size()..].to_vec(), at.details.statistics.clone()];
    let kernel = fitter.estimate.components.iter().find_map(Kernel::of);
    let Uncertainty { mut errors, information, mut trend_dispersion } = if kernel.is_some() {
        drop(criterion);
        kernel_uncertainty(fitter, trend, layout, &solution.surfaces)?
    } else {
        let mut relaxed = fitter.estimate.clone();
        relaxed.curves.iter_mut().for_each(|(_, penalty)| penalty.relax());
        Uncertainty::new(fitter, &criterion, at, relaxed.errors(&criterion, &solution)?)?
    };

    irregular::discount(&mut profiles, fitter, &errors.within);
    let mut estimate = fitter.estimate.clone();
    // The turns only give the ellipses their errors; the reported model is fitted without them.
    let Solution { optimum, surfaces } = if estimate.components.len() > settings.components.len() {
        estimate.components.truncate(settings.components.len());
        fitter.fit(&mut estimate, Tuning::Surfaces)?
    } else {
        solution
    };
    let mut outcome = Outcome::new(fitter, &optimum, &surfaces);
    if let Some(kernel) = kernel.filter(|_| settings.exact_likelihood) {
        let (optimum, surfaces, exact) = maximise_likelihood(&mut estimate, trend, fitter, kernel)?;
        (outcome, errors) = (Outcome::new(fitter, &optimum, &surfaces), exact);
        trend_dispersion = 1.0;
    }
    let shrinkage = |curves: &CurvePenalty| {
        curves.shrinkage(&optimum.factor.inverse_from(trend.size(), optimum.parameters.len()))
    };
    Ok(Fit {
        curve_shrinkage: estimate.curve_penalty().map_or(0.0, shrinkage),
        covariates: estimate.trend.split_off(trend.spline_size()),
        surface: outcome.surface,
        components: estimate.components,
        profiles,
        inverse_hessian: columns(&errors.inverse_hessian),
        within: columns(&errors.within),
        sandwich: sandwich(fitter, &errors, &information)?,
        trend_dispersion,
        value: outcome.value,
        statistics,
        step: layout.longest_step(),
        converged: outcome.converged,
    })
}
