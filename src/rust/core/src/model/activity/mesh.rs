//! Cells that resolve a basis: a grid, in which blocks of cells give way to finer patches wherever
//! a detail needs them, and so on within those patches.
//!
//! Cells are numbered patch by patch, the root grid first. A cell that has given way keeps its
//! number and has no area.

use std::collections::BTreeMap;
use std::ops::Range;

use super::basis::Basis;
use super::detail::Bump;
use super::patch::Patch;
use crate::geometry::{Grid, Point, Window, ceil_count};
use crate::vector_math::vectorised;

/// The cells along each side of a block.
const BLOCK: usize = 4;
/// One patch cuts a cell into at most this many parts along a side.
const MOST_PARTS: usize = 4;
/// The fewest cells between a detail's knots.
const CELLS_PER_KNOT: f64 = 1.5;

/// A patch in its place.
#[derive(Debug)]
pub(super) struct Branch {
    pub patch: Patch,
    /// The numbers of its cells.
    pub numbers: Range<usize>,
    /// By block, the branch that replaces it or zero; empty if none does.
    finer: Vec<u32>,
}

/// The cells on which an activity is taken to be constant, at its value in the centre.
#[derive(Debug)]
pub struct Mesh {
    pub(super) branches: Vec<Branch>,
    /// The area of each cell, as a share of a root cell's.
    pub areas: Vec<f32>,
    /// For each cell after the root's, the root cell that holds it.
    roots: Vec<u32>,
}

impl Mesh {
    /// The cells of `grid`, cut as the details of `basis` need. `refine` multiplies their number
    /// along a side, and at zero none is cut.
    pub fn new(grid: Grid, basis: Option<&Basis>, refine: f64) -> Self {
        let mut mesh = Self { branches: Vec::new(), areas: Vec::new(), roots: Vec::new() };
        let Some(basis) = basis else {
            mesh.push(Patch::bare(grid), 1.0);
            return mesh;
        };
        mesh.push(Patch::new(grid, basis, 0..basis.details().len()), 1.0);
        let mut next = 0;
        while next < mesh.branches.len() {
            mesh.cut(next, basis, refine);
            next += 1;
        }
        mesh
    }

    fn push(&mut self, patch: Patch, area: f32) {
        let numbers = self.size()..self.size() + patch.cells.size();
        if let Some(root) = self.branches.first() {
            let centres = (0..patch.cells.size()).map(|cell| patch.cells.centre(cell));
            self.roots.extend(centres.map(|centre| root.patch.cells.locate(centre) as u32));
        }
        self.areas.resize(numbers.end, area);
        self.branches.push(Branch { patch, numbers, finer: Vec::new() });
    }

    /// Adds patches for the blocks of a branch that are too coarse.
    fn cut(&mut self, index: usize, basis: &Basis, refine: f64) {
        let Branch { patch, numbers, .. } = &self.branches[index];
        let (cells, first, mut needs) = (patch.cells, numbers.start, BTreeMap::new());
        let (blocks, area) = (cells.merge([BLOCK; 2]), self.areas[first]);
        for local in &patch.locals {
            let parts = [0, 1].map(|side| {
                let knots = cells.steps()[side] / basis.bumps[local.detail][side].spacing;
                ceil_count(knots * CELLS_PER_KNOT * refine).next_power_of_two().min(MOST_PARTS)
            });
            let spans =
                local.spans.clone().map(|span| span.start / BLOCK..span.end.div_ceil(BLOCK));
            for block in blocks.cells_in(spans).filter(|_| parts != [1, 1]) {
                let most: &mut [usize; 2] = needs.entry(block).or_insert(parts);
                *most = [0, 1].map(|side| most[side].max(parts[side]));
            }
        }
        let details: Vec<usize> = patch.locals.iter().map(|local| local.detail).collect();
        let mut finer = vec![0; if needs.is_empty() { 0 } else { blocks.size() }];
        for (block, parts) in needs {
            let spans = cells.block([BLOCK; 2], block);
            cells.cells_in(spans.clone()).for_each(|cell| self.areas[first + cell] = 0.0);
            finer[block] = self.branches.len() as u32;
            let patch = Patch::new(cells.crop(spans).split(parts), basis, details.iter().copied());
            self.push(patch, area / (parts[0] * parts[1]) as f32);
        }
        self.branches[index].finer = finer;
    }

    /// The grid that the mesh was cut from.
    pub fn root(&self) -> &Grid {
        &self.branches[0].patch.cells
    }

    /// The number of cells.
    pub fn size(&self) -> usize {
        self.areas.len()
    }

    /// The grids that replace parts of the root, each with the numbers of its cells.
    pub fn patches(&self) -> impl Iterator<Item = (&Grid, Range<usize>)> {
        self.branches[1..].iter().map(|branch| (&branch.patch.cells, branch.numbers.clone()))
    }

