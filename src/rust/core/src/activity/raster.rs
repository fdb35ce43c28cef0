//! An activity that is constant on the cells of a grid, cut exactly to a window.

use rand::RngExt;
use rand_distr::Distribution;
use rand_distr::weighted::WeightedAliasIndex;

use crate::geometry::{Grid, Point, Window, ceil_count};
use crate::runtime::Stream;
use crate::{Error, Result};

/// Cells along a side below which too many draws would need the slow test against the window.
const MIN_CELLS_ACROSS: f64 = 128.0;

/// A cell with positive activity inside the window.
#[derive(Debug, Clone, Copy)]
struct Site {
    column: u32,
    row: u32,
    on_boundary: bool,
}

/// An activity to draw locations from.
#[derive(Debug, Clone)]
pub struct Activity {
    window: Window,
    grid: Grid,
    /// The activity of each cell, negated where the window's boundary crosses the cell.
    signed: Vec<f64>,
    sites: Vec<Site>,
    chooser: Option<WeightedAliasIndex<f64>>,
    total: f64,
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
        let coverage = window.coverage(&grid);
        let (mut signed, mut sites, mut weights) = (vec![0.0; grid.size()], Vec::new(), Vec::new());
        let mut total = 0.0;
        grid.for_each_in_block(parts, |cell, parent| {
            let (value, on_boundary) = (values[parent], coverage[cell] < 1.0);
            if value * coverage[cell] > 0.0 {
                signed[cell] = if on_boundary { -value } else { value };
                total += value * coverage[cell] * grid.cell_area();
                let (column, row) = ((cell % grid.x.count) as u32, (cell / grid.x.count) as u32);
                sites.push(Site { column, row, on_boundary });
                weights.push(value * coverage[cell]);
            }
        });
        let largest = weights.iter().copied().fold(0.0, f64::max);
        weights.iter_mut().for_each(|weight| *weight /= largest);
        Ok(Self {
            window,
            grid,
            signed,
            sites,
            chooser: WeightedAliasIndex::new(weights).ok(),
            total,
        })
    }

    /// The window.
    pub fn window(&self) -> &Window {
        &self.window
    }

    /// The integral over the window.
    pub fn total(&self) -> f64 {
        self.total
    }

    /// The activity at a location.
    #[inline]
    pub fn at(&self, point: Point) -> f64 {
        let frame = self.window.frame();
        if (0..2).any(|side| point[side] < frame.low[side] || point[side] > frame.high[side]) {
            return 0.0;
        }
        let value = self.signed[self.grid.locate(point)];
        if value < 0.0 && !self.window.contains(point) { 0.0 } else { value.abs() }
    }

    /// Draws a location with density proportional to the activity.
    ///
    /// # Panics
    /// If the [`total`](Self::total) is zero.
    #[inline]
    pub fn draw(&self, rng: &mut Stream) -> Point {
        let site = self.sites[self.chooser.as_ref().expect("a positive total").sample(rng)];
        let Grid { x, y } = self.grid;
        loop {
            let point = [
                x.start + (f64::from(site.column) + rng.random::<f64>()) * x.step,
                y.start + (f64::from(site.row) + rng.random::<f64>()) * y.step,
            ];
            if !site.on_boundary || self.window.contains(point) {
                return point;
            }
        }
    }
}
