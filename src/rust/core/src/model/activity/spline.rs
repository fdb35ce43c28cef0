//! Tensor-product cubic B-splines on equally spaced knots. On a grid the basis separates, so that
//! a surface costs a few operations a cell.

use crate::geometry::{Axis, Grid, Point};
use crate::linalg::{add_scaled, dot};
use crate::vector_math::vectorised;

/// The four basis functions of one axis that do not vanish at a coordinate.
#[derive(Debug, Clone, Copy)]
pub(super) struct Support {
    pub first: usize,
    pub weights: [f64; 4],
}

impl Support {
    /// Beyond the knots, the spline keeps its value at the nearest end.
    fn at(knots: &Axis, coordinate: f64) -> Self {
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

    pub(crate) fn for_each_weight(&self, point: Point, mut visit: impl FnMut(usize, f64)) {
        let (x, y) = (Support::at(&self.knots.x, point[0]), Support::at(&self.knots.y, point[1]));
        for (row, y_weight) in (y.first..).zip(y.weights) {
            for (column, x_weight) in (x.first..).zip(x.weights) {
                visit(row * self.shape()[0] + column, x_weight * y_weight);
            }
        }
    }

    /// The value of a surface at a point.
    pub fn value(&self, coefficients: &[f64], point: Point) -> f64 {
        let mut value = 0.0;
        self.for_each_weight(point, |index, weight| value += weight * coefficients[index]);
        value
    }

    /// Adds the value of each basis function at a point to `totals`.
    pub fn add_basis(&self, point: Point, totals: &mut [f64]) {
        self.for_each_weight(point, |index, weight| totals[index] += weight);
    }

    /// The basis with half the knot spacing.
    pub fn halved(&self) -> Self {
        Self { knots: self.knots.split([2, 2]) }
    }

    /// The coefficients of the same surface in the [`halved`](Self::halved) basis.
    pub fn subdivide(&self, coefficients: &[f64]) -> Vec<f64> {
        let parents = |index: usize| {
            let weights: &[f64] =
                if index.is_multiple_of(2) { &[0.5, 0.5] } else { &[0.125, 0.75, 0.125] };
            (index / 2..).zip(weights)
        };
        let [columns, rows] = self.halved().shape();
        let coefficient = |index: usize| {
            let along_row = |row: usize| -> f64 {
                let line = &coefficients[row * self.shape()[0]..];
                parents(index % columns).map(|(column, weight)| weight * line[column]).sum()
            };
            parents(index / columns).map(|(row, weight)| weight * along_row(row)).sum()
        };
        (0..columns * rows).map(coefficient).collect()
    }

    /// The basis at the cell centres of a grid.
    pub fn on(&self, grid: &Grid) -> GridBasis {
        let supports = |knots: &Axis, cells: &Axis| {
            (0..cells.count).map(|cell| Support::at(knots, cells.centre(cell))).collect()
        };
        GridBasis {
            shape: self.shape(),
            x: supports(&self.knots.x, &grid.x),
            y: supports(&self.knots.y, &grid.y),
        }
    }
}

/// The matrix B of a spline's basis functions at the cell centres of a grid.
#[derive(Debug, Clone)]
pub struct GridBasis {
    pub(super) shape: [usize; 2],
    pub(super) x: Vec<Support>,
    pub(super) y: Vec<Support>,
}

impl GridBasis {
    /// Adds the surface B `coefficients` to `field`.
    pub fn add_surface(&self, coefficients: &[f64], field: &mut [f64]) {
        let width = self.x.len();
        let mut lines = Vec::with_capacity(self.shape[1] * width);
        for row in coefficients.chunks(self.shape[0]).take(self.shape[1]) {
            lines.extend(self.x.iter().map(|x| dot(&x.weights, &row[x.first..x.first + 4])));
        }
        vectorised(
            #[inline(always)]
            || {
                for (y, values) in self.y.iter().zip(field.chunks_mut(width)) {
                    for (row, weight) in (y.first..).zip(y.weights) {
                        add_scaled(values, weight, &lines[row * width..]);
                    }
                }
            },
        );
    }

    /// Adds Bᵀ `field` to `totals`.
    pub fn add_projection(&self, field: &[f64], totals: &mut [f64]) {
        let width = self.x.len();
        let mut lines = vec![0.0; self.shape[1] * width];
        vectorised(
            #[inline(always)]
            || {
                for (y, values) in self.y.iter().zip(field.chunks(width)) {
                    for (row, weight) in (y.first..).zip(y.weights) {
                        add_scaled(&mut lines[row * width..], weight, values);
                    }
                }
                for (row, line) in totals.chunks_mut(self.shape[0]).zip(lines.chunks(width)) {
                    for (x, &value) in self.x.iter().zip(line) {
                        add_scaled(&mut row[x.first..x.first + 4], value, &x.weights);
                    }
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Frame;

    const FRAME: Frame = Frame { low: [-1.0, 2.0], high: [4.0, 5.0] };

    fn wavy() -> (Spline, Vec<f64>) {
        let spline = Spline { knots: Grid::over(&FRAME, [4, 3]) };
        (spline, (0..spline.size()).map(|index| (index as f64 * 1.7).sin()).collect())
    }

    #[test]
    fn subdivision_keeps_the_surface() {
        let (spline, coefficients) = wavy();
        let finer = spline.subdivide(&coefficients);
        for point in [[-1.0, 2.0], [0.3, 4.4], [3.1, 2.7], [4.0, 5.0]] {
            let gap = spline.value(&coefficients, point) - spline.halved().value(&finer, point);
            assert!(gap.abs() < 1e-12);
        }
    }

    #[test]
    fn grid_products_match_single_points() {
        let (spline, coefficients) = wavy();
        let grid = Grid::over(&FRAME, [9, 7]);
        let (mut surface, mut projection) = (vec![0.0; grid.size()], vec![0.0; spline.size()]);
        spline.on(&grid).add_surface(&coefficients, &mut surface);
        for (cell, value) in surface.iter().enumerate() {
            let centre = [grid.x.centre(cell % 9), grid.y.centre(cell / 9)];
            assert!((value - spline.value(&coefficients, centre)).abs() < 1e-12);
        }
        spline.on(&grid).add_projection(&surface, &mut projection);
        assert!((dot(&projection, &coefficients) - dot(&surface, &surface)).abs() < 1e-10);
    }
}
