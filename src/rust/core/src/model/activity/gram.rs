//! The matrix Bᵀ diag(w) B of a basis on a weighted mesh. A coefficient of the spline meets only
//! those within three columns and rows of it; the columns of the details are held in full.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use rayon::prelude::*;

use super::basis::Basis;
use super::mesh::Mesh;
use super::patch::{Local, Patch};
use crate::linalg::{add_scaled, dot};
use crate::vector_math::vectorised;

/// The details are multiplied out on blocks of this many cells a side.
const BLOCK: usize = 16;

/// A coefficient's entries with those 0 to 3 rows up and -3 to 3 columns along.
type Stencil = [[f64; 7]; 4];

/// A weighted Gram matrix of basis functions.
#[derive(Debug, Clone)]
pub struct Gram {
    shape: [usize; 2],
    stencils: Vec<Stencil>,
    /// A column for each detail.
    pub details: Mat<f64>,
}

/// The products on a block between the functions that reach it, by their numbers, and the last of
/// those, which are the details.
fn block_products(
    patch: &Patch,
    weights: &[f64],
    spans: [Range<usize>; 2],
) -> Option<(Vec<usize>, Mat<f64>)> {
    let common = |local: &Local, side: usize| {
        local.spans[side].start.max(spans[side].start)..local.spans[side].end.min(spans[side].end)
    };
    let reaches = |local: &&Local| !(common(local, 0).is_empty() || common(local, 1).is_empty());
    let locals: Vec<&Local> = patch.locals.iter().filter(reaches).collect();
    let cells = patch.cells.cells_in(spans.clone()).filter(|_| !locals.is_empty());
    let weights: Vec<f64> = cells.map(|cell| weights[cell]).collect();
    if weights.iter().all(|&weight| weight == 0.0) {
        return None;
    }
    let (x, y) = (&patch.x[spans[0].clone()], &patch.y[spans[1].clone()]);
    let (columns, rows) = (Patch::functions(x), Patch::functions(y));
    let smooth =
        rows.clone().flat_map(|row| columns.clone().map(move |at| row * patch.shape[0] + at));
    let details = locals.iter().map(|local| patch.shape[0] * patch.shape[1] + local.detail);
    let numbers: Vec<usize> = smooth.chain(details).collect();

    let (mut values, first) =
        (Mat::zeros(weights.len(), numbers.len()), numbers.len() - locals.len());
    for (cell, (x, y)) in y.iter().flat_map(|y| x.iter().map(move |x| (x, y))).enumerate() {
        for (row, y_weight) in (y.first - rows.start..).zip(y.weights) {
            for (column, x_weight) in (x.first - columns.start..).zip(x.weights) {
                values[(cell, row * columns.len() + column)] = x_weight * y_weight;
            }
        }
    }
    for (place, local) in (first..).zip(&locals) {
        let (within, values) = (common(local, 0), values.col_as_slice_mut(place));
        let across = &local.weights[0][within.start - local.spans[0].start..][..within.len()];
        for row in common(local, 1) {
            let start = (row - spans[1].start) * x.len() + within.start - spans[0].start;
            add_scaled(&mut values[start..], local.weights[1][row - local.spans[1].start], across);
        }
    }
    let mut weighted = values.subcols(first, locals.len()).to_owned();
    for detail in 0..locals.len() {
        let column = weighted.col_as_slice_mut(detail).iter_mut();
        column.zip(&weights).for_each(|(value, weight)| *value *= weight);
    }
    let mut products = Mat::zeros(numbers.len(), locals.len());
    matmul(&mut products, Accum::Replace, values.transpose(), &weighted, 1.0, Par::Seq);
    Some((numbers, products))
}

impl Gram {
    /// The zero matrix.
    pub fn zeros(basis: &Basis) -> Self {
        Self {
            shape: basis.spline.shape(),
            stencils: vec![Stencil::default(); basis.spline.size()],
            details: Mat::zeros(basis.size(), basis.details().len()),
        }
    }

    /// The numbers of the spline's functions along x and y.
    pub fn shape(&self) -> [usize; 2] {
        self.shape
    }

    /// Adds a multiple of another matrix of the same basis.
    pub fn add(&mut self, factor: f64, other: &Self) {
        let source = other.stencils.as_flattened().as_flattened();
        add_scaled(self.stencils.as_flattened_mut().as_flattened_mut(), factor, source);
        for detail in 0..self.details.ncols() {
            let column = other.details.col_as_slice(detail);
            add_scaled(self.details.col_as_slice_mut(detail), factor, column);
        }
    }

