//! Kernel estimates of the intensity (Diggle, 1985), on a grid tied to the bandwidth.
//!
//! Points are shared between the four nearest cell centres, convolved, and read back the same
//! way. The kernel is narrowed by the variance that this adds, and the cost is linear in the
//! points.

use crate::geometry::{Axis, CellList, Frame, Grid, Point, Window, ceil_count};
use crate::linalg::{add_scaled, dot};
use crate::runtime::Monitor;
use crate::{Error, Result};

const MAX_CELLS: f64 = 4e6;
/// A grid must have at least this many cells to a bandwidth.
const FEWEST_CELLS: f64 = 1.5;
const MOST_CELLS: f64 = 16.0;
const GAUSSIAN_REACH: f64 = 6.0;
/// The least that the other points give to a point left out, relative to its own share.
const FLOOR: f64 = 1e-10;

/// The edge correction of a kernel estimate.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum EdgeCorrection {
    /// None.
    None,
    /// By the kernel's mass in the window at the location.
    Global,
    /// By that mass at each point.
    Diggle,
}

/// Patterns to smooth, and how.
#[derive(Debug, Clone)]
pub struct Smoother {
    /// The patterns.
    pub patterns: Vec<Vec<Point>>,
    /// The distinct windows, each with the number of its patterns.
    pub windows: Vec<(Window, f64)>,
    /// Whether the kernel is Gaussian and not Epanechnikov. The bandwidth is its standard
    /// deviation.
    pub gaussian: bool,
    /// The edge correction.
    pub edge: EdgeCorrection,
    /// The lattice that the points lie on, if any; the kernel is then one on its cells.
    pub lattice: Option<Grid>,
}

/// A kernel on a grid.
struct Taps {
    grid: Grid,
    reach: usize,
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
    fn new(grid: Grid, deviation: f64, gaussian: bool) -> Self {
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

    fn corners(&self, [x, y]: Point) -> [(usize, f64); 4] {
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

    fn read(&self, field: &[f64], point: Point) -> f64 {
        self.corners(point).iter().map(|&(cell, share)| share * field[cell]).sum()
    }

    /// What a unit at one point contributes at another.
    fn between(&self, a: Point, b: Point) -> f64 {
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
    ) -> Vec<f64> {
        let (columns, mut result) = (self.grid.x.count, vec![0.0; field.len()]);
        for (row, target) in result.chunks_mut(columns).enumerate() {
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
        result
    }

    fn convolve(&self, field: &[f64]) -> Vec<f64> {
        let side = 2 * self.reach + 1;
        match &self.line {
            Some(line) => {
                let rows = self.apply(
                    field,
                    line.iter().enumerate().map(|(tap, &value)| (self.reach, tap, value)),
                );
                self.apply(
                    &rows,
                    line.iter().enumerate().map(|(tap, &value)| (tap, self.reach, value)),
                )
            }
            None => self.apply(
                field,
                self.values.iter().enumerate().map(|(tap, &value)| (tap / side, tap % side, value)),
            ),
        }
    }
}

/// An estimate at one bandwidth.
struct Smoothed<'a> {
    smoother: &'a Smoother,
    taps: Taps,
    /// The number of patterns that observe each cell, plain and convolved.
    exposure: Vec<f64>,
    blurred: Vec<f64>,
    sums: Vec<f64>,
}

impl Smoothed<'_> {
    fn weight(&self, point: Point) -> f64 {
        if self.smoother.edge == EdgeCorrection::Diggle {
            self.taps.read(&self.blurred, point).recip()
        } else {
            1.0
        }
    }

    /// What turns a sum of kernels at a location into an intensity.
    fn factor(&self, blurred: f64) -> f64 {
        let patterns = match self.smoother.edge {
            EdgeCorrection::None => self.smoother.patterns.len() as f64,
            EdgeCorrection::Global => blurred,
            EdgeCorrection::Diggle => 1.0,
        };
        (patterns * self.taps.grid.cell_area()).recip()
    }
}

impl Smoother {
    fn frame(&self) -> Frame {
        Frame::around(
            self.windows.iter().flat_map(|(window, _)| [window.frame().low, window.frame().high]),
        )
    }

