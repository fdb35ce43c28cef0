//! The saturation and the range of pair potentials of free shape. Their fits differ in their
//! penalties, so they have no profile. The study `pair-functions` shows how well they are chosen.

use faer::Mat;

use crate::Result;
use crate::estimate::fitter::Fitter;
use crate::estimate::settings::{Irregular, Search, Settings};
use crate::estimate::start::start;
use crate::estimate::unknowns::{Estimate, Solution, Tuning};
use crate::linalg::dot;
use crate::quadrature::Data;
use crate::runtime::Monitor;

/// A curve may swing this far above zero after a jump without any attraction.
const OVERSHOOT: f64 = 0.15;
/// The gain in log-likelihood by which another saturation must beat the first candidate: strong
/// evidence on the scale of Kass and Raftery (1995).
const WORTHWHILE_GAIN: f64 = 3.0;
/// A curve is felt where its logarithm exceeds this and three standard errors.
const FAINT: f64 = 0.05;
/// The range is kept if the curve is felt up to a share of it between these.
const FELT_SHARES: [f64; 2] = [0.5, 0.85];
const RANGE_PER_FELT: f64 = 1.5;
/// These choices take several fits, for which about this many points are enough.
const POINTS_TO_SETTLE: usize = 10_000;

/// A component notes under this name the best saturation but for the first candidate.
pub const BEST_OTHER: &str = "best other saturation";

/// A maximum with its penalties tuned.
struct Candidate {
    estimate: Estimate,
    /// The covariance of the free coefficients, roughly.
    covariance: Vec<Vec<f64>>,
    /// The criterion as a log-likelihood, less Akaike's allowance for the degrees of freedom.
    merit: f64,
    converged: bool,
}

impl Candidate {
    fn new(fitter: &Fitter, mut estimate: Estimate) -> Result<Self> {
        let Solution { optimum, surfaces } = fitter.fit(&mut estimate, Tuning::All)?;
        let mut covariance =
            optimum.factor.inverse_from(estimate.trend.len(), optimum.parameters.len());
        let shrinkage =
            estimate.curve_penalty().map_or(0.0, |curves| curves.shrinkage(&covariance));
        let surfaces =
            surfaces.iter().map(|surface| surface.smoothness.dispersion * surface.smoothness.edf);
        let dispersion = fitter.data.pair_dispersion();
        covariance.iter_mut().flatten().for_each(|entry| *entry *= dispersion);
        let value = optimum.evaluation.value + optimum.gain - surfaces.sum::<f64>();
        let merit = value / dispersion + shrinkage;
        Ok(Self { estimate, covariance, merit, converged: optimum.converged })
    }

    /// Whether some coefficient of these components lies clearly above zero.
    fn attracts(&self, components: &[usize]) -> bool {
        let runs = self.estimate.runs();
        components.iter().any(|&index| {
            let mut free = runs[index].clone();
            let component = &self.estimate.components[index];
            component.coefficients[..component.size()].iter().any(|coefficient| {
                let error = coefficient
                    .limits
                    .and_then(|_| free.next())
                    .map_or(0.0, |i| self.covariance[i][i].sqrt());
                coefficient.value > OVERSHOOT + 2.0 * error
            })
        })
    }

    /// The furthest distance at which a curve clearly differs from no interaction, given the
    /// covariance of the parameters after the splines. If that has overflowed, as it does for piles
    /// of points that attract, only the curve's size counts.
    fn felt_range(&self, index: usize, covariance: &Mat<f64>) -> Result<f64> {
        let curve = &self.estimate.components[index];
        let first = self.estimate.places(index, covariance).start;
        let distances: Vec<f64> =
            (1..=100).map(|step| curve.value("r") * f64::from(step) / 100.0).collect();
        let theta = curve.theta();
        let is_felt = |row: &Vec<f64>| {
            let basis = &row[1..];
            let products = (first..first + basis.len())
                .map(|column| dot(&covariance.col_as_slice(column)[first..], basis));
            dot(basis, &theta).abs()
                > (3.0 * dot(basis, &products.collect::<Vec<_>>()).sqrt()).max(FAINT)
        };
        Ok(curve
            .pair_statistics(&distances)?
            .iter()
            .rposition(is_felt)
            .map_or(0.0, |last| distances[last]))
    }
}

fn with_value(mut estimate: Estimate, irregular: &Irregular, value: f64) -> Estimate {
    irregular
        .components
        .iter()
        .for_each(|&index| estimate.components[index].set(&irregular.name, value));
    estimate
}

