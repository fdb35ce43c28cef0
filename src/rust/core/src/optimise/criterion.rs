//! What Newton's method asks of a criterion.

use super::hessian::Hessian;
use crate::Result;
use crate::runtime::Monitor;

/// A criterion and its derivatives at some parameters, without any penalty.
pub struct Evaluation<D> {
    pub parameters: Vec<f64>,
    pub value: f64,
    pub gradient: Vec<f64>,
    /// The negative Hessian, or a matrix close to it.
    pub hessian: Hessian,
    /// Whatever else the criterion found out on the way.
    pub details: D,
}

/// A log-likelihood or a log pseudolikelihood.
pub trait Criterion: Sync {
    type Details: Sync;

    /// Whether steps should use [`hessian_product`](Self::hessian_product) once the evaluation's
    /// matrix has proved a poor guide.
    const HAS_CHEAP_PRODUCT: bool = false;

    fn monitor(&self) -> &Monitor;

    /// The limits of the last parameters. Equal limits hold one.
    fn limits(&self) -> &[[f64; 2]];

    /// The evaluation; `None` where the criterion is not defined or not worth computing.
    fn evaluate(&self, parameters: Vec<f64>) -> Result<Option<Evaluation<Self::Details>>>;

    /// The exact negative Hessian times `direction`.
    fn hessian_product(
        &self,
        at: &Evaluation<Self::Details>,
        direction: &[f64],
    ) -> Result<Vec<f64>> {
        Ok(at.hessian.product(direction))
    }

    /// The factor by which the score's variance exceeds the Hessian along a direction of the trend.
    fn dispersion(&self, _at: &Evaluation<Self::Details>, _direction: &[f64]) -> Result<f64> {
        Ok(1.0)
    }

    /// While a step would gain less than this, the penalties are tuned on the quadratic
    /// approximation before it is taken. That pays where an evaluation costs more than a factor.
    fn trusted_gain(&self) -> f64 {
        0.0
    }

    /// The largest share of a step that may be taken from some parameters.
    fn longest_step(&self, _parameters: &[f64], _step: &[f64]) -> f64 {
        1.0
    }
}
