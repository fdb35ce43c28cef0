//! The variance from between independent blocks of patterns: the CR2 sandwich with Satterthwaite's
//! degrees of freedom (Bell and McCaffrey, 2002; Pustejovsky and Tipton, 2018).
//!
//! The fit draws each block's score towards zero by its leverage L, the block's share of the
//! information. Multiplying the score by (I - L)^(-1/2) undoes that, so the variance is unbiased if
//! the model holds. Each stratum's Hessian is shared among its patterns by their counts.

use faer::{Col, Mat};
use rayon::prelude::*;

use super::leverage::Information;
use super::variance::Errors;
use crate::Result;
use crate::linalg::columns;
use crate::linalg::spectral_function;
use crate::runtime::Monitor;

/// A block with all but this share of some direction's information says nothing of its variance.
const FULL_LEVERAGE: f64 = 1e-6;
/// A variance is given only if the blocks can tell this share of it.
const ESTIMABLE_SHARE: f64 = 0.9;

/// A covariance from between blocks.
#[derive(Debug, Clone)]
pub struct Sandwich {
    /// The covariance, by column.
    pub covariance: Vec<Vec<f64>>,
    /// The degrees of freedom of each contrast: zero if it rests on one block, and infinite if it
    /// does not vary.
    pub df: Vec<f64>,
    /// The number of blocks that have any information.
    pub blocks: usize,
}

/// Some parameters, with the others profiled out.
pub(super) struct Cluster {
    /// By block, its adjusted part of the errors.
    pub errors: Vec<Col<f64>>,
    /// By block, the leverage and (I - L)^(-1/2), where the information is the identity.
    leverages: Vec<[Mat<f64>; 2]>,
    /// Takes a contrast there.
    to_white: Mat<f64>,
}

impl Cluster {
    /// `information` and `errors` are by block; `prior` is the information that belongs to none.
    pub fn new(information: &[Mat<f64>], errors: &[Col<f64>], prior: Mat<f64>) -> Result<Self> {
        let size = prior.nrows();
        let total = information.iter().fold(prior, |sum, block| sum + block);
        let scales: Vec<f64> =
            (0..size).map(|i| total[(i, i)].max(f64::MIN_POSITIVE).sqrt()).collect();
        let correlation = Mat::from_fn(size, size, |i, j| total[(i, j)] / scales[i] / scales[j]);
        let power = |power: f64| {
            spectral_function(
                &correlation,
                |value| if value > 1e-14 { value.powf(power) } else { 0.0 },
            )
        };
        let (inverse_root, root) = (power(-0.5)?, power(0.5)?);
        let whiten = Mat::from_fn(size, size, |i, j| inverse_root[(i, j)] / scales[j]);
        let to_white = Mat::from_fn(size, size, |i, j| root[(i, j)] * scales[j]);
        let of_block = |information: &Mat<f64>| {
            let leverage = &whiten * information * whiten.transpose();
            let undo = |value: f64| {
                if value < 1.0 - FULL_LEVERAGE { (1.0 - value).sqrt().recip() } else { 0.0 }
            };
            spectral_function(&leverage, undo).map(|adjustment| [leverage, adjustment])
        };
        let leverages: Vec<[Mat<f64>; 2]> =
            information.iter().map(of_block).collect::<Result<_>>()?;
        // A penalty keeps the scores from summing to zero.
        let sum = errors.iter().fold(Col::zeros(size), |sum, errors| sum + errors);
        let data_share =
            leverages.iter().fold(Mat::zeros(size, size), |sum, [leverage, _]| sum + leverage);
        let centre = spectral_function(&data_share, |value| {
            if value > FULL_LEVERAGE { value.recip() } else { 0.0 }
        })? * (&whiten * sum);
        let adjust = |([leverage, adjustment], errors): (&[Mat<f64>; 2], &Col<f64>)| {
            to_white.transpose() * (adjustment * (&whiten * errors - leverage * &centre))
        };
        Ok(Self { errors: leverages.iter().zip(errors).map(adjust).collect(), leverages, to_white })
    }

    /// Satterthwaite's degrees of freedom, from the mean and the variance of the estimated
    /// variance.
    pub fn df(&self, contrast: Col<f64>) -> f64 {
        let contrast = &self.to_white * contrast;
        let (mut wanted, mut mean, mut squares) = (0.0, 0.0, 0.0);
        let mut cross = Mat::<f64>::zeros(contrast.nrows(), contrast.nrows());
        for [leverage, adjustment] in &self.leverages {
            let adjusted = adjustment * &contrast;
            let drawn = leverage * &adjusted;
            let (share, lost): (f64, f64) =
                (adjusted.transpose() * &drawn, drawn.squared_norm_l2());
            wanted += contrast.transpose() * (leverage * &contrast);
            mean += share - lost;
            squares += share * share - 2.0 * share * lost;
            cross += &drawn * drawn.transpose();
        }
        if mean > ESTIMABLE_SHARE * wanted {
            (mean * mean / (squares + cross.squared_norm_l2())).max(1.0)
        } else {
            0.0
        }
    }
}

impl Sandwich {
    /// The leverages are found within each of the `clusters` of parameters, so that the cost stays
    /// low with very many. Each contrast lists its parameters with their weights, and has the
    /// degrees of freedom of the last cluster that it touches.
    pub(super) fn new(
        errors: &Errors,
        information: &Information,
        blocks_of_patterns: &[usize],
        clusters: &[Vec<usize>],
        contrasts: &[Vec<(usize, f64)>],
        monitor: &Monitor,
    ) -> Result<Self> {
        let (size, blocks) = (errors.within.nrows(), information.blocks);
        let of_cluster = |members: &Vec<usize>| {
            monitor.check()?;
            let members: Vec<usize> =
                members.iter().copied().filter(|&i| errors.inverse_hessian[(i, i)] > 0.0).collect();
            let count = members.len();
            let mut sums = vec![Col::zeros(count); blocks];
            for (&block, influence) in blocks_of_patterns.iter().zip(errors.influence.col_iter()) {
                sums[block] += Col::from_fn(count, |i| influence[members[i]]);
            }
            let rows = Mat::from_fn(count, size, |i, j| errors.inverse_hessian[(members[i], j)]);
            let prior =
                Mat::from_fn(count, count, |i, j| errors.smoothing_bias[(members[i], members[j])]);
            Ok((Cluster::new(&information.by_block(&rows), &sums, prior)?, members))
        };
        let (mut adjusted, mut df) =
            (Mat::<f64>::zeros(size, blocks), vec![f64::INFINITY; contrasts.len()]);
        for (cluster, members) in clusters.par_iter().map(of_cluster).collect::<Result<Vec<_>>>()? {
            for (block, errors) in cluster.errors.iter().enumerate() {
                members
                    .iter()
                    .zip(errors.iter())
                    .for_each(|(&member, &error)| adjusted[(member, block)] = error);
            }
            for (df, terms) in df.iter_mut().zip(contrasts) {
                let weight =
                    |i: usize| terms.iter().find(|term| term.0 == members[i]).map(|term| term.1);
                if (0..members.len()).any(|i| weight(i).is_some()) {
                    *df = cluster.df(Col::from_fn(members.len(), |i| weight(i).unwrap_or(0.0)));
                }
            }
        }
        let covariance = &adjusted * adjusted.transpose() + &errors.smoothing_bias;
        Ok(Self { covariance: columns(&covariance), df, blocks: information.informative_blocks })
    }
}
