//! The second-order composite likelihood (Guan, 2006): the likelihood of the distances of the close
//! pairs, as if they were independent and their number were given.
//!
//! With nₖ pairs and the exposure Eₖ in bin k, it is Σ nₖ log gₖ - (Σ nₖ) log(Σ Eₖ gₖ / Σ Eₖ),
//! which is zero for a Poisson process. It is maximised by Fisher scoring in the parameters'
//! logarithms.

use faer::Mat;

use super::pairs::Pairs;
use crate::Result;
use crate::estimate::search_p_value;
use crate::linalg::dot;
use crate::optimise::{Criterion, Evaluation, Hessian, maximise};
use crate::runtime::Monitor;

/// The search starts from the best of so many values of each parameter.
const GRID: usize = 12;
const DIFFERENCE: f64 = 1e-4;
/// Keeps the information invertible where g is flat.
const RIDGE: f64 = 1e-9;
/// Rounding leaves a pair correlation below this with no digits.
const LEAST_CORRELATION: f64 = 1e-12;
/// Under a Poisson process, the search for repulsion and that for clusters behave as searches over
/// these spans of log radii.
const SPANS: [f64; 2] = [0.2, 2.0];

/// What an estimator is given.
pub struct Task<'a> {
    pub pairs: &'a Pairs,
    /// The intensity of the stationary process, which is the largest of the trend.
    pub intensity: f64,
    /// The parameters that are known, and NaN for the others.
    pub given: &'a [f64],
    /// An estimate from nearly the same data, which spares a search.
    pub start: Option<&'a [f64]>,
    /// The gain in the criterion that is not worth another step.
    pub tolerance: f64,
    pub monitor: &'a Monitor,
}

/// What an estimator finds. No process need exist with these parameters.
#[derive(Debug, Clone, PartialEq)]
pub struct Estimate {
    /// In the family's order.
    pub parameters: Vec<f64>,
    /// Twice the log composite likelihood.
    pub statistic: f64,
    /// The chance of such a statistic under a Poisson process.
    pub p_value: f64,
    /// The name of a reason to doubt the estimate.
    pub doubt: Option<&'static str>,
}

/// The logarithm of a pair correlation in each bin.
pub fn log_correlations(pairs: &Pairs, correlation: impl Fn(f64) -> f64) -> Vec<f64> {
    let at = |bin: usize| correlation(pairs.bins.middle(bin)).max(LEAST_CORRELATION).ln();
    (0..pairs.bins.count).map(at).collect()
}

/// The log composite likelihood, and the number of pairs that it expects in each bin.
pub fn likelihood(pairs: &Pairs, logs: &[f64]) -> (f64, Vec<f64>) {
    let mut expected: Vec<f64> =
        pairs.exposure.iter().zip(logs).map(|(exposure, log)| exposure * log.exp()).collect();
    let (total, sum) = (pairs.total(), expected.iter().sum::<f64>());
    if total == 0.0 {
        return (0.0, vec![0.0; logs.len()]);
    }
    expected.iter_mut().for_each(|count| *count *= total / sum);
    (dot(&pairs.counts, logs) - total * (sum / pairs.exposure.iter().sum::<f64>()).ln(), expected)
}

/// The pair correlation at some parameters and a distance.
pub type Correlation<'a> = &'a (dyn Fn(&[f64], f64) -> f64 + Sync);

struct Composite<'a> {
    task: &'a Task<'a>,
    pairs: Pairs,
    correlation: Correlation<'a>,
    /// Of the logarithms of the unknown parameters.
    limits: Vec<[f64; 2]>,
}

