//! Newton's method for the penalised criterion, with the smoothing tuned along the way.

use super::curvature::Curvature;
use super::objective::{Evaluation, Objective};
use super::smoothing::{Flexibility, Tuner};
use crate::Result;
use crate::activity::Penalty;
use crate::linalg::{add_scaled, dot};

const MAX_ITERATIONS: usize = 150;
/// After this many, the smoothing stays as it is, so that a cycle cannot prevent convergence.
const MAX_UPDATES: usize = 40;
const MAX_HALVINGS: usize = 40;
/// Leaving its lower limit, θ restarts no lower than this: from there the criterion is flat.
const RESTART_STRENGTH: f64 = -4.0;

/// The unknowns.
#[derive(Debug, Clone)]
pub struct Estimate {
    pub parameters: Vec<f64>,
    pub smoothing: [f64; 2],
}

/// How to maximise.
#[derive(Debug, Clone)]
pub struct Goal {
    /// The limits of each strength; equal limits fix it.
    pub limits: Vec<[f64; 2]>,
    pub tune_smoothing: bool,
    /// The remaining gain at which to stop.
    pub tolerance: f64,
}

/// A maximum. `evaluation` is from just before the last, small step.
pub struct Optimum {
    /// The unpenalised criterion at the start.
    pub initial_value: f64,
    /// The penalised criterion.
    pub penalised_value: f64,
    /// What the penalty takes from it.
    pub penalty: f64,
    /// Known if a smooth was tuned.
    pub flexibility: Option<Flexibility>,
    pub evaluation: Evaluation,
    /// The strengths that no limit holds.
    pub free: Vec<usize>,
    /// The strengths that are neither fixed nor at their lower limit.
    pub above_floor: Vec<usize>,
    pub converged: bool,
}

/// S times the parameters.
pub fn penalty_product(objective: &Objective, smoothing: [f64; 2], parameters: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; parameters.len()];
    if let Some(penalty) = &objective.trend.penalty {
        penalty.add_product(smoothing, parameters, &mut product);
    }
    product
}

impl Estimate {
    /// The last strength.
    pub fn strength(&self) -> f64 {
        self.parameters[self.parameters.len() - 1]
    }

    /// The exact penalised negative Hessian times `direction`.
    pub fn hessian_product(&self, objective: &Objective, direction: &[f64]) -> Result<Vec<f64>> {
        let mut product = objective.hessian_product(&self.parameters, direction)?;
        add_scaled(&mut product, 1.0, &penalty_product(objective, self.smoothing, direction));
        Ok(product)
    }

    fn penalised(&self, objective: &Objective, value: f64) -> f64 {
        let roughness = |penalty: &Penalty| -> f64 {
            (0..2)
                .map(|side| self.smoothing[side] * penalty.roughness(side, &self.parameters))
                .sum()
        };
        value - objective.trend.penalty.as_ref().map_or(0.0, roughness) / 2.0
    }

    fn moved(&self, length: f64, step: &[f64], limits: &[[f64; 2]]) -> Self {
        let mut moved = self.clone();
        add_scaled(&mut moved.parameters, length, step);
        for (strength, [low, high]) in
            moved.parameters[step.len() - limits.len()..].iter_mut().zip(limits)
        {
            *strength = strength.clamp(*low, *high);
        }
        moved
    }
}

/// A Newton step and what came of finding it.
struct Proposal {
    step: Vec<f64>,
    /// The gain that the quadratic model predicts.
    gain: f64,
    free: Vec<usize>,
    flexibility: Option<Flexibility>,
}

fn propose(
    objective: &Objective,
    estimate: &Estimate,
    at: &Evaluation,
    goal: &Goal,
    exact: bool,
) -> Result<Proposal> {
    let mut gradient = at.gradient.clone();
    add_scaled(
        &mut gradient,
        -1.0,
        &penalty_product(objective, estimate.smoothing, &estimate.parameters),
    );
    let limits = &goal.limits;
    let mut free: Vec<usize> = (0..limits.len()).filter(|&i| limits[i][0] < limits[i][1]).collect();
    let (mut curvature, flexibility) = match &objective.trend.penalty {
        Some(penalty) if goal.tune_smoothing => {
            let (curvature, flexibility) =
                Flexibility::measure(objective, at, penalty, estimate, &free)?;
            (curvature, Some(flexibility))
        }
        _ => (Curvature::new(objective, at, estimate.smoothing, &free)?, None),
    };
    let solve = |curvature: &Curvature| {
        if exact {
            curvature.solve_exactly(&gradient, 1e-3, |direction| {
                estimate.hessian_product(objective, direction)
            })
        } else {
            Ok(curvature.solve(&gradient))
        }
    };
    loop {
        let (step, before) = (solve(&curvature)?, free.len());
        free.retain(|&index| {
            let (parameter, [low, high]) = (objective.strength_index() + index, limits[index]);
            let (strength, change) = (estimate.parameters[parameter], step[parameter]);
            !((strength <= low && change < 0.0) || (strength >= high && change > 0.0))
        });
        if free.len() == before {
            return Ok(Proposal { gain: dot(&gradient, &step) / 2.0, step, free, flexibility });
        }
        curvature = Curvature::new(objective, at, estimate.smoothing, &free)?;
    }
}