    /// The smallest and the largest bandwidth that can be used.
    pub fn limits(&self) -> [f64; 2] {
        let finest = (self.frame().area() / MAX_CELLS).sqrt().max(self.frame().diagonal() / 1e5);
        [
            self.lattice.map_or(FEWEST_CELLS * finest, |lattice| lattice.x.step / 8.0),
            self.frame().diagonal(),
        ]
    }

    fn smooth(&self, bandwidth: f64, cells_per_bandwidth: f64) -> Result<Smoothed<'_>> {
        let ([least, most], frame) = (self.limits(), self.frame());
        if !(least * (1.0 - 1e-9)..=10.0 * most).contains(&bandwidth) {
            return Err(Error::TooLarge(format!(
                "In this window the bandwidth must be from {least:.2e} to {:.2e}.",
                10.0 * most
            )));
        }
        let taps = match self.lattice {
            Some(lattice) => Taps::new(lattice, bandwidth, self.gaussian),
            None => {
                // A wide kernel's mass at the boundary needs finer cells than its shape does.
                let step = (frame.area().sqrt() / 64.0)
                    .clamp(bandwidth / MOST_CELLS, bandwidth / cells_per_bandwidth)
                    .max(least / FEWEST_CELLS);
                let [x, y] = [0, 1].map(|side| Axis {
                    start: frame.low[side] - step,
                    step,
                    count: ceil_count(frame.sides()[side] / step) + 2,
                });
                Taps::new(
                    Grid { x, y },
                    (bandwidth * bandwidth - step * step / 3.0).sqrt(),
                    self.gaussian,
                )
            }
        };
        let mut exposure = vec![0.0; taps.grid.size()];
        self.windows.iter().for_each(|(window, patterns)| {
            add_scaled(&mut exposure, *patterns, &window.coverage(&taps.grid))
        });
        let mut smoothed = Smoothed {
            smoother: self,
            blurred: taps.convolve(&exposure),
            taps,
            exposure,
            sums: Vec::new(),
        };
        let mut binned = vec![0.0; smoothed.exposure.len()];
        for &point in self.patterns.iter().flatten() {
            let weight = smoothed.weight(point);
            smoothed
                .taps
                .corners(point)
                .into_iter()
                .for_each(|(cell, share)| binned[cell] += share * weight);
        }
        smoothed.sums = smoothed.taps.convolve(&binned);
        Ok(smoothed)
    }

    /// The intensity of one pattern at some locations.
    pub fn intensity(&self, bandwidth: f64, locations: &[Point]) -> Result<Vec<f64>> {
        let smoothed = self.smooth(bandwidth, 8.0)?;
        let read = |field: &[f64], location: Point| smoothed.taps.read(field, location);
        Ok(locations
            .iter()
            .map(|&at| read(&smoothed.sums, at) * smoothed.factor(read(&smoothed.blurred, at)))
            .collect())
    }

    /// The Poisson log-likelihood with each point, or its whole pattern, left out in turn.
    pub fn cross_validate(
        &self,
        bandwidth: f64,
        whole_patterns: bool,
        monitor: &Monitor,
    ) -> Result<f64> {
        let smoothed = self.smooth(bandwidth, 3.0)?;
        let (taps, mut value) = (&smoothed.taps, 0.0);
        for points in &self.patterns {
            monitor.check()?;
            let weights: Vec<f64> = points.iter().map(|&point| smoothed.weight(point)).collect();
            let list = whole_patterns
                .then(|| CellList::of(points, 1.5 * (taps.reach + 2) as f64 * taps.grid.x.step));
            for (&point, weight) in points.iter().zip(&weights) {
                let own = weight * taps.between(point, point);
                let mut left_out = if whole_patterns { 0.0 } else { own };
                list.iter().for_each(|list| {
                    list.for_each_near(point, |other, _| {
                        left_out += weights[other] * taps.between(points[other], point)
                    })
                });
                let rest = (taps.read(&smoothed.sums, point) - left_out).max(FLOOR * own);
                value += (rest * smoothed.factor(taps.read(&smoothed.blurred, point))).ln();
            }
        }
        let observed = smoothed.exposure.iter().zip(&smoothed.blurred);
        let masses: Vec<f64> = observed
            .map(
                |(&exposure, &blurred)| {
                    if exposure > 0.0 { exposure * smoothed.factor(blurred) } else { 0.0 }
                },
            )
            .collect();
        Ok(value - dot(&masses, &smoothed.sums) * taps.grid.cell_area())
    }
}