/// Tries saturations in order, for as long as they get better.
fn choose_saturation(
    fitter: &Fitter,
    mut best: Candidate,
    irregular: &Irregular,
    values: &[f64],
) -> Result<Candidate> {
    let (mut last, mut previous, mut margin) =
        (best.estimate.clone(), f64::NEG_INFINITY, WORTHWHILE_GAIN);
    let mut best_other = values[1];
    for &saturation in &values[1..] {
        let candidate = Candidate::new(
            fitter,
            Estimate { curves: None, ..with_value(last, irregular, saturation) },
        )?;
        // A perfect lattice has no maximum, and each further try would be slower to say so.
        if candidate.merit < previous || !(candidate.converged || best.converged) {
            break;
        }
        (last, previous, best_other) = (candidate.estimate.clone(), candidate.merit, saturation);
        if candidate.merit > best.merit + margin {
            (best, margin) = (candidate, 0.0);
        }
    }
    irregular
        .components
        .iter()
        .for_each(|&index| best.estimate.components[index].set(BEST_OTHER, best_other));
    Ok(best)
}

/// The fit with the best saturations among those `open`, and the ones that were not tried because
/// their points do not attract.
fn with_saturations<'a>(
    fitter: &Fitter,
    open: impl IntoIterator<Item = &'a Irregular>,
) -> Result<(Candidate, Vec<&'a Irregular>)> {
    let (mut best, mut untried) = (Candidate::new(fitter, fitter.estimate.clone())?, Vec::new());
    for irregular in open {
        match &irregular.search {
            Search::Saturation(values) if best.attracts(&irregular.components) => {
                best = choose_saturation(fitter, best, irregular, values)?;
            }
            _ => untried.push(irregular),
        }
    }
    Ok((best, untried))
}

pub fn is_free_shape(irregular: &Irregular) -> bool {
    matches!(irregular.search, Search::Saturation(_) | Search::CurveRange(_))
}

/// The fit with the best saturations and ranges.
fn choose(fitter: &mut Fitter) -> Result<Estimate> {
    let settings = fitter.settings;
    let ((best, untried), mut moved) = (with_saturations(fitter, &settings.irregular)?, false);
    for irregular in &settings.irregular {
        let Search::CurveRange(longest) = irregular.search else { continue };
        let covariance = fitter.errors(best.estimate.clone())?.within;
        let felt = irregular.components.iter().try_fold(0.0, |felt, &index| {
            best.felt_range(index, &covariance).map(|range| range.max(felt))
        })?;
        let range = settings.components[irregular.components[0]].value(&irregular.name);
        if felt > 0.0 && !(FELT_SHARES[0]..=FELT_SHARES[1]).contains(&(felt / range)) {
            irregular.components.iter().for_each(|&index| {
                fitter.estimate.components[index] = settings.components[index].clone()
            });
            fitter.estimate = with_value(
                fitter.estimate.clone(),
                irregular,
                (RANGE_PER_FELT * felt).min(longest),
            );
            moved = true;
        }
    }
    if !moved {
        return Ok(best.estimate);
    }
    // A saturation counts the nearest neighbours, which another range hardly changes.
    for (component, chosen) in fitter.estimate.components.iter_mut().zip(&best.estimate.components)
    {
        let kept = chosen
            .irregular
            .iter()
            .filter(|(name, _)| ["saturation", BEST_OTHER].contains(&name.as_str()));
        component.irregular.extend(kept.map(|(name, values)| (name.clone(), values.clone())));
    }
    (fitter.estimate.trend, fitter.estimate.smoothing) =
        (best.estimate.trend, best.estimate.smoothing);
    Ok(with_saturations(fitter, untried)?.0.estimate)
}

/// Chooses the saturations and ranges that are open, and tunes the curves' penalty.
pub fn settle(fitter: &mut Fitter) -> Result<()> {
    if fitter.settings.irregular.iter().any(is_free_shape) {
        fitter.estimate = Estimate { curves_are_tuned: true, ..fitter.with_rough_nodes(choose)? };
    }
    Ok(())
}

/// The settings with the saturations and ranges chosen on some of the patterns, if there are many.
pub fn settle_on_sample(data: &Data, settings: &Settings, monitor: &Monitor) -> Result<Settings> {
    let (stride, mut settled) = (data.used() / POINTS_TO_SETTLE, settings.clone());
    let only_these = !settings.irregular.is_empty() && settings.irregular.iter().all(is_free_shape);
    if !only_these || stride < 2 || data.patterns().count() < 10 * stride {
        return Ok(settled);
    }
    let mut seen = vec![0..; data.groups()];
    let strata = data.strata.iter().filter_map(|stratum| {
        let kept = stratum
            .patterns
            .iter()
            .filter(|_| seen[stratum.group].next().is_some_and(|place: usize| place % stride == 0));
        let patterns: Vec<_> = kept.cloned().collect();
        (!patterns.is_empty()).then(|| stratum.with_patterns(patterns))
    });
    let (sample, plain) = (data.with_strata(strata.collect()), settings.without_variables());
    let mut fitter = start(&sample, &plain, monitor)?;
    settle(&mut fitter)?;
    for (component, fitted) in settled.components.iter_mut().zip(fitter.estimate.components) {
        component.irregular = fitted.irregular;
    }
    settled.irregular.clear();
    Ok(settled)
}
