//! The Gaussian kernel estimate of a space-time intensity, summed exactly on a grid.
//!
//! Each event's kernel is scaled to have mass one on the grid's part of the window and period
//! (Diggle, 1985). The kernel separates along x and y, so a time slice is one matrix product.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use rayon::prelude::*;

use crate::Result;
use crate::geometry::{Axis, Grid, Point};
use crate::runtime::Monitor;
use crate::vector_math::{exp, vectorised};

/// In standard deviations; the kernel there is 4e-6 of its peak.
const TIME_REACH: f64 = 5.0;
const EVENTS_PER_PRODUCT: usize = 256;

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
    /// The kernel along an axis, with a column for each event. Far tails are zero, so that no
    /// product is subnormal.
    fn profiles(
        &self,
        side: usize,
        events: impl ExactSizeIterator<Item = (usize, f64)>,
    ) -> Mat<f64> {
        let axis: Axis = [self.grid.x, self.grid.y][side];
        let centres: Vec<f64> =
            (0..axis.count).map(|pixel| axis.centre(pixel) / self.bandwidths[0]).collect();
        let mut profiles = Mat::zeros(axis.count, events.len());
        for (column, (event, weight)) in events.enumerate() {
            let (at, values) =
                (self.places[event][side] / self.bandwidths[0], profiles.col_as_slice_mut(column));
            vectorised(
                #[inline(always)]
                || {
                    for (value, centre) in values.iter_mut().zip(&centres) {
                        let log = -0.5 * (centre - at) * (centre - at);
                        *value = if log > -200.0 { weight * exp(log) } else { 0.0 };
                    }
                },
            );
        }
        profiles
    }

    /// The events near a time, with their kernel there. In a short cycle one may come twice.
    fn near(&self, time: f64) -> impl Iterator<Item = (usize, f64)> {
        let (reach, cycle) = (TIME_REACH * self.bandwidths[1], self.cycle.unwrap_or(0.0));
        let turns = if cycle > 0.0 { (reach / cycle).ceil() as i32 } else { 0 };
        (-turns..=turns).map(move |turn| time + f64::from(turn) * cycle).flat_map(move |time| {
            let [first, end] = [time - reach, time + reach]
                .map(|edge| self.times.partition_point(|&own| own < edge));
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
        let mut in_space = vec![0.0; self.places.len()];
        in_space.par_chunks_mut(EVENTS_PER_PRODUCT).enumerate().try_for_each(
            |(chunk, masses)| {
                let [across, up] = [0, 1].map(|side| {
                    self.profiles(
                        side,
                        (0..masses.len()).map(|event| (chunk * EVENTS_PER_PRODUCT + event, 1.0)),
                    )
                });
                let mut rows = Mat::zeros(across.nrows(), masses.len());
                matmul(&mut rows, Accum::Replace, areas, &up, 1.0, Par::Seq);
                for (event, mass) in masses.iter_mut().enumerate() {
                    *mass =
                        crate::linalg::dot(rows.col_as_slice(event), across.col_as_slice(event));
                }
                monitor.check()
            },
        )?;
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
        images.par_chunks_mut(self.grid.size()).enumerate().try_for_each(|(slice, image)| {
            image.fill(0.0);
            let mut image =
                MatMut::from_column_major_slice_mut(image, self.grid.x.count, self.grid.y.count);
            let events: Vec<(usize, f64)> = match times.get(slice) {
                Some(&time) => self
                    .near(time)
                    .map(|(event, kernel)| (event, kernel * weights[event]))
                    .collect(),
                None => weights.iter().copied().enumerate().collect(),
            };
            for chunk in events.chunks(EVENTS_PER_PRODUCT) {
                monitor.check()?;
                let (across, up) = (
                    self.profiles(0, chunk.iter().copied()),
                    self.profiles(1, chunk.iter().map(|own| (own.0, 1.0))),
                );
                matmul(&mut image, Accum::Add, &across, up.transpose(), 1.0, Par::Seq);
            }
            Ok(())
        })
    }
}
