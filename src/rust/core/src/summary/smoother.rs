//! Kernel estimates of the intensity (Diggle, 1985), on a grid tied to the bandwidth.
//!
//! Points are shared between the four nearest cell centres, convolved, and read back the same
//! way. The kernel is narrowed by the variance that this adds, and the cost is linear in the
//! points.

use super::taps::Taps;
use crate::geometry::{Axis, CellList, Frame, Grid, Point, Window, ceil_count};
use crate::linalg::{add_scaled, dot};
use crate::runtime::Monitor;
use crate::{Error, Result};

const MAX_CELLS: f64 = 4e6;
/// A grid must have at least this many cells to a bandwidth.
const FEWEST_CELLS: f64 = 1.5;
const MOST_CELLS: f64 = 16.0;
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

    fn smooth(
        &self,
        bandwidth: f64,
        cells_per_bandwidth: f64,
        monitor: &Monitor,
    ) -> Result<Smoothed<'_>> {
        let ([least, most], frame) = (self.limits(), self.frame());
        if !(least * (1.0 - 1e-9)..=10.0 * most).contains(&bandwidth) {
            return Err(Error::TooLarge(format!(
                "In this window `bandwidth` must be from {least:.2e} to {:.2e}. Check its unit.",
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
            blurred: taps.convolve(&exposure, monitor)?,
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
        smoothed.sums = smoothed.taps.convolve(&binned, monitor)?;
        Ok(smoothed)
    }

    /// The intensity of one pattern at some locations.
    pub fn intensity(
        &self,
        bandwidth: f64,
        locations: &[Point],
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        let smoothed = self.smooth(bandwidth, 8.0, monitor)?;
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
        let smoothed = self.smooth(bandwidth, 3.0, monitor)?;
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
