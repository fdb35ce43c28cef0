//! An activity that is constant on the cells of a grid, cut exactly to a window.

use rand::RngExt;
use rayon::prelude::*;

use super::alias::AliasTable;
use crate::geometry::{Grid, Point, Window, ceil_count};
use crate::runtime::{Monitor, Stream};
use crate::{Error, Result};

/// Cells along a side below which too many draws would need the slow test against the window.
const MIN_CELLS_ACROSS: f64 = 128.0;

/// A cell's column and row.
type Pixel = [u16; 2];

/// How many locations [`Activity::draw_batch`] draws at once.
pub const BATCH: usize = 64;

/// An activity to draw locations from.
#[derive(Debug, Clone)]
pub struct Activity {
    window: Window,
    grid: Grid,
    /// The relative activity of each cell, negated where the window's boundary crosses the cell.
    signed: Vec<f32>,
    pixels: AliasTable<Pixel>,
    has_boundary_cells: bool,
    total: f64,
    largest: f64,
}

impl Activity {
    /// The activity with `values` on the cells of `grid`, and zero outside `window`.
    pub fn new(window: Window, grid: Grid, values: &[f64]) -> Result<Self> {
        if values.len() != grid.size()
            || values.iter().any(|value| !value.is_finite() || *value < 0.0)
        {
            return Err(Error::Invalid("The activity must be finite and not negative.".into()));
        }
        let fills_grid = window.area() >= (1.0 - 1e-9) * grid.cell_area() * grid.size() as f64;
        let parts = [grid.x.count, grid.y.count]
            .map(|count| if fills_grid { 1 } else { ceil_count(MIN_CELLS_ACROSS / count as f64) });
        let grid = grid.split(parts);
        if grid.x.count.max(grid.y.count) > usize::from(u16::MAX) {
            return Err(Error::TooLarge(
                "An activity may have at most 65535 pixels a side.".into(),
            ));
        }
        let (coverage, largest) =
            (window.coverage(&grid), values.iter().copied().fold(0.0, f64::max));
        let (mut signed, mut weighted) = (vec![0.0; grid.size()], Vec::new());
        grid.for_each_in_block(parts, |cell, parent| {
            let relative = (values[parent] / largest) as f32;
            if relative > 0.0 && coverage[cell] > 0.0 {
                signed[cell] = if coverage[cell] < 1.0 { -relative } else { relative };
                let pixel = [(cell % grid.x.count) as u16, (cell / grid.x.count) as u16];
                weighted.push((pixel, f64::from(relative) * coverage[cell]));
            }
        });
        let total =
            largest * grid.cell_area() * weighted.iter().map(|(_, weight)| weight).sum::<f64>();
        let has_boundary_cells = signed.iter().any(|&value| value < 0.0);
        Ok(Self {
            window,
            grid,
            signed,
            pixels: AliasTable::new(&weighted),
            has_boundary_cells,
            total,
            largest,
        })
    }

    /// Prepares many in parallel, each from the arguments of [`new`](Self::new).
    pub fn many(rasters: Vec<(Window, Grid, Vec<f64>)>, monitor: &Monitor) -> Result<Vec<Self>> {
        let prepare = |(window, grid, values): (_, _, Vec<f64>)| {
            monitor.check().and_then(|()| Self::new(window, grid, &values))
        };
        rasters.into_par_iter().map(prepare).collect()
    }

    /// The window.
    pub fn window(&self) -> &Window {
        &self.window
    }

    /// The integral over the window.
    pub fn total(&self) -> f64 {
        self.total
    }

    /// The largest value.
    pub fn largest(&self) -> f64 {
        self.largest
    }

    /// A location where it is largest.
    pub fn peak(&self) -> Point {
        let cells = self.signed.iter().enumerate();
        self.grid
            .centre(cells.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).map_or(0, |cell| cell.0))
    }

    /// Its own pixels, and the share of the integral in each.
    pub fn shares(&self) -> (Grid, Vec<f64>) {
        let unit = self.largest * self.grid.cell_area() / self.total.max(f64::MIN_POSITIVE);
        let cells = self.signed.iter().zip(self.window.coverage(&self.grid));
        (self.grid, cells.map(|(value, inside)| unit * f64::from(value.abs()) * inside).collect())
    }

    /// The activity at a location, relative to its largest value.
    #[inline]
    pub fn at(&self, point: Point) -> f64 {
        let frame = self.window.frame();
        if (0..2).any(|side| point[side] < frame.low[side] || point[side] > frame.high[side]) {
            return 0.0;
        }
        let value = self.signed[self.grid.locate(point)];
        if value < 0.0 && !self.window.contains(point) { 0.0 } else { f64::from(value.abs()) }
    }

    #[inline(always)]
    fn draw_in(&self, [column, row]: Pixel, rng: &mut Stream) -> Point {
        let Grid { x, y } = self.grid;
        let on_boundary = self.has_boundary_cells
            && self.signed[usize::from(row) * x.count + usize::from(column)] < 0.0;
        loop {
            // Half of one random word is fine enough to place a point within a cell.
            let bits: u64 = rng.random();
            let [across, up] = [bits as u32, (bits >> 32) as u32]
                .map(|half| (f64::from(half) + 0.5) / 2f64.powi(32));
            let point = [
                x.start + (f64::from(column) + across) * x.step,
                y.start + (f64::from(row) + up) * y.step,
            ];
            if !on_boundary || self.window.contains(point) {
                return point;
            }
        }
    }

    /// Draws a location with density proportional to the activity, whose total must be positive.
    #[inline]
    pub fn draw(&self, rng: &mut Stream) -> Point {
        self.draw_in(self.pixels.draw(rng), rng)
    }

    /// Draws many. Their cache misses overlap, which makes this several times faster.
    pub fn draw_batch(&self, rng: &mut Stream) -> [Point; BATCH] {
        let (mut pixels, mut points, mut local) = ([[0; 2]; BATCH], [[0.0; 2]; BATCH], rng.clone());
        for pixel in &mut pixels {
            *pixel = self.pixels.draw(&mut local);
        }
        for (point, pixel) in points.iter_mut().zip(pixels) {
            *point = self.draw_in(pixel, &mut local);
        }
        // A copy of the generator can stay in registers.
        *rng = local;
        points
    }
}
