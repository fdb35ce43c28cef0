//! The sampling variance of the covariates' coefficients and θ, with the spline profiled out.
//!
//! A coefficient's error is, to first order, the score along its column of the inverse Hessian.
//! That score is a sum over patterns, which gives a sandwich estimate when there are many. With
//! few, the variance comes from within patterns.

use super::curvature::Curvature;
use super::curve_prior::DISPERSION;
use super::forces::Forces;
use super::newton::{Estimate, penalty_product};
use super::objective::{Evaluation, Objective};
use super::score::{Score, dispersion};
use super::trend::Trend;
use crate::Result;
use crate::interaction::Interaction;
use crate::linalg::{add_scaled, dot};
use crate::runtime::Monitor;

/// The ingredients of a covariance matrix. A coefficient that does not vary has zeros throughout.
#[derive(Debug, Clone)]
pub struct Uncertainty {
    /// The inverse of the penalised Hessian, which is a variance only without interaction.
    pub inverse_hessian: Vec<Vec<f64>>,
    /// The covariance from within patterns, with the allowance for smoothing.
    pub within: Vec<Vec<f64>>,
    /// The allowance for smoothing bias, from reading the penalty as a prior.
    pub smoothing_bias: Vec<Vec<f64>>,
    /// For each coefficient, what each pattern adds to its error.
    pub influence: Vec<Vec<f64>>,
    /// The ratio of the score's variance to the Hessian along the fitted trend.
    pub trend_dispersion: f64,
}

impl Uncertainty {
    pub(super) fn new(
        objective: &Objective,
        estimate: &Estimate,
        at: &Evaluation,
        varying: &[usize],
    ) -> Result<Self> {
        let first = objective.trend.spline_size();
        let curvature = Curvature::new(objective, at, estimate.smoothing, varying)?;
        let product = |direction: &[f64]| estimate.hessian_product(objective, direction);
        let reduction = match varying.len() {
            // A term without a finite estimate dwarfs the others, which then need many digits.
            0 if objective.trend.spline.is_none() => 1e-18,
            0..=8 => 1e-6,
            // With many columns to find, errors of a percent or so in their variances are a
            // bargain.
            _ => 2e-3,
        };
        let columns = (first..objective.size()).map(|index| {
            curvature.solve_exactly(&objective.unit_direction(index), reduction, product)
        });
        let columns: Vec<Vec<f64>> = columns.collect::<Result<_>>()?;
        let scores =
            columns.iter().map(|column| Score::along(objective, &estimate.parameters, column));
        let scores: Vec<Score> = scores.collect::<Result<_>>()?;
        Ok(Self::from_columns(
            &columns,
            scores.iter().map(|score| score.by_pattern.clone()).collect(),
            |column| {
                let mut product = penalty_product(objective, estimate.smoothing, column);
                add_scaled(&mut product, DISPERSION, &objective.prior_product(column));
                product
            },
            |i, j| scores[i].excess(&scores[j]),
            dispersion(objective, &estimate.parameters, &estimate.parameters)?,
        ))
    }

    /// For kernels, with each log σ in the place of θ.
    pub(super) fn of_kernels(
        trend: &Trend,
        kernels: &[Interaction],
        step: f64,
        estimate: &Estimate,
        scales_vary: bool,
        monitor: &Monitor,
    ) -> Result<Self> {
        let slopes = Objective::new(trend, &Forces::Slopes(kernels.to_vec()), step, monitor)?;
        let mut estimate = estimate.clone();
        estimate.parameters[slopes.strength_index()..].fill(0.0);
        let varying: Vec<usize> = (0..kernels.len()).filter(|_| scales_vary).collect();
        Self::new(&slopes, &estimate, &slopes.evaluate(&estimate.parameters)?, &varying)
    }

    /// From the last `columns` of the inverse Hessian, and the variance beyond it.
    pub(super) fn from_columns(
        columns: &[Vec<f64>],
        influence: Vec<Vec<f64>>,
        penalty_product: impl Fn(&[f64]) -> Vec<f64>,
        excess: impl Fn(usize, usize) -> f64,
        trend_dispersion: f64,
    ) -> Self {
        let matrix = |entry: &dyn Fn(usize, usize) -> f64| -> Vec<Vec<f64>> {
            (0..columns.len()).map(|i| (0..columns.len()).map(|j| entry(i, j)).collect()).collect()
        };
        let first = columns.first().map_or(0, Vec::len) - columns.len();
        let inverse = |i: usize, j: usize| (columns[i][first + j] + columns[j][first + i]) / 2.0;
        Self {
            inverse_hessian: matrix(&inverse),
            within: matrix(&|i, j| inverse(i, j) + excess(i, j)),
            smoothing_bias: matrix(&|i, j| dot(&columns[i], &penalty_product(&columns[j]))),
            trend_dispersion,
            influence,
        }
    }
}