    /// For each cell, its block when the root's cells are [merged](Grid::merge) by `parts`.
    pub fn blocks(&self, parts: [usize; 2]) -> Vec<u32> {
        let mut blocks = Vec::with_capacity(self.size());
        self.root().for_each_in_block(parts, |_, block| blocks.push(block as u32));
        self.roots.iter().for_each(|&root| blocks.push(blocks[root as usize]));
        blocks
    }

    /// The cell that holds a point, or the nearest one.
    pub fn locate(&self, point: Point) -> usize {
        let mut branch = &self.branches[0];
        loop {
            let cells = &branch.patch.cells;
            let (column, row) = (cells.x.locate(point[0]), cells.y.locate(point[1]));
            let block = row / BLOCK * cells.x.count.div_ceil(BLOCK) + column / BLOCK;
            match branch.finer.get(block) {
                Some(&finer) if finer > 0 => branch = &self.branches[finer as usize],
                _ => return branch.numbers.start + row * cells.x.count + column,
            }
        }
    }

    /// The area of each cell that lies in a window, as a share of a root cell's.
    pub fn areas_within(&self, window: &Window) -> Vec<f32> {
        let mut shares = window.coverage(self.root());
        for (cells, numbers) in self.patches() {
            let roots = &self.roots[numbers.start - self.root().size()..][..cells.size()];
            let share = shares[roots[0] as usize];
            if share.fract() == 0.0 && roots.iter().all(|&root| shares[root as usize] == share) {
                shares.resize(numbers.end, share);
            } else {
                shares.extend(window.coverage(cells));
            }
        }
        shares.iter().zip(&self.areas).map(|(&share, area)| share as f32 * area).collect()
    }

    /// The surface with these coefficients in each cell; zero without a basis.
    pub fn surface(&self, coefficients: &[f64]) -> Vec<f64> {
        let (mut field, mut lines) = (vec![0.0; self.size()], Vec::new());
        for Branch { patch, numbers, .. } in self.branches.iter().filter(|_| self.has_basis()) {
            vectorised(
                #[inline(always)]
                || patch.add_surface(coefficients, &mut field[numbers.clone()], &mut lines),
            );
        }
        field
    }

    /// Adds the inner product of a field with each function of the basis to `totals`.
    pub fn add_projection(&self, field: &[f64], totals: &mut [f64]) {
        let mut lines = Vec::new();
        for Branch { patch, numbers, .. } in self.branches.iter().filter(|_| self.has_basis()) {
            vectorised(
                #[inline(always)]
                || patch.add_projection(&field[numbers.clone()], totals, &mut lines),
            );
        }
    }

    fn has_basis(&self) -> bool {
        !self.branches[0].patch.x.is_empty()
    }

    /// The integral of any detail against `counts` that are spread evenly over their cells.
    pub fn integrate(&self, bumps: &[Bump; 2], counts: &[f64]) -> f64 {
        let (mut sum, mut open, mut across) = (0.0, vec![0], Vec::new());
        while let Some(index) = open.pop() {
            let Branch { patch: Patch { cells, .. }, numbers, finer } = &self.branches[index];
            let [columns, rows] = [bumps[0].intervals(&cells.x), bumps[1].intervals(&cells.y)];
            across.clear();
            across.extend(columns.clone().map(|column| bumps[0].mean(&cells.x, column)));
            for row in rows.clone() {
                let line = &counts[numbers.start + row * cells.x.count + columns.start..];
                sum += bumps[1].mean(&cells.y, row) * crate::linalg::dot(line, &across);
            }
            if !(finer.is_empty() || columns.is_empty() || rows.is_empty()) {
                let spans =
                    [columns, rows].map(|span| span.start / BLOCK..span.end.div_ceil(BLOCK));
                let blocks = cells.merge([BLOCK; 2]).cells_in(spans);
                open.extend(blocks.map(|block| finer[block] as usize).filter(|&finer| finer > 0));
            }
        }
        sum
    }

    /// For each cell of the root, the logarithm of the mean of a surface's exponential.
    pub fn log_means(&self, coefficients: &[f64]) -> Vec<f64> {
        let mut peaks = self.surface(coefficients);
        let finer = peaks.split_off(self.root().size());
        let cells = || self.roots.iter().map(|&root| root as usize).zip(&finer);
        cells().for_each(|(root, &value)| peaks[root] = peaks[root].max(value));
        let mut means: Vec<f64> =
            self.areas[..peaks.len()].iter().map(|&area| area.into()).collect();
        for ((root, value), &area) in cells().zip(&self.areas[peaks.len()..]) {
            means[root] += f64::from(area) * (value - peaks[root]).exp();
        }
        peaks.iter().zip(means).map(|(peak, mean)| peak + mean.ln()).collect()
    }
}