    /// Adds the cells of a mesh with the given weights.
    pub fn add_mesh(&mut self, mesh: &Mesh, weights: &[f64]) {
        let patches = || mesh.branches.iter().map(|at| (&at.patch, &weights[at.numbers.clone()]));
        let add_spline = || {
            for (patch, weights) in patches() {
                vectorised(
                    #[inline(always)]
                    || self.add_rows(patch, weights),
                );
            }
        };
        let blocks = patches()
            .filter(|(patch, _)| !patch.locals.is_empty())
            .flat_map(|at| (0..at.0.cells.merge([BLOCK; 2]).size()).map(move |block| (at, block)));
        let of_block = |((patch, weights), block): ((&Patch, &[f64]), usize)| {
            block_products(patch, weights, patch.cells.block([BLOCK; 2], block))
        };
        let blocks: Vec<_> = blocks.collect();
        let ((), products): (_, Vec<_>) =
            rayon::join(add_spline, || blocks.into_par_iter().filter_map(of_block).collect());
        for (numbers, products) in products {
            for (place, &number) in numbers[numbers.len() - products.ncols()..].iter().enumerate() {
                let column = self.details.col_as_slice_mut(number - self.stencils.len());
                let entries = numbers.iter().zip(products.col_as_slice(place));
                entries.for_each(|(&row, product)| column[row] += product);
            }
        }
    }

    /// Adds the matrix times `vector` to `product`.
    pub fn add_product(&self, vector: &[f64], product: &mut [f64]) {
        self.for_each_entry(|i, j, value| {
            product[i] += value * vector[j];
            product[j] += if i == j { 0.0 } else { value * vector[i] };
        });
        let first = self.stencils.len();
        for detail in 0..self.details.ncols() {
            let column = self.details.col_as_slice(detail);
            add_scaled(product, vector[first + detail], &column[..first]);
            product[first + detail] += dot(column, vector);
        }
    }

    #[inline(always)]
    fn add_rows(&mut self, patch: &Patch, weights: &[f64]) {
        let width = patch.x.len();
        let mut rows = weights.chunks(width);
        // Rows between the same knots are summed first, for each pair of y basis functions.
        let mut sums = vec![0.0; 16 * width];
        for band in patch.y.chunk_by(|a, b| a.first == b.first) {
            sums.fill(0.0);
            let pairs = || (0..4).flat_map(|low| (low..4).map(move |high| (low, high)));
            for (y, row) in band.iter().zip(&mut rows) {
                for (low, high) in pairs() {
                    let factor = y.weights[low] * y.weights[high];
                    add_scaled(&mut sums[(4 * low + high) * width..], factor, row);
                }
            }
            for (low, high) in pairs() {
                let line = &sums[(4 * low + high) * width..][..width];
                self.add_line(patch, band[0].first + low, high - low, line);
            }
        }
    }

    #[inline(always)]
    fn add_line(&mut self, patch: &Patch, row: usize, up: usize, line: &[f64]) {
        let mut values = line.iter();
        for run in patch.x.chunk_by(|a, b| a.first == b.first) {
            let mut block = [[0.0; 4]; 4];
            for (x, value) in run.iter().zip(&mut values) {
                for (products, weight) in block.iter_mut().zip(x.weights) {
                    add_scaled(products, value * weight, &x.weights);
                }
            }
            for (along, products) in block.iter().enumerate() {
                let stencil = &mut self.stencils[row * self.shape[0] + run[0].first + along];
                add_scaled(&mut stencil[up][3 - along..], 1.0, products);
            }
        }
    }

    /// Calls `visit(i, j, value)` once for each pair of the spline's coefficients that meet.
    pub fn for_each_entry(&self, mut visit: impl FnMut(usize, usize, f64)) {
        let [columns, rows] = self.shape;
        for (index, stencil) in self.stencils.iter().enumerate() {
            let (column, row) = (index % columns, index / columns);
            for (up, entries) in stencil.iter().enumerate().take(rows - row) {
                let first = if up == 0 { column } else { column.saturating_sub(3) };
                for other in first..(column + 4).min(columns) {
                    visit(index, (row + up) * columns + other, entries[other + 3 - column]);
                }
            }
        }
    }
}
