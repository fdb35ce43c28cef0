//! Linear systems in the penalised Hessian: a block for each surface, bordered by the dense part.
//!
//! A conditional criterion ignores the level of the activity, so its Hessian is singular. The
//! matrix that it offers differs by a term in that level, which changes no solution that matters.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use faer::Mat;
use rayon::prelude::*;

use super::hessian::{Hessian, SplineBlock};
use super::penalty::{Penalty, penalised};
use super::spline_factor::{SplineFactor, factorise_with_ridge};
use crate::Result;
use crate::linalg::{Band, BandFactor, add_scaled, columns, conjugate_gradients, dot};
use crate::runtime::Monitor;

/// The share of its error that a solution for coupled layers may keep, in the square.
const COUPLED_ERROR: f64 = 1e-4;

/// One layer's part of a factor.
struct LayerFactor {
    factor: Arc<OnceLock<SplineFactor>>,
    /// For each free dense parameter that it meets: its place among them, and its column times the
    /// inverse of the Cholesky factor.
    border: Vec<(usize, Vec<f64>)>,
}

impl LayerFactor {
    fn factor(&self) -> &SplineFactor {
        self.factor.get().expect("a surface is factorised when it is made")
    }
}

/// A factorised, penalised [`Hessian`], without the couplings between layers.
pub struct Factor {
    splines: Vec<LayerFactor>,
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
        let first = hessian.first_dense();
        let place = |index: usize| free.binary_search(&index).ok();
        let of_block = |block: &SplineBlock| {
            let mut surface = LayerFactor {
                factor: block.factor.clone().unwrap_or_default(),
                border: Vec::new(),
            };
            if surface.factor.get().is_none() {
                let made = SplineFactor::new(&block.gram, block.range.clone(), penalties, monitor)?;
                surface.factor.get_or_init(|| made);
            }
            let columns = block.border.iter();
            let columns: Vec<(usize, &Vec<f64>)> = columns
                .filter_map(|(dense, column)| Some((place(first + dense)?, column)))
                .collect();
            surface.border = (columns.par_iter())
                .map(|&(place, column)| (place, surface.factor().forward(column)))
                .collect();
            let border = &surface.border;
            let pairs = border.iter().enumerate().flat_map(|(rank, (i, column))| {
                border[..=rank].iter().map(move |(j, other)| (*i, *j, dot(column, other)))
            });
            let explained: Vec<(usize, usize, f64)> = pairs.collect();
            Ok((surface, explained))
        };
        let blocks = hessian.splines.par_iter().map(of_block).collect::<Result<Vec<_>>>()?;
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
        let mut values: Vec<f64> = self.free.iter().map(|&index| vector[index]).collect();
        let (mut rest, mut halfway) = (vector, Vec::new());
        for surface in &self.splines {
            let part = surface.factor().forward(rest);
            surface.border.iter().for_each(|(place, column)| values[*place] -= dot(column, &part));
            rest = &rest[part.len()..];
            halfway.push(part);
        }
        self.reduced.solve(&mut values);
        let mut solution = Vec::with_capacity(vector.len());
        for (surface, mut part) in self.splines.iter().zip(halfway) {
            for (place, column) in &surface.border {
                add_scaled(&mut part, -values[*place], column);
            }
            solution.extend(surface.factor().backward(part));
        }
        solution.resize(vector.len(), 0.0);
        self.free.iter().zip(values).for_each(|(&index, value)| solution[index] = value);
        solution
    }

    /// Solves the system of the `hessian` and the `penalties` that it was made from, couplings
    /// included. The layers' weights are nearly orthogonal, so that takes few steps.
    pub fn solve_coupled(
        &self,
        hessian: &Hessian,
        penalties: &[&dyn Penalty],
        vector: &[f64],
    ) -> Result<Vec<f64>> {
        if hessian.couplings.is_empty() {
            return Ok(self.solve(vector));
        }
        let product =
            |direction: &[f64]| Ok(penalised(hessian.product(direction), penalties, direction));
        conjugate_gradients(vector, COUPLED_ERROR, product, |residual| self.solve(residual))
    }

    /// The block of the inverse for the dense parameters from `first` to `size`, with zeros for
    /// those held.
    pub fn inverse_from(&self, first: usize, size: usize) -> Vec<Vec<f64>> {
        let is_own = |place: usize, column: usize| f64::from(self.free[place] == first + column);
        let mut halfway = Mat::from_fn(self.free.len(), size - first, is_own);
        self.reduced.forward_all(halfway.as_mut());
        columns(&(halfway.transpose() * &halfway))
    }

    /// The logarithm of the determinant of the blocks of a `hessian` that lie in some `ranges`; or,
    /// if its splines are not banded, of the whole matrix. A `penalty` replaces the factor's own.
    pub fn log_determinant(
        &self,
        hessian: &Hessian,
        ranges: &[Range<usize>],
        penalty: Option<&dyn Penalty>,
        monitor: &Monitor,
    ) -> Result<f64> {
        if self.splines.is_empty() {
            let again =
                penalty.map(|penalty| Self::new(hessian, &[penalty], self.free.clone(), monitor));
            return Ok(again.transpose()?.as_ref().unwrap_or(self).reduced.log_determinant());
        }
        let of_block = |(block, surface): (&SplineBlock, &LayerFactor)| match penalty {
            _ if !ranges.contains(&block.range) => Ok(0.0),
            None => Ok(surface.factor().log_determinant()),
            Some(penalty) => {
                SplineFactor::new(&block.gram, block.range.clone(), &[penalty], monitor)
                    .map(|factor| factor.log_determinant())
            }
        };
        let logs = hessian.splines.par_iter().zip(&self.splines).map(of_block);
        Ok(logs.collect::<Result<Vec<f64>>>()?.iter().sum())
    }
}
