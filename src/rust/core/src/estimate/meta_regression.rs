//! A regression of estimates with known variances on covariates, where some estimates share a
//! block.
//!
//! The weights come from a random-effects model, whose variance τ² is estimated by restricted
//! maximum likelihood. Half of it is common to the estimates of one block. The standard errors do
//! not rely on that model: they are the [CR2 sandwich](super::sandwich) over blocks, with a floor.
//!
//! The estimates of a rare pair agree closely whenever no block has seen it, and the sandwich then
//! vanishes. So a standard error is at least half of what the estimates' own variances imply. That
//! of the first term, the intercept, is at least all of it: the estimates' priors share a centre,
//! whose error the sandwich cannot see, and which cancels only from the other terms.

use std::collections::BTreeMap;

use faer::{Col, Mat, MatRef, RowRef, Scale, Side};
use rayon::prelude::*;

use super::sandwich::Cluster;
use crate::runtime::Monitor;
use crate::{Error, Result};

const SHARED: f64 = 0.5;
/// The values of τ² that are tried lie this factor apart.
const STEP: f64 = 1.2;
/// A direction with less than this share of the largest eigenvalue is not determined.
const RANK_TOLERANCE: f64 = 1e-11;

struct Unit<'a> {
    covariates: &'a [f64],
    estimate: f64,
    variance: f64,
}

/// With Z = \[X y\] and a block's working covariance V: ZᵀV⁻¹Z, ZᵀV⁻¹DV⁻¹Z for the diagonal D of
/// the estimates' own variances, and log |V|.
fn block_sums(units: &[Unit], heterogeneity: f64) -> (Mat<f64>, Mat<f64>, f64) {
    let (terms, shared) = (units[0].covariates.len(), SHARED * heterogeneity);
    let values = Mat::from_fn(units.len(), terms + 1, |i, j| {
        units[i].covariates.get(j).copied().unwrap_or(units[i].estimate)
    });
    let weights =
        Col::from_fn(units.len(), |i| (units[i].variance + heterogeneity - shared).recip());
    let inflation = 1.0 + shared * weights.sum();
    let common = weights.transpose() * &values * Scale(shared / inflation);
    let weighted =
        Mat::from_fn(units.len(), terms + 1, |i, j| weights[i] * (values[(i, j)] - common[j]));
    let noisy = Mat::from_fn(units.len(), terms + 1, |i, j| units[i].variance * weighted[(i, j)]);
    let log_determinant = inflation.ln() - weights.iter().map(|weight| weight.ln()).sum::<f64>();
    (values.transpose() * &weighted, noisy.transpose() * &weighted, log_determinant)
}

/// Columns that span what the covariates determine, and are orthonormal under an `information`.
fn whitening(information: MatRef<f64>) -> Result<Mat<f64>> {
    let size = information.nrows();
    let scales: Vec<f64> = (0..size)
        .map(|i| if information[(i, i)] > 0.0 { information[(i, i)].sqrt().recip() } else { 0.0 })
        .collect();
    let eigen = Mat::from_fn(size, size, |i, j| information[(i, j)] * scales[i] * scales[j])
        .self_adjoint_eigen(Side::Lower)
        .map_err(|_| Error::Invalid("The estimates do not determine their regression.".into()))?;
    let kept: Vec<usize> = (0..size).filter(|&k| eigen.S()[k] > RANK_TOLERANCE).collect();
    Ok(Mat::from_fn(size, kept.len(), |i, k| {
        scales[i] * eigen.U()[(i, kept[k])] / eigen.S()[kept[k]].sqrt()
    }))
}

/// The generalised least squares fit at some τ², in the coordinates of a basis.
struct Weighted {
    /// By block, as from [`block_sums`].
    sums: Vec<(Mat<f64>, Mat<f64>, f64)>,
    /// The basis, turned so that the information is the identity.
    basis: Mat<f64>,
    coordinates: Col<f64>,
    restricted_likelihood: f64,
}

impl Weighted {
    fn new(blocks: &[Vec<Unit>], span: &Mat<f64>, heterogeneity: f64) -> Result<Self> {
        let terms = span.nrows();
        let sums: Vec<_> = blocks.iter().map(|units| block_sums(units, heterogeneity)).collect();
        let total = sums.iter().fold(Mat::zeros(terms + 1, terms + 1), |all, block| all + &block.0);
        let turn = whitening((span.transpose() * total.get(..terms, ..terms) * span).as_ref())?;
        let basis = span * &turn;
        let coordinates = basis.transpose() * total.get(..terms, terms);
        let logs = sums.iter().map(|block| block.2).sum::<f64>()
            - (turn.transpose() * &turn).determinant().ln();
        let residual = total[(terms, terms)] - coordinates.squared_norm_l2();
        Ok(Self { sums, basis, coordinates, restricted_likelihood: -(logs + residual) / 2.0 })
    }
}

