//! The exact penalised likelihood of a determinantal process on a lattice. It starts from the
//! pseudolikelihood's fit and keeps its knots. Parameter vectors end in log σ.

mod criterion;

use super::newton::Estimate;
use super::smoothing::{Flexibility, Tuner};
use super::trend::Trend;
use super::{Uncertainty, curvature::factorise_with_ridge};
use crate::Result;
use crate::kernel::Kernel;
use crate::linalg::{Band, BandFactor, add_scaled, conjugate_gradients, dot};
use crate::runtime::Monitor;
use criterion::{Criterion, Slope};

const MAX_ITERATIONS: usize = 100;
const MAX_UPDATES: usize = 25;
const TOLERANCE: f64 = 1e-4;
/// The largest change in any parameter by which second derivatives are found.
const PROBE: f64 = 1e-4;

/// A maximum of a criterion, with its uncertainty.
pub struct Maximum {
    pub value: f64,
    pub flexibility: Option<Flexibility>,
    pub uncertainty: Uncertainty,
    pub converged: bool,
}

struct Problem<'a> {
    criterion: Criterion<'a>,
    trend: &'a Trend<'a>,
    monitor: &'a Monitor,
    /// The number of leading parameters that are free: all, or all but log σ.
    free: usize,
}

impl Problem<'_> {
    fn penalty_product(&self, smoothing: [f64; 2], vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; vector.len()];
        self.trend
            .penalty
            .iter()
            .for_each(|penalty| penalty.add_product(smoothing, vector, &mut product));
        product
    }

    fn penalised(&self, estimate: &Estimate, value: f64) -> f64 {
        value
            - dot(
                &estimate.parameters,
                &self.penalty_product(estimate.smoothing, &estimate.parameters),
            ) / 2.0
    }

    /// The unpenalised negative Hessian times `direction`, from the change in the gradient.
    fn hessian_product(
        &self,
        parameters: &[f64],
        at: &Slope,
        direction: &[f64],
    ) -> Result<Vec<f64>> {
        let length = PROBE
            / direction.iter().fold(f64::MIN_POSITIVE, |largest, entry| entry.abs().max(largest));
        let mut moved = parameters.to_vec();
        add_scaled(&mut moved, length, direction);
        let ahead = self.criterion.slope(&moved)?.gradient;
        Ok(at.gradient.iter().zip(ahead).map(|(here, ahead)| (here - ahead) / length).collect())
    }

    fn unit(&self, index: usize) -> Vec<f64> {
        (0..=self.trend.observed.len()).map(|other| f64::from(other == index)).collect()
    }

    /// The lower triangle of the matrix to take Newton steps with, by rows.
    fn curvature(&self, parameters: &[f64], at: &Slope) -> Result<Vec<Vec<f64>>> {
        let last = self.trend.observed.len();
        let scale_row =
            || (self.free > last).then(|| self.hessian_product(parameters, at, &self.unit(last)));
        let (mut rows, scale_row) = rayon::join(|| self.criterion.trend_curvature(at), scale_row);
        rows.extend(scale_row.transpose()?);
        Ok(rows)
    }

    fn factorise(&self, rows: &[Vec<f64>], smoothing: [f64; 2]) -> Result<BandFactor> {
        let build = |ridge: f64| {
            let mut band = Band::zeros(rows.len(), rows.len());
            for (i, row) in rows.iter().enumerate() {
                (0..=i).for_each(|j| band.add(i, j, row[j]));
                band.add(i, i, ridge * (1.0 + 2.0 * row[i].abs()));
            }
            self.trend.penalty.iter().for_each(|penalty| {
                penalty.for_each_term(smoothing, |i, j, value| band.add(i, j, value))
            });
            band
        };
        factorise_with_ridge(build, self.monitor)
    }

    fn solve(&self, factor: &BandFactor, vector: &[f64]) -> Vec<f64> {
        let mut solution = vector[..self.free].to_vec();
        factor.solve(&mut solution);
        solution.resize(vector.len(), 0.0);
        solution
    }

    fn uncertainty(
        &self,
        estimate: &Estimate,
        at: &Slope,
        factor: &BandFactor,
    ) -> Result<Uncertainty> {
        let product = |direction: &[f64]| {
            let mut product = self.hessian_product(&estimate.parameters, at, direction)?;
            add_scaled(&mut product, 1.0, &self.penalty_product(estimate.smoothing, direction));
            Ok(product)
        };
        let (first, last) = (self.trend.spline_size(), self.trend.observed.len());
        let column = |index: usize| {
            conjugate_gradients(&self.unit(index), 1e-4, product, |residual| {
                self.solve(factor, residual)
            })
        };
        let columns: Vec<Vec<f64>> = (first..=last).map(column).collect::<Result<_>>()?;
        let influence = columns
            .iter()
            .map(|column| self.criterion.scores(at, column))
            .collect::<Result<_>>()?;
        let penalised = |column: &[f64]| self.penalty_product(estimate.smoothing, column);
        Ok(Uncertainty::from_columns(&columns, influence, penalised, |_, _| 0.0, 1.0))
    }
}

