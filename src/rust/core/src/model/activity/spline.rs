//! Tensor-product cubic B-splines on equally spaced knots.

use crate::geometry::{Axis, Grid, Point};

/// The four basis functions of one axis that do not vanish at a coordinate.
#[derive(Debug, Clone, Copy)]
pub struct Support {
    pub first: usize,
    pub weights: [f64; 4],
}

impl Support {
    /// Beyond the knots, the spline keeps its value at the nearest end.
    pub fn at(knots: &Axis, coordinate: f64) -> Self {
        let first = knots.locate(coordinate);
        let t = (knots.position(coordinate) - first as f64).clamp(0.0, 1.0);
        let inner = |t: f64| 2.0 / 3.0 - t * t * (1.0 - t / 2.0);
        Self {
            first,
            weights: [(1.0 - t).powi(3) / 6.0, inner(t), inner(1.0 - t), t.powi(3) / 6.0],
        }
    }
}

/// A spline basis. Its coefficients are numbered with x running fastest.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Spline {
    /// The cells between the knots.
    pub knots: Grid,
}

impl Spline {
    /// The numbers of basis functions along x and y.
    pub fn shape(&self) -> [usize; 2] {
        [self.knots.x.count + 3, self.knots.y.count + 3]
    }

    /// The number of coefficients.
    pub fn size(&self) -> usize {
        self.shape().iter().product()
    }

    /// Where each basis function peaks.
    pub fn peaks(&self) -> Grid {
        let [x, y] = self.knots.axes().map(|Axis { start, step, count }| Axis {
            start: start - 1.5 * step,
            step,
            count: count + 3,
        });
        Grid { x, y }
    }

    #[inline]
    pub(crate) fn for_each_weight(&self, point: Point, mut visit: impl FnMut(usize, f64)) {
        let (x, y) = (Support::at(&self.knots.x, point[0]), Support::at(&self.knots.y, point[1]));
        for (row, y_weight) in (y.first..).zip(y.weights) {
            for (column, x_weight) in (x.first..).zip(x.weights) {
                visit(row * self.shape()[0] + column, x_weight * y_weight);
            }
        }
    }
}