fn meta_regression(
    blocks: &[Vec<Unit>],
    contrasts: &[Vec<f64>],
    heterogeneity: bool,
) -> Result<Vec<[f64; 3]>> {
    let terms = contrasts.len();
    let units = || blocks.iter().flatten();
    let gram = Mat::from_fn(terms, terms, |i, j| {
        units().map(|unit| unit.covariates[i] * unit.covariates[j]).sum::<f64>()
    });
    let span = whitening(gram.as_ref())?;
    if span.ncols() == 0 {
        return Ok(vec![[f64::NAN; 3]; terms]);
    }
    let mut fit = Weighted::new(blocks, &span, 0.0)?;
    let least = units().map(|unit| unit.variance).fold(f64::MAX, f64::min) / 100.0;
    let most = 4.0 * units().map(|unit| unit.estimate.powi(2)).fold(0.0, f64::max);
    let tried = std::iter::successors(Some(least), |value| Some(STEP * value));
    for value in tried.take_while(|&value| heterogeneity && value > 0.0 && value < most) {
        let trial = Weighted::new(blocks, &span, value)?;
        if trial.restricted_likelihood > fit.restricted_likelihood + 1e-9 {
            fit = trial;
        }
    }

    let (basis, rank) = (&fit.basis, fit.basis.ncols());
    let within = |sums: &Mat<f64>| basis.transpose() * sums.get(..terms, ..terms) * basis;
    let information: Vec<Mat<f64>> = fit.sums.iter().map(|block| within(&block.0)).collect();
    let scores: Vec<Col<f64>> = (fit.sums.iter().zip(&information))
        .map(|(block, share)| {
            basis.transpose() * block.0.get(..terms, terms) - share * &fit.coordinates
        })
        .collect();
    let noise = fit.sums.iter().fold(Mat::zeros(rank, rank), |all, block| all + within(&block.1));
    let cluster = Cluster::new(&information, &scores, Mat::zeros(rank, rank))?;
    let projection = &span * span.transpose() * gram;
    let of_term = |term: usize| {
        let contrast = RowRef::from_slice(&contrasts[term]);
        if (contrast * &projection - contrast).norm_l2() > 1e-6 * contrast.norm_l2() {
            return [f64::NAN; 3];
        }
        let contrast = contrast * basis;
        let contrast = contrast.as_ref();
        let between: f64 = cluster.errors.iter().map(|error| (contrast * error).powi(2)).sum();
        let least = contrast * &noise * contrast.transpose();
        let variance = between.max(if term == 0 { least } else { least / 4.0 });
        match (contrast * &fit.coordinates, cluster.df(contrast.transpose().to_owned())) {
            (estimate, 0.0) => [estimate, f64::NAN, f64::NAN],
            (estimate, df) => [estimate, variance.sqrt(), df],
        }
    };
    Ok((0..terms).map(of_term).collect())
}

/// Each term is one of the `contrasts` of the coefficients. Each unit has its standardised
/// `covariates`, its block, and an estimate and variance for every regression,
/// which are NaN if it has none. Without `heterogeneity`, τ² is zero.
///
/// Gives the estimate, standard error and degrees of freedom of each term of each regression. All
/// are NaN if the units do not determine the term, and the last two if a single block does.
pub fn meta_regressions(
    [covariates, contrasts]: &[Vec<Vec<f64>>; 2],
    [estimates, variances]: &[Vec<Vec<f64>>; 2],
    blocks: &[usize],
    heterogeneity: bool,
    monitor: &Monitor,
) -> Result<Vec<[f64; 3]>> {
    let of_regression = |index: usize| {
        monitor.check()?;
        let mut by_block = BTreeMap::<usize, Vec<Unit>>::new();
        for (unit, covariates) in covariates.iter().enumerate() {
            let (estimate, variance) = (estimates[unit][index], variances[unit][index]);
            if estimate.is_finite() && variance > 0.0 {
                by_block.entry(blocks[unit]).or_default().push(Unit {
                    covariates,
                    estimate,
                    variance,
                });
            }
        }
        let by_block: Vec<Vec<Unit>> = by_block.into_values().collect();
        meta_regression(&by_block, contrasts, heterogeneity)
    };
    let fits = (0..estimates[0].len()).into_par_iter().map(of_regression);
    Ok(fits.collect::<Result<Vec<_>>>()?.concat())
}
