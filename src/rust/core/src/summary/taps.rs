//! A smoothing kernel on a grid: binning, convolution and reading back.

use crate::Result;
use crate::geometry::{Axis, Grid, Point};
use crate::linalg::add_scaled;
use crate::runtime::Monitor;

const GAUSSIAN_REACH: f64 = 6.0;

/// A kernel on a grid.
pub struct Taps {
    pub grid: Grid,
    pub reach: usize,
    /// By rows, from offset -reach.
    values: Vec<f64>,
    /// The factor along each axis, if the kernel separates.
    line: Option<Vec<f64>>,
}

/// The cell before a coordinate, and the share that goes to the next.
fn straddle(axis: &Axis, coordinate: f64) -> (usize, f64) {
    let position = (axis.position(coordinate) - 0.5).clamp(0.0, (axis.count - 1) as f64);
    (position as usize, position.fract())
}

impl Taps {
    pub fn new(grid: Grid, deviation: f64, gaussian: bool) -> Self {
        let width = deviation / grid.x.step;
        let radius = width * if gaussian { GAUSSIAN_REACH } else { 6f64.sqrt() };
        let reach = (radius.ceil() as usize).min(grid.x.count.max(grid.y.count).max(100));
        let squares: Vec<f64> =
            (0..=2 * reach).map(|tap| (tap as f64 - reach as f64).powi(2)).collect();
        let height = |squared: f64| {
            if gaussian {
                (-squared / (2.0 * width * width)).exp()
            } else {
                (1.0 - squared / (radius * radius)).max(0.0)
            }
        };
        let mut values: Vec<f64> =
            squares.iter().flat_map(|y| squares.iter().map(move |x| height(x + y))).collect();
        let total: f64 = values.iter().sum();
        values.iter_mut().for_each(|value| *value /= total);
        let line = gaussian
            .then(|| squares.iter().map(|&squared| height(squared) / total.sqrt()).collect());
        Self { grid, reach, values, line }
    }

    pub fn corners(&self, [x, y]: Point) -> [(usize, f64); 4] {
        let ((column, right), (row, up), grid) =
            (straddle(&self.grid.x, x), straddle(&self.grid.y, y), self.grid);
        let cell = |across: usize, above: usize| {
            (row + above).min(grid.y.count - 1) * grid.x.count
                + (column + across).min(grid.x.count - 1)
        };
        [
            (cell(0, 0), (1.0 - right) * (1.0 - up)),
            (cell(1, 0), right * (1.0 - up)),
            (cell(0, 1), (1.0 - right) * up),
            (cell(1, 1), right * up),
        ]
    }

    pub fn read(&self, field: &[f64], point: Point) -> f64 {
        self.corners(point).iter().map(|&(cell, share)| share * field[cell]).sum()
    }

    /// What a unit at one point contributes at another.
    pub fn between(&self, a: Point, b: Point) -> f64 {
        let offsets = |axis: &Axis, side: usize| {
            let ((from, p), (to, q)) = (straddle(axis, a[side]), straddle(axis, b[side]));
            let shares = [p * (1.0 - q), (1.0 - p) * (1.0 - q) + p * q, (1.0 - p) * q];
            let taps = (0..3)
                .map(move |step| ((to + self.reach + step).wrapping_sub(from + 1), shares[step]));
            taps.filter(|&(tap, _)| tap <= 2 * self.reach)
        };
        let along = |row: usize| -> f64 {
            offsets(&self.grid.x, 0)
                .map(|(column, share)| share * self.values[row * (2 * self.reach + 1) + column])
                .sum()
        };
        offsets(&self.grid.y, 1).map(|(row, share)| share * along(row)).sum()
    }

    /// Convolves with taps given as (row, column, value).
    fn apply(
        &self,
        field: &[f64],
        taps: impl Iterator<Item = (usize, usize, f64)> + Clone,
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        let (columns, mut result) = (self.grid.x.count, vec![0.0; field.len()]);
        for (row, target) in result.chunks_mut(columns).enumerate() {
            monitor.check()?;
            for (up, across, value) in taps
                .clone()
                .filter(|&(_, across, value)| value > 0.0 && across.abs_diff(self.reach) < columns)
            {
                if let Some(source) = (row + up)
                    .checked_sub(self.reach)
                    .and_then(|row| field.chunks(columns).nth(row))
                {
                    add_scaled(
                        &mut target[self.reach.saturating_sub(across)..],
                        value,
                        &source[across.saturating_sub(self.reach)..],
                    );
                }
            }
        }
        Ok(result)
    }

    pub fn convolve(&self, field: &[f64], monitor: &Monitor) -> Result<Vec<f64>> {
        let (reach, side) = (self.reach, 2 * self.reach + 1);
        let Some(line) = &self.line else {
            let taps = self.values.iter().enumerate();
            return self.apply(
                field,
                taps.map(|(tap, &value)| (tap / side, tap % side, value)),
                monitor,
            );
        };
        let taps = line.iter().enumerate();
        let rows =
            self.apply(field, taps.clone().map(|(tap, &value)| (reach, tap, value)), monitor)?;
        self.apply(&rows, taps.map(|(tap, &value)| (tap, reach, value)), monitor)
    }
}
