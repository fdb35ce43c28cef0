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

/// The widths of the two centred windows.
#[derive(Debug, Clone, Copy)]
pub struct Smoothing {
    /// For the velocity. It takes in at least the rows before and after.
    pub velocity: f64,
    /// For the mean of the speeds.
    pub mean: f64,
}

/// For each row, the rows within `reach` of its time.
fn windows(time: &[f64], reach: f64) -> impl Iterator<Item = Range<usize>> {
    let (mut start, mut end) = (0, 0);
    time.iter().map(move |&now| {
        while now - time[start] > reach {
            start += 1;
        }
        while end < time.len() && time[end] - now <= reach {
            end += 1;
        }
        start..end
    })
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
    smoothing: Smoothing,
    mut speeds: &mut [f64],
    monitor: &Monitor,
) -> Result<()> {
    // Rounded times must not decide whether a row exactly at a window's edge is in it.
    let reach = |width: f64| width / 2.0 + 0.01 * tracks.step;
    let with_output =
        |rows: Range<usize>| (speeds.split_off_mut(..rows.len()).unwrap_or_default(), rows);
    let work: Vec<(&mut [f64], Range<usize>)> =
        tracks.segments().into_iter().map(with_output).collect();
    work.into_par_iter().try_for_each_init(Vec::new, |totals, (speeds, rows)| {
        monitor.check()?;
        let [time, x, y] =
            [tracks.time, tracks.position[0], tracks.position[1]].map(|all| &all[rows.clone()]);
        totals.clear();
        totals.push(0.0);
        for (row, near) in windows(time, reach(smoothing.velocity)).enumerate() {
            let near = near.start.min(row.saturating_sub(1))..near.end.max(row + 2).min(time.len());
            totals.push(totals[row] + speed(&time[near.clone()], &x[near.clone()], &y[near]));
        }
        for (mean, near) in speeds.iter_mut().zip(windows(time, reach(smoothing.mean))) {
            *mean = (totals[near.end] - totals[near.start]) / near.len() as f64;
        }
        Ok(())
    })
}
