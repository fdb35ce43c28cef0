//! Newton's method with limits and step halving, for a criterion minus its quadratic penalties.

use std::sync::OnceLock;

use super::block::{Iterate, PenaltyBlock};
use super::criterion::{Criterion, Evaluation};
use super::factor::Factor;
use super::penalty::{Penalty, penalised, penalty_product};
use crate::linalg::{add_scaled, conjugate_gradients, dot};
use crate::{Error, Result};

/// A remaining gain of g leaves the estimate √(2g) standard errors from the maximum.
pub const TOLERANCE: f64 = 1e-6;
/// The tolerance of fits that only lead to another.
pub const INTERIM_TOLERANCE: f64 = 0.05;
const MAX_ITERATIONS: usize = 150;
const MAX_HALVINGS: usize = 30;
/// The most updates of the penalties on one quadratic approximation, while a step is due.
const MAX_WAITS: usize = 6;

/// A maximum.
pub struct Optimum<D> {
    pub parameters: Vec<f64>,
    /// From just before the last, small step.
    pub evaluation: Evaluation<D>,
    /// Its penalised Hessian, for the parameters that no limit holds.
    pub factor: Factor,
    pub penalised_value: f64,
    /// What a further step would gain.
    pub gain: f64,
    pub converged: bool,
}

struct Newton<'a, C> {
    criterion: &'a C,
    penalties: Vec<&'a dyn Penalty>,
}

impl<C: Criterion> Newton<'_, C> {
    fn penalised(&self, at: &Evaluation<C::Details>) -> f64 {
        at.value - dot(&at.parameters, &penalty_product(&self.penalties, &at.parameters)) / 2.0
    }

    /// The parameters with limits, by index.
    fn limits(&self, size: usize) -> impl Iterator<Item = (usize, [f64; 2])> {
        (size - self.criterion.limits().len()..).zip(self.criterion.limits().iter().copied())
    }

    fn moved(&self, parameters: &[f64], length: f64, step: &[f64]) -> Vec<f64> {
        let mut moved = parameters.to_vec();
        add_scaled(&mut moved, length, step);
        self.limits(step.len())
            .for_each(|(index, [low, high])| moved[index] = moved[index].clamp(low, high));
        moved
    }

    /// The step, the gain that it promises, and the factor for the parameters that it moves.
    fn propose(&self, at: &Evaluation<C::Details>, exact: bool) -> Result<(Vec<f64>, f64, Factor)> {
        let (size, mut gradient) = (at.parameters.len(), at.gradient.clone());
        add_scaled(&mut gradient, -1.0, &penalty_product(&self.penalties, &at.parameters));
        let product = |direction: &[f64]| {
            Ok(penalised(
                self.criterion.hessian_product(at, direction)?,
                &self.penalties,
                direction,
            ))
        };
        let is_pushed = |push: &[f64], (index, [low, high]): (usize, [f64; 2])| {
            let value = at.parameters[index];
            low == high
                || (value <= low && push[index] < 0.0)
                || (value >= high && push[index] > 0.0)
        };
        let mut held = vec![false; size];
        self.limits(size).for_each(|(index, [low, high])| held[index] = low == high);
        loop {
            let free = (at.hessian.first_dense()..size).filter(|&index| !held[index]).collect();
            let factor = Factor::new(&at.hessian, &self.penalties, free, self.criterion.monitor())?;
            let step = if exact {
                conjugate_gradients(&gradient, 1e-3, product, |residual| factor.solve(residual))?
            } else {
                factor.solve_coupled(&at.hessian, &self.penalties, &gradient)?
            };
            let pushed: Vec<usize> = (self.limits(size))
                .filter(|&limits| !held[limits.0] && is_pushed(&step, limits))
                .map(|(index, _)| index)
                .collect();
            if pushed.is_empty() {
                let gain = dot(&gradient, &step) / 2.0;
                return Ok((step, gain, factor));
            }
            pushed.into_iter().for_each(|index| held[index] = true);
        }
    }

    /// Backtracks from the full step, or from where it meets a limit, until the criterion rises.
    fn line_search(
        &self,
        at: &Evaluation<C::Details>,
        step: &[f64],
    ) -> Result<Option<Evaluation<C::Details>>> {
        let (value, longest) =
            (self.penalised(at), self.criterion.longest_step(&at.parameters, step));
        let to_limits = self.limits(step.len()).filter(|&(index, _)| step[index] != 0.0).map(
            |(index, limits)| {
                // Overshooting a little makes the clamp land on the limit exactly.
                (limits[usize::from(step[index] > 0.0)] - at.parameters[index]) / step[index]
                    * (1.0 + 1e-9)
            },
        );
        let crossings: Vec<f64> = to_limits.filter(|&length| length < longest).collect();
        let first = crossings.iter().copied().fold(longest, f64::min);
        // Clamping at many limits at once saves an iteration for each.
        let projected = (crossings.len() > 1).then_some(longest);
        let halved =
            std::iter::successors(Some(first), |length| Some(length / 2.0)).take(MAX_HALVINGS);
        for length in projected.into_iter().chain(halved) {
            let trial = self.criterion.evaluate(self.moved(&at.parameters, length, step))?;
            let rises = |trial: &Evaluation<C::Details>| {
                // Rounding can hide the gain of a last, whole step.
                let slack = if length == first { 1e-12 * value.abs() } else { 0.0 };
                trial.value.is_finite() && self.penalised(trial) > value - slack
            };
            if let Some(trial) = trial.filter(rises) {
                return Ok(Some(trial));
            }
        }
        Ok(None)
    }
}

