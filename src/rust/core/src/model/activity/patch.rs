//! The matrix B of a basis at the cell centres of a grid. Every function is a product of one along
//! x and one along y, so a surface costs a few operations a cell.

use std::ops::Range;

use super::basis::Basis;
use super::detail::Bump;
use super::spline::Support;
use crate::geometry::{Axis, Grid};
use crate::linalg::{add_scaled, dot};

/// A detail on a grid.
#[derive(Debug)]
pub struct Local {
    /// Its number among the details.
    pub detail: usize,
    /// The columns and the rows that it reaches, and its factor at each.
    pub spans: [Range<usize>; 2],
    pub weights: [Vec<f64>; 2],
}

/// A grid of cells, with the basis on it.
#[derive(Debug)]
pub struct Patch {
    pub cells: Grid,
    /// The numbers of the spline's functions along x and y.
    pub shape: [usize; 2],
    /// The spline, by column and by row; empty if there is none.
    pub x: Vec<Support>,
    pub y: Vec<Support>,
    pub locals: Vec<Local>,
}

impl Patch {
    /// With no basis.
    pub fn bare(cells: Grid) -> Self {
        let (shape, x, y, locals) = Default::default();
        Self { cells, shape, x, y, locals }
    }

    /// With the spline, and those of some `details` that reach the cells.
    pub fn new(cells: Grid, basis: &Basis, details: impl Iterator<Item = usize>) -> Self {
        let supports = |knots: &Axis, cells: &Axis| {
            (0..cells.count).map(|cell| Support::at(knots, cells.centre(cell))).collect()
        };
        let local = |detail: usize| {
            let (bumps, axes): ([Bump; 2], _) = (basis.bumps[detail], cells.axes());
            let spans = [0, 1].map(|side| bumps[side].intervals(&axes[side]));
            let weights = |side: usize| {
                spans[side].clone().map(|cell| bumps[side].at(axes[side].centre(cell))).collect()
            };
            let reaches = !spans.iter().any(Range::is_empty);
            reaches.then(|| Local { detail, weights: [0, 1].map(weights), spans: spans.clone() })
        };
        let knots = &basis.spline.knots;
        Self {
            cells,
            shape: basis.spline.shape(),
            x: supports(&knots.x, &cells.x),
            y: supports(&knots.y, &cells.y),
            locals: details.filter_map(local).collect(),
        }
    }

    /// The spline's functions along one side that do not vanish on some columns or rows.
    #[inline(always)]
    pub fn functions(supports: &[Support]) -> Range<usize> {
        supports[0].first..supports[supports.len() - 1].first + 4
    }

    /// Adds the surface B `coefficients` to `field`. `lines` is scratch space.
    #[inline(always)]
    pub fn add_surface(&self, coefficients: &[f64], field: &mut [f64], lines: &mut Vec<f64>) {
        let (width, rows) = (self.x.len(), Self::functions(&self.y));
        lines.clear();
        for row in coefficients.chunks(self.shape[0]).take(rows.end).skip(rows.start) {
            lines.extend(self.x.iter().map(|x| dot(&x.weights, &row[x.first..x.first + 4])));
        }
        for (y, values) in self.y.iter().zip(field.chunks_mut(width)) {
            for (row, weight) in (y.first - rows.start..).zip(y.weights) {
                add_scaled(values, weight, &lines[row * width..]);
            }
        }
        let details = &coefficients[self.shape[0] * self.shape[1]..];
        for Local { detail, spans: [columns, rows], weights: [across, up] } in &self.locals {
            for (row, weight) in rows.clone().zip(up) {
                let values = &mut field[row * width + columns.start..];
                add_scaled(values, weight * details[*detail], across);
            }
        }
    }

    /// Adds Bᵀ `field` to `totals`. `lines` is scratch space.
    #[inline(always)]
    pub fn add_projection(&self, field: &[f64], totals: &mut [f64], lines: &mut Vec<f64>) {
        let (width, rows) = (self.x.len(), Self::functions(&self.y));
        lines.clear();
        lines.resize(rows.len() * width, 0.0);
        for (y, values) in self.y.iter().zip(field.chunks(width)) {
            for (row, weight) in (y.first - rows.start..).zip(y.weights) {
                add_scaled(&mut lines[row * width..], weight, values);
            }
        }
        let (spline, details) = totals.split_at_mut(self.shape[0] * self.shape[1]);
        for (row, line) in
            spline.chunks_mut(self.shape[0]).skip(rows.start).zip(lines.chunks(width))
        {
            for (x, &value) in self.x.iter().zip(line) {
                add_scaled(&mut row[x.first..x.first + 4], value, &x.weights);
            }
        }
        for Local { detail, spans: [columns, rows], weights: [across, up] } in &self.locals {
            let mut sum = 0.0;
            for (row, weight) in rows.clone().zip(up) {
                sum += weight * dot(&field[row * width + columns.start..], across);
            }
            details[*detail] += sum;
        }
    }
}