/// Backtracks from the full step, or from where it meets a limit of θ, until the criterion rises.
fn line_search(
    objective: &Objective,
    estimate: &Estimate,
    value: f64,
    step: &[f64],
    limits: &[[f64; 2]],
) -> Result<Option<(Estimate, Evaluation)>> {
    let mut length = 1.0f64;
    for (index, limits) in
        (objective.strength_index()..).zip(limits).filter(|(i, _)| step[*i] != 0.0)
    {
        let room = limits[usize::from(step[index] > 0.0)] - estimate.parameters[index];
        // Overshooting a little makes the clamp land on the limit exactly.
        length = length.min(room / step[index] * (1.0 + 1e-9));
    }
    for _ in 0..MAX_HALVINGS {
        let trial = estimate.moved(length, step, limits);
        let evaluation = objective.evaluate(&trial.parameters)?;
        let reached = trial.penalised(objective, evaluation.value);
        if reached.is_finite() && reached >= value - 1e-12 * value.abs() {
            return Ok(Some((trial, evaluation)));
        }
        length /= 2.0;
    }
    Ok(None)
}

/// Puts θ within its limits. With no pair in reach the maximum lies at the lower one.
fn start_strengths(objective: &Objective, estimate: &mut Estimate, limits: &mut [[f64; 2]]) {
    estimate.parameters.resize(objective.size(), 0.0);
    let strengths = estimate.parameters[objective.strength_index()..].iter_mut();
    for ((strength, [low, high]), &observed) in
        strengths.zip(limits).zip(&objective.observed_statistics)
    {
        if observed == 0.0 && low.is_finite() {
            *high = *low;
        }
        *strength = if *strength <= *low { RESTART_STRENGTH } else { *strength }.clamp(*low, *high);
    }
}

/// Moves `estimate` to the maximum.
pub fn maximise(objective: &Objective, estimate: &mut Estimate, mut goal: Goal) -> Result<Optimum> {
    start_strengths(objective, estimate, &mut goal.limits);
    let (trend, points) = (objective.trend, objective.trend.data.used() as f64);
    let mut evaluation = objective.evaluate(&estimate.parameters)?;
    let initial_value = evaluation.value;
    let (mut tuner, mut exact, mut stalled, mut iteration) = (Tuner::default(), false, false, 0);
    loop {
        iteration += 1;
        objective.monitor.advance();
        let Proposal { step, gain, free, flexibility } =
            propose(objective, estimate, &evaluation, &goal, exact)?;
        let (value, ahead) = (
            estimate.penalised(objective, evaluation.value),
            estimate.moved(1.0, &step, &goal.limits),
        );
        let near_enough = gain < 10.0 + 0.02 * points && iteration <= MAX_UPDATES;
        let tunable = trend.penalty.as_ref().zip(flexibility).filter(|_| near_enough);
        let smoothing = tunable.and_then(|(penalty, flexibility)| {
            tuner.update(penalty, points / trend.spline_size() as f64, &ahead, &flexibility)
        });
        let converged = gain < goal.tolerance && smoothing.is_none();
        if converged || stalled || iteration == MAX_ITERATIONS {
            if converged {
                *estimate = ahead;
            }
            let strengths = &estimate.parameters[objective.strength_index()..];
            let above_floor = (0..strengths.len()).filter(|&i| strengths[i] > goal.limits[i][0]);
            return Ok(Optimum {
                free,
                above_floor: above_floor.collect(),
                initial_value,
                penalised_value: if converged { value + gain } else { value },
                penalty: evaluation.value - value,
                flexibility,
                evaluation,
                converged,
            });
        }
        match line_search(objective, estimate, value, &step, &goal.limits)? {
            Some((next, reached)) => {
                // Gaining far more than predicted shows that the matrix overstates the Hessian.
                exact |= gain < 10.0
                    && next.penalised(objective, reached.value) - value > 1.5 * gain + 1e-6;
                (*estimate, evaluation) = (next, reached);
                estimate.smoothing = smoothing.unwrap_or(estimate.smoothing);
            }
            None => stalled = true,
        }
    }
}
