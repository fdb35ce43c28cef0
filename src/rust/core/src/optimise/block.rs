//! A penalty with smoothing parameters, which are tuned between Newton steps.

use super::factor::Factor;
use super::hessian::Hessian;
use super::penalty::Penalty;
use crate::Result;
use crate::runtime::Monitor;

/// Where Newton's method stands.
pub struct Iterate<'a> {
    pub parameters: &'a [f64],
    /// The maximum of the quadratic approximation.
    pub ahead: &'a [f64],
    /// What that would gain.
    pub gain: f64,
    pub hessian: &'a Hessian,
    /// Its factor, with the penalties.
    pub factor: &'a Factor,
    /// The criterion's [dispersion](super::criterion::Criterion::dispersion) along a direction. It
    /// is costly and changes slowly, so the first answer stands until the parameters move.
    pub dispersion: &'a (dyn Fn(&[f64]) -> Result<f64> + Sync),
    /// Whether the blocks before this one have settled.
    pub others_settled: bool,
    /// Whether the criterion is costly to evaluate, so that a rougher estimate will do.
    pub is_costly: bool,
    pub monitor: &'a Monitor,
}

/// A penalty that is the log prior of some parameters, with variance components to estimate.
pub trait PenaltyBlock: Penalty {
    /// Moves the variance components towards their estimates; returns whether they changed.
    fn update(&mut self, at: &Iterate) -> Result<bool>;

    /// The penalty at the present variance components.
    fn as_penalty(&self) -> &dyn Penalty;
}
