//! The inverse P of the kernel matrix of a pattern, from which all its conditional densities
//! follow. With g the kernel between the points and a location, and w = P g, adding a point there
//! multiplies the determinant by the room 1 - gᵀw; leaving out point i first adds wᵢ² / Pᵢᵢ.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};

use super::Kernel;
use crate::geometry::Point;
use crate::{Error, Result};

/// Added to the diagonal, so that a smooth kernel's matrix can be inverted. Room below this size
/// is numerically none.
pub const NUGGET: f64 = 1e-9;

/// The inverse of a kernel matrix.
#[derive(Debug, Clone)]
pub struct Inverse {
    pub matrix: Mat<f64>,
    pub log_determinant: f64,
}

impl Inverse {
    /// The most points whose matrix may be inverted.
    pub const MAX_POINTS: usize = 4000;

    pub fn new(kernel: &Kernel, points: &[Point], nugget: f64) -> Result<Self> {
        if points.len() > Self::MAX_POINTS {
            return Err(Self::too_many());
        }
        let entry = |i: usize, j: usize| match i.cmp(&j) {
            std::cmp::Ordering::Less => 0.0,
            std::cmp::Ordering::Equal => 1.0 + nugget,
            std::cmp::Ordering::Greater => kernel.between(points[i], points[j]),
        };
        let factor =
            Mat::from_fn(points.len(), points.len(), entry).llt(Side::Lower).map_err(|_| {
                Error::Invalid("The kernel matrix of a pattern is singular at this scale.".into())
            })?;
        let log_determinant = (0..points.len()).map(|i| 2.0 * factor.L()[(i, i)].ln()).sum();
        Ok(Self { matrix: factor.inverse(), log_determinant })
    }

    pub fn too_many() -> Error {
        Error::TooLarge(format!(
            "A determinantal pattern may have at most {} points.",
            Self::MAX_POINTS
        ))
    }

    /// The room that the other points leave at point `i`.
    #[inline]
    pub fn room(&self, i: usize) -> f64 {
        self.matrix[(i, i)].recip()
    }

    /// The same with point `gone` left out too.
    pub fn room_without(&self, i: usize, gone: usize) -> f64 {
        (self.matrix[(i, i)] - self.matrix[(gone, i)].powi(2) * self.room(gone)).recip()
    }

    /// The least room of any point; one for none.
    pub fn least_room(&self) -> f64 {
        (0..self.matrix.nrows()).map(|i| self.room(i)).fold(1.0, f64::min)
    }
}
