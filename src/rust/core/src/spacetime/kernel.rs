//! The Gaussian kernel estimate of a space-time intensity on a grid.
//!
//! Each event's kernel is scaled to have mass one on the grid's part of the window and period
//! (Diggle, 1985). A Gaussian is the convolution of two narrower ones, and on nodes 0.6 standard
//! deviations apart the trapezoidal rule gives that to 2e-6. So an event touches a few such nodes
//! however wide its kernel is, and two matrix products carry a slice from them to the pixels.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use rayon::prelude::*;

use crate::Result;
use crate::geometry::{Axis, Grid, Point};
use crate::linalg::{add_scaled, dot};
use crate::runtime::Monitor;
use crate::vector_math::{exp, vectorised};

/// In standard deviations; the kernel there is 4e-6 of its peak.
const REACH: f64 = 5.0;
const NODE_SPACING: f64 = 0.6;
/// Enough nodes to span the reach on both sides.
const STENCIL: usize = 20;

/// Where the kernels are summed along one axis: on nodes, or on the pixels if those are coarser.
struct Nodes {
    axis: Axis,
    spread: f64,
    /// The matrix from the nodes to the pixels.
    onwards: Mat<f64>,
}

impl Nodes {
    fn new(pixels: Axis, bandwidth: f64) -> Self {
        let (step, margin) = (NODE_SPACING * bandwidth, STENCIL / 2);
        if step <= pixels.step {
            let axis = Axis {
                start: pixels.start - margin as f64 * pixels.step,
                count: pixels.count + STENCIL + 1,
                ..pixels
            };
            let onwards = Mat::from_fn(pixels.count, axis.count, |pixel, node| {
                f64::from(node == pixel + margin)
            });
            return Self { axis, spread: bandwidth, onwards };
        }
        let count = (pixels.count as f64 * pixels.step / step) as usize + STENCIL + 2;
        let (axis, spread) = (
            Axis { start: pixels.start - margin as f64 * step, step, count },
            bandwidth / 2f64.sqrt(),
        );
        let entry = |pixel: usize, node: usize| {
            let gap = (pixels.centre(pixel) - axis.centre(node)) / spread;
            if gap.abs() < 2.0 * REACH { (-gap * gap / 2.0).exp() } else { 0.0 }
        };
        Self { axis, spread, onwards: Mat::from_fn(pixels.count, count, entry) }
    }

    /// The first node of an event's stencil, and its kernel from there on.
    #[inline(always)]
    fn stencil(&self, at: f64) -> (usize, [f64; STENCIL]) {
        let first = ((self.axis.position(at) + 0.5) as usize)
            .saturating_sub(STENCIL / 2)
            .min(self.axis.count - STENCIL);
        let (start, step) =
            ((self.axis.centre(first) - at) / self.spread, self.axis.step / self.spread);
        let mut values = [0.0; STENCIL];
        for (node, value) in values.iter_mut().enumerate() {
            let gap = start + node as f64 * step;
            *value = exp(-0.5 * gap * gap);
        }
        (first, values)
    }
}

fn product(left: MatRef<f64>, right: MatRef<f64>) -> Mat<f64> {
    let mut result = Mat::zeros(left.nrows(), right.ncols());
    matmul(&mut result, Accum::Replace, left, right, 1.0, Par::Seq);
    result
}

/// Events with a grid and bandwidths. Images run with x fastest.
#[derive(Debug, Clone)]
pub struct KernelEstimate {
    /// The places.
    pub places: Vec<Point>,
    /// The times, in order.
    pub times: Vec<f64>,
    /// The pixels.
    pub grid: Grid,
    /// The standard deviations in space and in time.
    pub bandwidths: [f64; 2],
    /// The length after which time repeats, if it does.
    pub cycle: Option<f64>,
}

impl KernelEstimate {
    fn nodes(&self) -> [Nodes; 2] {
        [self.grid.x, self.grid.y].map(|pixels| Nodes::new(pixels, self.bandwidths[0]))
    }

