//! The errors of the covariates' and the interaction's coefficients, to first order.
//!
//! Each coefficient has a direction in which it grows by one and the splines follow so as to stay
//! at their maximum. With A the Hessian and U the score along these directions, the errors are
//! A⁻¹U. The variance of U comes from within patterns here, and between them in a
//! [`Sandwich`](super::sandwich::Sandwich).

use faer::{Mat, Scale};
use rand::RngExt;
use rayon::prelude::*;

use super::score::{Score, Scored};
use crate::Result;
use crate::linalg::spectral_function;
use crate::linalg::{add_scaled, conjugate_gradients, dot, unit_vector};
use crate::optimise::{
    CurvePenalty, Evaluation, Factor, Penalty, SurfacePenalty, penalised, penalty_product,
};
use crate::quadrature::{DIRECTIONS_AT_ONCE, WIDE_TABLE};
use crate::runtime::stream;

/// A direction is good enough once improving it would change its Hessian by less than this share.
const ACCURACY: f64 = 2e-3;
/// The Hessian of a direction that the data leave flat.
const FLAT: f64 = 1e-12;
/// An exact product takes a pass over the tables. So for a wide one, the evaluation's own matrix
/// stands for the Hessian if their mismatch is below this, which changes a standard error by about
/// half as much.
const CLOSE: f64 = 0.05;

/// Matrices over the parameters after the splines. One that does not vary has zeros throughout.
pub struct Errors {
    /// The inverse of the penalised Hessian, which is a variance only without interaction.
    pub inverse_hessian: Mat<f64>,
    /// The covariance from within patterns, with the allowance for smoothing.
    pub within: Mat<f64>,
    /// The allowance for smoothing bias, from reading the penalties as priors.
    pub smoothing_bias: Mat<f64>,
    /// What each pattern, a column, adds to the errors.
    pub influence: Mat<f64>,
    /// The parameters that vary, and the direction of each.
    pub directions: Vec<(usize, Vec<f64>)>,
    /// The unpenalised Hessian between those directions.
    pub information: Mat<f64>,
}

/// The entries of a vector that are not zero.
fn sparse(vector: &[f64]) -> Vec<(u32, f64)> {
    (0..).zip(vector.iter().copied()).filter(|&(_, value)| value != 0.0).collect()
}

fn symmetric(size: usize, entry: impl Fn(usize, usize) -> f64) -> Mat<f64> {
    Mat::from_fn(size, size, |i, j| (entry(i, j) + entry(j, i)) / 2.0)
}

/// The relative error of the matrix behind a `factor`, along a random direction of the parameters
/// from `first` on that favours those which are poorly determined.
fn mismatch<D>(
    at: &Evaluation<D>,
    factor: &Factor,
    first: usize,
    product: impl Fn(&[f64]) -> Result<Vec<f64>>,
) -> Result<f64> {
    let (mut push, mut rng) = (vec![0.0; at.parameters.len()], stream(1));
    for &index in factor.free.iter().filter(|&&index| index >= first) {
        let place = index - at.hessian.first_dense();
        push[index] = at.hessian.dense[(place, place)].abs().sqrt() * rng.random_range(-1.0..1.0);
    }
    let direction = factor.solve(&push);
    let mut residual = product(&direction)?;
    add_scaled(&mut residual, -1.0, &push);
    Ok((dot(&residual, &factor.solve(&residual)) / dot(&push, &direction)).sqrt())
}