impl Composite<'_> {
    fn parameters(&self, unknowns: &[f64]) -> Vec<f64> {
        let mut unknowns = unknowns.iter();
        let fill = |&given: &f64| match given.is_nan() {
            true => unknowns.next().map_or(given, |log| log.exp()),
            false => given,
        };
        self.task.given.iter().map(fill).collect()
    }

    fn logs(&self, unknowns: &[f64]) -> Vec<f64> {
        let parameters = self.parameters(unknowns);
        log_correlations(&self.pairs, |distance| (self.correlation)(&parameters, distance))
    }

    fn best_on_grid(&self) -> Vec<f64> {
        let node = |index: usize| {
            let along = |(axis, [low, high]): (u32, &[f64; 2])| {
                low + (high - low) * ((index / GRID.pow(axis) % GRID) as f64 + 0.5) / GRID as f64
            };
            let unknowns: Vec<f64> = (0..).zip(&self.limits).map(along).collect();
            (likelihood(&self.pairs, &self.logs(&unknowns)).0, unknowns)
        };
        let nodes = (0..GRID.pow(self.limits.len() as u32)).map(node);
        nodes.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(Vec::new(), |best| best.1)
    }
}

impl Criterion for Composite<'_> {
    type Details = ();

    fn monitor(&self) -> &Monitor {
        self.task.monitor
    }

    fn limits(&self) -> &[[f64; 2]] {
        &self.limits
    }

    fn evaluate(&self, parameters: Vec<f64>) -> Result<Option<Evaluation<()>>> {
        self.task.monitor.check()?;
        let pairs = &self.pairs;
        let (value, expected) = likelihood(pairs, &self.logs(&parameters));
        let centred_slopes = |index: usize| {
            let [below, above] = [-DIFFERENCE, DIFFERENCE].map(|step| {
                let mut moved = parameters.clone();
                moved[index] += step;
                self.logs(&moved)
            });
            let slopes: Vec<f64> =
                above.iter().zip(below).map(|(a, b)| (a - b) / (2.0 * DIFFERENCE)).collect();
            let mean = dot(&slopes, &expected) / pairs.total().max(1.0);
            slopes.iter().map(|slope| slope - mean).collect()
        };
        let slopes: Vec<Vec<f64>> = (0..parameters.len()).map(centred_slopes).collect();
        let information = Mat::from_fn(slopes.len(), slopes.len(), |i, j| {
            let terms = expected.iter().zip(&slopes[i]).zip(&slopes[j]);
            terms.map(|((count, a), b)| count * a * b).sum::<f64>() + RIDGE * f64::from(i == j)
        });
        let gradient = slopes.iter().map(|slopes| dot(slopes, &pairs.counts)).collect();
        let hessian = Hessian::of_dense(information);
        Ok(Some(Evaluation { parameters, value, gradient, hessian, details: () }))
    }

    fn longest_step(&self, _parameters: &[f64], step: &[f64]) -> f64 {
        step.iter().fold(1.0, |longest: f64, entry| longest.max(entry.abs())).recip()
    }
}

/// The maximum over the unknown parameters, each within its `limits`.
pub fn estimate(task: &Task, limits: &[[f64; 2]], correlation: Correlation) -> Result<Estimate> {
    let unknown: Vec<usize> = (0..task.given.len()).filter(|&at| task.given[at].is_nan()).collect();
    let limits = unknown.iter().map(|&at| limits[at].map(f64::ln)).collect();
    let composite = Composite { task, pairs: task.pairs.interpolated(), correlation, limits };
    let start = task.start.map_or_else(
        || composite.best_on_grid(),
        |start| {
            let within = unknown.iter().zip(&composite.limits);
            within.map(|(&at, &[low, high])| start[at].ln().clamp(low, high)).collect()
        },
    );
    let optimum = maximise(&composite, start, &mut [], task.tolerance)?;
    let mut found = optimum.parameters.iter().zip(&composite.limits);
    let doubt = if optimum.gain > 0.01 + 1e-6 * optimum.penalised_value {
        Some("convergence")
    } else {
        found.any(|(value, [low, high])| value <= low || value >= high).then_some("limit")
    };
    let (parameters, statistic) =
        (composite.parameters(&optimum.parameters), 2.0 * optimum.penalised_value.max(0.0));
    let span = SPANS[usize::from(correlation(&parameters, 0.0) > 0.5)];
    Ok(Estimate { parameters, statistic, p_value: search_p_value(statistic, span, 0), doubt })
}