    /// The events near a time, with their kernel there. In a short cycle one may come twice.
    fn near(&self, time: f64) -> impl Iterator<Item = (usize, f64)> {
        let (reach, cycle) = (REACH * self.bandwidths[1], self.cycle.unwrap_or(0.0));
        let turns = if cycle > 0.0 { (reach / cycle).ceil() as i32 } else { 0 };
        (-turns..=turns).map(move |turn| time + f64::from(turn) * cycle).flat_map(move |time| {
            let [first, end] = [time - reach, time + reach]
                .map(|edge| self.times.partition_point(|&event| event < edge));
            (first..end).map(move |event| {
                (event, (-0.5 * ((self.times[event] - time) / self.bandwidths[1]).powi(2)).exp())
            })
        })
    }

    /// Each event's mass over pixels of these areas, and over times of these durations.
    pub fn masses(
        &self,
        areas: &[f64],
        times: &[f64],
        durations: &[f64],
        monitor: &Monitor,
    ) -> Result<[Vec<f64>; 2]> {
        let areas = MatRef::from_column_major_slice(areas, self.grid.x.count, self.grid.y.count);
        let [x, y] = self.nodes();
        let areas = product(product(x.onwards.transpose(), areas).as_ref(), y.onwards.as_ref());
        let mass = |place: &Point| {
            let ((column, across), (row, up)) = (x.stencil(place[0]), y.stencil(place[1]));
            (row..)
                .zip(up)
                .map(|(row, weight)| weight * dot(&across, &areas.col_as_slice(row)[column..]))
                .sum()
        };
        let in_space = self.places.par_iter().map(mass).collect();
        let mut in_time = vec![0.0; self.times.len()];
        for (&time, duration) in times.iter().zip(durations) {
            monitor.check()?;
            self.near(time).for_each(|(event, kernel)| in_time[event] += kernel * duration);
        }
        Ok([in_space, in_time])
    }

    /// The weighted sum of the kernels in time alone, at each time.
    pub fn curve(&self, weights: &[f64], times: &[f64]) -> Vec<f64> {
        times
            .par_iter()
            .map(|&time| self.near(time).map(|(event, kernel)| kernel * weights[event]).sum())
            .collect()
    }

    /// Writes the weighted sum of the kernels at each time; without times, in space alone.
    pub fn slices(
        &self,
        weights: &[f64],
        times: &[f64],
        images: &mut [f64],
        monitor: &Monitor,
    ) -> Result<()> {
        let [x, y] = self.nodes();
        images.par_chunks_mut(self.grid.size()).enumerate().try_for_each(|(slice, image)| {
            let events: Vec<(usize, f64)> = match times.get(slice) {
                Some(&time) => self
                    .near(time)
                    .map(|(event, kernel)| (event, kernel * weights[event]))
                    .collect(),
                None => weights.iter().copied().enumerate().collect(),
            };
            let mut sums = Mat::zeros(x.axis.count, y.axis.count);
            for chunk in events.chunks(4096) {
                monitor.check()?;
                vectorised(
                    #[inline(always)]
                    || {
                        for &(event, weight) in chunk {
                            let ((column, across), (row, up)) = (
                                x.stencil(self.places[event][0]),
                                y.stencil(self.places[event][1]),
                            );
                            for (row, share) in (row..).zip(up) {
                                add_scaled(
                                    &mut sums.col_as_slice_mut(row)[column..][..STENCIL],
                                    weight * share,
                                    &across,
                                );
                            }
                        }
                    },
                );
            }
            let image =
                MatMut::from_column_major_slice_mut(image, self.grid.x.count, self.grid.y.count);
            matmul(
                image,
                Accum::Replace,
                product(x.onwards.as_ref(), sums.as_ref()),
                y.onwards.transpose(),
                1.0,
                Par::Seq,
            );
            Ok(())
        })
    }
}
