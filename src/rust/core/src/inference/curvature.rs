//! Linear systems in the penalised Hessian: a band for the spline, bordered by a few dense columns.
//!
//! A conditional criterion ignores the level of the activity, so its Hessian is singular. The
//! matrix here differs from it by a term in that level, which changes no solution that matters.

use super::objective::{Evaluation, Objective};
use crate::activity::{Gram, Penalty};
use crate::linalg::{Band, BandFactor, add_scaled, conjugate_gradients, dot};
use crate::runtime::Monitor;
use crate::{Error, Result};

/// Ridges to try in turn, relative to the mean diagonal, when the data leave a direction flat.
const RIDGES: [f64; 4] = [1e-12, 1e-8, 1e-4, 1.0];

/// The factor of one spline's block, numbered along its shorter side to keep the band narrow.
struct SplineFactor {
    factor: BandFactor,
    positions: Vec<usize>,
}

/// The factorised, penalised form of an [`Evaluation`]'s matrix.
pub struct Curvature {
    splines: Vec<SplineFactor>,
    /// The parameters of the border that may move.
    dense: Vec<usize>,
    /// The splines' block solved against the column of each.
    responses: Vec<Vec<f64>>,
    /// The Schur complement of the splines' block.
    reduced: BandFactor,
    size: usize,
}

pub fn factorise_with_ridge(build: impl Fn(f64) -> Band, monitor: &Monitor) -> Result<BandFactor> {
    for ridge in RIDGES {
        if let Some(factor) = build(ridge).factorise(monitor)? {
            return Ok(factor);
        }
    }
    Err(Error::Invalid("The points do not determine the model's parameters.".into()))
}

impl SplineFactor {
    fn new(
        objective: &Objective,
        gram: &Gram,
        penalty: &Penalty,
        smoothing: [f64; 2],
    ) -> Result<Self> {
        let [columns, rows] = gram.shape();
        let size = columns * rows;
        let position = |index: usize| {
            if columns <= rows { index } else { index % columns * rows + index / columns }
        };
        let positions: Vec<usize> = (0..size).map(position).collect();
        let typical = objective.trend.data.used() as f64 / objective.trend.spline_size() as f64;
        let build = |ridge: f64| {
            let mut band = Band::zeros(size, 3 * columns.min(rows) + 3);
            gram.for_each_entry(|i, j, value| band.add(positions[i], positions[j], value));
            penalty.for_each_term(smoothing, |i, j, value| {
                band.add(positions[i], positions[j], value)
            });
            (0..size).for_each(|index| band.add(index, index, ridge * typical));
            band
        };
        let factor = factorise_with_ridge(build, objective.monitor)?;
        Ok(Self { factor, positions })
    }

    fn solve(&self, vector: &[f64]) -> Vec<f64> {
        let mut permuted = vec![0.0; self.positions.len()];
        self.positions
            .iter()
            .zip(vector)
            .for_each(|(&position, &value)| permuted[position] = value);
        self.factor.solve(&mut permuted);
        self.positions.iter().map(|&position| permuted[position]).collect()
    }
}

fn solve_splines(splines: &[SplineFactor], vector: &[f64]) -> Vec<f64> {
    let solve = |(index, spline): (usize, &SplineFactor)| {
        spline.solve(&vector[index * spline.positions.len()..])
    };
    splines.iter().enumerate().flat_map(solve).collect()
}

impl Curvature {
    /// Factorises the matrix. Solutions move only the strengths whose indices are in `free`.
    pub fn new(
        objective: &Objective,
        at: &Evaluation,
        smoothing: [f64; 2],
        free: &[usize],
    ) -> Result<Self> {
        let factors = objective.trend.penalty.iter().flat_map(|penalty| {
            at.grams.iter().map(|gram| SplineFactor::new(objective, gram, penalty, smoothing))
        });
        let splines: Vec<SplineFactor> = factors.collect::<Result<_>>()?;
        let (offset, first) = (objective.trend.spline_size(), objective.strength_index());
        let dense: Vec<usize> =
            (offset..first).chain(free.iter().map(|index| first + index)).collect();
        let border: Vec<&Vec<f64>> = dense.iter().map(|index| &at.border[index - offset]).collect();
        let responses: Vec<Vec<f64>> =
            border.iter().map(|column| solve_splines(&splines, column)).collect();
        let build = |ridge: f64| {
            let mut reduced = Band::zeros(border.len(), border.len());
            for (i, column) in border.iter().enumerate() {
                for (j, response) in responses.iter().enumerate().take(i + 1) {
                    reduced.add(i, j, column[dense[j]] - dot(column, response));
                }
                reduced.add(i, i, ridge * (1.0 + column[dense[i]].abs()));
            }
            reduced
        };
        let reduced = factorise_with_ridge(build, objective.monitor)?;
        Ok(Self { splines, dense, responses, reduced, size: at.gradient.len() })
    }

    /// Solves the factorised system.
    pub fn solve(&self, vector: &[f64]) -> Vec<f64> {
        let mut solution = solve_splines(&self.splines, vector);
        solution.resize(self.size, 0.0);
        let remainders = self.responses.iter().zip(&self.dense);
        let mut values: Vec<f64> =
            remainders.map(|(response, &index)| vector[index] - dot(response, vector)).collect();
        self.reduced.solve(&mut values);
        for ((response, &index), value) in self.responses.iter().zip(&self.dense).zip(values) {
            add_scaled(&mut solution, -value, response);
            solution[index] = value;
        }
        solution
    }

    /// Solves a system in the exact Hessian, given as its `product` with a vector, by conjugate
    /// gradients until the squared residual has shrunk by `reduction`.
    pub fn solve_exactly(
        &self,
        vector: &[f64],
        reduction: f64,
        product: impl Fn(&[f64]) -> Result<Vec<f64>>,
    ) -> Result<Vec<f64>> {
        conjugate_gradients(vector, reduction, product, |residual| self.solve(residual))
    }

    /// The logarithm of the determinant of the splines' block.
    pub fn spline_log_determinant(&self) -> f64 {
        self.splines.iter().map(|spline| spline.factor.log_determinant()).sum()
    }
}
