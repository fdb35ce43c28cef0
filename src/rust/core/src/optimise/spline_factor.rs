//! The Cholesky factor of one surface's penalised Gram matrix: a band for the spline, and below it
//! full rows for the details.

use std::ops::Range;

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, Par};

use super::penalty::Penalty;
use crate::linalg::{Band, BandFactor, add_scaled, dot};
use crate::model::activity::Gram;
use crate::runtime::Monitor;
use crate::vector_math::vectorised;
use crate::{Error, Result};

/// Ridges to try in turn, relative to the diagonal: small ones where the data leave a direction
/// flat, and large ones to shorten the step where a likelihood is not concave.
const RIDGES: [f64; 9] = [1e-12, 1e-8, 1e-3, 0.03, 0.3, 2.0, 30.0, 1e3, 1e6];

pub fn factorise_with_ridge(build: impl Fn(f64) -> Band, monitor: &Monitor) -> Result<BandFactor> {
    for ridge in RIDGES {
        if let Some(factor) = build(ridge).factorise(monitor)? {
            return Ok(factor);
        }
    }
    Err(Error::Invalid("The points do not determine the model's parameters.".into()))
}

/// The spline's part, numbered along its shorter side to keep the band narrow.
struct Banded {
    factor: BandFactor,
    positions: Vec<usize>,
    /// The details' columns in the spline's rows, times the inverse of the factor.
    cross: Mat<f64>,
    /// The lower triangle of what is left of the details' own block.
    complement: Mat<f64>,
}

impl Banded {
    fn new(
        gram: &Gram,
        range: Range<usize>,
        penalties: &[&dyn Penalty],
        monitor: &Monitor,
    ) -> Result<Self> {
        let ([columns, rows], details) = (gram.shape(), gram.details.ncols());
        let position = |index: usize| {
            if columns <= rows { index } else { index % columns * rows + index / columns }
        };
        let (size, positions): (_, Vec<usize>) =
            (columns * rows, (0..columns * rows).map(position).collect());
        let (mut band, mut total) = (Band::zeros(size, 3 * columns.min(rows) + 3), 1.0);
        let mut complement = gram.details.subrows(size, details).to_owned();
        gram.for_each_entry(|i, j, value| {
            band.add(positions[i], positions[j], value);
            total += value;
        });
        for penalty in penalties {
            penalty.for_each_entry(range.clone(), &mut |i, j, value| {
                let (i, j) = (i.max(j) - range.start, i.min(j) - range.start);
                if i < size {
                    band.add(positions[i], positions[j], value);
                } else {
                    complement[(i - size, j - size)] += value;
                }
            });
        }
        let with_ridge = |ridge: f64| {
            let mut band = band.clone();
            (0..size).for_each(|index| band.add(index, index, ridge * total / size as f64));
            band
        };
        let (factor, mut cross) =
            (factorise_with_ridge(with_ridge, monitor)?, Mat::zeros(size, details));
        for detail in 0..details {
            let (column, entries) =
                (cross.col_as_slice_mut(detail), gram.details.col_as_slice(detail));
            positions.iter().zip(entries).for_each(|(&position, &value)| column[position] = value);
        }
        factor.forward_all(cross.as_mut());
        let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        matmul(
            &mut complement,
            lower,
            Accum::Add,
            cross.transpose(),
            full,
            &cross,
            full,
            -1.0,
            Par::Seq,
        );
        Ok(Self { factor, positions, cross, complement })
    }

    /// The spline's part of a vector times the inverse of the factor, then what is left of the rest.
    fn forward(&self, vector: &[f64]) -> Vec<f64> {
        let size = self.positions.len();
        let mut solved = vector[..size + self.cross.ncols()].to_vec();
        if solved.iter().any(|&value| value != 0.0) {
            self.positions.iter().zip(vector).for_each(|(&place, &value)| solved[place] = value);
            self.factor.forward(&mut solved);
            let (spline, details) = solved.split_at_mut(size);
            vectorised(
                #[inline(always)]
                || {
                    for (detail, value) in details.iter_mut().enumerate() {
                        *value -= dot(self.cross.col_as_slice(detail), spline);
                    }
                },
            );
        }
        solved
    }
}

/// The factor L of one surface's block.
pub struct SplineFactor {
    spline: Banded,
    details: BandFactor,
}

impl SplineFactor {
    /// For the surface whose coefficients lie in `range`.
    pub fn new(
        gram: &Gram,
        range: Range<usize>,
        penalties: &[&dyn Penalty],
        monitor: &Monitor,
    ) -> Result<Self> {
        let mut spline = Banded::new(gram, range, penalties, monitor)?;
        let complement = std::mem::replace(&mut spline.complement, Mat::new());
        let count = complement.nrows();
        let with_ridge = |ridge: f64| {
            let mut band = Band::zeros(count, count);
            for j in 0..count {
                (j..count).for_each(|i| band.add(i, j, complement[(i, j)]));
                band.add(j, j, ridge * (1.0 + complement[(j, j)].abs()));
            }
            band
        };
        Ok(Self { details: factorise_with_ridge(with_ridge, monitor)?, spline })
    }

    /// The lower triangle of the details' penalised Hessian, and their part of a `gradient`, when
    /// the spline follows them so as to stay at its maximum.
    pub fn profile_of_details(
        range: Range<usize>,
        gram: &Gram,
        penalties: &[&dyn Penalty],
        gradient: &[f64],
        monitor: &Monitor,
    ) -> Result<(Mat<f64>, Vec<f64>)> {
        let spline = Banded::new(gram, range.clone(), penalties, monitor)?;
        let gradient = spline.forward(&gradient[range]).split_off(spline.positions.len());
        Ok((spline.complement, gradient))
    }

    /// L⁻¹ times the start of a vector.
    pub fn forward(&self, vector: &[f64]) -> Vec<f64> {
        let mut solved = self.spline.forward(vector);
        self.details.forward(&mut solved[self.spline.positions.len()..]);
        solved
    }

    /// The transpose of L⁻¹ times a vector.
    pub fn backward(&self, mut vector: Vec<f64>) -> Vec<f64> {
        let Banded { factor, positions, cross, .. } = &self.spline;
        if vector.iter().all(|&value| value == 0.0) {
            return vector;
        }
        let (spline, details) = vector.split_at_mut(positions.len());
        self.details.backward(details);
        vectorised(
            #[inline(always)]
            || {
                for (detail, value) in details.iter().enumerate() {
                    add_scaled(spline, -value, cross.col_as_slice(detail));
                }
            },
        );
        factor.backward(spline);
        positions.iter().map(|&place| spline[place]).chain(details.iter().copied()).collect()
    }

    /// The logarithm of the block's determinant.
    pub fn log_determinant(&self) -> f64 {
        self.spline.factor.log_determinant() + self.details.log_determinant()
    }
}