/// The error for a criterion that has no value where one is needed.
pub fn undefined() -> Error {
    Error::Invalid("The model cannot be evaluated for these points.".into())
}

/// Maximises a criterion less its penalties, from a `start` within the limits, until less than
/// `tolerance` is left to gain and the penalties have settled.
pub fn maximise<C: Criterion>(
    criterion: &C,
    start: Vec<f64>,
    blocks: &mut [&mut dyn PenaltyBlock],
    tolerance: f64,
) -> Result<Optimum<C::Details>> {
    let mut at = criterion.evaluate(start)?.ok_or_else(undefined)?;
    let (monitor, mut exact, mut waits) = (criterion.monitor(), false, 0);
    let mut dispersion_here = OnceLock::new();
    for iteration in 1.. {
        monitor.advance();
        let newton = Newton {
            criterion,
            penalties: blocks.iter().map(|block| block.as_penalty()).collect(),
        };
        let (step, gain, factor) = newton.propose(&at, exact)?;
        let (value, ahead) = (newton.penalised(&at), newton.moved(&at.parameters, 1.0, &step));
        let is_waiting = (1..=MAX_WAITS).contains(&waits) && gain < criterion.trusted_gain();
        let next = if gain < tolerance || is_waiting || iteration == MAX_ITERATIONS {
            None
        } else {
            newton.line_search(&at, &step)?
        };
        // Gaining far more than promised shows that the matrix overstates the Hessian.
        let surpassed =
            |next: &Evaluation<C::Details>| newton.penalised(next) - value > 1.5 * gain + 1e-6;
        exact |= C::HAS_CHEAP_PRODUCT && gain < 10.0 && next.as_ref().is_some_and(surpassed);

        let dispersion = |direction: &[f64]| match dispersion_here.get() {
            Some(&known) => Ok(known),
            None => criterion
                .dispersion(&at, direction)
                .map(|found| *dispersion_here.get_or_init(|| found)),
        };
        let mut settled = true;
        for block in blocks.iter_mut() {
            settled &= !block.update(&Iterate {
                parameters: &at.parameters,
                ahead: &ahead,
                gain,
                hessian: &at.hessian,
                factor: &factor,
                dispersion: &dispersion,
                others_settled: settled,
                is_costly: criterion.trusted_gain() > 0.0,
                monitor,
            })?;
        }
        waits = if settled {
            0
        } else if next.is_some() {
            1
        } else {
            waits + 1
        };
        match next {
            Some(next) => (at, dispersion_here) = (next, OnceLock::new()),
            None if (is_waiting || (gain < tolerance && !settled))
                && iteration < MAX_ITERATIONS => {}
            None => {
                let converged = gain < tolerance && settled;
                return Ok(Optimum {
                    parameters: if converged { ahead } else { at.parameters.clone() },
                    penalised_value: if converged { value + gain } else { value },
                    evaluation: at,
                    factor,
                    gain,
                    converged,
                });
            }
        }
    }
    unreachable!("the last iteration returns")
}
