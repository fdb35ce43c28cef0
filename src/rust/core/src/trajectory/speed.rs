//! Speeds by the method of Savitzky and Golay (1964), and their rolling mean.
//!
//! A velocity is the slope of a line fitted to the positions around a time. For evenly spaced rows
//! that is the quadratic Savitzky-Golay filter, and it needs no change for uneven ones or at the
//! ends of a track. No window reaches across a gap.

use std::ops::Range;

use rayon::prelude::*;

use super::Tracks;
use crate::Result;
use crate::runtime::Monitor;
use crate::slices::take_mut;

/// The widths of the two centred windows.
#[derive(Debug, Clone, Copy)]
pub struct SpeedWindows {
    /// For the velocity. It takes in at least the rows before and after.
    pub velocity: f64,
    /// For the mean of the speeds.
    pub mean: f64,
}

/// The rows within `reach` of the time of each of some increasing rows.
struct Windows<'a> {
    time: &'a [f64],
    reach: f64,
    rows: Range<usize>,
}

impl<'a> Windows<'a> {
    fn new(time: &'a [f64], reach: f64) -> Self {
        Self { time, reach, rows: 0..0 }
    }

    #[inline]
    fn around(&mut self, row: usize) -> Range<usize> {
        let (time, now) = (self.time, self.time[row]);
        while now - time[self.rows.start] > self.reach {
            self.rows.start += 1;
        }
        while self.rows.end < time.len() && time[self.rows.end] - now <= self.reach {
            self.rows.end += 1;
        }
        self.rows.clone()
    }
}

/// The rows on each side within `reach`, if all are evenly spaced.
fn even_half_width(time: &[f64], reach: f64) -> Option<usize> {
    let step = (time[time.len() - 1] - time[0]) / (time.len() - 1) as f64;
    let is_even = time.windows(2).all(|pair| (pair[1] - pair[0] - step).abs() < 1e-3 * step);
    is_even.then(|| ((reach / step) as usize).max(1))
}

#[inline]
fn even_speed([time, x, y]: [&[f64]; 3]) -> f64 {
    let (half, last) = (time.len() / 2, time.len() - 1);
    let (mut east, mut north, mut weight) = (0.0, 0.0, half as f64);
    for row in 0..half {
        east += weight * (x[last - row] - x[row]);
        north += weight * (y[last - row] - y[row]);
        weight -= 1.0;
    }
    let squares = ((half + 1) * (last + 1)) as f64 / 6.0;
    (east * east + north * north).sqrt() / (squares * (time[last] - time[0]))
}

fn speed(time: &[f64], x: &[f64], y: &[f64]) -> f64 {
    let (mut sums, count) = ([0.0; 6], time.len() as f64);
    for ((t, east), north) in time.iter().zip(x).zip(y) {
        let (t, east, north) = (t - time[0], east - x[0], north - y[0]);
        let terms = [t, t * t, east, north, t * east, t * north];
        sums = std::array::from_fn(|index| sums[index] + terms[index]);
    }
    let [t, tt, x, y, tx, ty] = sums;
    ((count * tx - t * x).powi(2) + (count * ty - t * y).powi(2)).sqrt() / (count * tt - t * t)
}

/// Writes each row's mean speed; NaN for a row that stands alone.
pub fn mean_speeds(
    tracks: &Tracks,
    smoothing: SpeedWindows,
    mut speeds: &mut [f64],
    monitor: &Monitor,
) -> Result<()> {
    // Rounded times must not decide whether a row exactly at a window's edge is in it.
    let reach = |width: f64| width / 2.0 + 0.01 * tracks.step;
    let with_output = |rows: Range<usize>| (take_mut(&mut speeds, rows.len()), rows);
    let work: Vec<(&mut [f64], Range<usize>)> =
        tracks.segments().into_iter().map(with_output).collect();
    work.into_par_iter().try_for_each_init(Vec::new, |totals, (speeds, rows)| {
        monitor.check()?;
        let [time, x, y] =
            [tracks.time, tracks.position[0], tracks.position[1]].map(|all| &all[rows.clone()]);
        let half = even_half_width(time, reach(smoothing.velocity));
        let (mut nears, rows) = (Windows::new(time, reach(smoothing.velocity)), time.len());
        totals.clear();
        totals.push(0.0);
        for row in 0..rows {
            let row_speed = match half.filter(|&half| row >= half && row + half < rows) {
                Some(half) => even_speed([time, x, y].map(|all| &all[row - half..=row + half])),
                None => {
                    let near = nears.around(row);
                    let near =
                        near.start.min(row.saturating_sub(1))..near.end.max(row + 2).min(rows);
                    speed(&time[near.clone()], &x[near.clone()], &y[near])
                }
            };
            totals.push(totals[row] + row_speed);
        }
        let mut nears = Windows::new(time, reach(smoothing.mean));
        for (row, mean) in speeds.iter_mut().enumerate() {
            let near = nears.around(row);
            *mean = (totals[near.end] - totals[near.start]) / near.len() as f64;
        }
        Ok(())
    })
}
