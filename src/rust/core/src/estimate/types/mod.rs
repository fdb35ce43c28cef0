//! Associations between types, from the pseudolikelihood of a [labelling](crate::model::labelling).
//!
//! The coefficients have independent normal priors, which keep those of rare types finite. What is
//! reported of a pair is freed from that pair's own prior, so that it is not shrunk, and is centred
//! by rows and columns.

mod criterion;
mod intercepts;
mod neighbours;

use faer::Mat;
use rayon::prelude::*;

use self::criterion::TypeCriterion;
use self::neighbours::NeighbourSums;
use crate::Result;
use crate::linalg::{add_scaled, dot};
use crate::model::labelling::{Labelled, Neighbourhood, pair_count, pair_index};
use crate::optimise::maximise;
use crate::runtime::Monitor;

/// A pseudolikelihood counts each pair from both ends.
const DISPERSION: f64 = 2.0;
/// The data must give at least this share of what is known of a coefficient.
const LEAST_RELIABILITY: f64 = 1e-6;

/// What is to be fitted to some patterns that share their coefficients.
pub struct TypeSettings {
    /// The weight functions. Those that are reported come last.
    pub neighbourhood: Neighbourhood,
    /// How many are reported.
    pub reported: usize,
    /// The weight of each type in the centring. They sum to one.
    pub shares: Vec<f64>,
    /// The prior mean of each coefficient.
    pub centre: Vec<f64>,
    /// The prior standard deviation of what one weight function adds to a point's log odds.
    pub spread: f64,
    /// Whether to correct the bias that comes from estimating an intercept for every pattern.
    pub is_corrected: bool,
    /// The gain below which Newton's method stops.
    pub tolerance: f64,
}

/// The fit to such patterns.
#[derive(Debug, Clone)]
pub struct TypeFit {
    /// The posterior mode of all coefficients.
    pub coefficients: Vec<f64>,
    /// The estimate and variance of each association that is reported; NaN without information.
    pub associations: Vec<[f64; 2]>,
    /// Whether the maximisation met its tolerance.
    pub converged: bool,
}

/// The matrix that centres a symmetric matrix, in the order of [`pair_index`].
fn centring(shares: &[f64]) -> Mat<f64> {
    let (types, size) = (shares.len(), pair_count(shares.len()));
    let mut matrix = Mat::zeros(size, size);
    let pairs = || (0..types).flat_map(|a| (0..types).map(move |b| (a, b)));
    for (k, l) in pairs().filter(|(k, l)| k <= l) {
        for (a, b) in pairs() {
            matrix[(pair_index(k, l), pair_index(a, b))] +=
                (f64::from(k == a) - shares[a]) * (f64::from(l == b) - shares[b]);
        }
    }
    matrix
}

/// The associations of one weight function. `inverse` is its block of the inverse penalised
/// Hessian, and `shifts` are its coefficients' distances from their prior means.
fn associations(
    centring: &Mat<f64>,
    inverse: &Mat<f64>,
    [coefficients, shifts]: [&[f64]; 2],
    ridge: f64,
) -> Vec<[f64; 2]> {
    let (contrasts, responses) = (centring.transpose().to_owned(), inverse * centring.transpose());
    let of_pair = |pair: usize| {
        let (contrast, response) = (contrasts.col_as_slice(pair), responses.col_as_slice(pair));
        let reliability = 1.0 - ridge * inverse[(pair, pair)];
        if reliability < LEAST_RELIABILITY {
            return [f64::NAN; 2];
        }
        // Taking one prior away changes the Hessian by a matrix of rank one.
        let release = ridge * response[pair] / reliability;
        [
            dot(contrast, coefficients) + release * shifts[pair],
            DISPERSION * (dot(contrast, response) + release * response[pair]),
        ]
    };
    (0..shifts.len()).map(of_pair).collect()
}

fn fit_unit(patterns: &[Labelled], settings: &TypeSettings, monitor: &Monitor) -> Result<TypeFit> {
    let (types, functions) = (settings.shares.len(), settings.neighbourhood.size());
    let sums = patterns.par_iter().map(|pattern| {
        NeighbourSums::new(pattern, &settings.neighbourhood, types, settings.is_corrected, monitor)
    });
    let mut sums: Vec<NeighbourSums> = sums.collect::<Result<_>>()?;
    sums.retain(|pattern| pattern.types() > 1);
    let points = sums.iter().map(NeighbourSums::points).sum::<usize>().max(1) as f64;
    let ridge = |function: usize| {
        let squares: f64 = sums.iter().map(|pattern| pattern.squared_weights[function]).sum();
        DISPERSION * (squares / points).max(1.0) / settings.spread.powi(2)
    };
    let (ridges, size) = ((0..functions).map(ridge).collect::<Vec<f64>>(), pair_count(types));
    let all_ridges = ridges.iter().flat_map(|&ridge| vec![ridge; size]).collect();
    let criterion = TypeCriterion::new(&sums, &settings.centre, all_ridges, monitor);
    let optimum = maximise(&criterion, vec![0.0; functions * size], &mut [], settings.tolerance)?;

    let mut coefficients = settings.centre.clone();
    add_scaled(&mut coefficients, 1.0, &optimum.parameters);
    let centring = centring(&settings.shares);
    let of_function = |function: usize| {
        let range = function * size..(function + 1) * size;
        let columns = optimum.factor.inverse_from(range.start, range.end);
        let parts = [&coefficients[range.clone()], &optimum.parameters[range]];
        let inverse = Mat::from_fn(size, size, |i, j| columns[j][i]);
        associations(&centring, &inverse, parts, ridges[function])
    };
    let associations = (functions - settings.reported..functions).flat_map(of_function).collect();
    Ok(TypeFit { associations, coefficients, converged: optimum.converged })
}

/// Fits each of the `units`: some patterns that share their coefficients, but not their intercepts.
pub fn fit_types(
    units: &[Vec<Labelled>],
    settings: &TypeSettings,
    monitor: &Monitor,
) -> Result<Vec<TypeFit>> {
    units.par_iter().map(|patterns| fit_unit(patterns, settings, monitor)).collect()
}

#[cfg(test)]
mod tests {
    use faer::linalg::solvers::DenseSolveCore;
    use rand::RngExt;

    use super::*;
    use crate::runtime::stream;

    #[test]
    fn releasing_a_prior_is_fitting_without_it() {
        let (mut rng, ridge) = (stream(1), 3.0);
        let mut random = |rows, columns| Mat::from_fn(rows, columns, |_, _| rng.random::<f64>());
        let (root, score, centring) = (random(6, 6), random(6, 1), centring(&[0.2, 0.3, 0.5]));
        let inverse_without = |pair: usize| {
            let prior = Mat::from_fn(6, 6, |i, j| ridge * f64::from(i == j && i != pair));
            (&root * root.transpose() + prior).partial_piv_lu().inverse()
        };
        let (inverse, shifts) = (inverse_without(6), inverse_without(6) * &score);
        let found = associations(&centring, &inverse, [shifts.col_as_slice(0); 2], ridge);
        for (pair, [estimate, variance]) in found.into_iter().enumerate() {
            let response = centring.row(pair) * inverse_without(pair);
            assert!((estimate - &response * score.col(0)).abs() < 1e-10);
            assert!((variance - 2.0 * (&response * centring.row(pair).transpose())).abs() < 1e-10);
        }
    }
}