/// Moves `estimate` to the maximum; σ stays as it is unless `free_scale`.
pub fn maximise(
    trend: &Trend,
    kernel: Kernel,
    estimate: &mut Estimate,
    free_scale: bool,
    monitor: &Monitor,
) -> Result<Maximum> {
    let free = trend.observed.len() + usize::from(free_scale);
    let problem =
        Problem { criterion: Criterion::new(trend, kernel, monitor)?, trend, monitor, free };
    let mut at = problem.criterion.slope(&estimate.parameters)?;
    let (mut tuner, mut iteration, mut stalled) = (Tuner::default(), 0, false);
    loop {
        iteration += 1;
        monitor.advance();
        let rows = problem.curvature(&estimate.parameters, &at)?;
        let factor = problem.factorise(&rows, estimate.smoothing)?;
        let mut gradient = at.gradient.clone();
        add_scaled(
            &mut gradient,
            -1.0,
            &problem.penalty_product(estimate.smoothing, &estimate.parameters),
        );
        let step = problem.solve(&factor, &gradient);
        let moved = |length: f64| {
            let mut moved = estimate.clone();
            add_scaled(&mut moved.parameters, length, &step);
            moved
        };
        let log_determinant =
            |smoothing| problem.factorise(&rows, smoothing).map(|factor| factor.log_determinant());
        let measure = |penalty| {
            Flexibility::of_likelihood(
                penalty,
                estimate.smoothing,
                trend.data.repetition,
                log_determinant,
            )
        };
        let flexibility = trend.penalty.as_ref().map(measure).transpose()?;
        let tunable = trend.penalty.as_ref().zip(flexibility).filter(|_| iteration <= MAX_UPDATES);
        let density = trend.data.used() as f64 / trend.spline_size().max(1) as f64;
        let smoothing = tunable.and_then(|(penalty, flexibility)| {
            tuner.update(penalty, density, &moved(1.0), &flexibility)
        });
        let converged = dot(&gradient, &step) / 2.0 < TOLERANCE && smoothing.is_none();
        if converged || stalled || iteration == MAX_ITERATIONS {
            let uncertainty = problem.uncertainty(estimate, &at, &factor)?;
            return Ok(Maximum { value: at.value, flexibility, uncertainty, converged });
        }
        let value = problem.penalised(estimate, at.value);
        // Far from the maximum the scale's curvature can mislead, so it moves by at most e^0.5.
        let longest = (0.5 / step[step.len() - 1].abs()).min(1.0);
        stalled = true;
        for trial in
            (0..12).map(|halvings| moved(longest / f64::from(1 << halvings))).collect::<Vec<_>>()
        {
            let reached = match problem.criterion.slope(&trial.parameters) {
                Err(crate::Error::BeyondRank(_)) => continue,
                reached => reached?,
            };
            if problem.penalised(&trial, reached.value) >= value - 1e-10 * value.abs() {
                (*estimate, at, stalled) = (trial, reached, false);
                estimate.smoothing = smoothing.unwrap_or(estimate.smoothing);
                break;
            }
        }
    }
}