impl Errors {
    /// For the `varying` parameters, of those that follow the `first`.
    pub fn new<C: Scored>(
        criterion: &C,
        at: &Evaluation<C::Details>,
        (surfaces, curves): (&[SurfacePenalty], Option<&CurvePenalty>),
        first: usize,
        varying: &[usize],
    ) -> Result<Self> {
        let curve_penalty: Vec<&dyn Penalty> = curves.iter().map(|&curves| curves as _).collect();
        let penalties: Vec<&dyn Penalty> =
            surfaces.iter().map(|surface| surface as _).chain(curve_penalty.clone()).collect();
        let (size, monitor) = (at.parameters.len(), criterion.monitor());
        let splines = Factor::new(
            &at.hessian,
            &penalties,
            (at.hessian.first_dense()..first).collect(),
            monitor,
        )?;
        let product = |direction: &[f64]| {
            Ok(penalised(criterion.hessian_product(at, direction)?, &penalties, direction))
        };
        let first_limited = size - criterion.limits().len();
        let is_wide = varying.iter().filter(|&&index| index >= first_limited).count() > WIDE_TABLE;
        let is_close = is_wide && {
            let free = (at.hessian.first_dense()..first).chain(varying.iter().copied()).collect();
            let factor = Factor::new(&at.hessian, &penalties, free, monitor)?;
            mismatch(at, &factor, first_limited, product)? < CLOSE
        };
        let follow = |&index: &usize| {
            let mut direction = unit_vector(index, size);
            let response =
                splines.solve_coupled(&at.hessian, &penalties, &at.hessian.product(&direction))?;
            add_scaled(&mut direction, -1.0, &response);
            let mut hessian_column = match is_close && index >= first_limited {
                true => penalised(at.hessian.product(&direction), &penalties, &direction),
                false => product(&direction)?,
            };
            let (left, allowed) = (
                dot(&hessian_column, &splines.solve(&hessian_column)),
                ACCURACY * dot(&hessian_column, &direction).abs(),
            );
            if left > allowed.max(FLAT) {
                let correction =
                    conjugate_gradients(&hessian_column, allowed / left, product, |residual| {
                        splines.solve(residual)
                    })?;
                add_scaled(&mut direction, -1.0, &correction);
                hessian_column = product(&direction)?;
            }
            let pulls = [penalties.as_slice(), &curve_penalty]
                .map(|some| sparse(&penalty_product(some, &direction)));
            Ok((direction, (sparse(&hessian_column), pulls)))
        };
        let followed = varying.par_iter().map(follow).collect::<Result<Vec<_>>>()?;
        let (directions, hessian_columns): (Vec<Vec<f64>>, Vec<_>) = followed.into_iter().unzip();
        let scores = directions.par_chunks(DIRECTIONS_AT_ONCE).map(|few| criterion.scores(at, few));
        let scores: Vec<Score> =
            scores.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();

        let count = varying.len();
        let rows = directions.par_iter().zip(&scores).map(|(direction, own_score)| {
            monitor.check()?;
            let inner = |other: &[(u32, f64)]| {
                other.iter().map(|&(index, value)| value * direction[index as usize]).sum()
            };
            let entries = hessian_columns.iter().zip(&scores).map(
                |((hessian_column, [all, curves]), score)| {
                    [inner(hessian_column), inner(all), inner(curves), score.excess(own_score)]
                },
            );
            Ok(entries.collect())
        });
        let rows: Vec<Vec<[f64; 4]>> = rows.collect::<Result<_>>()?;
        let [hessian, penalty, of_curves, excess] =
            [0, 1, 2, 3].map(|which| symmetric(count, |i, j| rows[i][j][which]));
        // A curve's prior acts on the criterion over its dispersion, so it counts that many times.
        let further = Scale(curves.map_or(0.0, |curves| curves.dispersion - 1.0)) * of_curves;
        let prior = &penalty + &further;
        let inverse = spectral_function(&hessian, |value| value.max(FLAT).recip())?;
        // The columns of the inverse, with zero rows for the parameters that do not vary.
        let place = |row: usize| varying.binary_search(&(first + row)).ok();
        let spread =
            Mat::from_fn(size - first, count, |i, j| place(i).map_or(0.0, |i| inverse[(i, j)]));
        let inverse_hessian = Mat::from_fn(size - first, size - first, |i, j| {
            place(j).map_or(0.0, |j| spread[(i, j)])
        });
        let patterns = scores.first().map_or(0, |score| score.by_pattern.len());
        let influence =
            &spread * Mat::from_fn(count, patterns, |i, pattern| scores[i].by_pattern[pattern]);
        Ok(Self {
            within: &inverse_hessian + &spread * (excess + further) * spread.transpose(),
            smoothing_bias: &spread * prior * spread.transpose(),
            inverse_hessian,
            influence,
            directions: varying.iter().map(|index| index - first).zip(directions).collect(),
            information: hessian - penalty,
        })
    }
}
