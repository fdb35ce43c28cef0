//! Linear systems in the penalised Hessian: a band for each spline, bordered by the dense part.
//!
//! A conditional criterion ignores the level of the activity, so its Hessian is singular. The
//! matrix that it offers differs by a term in that level, which changes no solution that matters.

use std::ops::Range;

use rayon::prelude::*;

use super::hessian::{Hessian, SplineBlock};
use super::penalty::Penalty;
use crate::linalg::{Band, BandFactor, add_scaled, dot, unit_vector};
use crate::runtime::Monitor;
use crate::{Error, Result};

/// Ridges to try in turn, relative to the diagonal: small ones where the data leave a direction
/// flat, and large ones to shorten the step where a likelihood is not concave.
const RIDGES: [f64; 9] = [1e-12, 1e-8, 1e-3, 0.03, 0.3, 2.0, 30.0, 1e3, 1e6];

fn factorise_with_ridge(build: impl Fn(f64) -> Band, monitor: &Monitor) -> Result<BandFactor> {
    for ridge in RIDGES {
        if let Some(factor) = build(ridge).factorise(monitor)? {
            return Ok(factor);
        }
    }
    Err(Error::Invalid("The points do not determine the model's parameters.".into()))
}

/// The factor of one spline's block, numbered along its shorter side to keep the band narrow.
struct SplineFactor {
    factor: BandFactor,
    positions: Vec<usize>,
    /// For each free dense parameter that it meets: its place among them, and the block solved
    /// against its column.
    responses: Vec<(usize, Vec<f64>)>,
}

impl SplineFactor {
    fn new(
        block: &SplineBlock,
        range: Range<usize>,
        penalties: &[&dyn Penalty],
        monitor: &Monitor,
    ) -> Result<Self> {
        let ([columns, rows], size) = (block.gram.shape(), range.len());
        let position = |index: usize| {
            if columns <= rows { index } else { index % columns * rows + index / columns }
        };
        let positions: Vec<usize> = (0..size).map(position).collect();
        let build = |ridge: f64| {
            let (mut band, mut total) = (Band::zeros(size, 3 * columns.min(rows) + 3), 1.0);
            block.gram.for_each_entry(|i, j, value| {
                band.add(positions[i], positions[j], value);
                total += value;
            });
            for penalty in penalties {
                penalty.for_each_entry(range.clone(), &mut |i, j, value| {
                    band.add(positions[i - range.start], positions[j - range.start], value)
                });
            }
            (0..size).for_each(|index| band.add(index, index, ridge * total / size as f64));
            band
        };
        Ok(Self { factor: factorise_with_ridge(build, monitor)?, positions, responses: Vec::new() })
    }

    fn solve(&self, vector: &[f64]) -> Vec<f64> {
        let mut permuted = vec![0.0; self.positions.len()];
        self.positions
            .iter()
            .zip(vector)
            .for_each(|(&position, &value)| permuted[position] = value);
        if permuted.iter().any(|&value| value != 0.0) {
            self.factor.solve(&mut permuted);
        }
        self.positions.iter().map(|&position| permuted[position]).collect()
    }
}

/// A factorised, penalised [`Hessian`].
pub struct Factor {
    splines: Vec<SplineFactor>,
    /// The dense parameters that may move, by their index among all parameters.
    pub free: Vec<usize>,
    /// The Schur complement of the splines' blocks.
    reduced: BandFactor,
}

impl Factor {
    /// Solutions move the banded splines and the `free` dense parameters, which must ascend.
    pub fn new(
        hessian: &Hessian,
        penalties: &[&dyn Penalty],
        free: Vec<usize>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let (size, first) = (hessian.block_size(), hessian.first_dense());
        let place = |index: usize| free.binary_search(&index).ok();
        let of_block = |(surface, block): (usize, &SplineBlock)| {
            let mut factor =
                SplineFactor::new(block, surface * size..(surface + 1) * size, penalties, monitor)?;
            let columns: Vec<(usize, &Vec<f64>)> = block
                .border
                .iter()
                .filter_map(|(dense, column)| Some((place(first + dense)?, column)))
                .collect();
            factor.responses =
                columns.par_iter().map(|&(place, column)| (place, factor.solve(column))).collect();
            let pairs = columns.iter().enumerate().flat_map(|(rank, &(i, column))| {
                factor.responses[..=rank]
                    .iter()
                    .map(move |(j, response)| (i, *j, dot(column, response)))
            });
            let explained: Vec<(usize, usize, f64)> = pairs.collect();
            Ok((factor, explained))
        };
        let blocks =
            hessian.splines.par_iter().enumerate().map(of_block).collect::<Result<Vec<_>>>()?;
        let build = |ridge: f64| {
            let mut reduced = Band::zeros(free.len(), free.len());
            let entry = |i: usize, j: usize| hessian.dense[(free[i] - first, free[j] - first)];
            for i in 0..free.len() {
                (i..free.len()).for_each(|j| reduced.add(i, j, entry(j, i)));
                reduced.add(i, i, ridge * (1.0 + entry(i, i).abs()));
            }
            blocks
                .iter()
                .flat_map(|block| &block.1)
                .for_each(|&(i, j, value)| reduced.add(i, j, -value));
            for penalty in penalties {
                penalty.for_each_entry(first..usize::MAX, &mut |i, j, value| {
                    place(i).zip(place(j)).into_iter().for_each(|(i, j)| reduced.add(i, j, value));
                });
            }
            reduced
        };
        let reduced = factorise_with_ridge(build, monitor)?;
        Ok(Self { splines: blocks.into_iter().map(|block| block.0).collect(), free, reduced })
    }

    /// Solves the factorised system.
    pub fn solve(&self, vector: &[f64]) -> Vec<f64> {
        let mut solution = Vec::with_capacity(vector.len());
        let mut values: Vec<f64> = self.free.iter().map(|&index| vector[index]).collect();
        for spline in &self.splines {
            let part = &vector[solution.len()..];
            spline
                .responses
                .iter()
                .for_each(|(place, response)| values[*place] -= dot(response, part));
            solution.extend(spline.solve(part));
        }
        solution.resize(vector.len(), 0.0);
        self.reduced.solve(&mut values);
        for (surface, spline) in self.splines.iter().enumerate() {
            let part = &mut solution[surface * spline.positions.len()..];
            spline
                .responses
                .iter()
                .for_each(|(place, response)| add_scaled(part, -values[*place], response));
        }
        self.free.iter().zip(values).for_each(|(&index, value)| solution[index] = value);
        solution
    }

    /// The block of the inverse for the parameters from `first` to `size`, with zeros for those
    /// held.
    pub fn inverse_from(&self, first: usize, size: usize) -> Vec<Vec<f64>> {
        let column = |index: usize| self.solve(&unit_vector(index, size)).split_off(first);
        (first..size).into_par_iter().map(column).collect()
    }

    /// Whether the splines are held as bands, and not in the dense part.
    pub fn is_banded(&self) -> bool {
        !self.splines.is_empty()
    }

    /// The logarithm of the determinant of the banded splines' blocks, or else of the whole matrix.
    pub fn log_determinant(&self) -> f64 {
        let banded = self.splines.iter().map(|spline| spline.factor.log_determinant());
        if self.is_banded() { banded.sum() } else { self.reduced.log_determinant() }
    }
}
