//! The inverse P of the kernel matrix of a pattern, from which all its conditional densities
//! follow. With g the kernel between the points and a location, and w = P g, adding a point there
//! multiplies the determinant by 1 - gᵀw, the conditional variance there of a Gaussian field
//! observed at the points. Leaving out point i first adds wᵢ² / Pᵢᵢ.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};

use super::kernel::Kernel;
use crate::geometry::{CellList, Point, components};
use crate::{Error, Result};

/// Added to the diagonal, so that a smooth kernel's matrix can be inverted. A conditional variance
/// below this is numerically zero.
pub const NUGGET: f64 = 1e-9;

/// From this many points, groups with no correlation above this between them are inverted apart.
const FEW: usize = 100;
const UNCORRELATED: f64 = 1e-12;

/// The groups of points that chains of steps within `reach` connect.
fn groups(points: &[Point], reach: f64) -> Vec<Vec<usize>> {
    let list = CellList::of(points, reach);
    let links = points.iter().enumerate().flat_map(|(index, &point)| {
        let mut links = Vec::new();
        list.for_each_near(point, |other, _| {
            links.extend((other < index).then_some([other, index]))
        });
        links
    });
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for (index, group) in components(points.len(), links).into_iter().enumerate() {
        groups.resize(groups.len().max(group + 1), Vec::new());
        groups[group].push(index);
    }
    groups
}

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
        if points.len() < FEW {
            return Self::dense(kernel, points, nugget);
        }
        let (mut matrix, mut log_determinant) = (Mat::zeros(points.len(), points.len()), 0.0);
        for members in groups(points, kernel.range(UNCORRELATED)) {
            let places: Vec<Point> = members.iter().map(|&index| points[index]).collect();
            let part = Self::dense(kernel, &places, nugget)?;
            for (&j, column) in members.iter().zip(part.matrix.col_iter()) {
                members.iter().zip(column.iter()).for_each(|(&i, &entry)| matrix[(i, j)] = entry);
            }
            log_determinant += part.log_determinant;
        }
        Ok(Self { matrix, log_determinant })
    }

    fn dense(kernel: &Kernel, points: &[Point], nugget: f64) -> Result<Self> {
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

    /// The conditional variance at point `i`, given the others.
    #[inline]
    pub fn variance(&self, i: usize) -> f64 {
        self.matrix[(i, i)].recip()
    }

    /// The same with point `gone` left out too.
    pub fn variance_without(&self, i: usize, gone: usize) -> f64 {
        (self.matrix[(i, i)] - self.matrix[(gone, i)].powi(2) * self.variance(gone)).recip()
    }

    /// The least conditional variance of any point; one for none.
    pub fn least_variance(&self) -> f64 {
        (0..self.matrix.nrows()).map(|i| self.variance(i)).fold(1.0, f64::min)
    }
}

/// The log determinant of a pattern's kernel matrix, which is -∞ if that is singular.
pub fn log_determinant(kernel: &Kernel, points: &[Point], nugget: f64) -> Result<f64> {
    match Inverse::new(kernel, points, nugget) {
        Err(Error::Invalid(_)) => Ok(f64::NEG_INFINITY),
        other => other.map(|inverse| inverse.log_determinant),
    }
}
