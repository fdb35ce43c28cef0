//! The functions that a smooth log activity is a sum of.

use super::detail::{Bump, Detail, product_at};
use super::spline::Spline;
use crate::geometry::Point;

/// A spline and some details. Its coefficients are the spline's, then the details'.
#[derive(Debug, Clone)]
pub struct Basis {
    /// The part that covers the whole frame.
    pub spline: Spline,
    details: Vec<Detail>,
    pub(super) bumps: Vec<[Bump; 2]>,
    /// For each cell between the spline's knots, the details that reach into it.
    by_cell: Vec<Vec<u32>>,
}

impl Basis {
    /// With the details in this order.
    pub fn new(spline: Spline, details: Vec<Detail>) -> Self {
        let knots = &spline.knots;
        let bumps: Vec<[Bump; 2]> = details.iter().map(|detail| detail.bumps(knots)).collect();
        let mut by_cell = vec![Vec::new(); knots.size()];
        for (index, [x, y]) in (0..).zip(&bumps) {
            for cell in knots.cells_in([x.intervals(&knots.x), y.intervals(&knots.y)]) {
                by_cell[cell].push(index);
            }
        }
        Self { spline, details, bumps, by_cell }
    }

    /// The details.
    pub fn details(&self) -> &[Detail] {
        &self.details
    }

    /// The basis with further details at its end.
    pub fn with(&self, details: &[Detail]) -> Self {
        Self::new(self.spline, [&self.details, details].concat())
    }

    /// The number of coefficients.
    pub fn size(&self) -> usize {
        self.spline.size() + self.details.len()
    }

    #[inline]
    fn for_each_weight(&self, point: Point, mut visit: impl FnMut(usize, f64)) {
        self.spline.for_each_weight(point, &mut visit);
        for &index in &self.by_cell[self.spline.knots.locate(point)] {
            let index = index as usize;
            visit(self.spline.size() + index, product_at(&self.bumps[index], point));
        }
    }

    /// The value of a surface at a point.
    pub fn value(&self, coefficients: &[f64], point: Point) -> f64 {
        let mut value = 0.0;
        self.for_each_weight(point, |index, weight| value += weight * coefficients[index]);
        value
    }

    /// Adds the value of each function at a point to `totals`.
    pub fn add_values(&self, point: Point, totals: &mut [f64]) {
        self.for_each_weight(point, |index, weight| totals[index] += weight);
    }
}
